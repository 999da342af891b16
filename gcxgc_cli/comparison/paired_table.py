"""The table of a comparison. The reference's intensities are scaled; its times are as measured."""

from collections.abc import Iterable

import numpy as np

from gcxgc_cli.comparison.pair import Comparison
from gcxgc_cli.config.report import Report
from gcxgc_cli.errors import InputError, UsageError, suggestion
from gcxgc_cli.measurement.catalog import STATISTICS
from gcxgc_cli.measurement.measurements import Measurements
from gcxgc_cli.measurement.report import header, report_columns, reported, sort_key, sort_order
from gcxgc_cli.model import Array, Run, Table
from gcxgc_cli.model.arrays import ratio, row_count, take_rows, texts

_LEADING = ("BlobID", "CompoundName")
_STATUSES = ("matched", "analyzed-only", "reference-only")
_BLOCK = 24
"""About the samples that a blob has in one modulation."""


def table_columns(report: Report) -> list[str]:
    """Before renaming."""
    names = ["Status", "BlobID_Analyzed", "BlobID_Reference", "CompoundName"]
    names += ["CompoundName_Analyzed", "CompoundName_Reference", "RelativeDifference", "VolumeZ"]
    for name in report_columns(report):
        if name not in _LEADING:
            parts = ("Analyzed", "Reference", "Diff", "PercentDiff")
            names += [
                f"{name}_{part}"
                for part in parts[: 4 if STATISTICS[name].kind == "quantity" else 2]
            ]
    return [*names, "Normalization", "ScaleFactor"]


def column_in(name: str, columns: Iterable[str]) -> str:
    """The column that a sort key means. A bare statistic means the analyzed run's."""
    known = {column.lower(): column for column in columns}
    if found := known.get(name.lower()) or known.get(f"{name.lower()}_analyzed"):
        return found
    raise UsageError(
        f"cannot sort by {name!r}, which is no column; {suggestion(name, known.values())}"
    )


def check_sorting(keys: Iterable[str], columns: list[str]) -> None:
    for key in keys:
        column_in(sort_key(key)[0], columns)


def sorted_rows(table: Table, keys: Iterable[str]) -> Array:
    return sort_order(keys, lambda name: table[column_in(name, table)], row_count(table))


def paired_table(comparison: Comparison) -> tuple[Table, Array]:
    """The table, and which of the comparison's rows it holds, in order."""
    rows, scaling = comparison.rows, comparison.scaling
    report, count = rows.sides[0].report, len(comparison.shown)
    table = {
        "Status": _status(comparison),
        "CompoundName": _names(comparison),
        "RelativeDifference": _relative_difference(comparison),
        "VolumeZ": _standard_score(comparison),
        "Normalization": texts([scaling.method] * count),
        "ScaleFactor": np.full(count, scaling.factor),
    }
    for name in {*_LEADING, *report_columns(report)}:
        own, theirs = _scaled(comparison, name, report.units)
        table |= {f"{name}_Analyzed": own, f"{name}_Reference": theirs}
        if STATISTICS[name].kind == "quantity":
            table[f"{name}_Diff"] = own - theirs
            table[f"{name}_PercentDiff"] = ratio(100 * (own - theirs), theirs)
    table = {name: table[name] for name in table_columns(report)}

    order = sorted_rows(table, report.sort)
    wanted = comparison.shown & rows.either(*map(reported, rows.sides))
    order = order[(wanted & (_included(comparison) | (report.blobs == "all")))[order]]
    return {
        _header(name, report): values for name, values in take_rows(table, order).items()
    }, order


def status_counts(table: Table) -> dict[str, int]:
    return {status: int(np.sum(table["Status"] == status)) for status in _STATUSES}


def beyond_limit(comparison: Comparison, limit: float) -> list[str]:
    """The named compounds that differ by more than `limit`. Being in one run only is 1."""
    names = _names(comparison)
    named = comparison.shown & _included(comparison) & (names != "")
    if not named.any():
        raise InputError(
            "has no named compound for --fail-above to check; annotate a run or give --template"
        )
    difference = _relative_difference(comparison)
    failing = np.flatnonzero(named & (np.abs(np.nan_to_num(difference, nan=1)) > limit))
    status = _status(comparison)
    return [
        f"{names[i]} ({status[i] if np.isnan(difference[i]) else f'{difference[i]:+.3g}'})"
        for i in failing
    ]


def _header(column: str, report: Report) -> str:
    name, _, part = column.partition("_")
    if not part:
        return header(name, report) if name in STATISTICS else name
    return header(name, report, f"_{part}", "%" if part == "PercentDiff" else None)


def _included(comparison: Comparison) -> Array:
    rows = comparison.rows
    return ~rows.either(*(~m["Inclusion"] for m in rows.sides))


def _status(comparison: Comparison) -> Array:
    own, theirs = comparison.rows.index
    return texts(_STATUSES)[(theirs < 0) + 2 * (own < 0)]


def _names(comparison: Comparison) -> Array:
    own, theirs = comparison.rows.both("CompoundName")
    return texts(a or b or "" for a, b in zip(own, theirs, strict=True))


def _scaled(comparison: Comparison, name: str, units: str = "time") -> tuple[Array, Array]:
    own, theirs = comparison.rows.both(name, units)
    return own, theirs * comparison.scaling.factor if STATISTICS[name].unit.is_signal else theirs


def _relative_difference(comparison: Comparison) -> Array:
    own, theirs = _scaled(comparison, "Volume")
    return ratio(own - theirs, own + theirs)


def _standard_score(comparison: Comparison) -> Array:
    own, theirs = _scaled(comparison, "Volume")
    errors = _scaled(comparison, "Error")
    widened = [
        e * m.shared(_correlation_factor)
        for e, m in zip(errors, comparison.rows.sides, strict=True)
    ]
    return ratio(own - theirs, np.hypot(*widened))


def _correlation_factor(m: Measurements) -> float:
    """How much more sums of samples in the empty areas vary than `Error` assumes."""
    if not isinstance(m.source, Run):
        return 1.0
    whole = m.run.signal.size // _BLOCK * _BLOCK
    signal, labels = (
        a.ravel()[:whole].reshape(-1, _BLOCK) for a in (m.run.signal, m.run.blob_set.labels)
    )
    empty = signal[~labels.any(axis=1)][:: 1 + whole // 200_000]
    empty = empty[np.isfinite(empty).all(axis=1)]
    single = np.quantile(np.abs(empty), 0.68) if len(empty) >= 200 else 0
    if not single:
        return 1.0
    factor = float(np.quantile(np.abs(empty.sum(axis=1)), 0.68) / (single * np.sqrt(_BLOCK)))
    return factor if factor > 1.15 else 1.0
