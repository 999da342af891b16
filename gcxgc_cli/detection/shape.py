"""The typical width and drift of a run's peaks, measured before anything else is known."""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.detection.filters import box_extreme, quantile
from gcxgc_cli.model import Array

FWHM_IN_DEVIATIONS = 2.3548
# More peaks would cost time and not change the medians.
_MOST_PEAKS = 400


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
        return PeakShape(1.0, float(np.clip(samples / 150, 1.0, 8.0)), 0.0)
    reach = min(max(samples // 4, 4), 250)
    profile = flat.take(apexes[:, None] + np.arange(-reach, reach + 1), mode="clip")
    profile = (profile - bases[:, None]) / heights[:, None]
    widths = _half_width(profile[:, reach:]) + _half_width(profile[:, reach::-1])
    deviation2 = max(float(quantile(widths, 0.45)) / FWHM_IN_DEVIATIONS, 0.7)

    near = np.arange(-round(4 * deviation2) - 1, round(4 * deviation2) + 2)
    sides = [flat.take(apexes[:, None] + s + near, mode="clip") for s in (-samples, samples)]
    before, after = (near[side.argmax(axis=1)] for side in sides)
    height_ratios = [np.clip((side.max(axis=1) - bases) / heights, 1e-3, 0.999) for side in sides]
    # The logarithms of three slices of a Gaussian lie on a parabola, whatever the phase.
    deviation1 = float(quantile(np.sqrt(-1 / np.log(height_ratios[0] * height_ratios[1])), 0.5))
    straight = np.abs(before + after) <= deviation2 + 1
    drifts = np.sort((after - before)[straight] / 2)
    middle = drifts[len(drifts) // 4 : len(drifts) - len(drifts) // 4]
    drift = float(middle.mean()) if len(middle) else 0.0
    return PeakShape(float(np.clip(deviation1, 0.4, 10.0)), deviation2, drift)


def _clear_peaks(values: Array) -> tuple[Array, Array, Array]:
    """Flat index, height and base of peaks that top their surroundings and are not ridges."""
    modulations, samples = values.shape
    size = max(samples // 24, 1)
    edges = np.arange(0, samples, size)
    tops = np.maximum.reduceat(values, edges, axis=1)
    bottoms = np.minimum.reduceat(values, edges, axis=1)
    x, block = np.nonzero(tops == box_extreme(tops, (2, 1), np.maximum))
    flat = values.ravel()
    window = (x * samples + edges[block])[:, None] + np.arange(size)
    apexes = window[np.arange(len(x)), flat.take(window, mode="clip").argmax(axis=1)]

    lag = max(samples // 10, 1)
    steps = np.abs(flat[lag::7] - flat[: flat.size - lag : 7])
    steps = steps[steps > 0]
    if len(steps) == 0:
        return apexes[:0], steps, steps
    noise = float(quantile(steps, 0.25)) / 0.45
    bases = box_extreme(bottoms, (0, 3), np.minimum)[x, block] + 2 * noise
    heights = flat[apexes] - bases
    beside = box_extreme(tops, (0, 1), np.maximum)
    away = np.minimum(
        beside[np.maximum(x - 10, 0), block], beside[np.minimum(x + 10, modulations - 1), block]
    )
    compact = away - bases < 0.6 * heights
    for wanted in (compact & (heights > 20 * noise), compact & (heights > 7 * noise)):
        if wanted.any():
            break
    else:
        wanted = heights > 7 * noise
    chosen = np.flatnonzero(wanted)
    chosen = chosen[np.argsort(-heights[chosen], kind="stable")][: max(len(chosen) * 2 // 3, 5)]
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
