"""The precise period, from what stays put through the run."""

import numpy as np

from gcxgc_cli.detection.filters import quantile
from gcxgc_cli.model import Array


def refine_by_lines(power: Array, rough: float, modulations: float) -> tuple[float, float]:
    """The period near `rough` whose harmonics stand out most, and its relative uncertainty."""
    base = 2 * (len(power) - 1) / rough
    harmonics = int(min(60, rough / 2.4))
    ratios = np.arange(0.9, 1.1, max(0.25 / (harmonics * modulations), 4e-6))
    # Single compounds make broad hills, on which power is exponential. They line up at the period
    # plus the drift, so a line counts only by how far it stands out from its own hill.
    block = max(int(base * max(1 / 16, 16 / modulations)), 1)
    used = power[: int(1.1 * harmonics * base + 2 * block)]
    continuum = quantile(used[: len(used) // block * block].reshape(-1, block), 0.5) / np.log(2)
    frequencies = np.arange(len(used))
    continuum = np.interp(frequencies, (np.arange(len(continuum)) + 0.5) * block, continuum)
    contrast = used / (continuum + 1e-12 * power.max())
    score = np.zeros(len(ratios))
    for k in range(1, harmonics + 1):
        level = np.maximum(np.interp(k * base * ratios, frequencies, contrast), 1)
        score += level - 1 - np.log(level)
    best = int(np.argmax(score))
    if score[best] < 15.0 + 0.6 * harmonics:
        return rough, 1.0
    rivals = ratios[score > score[best] - 2]
    # However clear the lines, a short run cannot show a shear of about a hundredth of its height.
    uncertainty = max(float(np.abs(rivals - ratios[best]).max()), 0.012 / modulations)
    return rough / float(ratios[best]), uncertainty
