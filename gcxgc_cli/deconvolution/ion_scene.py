"""A stretch of a run as the fit of spectra sees it: a row of bins for each ion, with weights."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import correlate1d, maximum_filter1d
from scipy.sparse import csr_array

from gcxgc_cli.deconvolution.usual import MAD_DEVIATIONS
from gcxgc_cli.model import Array

# The share of an ion's signal by which even the right compounds miss it.
MISFIT = 0.02
# The background is the median over so many first-column deviations, which few peaks fill.
_BACKGROUND_WIDTHS = 24
# Residuals beyond so many deviations are compounds, and no part of the background.
_BACKGROUND_CLIP = 3
# Below the detector's threshold nothing is known, so no noise is less than this share of it.
_THRESHOLD_SHARE = 0.5
# Data that a program has made may have no noise at all. This share of the tallest ion stands in.
_LEAST_NOISE = 1e-6
# So many values are enough for a median.
_SAMPLED = 200_000


@dataclass(frozen=True, eq=False)
class IonScene:
    samples: int
    """The bins of a modulation."""
    masses: Array
    signal: Array
    """[bins, ions], in units of the quietest ion's noise."""
    weight: Array
    """One over each value's variance; 0 where it is not to be fitted."""
    unit: float
    noise: tuple[Array, Array, np.float32]
    """Each ion's usual level and its variance there, and the variance of each unit above that."""

    @classmethod
    def of(cls, ions: csr_array, samples: int, usable: Array, step: float) -> "IonScene":
        """`step` is the number of scans in a bin."""
        masses = np.flatnonzero(np.bincount(ions.indices))
        threshold = np.quantile(np.abs(ions.data[:: 1 + ions.nnz // _SAMPLED]), 0.01)
        unit = float(max(_THRESHOLD_SHARE * threshold * step**0.5, _LEAST_NOISE * ions.data.max()))
        signal = ions[:, masses].toarray().astype(np.float32, copy=False) / np.float32(unit)
        scene = cls(samples, masses, signal, usable[:, None], unit, _noise(signal[usable]))
        return scene.expecting(correlate1d(signal, np.full(3, 1 / 3), axis=0))

    def expecting(self, level: Array) -> "IonScene":
        """With the counting noise of this level. The signal's own would favour its low values."""
        steady, floor, gain = self.noise
        variance = np.maximum(maximum_filter1d(self.signal, 3, axis=0) - steady, 0)
        variance *= np.float32(MISFIT**2) * variance
        variance += floor + gain * np.maximum(level - steady, 0)
        return replace(self, weight=(self.weight[:, :1] > 0) / variance)

    def background(self, model: Array, width1: float) -> Array:
        """What each ion keeps up from one modulation to the next beneath the `model`."""
        rest = (self.signal - model).reshape(-1, self.samples, len(self.masses))
        weight = self.weight.reshape(rest.shape)
        blocks = max(round(len(rest) / (_BACKGROUND_WIDTHS * max(width1, 1))), 1)
        edges = np.linspace(0, len(rest), blocks + 1).astype(int)
        levels = [_level(rest[a:b], weight[a:b]) for a, b in pairwise(edges)]
        centres, x = (edges[1:] + edges[:-1] - 1) / 2, np.arange(len(rest))
        parts = np.array([np.interp(x, centres, own) for own in np.eye(blocks)], np.float32)
        return np.asarray(parts.T @ np.reshape(levels, (blocks, -1))).reshape(self.signal.shape)


def _level(rest: Array, weight: Array) -> Array:
    """[bins, ions] of a block of modulations."""
    used = weight[..., :1] > 0
    ordered = np.sort(np.moveaxis(np.where(used, rest, np.float32(np.inf)), 0, -1), axis=-1)
    middle = np.maximum(used.sum(axis=0) - 1, 0)[..., None] // 2
    median = np.nan_to_num(np.take_along_axis(ordered, middle, -1)[..., 0], posinf=0)
    # An ion that is mostly below the threshold has a median of zero, but not a mean.
    above = rest - median
    quiet = weight * (above * above * weight < _BACKGROUND_CLIP**2)
    return np.asarray(median + (above * quiet).sum(axis=(0, 1)) / (quiet.sum(axis=(0, 1)) + 1e-30))


def _noise(signal: Array) -> tuple[Array, Array, np.float32]:
    first = np.arange(0, len(signal) - 4, 1 + signal.size // (10 * _SAMPLED))
    near = signal[first + np.arange(5)[:, None]]
    # A fourth difference leaves hardly anything of a peak.
    rough = np.abs(np.tensordot(np.float32([1, -4, 6, -4, 1] / np.sqrt(70)), near, 1))
    steady = np.median(near[2], axis=0)
    floor = np.maximum((MAD_DEVIATIONS * np.median(rough, axis=0)) ** 2, 1)
    above = near.mean(axis=0) - steady
    raised = (near.min(axis=0) > steady) & (above > 3 * np.sqrt(floor))
    # On the tallest, the difference is the peak's own shape.
    raised &= above <= np.median(above[raised]) if raised.any() else False
    gain = (
        np.median(MAD_DEVIATIONS * rough[raised] / np.sqrt(above[raised])) ** 2
        if raised.any()
        else 0
    )
    return steady, floor.astype(np.float32), np.float32(gain)
