"""The drift between two runs, from the positions of their peaks alone."""

from dataclasses import replace

import numpy as np

from gcxgc_cli.errors import warn
from gcxgc_cli.matching.assign import pairing_rates
from gcxgc_cli.matching.matcher import LEVELS, Matcher
from gcxgc_cli.matching.plane import Cloud
from gcxgc_cli.matching.search import Candidate, search
from gcxgc_cli.matching.warp import Warp
from gcxgc_cli.model import Array

_ENOUGH, _ENOUGH_OF_FEW, _PLENTY = 9.0, 3.5, 40.0
"""Log odds against chance."""


def find_drift(matcher: Matcher) -> Warp | None:
    """None if no guess beats chance."""
    latest = matcher.peaks[0].times[:, 0].max() / matcher.plane.scale[0]
    reach = np.array([0.14 + 0.16 * max(latest, 0.5), 0.35])
    candidates: list[tuple[Candidate, int]] = []
    for level in sorted({min(level, matcher.most) for level in (*LEVELS, matcher.most)}):
        if any(c.evidence > _PLENTY for c, _ in candidates):
            break
        reference, analyzed = matcher.clouds(level)
        fewest = min(reference.count, analyzed.count)
        for found in search(reference, analyzed, reach, matcher.noises):
            complete = fewest <= 12 and len(found.source) >= 0.66 * fewest
            if found.evidence > (_ENOUGH_OF_FEW if complete else _ENOUGH) and len(found.source) > 2:
                candidates.append((found, level))
    warps: list[Warp] = []
    for found, level in sorted(candidates, key=lambda c: -c[0].evidence):
        if len(warps) < 4 and not any(_explains(warp, found) for warp in warps):
            warp = matcher.fit(found.source, found.target, np.array(found.noise.scatter))
            for size in sorted({max(level, size) for size in LEVELS[-2:]}):
                warp = matcher.spread(warp, size)
            warps.append(warp)
    if warps:
        warps = [_mended(matcher, max(warps, key=matcher.merit))]
    warps += _nearly_aligned(matcher)
    return _along_series(matcher, max(warps, key=matcher.merit)) if warps else None


def _mended(matcher: Matcher, warp: Warp) -> Warp:
    """Where the drift bends sharply, growth can lose the track: search that stretch alone."""
    reference, analyzed = matcher.clouds(LEVELS[-1])
    for _ in range(3):
        pairs = matcher.pairs(warp, LEVELS[-1], 3.0)
        rate, present = pairing_rates(pairs, reference)
        lost = (rate < 0.5 * np.quantile(rate, 0.8)) & (present >= 10)
        if lost.sum() < 12:
            break
        stretch = Cloud.of(matcher.peaks[0], reference.rows[lost], matcher.plane, margin=0)
        moved = replace(stretch, places=warp.move(stretch.places))
        found = search(moved, analyzed, np.array([0.06, 0.12]), matcher.noises)
        if not found or found[0].evidence < _ENOUGH:
            break
        sound = pairs.take(~lost[pairs.source])
        source = np.vstack([reference.places[sound.source], stretch.places[found[0].rows]])
        target = np.vstack([analyzed.places[sound.target], found[0].target])
        mended = matcher.spread(matcher.fit(source, target, warp.scatter), LEVELS[-1])
        if matcher.merit(mended) <= matcher.merit(warp):
            break
        warp = mended
    return warp


def _nearly_aligned(matcher: Matcher) -> list[Warp]:
    """The usual case, a small shift. It needs less evidence, and cannot bend to chance pairs."""
    reference, analyzed = matcher.clouds(matcher.judged)
    fewest = min(reference.count, analyzed.count)

    def evidence(warp: Warp) -> float:
        pairs = matcher.pairs(warp, matcher.judged, 0.1)
        shares = np.array([[0.25], [0.8]])
        paired = np.log(shares * pairs.odds + 1 - shares).sum(axis=1)
        return float((paired + (fewest - len(pairs)) * np.log(1 - shares[:, 0])).max())

    reach = np.array([0.015, 0.05])
    shifts = [
        np.zeros(2),
        *_common_offsets(matcher, matcher.still, reach, 2 * matcher.still.scatter)[0][:2],
    ]
    # A shift that was picked from many must make up for that.
    scores = [evidence(matcher.still.shifted(shift)) - 3 * bool(shift.any()) for shift in shifts]
    if max(scores) < (_ENOUGH_OF_FEW if fewest <= 12 else _ENOUGH):
        return []
    return [
        matcher.spread(matcher.still.shifted(shifts[np.argmax(scores)]), matcher.judged, stiff=True)
    ]


def _common_offsets(matcher: Matcher, warp: Warp, reach: Array, cell: Array) -> tuple[Array, Array]:
    """The offsets by which further peaks would meet, commonest first, and how many would."""
    reference, analyzed = matcher.clouds(matcher.judged)
    offsets = (analyzed.places - warp.move(reference.places)[:, None]).reshape(-1, 2)
    offsets = offsets[(np.abs(offsets[:, 0]) < reach[0]) & (np.abs(offsets[:, 1]) < reach[1])]
    _, which, votes = np.unique(
        np.rint(offsets / cell) @ [1, 1j], return_inverse=True, return_counts=True
    )
    means = np.column_stack([np.bincount(which, part) / votes for part in offsets.T])
    order = np.argsort(-votes, kind="stable")
    return means[order], votes[order]


def _along_series(matcher: Matcher, warp: Warp) -> Warp | None:
    """A homologous series also matches itself a step along: move while that matches better.

    It matches any other series too, so a match that is mostly series must pair many peaks.
    """
    reference, analyzed = matcher.clouds(matcher.judged)
    cell = np.maximum(4 * warp.scatter, 0.004)
    for _ in range(8):
        offsets, votes = _common_offsets(matcher, warp, np.array([0.15, 0.05]), cell)
        least = max(0.35 * votes.max(initial=0), 2)
        steps = offsets[(votes > least) & (np.hypot(*(offsets / cell).T) > 2)][
            : 8 if matcher.few else 3
        ]
        rivals = [matcher.spread(warp.shifted(step), matcher.judged) for step in steps]
        # One that has slid back is no rival.
        here = warp.move(reference.places)
        rivals = [
            r
            for r in rivals
            if np.median(np.abs(r.move(reference.places) - here).sum(axis=1)) > cell[0]
        ]
        own, merits = matcher.merit(warp), [matcher.merit(rival) for rival in rivals]
        if max(merits, default=0) <= own:
            break
        warp = rivals[int(np.argmax(merits))]
    paired = len(matcher.pairs(warp, matcher.judged, 1.0))
    closest = max(merits, default=0)
    if closest > 0.5 * own > 0 and paired < 0.5 * min(reference.count, analyzed.count):
        return None
    if closest > 0.85 * own > 0:
        warn(
            "the peaks match about as well a step along a series; "
            "check the pairs, and add a compound that is not in the series"
        )
    return warp


def _explains(warp: Warp, found: Candidate) -> bool:
    off = np.abs(warp.move(found.source) - found.target) / np.maximum(
        warp.scatter, found.noise.scatter
    )
    return bool(np.mean(off.max(axis=1) < 4) > 0.7)
