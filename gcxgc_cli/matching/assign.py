"""Pairing all peaks one to one, given the drift."""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.matching.plane import Cloud
from gcxgc_cli.matching.warp import Warp, likelihood
from gcxgc_cli.model import Array

_CONSIDERED = 6


@dataclass(frozen=True, eq=False)
class Options:
    """Possible pairs, as indices into two clouds, with their odds against chance."""

    source: Array
    target: Array
    odds: Array

    def __len__(self) -> int:
        return len(self.odds)

    def take(self, chosen: Array) -> "Options":
        return Options(self.source[chosen], self.target[chosen], self.odds[chosen])


def options(
    reference: Cloud,
    analyzed: Cloud,
    warp: Warp,
    least_odds: float,
    tails: tuple[float, ...] = (6,),
) -> Options:
    """Of several `tails` (degrees of freedom), the one that fits the misses best is used."""
    if not (reference.count and analyzed.count):
        return Options(reference.rows[:0], analyzed.rows[:0], np.empty(0))
    expected, variance = warp.predict(reference.places)
    near = analyzed.nearest(expected, _CONSIDERED)
    miss, density = analyzed.places[near] - expected[:, None], analyzed.density[near]
    odds = max(
        (likelihood(miss, variance[:, None], freedom) / density for freedom in tails),
        key=lambda found: _fit_of_tails(found[: reference.count]),
    )
    # A reference peak that has itself wrapped around is the rarer explanation.
    odds[reference.count :] *= 0.2
    source, column = np.nonzero(odds > least_odds)
    return Options(source, near[source, column], odds[source, column])


def _fit_of_tails(odds: Array) -> float:
    """Peaks with no partner meet few strangers, as most of those have partners of their own."""
    best = odds.max(axis=1)
    return float(np.log(best + (1 - np.mean(best > 1)) ** 2 + 0.01).sum())


def one_to_one(found: Options, reference: Cloud, analyzed: Cloud) -> Options:
    return found.take(
        best_first(reference.rows[found.source], analyzed.rows[found.target], -found.odds)
    )


def best_first(one: Array, two: Array, cost: Array) -> Array:
    """Which of the pairs remain when the cheapest are taken first and nothing is used twice."""
    open_, chosen = np.argsort(cost, kind="stable"), [np.empty(0, dtype=np.int64)]
    while len(open_):
        firsts = [np.unique(side[open_], return_index=True)[1] for side in (one, two)]
        best = open_[np.intersect1d(firsts[0], firsts[1])]
        chosen.append(best)
        open_ = open_[~(np.isin(one[open_], one[best]) | np.isin(two[open_], two[best]))]
    return np.concatenate(chosen)


def pairing_rates(pairs: Options, reference: Cloud) -> tuple[Array, Array]:
    """Around each reference peak in the first column: the share that is paired, and of how many."""
    along = reference.places[: reference.count, 0]

    def near(places: Array) -> Array:
        bounds = np.searchsorted(np.sort(places), [along - 0.05, along + 0.05])
        return np.asarray(bounds[1] - bounds[0])

    present = near(along)
    return near(along[pairs.source]) / present, present


def supported(pairs: Options, reference: Cloud) -> Options:
    """Without the pairs that stand alone, or lie where hardly more pair than by chance.

    A flexible drift would bend to such a pair, and then confirm it.
    """
    if len(pairs) < 12:
        return pairs
    rate, present = (values[pairs.source] for values in pairing_rates(pairs, reference))
    kept = (rate * present > 2.5) & ((rate > 0.4 * np.quantile(rate, 0.7)) | (present < 40))
    return pairs.take(kept) if kept.mean() > 0.6 else pairs


def size_odds(
    sizes: tuple[Array, Array], sure: tuple[Array, Array], asked: tuple[Array, Array]
) -> Array:
    """How much likelier the volumes make each pair `asked`, learned from the `sure` pairs.

    This tells a peak from the small one beside it. Where volumes do not carry over from one run
    to the other, the odds are 1.
    """
    if len(sure[0]) < 10 or min(sizes[0].max(), sizes[1].max()) <= 0:
        return np.ones(len(asked[0]))
    one, two = (np.log(np.maximum(s, 1e-9 * s.max())) for s in sizes)
    ratios = two[sure[1]] - one[sure[0]]
    usual = np.median(ratios)
    spread = max(1.5 * float(np.median(np.abs(ratios - usual))), 0.4)
    by_chance = float(np.hypot(one.std(), two.std()))
    if spread > 0.8 * by_chance:
        return np.ones(len(asked[0]))
    off = two[asked[1]] - one[asked[0]] - usual
    odds = by_chance / spread * np.exp(0.5 * off**2 * (by_chance**-2 - spread**-2))
    return np.asarray(0.15 + 0.85 * odds)
