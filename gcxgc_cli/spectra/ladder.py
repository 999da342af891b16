"""The n-alkanes of a standard."""

import numpy as np

from gcxgc_cli.errors import InputError
from gcxgc_cli.model import Array

# A member has at least this share of the median volume of the five largest blobs.
_LEAST_SHARE, _LARGEST = 0.1, 5
# The steps of a series change smoothly, so that their logarithms bend by less than this from one to
# the next. A missing or a doubled member bends them by the logarithm of 2 at least.
_MOST_BEND = 0.4
# A blob of this share of a member's least volume, this near a step before the first, is one too.
_FAINT_SHARE, _NEAR_STEPS = 0.1, 0.2
# With fewer, no step has neighbours to be judged by.
_LEAST_MEMBERS = 4


def alkane_times(minutes: Array, volumes: Array, first: int) -> Array:
    """From the times and volumes of the candidates; `first` is the earliest one's carbon number."""
    largest = np.sort(volumes)[-_LARGEST:]
    least = _LEAST_SHARE * np.median(largest) if len(largest) else 0
    times = np.sort(minutes[volumes >= least])
    if len(times) < _LEAST_MEMBERS:
        raise InputError(
            f"has {len(times)} large blobs, too few to check as a series; type the ladder"
        )
    steps = np.log(np.maximum(np.diff(times), 1e-9))
    if np.abs(np.diff(steps, 2)).max() > _MOST_BEND:
        worst, misfit = _odd_step(steps)
        fault = "is missing" if misfit > 0 else "is doubled, or a blob is no alkane"
        raise InputError(
            f"a member {fault} between {times[worst]:.4g} and {times[worst + 1]:.4g} min, after "
            f"C{first + worst}; leave other blobs out with --ignore, or type the ladder"
        )
    before = np.exp(2 * steps[0] - steps[1])
    faint = (np.abs(times[0] - before - minutes) < _NEAR_STEPS * before) & (
        volumes >= _FAINT_SHARE * least
    )
    if faint.any():
        raise InputError(
            f"has a small blob at {minutes[faint][0]:.4g} min, a step before the first large one; "
            "leave it out with --ignore, and give --first for the next"
        )
    return np.asarray(times)


def _odd_step(steps: Array) -> tuple[int, float]:
    """The first that is out of line, and by how much. They are logarithms."""
    last = 2 + int(np.argmax(np.abs(np.diff(steps, 2)) > _MOST_BEND))
    # Among the first three, any may be the odd one.
    others = steps[3:6] if len(steps) > 3 else steps
    odd = last if last > 2 else int(np.argmax(np.abs(steps[:3] - np.median(others))))
    return odd, float(steps[odd] - (steps[odd - 1] if last > 2 else np.median(others)))
