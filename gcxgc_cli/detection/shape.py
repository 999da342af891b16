"""The typical width and drift of a run's peaks, measured before anything else is known."""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.detection.along_run import in_steps, local_quantile, quantile_ahead
from gcxgc_cli.detection.conditioning import Conditioned
from gcxgc_cli.detection.filters import box_extreme
from gcxgc_cli.model import Array
from gcxgc_cli.model.arrays import shifted

FWHM_IN_DEVIATIONS = 2.3548
# The lower quartile of the distance between two samples of normal noise, in deviations.
_QUARTILE_STEP_DEVIATIONS = 0.45
# Without peaks to measure, they are taken to be as narrow as is usual.
_USUAL_DEVIATIONS_PER_MODULATION = 150
# Nor wider than this, in samples, so that faint narrow peaks are not smoothed away.
_WIDEST_USUAL_DEVIATION2 = 8.0
# Bounds the memory for long modulations; seven deviations of the broadest peaks.
_MOST_PROFILE_SAMPLES = 250
# In samples. A narrower peak cannot be measured, and would leave the windows empty.
_LEAST_DEVIATION2 = 0.7
# How far a compound's next slice is looked for, which bounds the drift.
_SEARCH_DEVIATIONS = 4
# In modulations. Single slices and ridges would give windows of no use.
_DEVIATION1_RANGE = 0.4, 10.0
# A peak need top only its own part of the modulation.
_BLOCKS_PER_MODULATION = 24
# Samples this part of a modulation apart have independent noise.
_LAGS_PER_MODULATION = 10
# The lowest sample nearby is this far down in the noise.
_BASE_OFFSET_DEVIATIONS = 2
# This far away a compound has ended, and a ridge has not.
_RIDGE_CHECK_MODULATIONS = 10
# What keeps this share of its height that far away is a ridge, with a shape of its own.
_COMPACT_SHARE = 0.6
# A lower maximum may be noise, or have been narrowed by it.
_CLEAR_SNR = 10
# A peak's base is looked for this far off, beyond its own flanks.
_BASE_REACH_BLOCKS = 3
# So many peaks make a median steady to less than one step.
_PEAKS = 32
# The mean of these quantiles is as robust as a median, and does not jump with one peak more.
_MIDDLE = (0.3, 0.4, 0.5, 0.6, 0.7)
# Widths are rounded to powers of this. Nothing needs them more finely.
_STEP = 1.05
# Real runs of 100 to 600 samples a modulation have about this many deviations in one.
_GRID_DEVIATIONS_PER_MODULATION = 100
# In samples. Faster sampling goes with narrower peaks.
_GRID_RANGE = 1.35, 4.5
# Peaks may be this much broader than the grid's before they lift the background.
_GRID_TOLERANCE = 1.75
# Enough for a rough noise; more would only cost time.
_STEPS_A_MODULATION = 100


@dataclass(frozen=True, eq=False)
class PeakShape:
    """In pixels, for each modulation."""

    deviation1: Array
    deviation2: Array
    drift: Array
    """The change of second-column position from one modulation to the next."""

    def grid(self, samples: int) -> tuple[float, float]:
        """Both deviations, for windows that must serve the whole run.

        They are usual ones, doubled until they fit the last peaks, which are the broadest. So they
        hang on what was measured only in a run whose peaks are unusually broad.
        """
        usual = np.array([1.0, np.clip(samples / _GRID_DEVIATIONS_PER_MODULATION, *_GRID_RANGE)])
        misfit = np.array([self.deviation1[-1], self.deviation2[-1]]) / (_GRID_TOLERANCE * usual)
        one, two = usual * 2 ** np.ceil(np.log2(np.maximum(misfit, 1)))
        return float(one), float(two)


def measure_shape(run: Conditioned) -> PeakShape:
    """Medians over the next clear, isolated peaks; a usual shape if the run has none."""
    (modulations, samples), flat = run.values.shape, run.values.ravel()
    apexes, heights, bases = _clear_peaks(run)
    if len(apexes) == 0:
        usual = np.clip(samples / _USUAL_DEVIATIONS_PER_MODULATION, 1.0, _WIDEST_USUAL_DEVIATION2)
        return PeakShape(np.ones(modulations), np.full(modulations, usual), np.zeros(modulations))
    x = apexes // samples

    def typical(measured: Array, chosen: Array | slice = np.s_[:]) -> Array:
        middle = [
            quantile_ahead(x[chosen], measured[chosen], modulations, _PEAKS, q) for q in _MIDDLE
        ]
        return np.asarray(np.mean(middle, axis=0))

    reach = min(max(samples // 4, 4), _MOST_PROFILE_SAMPLES)
    profile = flat.take(apexes[:, None] + np.arange(-reach, reach + 1), mode="clip")
    profile = (profile - bases[:, None]) / heights[:, None]
    widths = _half_width(profile[:, reach:]) + _half_width(profile[:, reach::-1])
    deviation2 = np.maximum(typical(widths) / FWHM_IN_DEVIATIONS, _LEAST_DEVIATION2)
    deviation2 = in_steps(deviation2, _STEP)

    search = np.rint(_SEARCH_DEVIATIONS * deviation2[x]).astype(np.int64)[:, None] + 1
    near = np.arange(-search.max(), search.max() + 1)
    sides = [
        np.where(
            np.abs(near) <= search, flat.take(apexes[:, None] + s + near, mode="clip"), -np.inf
        )
        for s in (-samples, samples)
    ]
    before, after = (near[side.argmax(axis=1)] for side in sides)
    height_ratios = [np.clip((side.max(axis=1) - bases) / heights, 1e-3, 0.999) for side in sides]
    # The logarithms of three slices of a Gaussian lie on a parabola, whatever the phase.
    deviation1 = typical(np.sqrt(-1 / np.log(height_ratios[0] * height_ratios[1])))
    # Neighbours that do not lie on one line with the apex belong to other compounds.
    straight = np.abs(before + after) <= deviation2[x] + 1
    drift = typical((after - before) / 2, straight) if straight.any() else np.zeros(modulations)
    return PeakShape(in_steps(np.clip(deviation1, *_DEVIATION1_RANGE), _STEP), deviation2, drift)


def _clear_peaks(run: Conditioned) -> tuple[Array, Array, Array]:
    """Flat index, height and base of peaks that top their surroundings and are not ridges."""
    values, (modulations, samples) = run.values, run.values.shape
    size = max(samples // _BLOCKS_PER_MODULATION, 1)
    edges = np.arange(0, samples, size)
    tops = np.maximum.reduceat(values, edges, axis=1)
    bottoms = np.minimum.reduceat(values, edges, axis=1)
    x, block = np.nonzero(tops == box_extreme(tops, (2, 1), np.maximum))
    flat = values.ravel()
    window = (x * samples + edges[block])[:, None] + np.arange(size)
    apexes = window[np.arange(len(x)), flat.take(window, mode="clip").argmax(axis=1)]

    lag = max(samples // _LAGS_PER_MODULATION, 1)
    some = np.s_[:, :: 1 + samples // _STEPS_A_MODULATION]
    step = local_quantile(np.abs(values - shifted(values, 0, lag))[some], 0.25, run.absent[some])
    noise = np.maximum(step / _QUARTILE_STEP_DEVIATIONS, run.least_noise)[x, 0]
    bases = (
        box_extreme(bottoms, (0, _BASE_REACH_BLOCKS), np.minimum)[x, block]
        + _BASE_OFFSET_DEVIATIONS * noise
    )
    heights = flat[apexes] - bases
    beside = box_extreme(tops, (0, 1), np.maximum)
    away = np.minimum(
        beside[np.maximum(x - _RIDGE_CHECK_MODULATIONS, 0), block],
        beside[np.minimum(x + _RIDGE_CHECK_MODULATIONS, modulations - 1), block],
    )
    compact = away - bases < _COMPACT_SHARE * heights
    wanted = heights > _CLEAR_SNR * noise
    if (wanted & compact).any():
        wanted &= compact
    return apexes[wanted], heights[wanted], bases[wanted]


def _half_width(profiles: Array) -> Array:
    """How far each profile runs from 1 before it falls through one half."""
    below = profiles < 0.5
    below[:, -1] = True
    first = np.maximum(below.argmax(axis=1), 1)
    rows = np.arange(len(profiles))
    high, low = profiles[rows, first - 1], profiles[rows, first]
    return np.asarray(first - 1 + np.clip((high - 0.5) / np.maximum(high - low, 1e-6), 0, 1))
