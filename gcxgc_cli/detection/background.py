"""The level that the signal would have without peaks.

A lower envelope tells quiet areas from peaks without being lifted by them. The level is then an
average of the quiet areas alone, so that these are left with zero mean. The average is wide, and
follows finer detail only where the run shows more of it than noise explains.
"""

import numpy as np

from gcxgc_cli.config.method import BackgroundSettings
from gcxgc_cli.detection.along_run import local_quantile
from gcxgc_cli.detection.cell_noise import cell_noise, mixed_difference
from gcxgc_cli.detection.cells import Cells
from gcxgc_cli.detection.conditioning import Conditioned
from gcxgc_cli.detection.envelope import lower_envelope
from gcxgc_cli.detection.filters import (
    box_extreme,
    box_mean,
    box_sum,
    opening,
)
from gcxgc_cli.detection.level_fit import fit_level
from gcxgc_cli.detection.shape import PeakShape
from gcxgc_cli.model import Array
from gcxgc_cli.model.arrays import shifted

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
# The envelope falls short of a hump's top by up to this share, which is allowed where no peak is.
_HUMP_TOP_SHARE = 0.15
# A peak bends the signal from one modulation to the next by more than this.
_SMOOTH_SIGNIFICANCE = 2
# The faint outer slices of a compound must not count as quiet.
_MARGIN_DEVIATIONS = 0.8
# The envelope hugs the bottom of the noise, about this many deviations down.
_ENVELOPE_DEPTH = 1.5
# Cells this far above the envelope hold peaks, which would lift the fit.
_FIRST_BUSY_SIGNIFICANCE = 4.5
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
# The modulations either way over which the quiet share is taken.
_CROWDED_REACH = 10
# In a stretch so crowded that less is quiet, the margins are given up.
_LEAST_QUIET_SHARE = 0.03


def estimate_level(
    values: Array,
    conditioned: Conditioned,
    cells: Cells,
    shape: PeakShape,
    settings: BackgroundSettings,
) -> tuple[Array, Array]:
    """The level of each cell, and a weight that is 1 for the quiet cells and 0 for the others."""
    image, (deviation1, deviation2) = cells.mean(values), shape.grid(values.shape[1])
    least_noise = conditioned.least_noise * np.float32(np.sqrt(cells.count / values.shape[1]))
    reach = (
        max(
            _LEAST_REACH_MODULATIONS,
            round(settings.window_widths * deviation1 / _WINDOW_PER_REACH1),
        ),
        cells.reach(settings.window_widths * deviation2),
    )
    if settings.humps == "keep":
        reach = (reach[0], cells.count // 2 + 1)
    unknown = cells.holding(conditioned.absent)
    difference_noise = np.maximum(
        local_quantile(np.abs(mixed_difference(image, 2)), _DIFFERENCE_QUANTILE, unknown)
        / _DIFFERENCE_QUANTILE_DEVIATIONS,
        least_noise,
    )
    envelope = lower_envelope(image, reach, difference_noise)
    above = image - envelope
    typical, low = (local_quantile(above, q, unknown) for q in (_TYPICAL_QUANTILE, _LOW_QUANTILE))
    # Crowding inflates the one measure of a cell's noise, and slopes shrink the other.
    noise = np.clip(
        (typical - low) / _QUANTILE_GAP_DEVIATIONS, difference_noise / 2, difference_noise
    )
    noise = np.maximum(noise, least_noise)
    allowance = _hump_allowance(image, envelope, noise)
    margin = (max(1, round(_MARGIN_DEVIATIONS * deviation1)), 1)
    crowd = opening(box_mean(above, (max(reach[0] // 2, 2), max(reach[1] // 2, 2))), reach)

    def fitted(quiet: Array, noise: Array, inflation: Array) -> Array:
        valley_lift = _VALLEY_LIFT_SHARE * np.maximum(crowd - _CROWDED_SIGNIFICANCE * noise, 0)
        estimate = _beneath_crowds(envelope, quiet, valley_lift) + _ENVELOPE_DEPTH * noise
        return fit_level(image, quiet, estimate, noise * inflation, reach)

    quiet = _quiet_cells(above > _FIRST_BUSY_SIGNIFICANCE * noise + allowance, margin, unknown)
    for _ in range(_REFINEMENTS):
        noise, inflation = cell_noise(image, quiet, reach, noise)
        noise = np.maximum(noise, least_noise)
        excess = (image - fitted(quiet, noise, inflation) - allowance) / noise
        patch_excess = box_sum(np.minimum(excess, _PATCH_CLIP_SIGNIFICANCE), (1, 1)) / 3
        busy = (excess > _BUSY_SIGNIFICANCE) | (patch_excess > _BUSY_PATCH_SIGNIFICANCE * inflation)
        quiet = _quiet_cells(busy, margin, unknown)
    level = fitted(quiet, noise, inflation)
    return np.minimum(level, image + _LEVEL_CEILING_SIGNIFICANCE * noise), quiet


def _hump_allowance(image: Array, envelope: Array, noise: Array) -> Array:
    """How far above the first estimates a cell on a hump may stand, and still be quiet."""
    bend = np.abs(image - (shifted(image, 1, 0) + shifted(image, -1, 0)) / 2)
    smooth = box_mean(bend, (1, 1)) < _SMOOTH_SIGNIFICANCE * noise
    share = np.where(smooth, np.float32(_HUMP_TOP_SHARE), np.float32(_HUMP_NOISE_SHARE))
    return np.asarray(share * (envelope - envelope.min(axis=1, keepdims=True)))


def _beneath_crowds(envelope: Array, quiet: Array, valley_lift: Array) -> Array:
    """Among crowded peaks the envelope rests on the valleys; go straight across beneath them."""
    at = np.flatnonzero(quiet)
    if len(at) == 0:
        return envelope
    straight = np.interp(np.arange(envelope.size), at, envelope.ravel()[at]).astype(np.float32)
    return np.asarray(
        envelope - np.clip(envelope - straight.reshape(envelope.shape), 0, valley_lift)
    )


def _quiet_cells(busy: Array, margin: tuple[int, int], unknown: Array) -> Array:
    quiet = ~box_extreme(busy, margin, np.logical_or)
    crowded = box_mean(quiet.mean(axis=1, keepdims=True), (_CROWDED_REACH, 0)) < _LEAST_QUIET_SHARE
    return np.asarray(np.where(crowded, ~busy, quiet) & ~unknown, dtype=np.float32)
