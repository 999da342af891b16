"""The level that the signal would have without peaks.

A lower envelope tells quiet areas from peaks without being lifted by them. The level is then an
average of the quiet areas alone, so that these are left with zero mean. The average is wide, and
follows finer detail only where the run shows more of it than noise explains.
"""

import numpy as np

from gcxgc_cli.config.method import BackgroundSettings
from gcxgc_cli.detection.cells import Cells
from gcxgc_cli.detection.filters import (
    box_extreme,
    box_mean,
    box_sum,
    opening,
    quantile,
    quantile_along_run,
    weighted_mean,
)
from gcxgc_cli.detection.shape import PeakShape
from gcxgc_cli.model import Array
from gcxgc_cli.model.arrays import ranges, shifted

_TINY = 1e-6


def estimate_level(
    values: Array, missing: Array, cells: Cells, shape: PeakShape, settings: BackgroundSettings
) -> tuple[Array, Array]:
    """The level of each cell, and a weight that is 1 for the quiet cells and 0 for the others."""
    image = cells.mean(values)
    reach = (
        max(3, round(settings.window_widths * shape.deviation1 / 5)),
        cells.reach(settings.window_widths * shape.deviation2),
    )
    if settings.humps == "keep":
        reach = (reach[0], cells.count // 2 + 1)
    twisted = quantile_along_run(np.abs(_twist(image, 2)), 0.2) / 0.2 + _TINY
    envelope = _envelope(image, reach, twisted)
    above = image - envelope
    usual = quantile_along_run(above, 0.3)
    spread = np.maximum((usual - quantile_along_run(above, 0.08)) / 0.8, _TINY)
    # Crowding inflates the one measure of a cell's noise, and slopes shrink the other.
    noise = np.clip(spread, twisted / 2, twisted)
    # Noise grows with the signal, so a hump is allowed more of it.
    slack = 0.01 * (envelope - envelope.min(axis=1, keepdims=True))
    margin = (max(1, round(0.8 * shape.deviation1)), 1)
    unknown = cells.holding(missing)

    guess = envelope + np.clip(usual + 0.3 * spread, 2 * noise, 2.5 * noise)
    quiet = _quiet(image - guess > 3 * noise + slack, margin, unknown)
    # Valleys between crowded peaks stand above the background by a share of the peaks around.
    window = (max(reach[0] // 2, 2), max(reach[1] // 2, 2))
    overlap = 0.5 * np.maximum(opening(box_mean(above, window), reach) - 6 * noise, 0)
    for _ in range(2):
        noise, inflation = _cell_noise(image, quiet, reach, noise)
        level = _fit(image, quiet, _bridged(guess, quiet, overlap, reach), noise * inflation, reach)
        excess = (image - level - slack) / noise
        patch = box_sum(np.minimum(excess, 3), (1, 1)) / 3
        quiet = _quiet((excess > 4) | (patch > 4.2 * inflation), margin, unknown)
    level = _fit(image, quiet, _bridged(guess, quiet, overlap, reach), noise * inflation, reach)
    return np.minimum(level, image + 4 * noise), quiet


def sawtooth(values: Array) -> Array:
    """A ramp along each modulation that accounts for a step where one meets the next, if any.

    A detector's signal has no such step, but one that was corrected line by line may.
    """
    samples = values.shape[1]
    if len(values) < 10 or samples < 20:
        return np.zeros(samples, dtype=np.float32)
    around = np.hstack([values[:-1, -6:], values[1:, :6]])
    steps = quantile(np.diff(around).T, 0.5)
    others = np.delete(steps, 5)
    step = steps[5] - quantile(others, 0.5) if abs(steps[5]) > 5 * np.abs(others).max() else 0
    return np.asarray(-step * np.arange(samples) / samples, dtype=np.float32)


def _bridged(guess: Array, quiet: Array, overlap: Array, reach: tuple[int, int]) -> Array:
    """Under a crowded band the envelope rests on the valleys; go straight across beneath it."""
    at = np.flatnonzero(quiet)
    gaps = np.flatnonzero(np.diff(at) > 2 * reach[1] + 1)
    if len(gaps) == 0:
        return guess
    under = ranges(at[gaps] + 1, at[gaps + 1] - at[gaps] - 1)
    flat = guess.flatten()
    flat[under] -= np.clip(flat[under] - np.interp(under, at, flat[at]), 0, overlap.ravel()[under])
    return flat.reshape(guess.shape)


def _envelope(image: Array, reach: tuple[int, int], noise: Array) -> Array:
    """What is broad both ways, and what lasts a whole modulation.

    An opening cuts the top off a hump. Smoothed, it has much of the hump's curvature, so that
    each further opening of what is left cuts off less.
    """
    along = (0, max(image.shape[1] // 2, reach[1]))
    half = (reach[0] // 2, reach[1] // 2)
    plain, envelope = opening(image, reach), np.zeros_like(image)
    plain += box_mean(opening(image - plain, along), (0, along[1] // 2))
    for box, blur in (
        (reach, reach),
        (reach, reach),
        (along, (0, along[1] // 2)),
        (reach, reach),
        (reach, half),
    ):
        envelope += box_mean(opening(image - envelope, box), blur)
    # Beside a step this swings below the plain opening, which no background can be under.
    # On a slope that hugs the noise, so it counts only where it is clearly higher.
    lift = np.maximum(plain - envelope, 0)
    power = box_mean(np.minimum(lift / noise, 30) ** 2, (2 * reach[0], 2 * reach[1]))
    return np.asarray(envelope + lift * np.maximum(1 - (4 / (power + _TINY)) ** 2, 0))


def _quiet(busy: Array, margin: tuple[int, int], missing: tuple[Array, Array]) -> Array:
    quiet = ~box_extreme(busy, margin, np.logical_or)
    if quiet.mean() < 0.03:
        quiet = ~busy
    quiet[missing] = False
    return np.asarray(quiet, dtype=np.float32)


def _twist(image: Array, lag: int) -> Array:
    """Differences in both directions at once, scaled so that independent noise keeps its size.

    They cancel what is no noise: baseline wander along time, and ridges across modulations.
    """
    step = image - shifted(image, 0, lag)
    return np.asarray(0.5 * (step - shifted(step, 1, 0)))


def _cell_noise(
    image: Array, quiet: Array, reach: tuple[int, int], guess: Array
) -> tuple[Array, float]:
    """The noise of a cell along the run, and how much its correlation inflates that of a mean."""
    variances = []
    for lag in (1, 4):
        usable = quiet * shifted(quiet, 0, lag)
        usable *= shifted(usable, 1, 0)
        count = usable.sum(axis=1, keepdims=True)
        squares = np.minimum(_twist(image, lag) ** 2, 16 * guess**2) * usable
        variance = squares.sum(axis=1, keepdims=True) / np.maximum(count, 1)
        mean = weighted_mean(variance, count, (2 * reach[0], 0), guess**2, 2.0)
        variances.append(np.maximum(mean, _TINY**2))
    near, far = variances
    # A carpet of small peaks looks like correlation, so the run's cleaner parts decide.
    correlation = float(np.clip(1 - quantile((near / far).ravel(), 0.65), 0, 0.75))
    return np.sqrt(near / (1 - correlation)), ((1 + correlation) / (1 - correlation)) ** 0.5


def _fit(image: Array, quiet: Array, guess: Array, noise: Array, reach: tuple[int, int]) -> Array:
    wide = (2 * reach[0], 2 * reach[1])
    trend = box_mean(guess, wide)
    # The guess is noisy, so only its detail that stands well clear of the noise is kept.
    detail = guess - trend
    level = trend + detail * np.maximum(1 - (1.5 * noise) ** 2 / (detail**2 + _TINY**2), 0)
    level += weighted_mean(image - level, quiet, wide, 0.0, 1.0)
    at = np.flatnonzero(quiet)
    if len(at) == 0:
        return np.asarray(level)
    wander = np.zeros(len(at), dtype=np.float32)
    residual = (image - level) * quiet
    # From one modulation to the next; the same in every modulation; and local.
    for window in (
        (0, max(image.shape[1] // 3, wide[1])),
        (wide[0], 0),
        (0, max(reach[1] // 2, 2)),
    ):
        found = _beyond_noise(residual, quiet, noise, window, wide) * quiet
        residual -= found
        wander += found.ravel()[at]
    # Under peaks, a straight line joins the quiet cells on either side.
    level += np.interp(np.arange(image.size), at, wander).reshape(image.shape)
    return np.asarray(level)


def _beyond_noise(
    residual: Array, quiet: Array, noise: Array, window: tuple[int, int], wide: tuple[int, int]
) -> Array:
    """The running mean of the residual, shrunk by the share of it that noise explains."""
    count = np.maximum(box_sum(quiet, window), 1)
    mean = box_sum(residual, window) / count
    power = np.minimum((mean / noise) ** 2 * count, 100)
    around = (max(wide[0], 2 * window[0]), max(wide[1], 2 * window[1]))
    power = weighted_mean(power, quiet, around, 0.0, 1.0)
    return np.asarray(mean * np.maximum(1 - 2 / (power + _TINY), 0))
