"""The precise period, from what stays put through the run."""

import numpy as np

from gcxgc_cli.detection.filters import quantile
from gcxgc_cli.model import Array

# Narrow ridges put their evidence into this many harmonics.
_MOST_HARMONICS = 60
# Keeps the highest harmonic below half the sampling rate, over the whole search.
_SAMPLES_PER_HARMONIC = 2.4
# The search moves the highest harmonic by this share of a line's width, and misses none.
_LINE_STEP = 0.25
# Bounds the search in long runs, at far below the accuracy that is promised.
_FINEST_STEP = 4e-6
# The continuum is a median over this many line widths, so that a line does not lift it.
_CONTINUUM_LINE_WIDTHS = 16
# By how much spectral lines must stand out, or noise would give a precise period.
_CERTAIN_LOG_LIKELIHOOD = 15.0
# What each harmonic adds to the best score by chance.
_CHANCE_LOG_LIKELIHOOD = 0.6
# Periods that score within this of the best are as likely, and give its uncertainty.
_RIVAL_LOG_LIKELIHOOD = 2
# However clear the lines, a run cannot show a shear of less than this share of its height.
_LEAST_SHEAR = 0.012
# Drift puts the rough period off by no more than this.
_SEARCH_RATIOS = 0.9, 1.1


def refine_by_lines(power: Array, rough: float, modulations: float) -> tuple[float, float]:
    """The period near `rough` whose harmonics stand out most, and its relative uncertainty."""
    base = 2 * (len(power) - 1) / rough
    harmonics = int(min(_MOST_HARMONICS, rough / _SAMPLES_PER_HARMONIC))
    ratios = np.arange(*_SEARCH_RATIOS, max(_LINE_STEP / (harmonics * modulations), _FINEST_STEP))
    # Single compounds make broad hills, on which power is exponential. They line up at the period
    # plus the drift, so a line counts only by how far it stands out from its own hill.
    block = max(int(base * _CONTINUUM_LINE_WIDTHS / modulations), 1)
    used = power[: int(_SEARCH_RATIOS[1] * harmonics * base + 2 * block)]
    continuum = quantile(used[: len(used) // block * block].reshape(-1, block), 0.5) / np.log(2)
    frequencies = np.arange(len(used))
    continuum = np.interp(frequencies, (np.arange(len(continuum)) + 0.5) * block, continuum)
    contrast = used / (continuum + 1e-12 * power.max())
    score = np.zeros(len(ratios))
    for k in range(1, harmonics + 1):
        level = np.maximum(np.interp(k * base * ratios, frequencies, contrast), 1)
        score += level - 1 - np.log(level)
    best = int(np.argmax(score))
    if score[best] < _CERTAIN_LOG_LIKELIHOOD + _CHANCE_LOG_LIKELIHOOD * harmonics:
        return rough, 1.0
    rivals = ratios[score > score[best] - _RIVAL_LOG_LIKELIHOOD]
    uncertainty = max(float(np.abs(rivals - ratios[best]).max()), _LEAST_SHEAR / modulations)
    return rough / float(ratios[best]), uncertainty
