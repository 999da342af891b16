"""The modulation period and phase, found from the signal.

Neighbouring slices of a compound give the period roughly, but they drift, so they give it a
little short. What stays put for the whole run (bleed, modulator pulses, the empty band before
the first compounds) shows as narrow lines in the spectrum, and those give it precisely.
"""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.detection.conditioning import condition
from gcxgc_cli.detection.filters import quantile, running_sum
from gcxgc_cli.folding.clock import Sampled
from gcxgc_cli.folding.fold import resample
from gcxgc_cli.model import Array, Chromatogram

SHORTEST_S, LONGEST_S = 0.3, 30.0
_MOST_SAMPLES = 400_000
_HARMONICS = 60
_CERTAIN = 15.0
"""The log-likelihood by which spectral lines must stand out."""
_ACCURACY = 2e-4


@dataclass(frozen=True)
class Period:
    seconds: float
    precise: bool
    """Whether it is good to 0.02%, and not only to the drift of the peaks."""


def find_period(signal: Sampled) -> Period | None:
    """None if the signal does not repeat."""
    values = signal.values
    if signal.uneven_s is not None:
        values = resample(signal, signal.first_s, signal.step_s)
    binning = int(np.clip(len(values) // _MOST_SAMPLES, 1, max(0.02 / signal.step_s, 1)))
    step_s = signal.step_s * binning
    values = values[: len(values) // binning * binning].reshape(-1, binning).mean(axis=1)
    longest = int(min(LONGEST_S / step_s, len(values) / 6))
    shortest = int(max(SHORTEST_S / step_s, 8))
    if longest < 2 * shortest:
        return None
    activity = _activity(values, min(longest, round(10 / step_s) + 8))
    size = 1 << int(np.ceil(np.log2(2 * len(activity))))
    power = np.abs(np.fft.rfft(activity - activity.mean(), size)) ** 2
    rough = _repeat(power, shortest, longest, len(activity))
    if rough is None:
        return None
    lag, doubt = _spectral_lines(power, rough, len(activity) / rough)
    if doubt > 5 * _ACCURACY:
        return Period(rough * step_s, precise=False)
    seconds = lag * step_s
    # Modulators are set to round periods, or are locked to the detector's clock.
    whole = round(seconds / signal.step_s) * signal.step_s
    if abs(round(seconds, 1) / seconds - 1) <= max(2 * doubt, _ACCURACY):
        return Period(round(seconds, 1), precise=True)
    if abs(whole / seconds - 1) <= 0.7 * _ACCURACY and doubt <= _ACCURACY:
        seconds = whole
    return Period(float(f"{seconds:.9g}"), precise=doubt <= _ACCURACY)


def find_phase(chromatogram: Chromatogram) -> float:
    """The second-column time, in seconds, at the middle of the emptiest band."""
    axes = chromatogram.axes
    activity = _activity(chromatogram.intensity.ravel(), axes.samples, whole_blocks=False)
    profile = np.tile(activity.reshape(axes.shape).mean(axis=0), 3)
    reach = max(axes.samples // 25, 1)
    profile = running_sum(running_sum(profile, reach), reach)
    return axes.seconds(float(np.argmin(profile[axes.samples : 2 * axes.samples])))


def _activity(values: Array, block: int, whole_blocks: bool = True) -> Array:
    """The signal above its baseline, compressed so that no few peaks outweigh the rest."""
    if whole_blocks:
        values = values[: len(values) // block * block]
    copy = condition(values.reshape(-1, block))
    floors = quantile(copy.values, 0.25)
    centres = (np.arange(len(floors)) + 0.5) * block
    above = copy.values.ravel() - np.interp(np.arange(len(values)), centres, floors)
    above[copy.missing] = 0
    sizes = np.abs(above[above != 0])
    scale = 4 * float(quantile(sizes, 0.3)) if len(sizes) else 1.0
    return np.asarray(np.arcsinh(above / scale))


def _repeat(power: Array, shortest: int, longest: int, count: int) -> float | None:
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


def _spectral_lines(power: Array, rough: float, modulations: float) -> tuple[float, float]:
    """The period near `rough` whose harmonics stand out most, and its relative uncertainty."""
    base = 2 * (len(power) - 1) / rough
    harmonics = int(min(_HARMONICS, rough / 2.4))
    ratios = np.arange(0.9, 1.1, max(0.25 / (harmonics * modulations), 4e-6))
    # Single compounds make broad hills, on which power is exponential. They line up at the period
    # plus the drift, so a line counts only by how far it stands out from its own hill.
    block = max(int(base * max(1 / 16, 16 / modulations)), 1)
    used = power[: int(1.1 * harmonics * base + 2 * block)]
    hills = quantile(used[: len(used) // block * block].reshape(-1, block), 0.5) / np.log(2)
    frequencies = np.arange(len(used))
    hills = np.interp(frequencies, (np.arange(len(hills)) + 0.5) * block, hills)
    contrast = used / (hills + 1e-12 * power.max())
    score = np.zeros(len(ratios))
    for k in range(1, harmonics + 1):
        level = np.maximum(np.interp(k * base * ratios, frequencies, contrast), 1)
        score += level - 1 - np.log(level)
    best = int(np.argmax(score))
    if score[best] < _CERTAIN + 0.6 * harmonics:
        return rough, 1.0
    rivals = ratios[score > score[best] - 2]
    # However clear the lines, a short run cannot show a shear of about a hundredth of its height.
    doubt = max(float(np.abs(rivals - ratios[best]).max()), 0.012 / modulations)
    return rough / float(ratios[best]), doubt
