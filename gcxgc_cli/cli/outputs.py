"""The files that a command writes."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from gcxgc_cli.cli.console import emit
from gcxgc_cli.errors import UsageError
from gcxgc_cli.formats.atomic import replacing, write_bytes, write_errors
from gcxgc_cli.formats.containers.workbook import encode_workbook
from gcxgc_cli.formats.tables.csv_report import Dialect
from gcxgc_cli.model import Table
from gcxgc_cli.model.arrays import stack
from gcxgc_cli.pipeline.replacing import refuse_to_replace_annotated
from gcxgc_cli.render.encoding import SUFFIXES, picture_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WORKBOOK = ".xlsx"
_OF_OTHER_KINDS = (_WORKBOOK, ".xls", ".ods", ".pdf", ".svg", ".jpg", ".jpeg", ".tif", ".tiff")
_STANDARD_OUTPUT = Path("-")


class Outputs:
    def __init__(
        self,
        written: Sequence[Path],
        reports: Sequence[Path],
        pictures: Sequence[Path],
        configs: Sequence[Path],
        files: ExitStack,
        dialect: Dialect,
        terminal_units: str | None,
    ) -> None:
        """The first three are the files that options name: those with tables, pictures, or else.

        With `terminal_units`, standard output gets tables to read, and not CSV.
        """
        self.terminal_units = terminal_units
        self.dialect, self._files, self._configs = dialect, files, configs
        named = [path for path in (*written, *reports, *pictures) if path != _STANDARD_OUTPUT]
        self.paths = {path.resolve() for path in named}
        self.written: list[Path] = []
        self.checked = False
        """Whether the paths are known to name nothing that must be kept."""
        self._read: list[Path] = []
        for path in named:
            allowed = (_WORKBOOK,) if path in reports else SUFFIXES if path in pictures else ()
            if path.suffix.lower() in {*_OF_OTHER_KINDS} - {*allowed}:
                raise UsageError(
                    "is not a kind that gcxgc writes here; pictures are .png, .svg or .pdf, and "
                    "reports .csv or .xlsx",
                    path,
                )
        if len(self.paths) < len(named):
            raise UsageError("two outputs have the same name; give each its own")

    def protect(self, inputs: Iterable[Path]) -> None:
        self.checked = False
        self._read = [*inputs, *self._configs]
        self.refuse_inputs(self.paths)
        for path in filter(Path.is_file, self.paths):
            refuse_to_replace_annotated(path)
        self.checked = True

    def refuse_inputs(self, outputs: Iterable[Path]) -> None:
        written = {path.resolve() for path in outputs}
        for path in self._read:
            if path.resolve() in written:
                raise UsageError(
                    "is an input, and an output would overwrite it; choose another name", path
                )

    def draw(self, path: Path, figure: "Figure") -> None:
        self.save(path, picture_bytes(figure, path))

    def save(self, path: Path, data: bytes) -> None:
        write_bytes(path, data)
        self.written.append(path)

    def stream(self, path: Path | None) -> "Stream":
        """To standard output if there is no path."""
        return Stream(self, None if path == _STANDARD_OUTPUT else path)

    def at_end(self, finish: Callable[[], None]) -> None:
        """Before the files that are open by now are put in place."""
        self._files.callback(finish)

    def open(self, path: Path) -> BinaryIO:
        """A file that appears, whole, when the command ends."""
        if path.suffix.lower() in (".yaml", ".yml") and path.exists():
            raise UsageError("is a config, which a report would overwrite; name it .csv", path)
        file = self._files.enter_context(replacing(path))
        self.written.append(path)
        return file


@dataclass(frozen=True)
class Text:
    header: str
    rows: str


def formatted(table: Table, dialect: Dialect | None) -> Text | Table:
    """As CSV, or as it is for a workbook or a terminal, which have no dialect."""
    return Text(dialect.header(list(table)), dialect.rows(table)) if dialect else table


@dataclass(eq=False)
class Stream:
    """A report that is written a part at a time, under one header."""

    outputs: Outputs
    path: Path | None
    _file: BinaryIO | None = None
    _begun: bool = False
    _tables: list[Table] = field(default_factory=list)

    @property
    def dialect(self) -> Dialect | None:
        whole = self.path.suffix.lower() == _WORKBOOK if self.path else self.outputs.terminal_units
        return None if whole else self.outputs.dialect

    def write(self, part: Table | Text) -> None:
        part = part if isinstance(part, Text) else formatted(part, self.dialect)
        if isinstance(part, Text):
            if self.path and self.dialect is None:
                raise UsageError("cannot hold this output, which is no table; use .json", self.path)
            text, self._begun = part.rows if self._begun else part.header + part.rows, True
            if self.path:
                self._put(text.encode(errors="replace"))
            else:
                emit(text)
            return
        if not self.path:
            from gcxgc_cli.cli.terminal import as_text

            # The widths of the columns hang on all their rows.
            if not self._tables:
                self.outputs.at_end(
                    lambda: emit(as_text(stack(self._tables), self.outputs.terminal_units or ""))
                )
        elif not self._tables:
            self._put(b"")
            self.outputs.at_end(lambda: self._put(encode_workbook(self._tables)))
        self._tables.append(part)

    def _put(self, data: bytes) -> None:
        assert self.path
        self._file = self._file or self.outputs.open(self.path)
        with write_errors(self.path):
            self._file.write(data)
