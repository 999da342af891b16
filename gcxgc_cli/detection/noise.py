"""The standard deviation of one sample's noise, and how it grows with the signal."""

from statistics import NormalDist

import numpy as np

from gcxgc_cli.detection.cells import Cells
from gcxgc_cli.detection.filters import quantile, weighted_mean
from gcxgc_cli.model import Array

# The working copy peaks at 1000, where single precision resolves no less than this.
_RESOLUTION = 1e-4
# The run's typical quiet cell stands in where a long stretch has none.
_OVERALL_QUANTILE = 0.6
# In short modulations, a third of one holds too few samples for a steady RMS.
_LEAST_WINDOW_SAMPLES = 60
# The samples on either side that make the RMS steady to a few percent.
_NOISE_SAMPLES = 1500
# The window reaches past a compound to the quiet modulations beside it.
_LEAST_NOISE_MODULATIONS = 5
# In a short run, the noise still follows the temperature program.
_REACHES_PER_RUN = 12
# Where few cells are quiet, the whole modulation's noise holds; it weighs as this many.
_RUN_NOISE_CELLS = 30.0
# Fewer repeated values than this are chance, and no sign of a threshold.
_CENSORED_REPEAT_SHARE = 0.2
# A few flat modulations must not set the noise of the whole run.
_CENSORED_RUN_SHARE = 0.05
# What shows higher than this many times the threshold is peaks, not noise.
_TAIL_SPAN = 3
# A threshold is taken to be at most three deviations high, however little shows.
_LEAST_TAIL_SHARE = 1e-3
# Near one half, the threshold would be zero deviations and the noise infinite.
_MOST_TAIL_SHARE = 0.25
# Only this high does the signal's own noise show beside the baseline's.
_TALL_SNR = 30
# Where the signal changes faster than this, its shape would pass for noise.
_GENTLE_RATIO = 0.6
# The median of fewer samples would find shot noise by chance.
_LEAST_SHOT_SAMPLES = 50
# White noise gives 420. Under smooth noise, the last trace of a peak's shape is no noise.
_LEAST_ROUGHNESS = 40.0
# Enough to find the tall peaks; more would only cost time.
_SHOT_SAMPLES = 200_000
# Enough of the baseline for a median.
_BASELINE_SAMPLES = 20_000
# The noise may change within a modulation, and is followed in this many parts.
_WINDOWS_PER_MODULATION = 3


def estimate_noise(values: Array, signal: Array, cells: Cells, quiet: Array) -> Array:
    """The noise of each cell: the RMS of the quiet signal around it.

    Measuring the signal itself, and not steps between samples, counts correlated noise in full.
    """
    modulations, samples = signal.shape
    power = cells.mean(signal * signal)
    overall = (
        float(quantile(power[quiet > 0], _OVERALL_QUANTILE)) if quiet.any() else float(power.min())
    )
    length = max(samples / _WINDOWS_PER_MODULATION, min(samples, _LEAST_WINDOW_SAMPLES))
    across = int(
        np.clip(
            _NOISE_SAMPLES / length,
            _LEAST_NOISE_MODULATIONS,
            max(modulations // _REACHES_PER_RUN, _LEAST_NOISE_MODULATIONS),
        )
    )
    count = quiet.sum(axis=1, keepdims=True)
    by_modulation = (power * quiet).sum(axis=1, keepdims=True) / np.maximum(count, 1)
    along_run = weighted_mean(by_modulation, count, (across, 0), overall, 1.0)
    local = weighted_mean(power, quiet, (across, cells.reach(length)), along_run, _RUN_NOISE_CELLS)
    floor = max(_censored_noise(values, cells.repeat(quiet > 0)), _RESOLUTION)
    return np.asarray(np.maximum(np.sqrt(local), floor))


def _censored_noise(values: Array, quiet: Array) -> float:
    """The noise that a threshold, or rounding to whole counts, hid; 0 if the run has no flat areas.

    What shows through is the tail of a normal distribution. How often it shows and how high it
    reaches give the deviation.
    """
    repeats = (values[:, 1:] == values[:, :-1]) & quiet[:, 1:]
    censored = np.flatnonzero(repeats.sum(axis=1) > _CENSORED_REPEAT_SHARE * quiet.sum(axis=1))
    if len(censored) < _CENSORED_RUN_SHARE * len(values):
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
    share = np.count_nonzero((excess >= edge) & (excess < _TAIL_SPAN * edge)) / excess.size
    return edge / -NormalDist().inv_cdf(float(np.clip(share, _LEAST_TAIL_SHARE, _MOST_TAIL_SHARE)))


def shot_noise(signal: Array, smoothed: Array, noise: Array) -> float:
    """The variance that each unit of signal adds, as in detectors that count ions.

    Sixth differences cancel the shape of a peak wherever it bends gently, and leave its noise.
    All arrays are flat.
    """
    every = 1 + signal.size // _SHOT_SAMPLES
    at = np.arange(3, signal.size - 3, every)
    height = smoothed[at]
    tall = at[height > _TALL_SNR * noise[at]]
    window = signal[tall + np.arange(-3, 4)[:, None]]
    tall = tall[window.min(axis=0) > _GENTLE_RATIO * window.max(axis=0)]
    low = at[np.abs(height) < noise[at]][:_BASELINE_SAMPLES]
    if min(len(tall), len(low)) < _LEAST_SHOT_SAMPLES:
        return 0.0

    def roughness(where: Array) -> Array:
        weights = np.array([1, -6, 15, -20, 15, -6, 1], dtype=np.float32)
        return np.asarray((signal[where[:, None] + np.arange(-3, 4)] @ weights) ** 2)

    usual = float(quantile(roughness(low) / noise[low] ** 2, 0.5))
    variance = roughness(tall) / max(usual, _LEAST_ROUGHNESS)
    return max(float(quantile((variance - noise[tall] ** 2) / smoothed[tall], 0.5)), 0.0)
