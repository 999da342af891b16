"""The level that the signal would have without peaks.

A lower envelope tells quiet areas from peaks without being lifted by them. The level is then an
average of the quiet areas alone, so that these are left with zero mean. The average is wide, and
follows finer detail only where the run shows more of it than noise explains.
"""

import numpy as np

from gcxgc_cli.config.method import BackgroundSettings
from gcxgc_cli.detection.cell_noise import cell_noise, mixed_difference
from gcxgc_cli.detection.cells import NOISE_FLOOR, Cells
from gcxgc_cli.detection.envelope import lower_envelope
from gcxgc_cli.detection.filters import (
    box_extreme,
    box_mean,
    box_sum,
    opening,
    quantile_along_run,
)
from gcxgc_cli.detection.level_fit import fit_level
from gcxgc_cli.detection.shape import PeakShape
from gcxgc_cli.model import Array
from gcxgc_cli.model.arrays import ranges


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
    difference_noise = (
        quantile_along_run(np.abs(mixed_difference(image, 2)), 0.2) / 0.2 + NOISE_FLOOR
    )
    envelope = lower_envelope(image, reach, difference_noise)
    above = image - envelope
    typical_excess = quantile_along_run(above, 0.3)
    quantile_noise = np.maximum(
        (typical_excess - quantile_along_run(above, 0.08)) / 0.8, NOISE_FLOOR
    )
    # Crowding inflates the one measure of a cell's noise, and slopes shrink the other.
    noise = np.clip(quantile_noise, difference_noise / 2, difference_noise)
    # Noise grows with the signal, so a hump is allowed more of it.
    hump_allowance = 0.01 * (envelope - envelope.min(axis=1, keepdims=True))
    margin = (max(1, round(0.8 * shape.deviation1)), 1)
    unknown = cells.holding(missing)

    baseline_estimate = envelope + np.clip(
        typical_excess + 0.3 * quantile_noise, 2 * noise, 2.5 * noise
    )
    quiet = _quiet_cells(image - baseline_estimate > 3 * noise + hump_allowance, margin, unknown)
    # Valleys between crowded peaks stand above the background by a share of the peaks around.
    window = (max(reach[0] // 2, 2), max(reach[1] // 2, 2))
    valley_lift = 0.5 * np.maximum(opening(box_mean(above, window), reach) - 6 * noise, 0)
    for _ in range(2):
        noise, inflation = cell_noise(image, quiet, reach, noise)
        level = fit_level(
            image,
            quiet,
            _baseline_under_bands(baseline_estimate, quiet, valley_lift, reach),
            noise * inflation,
            reach,
        )
        excess = (image - level - hump_allowance) / noise
        patch_excess = box_sum(np.minimum(excess, 3), (1, 1)) / 3
        quiet = _quiet_cells((excess > 4) | (patch_excess > 4.2 * inflation), margin, unknown)
    level = fit_level(
        image,
        quiet,
        _baseline_under_bands(baseline_estimate, quiet, valley_lift, reach),
        noise * inflation,
        reach,
    )
    return np.minimum(level, image + 4 * noise), quiet


def _baseline_under_bands(
    baseline_estimate: Array, quiet: Array, valley_lift: Array, reach: tuple[int, int]
) -> Array:
    """Under a crowded band the envelope rests on the valleys; go straight across beneath it."""
    at = np.flatnonzero(quiet)
    gaps = np.flatnonzero(np.diff(at) > 2 * reach[1] + 1)
    if len(gaps) == 0:
        return baseline_estimate
    under = ranges(at[gaps] + 1, at[gaps + 1] - at[gaps] - 1)
    flat = baseline_estimate.flatten()
    flat[under] -= np.clip(
        flat[under] - np.interp(under, at, flat[at]), 0, valley_lift.ravel()[under]
    )
    return flat.reshape(baseline_estimate.shape)


def _quiet_cells(busy: Array, margin: tuple[int, int], missing: tuple[Array, Array]) -> Array:
    quiet = ~box_extreme(busy, margin, np.logical_or)
    if quiet.mean() < 0.03:
        quiet = ~busy
    quiet[missing] = False
    return np.asarray(quiet, dtype=np.float32)
