"""The noise of a cell's mean, measured before the background is known."""

import numpy as np

from gcxgc_cli.detection.cells import NOISE_FLOOR
from gcxgc_cli.detection.filters import (
    quantile,
    weighted_mean,
)
from gcxgc_cli.model import Array
from gcxgc_cli.model.arrays import shifted


def mixed_difference(image: Array, lag: int) -> Array:
    """Differences in both directions at once, scaled so that independent noise keeps its size.

    They cancel what is no noise: baseline wander along time, and ridges across modulations.
    """
    step = image - shifted(image, 0, lag)
    return np.asarray(0.5 * (step - shifted(step, 1, 0)))


def cell_noise(
    image: Array, quiet: Array, reach: tuple[int, int], prior_noise: Array
) -> tuple[Array, float]:
    """The noise of a cell along the run, and how much its correlation inflates that of a mean."""
    variances = []
    for lag in (1, 4):
        usable = quiet * shifted(quiet, 0, lag)
        usable *= shifted(usable, 1, 0)
        count = usable.sum(axis=1, keepdims=True)
        squares = np.minimum(mixed_difference(image, lag) ** 2, 16 * prior_noise**2) * usable
        variance = squares.sum(axis=1, keepdims=True) / np.maximum(count, 1)
        mean = weighted_mean(variance, count, (2 * reach[0], 0), prior_noise**2, 2.0)
        variances.append(np.maximum(mean, NOISE_FLOOR**2))
    near, far = variances
    # A carpet of small peaks looks like correlation, so the run's cleaner parts decide.
    correlation = float(np.clip(1 - quantile((near / far).ravel(), 0.65), 0, 0.75))
    return np.sqrt(near / (1 - correlation)), ((1 + correlation) / (1 - correlation)) ** 0.5
