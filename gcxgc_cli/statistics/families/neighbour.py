"""Each blob against the one whose peak is nearest."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from gcxgc_cli.model import Array
from gcxgc_cli.model.arrays import ratio, take_or_missing
from gcxgc_cli.statistics.declaration import COLUMN, NONE, PIXEL, Statistic
from gcxgc_cli.statistics.families.columns import needs_void_time

if TYPE_CHECKING:
    from gcxgc_cli.statistics.measurements import Measurements


_ANOTHER = "a second blob"


def _nearest_rows(m: Measurements) -> Array:
    """Search outward in first-column order until that distance alone is too far; −1 for none."""
    order = np.argsort(m["PeakI"], kind="stable")
    x, y, count = m["PeakI"][order], m["PeakII"][order], len(m)
    # One number orders candidates by distance and then by row, so a tie goes to the lower ID.
    unfound = np.iinfo(np.int64).max
    best = np.full(count, unfound)
    searching, step = np.arange(count), 1
    while len(searching):
        other = searching + np.r_[-step - 15 : -step + 1, step : step + 16][:, None]
        exists = (other >= 0) & (other < count)
        other = other.clip(0, count - 1)
        across = (x[other] - x[searching]) ** 2
        key = (across + (y[other] - y[searching]) ** 2) * count + order[other]
        best[searching] = np.minimum(best[searching], np.where(exists, key, unfound).min(axis=0))
        open_ended = (exists & (across * count <= best[searching]))[[0, -1]].any(axis=0)
        searching, step = searching[open_ended], step + 16
    rows = np.empty(count, dtype=np.int64)
    rows[order] = np.where(best == unfound, -1, best % max(count, 1))
    return rows


def _theirs(m: Measurements, name: str) -> Array:
    return take_or_missing(m[name], m.shared(_nearest_rows))


def _gap(m: Measurements, d: str) -> Array:
    return np.asarray(np.abs(m[f"Peak{d}"] - _theirs(m, f"Peak{d}")))


def _along(d: str) -> list[Statistic]:
    def selectivity(m: Measurements) -> Array:
        times = m[f"AdjustedTime{d}"], _theirs(m, f"AdjustedTime{d}")
        return ratio(np.maximum(*times), np.minimum(*times))

    return [
        Statistic(
            f"Selectivity{d}",
            NONE,
            f"Selectivity against the nearest blob in the {COLUMN[d]} column",
            f"the larger of the two AdjustedTime{d} / the smaller",
            selectivity,
            f"{_ANOTHER}, and {needs_void_time(d)}",
        ),
        Statistic(
            f"Resolution{d}",
            NONE,
            f"Resolution from the nearest blob in the {COLUMN[d]} column",
            f"distance between the two Peak{d} / sum of the two Deviation{d}",
            lambda m: _gap(m, d) / (m[f"Deviation{d}"] + _theirs(m, f"Deviation{d}")),
            _ANOTHER,
        ),
    ]


STATISTICS = [
    Statistic(
        "NearestBlob",
        NONE,
        "BlobID of the blob whose peak is nearest in pixels; the lower one of a tie",
        "",
        lambda m: _theirs(m, "BlobID"),
        _ANOTHER,
        kind="id",
    ),
    Statistic(
        "Separation",
        PIXEL,
        "Distance to the nearest blob's peak",
        "√(ΔPeakI² + ΔPeakII²)",
        lambda m: np.hypot(_gap(m, "I"), _gap(m, "II")),
        _ANOTHER,
    ),
    Statistic(
        "Resolution",
        NONE,
        "Resolution from the nearest blob in both columns",
        "Separation / √Inertia",
        lambda m: m["Separation"] / np.sqrt(m["Inertia"]),
        _ANOTHER,
    ),
    *_along("I"),
    *_along("II"),
]
