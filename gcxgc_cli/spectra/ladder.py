"""The n-alkanes of a standard."""

import numpy as np

from gcxgc_cli.errors import InputError
from gcxgc_cli.model import Array

# A member has at least this share of the median volume of the five largest blobs.
_LEAST_SHARE, _LARGEST = 0.1, 5
# As a multiple of the steps around it. A missing member doubles a step, and an extra one halves it.
_STEP_RANGE = (0.6, 1.6)
# With fewer, no step has neighbours to be judged by.
_LEAST_MEMBERS = 4


def alkane_times(minutes: Array, volumes: Array, first: int) -> Array:
    """From the times and volumes of the candidates; `first` is the earliest one's carbon number."""
    largest = np.sort(volumes)[-_LARGEST:]
    times = (
        np.sort(minutes[volumes >= _LEAST_SHARE * np.median(largest)]) if len(largest) else minutes
    )
    if len(times) < _LEAST_MEMBERS:
        raise InputError(
            f"has {len(times)} large blobs, too few to check as a series; type the ladder"
        )
    steps = np.diff(times)
    usual = [
        np.median(np.r_[steps[max(i - 2, 0) : i], steps[i + 1 : i + 3]]) for i in range(len(steps))
    ]
    misfit = np.log(np.maximum(steps, 1e-9) / np.maximum(usual, 1e-9))
    if misfit.min() < np.log(_STEP_RANGE[0]) or misfit.max() > np.log(_STEP_RANGE[1]):
        worst = int(np.argmax(np.abs(misfit)))
        fault = "is missing" if misfit[worst] > 0 else "is doubled, or a blob is no alkane"
        raise InputError(
            f"a member {fault} between {times[worst]:.4g} and {times[worst + 1]:.4g} min, after "
            f"C{first + worst}; leave other blobs out with --ignore, or type the ladder"
        )
    return np.asarray(times)
