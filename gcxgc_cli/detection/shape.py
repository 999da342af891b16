"""The typical width and drift of a run's peaks, measured before anything else is known."""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.detection.filters import box_extreme, quantile
from gcxgc_cli.model import Array

FWHM_IN_DEVIATIONS = 2.3548
# The lower quartile of the distance between two samples of normal noise, in deviations.
_QUARTILE_STEP_DEVIATIONS = 0.45
# More peaks would cost time and not change the medians.
_MOST_PEAKS = 400
# Without peaks to measure, they are taken to be as narrow as is usual.
_USUAL_DEVIATIONS_PER_MODULATION = 150
# Nor wider than this, in samples, so that faint narrow peaks are not smoothed away.
_WIDEST_USUAL_DEVIATION2 = 8.0
# Bounds the memory for long modulations; seven deviations of the broadest peaks.
_MOST_PROFILE_SAMPLES = 250
# Just under the median, since overlap only widens peaks.
_WIDTH_QUANTILE = 0.45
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
# Peaks this tall are preferred, as noise narrows fainter ones.
_CLEAR_SNR = 20
# Below this, a maximum may be noise.
_USABLE_SNR = 7
# Only the tallest peaks are measured, as noise narrows the others.
_TALLEST_SHARE = 2 / 3
# But at least this many, or one odd peak could set the median.
_LEAST_PEAKS = 5
# A peak's base is looked for this far off, beyond its own flanks.
_BASE_REACH_BLOCKS = 3


@dataclass(frozen=True)
class PeakShape:
    """In pixels."""

    deviation1: float
    deviation2: float
    drift: float
    """The change of second-column position from one modulation to the next."""


def measure_shape(values: Array) -> PeakShape:
    """Medians over clear, isolated peaks; a usual shape if the run has none."""
    samples = values.shape[1]
    flat = values.ravel()
    apexes, heights, bases = _clear_peaks(values)
    if len(apexes) == 0:
        return PeakShape(
            1.0,
            float(
                np.clip(samples / _USUAL_DEVIATIONS_PER_MODULATION, 1.0, _WIDEST_USUAL_DEVIATION2)
            ),
            0.0,
        )
    reach = min(max(samples // 4, 4), _MOST_PROFILE_SAMPLES)
    profile = flat.take(apexes[:, None] + np.arange(-reach, reach + 1), mode="clip")
    profile = (profile - bases[:, None]) / heights[:, None]
    widths = _half_width(profile[:, reach:]) + _half_width(profile[:, reach::-1])
    deviation2 = max(
        float(quantile(widths, _WIDTH_QUANTILE)) / FWHM_IN_DEVIATIONS, _LEAST_DEVIATION2
    )

    near = np.arange(
        -round(_SEARCH_DEVIATIONS * deviation2) - 1, round(_SEARCH_DEVIATIONS * deviation2) + 2
    )
    sides = [flat.take(apexes[:, None] + s + near, mode="clip") for s in (-samples, samples)]
    before, after = (near[side.argmax(axis=1)] for side in sides)
    height_ratios = [np.clip((side.max(axis=1) - bases) / heights, 1e-3, 0.999) for side in sides]
    # The logarithms of three slices of a Gaussian lie on a parabola, whatever the phase.
    deviation1 = float(quantile(np.sqrt(-1 / np.log(height_ratios[0] * height_ratios[1])), 0.5))
    # Neighbours that do not lie on one line with the apex belong to other compounds.
    straight = np.abs(before + after) <= deviation2 + 1
    drifts = np.sort((after - before)[straight] / 2)
    middle = drifts[len(drifts) // 4 : len(drifts) - len(drifts) // 4]
    drift = float(middle.mean()) if len(middle) else 0.0
    return PeakShape(float(np.clip(deviation1, *_DEVIATION1_RANGE)), deviation2, drift)


def _clear_peaks(values: Array) -> tuple[Array, Array, Array]:
    """Flat index, height and base of peaks that top their surroundings and are not ridges."""
    modulations, samples = values.shape
    size = max(samples // _BLOCKS_PER_MODULATION, 1)
    edges = np.arange(0, samples, size)
    tops = np.maximum.reduceat(values, edges, axis=1)
    bottoms = np.minimum.reduceat(values, edges, axis=1)
    x, block = np.nonzero(tops == box_extreme(tops, (2, 1), np.maximum))
    flat = values.ravel()
    window = (x * samples + edges[block])[:, None] + np.arange(size)
    apexes = window[np.arange(len(x)), flat.take(window, mode="clip").argmax(axis=1)]

    lag = max(samples // _LAGS_PER_MODULATION, 1)
    steps = np.abs(flat[lag::7] - flat[: flat.size - lag : 7])
    steps = steps[steps > 0]
    if len(steps) == 0:
        return apexes[:0], steps, steps
    noise = float(quantile(steps, 0.25)) / _QUARTILE_STEP_DEVIATIONS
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
    for wanted in (
        compact & (heights > _CLEAR_SNR * noise),
        compact & (heights > _USABLE_SNR * noise),
    ):
        if wanted.any():
            break
    else:
        wanted = heights > _USABLE_SNR * noise
    chosen = np.flatnonzero(wanted)
    chosen = chosen[np.argsort(-heights[chosen], kind="stable")][
        : max(int(len(chosen) * _TALLEST_SHARE), _LEAST_PEAKS)
    ]
    chosen = chosen[:: 1 + len(chosen) // _MOST_PEAKS]
    return apexes[chosen], heights[chosen], bases[chosen]


def _half_width(profiles: Array) -> Array:
    """How far each profile runs from 1 before it falls through one half."""
    below = profiles < 0.5
    below[:, -1] = True
    first = np.maximum(below.argmax(axis=1), 1)
    rows = np.arange(len(profiles))
    high, low = profiles[rows, first - 1], profiles[rows, first]
    return np.asarray(first - 1 + np.clip((high - 0.5) / np.maximum(high - low, 1e-6), 0, 1))
