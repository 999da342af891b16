"""The standard deviation of one sample's noise, and how it grows with the signal."""

from statistics import NormalDist

import numpy as np

from gcxgc_cli.detection.cells import Cells
from gcxgc_cli.detection.filters import quantile, weighted_mean
from gcxgc_cli.model import Array

# The working copy peaks at 1000, where single precision resolves no less than this.
_RESOLUTION = 1e-4


def estimate_noise(values: Array, signal: Array, cells: Cells, quiet: Array) -> Array:
    """The noise of each cell: the RMS of the quiet signal around it.

    Measuring the signal itself, and not steps between samples, counts correlated noise in full.
    """
    modulations, samples = signal.shape
    power = cells.mean(signal * signal)
    overall = float(quantile(power[quiet > 0], 0.6)) if quiet.any() else float(power.min())
    length = max(samples / 3, min(samples, 60))
    across = int(np.clip(1500 / length, 5, max(modulations // 12, 5)))
    count = quiet.sum(axis=1, keepdims=True)
    by_modulation = (power * quiet).sum(axis=1, keepdims=True) / np.maximum(count, 1)
    along_run = weighted_mean(by_modulation, count, (across, 0), overall, 1.0)
    local = weighted_mean(power, quiet, (across, cells.reach(length)), along_run, 30.0)
    floor = max(_censored_noise(values, cells.repeat(quiet > 0)), _RESOLUTION)
    return np.asarray(np.maximum(np.sqrt(local), floor))


def _censored_noise(values: Array, quiet: Array) -> float:
    """The noise that a threshold, or rounding to whole counts, hid; 0 if the run has no flat areas.

    What shows through is the tail of a normal distribution. How often it shows and how high it
    reaches give the deviation.
    """
    repeats = (values[:, 1:] == values[:, :-1]) & quiet[:, 1:]
    censored = np.flatnonzero(repeats.sum(axis=1) > 0.2 * np.maximum(quiet.sum(axis=1), 5))
    if len(censored) < 0.05 * len(values):
        return 0.0
    rows = values[censored]
    flat_value = rows[np.arange(len(rows)), repeats[censored].argmax(axis=1)][:, None]
    excess = np.abs(rows - flat_value)
    shown = excess[excess > 0]
    if len(shown) == 0:
        return 0.0
    # Peaks show through too; an isolated sample or the lowest of all tells more about the noise.
    alone = (excess[:, 1:-1] > 0) & ((excess[:, :-2] == 0) | (excess[:, 2:] == 0))
    edge = float(quantile(excess[:, 1:-1][alone] if alone.any() else shown, 0.5))
    share = np.count_nonzero((excess >= edge) & (excess < 3 * edge)) / excess.size
    return edge / -NormalDist().inv_cdf(float(np.clip(share, 1e-3, 0.25)))


def shot_noise(signal: Array, smoothed: Array, noise: Array) -> float:
    """The variance that each unit of signal adds, as in detectors that count ions.

    Sixth differences cancel the shape of a peak wherever it bends gently, and leave its noise.
    All arrays are flat.
    """
    every = 1 + signal.size // 200_000
    at = np.arange(3, signal.size - 3, every)
    height = smoothed[at]
    tall = at[height > 30 * noise[at]]
    window = signal[tall + np.arange(-3, 4)[:, None]]
    tall = tall[window.min(axis=0) > 0.6 * window.max(axis=0)]
    low = at[np.abs(height) < noise[at]][:20_000]
    if min(len(tall), len(low)) < 50:
        return 0.0

    def roughness(where: Array) -> Array:
        weights = np.array([1, -6, 15, -20, 15, -6, 1], dtype=np.float32)
        return np.asarray((signal[where[:, None] + np.arange(-3, 4)] @ weights) ** 2)

    # White noise gives a median of 420. Smoother noise gives less, but not so little that the
    # last trace of a peak's shape should be taken for it.
    usual = float(quantile(roughness(low) / noise[low] ** 2, 0.5))
    variance = roughness(tall) / max(usual, 40.0)
    if quantile(variance / noise[tall] ** 2, 0.5) < 1.5:
        return 0.0
    return max(float(quantile((variance - noise[tall] ** 2) / smoothed[tall], 0.5)), 0.0)
