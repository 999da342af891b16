"""Sheets of runs with known amounts: the standards of a calibration, and a batch of samples."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gcxgc_cli.config.method import Acquisition
from gcxgc_cli.errors import InputError, as_usage, suggestion
from gcxgc_cli.formats.containers.delimited import read_sheet
from gcxgc_cli.formats.tables.records import Records, find_records, key_of

_COLUMNS = {
    "run": ("run", "file", "filename", "path", "sample"),
    "compound": ("compound", "compoundname", "analyte"),
    "amount": ("amount", "concentration", "expected"),
    "unit": ("unit", "units"),
    "standard": ("standard", "internalstandard"),
    "standard_amount": ("standardamount", "internalstandardamount"),
    "dilution": ("dilution", "dilutionfactor"),
    "type": ("type", "sampletype", "role", "kind"),
    "use": ("use",),
}
_REMARKS = ("level", "comment", "comments", "note", "notes", "remark", "remarks", "class")
_TYPES = {
    "": "sample",
    "sample": "sample",
    "blank": "blank",
    "check": "check",
    "checkstandard": "check",
    "qc": "check",
    "standard": "sample",
}
_EMPTY = ("", "-", "na", "n/a")
_UNIT = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*(?:/|%|\bpp[mbt]\b)[^()\[\]]*|[mµμunp]?[gM])[)\]]")


@dataclass(frozen=True)
class Known:
    """One amount. Without a compound it is that of every compound."""

    line: int
    run: str
    compound: str
    amount: float
    unit: str
    standard: str
    used: bool


@dataclass(frozen=True)
class ListedRun:
    type: str = "sample"
    dilution: float = 1.0
    standard_amount: float | None = None


@dataclass(frozen=True)
class AmountSheet:
    path: Path
    runs: dict[str, ListedRun]
    amounts: list[Known]


def read_amounts(path: Path, options: Acquisition) -> AmountSheet:
    """A row for each run and compound, or a row for each run and a column for each compound."""
    with as_usage(path):
        records = find_records(read_sheet(path, options), lambda keys: keys & {*_COLUMNS["run"]})
        if records is None or not records.rows:
            raise InputError("needs a header line with the column Run, and a row for each run")
        split = [
            found.groups() if (found := _UNIT.fullmatch(h)) else (h, "") for h in records.headers
        ]
        bare = Records(records.sheet, [name for name, _ in split], records.rows)
        places = {name: bare.find(*keys) for name, keys in _COLUMNS.items()}
        words = {
            name: [""] * len(bare.rows) if at is None else bare.texts(at)
            for name, at in places.items()
        }
        if "" in words["run"]:
            raise bare.wrong(words["run"].index(""), places["run"] or 0, "the run's file")
        others = [
            i
            for i, name in enumerate(bare.headers)
            if i not in places.values() and key_of(name) not in _REMARKS and any(bare.texts(i))
        ]
        if others and places["compound"] is not None:
            known = [
                "Amount",
                "Unit",
                "Standard",
                "StandardAmount",
                "Dilution",
                "Type",
                "Use",
                "Comment",
            ]
            raise InputError(
                f"has the unknown column {bare.headers[others[0]]!r}; "
                f"{suggestion(bare.headers[others[0]], known)}"
            )
        used = [True] * len(bare.rows) if places["use"] is None else bare.truths(places["use"])
        amounts = []
        for column in [*([] if places["amount"] is None else [places["amount"]]), *others]:
            for row, amount in enumerate(_numbers(bare, column, zero=True)):
                compound = (
                    words["compound"][row] if column == places["amount"] else bare.headers[column]
                )
                if amount is None and words["compound"][row]:
                    raise bare.wrong(row, column, "a number, or remove the row")
                if len(units := {split[column][1], words["unit"][row]} - {""}) > 1:
                    raise InputError(
                        f"line {bare.rows[row][0]} mixes the units {' and '.join(sorted(units))}; "
                        "use one"
                    )
                if amount is not None:
                    amounts.append(
                        Known(
                            bare.rows[row][0],
                            words["run"][row],
                            compound,
                            amount,
                            "".join(units),
                            words["standard"][row],
                            used[row] is not False,
                        )
                    )
        return AmountSheet(path, _runs(bare, places, words), amounts)


def _numbers(records: Records, column: int | None, zero: bool = False) -> list[float | None]:
    """None for an empty cell."""
    if column is None:
        return [None] * len(records.rows)
    values = records.numbers(column)
    # A formula that has failed is no empty cell.
    unreadable = np.isnan(values) & [cell.lower() not in _EMPTY for cell in records.texts(column)]
    if (bad := unreadable | (values < 0) | ((values == 0) & (not zero))).any():
        raise records.wrong(
            int(bad.argmax()),
            column,
            "a number that is not negative" if zero else "a number above 0",
        )
    return [None if np.isnan(value) else value for value in values.tolist()]


def _runs(
    records: Records, places: dict[str, int | None], words: dict[str, list[str]]
) -> dict[str, ListedRun]:
    """Of a run's several rows, any may say what holds for the run."""
    for row, typed in enumerate(words["type"]):
        if key_of(typed) not in _TYPES:
            raise records.wrong(row, places["type"] or 0, "sample, blank or check")
    columns: dict[str, list[Any]] = {
        "type": [typed and _TYPES[key_of(typed)] for typed in words["type"]],
        **{name: _numbers(records, places[name]) for name in ("dilution", "standard_amount")},
    }
    said: dict[str, dict[str, Any]] = {run: {} for run in words["run"]}
    for name, values in columns.items():
        for run, value in zip(words["run"], values, strict=True):
            if value and said[run].setdefault(name, value) != value:
                raise InputError(
                    f"gives {run!r} two values of {records.headers[places[name] or 0]}; keep one"
                )
    return {run: ListedRun(**own) for run, own in said.items()}
