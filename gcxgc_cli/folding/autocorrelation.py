"""The rough period, from neighbouring slices of each compound."""

import numpy as np

from gcxgc_cli.model import Array

# Changes slower than this many in the longest period are damped, or they bury the repeat.
_SLOW_CYCLES = 3
# A weaker repeat is no evidence, however long the run.
_LEAST_CORRELATION = 0.03
# In a short run, noise correlates by chance up to this many standard errors.
_CORRELATION_SIGNIFICANCE = 6
# A true fraction of the best lag repeats at each of its multiples about as well.
_FRACTION_SHARE = 0.8


def repeat_lag(power: Array, shortest: int, longest: int, count: int) -> float | None:
    """The lag, in samples, at which the signal most clearly resembles itself."""
    frequency = np.arange(len(power)) / (2 * len(power))
    correlation = np.fft.irfft(power * np.minimum(frequency * longest / _SLOW_CYCLES, 1) ** 2)[
        : longest + 2
    ]
    if correlation[0] <= 0:
        return None
    correlation /= correlation[0]
    lowest = np.minimum.accumulate(correlation)
    first = max(shortest, int(np.argmax(correlation <= 0)))
    lag = first + int(np.argmax(correlation[first : longest + 1]))
    independent = count / (1 + 2 * np.sum(correlation[1 : np.argmax(lowest <= 0) + 1] ** 2))
    if correlation[lag] < max(
        _LEAST_CORRELATION, _CORRELATION_SIGNIFICANCE / np.sqrt(independent)
    ) or lag in (first, longest):
        return None
    for parts in range(lag // first, 1, -1):
        places = np.arange(1, parts) * lag / parts
        near = np.rint(places[:, None] + np.arange(-1, 2)).astype(int)
        if correlation[near].max(axis=1).min() > _FRACTION_SHARE * correlation[lag]:
            return lag / parts
    before, top, after = correlation[lag - 1 : lag + 2]
    return float(lag + (after - before) / (2 * (2 * top - before - after) + 1e-30))
