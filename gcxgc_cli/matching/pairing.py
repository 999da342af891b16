"""Which peak of one run is which of another."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from gcxgc_cli.errors import InputError, listing, warn
from gcxgc_cli.matching.assign import (
    Options,
    one_to_one,
    options,
    pairing_rates,
    size_odds,
    supported,
)
from gcxgc_cli.matching.plane import Cloud, Plane, unwrapped
from gcxgc_cli.matching.search import Candidate, Noise, search
from gcxgc_cli.matching.warp import CURVATURE, Warp, fit_warp
from gcxgc_cli.model import Array, Peaks

_LEVELS = (15, 40, 150, 600)
"""The search tries so many of the largest peaks, and at last all of them."""
_ENOUGH, _ENOUGH_OF_FEW, _PLENTY = 9.0, 3.5, 40.0
"""Log odds against chance."""


@dataclass(frozen=True, eq=False)
class Drift:
    """The smooth map from reference times to analyzed times."""

    plane: Plane
    warp: Warp

    def move(self, times: Array) -> Array:
        return self.plane.times(self.warp.move(self.plane.place(times)))

    def move_back(self, times: Array) -> Array:
        back = times
        for _ in range(20):
            back = back + times - self.move(back)
        return back

    @property
    def scatter(self) -> Array:
        """The deviation of single peaks from it, in minutes and seconds."""
        return np.asarray(self.warp.scatter * self.plane.scale)


@dataclass(frozen=True, eq=False)
class Pairing:
    reference: Array
    analyzed: Array
    """The rows of the paired peaks, in the reference's order."""
    source: Array
    target: Array
    """Their times, unwrapped where a peak has crossed the end of a modulation."""
    trusted: Array
    """False for a pair that only its name supports, or that is a streak: none to fit to."""
    drift: Drift


def pair_peaks(
    reference: Peaks, analyzed: Peaks, use_names: bool, given: tuple[Array, Array] | None = None
) -> Pairing:
    """`given` holds reference and analyzed times that are known to correspond."""
    if given is None and min(len(reference), len(analyzed)) < 3:
        raise InputError(
            f"has {len(analyzed)} blobs and the reference {len(reference)}, but registration needs "
            "three pairs; give --pairs, or --model none if the runs are aligned"
        )
    matcher = _Matcher(reference, analyzed)
    named = _named(reference, analyzed, use_names)
    if given is not None:
        known = matcher.plane.place(given[0]), matcher.plane.place(given[1])
        return matcher.finish(matcher.spread(matcher.fit(*known), matcher.most, known), named)
    warp = matcher.find()
    if len(named[0]) >= 3 and (warp is None or matcher.agreeing(warp, named)[1].mean() < 0.5):
        warp = matcher.from_names(named) or warp
    if warp is None:
        raise InputError(
            "its blobs match those of the reference no better than chance; if the runs are "
            "related, name three compounds in both or give --pairs"
        )
    return matcher.finish(matcher.spread(warp, matcher.most), named)


def pair_in_place(reference: Peaks, analyzed: Peaks, use_names: bool) -> Pairing:
    """Pair peaks that are at about the same times, with no drift at all."""
    matcher = _Matcher(reference, analyzed)
    return matcher.finish(matcher.still, _named(reference, analyzed, use_names))


def _named(reference: Peaks, analyzed: Peaks, use_names: bool) -> tuple[Array, Array]:
    return shared_names(reference.names if use_names else reference.names[:0], analyzed.names)


def shared_names(first: Array, second: Array) -> tuple[Array, Array]:
    """The rows of the names that each side has exactly once."""
    rows = []
    for names in (first, second):
        keys = [name.casefold() for name in names.tolist()]
        counts = Counter(keys)
        rows.append({key: row for row, key in enumerate(keys) if key and counts[key] == 1})
    both = np.array(
        [(row, rows[1][key]) for key, row in rows[0].items() if key in rows[1]], dtype=np.int64
    )
    return both.reshape(-1, 2)[:, 0], both.reshape(-1, 2)[:, 1]


class _Matcher:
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

    def find(self) -> Warp | None:
        """The drift, from positions alone; None if no guess beats chance."""
        latest = self.peaks[0].times[:, 0].max() / self.plane.scale[0]
        reach = np.array([0.14 + 0.16 * max(latest, 0.5), 0.35])
        candidates: list[tuple[Candidate, int]] = []
        for level in sorted({min(level, self.most) for level in (*_LEVELS, self.most)}):
            if any(c.evidence > _PLENTY for c, _ in candidates):
                break
            reference, analyzed = self.clouds(level)
            fewest = min(reference.count, analyzed.count)
            for found in search(reference, analyzed, reach, self.noises):
                complete = fewest <= 12 and len(found.source) >= 0.66 * fewest
                if (
                    found.evidence > (_ENOUGH_OF_FEW if complete else _ENOUGH)
                    and len(found.source) > 2
                ):
                    candidates.append((found, level))
        warps: list[Warp] = []
        for found, level in sorted(candidates, key=lambda c: -c[0].evidence):
            if len(warps) < 4 and not any(self._explains(warp, found) for warp in warps):
                warp = self.fit(found.source, found.target, np.array(found.noise.scatter))
                for size in sorted({max(level, size) for size in _LEVELS[-2:]}):
                    warp = self.spread(warp, size)
                warps.append(warp)
        return (
            self._along_series(self._mended(max(warps, key=self._merit)))
            if warps
            else self._if_aligned()
        )

    def _mended(self, warp: Warp) -> Warp:
        """Where the drift bends sharply, growth can lose the track: search that stretch alone."""
        reference, analyzed = self.clouds(_LEVELS[-1])
        for _ in range(3):
            pairs = one_to_one(options(reference, analyzed, warp, 3.0), reference, analyzed)
            rate, present = pairing_rates(pairs, reference)
            lost = (rate < 0.5 * np.quantile(rate, 0.8)) & (present >= 10)
            if lost.sum() < 12:
                break
            stretch = Cloud.of(self.peaks[0], reference.rows[lost], self.plane, margin=0)
            moved = replace(stretch, places=warp.move(stretch.places))
            found = search(moved, analyzed, np.array([0.06, 0.12]), self.noises)
            if not found or found[0].evidence < _ENOUGH:
                break
            sound = pairs.take(~lost[pairs.source])
            source = np.vstack([reference.places[sound.source], stretch.places[found[0].rows]])
            target = np.vstack([analyzed.places[sound.target], found[0].target])
            mended = self.spread(self.fit(source, target, warp.scatter), _LEVELS[-1])
            if self._merit(mended) <= self._merit(warp):
                break
            warp = mended
        return warp

    def _if_aligned(self) -> Warp | None:
        """Too few peaks to establish a drift can still show that there is none."""
        reference, analyzed = self.clouds(self.most)
        pairs = one_to_one(options(reference, analyzed, self.still, 3.0), reference, analyzed)
        unpaired = min(reference.count, analyzed.count) - len(pairs)
        evidence = np.log(pairs.odds / 2).sum() - unpaired
        enough = _ENOUGH if unpaired else _ENOUGH_OF_FEW
        return self.still if len(pairs) >= max(3, unpaired) and evidence > enough else None

    def _along_series(self, warp: Warp) -> Warp | None:
        """A homologous series also matches itself a step along: move while that matches better.

        It matches any other series too, so a match that is mostly series must pair many peaks.
        """
        reference, analyzed = self.clouds(_LEVELS[-1])
        cell = np.maximum(4 * warp.scatter, 0.004)
        for _ in range(8):
            offsets = (analyzed.places - warp.move(reference.places)[:, None]).reshape(-1, 2)
            offsets = offsets[(np.abs(offsets[:, 0]) < 0.15) & (np.abs(offsets[:, 1]) < 0.05)]
            cells = np.rint(offsets / cell) @ [1, 1j]
            names, votes = np.unique(cells, return_counts=True)
            strong = (np.abs(names) > 2) & (votes > 0.25 * votes.max(initial=0))
            strong &= votes > 4 * np.mean(votes) if len(votes) else False
            rivals = [
                self.spread(warp.shifted(offsets[cells == name].mean(axis=0)), _LEVELS[-1])
                for name in names[strong][np.argsort(-votes[strong], kind="stable")[:3]]
            ]
            # One that has slid back is no rival.
            here = warp.move(reference.places)
            rivals = [
                r
                for r in rivals
                if np.median(np.abs(r.move(reference.places) - here).sum(axis=1)) > cell[0]
            ]
            own, merits = self._merit(warp), [self._merit(rival) for rival in rivals]
            if max(merits, default=0) <= own:
                break
            warp = rivals[int(np.argmax(merits))]
        paired = len(one_to_one(options(reference, analyzed, warp, 1.0), reference, analyzed))
        mostly_series = max(merits, default=0) > 0.5 * own
        return (
            None if mostly_series and paired < 0.45 * min(reference.count, analyzed.count) else warp
        )

    def from_names(self, named: tuple[Array, Array]) -> Warp | None:
        """The drift that named pairs give; None if they are too scattered to be right."""
        source, target = self._nearest_images(None, named)
        warp = self.fit(source, target)
        close = (np.abs(warp.move(source) - target) < [0.02, 0.08]).all(axis=1)
        if close.sum() < max(3, 0.5 * len(close)):
            return None
        return self.spread(
            self.fit(source[close], target[close]), _LEVELS[-2], (source[close], target[close])
        )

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

    def finish(self, warp: Warp, named: tuple[Array, Array]) -> Pairing:
        first, second = self.peaks
        reference = Cloud.of(first, np.arange(len(first)), self.plane, margin=0.25)
        analyzed = Cloud.of(second, np.arange(len(second)), self.plane)
        found = options(reference, analyzed, warp, 0.002, tails=(3, 6, 20))
        rows = reference.rows[found.source], analyzed.rows[found.target]
        sure = one_to_one(found.take(found.odds > 3), reference, analyzed)
        by_size = size_odds(
            (first.sizes, second.sizes),
            (reference.rows[sure.source], analyzed.rows[sure.target]),
            rows,
        )
        found = Options(found.source, found.target, found.odds * by_size)
        # A peak's only rivals are those without a partner of their own.
        shares = [np.clip(len(sure) / max(len(peaks), 1), 0.1, 0.95) for peaks in self.peaks]
        free = ~np.isin(rows[0], named[0]) & ~np.isin(rows[1], named[1])
        likely = found.odds * shares[0] > (1 - shares[0]) * (1 - shares[1])
        pairs = one_to_one(found.take(free & likely), reference, analyzed)

        (named_source, named_target), agree = self.agreeing(warp, named)
        if not agree.all():
            names = listing(first.names[named[0][~agree]], 5)
            warn(f"paired by name, but far from where the other blobs put them: {names}")
        one = np.append(reference.rows[pairs.source], named[0])
        two = np.append(analyzed.rows[pairs.target], named[1])
        source = self.plane.times(np.vstack([reference.places[pairs.source], named_source]))
        target = self.plane.times(np.vstack([analyzed.places[pairs.target], named_target]))
        trusted = (
            np.append(np.ones(len(pairs), bool), agree) & ~first.streaks[one] & ~second.streaks[two]
        )
        order = np.argsort(one)
        return Pairing(
            one[order],
            two[order],
            source[order],
            target[order],
            trusted[order],
            Drift(self.plane, warp),
        )

    def agreeing(self, warp: Warp, named: tuple[Array, Array]) -> tuple[tuple[Array, Array], Array]:
        """The places of named pairs, and which of them lie where the drift expects."""
        source, target = self._nearest_images(warp, named)
        expected, variance = warp.predict(source)
        return (source, target), (np.abs(target - expected) < 8 * np.sqrt(variance) + 0.005).all(
            axis=1
        )

    def _nearest_images(self, warp: Warp | None, rows: tuple[Array, Array]) -> tuple[Array, Array]:
        first, second = self.peaks
        source, times = self.plane.place(first.times[rows[0]]), second.times[rows[1]]
        expected = self.plane.times(source if warp is None else warp.move(source))
        turns = np.rint((expected - times)[:, 1] / (second.period_s or np.inf))
        return source, self.plane.place(unwrapped(times, turns, second.period_s))

    def _explains(self, warp: Warp, found: Candidate) -> bool:
        off = np.abs(warp.move(found.source) - found.target) / np.maximum(
            warp.scatter, found.noise.scatter
        )
        return bool(np.mean(off.max(axis=1) < 4) > 0.7)

    def _merit(self, warp: Warp) -> float:
        """The log odds of its pairs; then the smaller shift, which decides on a perfect lattice."""
        reference, analyzed = self.clouds(_LEVELS[-1])
        pairs = one_to_one(options(reference, analyzed, warp, 1.0), reference, analyzed)
        shift = (warp.move(reference.places) - reference.places).mean(axis=0) / 0.1
        rows = reference.rows[pairs.source], analyzed.rows[pairs.target]
        by_size = size_odds((self.peaks[0].sizes, self.peaks[1].sizes), rows, rows)
        return float(np.log1p(pairs.odds * by_size).sum() - 0.5 * (shift**2).sum())
