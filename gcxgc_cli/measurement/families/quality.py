"""Flags: reasons to look at a blob before trusting its numbers."""

from collections.abc import Callable

import numpy as np

from gcxgc_cli.measurement.measurements import Measurements, Statistic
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


def _lower_median(values: Array) -> float:
    return float(np.sort(np.nan_to_num(values, nan=1))[len(values) * 2 // 5])


def _streak(m: Measurements) -> Array:
    s, rows = m.samples, m.axes.samples
    length = m["SizeI(50)"]
    thickness = np.bincount(s.owner(s.reaching(50)), minlength=len(m)) / length
    # Capped, as a blank may have no blobs but its ridges.
    usual_length, usual_thickness = min(_lower_median(length), 5), _lower_median(thickness)
    found = length > max(4 * usual_length, 12)
    found |= thickness > min(max(6 * usual_thickness, rows / 8), max(rows / 3, 12))

    # A bump on a ridge: follow the crest both ways, and see whether it keeps its height.
    signal, height = m.run.signal.ravel(), m["PeakValue"]
    reach = max(1, round(usual_thickness / 3))
    for step in (-rows, rows):
        blobs, place = np.arange(len(m)), s.index[s.peak]
        misses = np.zeros(len(m), dtype=np.int64)
        for _ in range(max(10, round(4 * usual_length))):
            window = place[:, None] + step + np.arange(-reach, reach + 1)
            values = signal.take(window, mode="clip")
            place = window[np.arange(len(blobs)), values.argmax(axis=1)]
            crest = values.max(axis=1) / np.maximum(height[blobs], 1e-300)
            misses[blobs] += ~((crest > 0.45) & (crest < 2) & (place >= 0) & (place < len(signal)))
            going = misses[blobs] <= 1
            blobs, place = blobs[going], place[going]
        found[blobs] = True
    return np.asarray(found)


def _saturated(m: Measurements) -> Array:
    raw = m.run.chromatogram.intensity.ravel()[m.samples.index].astype(np.float64)
    at_limit = np.flatnonzero(raw >= raw.max() - 1e-9 * np.ptp(raw))
    if len(at_limit) < 3 or not (np.diff(m.samples.index[at_limit]) == 1).any():
        at_limit = at_limit[:0]
    return _any(m, m.samples.owner(at_limit))


def _edge(m: Measurements) -> Array:
    signal, rows = m.run.signal.ravel(), m.axes.samples
    recorded = np.isfinite(signal)
    # Padding is its own background, so it is exactly zero where measured signal is not.
    nonzero = recorded & (signal != 0)
    first, last = np.argmax(nonzero), len(signal) - np.argmax(nonzero[::-1])
    if np.mean(nonzero[first:last]) > 0.9:
        recorded[:first] = recorded[last:] = False
    recorded = np.pad(recorded, rows)
    place, owner = m.shared(_body)
    whole = np.logical_and.reduce([recorded[place + rows + step] for step in (-rows, -1, 1, rows)])
    return _any(m, owner[~whole])


def _coeluting(m: Measurements) -> Array:
    labels, rows = m.run.blob_set.labels.ravel(), m.axes.samples
    place, owner = m.shared(_body)
    own, touches = labels[place], np.zeros(len(place), dtype=bool)
    for step in (-rows, -1, 1, rows):
        other = labels.take(place + step, mode="clip")
        touches |= (other != own) & (other > 0)
    place, owner = place[touches], owner[touches]
    noise = np.nan_to_num(m["Noise"])[owner]
    return _any(m, owner[m.run.signal.ravel()[place] > 3 * noise])


FLAGS: dict[str, tuple[Callable[[Measurements], Array], str]] = {
    "streak": (
        _streak,
        "A bleed ridge or solvent streak, or a bump on one: far longer than a peak",
    ),
    "saturated": (_saturated, "Its top is cut flat at the run's largest value"),
    "wrapped": (lambda m: m.samples.wrapped, "It continues past the end of a modulation"),
    "edge": (_edge, "The start or end of the run, or a gap, cuts it above 10% of its peak"),
    "co-eluting": (_coeluting, "It meets another blob above 10% of its peak and 3 × the noise"),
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
