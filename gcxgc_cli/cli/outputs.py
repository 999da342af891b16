"""The files that a command writes."""

import hashlib
import os
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from gcxgc_cli.cli.console import emit
from gcxgc_cli.errors import UsageError
from gcxgc_cli.formats.atomic import replacing, write_bytes, write_errors
from gcxgc_cli.formats.tables.csv_report import Dialect

_WRITTEN = (
    "output",
    "summary",
    "matches",
    "aligned",
    "image",
    "html",
    "difference",
    "nodes",
    "save_template",
    "truth",
)
_NEVER_WRITTEN = (".xlsx", ".xls", ".ods", ".pdf", ".svg", ".jpg", ".jpeg", ".tif", ".tiff")
_READ = ("method", "report", "template", "pairs", "classes", "edited_report")


class Outputs:
    """Reports are streamed, each under one header, and appear whole when the command ends."""

    def __init__(self, options: dict[str, Any], files: ExitStack, dialect: Dialect) -> None:
        self.dialect, self._files = dialect, files
        self._named: dict[str, Path] = {
            n: options[n] for n in _WRITTEN if options.get(n) and str(options[n]) != "-"
        }
        self._configs = [Path(options[name]) for name in _READ if options.get(name)]
        self._streams: dict[str, BinaryIO | None] = {}
        self.paths = {path.resolve() for path in self._named.values()}
        self.written: list[Path] = []
        self.warnings: list[str] = []
        self.clashes = False
        for path in self._named.values():
            if path.suffix.lower() in _NEVER_WRITTEN:
                raise UsageError(
                    "is not a kind that gcxgc writes; pictures are .png, reports .csv", path
                )
        if len(self.paths) < len(self._named):
            raise UsageError("two outputs have the same name; give each its own")

    def protect(self, inputs: Iterable[Path]) -> None:
        for path in (*inputs, *self._configs):
            if path.resolve() in self.paths:
                self.clashes = True
                raise UsageError(
                    "is an input, and an output would overwrite it; choose another name", path
                )

    def save(self, option: str, data: bytes) -> None:
        write_bytes(self._named[option], data)
        self.written.append(self._named[option])

    def write(self, stream: str, header: str, rows: str) -> None:
        path = self._named.get(stream)
        if stream not in self._streams:
            self._streams[stream] = self._files.enter_context(replacing(path)) if path else None
            self.written += [path] if path else []
            rows = header + rows
        if path and (file := self._streams[stream]):
            with write_errors(path):
                file.write(rows.encode(errors="replace"))
        else:
            emit(rows)


@dataclass(frozen=True)
class PerInput:
    """An option that names one file, when each of several inputs needs its own."""

    path: Path
    several: bool

    def of(self, label: str) -> Path:
        """`{run}` in the name stands for the input; without it, that is added before the suffix."""
        safe = label
        if "/" in label:
            safe = f"{Path(label).stem}-{hashlib.sha256(os.fsencode(label)).hexdigest()[:8]}"
        if "{run}" in str(self.path):
            return Path(str(self.path).replace("{run}", safe))
        return (
            self.path.with_name(f"{self.path.stem}-{safe}{self.path.suffix}")
            if self.several
            else self.path
        )
