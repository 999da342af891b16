"""Finding a first set of pairs with no knowledge of the drift.

A guess is one pair and a stretch. It grows outward a peak at a time, and each peak is predicted
before its partner is looked for. The odds of these predictions against chance are therefore
honest evidence: for unrelated runs they stay near 1 however flexible the drift.
"""

from dataclasses import dataclass, fields

import numpy as np

from gcxgc_cli.matching.plane import Cloud
from gcxgc_cli.matching.seeds import ANCHORS, NEIGHBOURS, STRETCHES, Seeds, find_seeds
from gcxgc_cli.matching.warp import SLOPE1, SLOPE2, basis, likelihood, prior_variances
from gcxgc_cli.model import Array

_FIRST_GUESSES = 240
"""The right seed often ranks low, as its neighbours alone say little."""
_SURVIVORS_AT_STEP, _FINALISTS = {10: 80, 24: 24, 60: 10}, 10
"""After so many peaks, only so many of the best guesses go on; growing all would be slow."""
_MAX_STEPS = 120
"""By then the evidence is clear, and fitting all pairs at once is faster."""
_PARTNERS_CONSIDERED = 4
"""The nearest peak may be taken, or lie off in the column that is known better."""
_PRIOR_PAIRED, _PRIOR_STEPS = 1.5, 2.5
"""Until a guess has its own record, three peaks in five are expected to have a partner."""


@dataclass(frozen=True, eq=False)
class DriftPrior:
    """An assumption about the runs, in the plane's units."""

    scatter: Array
    curvature: float


@dataclass(frozen=True, eq=False)
class Candidate:
    rows: Array
    source: Array
    target: Array
    """Which of the reference's places it pairs, and the places of the pairs."""
    evidence: float
    """The log odds against chance, after allowing for the number of guesses."""
    prior: DriftPrior


@dataclass(eq=False)
class _Guesses:
    """Each field has a row for each guess."""

    order: Array
    partners: Array
    weights: Array
    covariance: Array
    evidence: Array
    prior_index: Array
    scatter_variance: Array

    def best(self, count: int) -> "_Guesses":
        rows = np.argsort(-self.evidence, kind="stable")[:count]
        return _Guesses(*(getattr(self, field.name)[rows] for field in fields(self)))


def search(
    reference: Cloud, analyzed: Cloud, reach: Array, priors: list[DriftPrior]
) -> list[Candidate]:
    """The best candidates, best first. `reach` is the largest shift looked for in each column."""
    source = reference.places[: reference.count]
    seeds = find_seeds(source, analyzed, reach, _FIRST_GUESSES // len(priors))
    if len(seeds.anchors) == 0:
        return []
    guesses = _first_guesses(source, seeds, priors)
    terms = basis(source)
    for step in range(guesses.order.shape[1]):
        if step in _SURVIVORS_AT_STEP:
            guesses = guesses.best(_SURVIVORS_AT_STEP[step])
        _advance(guesses, step, source, terms, analyzed)
    guesses = guesses.best(_FINALISTS)
    log_trials = np.log(min(len(source), ANCHORS) * len(priors))
    return [
        Candidate(
            order[partners >= 0],
            source[order[partners >= 0]],
            analyzed.places[partners[partners >= 0]],
            evidence - log_trials,
            priors[index],
        )
        for order, partners, evidence, index in zip(
            guesses.order, guesses.partners, guesses.evidence, guesses.prior_index, strict=True
        )
    ]


def _first_guesses(source: Array, seeds: Seeds, priors: list[DriftPrior]) -> _Guesses:
    """Every seed under every prior, with its peaks in order of distance from the anchor."""
    prior_index = np.repeat(np.arange(len(priors)), len(seeds.anchors))
    anchors = np.tile(seeds.anchors, len(priors))
    distances = np.linalg.norm(source - source[anchors, None], axis=2)
    distances[np.arange(len(anchors)), anchors] = -1
    order = np.argsort(distances, axis=1, kind="stable")[:, :_MAX_STEPS]
    partners = np.full(order.shape, -1)
    partners[:, 0] = np.tile(seeds.partners, len(priors))

    variances = np.array([prior_variances(prior.curvature) for prior in priors])[prior_index]
    weights = np.zeros_like(variances)
    evidence = np.zeros(len(anchors))
    # Among few peaks no stretch is singled out, as choosing one would use up their evidence.
    if len(source) > NEIGHBOURS + 1:
        weights[:, 0, SLOPE1], weights[:, 1, SLOPE2] = np.tile(seeds.stretches, (len(priors), 1)).T
        evidence -= np.log(len(STRETCHES))
    covariance = variances[..., None] * np.eye(variances.shape[-1])
    scatter = np.array([prior.scatter for prior in priors])[prior_index]
    return _Guesses(order, partners, weights, covariance, evidence, prior_index, scatter**2)


def _advance(g: _Guesses, step: int, source: Array, terms: Array, analyzed: Cloud) -> None:
    """Predict every guess's next peak, look for its partner, and learn from it (a Kalman step)."""
    every, next_terms = np.arange(len(g.order)), terms[g.order[:, step]]
    gain = (g.covariance @ next_terms[:, None, :, None])[..., 0]
    variance = (gain * next_terms[:, None]).sum(axis=2) + g.scatter_variance
    expected = source[g.order[:, step]] + (g.weights * next_terms[:, None]).sum(axis=2)
    near = analyzed.nearest(expected, _PARTNERS_CONSIDERED) if step else g.partners[:, :1]
    miss = analyzed.places[near] - expected[:, None]
    odds = likelihood(miss, variance[:, None]) / analyzed.density[near]
    taken = np.where(g.partners[:, :step] >= 0, analyzed.rows[g.partners[:, :step]], -1)
    odds[(analyzed.rows[near][:, :, None] == taken[:, None]).any(axis=2)] = 0

    pick = odds.argmax(axis=1)
    share = ((taken >= 0).sum(axis=1) + _PRIOR_PAIRED) / (step + _PRIOR_STEPS)
    paired = (share * odds[every, pick] > 1 - share) | (step == 0)
    g.evidence += np.log(share * odds[every, pick] + (1 - share) * (step > 0))
    g.partners[:, step] = np.where(paired, near[every, pick], -1)
    gain_over_variance = gain * (paired[:, None] / variance)[..., None]
    g.weights += gain_over_variance * miss[every, pick][..., None]
    g.covariance -= gain_over_variance[..., None] * gain[..., None, :]
