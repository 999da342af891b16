"""What all commands share: their inputs, their messages, their reports and their summary."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from gcxgc_cli.batch.inputs import Input, expand, is_folder, labelled
from gcxgc_cli.batch.mapping import map_tasks
from gcxgc_cli.batch.outcome import Outcome, Task, attempt
from gcxgc_cli.batch.outputs import PerInput
from gcxgc_cli.cli.console import Progress, say, tell
from gcxgc_cli.cli.main import FAILED, GATE_FAILED, status_of
from gcxgc_cli.cli.outputs import Outputs, Stream, Text, formatted
from gcxgc_cli.cli.record import Record, Reported
from gcxgc_cli.cli.shared import DRAWN, READ, REPORTED, WRITTEN, SharedOptions, files_named
from gcxgc_cli.config.report import Report
from gcxgc_cli.errors import GcxgcError, InputError, Messages, UsageError, collecting, note, warn
from gcxgc_cli.formats.documents.summary import holds_other_than_summary, write_summary
from gcxgc_cli.formats.tables.csv_report import Dialect
from gcxgc_cli.measurement.report import check_report
from gcxgc_cli.model import Table
from gcxgc_cli.pipeline.gates import Gate, Verdict
from gcxgc_cli.pipeline.recipe import Recipe
from gcxgc_cli.pipeline.reference import Reference, load_reference
from gcxgc_cli.pipeline.results import InputResult, Value, with_run_column


class Session:
    def __init__(
        self,
        context: click.Context,
        files: ExitStack,
        messages: Messages,
        check: Callable[[Report], object],
    ) -> None:
        self.shared = shared = context.ensure_object(SharedOptions)
        self.recipe = shared.recipe(check)
        report = self.recipe.report
        self.outputs = Outputs(
            [*files_named(context, WRITTEN), *filter(None, [shared.summary])],
            files_named(context, REPORTED),
            files_named(context, DRAWN),
            [
                *shared.config_files,
                *map(Path, self.recipe.method.identification.library),
                *files_named(context, READ),
            ],
            files,
            Dialect(report.delimiter.replace("tab", "\t"), report.decimal),
            report.units if sys.stdout.isatty() and not shared.csv else None,
        )
        self.records: dict[Input, Record] = {}
        self.warnings: list[str] = []
        """Of the command as a whole."""
        self.several = False
        """Whether the inputs could be more than one, so that reports need a Run column."""
        self._messages = messages
        self._inputs: list[Input] = []
        self._said: set[str] = set()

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
        self._inputs = inputs = labelled(paths, reference)
        self.outputs.protect(item.path for item in inputs)
        return list(inputs)

    def one_input(self, argument: str) -> Input:
        self.outputs.protect([Path(argument)])
        return labelled([Path(argument)], None)[0]

    def per_input(self, path: Path | None) -> PerInput | None:
        """For an option that names a file for each input."""
        if not path:
            return None
        names = PerInput(self.located(path), self.several)
        self.outputs.refuse_inputs(
            names.of(item.label) for item in self._inputs if not item.is_reference
        )
        return names

    def located(self, path: Path) -> Path:
        """A cluster's workers have a working folder of their own."""
        return path.absolute() if self.shared.scheduler else path

    def reference(
        self, item: Input, pixels_for: str = "", recipe: Recipe | None = None
    ) -> Reference:
        """Load it here first, so that its messages and its failure are reported once."""
        work = partial(load_reference, recipe or self.recipe, pixels_for)
        outcome = attempt(partial(_on_input, work, bool(self.shared.summary)), self._task(item))
        self.records[item] = record = Record(item)
        if not outcome.value:
            record.add(outcome)
            raise InputError(outcome.error)
        self._take(record, outcome)
        return outcome.value.result.value

    def map(
        self,
        work: Callable[..., InputResult[Value]],
        inputs: Sequence[Input],
        arguments: Iterable[tuple[Any, ...]] | None = None,
        *,
        doing: str = "Processing",
        in_process: bool = False,
    ) -> Iterator[tuple[Input, Value]]:
        """The commands' Mapper: an input that fails is reported, and the others go on."""
        self.flush()
        shared, each = self.shared, arguments or [()] * len(inputs)
        tasks = [self._task(item, *own) for item, own in zip(inputs, each, strict=True)]
        job = partial(_on_input, work, bool(shared.summary))
        progress = Progress(doing, len(tasks), shared.quiet or in_process)
        outcomes = (
            (attempt(job, task) for task in tasks)
            if in_process
            else map_tasks(job, tasks, shared.jobs, shared.scheduler, self._warn_now)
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
                    yield item, outcome.value.result.value

    def run(self, work: Callable[[Input], InputResult[None]], inputs: Sequence[Input]) -> None:
        """For work that writes its own files."""
        for _ in self.map(work, inputs):
            pass

    def report(
        self,
        work: Callable[[Input], InputResult[Value]],
        inputs: Sequence[Input],
        reports: Mapping[Stream, Callable[[Value], Table]],
        run_column: bool,
    ) -> None:
        """Write to each stream the table that its function makes of each input's value."""
        tables = [(make, stream.dialect) for stream, make in reports.items()]
        for _, parts in self.map(partial(_as_reports, work, tables, run_column), inputs):
            for stream, part in zip(reports, parts, strict=True):
                stream.write(part)

    def judge(self, item: Input, gate: Gate) -> None:
        """For a gate on what all inputs gave together. The `item` is the file that lists them."""
        reported = Reported(InputResult(None, gate=gate))
        self._take(self.records.setdefault(item, Record(item)), Outcome(reported))

    @property
    def status(self) -> int:
        statuses = {record.status for record in self.records.values()}
        return FAILED if "failed" in statuses else GATE_FAILED if "gate-failed" in statuses else 0

    def flush(self) -> None:
        """Give the messages that are about no one input."""
        tell(self._messages, self.shared.quiet)
        self.warnings += self._messages.warnings
        self._messages.notes.clear()
        self._messages.warnings.clear()

    def _warn_now(self, text: str) -> None:
        warn(text)
        self.flush()

    def _task(self, item: Input, *arguments: Any) -> Task:
        checksum = bool(self.shared.summary) and item not in self.records
        return Task(self.located(item.path), (item, *arguments), checksum)

    def _take(self, record: Record, outcome: Outcome[Reported[Value]]) -> None:
        fresh = record.add(outcome)
        fresh.warnings = [text for text in fresh.warnings if text not in self._said]
        self._said.update(fresh.warnings)
        tell(fresh, self.shared.quiet)
        if outcome.error:
            say(f"error: {outcome.error}")
        elif (
            outcome.value and (gate := outcome.value.result.gate) and gate.verdict is Verdict.FAILED
        ):
            say(f"failed: {record.item.path}: {gate.option}: {gate.reason}")


def _on_input(
    work: Callable[..., InputResult[Value]], summarized: bool, path: Path, item: Input, *rest: Any
) -> Reported[Value]:
    result = work(replace(item, path=path), *rest)
    if result.gate and result.gate.verdict is Verdict.UNJUDGED:
        raise InputError(result.gate.reason)
    return Reported.of(result, summarized)


def _as_reports(
    work: Callable[[Input], InputResult[Value]],
    tables: Sequence[tuple[Callable[[Value], Table], Dialect | None]],
    run_column: bool,
    item: Input,
) -> InputResult[list[Text | Table]]:
    """Formatting is slow, so it is done while still in the worker."""
    result, parts = work(item), []
    for make, dialect in tables:
        table = make(result.value)
        if run_column:
            table = with_run_column(table, item.label)
        parts.append(formatted(table, dialect))
    return result.with_value(parts)


@contextmanager
def session(check: Callable[[Report], object] = check_report) -> Iterator[Session]:
    """Of the command that is running. Its summary is written last, and however it ends."""
    context = click.get_current_context()
    current, status, error = None, 0, None
    try:
        with collecting() as messages, ExitStack() as files:
            current = Session(context, files, messages, check)
            yield current
            current.flush()
        status = current.status
    except BaseException as raised:
        status = status_of(raised)
        error = str(raised) if isinstance(raised, GcxgcError) else type(raised).__name__
        raise
    finally:
        summary = context.ensure_object(SharedOptions).summary
        if summary and (
            (current and current.outputs.checked) or not holds_other_than_summary(summary)
        ):
            write_summary(summary, _summary(context.command.name, current, status, error))


def _summary(
    name: str | None, current: Session | None, status: int, error: str | None
) -> dict[str, Any]:
    return {
        "command": name,
        "exit_status": status,
        "error": error,
        "warnings": current.warnings if current else [],
        "outputs": current.outputs.written if current and not error else [],
        "settings": current and {"method": current.recipe.method, "report": current.recipe.report},
        "inputs": [record.as_json() for record in current.records.values()] if current else [],
    }
