"""Whether the ions show a compound, or only a flaw in the fit of another."""

import numpy as np
from scipy.sparse import csr_array

from gcxgc_cli.deconvolution import shapes as s
from gcxgc_cli.deconvolution.ion_fit import Freed, IonProblem, Mixture
from gcxgc_cli.deconvolution.search import LEAST_DISTANCE
from gcxgc_cli.model import Array

ION_NOISE = 3.0
"""An ion counts toward a compound by what it has beyond so many standard errors."""
# The evidence to keep a compound.
_KEEP = 6.0
# A lone ion may be a spike, or a neighbour's ion that the detector has clipped.
_LEAST_IONS = 3
# In deviations, and in scans. A quadrupole's scan alone shifts the ions of one compound so far.
_NEAREST_WIDTHS, _NEAREST_SCANS = 0.3, 1.0
# An ion is a compound's own where its share is so many times what it is in the spectrum beneath.
_OWN_FACTOR = 2.0
# Those ions must make up this share of it.
_OWN_SHARE = 0.1
# A faint piece lacks the weak ions of its compound, but has this share of the spectrum.
_STRONG_SHARE = 0.5
# In the logarithm of a width. What differs so much from a usual peak is a tail or a ridge.
_ODD_WIDTH = 0.7


def total_evidence(ions: Array) -> Array:
    """From each ion's, in standard errors."""
    excess = np.maximum(ions - np.float32(ION_NOISE), 0)
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", excess, excess)))


def stands(
    problem: IonProblem,
    mixture: Mixture,
    freed: Freed,
    by_shape: Array,
    detected: Array,
    step: float,
) -> Array:
    """Which compounds have ions of their own, a peak's shape, and a place of their own.

    The total signal has shown those `by_shape`, so they may be isomers of a neighbour.
    """
    p, solved, both = mixture.fit.compounds, freed.solved, [s.LOG_WIDTH1, s.LOG_WIDTH2]
    usual, profiles = problem.usual.at(p), problem.profiles(freed.drawn)
    sound = (total_evidence(solved.evidence) > _KEEP) & (
        (solved.evidence > ION_NOISE).sum(axis=1) >= _LEAST_IONS
    )
    sound &= (np.abs(p[both] - usual[both]) < _ODD_WIDTH).all(axis=0)
    tops = profiles.max(axis=1).toarray().reshape(-1, 1)
    ions = tops * solved.spectra
    level = profiles @ problem.background / np.maximum(profiles.sum(axis=1), 1e-30)[:, None]
    sound &= by_shape | _differs(ions, solved.evidence, np.maximum(level, 0))
    # Each is judged against those that would stay in its stead.
    overlaps, rank = (
        (profiles @ profiles.T).tocoo(),
        np.argsort(np.lexsort((p[s.LOG_HEIGHT], detected))),
    )
    ahead = (rank[overlaps.col] > rank[overlaps.row]) & (sound | detected)[overlaps.col]
    one, other = overlaps.row[ahead], overlaps.col[ahead]
    width1, width2 = np.exp(usual[both][:, one])
    least = _NEAREST_WIDTHS * width1, np.maximum(_NEAREST_WIDTHS * width2, _NEAREST_SCANS / step)

    def apart_by(places: Array) -> tuple[Array, Array]:
        dx, dy = places[:, other] - places[:, one]
        turns = np.rint(dy / problem.scene.samples)
        return dx + turns, dy - turns * problem.scene.samples - (dx + turns) * usual[s.DRIFT, one]

    # Two shapes that lie apart may still draw one peak, as when the detector has clipped its ions.
    across, along = apart_by(p[[s.X, s.Y]])
    for dx, dy in ((across, along), apart_by(_centres(freed.drawn, p, problem.scene.samples))):
        sound[one[np.hypot(dx / least[0], dy / least[1]) < 1]] = False
    apart = by_shape.copy()
    apart[one[np.hypot(across / width1, along / width2) < LEAST_DISTANCE]] = False
    # A flaw of several neighbours may be a mixture of their spectra.
    parts = overlaps.data[ahead] / overlaps.diagonal()[one]
    beneath = tops * (csr_array((parts, (one, other)), overlaps.shape) @ solved.spectra)
    own = _differs(ions, solved.evidence, beneath)
    own[one[~_differs(ions[one], solved.evidence[one], ions[other])]] = False
    return np.asarray(sound & (apart | own))


def _centres(drawn: s.Drawn, p: Array, samples: int) -> Array:
    """Of the profiles, unwrapped about their shapes."""
    x = np.rint((drawn.bin - p[s.Y, drawn.owner]) / samples)
    sums = drawn.total(drawn.value * np.array([x, drawn.bin - x * samples]))
    return np.asarray(sums / np.maximum(drawn.total(drawn.value), 1e-30))


def _differs(ions: Array, evidence: Array, beneath: Array) -> Array:
    """Which have more than a piece of what is `beneath` them would. Both are heights."""
    theirs = np.maximum((beneath * (ions > 0)).sum(axis=1), _STRONG_SHARE * beneath.sum(axis=1))
    piece = np.minimum(ions.sum(axis=1) / np.maximum(theirs, 1e-30), 1)
    excess = np.maximum(ions - _OWN_FACTOR * piece[:, None] * beneath, 0)
    certain = total_evidence(evidence * excess / np.maximum(ions, 1e-30)) > _KEEP
    return np.asarray(certain & (excess.sum(axis=1) > _OWN_SHARE * ions.sum(axis=1)))
