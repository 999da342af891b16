"""The rough period, from neighbouring slices of each compound."""

import numpy as np

from gcxgc_cli.model import Array


def repeat_lag(power: Array, shortest: int, longest: int, count: int) -> float | None:
    """The lag, in samples, at which the signal most clearly resembles itself."""
    # Flattening the spectrum partly keeps slow changes from burying the repeat.
    frequency = np.arange(len(power)) / (2 * len(power))
    correlation = np.fft.irfft(power * np.minimum(frequency * longest / 3, 1) ** 2)[: longest + 2]
    if correlation[0] <= 0:
        return None
    correlation /= correlation[0]
    lowest = np.minimum.accumulate(correlation)
    first = max(shortest, int(np.argmax(correlation <= 0)))
    lag = first + int(np.argmax(correlation[first : longest + 1]))
    independent = count / (1 + 2 * np.sum(correlation[1 : np.argmax(lowest <= 0) + 1] ** 2))
    if correlation[lag] < max(0.03, 6 / np.sqrt(independent)) or lag in (first, longest):
        return None
    for parts in range(lag // first, 1, -1):
        # A true fraction repeats at each of its multiples about as well.
        places = np.arange(1, parts) * lag / parts
        near = np.rint(places[:, None] + np.arange(-1, 2)).astype(int)
        if correlation[near].max(axis=1).min() > 0.8 * correlation[lag]:
            return lag / parts
    before, top, after = correlation[lag - 1 : lag + 2]
    return float(lag + (after - before) / (2 * (2 * top - before - after) + 1e-30))
