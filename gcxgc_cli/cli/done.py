"""What a command's work on one input gives back, and what is remembered of it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gcxgc_cli.batch.inputs import Input
from gcxgc_cli.batch.outcome import Outcome
from gcxgc_cli.errors import Messages, listing
from gcxgc_cli.formats.tables.csv_report import Dialect
from gcxgc_cli.model import Run, Table
from gcxgc_cli.model.arrays import row_count, texts
from gcxgc_cli.pipeline.stages import Sample


@dataclass(frozen=True, eq=False)
class Done:
    tables: dict[str, Table] = field(default_factory=dict)
    """Rows for reports, by the option that names each report's file."""
    outputs: list[Path] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    gate: str = ""
    """Why a --fail-... gate failed."""
    skipped: bool = False
    value: Any = None
    """For the command's next step."""
    texts: dict[str, tuple[str, str]] = field(default_factory=dict)
    """The tables as a CSV header and rows."""


def done_with(sample: Sample, counts: dict[str, int] | None = None, **fields: Any) -> Done:
    source = sample.measurements.source
    settings = source.settings if isinstance(source, Run) else {}
    own = {"blobs": len(sample.measurements), "missing": len(sample.missing)}
    return Done(counts=own | (counts or {}), settings=settings, **fields)


def missing_gate(missing: list[str], wanted: bool) -> str:
    return f"--fail-on-missing: not found: {listing(missing)}" if wanted and missing else ""


@dataclass(frozen=True)
class Packing:
    dialect: Dialect
    run_column: bool
    summarized: bool


def packed(
    work: Callable[..., Done], packing: Packing, path: Path, label: str, *arguments: Any
) -> Done:
    """Do the work, and format its tables while still in the worker."""
    done = work(path, label, *arguments)
    formatted = {}
    for stream, table in done.tables.items():
        if packing.run_column:
            table = {"Run": texts([label] * row_count(table))} | table
        formatted[stream] = packing.dialect.header(list(table)), packing.dialect.rows(table)
    return replace(
        done, tables={}, texts=formatted, settings=done.settings if packing.summarized else {}
    )


@dataclass(eq=False)
class Record:
    """One input's entry in the summary, over all of a command's steps."""

    item: Input
    status: str = "ok"
    error: str | None = None
    messages: Messages = field(default_factory=Messages)
    outputs: list[Path] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    sha256: str | None = None

    def add(self, outcome: Outcome[Done]) -> Messages:
        """Returns the messages that an earlier step has not given already."""
        fresh = Messages(
            [
                text
                for text in dict.fromkeys(outcome.messages.warnings)
                if text not in self.messages.warnings
            ],
            [
                text
                for text in dict.fromkeys(outcome.messages.notes)
                if text not in self.messages.notes
            ],
        )
        self.messages.warnings += fresh.warnings
        self.messages.notes += fresh.notes
        self.sha256 = self.sha256 or outcome.sha256
        if outcome.error:
            self.status, self.error = "failed", outcome.error
        elif done := outcome.value:
            self.outputs += done.outputs
            self.counts |= done.counts
            self.settings |= done.settings
            if done.gate and self.status != "failed":
                self.status, self.error = "gate-failed", done.gate
            elif done.skipped:
                self.status = "skipped"
        return fresh

    def as_json(self) -> dict[str, Any]:
        return {
            "path": self.item.path,
            "run": self.item.label,
            "role": "reference" if self.item.is_reference else "input",
            "status": self.status,
            "error": self.error,
            "warnings": self.messages.warnings,
            "notes": self.messages.notes,
            "counts": self.counts,
            "outputs": self.outputs,
            "sha256": self.sha256,
            "settings": self.settings,
        }
