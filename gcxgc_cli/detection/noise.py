"""The standard deviation of one sample's noise, and how it grows with the signal."""

import numpy as np

from gcxgc_cli.detection.along_run import quantile_ahead
from gcxgc_cli.detection.cells import Cells
from gcxgc_cli.detection.filters import weighted_mean
from gcxgc_cli.model import Array
from gcxgc_cli.model.arrays import group_starts

# The next so many quiet cells stand in where a long stretch has none.
_STAND_IN_MODULATIONS = 15
# The noise may change within a modulation, and is followed in this many parts.
_WINDOWS_PER_MODULATION = 3
# In short modulations, a third of one holds too few samples for a steady RMS.
_LEAST_WINDOW_SAMPLES = 60
# The samples on either side that make the RMS steady to a few percent.
_NOISE_SAMPLES = 1000
# The window reaches past a compound to the quiet modulations beside it.
_LEAST_NOISE_MODULATIONS = 5
# Where few cells are quiet, the whole modulation's noise holds; it weighs as this many.
_RUN_NOISE_CELLS = 30.0
# Only this high does the signal's own noise show beside the baseline's.
_TALL_SNR = 30
# Where the signal changes faster than this, its shape would pass for noise.
_GENTLE_RATIO = 0.6
# The median of fewer samples would find shot noise by chance.
_LEAST_SHOT_SAMPLES = 50
# White noise gives 420. Under smooth noise, the last trace of a peak's shape is no noise.
_LEAST_ROUGHNESS = 40.0
# The samples of a modulation that are looked at; more would only cost time.
_SHOT_SAMPLES = 200
# No more count from one modulation, so that a solvent cannot outvote the compounds.
_SHOT_SAMPLES_A_MODULATION = 8
# So many samples make a median of squares steady to a tenth.
_SHOT_WINDOW = 400


def estimate_noise(signal: Array, cells: Cells, quiet: Array, least: Array) -> Array:
    """The noise of each cell: the RMS of the quiet signal around it, and no less than `least`.

    Measuring the signal itself, and not steps between samples, counts correlated noise in full.
    """
    modulations, samples = signal.shape
    power = cells.mean(signal * signal)
    length = max(samples / _WINDOWS_PER_MODULATION, min(samples, _LEAST_WINDOW_SAMPLES))
    across = max(int(_NOISE_SAMPLES / max(length, _LEAST_WINDOW_SAMPLES)), _LEAST_NOISE_MODULATIONS)
    count = quiet.sum(axis=1, keepdims=True)
    by_modulation = (power * quiet).sum(axis=1, keepdims=True) / np.maximum(count, 1)
    x = np.flatnonzero(count)
    stand_in: Array | float = float(power.min())
    if len(x):
        stand_in = quantile_ahead(x, by_modulation[x, 0], modulations, _STAND_IN_MODULATIONS, 0.5)[
            :, None
        ]
    along_run = weighted_mean(by_modulation, count, (across, 0), stand_in, 1.0)
    local = weighted_mean(power, quiet, (across, cells.reach(length)), along_run, _RUN_NOISE_CELLS)
    return np.asarray(np.maximum(np.sqrt(local), least))


def shot_noise(signal: Array, smoothed: Array, noise: Array) -> Array:
    """For each modulation, the variance that a unit of signal adds, as where ions are counted.

    Sixth differences cancel the shape of a peak wherever it bends gently, and leave its noise.
    """
    modulations, samples = signal.shape
    at = np.arange(modulations)[:, None] * samples + np.arange(
        3, samples - 3, 1 + samples // _SHOT_SAMPLES
    )
    signal, smoothed, noise, at = signal.ravel(), smoothed.ravel(), noise.ravel(), at.ravel()
    snr = smoothed[at] / noise[at]
    tall = at[snr > _TALL_SNR]
    window = signal[tall + np.arange(-3, 4)[:, None]]
    tall = _thinned(tall[window.min(axis=0) > _GENTLE_RATIO * window.max(axis=0)], samples)
    low = _thinned(at[(np.abs(snr) < 1) & (signal[at] != 0)], samples)
    if min(len(tall), len(low)) < _LEAST_SHOT_SAMPLES:
        return np.zeros(modulations, np.float32)

    def roughness(where: Array) -> Array:
        weights = np.array([1, -6, 15, -20, 15, -6, 1], dtype=np.float32)
        return np.asarray((signal[where[:, None] + np.arange(-3, 4)] @ weights) ** 2)

    def median(where: Array, values: Array) -> Array:
        return quantile_ahead(where // samples, values, modulations, _SHOT_WINDOW, 0.5)

    usual = np.maximum(median(low, roughness(low) / noise[low] ** 2), _LEAST_ROUGHNESS)
    added = roughness(tall) / usual[tall // samples] - noise[tall] ** 2
    return np.asarray(np.maximum(median(tall, added / smoothed[tall]), 0))


def _thinned(at: Array, samples: int) -> Array:
    """Of these flat indices, a few from each modulation, evenly spaced among its own."""
    firsts = group_starts(at // samples)
    counts = np.diff(firsts, append=len(at))
    rank = np.arange(len(at)) - np.repeat(firsts, counts)
    return np.asarray(at[rank % np.repeat(-(-counts // _SHOT_SAMPLES_A_MODULATION), counts) == 0])
