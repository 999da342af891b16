"""Finding a template's compounds in a run that may lack most of them, for their amounts.

Here a wrong blob is a wrong amount, so each must be borne out by the others or by the standard.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from gcxgc_cli.errors import InputError, collecting, warn_once
from gcxgc_cli.matching.pairing import Pairing, pair_in_place, pair_peaks
from gcxgc_cli.matching.shift import likeliest_shift
from gcxgc_cli.model import Array, Peaks

# As shares of the run and of the period: how far runs of one batch drift.
_REACH = np.array([0.025, 0.06])
# Where shifts are weighed against each other, larger ones can be tried safely.
_CROWDED_REACH = 3 * _REACH
# A standard is added in the same amount, so its volume is within this factor of the template's.
_VOLUME_FACTOR = 3.0
# Among fewer blobs than this, one that is in a compound's place is hardly there by chance.
_FEW_BLOBS = 30
# Among more, fewer pairs than this can be chance, unless they are most of the template.
_MANY_PAIRS, _MOST = 8, 0.75
# A compound's window, around where so many of the nearest other pairs put it: in modulations and as
# a share of the period, and this share of the drift besides.
_NEIGHBOURS, _WINDOW, _DRIFT_SHARE = 6, np.array([1.5, 0.02]), 0.25
# So many windows away, it is another compound.
_OTHER_WINDOWS = 2
# So many pairs fix a transform, and one more can contradict it.
_FIXING_PAIRS = 3


@dataclass(frozen=True, eq=False)
class Targets:
    pairing: Pairing
    registered: bool = True
    """False if nothing bears out where the template was put."""
    astray: tuple[int, ...] = ()
    """The template's rows whose blobs lie outside their windows."""


def find_targets(template: Peaks, run: Peaks, standards: Mapping[int, float]) -> Targets:
    """By the pattern if that is convincing, and else by one shift for all compounds.

    `standards` has the usual volume of each by its row, or 0 if that is not known.
    """
    by_pattern = None
    with collecting() as messages, suppress(InputError):
        by_pattern = _checked(pair_peaks(template, run, use_names=True), template, run)
    found = _chosen(template, run, standards, by_pattern)
    if by_pattern and found.pairing is by_pattern.pairing:
        for text in messages.warnings:
            warn_once(text)  # It names its file already.
    return found


def _chosen(
    template: Peaks, run: Peaks, standards: Mapping[int, float], by_pattern: Targets | None
) -> Targets:
    is_sparse = (~run.streaks).sum() < _FEW_BLOBS
    if by_pattern and _support(by_pattern) >= (_FIXING_PAIRS if is_sparse else _MANY_PAIRS):
        return by_pattern
    if is_sparse:
        return _among_few(template, run, standards)
    # Compounds come before landmarks, so their rows are the template's.
    places, window = template.times[template.names != ""], _window(run)
    shift, sure = likeliest_shift(places, standards, run, window, _CROWDED_REACH * run.span)
    best = replace(_shifted(template, run, shift), registered=sure)
    # The pattern follows a drift that changes along the run, but a few pairs may be chance.
    if (
        by_pattern
        and _support(by_pattern) >= max(_MOST * len(places), _FIXING_PAIRS + 1, _support(best))
        and len(_pairs(best) & _pairs(by_pattern)) >= _MOST * _support(best) > 0
    ):
        return replace(by_pattern, registered=sure or _support(by_pattern) == len(places))
    return best


def _among_few(template: Peaks, run: Peaks, standards: Mapping[int, float]) -> Targets:
    offsets = run.times - template.times[:, None]
    near = (np.abs(offsets) < _REACH * run.span).all(axis=2) & ~run.streaks
    # Each blob that could be the standard gives a shift, and the one that most others fit wins.
    anchored = [
        _shifted(template, run, offset)
        for row, usual in standards.items()
        for offset, size in zip(offsets[row, near[row]], run.sizes[near[row]], strict=True)
        if not usual or usual / _VOLUME_FACTOR < size < usual * _VOLUME_FACTOR
    ]
    if anchored:
        best = max(anchored, key=_support)
        rivals = [own for own in anchored if _pairs(own) != _pairs(best)]
        return replace(best, registered=all(_support(own) < _support(best) for own in rivals))
    # A shift that one pair has given is borne out only by another.
    tried = [
        own for offset in offsets[near] if _support(own := _shifted(template, run, offset)) > 1
    ]
    best = max([_shifted(template, run, np.zeros(2)), *tried], key=_support)
    # A blob that is near a compound and not paired may be that compound, drifted.
    spare = np.delete(
        np.delete(near, best.pairing.reference, axis=0), best.pairing.analyzed, axis=1
    )
    return replace(best, registered=_support(best) > 1 or not spare.any())


def _shifted(template: Peaks, run: Peaks, offset: Array) -> Targets:
    with collecting():
        found = pair_in_place(replace(template, times=template.times + offset), run, True)
    drift = replace(found.drift, warp=found.drift.warp.shifted(offset / found.drift.plane.scale))
    return Targets(replace(found, source=found.source - offset, drift=drift))


def _support(found: Targets) -> int:
    return len(found.pairing.reference) - len(found.astray)


def _pairs(found: Targets) -> set[tuple[int, int]]:
    return set(zip(found.pairing.reference.tolist(), found.pairing.analyzed.tolist(), strict=True))


def _window(run: Peaks) -> Array:
    return np.asarray(_WINDOW * (run.pixel[0], run.span[1]))


def _checked(pairing: Pairing, template: Peaks, run: Peaks) -> Targets:
    """Without the compounds that are far outside their windows. A person's name needs no window."""
    by_name = [
        a.casefold() == b.casefold()
        for a, b in zip(template.names[pairing.reference], run.names[pairing.analyzed], strict=True)
    ]
    judged = (template.names[pairing.reference] != "") & ~np.array(by_name, dtype=bool)
    window = _window(run)
    misses, trusted = np.zeros(len(judged)), np.ones(len(judged), dtype=bool)
    # The worst goes first, since it has pulled the windows of the others.
    while (rows := np.flatnonzero(judged & trusted)).size and trusted.sum() >= _FIXING_PAIRS:
        misses[rows] = [_miss(pairing, row, trusted, window, run.span) for row in rows.tolist()]
        if misses[rows].max() <= 1:
            break
        trusted[rows[misses[rows].argmax()]] = False
    kept = misses <= _OTHER_WINDOWS
    names = ("reference", "analyzed", "source", "target", "trusted")
    checked = replace(pairing, **{name: getattr(pairing, name)[kept] for name in names})
    return Targets(checked, astray=tuple(pairing.reference[kept & ~trusted].tolist()))


def _miss(
    pairing: Pairing, row: int, trusted: Array, window: Array, span: tuple[float, float]
) -> float:
    """In windows, from where the nearest other pairs put it."""
    others = np.setdiff1d(np.flatnonzero(trusted), row)
    apart = (pairing.source[others] - pairing.source[row]) / span
    nearest = np.argsort(np.linalg.norm(apart, axis=1))[:_NEIGHBOURS]
    drifts, expected = pairing.target - pairing.source, np.zeros(2)
    for column in range(2):
        # Each column's drift is a line in its own time: the median of the slopes between pairs.
        x, y = apart[nearest, column], drifts[others[nearest], column]
        dx, dy = x - x[:, None], y - y[:, None]
        wide = dx > _REACH[column]
        expected[column] = np.median(y - (np.median(dy[wide] / dx[wide]) if wide.any() else 0) * x)
    # A line through a few close pairs may lead far astray, where their common drift would not.
    guesses = np.array([expected, np.median(drifts[others[nearest]], axis=0)])
    misses = np.abs(drifts[row] - guesses) / (window + _DRIFT_SHARE * np.abs(guesses))
    return float(misses.min(axis=0).max())
