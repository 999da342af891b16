"""Finding a first set of pairs with no knowledge of the drift.

A guess is one pair and a stretch. It grows outward a peak at a time, and each peak is predicted
before its partner is looked for. The odds of these predictions against chance are therefore
honest evidence: for unrelated runs they stay near 1 however flexible the drift.
"""

import itertools
from dataclasses import dataclass, fields

import numpy as np

from gcxgc_cli.matching.plane import Cloud
from gcxgc_cli.matching.warp import OFFSET, SLOPE1, SLOPE2, basis, likelihood, prior
from gcxgc_cli.model import Array

_STRETCHES = np.array(list(itertools.product(np.arange(-3, 4) * 0.05, (-0.11, 0, 0.11))))
_ANCHORS = 24
_NEIGHBOURS = 9
_RASTER = 400
# After so many peaks, only so many of the best guesses go on.
_BEAM = {0: 240, 10: 80, 24: 24, 60: 10}
_MOST_STEPS = 120


@dataclass(frozen=True)
class Noise:
    """An assumption about the runs, in the plane's units."""

    scatter: tuple[float, float]
    curvature: float


@dataclass(frozen=True, eq=False)
class Candidate:
    rows: Array
    source: Array
    target: Array
    """Which of the reference's places it pairs, and the places of the pairs."""
    evidence: float
    """The log odds against chance, after allowing for the number of guesses."""
    noise: Noise


@dataclass(eq=False)
class _Guesses:
    """Each field has a row for each guess."""

    order: Array
    partners: Array
    weights: Array
    covariance: Array
    evidence: Array
    noise: Array
    variance: Array

    def best(self, count: int) -> "_Guesses":
        rows = np.argsort(-self.evidence, kind="stable")[:count]
        # Guesses from one anchor soon become the same; spare the beam for different ones.
        pairs = np.column_stack([self.order[rows, 0], self.partners[rows, 0], self.noise[rows]])
        rows = rows[np.sort(np.unique(pairs, axis=0, return_index=True)[1])]
        return _Guesses(*(getattr(self, field.name)[rows] for field in fields(self)))


def search(reference: Cloud, analyzed: Cloud, reach: Array, noises: list[Noise]) -> list[Candidate]:
    """The best candidates, best first. `reach` is the largest shift looked for in each column."""
    source = reference.places[: reference.count]
    anchors, partners, stretches = _seeds(source, analyzed, reach, _BEAM[0] // len(noises))
    if len(anchors) == 0:
        return []
    guesses = _start(source, analyzed, anchors, partners, stretches, noises)
    terms = basis(source)
    for step in range(guesses.order.shape[1]):
        if step in _BEAM and step:
            guesses = guesses.best(_BEAM[step])
        _advance(guesses, step, source, terms, analyzed)
    guesses = guesses.best(_BEAM[60])
    tried = np.log(min(len(source), _ANCHORS) * len(noises))
    return [
        Candidate(
            order[found >= 0],
            source[order[found >= 0]],
            analyzed.places[found[found >= 0]],
            odds - tried,
            noises[n],
        )
        for order, found, odds, n in zip(
            guesses.order, guesses.partners, guesses.evidence, guesses.noise, strict=True
        )
    ]


def _seeds(source: Array, analyzed: Cloud, reach: Array, most: int) -> tuple[Array, Array, Array]:
    """The anchors, partners and stretches under which an anchor's neighbours best find peaks."""
    chosen = np.unique(np.linspace(0, len(source) - 1, _ANCHORS).astype(int))
    close = (np.abs(analyzed.places - source[chosen, None]) <= reach).all(axis=2)
    anchors, partners = np.nonzero(close)
    distances = np.linalg.norm(source - source[chosen, None], axis=2)
    around = source[np.argsort(distances, axis=1)[:, 1 : _NEIGHBOURS + 1]] - source[chosen, None]

    raster, corner, cell = _closeness(analyzed)
    start = np.rint((analyzed.places[partners] - corner) / cell).astype(np.int32)
    start = start[:, :1] * raster.shape[1] + start[:, 1:]
    scores = np.empty((len(_STRETCHES), len(anchors)), dtype=np.float32)
    for i, stretch in enumerate(_STRETCHES):
        steps = np.rint(around * (1 + stretch) / cell).astype(np.int32)
        steps = steps[..., 0] * raster.shape[1] + steps[..., 1]
        scores[i] = raster.take(start + steps[anchors], mode="clip").sum(axis=1)
    # Other things being equal, a small shift is the likelier.
    shift = (analyzed.places[partners] - source[chosen[anchors]]) / reach
    best = np.argsort((shift**2).sum(axis=1) - scores.max(axis=0, initial=0), kind="stable")[:most]
    return chosen[anchors[best]], partners[best], _STRETCHES[scores[:, best].argmax(axis=0)]


def _closeness(cloud: Cloud) -> tuple[Array, Array, float]:
    """An image that is high near a peak, more so where peaks are rare; its corner and cell size."""
    tolerance = float(np.clip(0.13 / np.sqrt(np.median(cloud.density)), 1 / _RASTER, 0.03))
    cell = tolerance / 1.5
    corner = cloud.places.min(axis=0) - 0.3
    at = np.rint((cloud.places - corner) / cell).astype(np.int64)
    raster = np.zeros(at.max(axis=0) + round(0.3 / cell) + 1, dtype=np.float32)
    odds = 1 / (2 * np.pi * tolerance**2 * cloud.density)
    for du, dv in itertools.product(range(-4, 5), repeat=2):
        place = at[:, 0] + du, at[:, 1] + dv
        value = np.log1p(odds * np.exp(-(du * du + dv * dv) / (2 * 1.5**2)))
        raster[place] = np.maximum(raster[place], value)
    return raster, corner, cell


def _start(
    source: Array,
    analyzed: Cloud,
    anchors: Array,
    partners: Array,
    stretches: Array,
    noises: list[Noise],
) -> _Guesses:
    noise = np.repeat(np.arange(len(noises)), len(anchors))
    anchors, partners = np.tile(anchors, len(noises)), np.tile(partners, len(noises))
    distances = np.linalg.norm(source - source[anchors, None], axis=2)
    distances[np.arange(len(anchors)), anchors] = -1
    order = np.argsort(distances, axis=1, kind="stable")[:, :_MOST_STEPS]
    found = np.full(order.shape, -1)
    found[:, 0] = partners

    variances = np.array([prior(n.curvature) for n in noises])[noise]
    weights = np.zeros_like(variances)
    evidence = np.zeros(len(noise))
    # Among few peaks no stretch is singled out, as choosing one would use up their evidence.
    if len(source) > _NEIGHBOURS + 1:
        weights[:, 0, SLOPE1], weights[:, 1, SLOPE2] = np.tile(stretches, (len(noises), 1)).T
        variances[:, 0, SLOPE1], variances[:, 1, SLOPE2] = 0.03**2, 0.06**2
        evidence -= np.log(len(_STRETCHES))
    variances[:, :, OFFSET] = 0.12**2
    covariance = variances[..., None] * np.eye(variances.shape[-1])
    scatter = np.array([n.scatter for n in noises])[noise]
    return _Guesses(order, found, weights, covariance, evidence, noise, scatter**2)


def _advance(g: _Guesses, step: int, source: Array, terms: Array, analyzed: Cloud) -> None:
    """Predict every guess's next peak, look for its partner, and learn from it (a Kalman step)."""
    every, own = np.arange(len(g.order)), terms[g.order[:, step]]
    gain = (g.covariance @ own[:, None, :, None])[..., 0]
    variance = (gain * own[:, None]).sum(axis=2) + g.variance
    expected = source[g.order[:, step]] + (g.weights * own[:, None]).sum(axis=2)
    near = analyzed.nearest(expected, 4) if step else g.partners[:, :1]
    miss = analyzed.places[near] - expected[:, None]
    odds = likelihood(miss, variance[:, None]) / analyzed.density[near]
    taken = np.where(g.partners[:, :step] >= 0, analyzed.rows[g.partners[:, :step]], -1)
    odds[(analyzed.rows[near][:, :, None] == taken[:, None]).any(axis=2)] = 0

    pick = odds.argmax(axis=1)
    share = np.clip(((taken >= 0).sum(axis=1) + 1.5) / (step + 2.5), 0.25, 0.85)
    paired = (share * odds[every, pick] > 1 - share) | (step == 0)
    g.evidence += np.log(share * odds[every, pick] + (1 - share) * (step > 0) + 1e-300)
    g.partners[:, step] = np.where(paired, near[every, pick], -1)
    gain_over_variance = gain * (paired[:, None] / variance)[..., None]
    g.weights += gain_over_variance * miss[every, pick][..., None]
    g.covariance -= gain_over_variance[..., None] * gain[..., None, :]
