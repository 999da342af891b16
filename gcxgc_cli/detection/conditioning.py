"""The working copy of a run: single precision, without gaps, padding or spikes."""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.detection.filters import quantile, quantile_along_run
from gcxgc_cli.model import Array

# The median size of normal noise, in deviations.
_MEDIAN_DEVIATIONS = 0.6745
# Ordinary noise stays below this many of its deviations, and is left as it is.
_SPIKE_SIGNIFICANCE = 5.0
# A value near the baseline, where single precision is then finest; an outlier is not.
_OFFSET_QUANTILE = 0.3
# The working copy's largest value, so that fixed floors mean the same in any unit.
_FULL_SCALE = 1000
# Padding that completes the first or last modulation may be this short.
_END_PADDING_SAMPLES = 5
# In short modulations, a few equal values are chance and not padding.
_INNER_PADDING_SAMPLES = 16
# A value that is commoner than this nearby is a threshold's floor, not padding.
_FOREIGN_SHARE = 0.05
# A flat stretch above this share of its surroundings is a saturated peak.
_SATURATED_SHARE = 0.7
# A tall spike's neighbours may rise by this share of it; a narrow peak's rise more.
_SPIKE_RISE_SHARE = 0.12
# Noise alone moves a small spike's neighbours by up to this many deviations.
_SPIKE_RISE_SIGNIFICANCE = 2.5
# A spike stands out from both neighbours; the edge of a step does not.
_SPIKE_SYMMETRY = 0.5
# Enough for a rough quantile; more would only cost time.
_OFFSET_SAMPLES = 10_000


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
    offset = float(quantile(present[:: 1 + present.size // _OFFSET_SAMPLES], _OFFSET_QUANTILE))
    scale = max(float(present.max()) - offset, offset - float(present.min())) / _FULL_SCALE or 1.0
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
    long = ends - starts >= np.where(
        at_an_end, _END_PADDING_SAMPLES, max(samples // 2, _INNER_PADDING_SAMPLES)
    )
    for start, end, outer in zip(starts[long], ends[long], at_an_end[long], strict=True):
        around = np.append(flat[max(start - samples, 0) : start], flat[end : end + samples])
        foreign = around.size and np.mean(around == flat[start]) < _FOREIGN_SHARE
        # Inside the run, a flat stretch above its surroundings is a saturated peak.
        if foreign and (outer or np.mean(around < flat[start]) < _SATURATED_SHARE):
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
    typical = quantile_along_run(size[:, ::3], 0.5) / _MEDIAN_DEVIATIONS
    at = np.flatnonzero(size > _SPIKE_SIGNIFICANCE * typical)
    at = at[(at >= 2) & (at < flat.size - 2)]
    jump = excess[at]
    neighbours = flat[at] - jump
    rise = neighbours - 0.5 * (flat[at - 2] + flat[at + 2])
    alone = (
        np.abs(rise)
        < _SPIKE_RISE_SHARE * np.abs(jump)
        + _SPIKE_RISE_SIGNIFICANCE * typical[at // values.shape[1], 0]
    )
    extreme = (flat[at] - flat[at - 1]) * (flat[at] - flat[at + 1]) > _SPIKE_SYMMETRY * jump**2
    flat[at[alone & extreme]] = neighbours[alone & extreme]
    return np.asarray(at[alone & extreme])
