"""The files that a command writes."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from gcxgc_cli.cli.console import emit
from gcxgc_cli.errors import UsageError
from gcxgc_cli.formats.atomic import replacing, write_bytes, write_errors
from gcxgc_cli.formats.tables.csv_report import Dialect
from gcxgc_cli.model import Table
from gcxgc_cli.pipeline.carry import refuse_to_replace_annotated

_NEVER_WRITTEN = (".xlsx", ".xls", ".ods", ".pdf", ".svg", ".jpg", ".jpeg", ".tif", ".tiff")
_STANDARD_OUTPUT = Path("-")


class Outputs:
    def __init__(
        self, named: Sequence[Path], configs: Sequence[Path], files: ExitStack, dialect: Dialect
    ) -> None:
        self.dialect, self._files, self._configs = dialect, files, configs
        named = [path for path in named if path != _STANDARD_OUTPUT]
        self.paths = {path.resolve() for path in named}
        self.written: list[Path] = []
        self.clashes = False
        for path in named:
            if path.suffix.lower() in _NEVER_WRITTEN:
                raise UsageError(
                    "is not a kind that gcxgc writes; pictures are .png, reports .csv", path
                )
        if len(self.paths) < len(named):
            raise UsageError("two outputs have the same name; give each its own")

    def protect(self, inputs: Iterable[Path]) -> None:
        for path in (*inputs, *self._configs):
            if path.resolve() in self.paths:
                self.clashes = True
                raise UsageError(
                    "is an input, and an output would overwrite it; choose another name", path
                )
        for path in filter(Path.is_file, self.paths):
            self.clashes = True
            refuse_to_replace_annotated(path)
            self.clashes = False

    def save(self, path: Path, data: bytes) -> None:
        write_bytes(path, data)
        self.written.append(path)

    def stream(self, path: Path | None) -> "Stream":
        """To standard output if there is no path."""
        return Stream(self, None if path == _STANDARD_OUTPUT else path)

    def open(self, path: Path) -> BinaryIO:
        """A file that appears, whole, when the command ends."""
        if path.suffix.lower() in (".yaml", ".yml") and path.exists():
            raise UsageError("is a config, which a report would overwrite; name it .csv", path)
        file = self._files.enter_context(replacing(path))
        self.written.append(path)
        return file


@dataclass(eq=False)
class Stream:
    """A report that is written a part at a time, under one header."""

    outputs: Outputs
    path: Path | None
    _file: BinaryIO | None = None
    _begun: bool = False

    def write(self, table: Table) -> None:
        dialect = self.outputs.dialect
        self.write_text(dialect.header(list(table)), dialect.rows(table))

    def write_text(self, header: str, rows: str) -> None:
        text, self._begun = rows if self._begun else header + rows, True
        if self.path is None:
            emit(text)
            return
        self._file = self._file or self.outputs.open(self.path)
        with write_errors(self.path):
            self._file.write(text.encode(errors="replace"))
