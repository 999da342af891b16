"""Searching a library: a weighted cosine ranks all of it, and the best hits get their Match."""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.model import Array
from gcxgc_cli.model.spectra import Spectra

# So many spectra of either side are scored at once, which keeps the scores in the cache.
_BLOCK = 1024
# No instrument starts scanning later, so a spectrum that does has no lighter ions.
_LATEST_START = 100
# What is left of a spectrum within the other's range must be this share of it, in squared weight.
_LEAST_COMPARED = 0.1
# A library's index may be of another phase, so even the worst costs only this share of the score.
_MOST_INDEX_COST = 0.08
FAR_TOLERANCES = 3
"""An index that is so many tolerances away has the whole cost."""


@dataclass(frozen=True, eq=False)
class Hits:
    """[queries, hits], best first."""

    rows: Array
    scores: Array
    """From 0 to 1."""


@dataclass(frozen=True, eq=False)
class Indices:
    """The retention indices of both sides, in tolerances; NaN where unknown."""

    queries: Array
    library: Array

    def factor(self, queries: Array, library: Array) -> Array:
        """On the score of these rows."""
        beyond = np.abs(self.queries[queries] - self.library[library]) - 1
        return np.asarray(
            1 - _MOST_INDEX_COST * np.minimum(np.fmax(beyond, 0) / (FAR_TOLERANCES - 1), 1)
        )


@dataclass(frozen=True, eq=False)
class _Block:
    weights: Array
    """[spectra, masses]: √(m × I), of unit length."""
    starts: Array
    gains: Array
    """[spectra, starts]: one over the length of what each has from that mass on."""

    @classmethod
    def of(cls, spectra: Spectra, width: int, highest: int | None = None) -> "_Block":
        """The other side has no ion from `width` on, and was not scanned above `highest`."""
        owner, mass = spectra.owner, spectra.mass
        squares = spectra.intensity * mass.astype(np.float64)
        squares /= np.bincount(owner, squares)[owner]
        whole = np.bincount(owner, squares * (mass <= (highest or np.inf)), len(spectra))
        weights = np.zeros((len(spectra), width), np.float32)
        weights[owner[mass < width], mass[mass < width]] = np.sqrt(squares[mass < width])
        below = np.pad(np.cumsum(weights[:, :_LATEST_START] ** 2, axis=1), ((0, 0), (1, 0)))
        gains = np.maximum(whole[:, None] - below, _LEAST_COMPARED) ** -0.5
        return cls(weights, _starts(spectra), gains.astype(np.float32))


def _starts(spectra: Spectra) -> Array:
    """Where scanning began. If that is not known, it may have been as late as the first ion."""
    first = np.append(spectra.mass, 0)[spectra.starts]
    first = np.full_like(first, spectra.acquired[0]) if spectra.acquired else first
    return np.asarray(np.minimum(first, _LATEST_START))


def _width(spectra: Spectra) -> int:
    return int(spectra.mass.max(initial=_LATEST_START)) + 1


def search(queries: Spectra, library: Spectra, count: int, indices: Indices | None = None) -> Hits:
    """Two spectra are compared over the masses that both were scanned at. Ties keep their order."""
    count, width = min(count, len(library)), min(_width(queries), _width(library))
    rows, scores = np.zeros((len(queries), count), np.int64), np.full((len(queries), count), -1.0)
    parts = [
        np.arange(len(queries))[first : first + _BLOCK] for first in range(0, len(queries), _BLOCK)
    ]
    asked = [_Block.of(queries.take(part), width) for part in parts]
    for first in range(0, len(library), _BLOCK):
        theirs = np.arange(first, min(first + _BLOCK, len(library)))
        known = _Block.of(
            library.take(theirs), width, queries.acquired[1] if queries.acquired else None
        )
        gains = np.ascontiguousarray(known.gains.T)
        for part, own in zip(parts, asked, strict=True):
            cosine = own.weights @ known.weights.T
            cosine *= own.gains.take(known.starts, axis=1)
            cosine *= gains[own.starts]
            query, record = np.divmod(
                np.flatnonzero(cosine > scores[part, -1:].astype(np.float32)), len(theirs)
            )
            found = cosine[query, record] * (
                indices.factor(part[query], theirs[record]) if indices else 1
            )
            rows[part], scores[part] = _merged(
                rows[part], scores[part], query, theirs[record], found
            )
    return Hits(rows, scores.clip(0, 1))


def _merged(
    rows: Array, scores: Array, query: Array, record: Array, found: Array
) -> tuple[Array, Array]:
    """The best of the hits so far and of the new ones, which are in the order of the queries."""
    counts = np.bincount(query, minlength=len(rows))
    column = rows.shape[1] + np.arange(len(query)) - (np.cumsum(counts) - counts)[query]
    room = ((0, 0), (0, counts.max()))
    more_rows, more_scores = np.pad(rows, room), np.pad(scores, room, constant_values=-1)
    # Rounding makes equal spectra tie, whatever order their sums were taken in.
    more_rows[query, column], more_scores[query, column] = record, found.round(6)
    best = np.argsort(-more_scores, axis=1, kind="stable")[:, : rows.shape[1]]
    return np.take_along_axis(more_rows, best, axis=1), np.take_along_axis(
        more_scores, best, axis=1
    )


def similarity(one: Spectra, other: Spectra, pairs: tuple[Array, Array]) -> Array:
    """The same cosine for each pair of rows. NaN where a spectrum is empty."""
    width, found = min(_width(one), _width(other)), np.empty(len(pairs[0]))
    highest = min((side.acquired[1] for side in (one, other) if side.acquired), default=None)
    for first in range(0, len(found), _BLOCK):
        part = np.s_[first : first + _BLOCK]
        a, b = (
            _Block.of(side.take(rows[part]), width, highest)
            for side, rows in zip((one, other), pairs, strict=True)
        )
        row = np.arange(len(a.starts))
        found[part] = (
            (a.weights * b.weights).sum(axis=1) * a.gains[row, b.starts] * b.gains[row, a.starts]
        )
    return np.where(
        (one.counts[pairs[0]] > 0) & (other.counts[pairs[1]] > 0), found.clip(0, 1), np.nan
    )


def compared_share(query: tuple[Array, Array], known: tuple[Array, Array]) -> float:
    """Of the query's signal, what is not below the mass at which the other may have begun."""
    return float(query[1][query[0] >= min(known[0][0], _LATEST_START)].sum() / query[1].sum())


def match_factors(
    query: tuple[Array, Array], known: tuple[Array, Array], acquired: tuple[int, int] | None = None
) -> tuple[float, float]:
    """Match and ReverseMatch, in the manner of NIST's identity search as Stein describes it."""
    mass, one, other = np.intersect1d(query[0], known[0], assume_unique=True, return_indices=True)
    if not len(mass):
        return 0.0, 0.0
    lowest, highest = acquired or (query[0][0], np.inf)
    start = min(max(lowest, known[0][0]), _LATEST_START)
    a, b = query[1][one].astype(float), known[1][other].astype(float)
    ratios = np.sqrt(a[1:] / a[:-1] * b[:-1] / b[1:])
    agreement = np.average(np.minimum(ratios, 1 / ratios), weights=mass[1:]) if len(ratios) else 0
    own, theirs = (
        (m * i.astype(float))[(m >= start) & (m <= highest)].sum() for m, i in (query, known)
    )
    cosines = np.sum(mass * np.sqrt(a * b)) ** 2 / (np.array([own, (mass * a).sum()]) * theirs)
    match, reverse = 1000 * (len(mass) * cosines + len(ratios) * agreement) / (2 * len(mass) - 1)
    return float(match), float(reverse)
