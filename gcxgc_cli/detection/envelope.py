"""The lower envelope: a first background, which peaks cannot lift."""

import numpy as np

from gcxgc_cli.detection.cells import NOISE_FLOOR
from gcxgc_cli.detection.filters import (
    box_mean,
    opening,
)
from gcxgc_cli.model import Array

# The mean square, in noise variances, up to which the plain opening is higher by chance.
_LIFT_POWER = 4


def lower_envelope(image: Array, reach: tuple[int, int], noise: Array) -> Array:
    """What is broad both ways, and what lasts a whole modulation.

    An opening cuts the top off a hump. Smoothed, it has much of the hump's curvature, so that
    each further opening of what is left cuts off less.
    """
    along = (0, max(image.shape[1] // 2, reach[1]))
    half = (reach[0] // 2, reach[1] // 2)
    plain_opening, envelope = opening(image, reach), np.zeros_like(image)
    plain_opening += box_mean(opening(image - plain_opening, along), (0, along[1] // 2))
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
    lift = np.maximum(plain_opening - envelope, 0)
    power = box_mean((lift / noise) ** 2, (2 * reach[0], 2 * reach[1]))
    return np.asarray(
        envelope + lift * np.maximum(1 - (_LIFT_POWER / (power + NOISE_FLOOR)) ** 2, 0)
    )
