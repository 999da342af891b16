"""Flags: reasons to look at a blob before trusting its numbers."""

from collections.abc import Callable

import numpy as np

from gcxgc_cli.measurement.measurements import Measurements, Statistic
from gcxgc_cli.measurement.recorded import recorded
from gcxgc_cli.measurement.ridges import ridges_in
from gcxgc_cli.measurement.saturation import saturated
from gcxgc_cli.measurement.units import NONE
from gcxgc_cli.model import Array, Run
from gcxgc_cli.model.arrays import texts

_BODY_PERCENT = 10
"""What touches a blob below this share of its peak hardly changes its volume."""


def _body(m: Measurements) -> tuple[Array, Array]:
    """The flat place and the row of each sample in a blob's body."""
    inside = m.samples.reaching(_BODY_PERCENT)
    return m.samples.index[inside], m.samples.owner(inside)


def _any(m: Measurements, rows: Array) -> Array:
    return np.bincount(rows, minlength=len(m)) > 0


def _edge(m: Measurements) -> Array:
    rows = m.axes.samples
    known = np.pad(recorded(m.run), rows)
    place, owner = m.shared(_body)
    whole = np.logical_and.reduce([known[place + rows + step] for step in (-rows, -1, 1, rows)])
    return _any(m, owner[~whole])


def contact(m: Measurements) -> Array:
    """The highest signal, clear of the noise, at which each blob's body meets another; or 0."""
    labels, rows = m.run.blob_set.labels.ravel(), m.axes.samples
    place, owner = m.shared(_body)
    own, touches = m.ids[owner], np.zeros(len(place), dtype=bool)
    for step in (-rows, -1, 1, rows):
        other = labels.take(place + step, mode="clip")
        touches |= (other != own) & (other > 0)
    signal, owner = m.run.signal.ravel()[place[touches]], owner[touches]
    highest = np.zeros(len(m))
    np.maximum.at(highest, owner, signal * (signal > 3 * np.nan_to_num(m["Noise"])[owner]))
    return highest


FLAGS: dict[str, tuple[Callable[[Measurements], Array], str]] = {
    "streak": (
        lambda m: m.shared(ridges_in).streak,
        "A bleed ridge or solvent streak, or a bump on one: far longer than a peak, and smooth",
    ),
    "saturated": (saturated, "It reaches the detector's ceiling, at which a top is cut flat"),
    "wrapped": (lambda m: m.samples.wrapped, "It continues past the end of a modulation"),
    "edge": (
        _edge,
        "The start or end of the run, a gap or an ignored area cuts it above 10% of its peak",
    ),
    "co-eluting": (
        lambda m: m.shared(contact) > 0,
        "It meets another blob above 10% of its peak and 3 × the noise",
    ),
    "unresolved": (
        lambda m: m.shared(ridges_in).unresolved,
        "A stretch of a band of isomers: sample, but not one compound",
    ),
    "unfitted": (
        lambda m: np.isin(m.ids, m.run.blob_set.unfitted),
        "Deconvolution could not fit it, and has left it as it was detected",
    ),
}


def has_flag(m: Measurements, flag: str) -> Array:
    if len(m) == 0:
        return np.zeros(0, dtype=bool)
    if isinstance(m.source, Run):
        return m.shared(FLAGS[flag][0])
    return np.array([flag in cell for cell in m["Flags"].tolist()], dtype=bool)


def _flags(m: Measurements) -> Array:
    code = sum(has_flag(m, flag).astype(int) << bit for bit, flag in enumerate(FLAGS))
    words = texts(
        ";".join(flag for bit, flag in enumerate(FLAGS) if combination >> bit & 1)
        for combination in range(1 << len(FLAGS))
    )
    return np.asarray(words[code])


STATISTICS = [
    Statistic("Flags", NONE, f"Any of {', '.join(FLAGS)}, joined by ;", "", _flags, kind="text")
]
