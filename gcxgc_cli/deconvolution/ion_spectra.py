"""The spectra that best explain the ions, given where each compound is."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from gcxgc_cli.model import Array
from gcxgc_cli.model.arrays import group_starts, ranges

# An ion is in a spectrum if it is so many standard errors above zero.
SIGNIFICANCE = 3.0
# Of the solver, before and after doubtful ions are dropped. It starts from the last solution.
_ROUNDS = (25, 12)
# A neighbour of a lower correlation is left as it was while an ion is solved for, which saves time.
_WEAK = 0.05


@dataclass(frozen=True, eq=False)
class Solved:
    spectra: Array
    """[compounds, ions]"""
    evidence: Array
    """Likewise, in standard errors that allow for a neighbour with the same ion."""


def solve(profiles: csr_array, weight: Array, weighted: Array, start: Array) -> Solved:
    """Weighted least squares without negative ions. `weighted` is the weight times the signal."""
    one, other, products = _products(profiles)
    own = np.maximum(profiles.power(2) @ weight, np.float32(1e-30)) ** 0.5
    # In units of each ion's standard error, the equations are correlations.
    correlation = (products @ weight) / own[one] / own[other]
    wanted, found = (profiles @ weighted) / own, (start * own).astype(np.float32)
    given = found.copy()
    for near, far in ((one, other), (other, one)):
        summing = csr_array(
            (np.ones(len(near), np.float32), (near, np.arange(len(near)))), (len(own), len(near))
        )
        given += summing @ (correlation * found[far])
    active = (found > 0) | (wanted - given > SIGNIFICANCE)
    number = np.cumsum(active).reshape(active.shape) - 1
    pair, ion = np.nonzero(active[one] & active[other] & (correlation > _WEAK))
    a, b, values = number[one[pair], ion], number[other[pair], ion], correlation[pair, ion]
    size = int(active.sum())
    coupling = csr_array((np.tile(values, 2), (np.append(a, b), np.append(b, a))), (size, size))
    wanted = (wanted - given + found)[active] + coupling @ found[active]
    x = _descend(coupling, wanted, found[active], np.ones(size, bool), _ROUNDS[0])
    # Of two compounds that could each have an ion, only the one with less of it is in doubt.
    shared = np.zeros(size, np.float32)
    np.maximum.at(shared, np.where(x[a] < x[b], a, b), values**2)
    certainty = x * np.sqrt(1 - np.minimum(shared, 1))
    x = _descend(coupling, wanted, x, certainty > SIGNIFICANCE, _ROUNDS[1])
    spectra, evidence = np.zeros((2, *active.shape), np.float32)
    spectra[active], evidence[active] = x / own[active], certainty * (x > 0)
    return Solved(spectra, evidence)


def _products(profiles: csr_array) -> tuple[Array, Array, csr_array]:
    """The pairs of compounds that share bins, and the product of their profiles."""
    by_bin, count = profiles.tocsc(), profiles.shape[0]
    bins = np.repeat(np.arange(profiles.shape[1]), np.diff(by_bin.indptr))
    later = by_bin.indptr[bins + 1] - np.arange(len(bins)) - 1
    first, second = np.repeat(np.arange(len(bins)), later), ranges(np.arange(len(bins)) + 1, later)
    keys = by_bin.indices[first].astype(np.int64) * count + by_bin.indices[second]
    order = np.argsort(keys, kind="stable")
    starts, first, second = group_starts(keys[order]), first[order], second[order]
    entries = by_bin.data[first] * by_bin.data[second], bins[first], np.append(starts, len(keys))
    one, other = np.divmod(keys[order[starts]], count)
    return one, other, csr_array(entries, (len(starts), profiles.shape[1]))


def _descend(coupling: csr_array, wanted: Array, x: Array, free: Array, rounds: int) -> Array:
    """Nesterov's projected gradient, with steps that cannot overshoot."""
    step = free / (1 + coupling @ free.astype(np.float32))
    x = ahead = x * free
    for number in range(rounds):
        before, x = x, np.maximum(ahead + step * (wanted - ahead - coupling @ ahead), 0)
        ahead = x + np.float32(number / (number + 3)) * (x - before)
    return x
