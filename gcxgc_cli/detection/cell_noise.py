"""The noise of a cell's mean, measured before the background is known."""

import numpy as np

from gcxgc_cli.detection.along_run import from_ahead, quantile_ahead
from gcxgc_cli.detection.conditioning import NOISE_FLOOR
from gcxgc_cli.detection.filters import (
    weighted_mean,
)
from gcxgc_cli.model import Array
from gcxgc_cli.model.arrays import shifted

# Cells this far apart have independent noise, which shows the correlation of neighbours.
_FAR_LAG = 4
# Where no cell is quiet, the earlier estimate holds; it weighs as this many cells.
_PRIOR_CELLS = 2.0
# A carpet of small peaks looks like correlation, so the run's cleaner parts decide.
_CLEAN_QUANTILE = 0.65
# The stretch in which they are looked for.
_CLEAN_MODULATIONS = 100
# A smooth signal without noise looks fully correlated, which would divide by zero.
_MOST_CORRELATION = 0.75


def mixed_difference(image: Array, lag: int) -> Array:
    """Differences in both directions at once, scaled so that independent noise keeps its size.

    They cancel what is no noise: baseline wander along time, and ridges across modulations.
    """
    step = image - shifted(image, 0, lag)
    return np.asarray(0.5 * (step - shifted(step, 1, 0)))


def cell_noise(
    image: Array, quiet: Array, reach: tuple[int, int], prior_noise: Array
) -> tuple[Array, Array]:
    """The noise of a cell along the run, and how much its correlation inflates that of a mean."""
    variances = []
    for lag in (1, _FAR_LAG):
        usable = quiet * shifted(quiet, 0, lag)
        usable *= shifted(usable, 1, 0)
        count = usable.sum(axis=1, keepdims=True)
        squares = mixed_difference(image, lag) ** 2 * usable
        variance = squares.sum(axis=1, keepdims=True) / np.maximum(count, 1)
        mean = weighted_mean(variance, count, (2 * reach[0], 0), prior_noise**2, _PRIOR_CELLS)
        variances.append(np.maximum(from_ahead(mean, 2 * reach[0]), NOISE_FLOOR**2))
    near, far = variances
    x = np.arange(len(image))
    cleanest = quantile_ahead(x, (near / far).ravel(), len(x), _CLEAN_MODULATIONS, _CLEAN_QUANTILE)
    correlation = np.clip(1 - cleanest[:, None], 0, _MOST_CORRELATION)
    return np.sqrt(near / (1 - correlation)), ((1 + correlation) / (1 - correlation)) ** 0.5
