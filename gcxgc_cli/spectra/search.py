"""Searching a library: a weighted cosine ranks all of it, and the best hits get their Match."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from gcxgc_cli.model import Array
from gcxgc_cli.model.spectra import Spectra

# Bounds the memory of the scores of one block of queries.
_SCORES_AT_ONCE = 20_000_000
# No instrument starts scanning later, so a spectrum that does has no lighter ions.
_LATEST_START = 100
# What is left of a spectrum within the other's range must be this share of it, in squared weight.
_LEAST_COMPARED = 0.1


@dataclass(frozen=True, eq=False)
class Hits:
    """[queries, hits], best first."""

    rows: Array
    scores: Array
    """From 0 to 1."""


def search(queries: Spectra, library: Spectra, count: int) -> Hits:
    """Two spectra are compared from the higher of their lowest masses, where scanning may start."""
    width = int(max(queries.mass.max(initial=0), library.mass.max(initial=0), _LATEST_START)) + 1
    asked, known = _weights(queries, width), _weights(library, width)
    asked_start, known_start = _starts(queries), _starts(library)
    asked_norm, known_norm = _norms_from(asked), _norms_from(known)
    count, block = min(count, len(library)), max(_SCORES_AT_ONCE // len(library), 1)
    rows, scores = np.zeros((len(queries), count), np.int64), np.zeros((len(queries), count))
    for first in range(0, len(queries), block):
        part = np.s_[first : first + block]
        cosine = (known @ asked[part].toarray().T).T
        cosine /= asked_norm[part][:, known_start]
        cosine /= known_norm[:, asked_start[part]].T
        best = np.sort(np.argpartition(-cosine, count - 1, axis=1)[:, :count], axis=1)
        order = np.argsort(-np.take_along_axis(cosine, best, axis=1), axis=1, kind="stable")
        rows[part] = np.take_along_axis(best, order, axis=1)
        scores[part] = np.take_along_axis(cosine, rows[part], axis=1)
    return Hits(rows, scores.clip(0, 1))


def _weights(spectra: Spectra, width: int) -> csr_array:
    """Of unit length."""
    weight = np.sqrt(spectra.intensity * spectra.mass)
    weight /= np.sqrt(np.bincount(spectra.owner, weight**2))[spectra.owner]
    ends = np.append(0, np.cumsum(spectra.counts))
    return csr_array((weight.astype(np.float32), spectra.mass, ends), (len(spectra), width))


def _starts(spectra: Spectra) -> Array:
    first = np.append(spectra.mass, 0)[np.cumsum(spectra.counts) - spectra.counts]
    return np.asarray(np.minimum(first, _LATEST_START))


def _norms_from(weights: csr_array) -> Array:
    """[spectra, starts]: the length of what each has from that mass on."""
    squares = weights[:, :_LATEST_START].toarray() ** 2
    below = np.pad(np.cumsum(squares, axis=1), ((0, 0), (1, 0)))
    return np.asarray(np.sqrt(np.maximum(1 - below, _LEAST_COMPARED)))


def match_factors(query: tuple[Array, Array], known: tuple[Array, Array]) -> tuple[float, float]:
    """Match and ReverseMatch, in the manner of NIST's identity search as Stein describes it."""
    mass, one, other = np.intersect1d(query[0], known[0], assume_unique=True, return_indices=True)
    if not len(mass):
        return 0.0, 0.0
    start = min(max(query[0][0], known[0][0]), _LATEST_START)
    a, b = query[1][one], known[1][other]
    ratios = np.sqrt(a[1:] / a[:-1] * b[:-1] / b[1:])
    agreement = np.average(np.minimum(ratios, 1 / ratios), weights=mass[1:]) if len(ratios) else 0
    own, theirs = ((m * i)[m >= start].sum() for m, i in (query, known))
    cosines = np.sum(mass * np.sqrt(a * b)) ** 2 / (np.array([own, (mass * a).sum()]) * theirs)
    match, reverse = 1000 * (len(mass) * cosines + len(ratios) * agreement) / (2 * len(mass) - 1)
    return float(match), float(reverse)
