"""The working copy of a run: single precision, without gaps, padding or spikes."""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.detection.along_run import local_quantile
from gcxgc_cli.detection.filters import quantile
from gcxgc_cli.detection.threshold import hidden_noise
from gcxgc_cli.model import Array
from gcxgc_cli.model.arrays import ranges, stretches

# The median size of normal noise, in deviations.
_MEDIAN_DEVIATIONS = 0.6745
# Ordinary noise stays below this many of its deviations, and is left as it is.
_SPIKE_SIGNIFICANCE = 5.0
# A value near the baseline, where single precision is then finest; an outlier is not.
_OFFSET_QUANTILE = 0.3
# The working copy's largest value is about 2 to this power, so that squares fit single precision.
_FULL_SCALE_BITS = 10
# A run without noise gets this much, 1e-10 of its largest value: far below a solvent's 1e-8.
NOISE_FLOOR = 1e-7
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
# Among narrow, crowded peaks every sample is a corner. A spike is this much sharper than those.
_SPIKE_CONTRAST = 3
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
    absent: Array
    """True for the samples that were not acquired, are padding, or are to be ignored."""
    spikes: Array
    """Flat indices."""
    least_noise: Array
    """[modulations, 1]: what a threshold has hidden, or else the floor."""


def condition(intensity: Array, ignored: Array | None = None) -> Conditioned:
    """`ignored` samples are taken as missing."""
    absent = ~np.isfinite(intensity) if ignored is None else ~np.isfinite(intensity) | ignored
    _mark_padding(intensity.ravel(), absent.ravel(), intensity.shape[1])
    present = intensity[~absent] if absent.any() else intensity.ravel()
    offset, extent = 0.0, 0.0
    if present.size:
        offset = float(quantile(present[:: 1 + present.size // _OFFSET_SAMPLES], _OFFSET_QUANTILE))
        extent = max(float(present.max()) - offset, offset - float(present.min()))
    # A power of two changes no digit, so the tallest peak has no say in how the rest is rounded.
    scale = 2.0 ** (int(np.frexp(extent)[1]) - _FULL_SCALE_BITS)
    centred = np.subtract(intensity, offset, dtype=np.float64)
    centred[absent] = 0
    centred /= scale
    values = centred.astype(np.float32)
    if 0 < present.size < absent.size:
        _fill_gaps(values, absent)
    least_noise = np.maximum(hidden_noise(values, absent), NOISE_FLOOR)
    return Conditioned(
        values, offset, scale, absent, _remove_spikes(values, absent, least_noise), least_noise
    )


def _mark_padding(flat: Array, absent: Array, samples: int) -> None:
    """Padding is a long stretch of one value that the signal around it does not take."""
    starts, lasts = stretches(flat[1:] == flat[:-1])
    ends = lasts + 1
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


def _fill_gaps(values: Array, absent: Array) -> None:
    """A straight line along time bridges a gap; a long one is copied from the modulation beside."""
    flat, (starts, ends) = values.ravel(), stretches(absent)
    lengths = ends - starts
    short = (lengths < values.shape[1]) & (starts > 0) & (ends < flat.size)
    known = np.unique(np.concatenate([starts[short] - 1, ends[short]]))
    bridged = ranges(starts[short], lengths[short])
    if len(bridged):
        flat[bridged] = np.interp(bridged, known, flat[known])
    absent = absent.copy()
    absent.ravel()[bridged] = False
    rows = np.flatnonzero(absent.any(axis=1))
    for step, order in ((1, rows[rows < len(values) - 1][::-1]), (-1, rows[rows > 0])):
        for x in order:
            copied = absent[x] & ~absent[x + step]
            values[x, copied] = values[x + step, copied]
            absent[x, copied] = False


def _remove_spikes(values: Array, absent: Array, least_noise: Array) -> Array:
    """Replace each sample that stands out while its neighbours do not rise with it."""
    flat = values.ravel()
    if flat.size < 8:
        return np.empty(0, dtype=np.int64)
    excess = np.zeros_like(flat)
    excess[1:-1] = flat[1:-1] - 0.5 * (flat[:-2] + flat[2:])
    size = np.abs(excess).reshape(values.shape)
    median = local_quantile(size[:, ::3], 0.5, absent[:, ::3])
    typical = np.maximum(median / _MEDIAN_DEVIATIONS, least_noise)
    at = np.flatnonzero(size > _SPIKE_SIGNIFICANCE * typical)
    at = at[(at >= 3) & (at < flat.size - 3)]
    nearby = np.abs(excess[at + np.array([[-3], [-2], [2], [3]])]).max(axis=0)
    at = at[np.abs(excess[at]) > _SPIKE_CONTRAST * nearby]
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
