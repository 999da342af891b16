"""From compounds to a detector signal.

A compound leaves the first column as a Gaussian. The modulator collects what arrives during each
period and injects it into the second column, where it elutes as an exponentially modified
Gaussian, a little earlier in each slice as the oven warms. All lengths here are in pixels.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter
from scipy.special import log_ndtr, ndtr

from gcxgc_cli.model import Array


@dataclass(frozen=True, eq=False)
class Compounds:
    x: Array
    y: Array
    """The centre of the Gaussian. Past the end of the modulation, the compound wraps around."""
    volume: Array
    deviation1: Array
    deviation2: Array
    tail: Array
    """The time constant of the second-column tail."""
    drift: Array
    """The change of y from one slice to the next."""

    def __len__(self) -> int:
        return len(self.x)


@dataclass(frozen=True)
class Detector:
    noise: float = 1.0
    correlation: float = 0.5
    """Between neighbouring samples."""
    baseline: float = 100.0
    baseline_drift: float = 20.0
    """The baseline's rise over the run, in units of the noise."""
    spikes_per_million: float = 20.0


def elute(compounds: Compounds, shape: tuple[int, int]) -> tuple[Array, Array, Array]:
    """The noise-free image, and each compound's height and the flat index of its apex."""
    image = np.zeros(shape[0] * shape[1])
    heights, apexes = np.zeros(len(compounds)), np.zeros(len(compounds), dtype=np.int64)
    for i in range(len(compounds)):
        index, values = _slices(compounds, i, shape[1])
        recorded = (index >= 0) & (index < image.size)
        if recorded.any():
            index, values = index[recorded], values[recorded]
            np.add.at(image, index, values)
            heights[i], apexes[i] = values.max(), index[values.argmax()]
    return image.reshape(shape), heights, apexes


def _slices(c: Compounds, i: int, samples: int) -> tuple[Array, Array]:
    reach = 6 * c.deviation1[i] + 1
    x = np.arange(int(np.ceil(c.x[i] - reach)), int(c.x[i] + reach) + 1)
    offset = x - c.x[i]
    share = ndtr((offset + 0.5) / c.deviation1[i]) - ndtr((offset - 0.5) / c.deviation1[i])
    centre = (c.y[i] + c.drift[i] * offset)[:, None]
    sigma, tau = c.deviation2[i], max(c.tail[i], 1e-3 * c.deviation2[i])
    y = np.rint(centre).astype(int) + np.arange(-int(6 * sigma) - 1, int(6 * sigma + 14 * tau) + 2)
    z = (y - centre) / sigma
    profile = np.exp((sigma / tau) ** 2 / 2 - z * sigma / tau + log_ndtr(z - sigma / tau))
    profile /= profile.sum(axis=1, keepdims=True)
    return x[:, None] * samples + y, c.volume[i] * share[:, None] * profile


def record(image: Array, detector: Detector, rng: np.random.Generator) -> Array:
    """The image as a detector reports it: on a drifting baseline, with noise and spikes."""
    progress = np.linspace(0, 1, image.size)
    drift = progress**2 + 0.1 * np.sin(2 * np.pi * (1.5 * progress + rng.random()))
    rho = detector.correlation
    noise = lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.standard_normal(image.size))
    spikes = rng.integers(0, image.size, round(detector.spikes_per_million * image.size / 1e6))
    noise[spikes] += rng.uniform(8, 60, len(spikes))
    added = detector.baseline + detector.noise * (detector.baseline_drift * drift + noise)
    return np.asarray(image + added.reshape(image.shape))
