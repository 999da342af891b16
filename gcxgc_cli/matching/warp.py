"""Retention drift as a smooth function of position, with its uncertainty.

The drift in each column is a sum of basis functions with Gaussian priors: a plane, and gentle
bumps for curvature. Pairs narrow the weights down, and the uncertainty that is left says how far
from its expected place a partner can be.
"""

from dataclasses import dataclass, replace

import numpy as np

from gcxgc_cli.model import Array

_BUMPS = np.linspace(-0.6, 0.6, 11)
_BUMP_WIDTH = 0.13
_TILTED = _BUMPS[::2]
CURVATURE = 0.008
_CURVATURES = np.array([0.1, 0.33, 1, 3])
_CAUTION = 4
"""Beyond the last pair, real drift strays further than the priors say."""
OFFSET, SLOPE1, SLOPE2 = 0, 1, 2


def basis(places: Array) -> Array:
    u, v = places[..., :1], places[..., 1:]
    bumps = np.exp(-0.5 * ((u - _BUMPS) / _BUMP_WIDTH) ** 2)
    broad = np.exp(-0.5 * ((u - _TILTED) / (2 * _BUMP_WIDTH)) ** 2)
    terms = [np.ones_like(u), u, v, u * u, u * v, v * v, v**3, bumps, broad * v]
    return np.concatenate(terms, axis=-1)


def prior(curvature: float) -> Array:
    """[2, weights]: their variances. The first column hardly depends on the second."""
    c = curvature
    first = [0.15, 0.1, 0.002 + 0.3 * c, 6 * c, 0.3 * c, 0.3 * c, 0.1 * c]
    second = [0.15, 0.06, 0.1, 6 * c, 5 * c, 4 * c, 3 * c]
    bumps = [[c] * len(_BUMPS) + [share * c] * len(_TILTED) for share in (0.1, 1.5)]
    return np.asarray(np.array([first + bumps[0], second + bumps[1]]) ** 2)


@dataclass(frozen=True, eq=False)
class Warp:
    weights: Array
    """[2, weights]"""
    covariance: Array
    """[2, weights, weights]"""
    scatter: Array
    """[2]: the deviation of single peaks from the smooth drift."""
    cost: float = 0.0
    """The log odds that its freedom alone would gain on chance pairs."""

    @classmethod
    def still(cls, scatter: Array) -> "Warp":
        weights = np.zeros_like(prior(0))
        return cls(weights, weights[..., None] * weights[:, None], scatter)

    def shifted(self, offset: Array) -> "Warp":
        weights = self.weights.copy()
        weights[:, OFFSET] += offset
        return replace(self, weights=weights)

    def move(self, places: Array) -> Array:
        return np.asarray(places + basis(places) @ self.weights.T)

    def predict(self, places: Array) -> tuple[Array, Array]:
        """Where partners are expected, and the variance of that in each column."""
        terms = basis(places)
        doubt = np.column_stack([((terms @ c) * terms).sum(axis=1) for c in self.covariance])
        return places + terms @ self.weights.T, _CAUTION * doubt + self.scatter**2


def fit_warp(source: Array, target: Array, guess: Array, least: Array, stiff: bool) -> Warp:
    """A robust fit that also measures the scatter, from a `guess` down to no less than `least`.

    Each column gets the curvature under which its pairs are likeliest; if `stiff`, the least.
    """
    terms, drift = basis(source), target - source
    scatter, weight = guess, np.ones(len(source))
    shares = _CURVATURES[:1] if stiff else _CURVATURES
    variances = np.array([prior(share * CURVATURE) for share in shares])
    for _ in range(3):
        weighted = terms.T * weight
        normal = weighted @ terms / scatter[:, None, None] ** 2
        pull = (weighted @ drift / scatter**2).T
        precision = normal + np.eye(terms.shape[1]) / variances[..., None]
        solutions = np.linalg.solve(precision, pull[None, ..., None])[..., 0]
        volumes = np.linalg.slogdet(precision)[1]
        evidence = (solutions * pull - np.log(variances)).sum(axis=2) - volumes
        best = np.argmax(evidence - np.abs(np.log(shares))[:, None], axis=0), [0, 1]
        weights, covariance = solutions[best], np.linalg.inv(precision[best])
        residual = drift - terms @ weights.T
        # The fit absorbs part of the scatter, and a few pairs say little about it.
        free = np.maximum(len(source) - np.einsum("dij,dji->d", covariance, normal), 1e-3)
        measured = (np.quantile(np.abs(residual), 0.68, axis=0)) ** 2 * len(source)
        scatter = np.maximum(np.sqrt((measured + 2 * guess**2) / (free + 2)), least)
        weight = np.minimum(8 / (4 + ((residual / scatter) ** 2).sum(axis=1)), 1)
    cost = (weights**2 / variances[best] + np.log(variances[best])).sum() + volumes[best].sum()
    return Warp(weights, covariance, scatter, float(cost / 2))


def likelihood(miss: Array, variance: Array, freedom: float = 6) -> Array:
    """The density of a miss. Real peaks stray further than Gaussian ones, so Student's t."""
    squared = (miss * miss / variance).sum(axis=-1)
    peak = 1 / (2 * np.pi * np.sqrt(variance.prod(axis=-1)))
    return np.asarray(peak * (1 + squared / freedom) ** (-1 - freedom / 2))
