"""Which class each input is of."""

import os
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from gcxgc_cli.batch.inputs import Input
from gcxgc_cli.errors import UsageError, listing


@dataclass(frozen=True)
class SampleSheet:
    rows: Mapping[str, str]
    """Each run's class, in the order of the sheet. A run is a stem, a file name or a path."""
    path: Path | None = None

    def classes_of(self, inputs: Sequence[Input]) -> tuple[dict[Input, str], list[str]]:
        """Each input's class, and the classes in the order of the sheet."""
        known = {**self.rows, **{_absolute(run): name for run, name in self.rows.items()}}
        # A sheet that lists the raw files serves their run files too.
        known = {Path(run).stem.casefold(): name for run, name in reversed(known.items())} | known
        keys = {item: [key for key in _spellings(item) if key in known] for item in inputs}
        if unlisted := [item.label for item in inputs if not keys[item]]:
            raise UsageError(
                f"has no row for {listing(unlisted)}; "
                "add one, with an empty Class to leave a run out",
                self.path,
            )
        classes = {item: known[keys[item][0]] for item in inputs}
        order = [n for n in dict.fromkeys(self.rows.values()) if n and n in classes.values()]
        if len(order) < 2:
            raise UsageError(
                "gives the inputs fewer than two classes; check its Class column", self.path
            )
        return classes, order


def _absolute(path: str | Path) -> str:
    """Without following links, which could give two runs one path."""
    return os.path.abspath(path)  # noqa: PTH100


def _spellings(item: Input) -> list[str]:
    """The ways in which a sheet may name an input."""
    names = (_absolute(item.path), item.label, item.path.name, item.label.casefold())
    return [
        unicodedata.normalize("NFC", os.fsencode(name).decode(errors="replace")) for name in names
    ]
