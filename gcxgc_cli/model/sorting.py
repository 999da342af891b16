"""Putting a table's rows in the order that keys such as `-Volume` ask for."""

from collections.abc import Callable, Iterable

import numpy as np

from gcxgc_cli.errors import UsageError, suggestion
from gcxgc_cli.model.arrays import Array, Table, row_count


def sort_key(text: str) -> tuple[str, bool]:
    """The column of a key such as `-Volume`, and whether it is descending."""
    return text.strip().lstrip("+-"), text.strip().startswith("-")


def sort_order(keys: Iterable[str], column: Callable[[str], Array], count: int) -> Array:
    """Rows by the first key, then the next. Undefined values come last either way."""
    order = np.arange(count)
    for name, descending in map(sort_key, reversed(list(keys))):
        values = column(name)
        if values.dtype.kind == "O":
            words = np.array(["" if v is None else str(v).casefold() for v in values], dtype=str)
            values = np.where(words == "", np.nan, np.unique(words, return_inverse=True)[1])
        ranks = values.astype(float)[order]
        order = order[np.argsort(-ranks if descending else ranks, kind="stable")]
    return order


def _column_in(name: str, columns: Iterable[str]) -> str:
    """The column that a sort key means. A bare statistic means the analyzed run's."""
    known = {column.lower(): column for column in columns}
    if found := known.get(name.lower()) or known.get(f"{name.lower()}_analyzed"):
        return found
    raise UsageError(
        f"cannot sort by {name!r}, which is no column; {suggestion(name, known.values())}"
    )


def check_sorting(keys: Iterable[str], columns: list[str]) -> None:
    for key in keys:
        _column_in(sort_key(key)[0], columns)


def sorted_rows(table: Table, keys: Iterable[str]) -> Array:
    return sort_order(keys, lambda name: table[_column_in(name, table)], row_count(table))
