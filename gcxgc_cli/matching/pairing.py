"""Which peak of one run is which of another."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from gcxgc_cli.errors import InputError, listing, warn
from gcxgc_cli.matching.assign import (
    Options,
    one_to_one,
    options,
    size_odds,
)
from gcxgc_cli.matching.discovery import find_drift
from gcxgc_cli.matching.matcher import LEVELS, Matcher
from gcxgc_cli.matching.plane import Cloud, Plane, unwrapped
from gcxgc_cli.matching.warp import Warp
from gcxgc_cli.model import Array, Peaks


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
            "three pairs; give --model none if the runs are aligned"
        )
    check_phases(reference, analyzed)
    matcher = Matcher(reference, analyzed)
    named = _named(reference, analyzed, use_names)
    if given is not None:
        _check_within(given[0], reference)
        known = matcher.plane.place(given[0]), matcher.plane.place(given[1])
        return _finish(matcher, matcher.spread(matcher.fit(*known), matcher.most, known), named)
    warp = find_drift(matcher)
    if len(named[0]) >= 3 and (warp is None or _agreeing(matcher, warp, named)[1].mean() < 0.5):
        warp = _from_names(matcher, named) or warp
    if warp is None:
        raise InputError(
            "its blobs match those of the reference no better than chance; if the runs are "
            "related, name three compounds in both, or give --model none if they are aligned"
        )
    return _finish(matcher, matcher.spread(warp, matcher.most), named)


def check_phases(one: Peaks, two: Peaks) -> None:
    if one.phase_s is not None and two.phase_s is not None and one.period_s:
        turns = (two.phase_s - one.phase_s) / one.period_s
        if abs(turns - round(turns)) > 0.005:
            warn(
                f"is folded at a phase of {two.phase_s:.4g} s and the reference at "
                f"{one.phase_s:.4g} s, which shifts every blob; give both the same --phase"
            )


def pair_in_place(reference: Peaks, analyzed: Peaks, use_names: bool) -> Pairing:
    """Pair peaks that are at about the same times, with no drift at all."""
    check_phases(reference, analyzed)
    matcher = Matcher(reference, analyzed)
    return _finish(matcher, matcher.still, _named(reference, analyzed, use_names))


def _check_within(times: Array, peaks: Peaks) -> None:
    latest = peaks.times.max(axis=0, initial=0) + np.array(peaks.span)
    if (np.abs(times) > 2 * latest).any():
        raise InputError(
            "the --pairs lie far outside the reference; give them in minutes and seconds"
        )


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


def _from_names(matcher: Matcher, named: tuple[Array, Array]) -> Warp | None:
    """The drift that named pairs give; None if they are too scattered to be right."""
    source, target = _nearest_images(matcher, None, named)
    # Start from the pairs that most others agree with: a few names are always wrong.
    drift = target - source
    agree = (
        np.abs(drift[:, None] - drift) < [0.01, 0.02] + 0.2 * np.abs(source[:, None] - source)
    ).all(axis=2)
    close = agree[agree.sum(axis=1).argmax()]
    for _ in range(2):
        warp = matcher.fit(source[close], target[close])
        expected, variance = warp.predict(source)
        close |= (np.abs(expected - target) < np.minimum(3 * np.sqrt(variance), [0.04, 0.08])).all(
            axis=1
        )
    if close.sum() < max(3, 0.4 * len(close)):
        return None
    return matcher.spread(
        matcher.fit(source[close], target[close]), LEVELS[-2], (source[close], target[close])
    )


def _finish(matcher: Matcher, warp: Warp, named: tuple[Array, Array]) -> Pairing:
    first, second = matcher.peaks
    reference = Cloud.of(first, np.arange(len(first)), matcher.plane, margin=0.25)
    analyzed = Cloud.of(second, np.arange(len(second)), matcher.plane)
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
    shares = [np.clip(len(sure) / max(len(peaks), 1), 0.1, 0.95) for peaks in matcher.peaks]
    free = ~np.isin(rows[0], named[0]) & ~np.isin(rows[1], named[1])
    likely = found.odds * shares[0] > (1 - shares[0]) * (1 - shares[1])
    pairs = one_to_one(found.take(free & likely), reference, analyzed)

    (named_source, named_target), agree = _agreeing(matcher, warp, named)
    if not agree.all():
        names = listing(first.names[named[0][~agree]], 5)
        warn(f"paired by name, but far from where the other blobs put them: {names}")
    one = np.append(reference.rows[pairs.source], named[0])
    two = np.append(analyzed.rows[pairs.target], named[1])
    source = matcher.plane.times(np.vstack([reference.places[pairs.source], named_source]))
    target = matcher.plane.times(np.vstack([analyzed.places[pairs.target], named_target]))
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
        Drift(matcher.plane, warp),
    )


def _agreeing(
    matcher: Matcher, warp: Warp, named: tuple[Array, Array]
) -> tuple[tuple[Array, Array], Array]:
    """The places of named pairs, and which of them lie where the drift expects."""
    source, target = _nearest_images(matcher, warp, named)
    expected, variance = warp.predict(source)
    return (source, target), (np.abs(target - expected) < 8 * np.sqrt(variance) + 0.005).all(axis=1)


def _nearest_images(
    matcher: Matcher, warp: Warp | None, rows: tuple[Array, Array]
) -> tuple[Array, Array]:
    first, second = matcher.peaks
    source, times = matcher.plane.place(first.times[rows[0]]), second.times[rows[1]]
    expected = matcher.plane.times(source if warp is None else warp.move(source))
    turns = np.rint((expected - times)[:, 1] / (second.period_s or np.inf))
    return source, matcher.plane.place(unwrapped(times, turns, second.period_s))
