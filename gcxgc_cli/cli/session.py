"""What all commands share: their inputs, their messages, their reports and their summary."""

import sys
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from gcxgc_cli.batch.inputs import Input, expand, is_folder, labelled
from gcxgc_cli.batch.mapping import map_tasks
from gcxgc_cli.batch.outcome import Outcome, Task, attempt
from gcxgc_cli.cli.console import Progress, say, tell
from gcxgc_cli.cli.done import Done, Packing, Record, done_with, packed
from gcxgc_cli.cli.main import FAILED, GATE_FAILED, status_of
from gcxgc_cli.cli.options import recipe_from
from gcxgc_cli.cli.outputs import Outputs, PerInput
from gcxgc_cli.errors import GcxgcError, InputError, Messages, UsageError, collecting, note
from gcxgc_cli.formats.documents.summary import write_summary
from gcxgc_cli.formats.tables.csv_report import Dialect
from gcxgc_cli.model import Table
from gcxgc_cli.pipeline.reference import Reference, loaded


class Session:
    def __init__(self, options: dict[str, Any], files: ExitStack, messages: Messages) -> None:
        self.options, self._messages = options, messages
        self.recipe = recipe_from(options)
        report = self.recipe.report
        self.outputs = Outputs(
            options, files, Dialect(report.delimiter.replace("tab", "\t"), report.decimal)
        )
        self.records: dict[Input, Record] = {}
        self._said: set[str] = set()
        self.several = False
        """Whether the inputs could be more than one, so that reports need a Run column."""

    def inputs(
        self, arguments: Sequence[str], reference: Path | None = None, may_be_none: bool = False
    ) -> list[Input]:
        """With a reference, that comes first."""
        if not arguments and (sys.stdin is None or sys.stdin.isatty()):
            raise UsageError("no input; name files or folders, or pipe in a list of them")
        paths = expand(arguments or ["-"], lambda: sys.stdin.buffer.read(), self.outputs.paths)
        if not paths and not (arguments and may_be_none):
            kind = InputError if arguments else UsageError
            raise kind("no input; name files, or folders that hold some, or pipe in a list of them")
        if not paths:
            note(f"{' '.join(arguments)}: no input found")
        self.several = len(arguments) != 1 or arguments[0] == "-" or is_folder(Path(arguments[0]))
        inputs = labelled(paths, reference)
        self.outputs.protect(item.path for item in inputs)
        return inputs

    def one_input(self, argument: str) -> Input:
        self.outputs.protect([Path(argument)])
        return labelled([Path(argument)], None)[0]

    def per_input(self, *names: str) -> dict[str, PerInput]:
        """Of these options that name a file for each input, the ones that were given."""
        return {
            n: PerInput(self.located(self.options[n]), self.several)
            for n in names
            if self.options[n]
        }

    def located(self, path: Path) -> Path:
        """A cluster's workers have a working folder of their own."""
        return path.absolute() if self.options.get("scheduler") else path

    def reference(self, item: Input, pixels_for: str = "") -> Reference:
        """Load it here first, so that its messages and its failure are reported once."""
        reference = Reference(
            self.located(item.path), item.label, self.recipe, pixels_for, uuid.uuid4().hex
        )
        work = partial(packed, lambda *_: done_with(reference.sample), self._packing(False))
        outcome = attempt(work, self._task(item))
        self.records[item] = record = Record(item)
        if outcome.error:
            record.add(outcome)
            raise InputError(outcome.error)
        self._take(record, replace(outcome, messages=loaded(reference)[1]))
        return reference

    def map(
        self,
        work: Callable[..., Done],
        inputs: Sequence[Input],
        each: Iterable[tuple[Any, ...]] | None = None,
        run_column: bool = False,
        doing: str = "Processing",
    ) -> Iterator[tuple[Input, Done]]:
        """`work(path, label, *arguments)` in order. Failures are reported and left out."""
        self._flush()
        arguments = [()] * len(inputs) if each is None else each
        tasks = [self._task(i, *a) for i, a in zip(inputs, arguments, strict=True)]
        work = partial(packed, work, self._packing(run_column))
        progress = Progress(doing, len(tasks), self.options["quiet"])
        outcomes = map_tasks(
            work, tasks, self.options.get("jobs", 1), self.options.get("scheduler")
        )
        with closing(outcomes):
            for number, item in enumerate(inputs):
                progress.show(number)
                try:
                    outcome = next(outcomes)
                finally:
                    progress.hide()
                self._take(self.records.setdefault(item, Record(item)), outcome)
                if outcome.value:
                    yield item, outcome.value

    def run(
        self, work: Callable[..., Done], inputs: Sequence[Input], run_column: bool = False
    ) -> None:
        for _ in self.map(work, inputs, run_column=run_column):
            pass

    def add(self, item: Input, outcome: Outcome[Done]) -> None:
        self._take(self.records[item], outcome)

    def write(self, table: Table, stream: str = "output") -> None:
        self.outputs.write(
            stream, self.outputs.dialect.header(list(table)), self.outputs.dialect.rows(table)
        )

    @property
    def status(self) -> int:
        statuses = {record.status for record in self.records.values()}
        return FAILED if "failed" in statuses else GATE_FAILED if "gate-failed" in statuses else 0

    def _task(self, item: Input, *arguments: Any) -> Task:
        checksum = bool(self.options.get("summary")) and item not in self.records
        return Task(self.located(item.path), (item.label, *arguments), checksum)

    def _packing(self, run_column: bool) -> Packing:
        return Packing(self.outputs.dialect, run_column, bool(self.options.get("summary")))

    def _take(self, record: Record, outcome: Outcome[Done]) -> None:
        fresh = record.add(outcome)
        fresh.warnings = [text for text in fresh.warnings if text not in self._said]
        self._said.update(fresh.warnings)
        tell(fresh, self.options["quiet"])
        if outcome.error:
            say(f"error: {outcome.error}")
        if done := outcome.value:
            if done.gate:
                say(f"failed: {record.item.path}: {done.gate}")
            for stream, (header, rows) in done.texts.items():
                self.outputs.write(stream, header, rows)

    def _flush(self) -> None:
        tell(self._messages, self.options["quiet"])
        self._messages.notes.clear()
        self.outputs.warnings += self._messages.warnings
        self._messages.warnings.clear()


@contextmanager
def session(name: str, options: dict[str, Any]) -> Iterator[Session]:
    """The summary is written last, and however the command ends."""
    current, status, error = None, 0, None
    try:
        with collecting() as messages, ExitStack() as files:
            current = Session(options, files, messages)
            yield current
            current._flush()
        status = current.status
    except BaseException as raised:
        status, error = (
            status_of(raised),
            str(raised) if isinstance(raised, GcxgcError) else type(raised).__name__,
        )
        raise
    finally:
        if options.get("summary") and not (current and current.outputs.clashes):
            write_summary(options["summary"], _summary(name, current, status, error))


def _summary(name: str, current: Session | None, status: int, error: str | None) -> dict[str, Any]:
    return {
        "command": name,
        "exit_status": status,
        "error": error,
        "warnings": current.outputs.warnings if current else [],
        "outputs": current.outputs.written if current and not error else [],
        "settings": current and {"method": current.recipe.method, "report": current.recipe.report},
        "inputs": [record.as_json() for record in current.records.values()] if current else [],
    }
