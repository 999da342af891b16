"""The lower envelope: a first background, which peaks cannot lift."""

import numpy as np

from gcxgc_cli.detection.filters import box_extreme, box_mean, opening
from gcxgc_cli.model import Array

# Each pass takes the envelope about two thirds of the way to a hump that is left.
_PASSES = 3
# On a slope an opening hugs the noise, so it counts only where it is higher by this much.
_OPENING_SIGNIFICANCE = 2


def lower_envelope(image: Array, reach: tuple[int, int], noise: Array) -> Array:
    """What lasts a whole modulation, and what is broad both ways.

    The mean of the minima around a cell is smooth, and is never above the cell. So it climbs a hump
    from beneath, and cannot carry a solvent into the modulations on either side.
    """

    def beneath(residual: Array, box: tuple[int, int], blur: tuple[int, int]) -> Array:
        return box_mean(box_extreme(residual, box, np.minimum), blur)

    along = max(image.shape[1] // 2, reach[1])
    modulation, half_modulation = (0, along), (0, along // 2)
    envelope = beneath(image, modulation, half_modulation)
    for _ in range(_PASSES):
        envelope += beneath(image - envelope, reach, reach)
    envelope += beneath(image - envelope, modulation, half_modulation)
    # Minima lag behind a slope, which an opening follows.
    envelope += box_mean(opening(image - envelope, reach), (reach[0] // 2, max(reach[1] // 2, 1)))
    # Minima also spread a dip in the baseline, which an opening leaves where it is.
    return np.asarray(np.maximum(envelope, opening(image, reach) - _OPENING_SIGNIFICANCE * noise))
