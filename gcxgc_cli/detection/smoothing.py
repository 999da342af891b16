"""The smoothed copy that is segmented, its curvature, and the noise of both."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gcxgc_cli.detection.along_run import sum_ahead
from gcxgc_cli.detection.filters import convolve, gaussian_kernel
from gcxgc_cli.detection.noise import shot_noise
from gcxgc_cli.model import Array
from gcxgc_cli.model.arrays import group_starts

# The kernel's deviation over the peaks'. Less would lose faint peaks, and more hide shoulders.
_KERNEL_DEVIATIONS = 0.5
# The deviation of normal noise over its mean size.
_DEVIATION_PER_MEAN_SIZE = np.sqrt(np.pi / 2)
# A narrower kernel would not smooth at all.
_LEAST_KERNEL_SAMPLES = 0.8
# Over a shorter lag, the curvature of a broad peak is lost in the noise.
_CURVATURE_LAG_DEVIATIONS = 0.7
# The curvature's noise is measured only where no peak's flank bends it.
_OFF_PEAK_SIDES_SNR = 2.5
# Leaving peaks out leaves out the largest noise too.
_OFF_PEAK_CORRECTION = 1.08
# The samples of a modulation from which the gains are measured; more would only cost time.
_GAIN_SAMPLES = 100
# And half the modulations, which make them steady to a few percent.
_GAIN_REACH = 25
# A dip below the background counts as no deeper than this, in units of the noise.
_DEEPEST_NOISE = 3


@dataclass(frozen=True, eq=False)
class Smoothed:
    """Only time is smoothed: across modulations, drifting slices would smear."""

    samples: int
    """In a modulation. The next three arrays are flat, and the others have a value for each."""
    values: Array
    curvature: Array
    """Positive where the signal is concave, and in units of the height of a typical peak."""
    noise: Array
    """Of `values`, away from peaks."""
    curvature_noise: Array
    """As a multiple of `noise`."""
    shot: Array
    """The variance that a unit of signal adds to `values`."""
    width: Array
    """The deviation of a typical peak after smoothing."""

    def noise_at(self, index: Array, less: Array | float = 0.0) -> Array:
        """The noise with what the signal there adds, if that were lower by `less`."""
        added = self.shot[index // self.samples] * np.maximum(self.values[index] - less, 0)
        return np.asarray(np.sqrt(self.noise[index] ** 2 + added))


def smooth(signal: Array, noise: Array, deviation2: Array) -> Smoothed:
    modulations, samples = signal.shape
    values, curvature = np.empty_like(signal), np.empty_like(signal)
    columns = np.s_[:: 1 + samples // _GAIN_SAMPLES]
    flanks = np.empty_like(signal[:, columns])
    width, white_gain, white_bend = np.empty((3, modulations), np.float32)
    for first, last in pairwise([*group_starts(deviation2), modulations]):
        rows, deviation = np.s_[first:last], float(deviation2[first])
        kernel_deviation = max(_KERNEL_DEVIATIONS * deviation, _LEAST_KERNEL_SAMPLES)
        kernel, lag = (
            gaussian_kernel(kernel_deviation),
            max(1, round(_CURVATURE_LAG_DEVIATIONS * deviation)),
        )
        width[rows] = np.hypot(deviation, kernel_deviation)
        top_curvature = 2 * (1 - np.exp(-0.5 * (lag / width[first]) ** 2))
        before, values[rows], after = _smoothed_rows(signal, first, last, kernel, lag)
        curvature[rows] = (2 * values[rows] - before - after) / top_curvature
        flanks[rows] = np.maximum(before[:, columns], after[:, columns])
        bend = np.convolve(kernel, np.r_[-1, np.zeros(lag - 1), 2, np.zeros(lag - 1), -1])
        white_gain[rows], white_bend[rows] = (
            np.linalg.norm(kernel),
            np.linalg.norm(bend) / top_curvature,
        )

    # Correlated noise survives smoothing better than white noise, so the gains are measured.
    # Peaks only add, which leaves the negative side of the distribution to noise.
    unit = noise[:, columns]
    score = values[:, columns] / unit
    gain = np.clip(_deviation(score.clip(-_DEEPEST_NOISE), score < 0), white_gain, 1)
    off_peak = np.maximum(flanks / unit, score - 1) < _OFF_PEAK_SIDES_SNR * gain[:, None]
    bend_gain = _OFF_PEAK_CORRECTION * _deviation(
        np.minimum(np.abs(curvature[:, columns] / unit), _DEEPEST_NOISE * white_bend[:, None]),
        off_peak,
    )
    # Smooth noise, and what a threshold has hidden, is allowed the curvature of white noise.
    bend_gain = np.maximum(bend_gain, white_bend)
    return Smoothed(
        samples,
        values.ravel(),
        curvature.ravel(),
        (gain[:, None] * noise).ravel(),
        bend_gain / gain,
        shot_noise(signal, values, noise) * gain**2,
        width,
    )


def _smoothed_rows(signal: Array, first: int, last: int, kernel: Array, lag: int) -> list[Array]:
    """These modulations smoothed, as they are `lag` samples earlier, in place, and `lag` later."""
    samples, margin = signal.shape[1], lag + len(kernel) // 2
    start, end = first * samples - margin, last * samples + margin
    beyond = max(-start, 0), max(end - signal.size, 0)
    smoothed = convolve(np.pad(signal.ravel()[max(start, 0) : end], beyond, mode="edge"), kernel)
    return [smoothed[margin + step : step - margin].reshape(-1, samples) for step in (-lag, 0, lag)]


def _deviation(centred: Array, used: Array) -> Array:
    """For each modulation, that of the `used` values in the stretch that follows."""
    total = sum_ahead((np.abs(centred) * used).sum(axis=1), _GAIN_REACH)
    count = sum_ahead(np.count_nonzero(used, axis=1), _GAIN_REACH)
    return np.asarray(_DEVIATION_PER_MEAN_SIZE * total / np.maximum(count, 1), np.float32)
