"""Two runs' peaks, and the steps that every way of finding their drift shares."""

import numpy as np

from gcxgc_cli.matching.assign import (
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

    def fit(self, source: Array, target: Array, guess: Array | None = None) -> Warp:
        guess = np.array(self.noises[1].scatter) if guess is None else guess
        return fit_warp(source, target, guess, self.least)

    def spread(self, warp: Warp, level: int, known: tuple[Array, Array] | None = None) -> Warp:
        """Pair what the drift predicts clearly, fit again, and so reach further each round."""
        reference, analyzed = self.clouds(level)
        count = 0
        for _ in range(40):
            pairs = one_to_one(options(reference, analyzed, warp, 3.0), reference, analyzed)
            pairs = supported(pairs, reference)
            source, target = reference.places[pairs.source], analyzed.places[pairs.target]
            if len(pairs) < 3:
                break
            if known is not None:
                source, target = np.vstack([source, known[0]]), np.vstack([target, known[1]])
            warp = self.fit(source, target, warp.scatter)
            if abs(len(pairs) - count) <= 0.002 * count:
                break
            count = len(pairs)
        return warp

    def merit(self, warp: Warp) -> float:
        """The log odds of its pairs; then the smaller shift, which decides on a perfect lattice."""
        reference, analyzed = self.clouds(LEVELS[-1])
        pairs = one_to_one(options(reference, analyzed, warp, 1.0), reference, analyzed)
        shift = (warp.move(reference.places) - reference.places).mean(axis=0) / 0.1
        rows = reference.rows[pairs.source], analyzed.rows[pairs.target]
        by_size = size_odds((self.peaks[0].sizes, self.peaks[1].sizes), rows, rows)
        return float(np.log1p(pairs.odds * by_size).sum() - 0.5 * (shift**2).sum())
