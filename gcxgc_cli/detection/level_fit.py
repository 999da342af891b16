"""The background level through the quiet cells, with the wander that noise cannot explain."""

import numpy as np

from gcxgc_cli.detection.along_run import from_ahead
from gcxgc_cli.detection.conditioning import NOISE_FLOOR
from gcxgc_cli.detection.filters import (
    box_mean,
    box_sum,
    weighted_mean,
)
from gcxgc_cli.model import Array

# The estimate is noisy, so only its detail beyond this many deviations is kept.
_DETAIL_SIGNIFICANCE = 1.5
# Noise alone has a power of 1; what stays under this is not followed.
_WANDER_POWER = 2
# A modulation's own offset is a mean over much of it, so that a slight one shows.
_WANDER_REACHES_PER_MODULATION = 3


def fit_level(
    image: Array, quiet: Array, baseline_estimate: Array, noise: Array, reach: tuple[int, int]
) -> Array:
    """The estimate, corrected so that the quiet cells are left with zero mean."""
    wide = (2 * reach[0], 2 * reach[1])
    detail = baseline_estimate - box_mean(baseline_estimate, wide)
    by_chance = np.minimum((_DETAIL_SIGNIFICANCE * noise) ** 2 / (detail**2 + NOISE_FLOOR**2), 1)
    level = baseline_estimate - detail * by_chance
    level += weighted_mean(image - level, quiet, wide, 0.0, 1.0)
    at = np.flatnonzero(quiet)
    if len(at) == 0:
        return np.asarray(level)
    wander = np.zeros(len(at), dtype=np.float32)
    residual = (image - level) * quiet
    # From one modulation to the next; the same in every modulation; and local.
    for window in (
        (0, max(image.shape[1] // _WANDER_REACHES_PER_MODULATION, wide[1])),
        (wide[0], 0),
        (0, max(reach[1] // 2, 2)),
    ):
        found = _significant_mean(residual, quiet, noise, window, wide) * quiet
        residual -= found
        wander += found.ravel()[at]
    # Under peaks, a straight line joins the quiet cells on either side.
    level += np.interp(np.arange(image.size), at, wander).reshape(image.shape)
    return np.asarray(level)


def _significant_mean(
    residual: Array, quiet: Array, noise: Array, window: tuple[int, int], wide: tuple[int, int]
) -> Array:
    """The running mean of the residual, shrunk by the share of it that noise explains."""
    count = np.maximum(box_sum(quiet, window), 1)
    mean = box_sum(residual, window) / count
    power = (mean / noise) ** 2 * count
    around = (max(wide[0], 2 * window[0]), max(wide[1], 2 * window[1]))
    power = from_ahead(weighted_mean(power, quiet, around, 0.0, 1.0), around[0])
    return np.asarray(mean * np.maximum(1 - _WANDER_POWER / (power + NOISE_FLOOR), 0))
