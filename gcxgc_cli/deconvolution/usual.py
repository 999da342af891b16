"""The run's usual peak, learned from those that stand alone, and how far others may differ."""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.deconvolution import shapes as s
from gcxgc_cli.model import Array

_PLACES = [s.LOG_HEIGHT, s.X, s.Y]
_RARE = [s.TAIL_SHARE, s.BROADENING, s.DELAY]
_IN_WIDTHS = [s.DRIFT, s.DELAY]
# Before anything is learned. Drift and delay are in widths; the places have their own prior.
_FIRST_SPREAD = np.array([1e3, 1e3, 1e3, 0.5, 0.25, 0.25, 0.1, 0.2, 0.03, 0.5, 0.2, 0.3])
# Lone peaks that happen to agree must not forbid the others to differ.
_LEAST_SPREAD = np.array([1e3, 1e3, 1e3, 0.1, 0.08, 0.06, 0.03, 0.04, 0.02, 0.5, 0.05, 0.08])
# The range in which the formulas hold, for FRONT to BROADENING; then DELAY in widths.
_BOUNDS = np.array([(-0.3, 0.25), (-0.2, 1.2), (0, 0.6), (-0.5, 3.5), (-0.3, 1.5)])
# A compound may be this many times narrower or broader than the usual one.
_WIDTH_RANGE = (np.log(0.4), np.log(5))
# A trend counts as this many peaks that show none, so that a few cannot tilt it.
_TREND_PEAKS = 3
# A compound is within about so many deviations of where it was first seen.
_ANCHOR_WIDTHS = 0.7
_LEAST_PEAKS = 8
MAD_DEVIATIONS = 1.4826
"""The deviation of normal values over their median size."""


@dataclass(frozen=True, eq=False)
class Usual:
    trend: Array
    """[parameters, 3]: the value in the middle of the image, and its change along each axis."""
    spread: Array
    shape: tuple[int, int]

    @classmethod
    def guessed(cls, width1: float, width2: float, drift: float, shape: tuple[int, int]) -> "Usual":
        trend = np.zeros((s.PARAMETERS, 3))
        trend[[s.LOG_WIDTH1, s.LOG_WIDTH2, s.LOG_TAIL], 0] = np.log([width1, width2, 4 * width1])
        trend[[s.DRIFT, s.SKEW], 0] = drift / width2, 0.1
        return cls(trend, _FIRST_SPREAD, shape)

    def learned(self, lone: Array) -> "Usual":
        """From the fitted parameters of lone peaks."""
        if lone.shape[1] < _LEAST_PEAKS:
            return self
        values, terms = lone.copy(), self._terms(lone)
        values[_IN_WIDTHS] /= np.exp(lone[s.LOG_WIDTH2])
        trend = np.zeros_like(self.trend)
        for _ in range(3):
            misses = values - trend @ terms
            trend[:, 0] += np.median(misses, axis=1)
            misses = values - trend @ terms
            spread = MAD_DEVIATIONS * np.median(np.abs(misses), axis=1, keepdims=True)
            tilts = misses.clip(-2 * spread, 2 * spread) @ terms[1:].T
            trend[:, 1:] += tilts / ((terms[1:] ** 2).sum(axis=1) + _TREND_PEAKS)
        return Usual(trend, np.maximum(spread[:, 0], _LEAST_SPREAD), self.shape)

    def at(self, p: Array) -> Array:
        """Usual compounds with the heights and places of these."""
        usual = self.trend @ self._terms(p)
        usual[_IN_WIDTHS] *= np.exp(usual[s.LOG_WIDTH2])
        usual[_PLACES] = p[_PLACES]
        return np.asarray(usual)

    def prior(self, p: Array, anchors: Array) -> tuple[Array, Array]:
        """Its mean and precision."""
        mean, spread = self.at(p), np.repeat(self.spread[:, None], p.shape[1], axis=1)
        spread[_IN_WIDTHS] *= np.exp(mean[s.LOG_WIDTH2])
        mean[[s.X, s.Y]], widths = anchors, np.exp(mean[[s.LOG_WIDTH1, s.LOG_WIDTH2]])
        spread[[s.X, s.Y]] = _ANCHOR_WIDTHS * np.maximum(widths, 1)
        # Few compounds tail or overload, but those do so by far: their prior is Cauchy's.
        spread[_RARE] = np.hypot(spread[_RARE], (p - mean)[_RARE])
        return mean, spread**-2

    def bounded(self, p: Array, modulations: int) -> Array:
        widths, usual = [s.LOG_WIDTH1, s.LOG_WIDTH2], self.at(p)
        p[widths] = p[widths].clip(*(usual[widths] + bound for bound in _WIDTH_RANGE))
        p[s.FRONT : s.DELAY] = p[s.FRONT : s.DELAY].clip(_BOUNDS[:, :1], _BOUNDS[:, 1:])
        p[s.X] = p[s.X].clip(-0.49, modulations - 0.51)
        return p

    def _terms(self, p: Array) -> Array:
        places = p[[s.X, s.Y]] / np.array(self.shape)[:, None]
        return np.vstack([np.ones(p.shape[1]), 2 * places.clip(0, 1) - 1])
