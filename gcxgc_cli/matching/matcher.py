"""Two runs' peaks, and the steps that every way of finding their drift shares."""

import numpy as np

from gcxgc_cli.matching.assign import (
    Options,
    one_to_one,
    options,
    size_odds,
    supported,
)
from gcxgc_cli.matching.plane import Cloud, Plane
from gcxgc_cli.matching.search import Noise
from gcxgc_cli.matching.warp import CURVATURE, Warp, fit_warp
from gcxgc_cli.model import Array, Peaks

LEVELS = (15, 40, 150, 600)
"""The search tries so many of the largest peaks, and at last all of them."""


class Matcher:
    def __init__(self, reference: Peaks, analyzed: Peaks) -> None:
        self.peaks = reference, analyzed
        self.most = max(len(reference), len(analyzed))
        self.few = min(len(reference), len(analyzed)) <= 40
        # The level at which drifts are judged. A few peaks need not be among the other's largest.
        self.judged = self.most if self.few else LEVELS[-1]
        self.plane = Plane.around(reference, analyzed)
        pixel = np.maximum(reference.pixel, analyzed.pixel) / self.plane.scale
        self.least = np.maximum(pixel * [0.3, 0.4], 2e-4)
        self.noises = [
            Noise(tuple(np.maximum(1.5 * self.least, [0.0006, 0.002])), CURVATURE / 4),
            Noise(tuple(np.maximum(2 * self.least, [0.0012, 0.006])), CURVATURE),
        ]
        self.still = Warp.still(np.maximum(3 * self.least, self.noises[1].scatter))
        self._clouds: dict[int, tuple[Cloud, Cloud]] = {}

    def clouds(self, level: int) -> tuple[Cloud, Cloud]:
        """The `level` largest peaks of each run, without streaks if that leaves enough."""
        level = min(level, self.most)
        if level not in self._clouds:
            rows = []
            for peaks in self.peaks:
                order = np.argsort(-peaks.sizes, kind="stable")
                compact = order[~peaks.streaks[order]]
                rows.append((compact if len(compact) >= 3 else order)[:level])
            self._clouds[level] = (
                Cloud.of(self.peaks[0], rows[0], self.plane, margin=0),
                Cloud.of(self.peaks[1], rows[1], self.plane),
            )
        return self._clouds[level]

    def pairs(self, warp: Warp, level: int, least_odds: float) -> Options:
        """The pairs that a drift makes among the `level` largest peaks."""
        reference, analyzed = self.clouds(level)
        return one_to_one(options(reference, analyzed, warp, least_odds), reference, analyzed)

    def fit(
        self, source: Array, target: Array, guess: Array | None = None, stiff: bool = False
    ) -> Warp:
        guess = np.array(self.noises[1].scatter) if guess is None else guess
        return fit_warp(source, target, guess, self.least, stiff)

    def spread(
        self, warp: Warp, level: int, known: tuple[Array, Array] | None = None, stiff: bool = False
    ) -> Warp:
        """Pair what the drift predicts clearly, fit again, and so reach further each round."""
        reference, analyzed = self.clouds(level)
        count = 0
        for _ in range(40):
            pairs = supported(self.pairs(warp, level, 3.0), reference)
            source, target = reference.places[pairs.source], analyzed.places[pairs.target]
            if len(pairs) < 3:
                break
            if known is not None:
                source, target = np.vstack([source, known[0]]), np.vstack([target, known[1]])
            warp = self.fit(source, target, warp.scatter, stiff)
            if abs(len(pairs) - count) <= 0.002 * count:
                break
            count = len(pairs)
        return warp

    def merit(self, warp: Warp) -> float:
        """The log odds of its pairs, less for a large shift.

        A few members of a series fit at every step along it, and may fit best where one that is
        missing is made up for. So for few peaks, a shift counts heavily.
        """
        reference, analyzed = self.clouds(self.judged)
        pairs = self.pairs(warp, self.judged, 1.0)
        shift = np.abs(warp.move(reference.places) - reference.places).mean(axis=0) / 0.1
        rows = reference.rows[pairs.source], analyzed.rows[pairs.target]
        by_size = size_odds((self.peaks[0].sizes, self.peaks[1].sizes), rows, rows)
        odds = float(np.log1p(pairs.odds * by_size).sum())
        if self.few:
            return odds * float(0.5 + 0.5 * np.exp(-2 * np.hypot(shift[0], shift[1] / 3)))
        return odds - warp.cost - float(0.5 * (shift**2).sum())
