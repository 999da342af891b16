"""The smoothed copy that is segmented, its curvature, and the noise of both."""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.detection.filters import convolve, gaussian_kernel, quantile
from gcxgc_cli.detection.noise import shot_noise
from gcxgc_cli.model import Array

# The kernel's deviation over the peaks'. Less would lose faint peaks, and more hide shoulders.
_KERNEL_DEVIATIONS = 0.5
# The share of normal noise that lies within one deviation.
_ONE_DEVIATION_SHARE = 0.68
# A narrower kernel would not smooth at all.
_LEAST_KERNEL_SAMPLES = 0.6
# Over a shorter lag, the curvature of a broad peak is lost in the noise.
_CURVATURE_LAG_DEVIATIONS = 0.7
# The curvature's noise is measured only where no peak's flank bends it.
_OFF_PEAK_SIDES_SNR = 2.5
# A signal that varies by less than this share of its noise has been thresholded.
_CENSORED_SHARE = 0.6
# Leaving peaks out leaves out the largest noise too.
_OFF_PEAK_CORRECTION = 1.08
# Smooth noise is still allowed this share of the curvature of white noise.
_LEAST_CURVATURE_SHARE = 0.5
# Enough to measure the gains to half a percent.
_GAIN_SAMPLES = 60_000


@dataclass(frozen=True, eq=False)
class Smoothed:
    """Flat arrays in the order of acquisition.

    Only time is smoothed: across modulations, drifting slices would smear.
    """

    values: Array
    curvature: Array
    """Positive where the signal is concave."""
    noise: Array
    """Of one sample before smoothing, away from peaks."""
    gain: float
    curvature_gain: float
    """The noise of `values` and of `curvature`, relative to `noise`."""
    shot: float
    peak_curvature: float
    """The curvature at the top of a typical peak of height 1."""
    width: float
    """The deviation of a typical peak after smoothing."""

    def noise_at(self, index: Array, less: Array | float = 0.0) -> Array:
        """The noise of one sample, with what the signal there adds, if it were lower by `less`."""
        added = self.shot * np.maximum(self.values[index] - less, 0)
        return np.asarray(np.sqrt(self.noise[index] ** 2 + added))


def smooth(signal: Array, noise: Array, deviation2: float) -> Smoothed:
    kernel_deviation = max(_KERNEL_DEVIATIONS * deviation2, _LEAST_KERNEL_SAMPLES)
    kernel = gaussian_kernel(kernel_deviation)
    lag = max(1, round(_CURVATURE_LAG_DEVIATIONS * deviation2))
    values = convolve(signal, kernel)
    padded = np.pad(values, lag, mode="edge")
    curvature = 2 * values - padded[: -2 * lag] - padded[2 * lag :]

    # Correlated noise survives smoothing better than white noise, so the gains are measured.
    # Peaks only add, which leaves the negative side of the distribution to noise.
    bend_kernel = np.convolve(kernel, np.r_[-1, np.zeros(lag - 1), 2, np.zeros(lag - 1), -1])
    at = np.arange(0, len(values), 1 + len(values) // _GAIN_SAMPLES)
    score = values[at] / noise[at]
    gain = max(_deviation(score[score < 0]), float(np.linalg.norm(kernel)))
    off_peak = at[
        np.maximum(padded[at], padded[at + 2 * lag]) < _OFF_PEAK_SIDES_SNR * gain * noise[at]
    ]
    bend_gain = _deviation(curvature[off_peak] / noise[off_peak])
    # Where a threshold has hidden the noise, there is none to measure.
    censored = _deviation(signal[off_peak] / noise[off_peak]) < _CENSORED_SHARE
    width = float(np.hypot(deviation2, kernel_deviation))
    return Smoothed(
        values,
        curvature,
        noise,
        min(gain, 1.0),
        max(
            _OFF_PEAK_CORRECTION * bend_gain,
            (1.0 if censored else _LEAST_CURVATURE_SHARE) * float(np.linalg.norm(bend_kernel)),
        ),
        shot_noise(signal, values, noise),
        2 * (1 - float(np.exp(-0.5 * (lag / width) ** 2))),
        width,
    )


def _deviation(centred: Array) -> float:
    return float(quantile(np.abs(centred), _ONE_DEVIATION_SHARE)) if len(centred) else 0.0
