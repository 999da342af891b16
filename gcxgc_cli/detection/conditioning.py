"""The working copy of a run: single precision, without gaps, padding or spikes."""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.detection.filters import quantile, quantile_along_run
from gcxgc_cli.model import Array

_SPIKE_SIGNIFICANCE = 5.0


@dataclass(frozen=True, eq=False)
class Conditioned:
    values: Array
    """(intensity − offset) / scale, with missing samples and spikes filled in."""
    offset: float
    scale: float
    missing: Array
    """Flat indices of the samples that were not acquired, or are padding."""
    spikes: Array
    """Flat indices."""


def condition(intensity: Array) -> Conditioned:
    absent = ~np.isfinite(intensity)
    _mark_padding(intensity.ravel(), absent.ravel(), intensity.shape[1])
    missing = np.flatnonzero(absent)
    present = intensity[~absent] if len(missing) else intensity.ravel()
    if present.size == 0:
        return Conditioned(np.zeros(intensity.shape, np.float32), 0.0, 1.0, missing, missing[:0])
    offset = float(quantile(present[:: 1 + present.size // 10_000], 0.3))
    scale = max(float(present.max()) - offset, offset - float(present.min())) / 1000 or 1.0
    centred = np.subtract(intensity, offset, dtype=np.float64)
    centred[absent] = 0
    centred /= scale
    values = centred.astype(np.float32)
    _fill_from_neighbours(values, absent)
    return Conditioned(values, offset, scale, missing, _remove_spikes(values))


def _mark_padding(flat: Array, absent: Array, samples: int) -> None:
    """Padding is a long stretch of one value that the signal around it does not take."""
    same = np.concatenate([[False], flat[1:] == flat[:-1], [False]])
    edges = np.flatnonzero(same[1:] != same[:-1])
    starts, ends = edges[::2], edges[1::2] + 1
    first, last = int(np.argmin(absent)), len(flat) - int(np.argmin(absent[::-1]))
    at_an_end = (starts == first) | (ends == last)
    long = ends - starts >= np.where(at_an_end, 5, max(samples // 2, 16))
    for start, end, outer in zip(starts[long], ends[long], at_an_end[long], strict=True):
        around = np.append(flat[max(start - samples, 0) : start], flat[end : end + samples])
        foreign = around.size and np.mean(around == flat[start]) < 0.05
        # Inside the run, a flat stretch above its surroundings is a saturated peak.
        if foreign and (outer or np.mean(around < flat[start]) < 0.7):
            absent[start:end] = True


def _fill_from_neighbours(values: Array, absent: Array) -> None:
    """Copy each missing sample from the nearest modulation that has it."""
    absent = absent.copy()
    rows = np.flatnonzero(absent.any(axis=1))
    for step, order in ((-1, rows[rows > 0]), (1, rows[rows < len(values) - 1][::-1])):
        for x in order:
            known = absent[x] & ~absent[x + step]
            values[x, known] = values[x + step, known]
            absent[x, known] = False


def _remove_spikes(values: Array) -> Array:
    """Replace each sample that stands out while its neighbours do not rise with it."""
    flat = values.ravel()
    if flat.size < 8:
        return np.empty(0, dtype=np.int64)
    excess = np.zeros_like(flat)
    excess[1:-1] = flat[1:-1] - 0.5 * (flat[:-2] + flat[2:])
    size = np.abs(excess).reshape(values.shape)
    typical = quantile_along_run(size[:, ::3], 0.5) / 0.6745
    at = np.flatnonzero(size > _SPIKE_SIGNIFICANCE * typical)
    at = at[(at >= 2) & (at < flat.size - 2)]
    jump = excess[at]
    neighbours = flat[at] - jump
    rise = neighbours - 0.5 * (flat[at - 2] + flat[at + 2])
    alone = np.abs(rise) < 0.12 * np.abs(jump) + 2.5 * typical[at // values.shape[1], 0]
    extreme = (flat[at] - flat[at - 1]) * (flat[at] - flat[at + 1]) > 0.5 * jump**2
    flat[at[alone & extreme]] = neighbours[alone & extreme]
    return np.asarray(at[alone & extreme])
