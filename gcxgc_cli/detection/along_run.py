"""Curves with a value for each modulation, measured so that one part of a run leaves another alone.

A number taken from the whole run would carry a solvent, or a later start of acquisition, to every
blob. Runs differ most in how they begin, so what steers detection at a modulation is measured on
the stretch that follows it. Only the level and the noise themselves look both ways, and not far.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gcxgc_cli.detection.filters import quantile, running_sum
from gcxgc_cli.model import Array

# Half the modulations of a window. A solvent or a compound spoils fewer than half of so many.
_HALF_WINDOW = 10
# A window that holds more of the run's values than this is halved, so that it leaves out the start.
_MOST_OF_A_RUN = 0.8
# But not once it is this short: a median of fewer would be a guess.
_LEAST_WINDOW = 15
# A modulation of which fewer values are left has no quantile of its own.
_LEAST_VALUES = 5


def from_ahead(centred: Array, reach: int) -> Array:
    """From what was measured within `reach` of each modulation, that of the stretch after it.

    Near the end of the run, that is its last stretch.
    """
    last = max(len(centred) - 1 - reach, len(centred) // 2)
    return np.asarray(centred[np.minimum(np.arange(len(centred)) + reach, last)])


def local_quantile(image: Array, fraction: float, absent: Array) -> Array:
    """[modulations, 1]: the median of the next modulations' quantiles, without what is `absent`."""
    counts = image.shape[1] - np.count_nonzero(absent, axis=1)
    x = np.flatnonzero(counts >= min(_LEAST_VALUES, counts.max()))
    ordered = np.sort(np.where(absent & (counts > 0)[:, None], np.inf, image), axis=1)
    own = ordered[x, (fraction * counts[x]).astype(np.int64)]
    return quantile_ahead(x, own, len(image), 2 * _HALF_WINDOW + 1, 0.5)[:, None]


def quantile_ahead(x: Array, values: Array, modulations: int, count: int, fraction: float) -> Array:
    """For each modulation, a quantile of the next `count` values, or of the run's last `count`.

    `x` holds the modulation of each value, and rises. There must be at least one.
    """
    while count > max(_MOST_OF_A_RUN * len(values), _LEAST_WINDOW):
        count //= 2
    count = min(count, len(values))
    firsts = np.minimum(np.searchsorted(x, np.arange(modulations)), len(values) - count)
    return quantile(sliding_window_view(values, count)[firsts], fraction)


def sum_ahead(curve: Array, reach: int) -> Array:
    """The sum over each modulation and the 2 × `reach` after it, or over the run's last so many."""
    return from_ahead(running_sum(curve, reach), reach)


def in_steps(curve: Array, ratio: float) -> Array:
    """Rounded to a power of `ratio`, so that one peak more or less mostly changes nothing."""
    return np.asarray(ratio ** np.rint(np.log(curve.astype(np.float64)) / np.log(ratio)))
