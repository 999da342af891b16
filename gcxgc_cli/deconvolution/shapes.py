"""The shape of a compound, and how it changes with each parameter.

Along time a slice is an exponential-Gaussian hybrid (Lan and Jorgenson, J. Chromatogr. A 915 (2001)
1) with a skew of its own on each side. Across modulations it is a Gaussian with an exponential
tail. Slices drift, and the taller ones may be broader and later, as on an overloaded column.
"""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.model import Array
from gcxgc_cli.model.arrays import ranges

LOG_HEIGHT, X, Y, DRIFT, LOG_WIDTH1, LOG_WIDTH2 = range(6)
FRONT, SKEW, TAIL_SHARE, LOG_TAIL, BROADENING, DELAY = range(6, 12)
PARAMETERS = 12
"""The rows of an array of compounds. X is in modulations and Y in samples, past the end of the
modulation if it wraps around."""

# A compound reaches to where it falls below this share of the noise.
_FAINTEST_SNR = 0.15
# Or below this share of its top, since no shape is known better than that.
_FAINTEST_SHARE = 2e-5
# In deviations before and after the top. A longer tail is a ridge beneath other compounds.
_REACH1 = (-6, 16)
_MOST_REACH2 = 16
# The logistic function of this many deviations is close to the normal integral.
_LOGISTIC = 1.7


@dataclass(frozen=True, eq=False)
class Modulator:
    """For each modulation: how late its slices are in samples, and the log of its yield."""

    samples: int
    step: int
    """The samples in one bin. The fit sees the run as one row of bins."""
    delay: Array
    gain: Array

    @classmethod
    def still(cls, modulations: int, samples: int, step: int) -> "Modulator":
        return cls(samples, step, np.zeros(modulations), np.zeros(modulations))

    @property
    def bins(self) -> int:
        return len(self.delay) * self.samples // self.step


@dataclass(frozen=True, eq=False)
class Drawn:
    """Every compound's values on the bins that it reaches, one compound after the other."""

    bin: Array
    value: Array
    counts: Array
    """Of each compound's bins."""
    modulation: Array
    slopes: Array | None
    """[parameters, values]"""

    @property
    def owner(self) -> Array:
        return np.repeat(np.arange(len(self.counts)), self.counts)

    def image(self, bins: int) -> Array:
        return np.bincount(self.bin, self.value, bins).astype(np.float32)

    def total(self, values: Array) -> Array:
        """For each compound, along the last axis."""
        return np.add.reduceat(values, np.cumsum(self.counts) - self.counts, axis=-1)


def draw(p: Array, noise: Array, modulator: Modulator, slopes: bool = False) -> Drawn:
    """`noise` has a value for each compound."""
    width1, step = np.exp(p[LOG_WIDTH1]), modulator.step
    first = np.maximum(np.floor(p[X] + _REACH1[0] * width1), 0).astype(np.int64)
    last = np.minimum(np.ceil(p[X] + _REACH1[1] * width1), len(modulator.delay) - 1)
    rows = last.astype(np.int64) + 1 - first
    k, x = np.repeat(np.arange(p.shape[1]), rows), ranges(first, rows)

    q, across = p[:, k], x - p[X, k]
    z, length = across / width1[k], np.exp(q[LOG_TAIL])
    core, onset = np.exp(-0.5 * z * z), 1 / (1 + np.exp(-_LOGISTIC * z))
    tail = onset * np.exp(-np.maximum(across, -length) / length) * (z > -3)
    profile = core + q[TAIL_SHARE] * tail
    height = np.exp(q[LOG_HEIGHT] + modulator.gain[x]) * profile
    faintest = np.maximum(_FAINTEST_SNR * noise[k], _FAINTEST_SHARE * np.exp(q[LOG_HEIGHT]))
    used = (height > faintest) | (x == np.rint(q[X]))
    k, x, q, across, z, length, core, onset, tail, profile, height, faintest = (
        v[..., used]
        for v in (k, x, q, across, z, length, core, onset, tail, profile, height, faintest)
    )

    # Overloading goes with a slice's height, relative to the compound's tallest.
    load = np.sqrt(core) - 1
    width = np.exp(q[LOG_WIDTH2] + q[BROADENING] * load)
    centre = x * modulator.samples + q[Y] + q[DRIFT] * across + q[DELAY] * load + modulator.delay[x]
    depth = np.log(np.maximum(height / faintest, 2))
    before, after = (
        np.minimum(side * a * depth + np.sqrt((a * depth) ** 2 + 2 * depth), _MOST_REACH2) * width
        for side, a in ((-1, q[FRONT]), (1, q[SKEW]))
    )
    start = np.floor((centre - before) / step).astype(np.int64).clip(0, modulator.bins - 1)
    end = (np.ceil((centre + after) / step).astype(np.int64) + 1).clip(start + 1, modulator.bins)
    lengths = end - start
    bins = ranges(start, lengths)

    def each(values: Array) -> Array:
        return np.repeat(values.astype(np.float32), lengths)

    offset = start * step + (step - 1) / 2 - centre
    place = (bins - np.repeat(start, lengths)).astype(np.float32)
    u = each(offset / width) + place * each(step / width)
    late = u > 0
    skew = np.where(late, each(q[SKEW]), each(q[FRONT]))
    v = u / np.maximum(1 + skew * u, np.float32(0.05))
    value = each(height) * np.exp(-0.5 * u * v)
    counts = np.bincount(k, lengths, p.shape[1]).astype(np.int64)
    if not slopes:
        return Drawn(bins, value, counts, np.repeat(x, lengths), None)

    by_skew = value * (0.5 * u * v * v)
    by_centre = value * v * (1 - 0.5 * skew * v)
    by_width = by_centre * u
    by_centre /= each(width)
    tailing = q[TAIL_SHARE] * tail / profile
    by_z = -z * core / profile + tailing * _LOGISTIC * (1 - onset)
    s = np.empty((PARAMETERS, len(value)), np.float32)
    s[LOG_HEIGHT], s[Y], s[LOG_WIDTH2] = value, by_centre, by_width
    s[X] = value * each(tailing / length - by_z / width1[k]) - by_centre * each(q[DRIFT])
    s[DRIFT], s[LOG_WIDTH1] = by_centre * each(across), value * each(-z * by_z)
    s[SKEW] = by_skew * late
    s[FRONT] = by_skew - s[SKEW]
    s[TAIL_SHARE], s[LOG_TAIL] = (
        value * each(tail / profile),
        value * each(tailing * across / length),
    )
    s[BROADENING], s[DELAY] = by_width * each(load), by_centre * each(load)
    return Drawn(bins, value, counts, np.repeat(x, lengths), s)
