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

# The window clears a compound even where the typical one is a single slice.
_LEAST_REACH_MODULATIONS = 3
# The window in deviations over its reach in modulations; a shorter reach climbs peaks.
_WINDOW_PER_REACH1 = 5
# A low quantile of the differences is one that peaks do not reach.
_DIFFERENCE_QUANTILE = 0.2
# That quantile, in deviations of the noise.
_DIFFERENCE_QUANTILE_DEVIATIONS = 0.2
# Cells up to this quantile above the envelope are noise, even in a crowded run.
_TYPICAL_QUANTILE = 0.3
# A second quantile of noise alone, whose distance from the first gives the deviation.
_LOW_QUANTILE = 0.08
# The distance between the two, in deviations of the noise.
_QUANTILE_GAP_DEVIATIONS = 0.8
# Noise grows with the signal, so a hump is allowed this share of its height.
_HUMP_NOISE_SHARE = 0.01
# The faint outer slices of a compound must not count as quiet.
_MARGIN_DEVIATIONS = 0.8
# The envelope hugs the bottom of the noise, about this many deviations down.
_ENVELOPE_DEPTH = 2
# Cells this far above the first estimate hold peaks, which would lift the fit.
_FIRST_BUSY_SIGNIFICANCE = 3
# Valleys between crowded peaks stand above the background by this share of the peaks.
_VALLEY_LIFT_SHARE = 0.5
# Noise alone stands above the envelope too, and is no crowded band.
_CROWDED_SIGNIFICANCE = 6
# Each fit shows fainter peaks to leave out of the next.
_REFINEMENTS = 2
# One tall cell must not make the whole patch around it busy.
_PATCH_CLIP_SIGNIFICANCE = 3
# A cell this far above the fitted level holds a peak.
_BUSY_SIGNIFICANCE = 4
# Faint peaks and tails show only in the sum of three by three cells.
_BUSY_PATCH_SIGNIFICANCE = 4.2
# Beside a step the fit overshoots; no background is this far above the signal.
_LEVEL_CEILING_SIGNIFICANCE = 4
# In a run so crowded that less is quiet, the margins are given up.
_LEAST_QUIET_SHARE = 0.03


def estimate_level(
    values: Array, missing: Array, cells: Cells, shape: PeakShape, settings: BackgroundSettings
) -> tuple[Array, Array]:
    """The level of each cell, and a weight that is 1 for the quiet cells and 0 for the others."""
    image = cells.mean(values)
    reach = (
        max(
            _LEAST_REACH_MODULATIONS,
            round(settings.window_widths * shape.deviation1 / _WINDOW_PER_REACH1),
        ),
        cells.reach(settings.window_widths * shape.deviation2),
    )
    if settings.humps == "keep":
        reach = (reach[0], cells.count // 2 + 1)
    difference_noise = (
        quantile_along_run(np.abs(mixed_difference(image, 2)), _DIFFERENCE_QUANTILE)
        / _DIFFERENCE_QUANTILE_DEVIATIONS
        + NOISE_FLOOR
    )
    envelope = lower_envelope(image, reach, difference_noise)
    above = image - envelope
    typical_excess = quantile_along_run(above, _TYPICAL_QUANTILE)
    quantile_noise = np.maximum(
        (typical_excess - quantile_along_run(above, _LOW_QUANTILE)) / _QUANTILE_GAP_DEVIATIONS,
        NOISE_FLOOR,
    )
    # Crowding inflates the one measure of a cell's noise, and slopes shrink the other.
    noise = np.clip(quantile_noise, difference_noise / 2, difference_noise)
    hump_allowance = _HUMP_NOISE_SHARE * (envelope - envelope.min(axis=1, keepdims=True))
    margin = (max(1, round(_MARGIN_DEVIATIONS * shape.deviation1)), 1)
    unknown = cells.holding(missing)

    baseline_estimate = envelope + _ENVELOPE_DEPTH * noise
    quiet = _quiet_cells(
        image - baseline_estimate > _FIRST_BUSY_SIGNIFICANCE * noise + hump_allowance,
        margin,
        unknown,
    )
    window = (max(reach[0] // 2, 2), max(reach[1] // 2, 2))
    valley_lift = _VALLEY_LIFT_SHARE * np.maximum(
        opening(box_mean(above, window), reach) - _CROWDED_SIGNIFICANCE * noise, 0
    )
    for _ in range(_REFINEMENTS):
        noise, inflation = cell_noise(image, quiet, reach, noise)
        level = fit_level(
            image,
            quiet,
            _baseline_under_bands(baseline_estimate, quiet, valley_lift, reach),
            noise * inflation,
            reach,
        )
        excess = (image - level - hump_allowance) / noise
        patch_excess = box_sum(np.minimum(excess, _PATCH_CLIP_SIGNIFICANCE), (1, 1)) / 3
        quiet = _quiet_cells(
            (excess > _BUSY_SIGNIFICANCE) | (patch_excess > _BUSY_PATCH_SIGNIFICANCE * inflation),
            margin,
            unknown,
        )
    level = fit_level(
        image,
        quiet,
        _baseline_under_bands(baseline_estimate, quiet, valley_lift, reach),
        noise * inflation,
        reach,
    )
    return np.minimum(level, image + _LEVEL_CEILING_SIGNIFICANCE * noise), quiet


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
    if quiet.mean() < _LEAST_QUIET_SHARE:
        quiet = ~busy
    quiet[missing] = False
    return np.asarray(quiet, dtype=np.float32)
