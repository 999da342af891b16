"""Blobs that reach the detector's ceiling."""

import numpy as np

from gcxgc_cli.measurement.measurements import Measurements
from gcxgc_cli.model import Array

# A ceiling lies above this share of the largest value. In a TIC it differs with the spectrum.
_NEAR_THE_LARGEST = 0.85
# The height of a top is this quantile of the samples above half. It is flat if, at this share of
# that, it has this share of the width at half height, and at least so many samples. A Gaussian has
# 0.21 and 0.61; the second test is for a noisy ceiling.
_FLAT_TOPS = ((1.0, 0.97, 0.42, 4), (0.8, 0.8, 0.78, 8))
# The slice that is judged has the most samples above this percentage of the peak.
_TOP_PERCENT = 80
# Where a peak only touches an exact ceiling, so many samples share the largest value.
_EXACT_SAMPLES = 3


def saturated(m: Measurements) -> Array:
    s, raw = m.samples, m.run.chromatogram.intensity.ravel()
    acquired = raw[s.index].astype(np.float64)
    highest, baseline = s.reduce(np.fmax, acquired), np.nanmin(acquired)
    largest = np.nanmax(highest)
    at_largest = s.index[acquired >= largest - 1e-9 * (largest - baseline)]
    exact = len(at_largest) >= _EXACT_SAMPLES and (np.diff(at_largest) == 1).any()
    ceilings = [at_largest] if exact else []
    near = highest - baseline >= _NEAR_THE_LARGEST * (largest - baseline)
    signal, rows = m.run.signal.ravel(), m.axes.samples
    high = s.reaching(_TOP_PERCENT)
    owner = s.owner(high)
    apexes = [
        _apex_of_widest(signal, s.index[high][owner == blob], rows)
        for blob in np.unique(owner[near[owner]])
    ]
    ceilings += [top for apex in apexes if len(top := _flat_top(signal, apex, rows))]
    return np.asarray(highest >= min((np.nanmedian(raw[top]) for top in ceilings), default=np.inf))


def _apex_of_widest(signal: Array, top: Array, rows: int) -> int:
    """On a noisy ceiling, the blob's own apex may be in a slice that barely reaches it."""
    widest = top[top // rows == np.argmax(np.bincount(top // rows))]
    return int(widest[np.argmax(signal[widest])])


def _flat_top(signal: Array, apex: int, reach: int) -> Array:
    """The samples of the top around `apex`; none if it is rounded."""
    first = max(apex - reach, 0)
    around = signal[first : apex + reach + 1]

    def above(level: float) -> Array:
        # A lone sample that noise takes below does not end the stretch.
        low = ~(around >= level)
        ends = np.concatenate([[-1], np.flatnonzero(low[1:] & low[:-1]), [len(around)]]) + first
        after = np.searchsorted(ends, apex)
        stretch = np.arange(ends[after - 1] + 1, ends[after])
        return np.asarray(stretch[~low[stretch - first]])

    body = above(signal[apex] / 2)
    for quantile, height, width, least in _FLAT_TOPS if len(body) else ():
        top = above(height * np.quantile(signal[body], quantile))
        if len(top) >= max(width * len(body), least):
            return top
    return np.empty(0, dtype=np.int64)
