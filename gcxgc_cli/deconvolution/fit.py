"""Gauss-Newton steps for all compounds at once, so that those which overlap move together."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csc_array

from gcxgc_cli.deconvolution import shapes as s
from gcxgc_cli.deconvolution.shapes import PARAMETERS, Drawn, Modulator
from gcxgc_cli.deconvolution.usual import Usual
from gcxgc_cli.model import Array

# Each round carries a change about one neighbour further.
_GRADIENT_ROUNDS = 8
# Levenberg's damping, which keeps compounds that nearly coincide from trading signal wildly.
_DAMPING = 0.003
# The usual scatter of a modulator: of its timing in peak widths, and of its yield.
_JITTER = (0.15, 0.02)
# The longest step, beyond which the linear model does not hold. Places are in deviations.
_LONGEST = np.array([0.7, 0.5, 0.5, 0.3, 0.2, 0.2, 0.1, 0.15, 0.05, 0.5, 0.25, 0.5])[:, None]


@dataclass(frozen=True, eq=False)
class Fit:
    compounds: Array
    """[parameters, compounds]"""
    anchors: Array
    """[2, compounds]: where each was first seen."""
    modulator: Modulator

    def plus(self, more: Array) -> "Fit":
        anchors = np.hstack([self.anchors, more[[s.X, s.Y]]])
        return Fit(np.hstack([self.compounds, more]), anchors, self.modulator)


def improved(
    fit: Fit, drawn: Drawn, residual: Array, weight: Array, usual: Usual, doubt: float
) -> Fit:
    """`weight` is one over each bin's uncertainty, and `doubt` how many bins count as one."""
    p = fit.compounds
    slopes = np.asarray(drawn.slopes)
    slopes *= weight[drawn.bin]
    scaled = residual * weight
    modulator = with_jitter(fit.modulator, drawn, slopes, scaled[drawn.bin], p)
    mean, precision = usual.prior(p, fit.anchors)
    precision *= doubt
    diagonal, inverse = blocks_of(drawn, slopes, precision)
    ends = np.append(0, np.cumsum(np.tile(drawn.counts, PARAMETERS)))
    jacobian = csc_array(
        (slopes.ravel(), np.tile(drawn.bin.astype(np.int32), PARAMETERS), ends.astype(np.int32)),
        shape=(len(weight), p.size),
    )

    def pulled(image: Array) -> Array:
        return np.asarray((jacobian.T @ image).reshape(p.shape), dtype=np.float64)

    # Conjugate gradients, with each compound's own block as the preconditioner.
    rest = pulled(scaled) + precision * (mean - p)
    step, direction, size = np.zeros_like(p), np.zeros_like(p), 1.0
    for _ in range(_GRADIENT_ROUNDS):
        eased = np.einsum("kij,jk->ik", inverse, rest)
        size, earlier = float((rest * eased).sum()), size
        if size <= 0:
            break
        direction = eased + size / earlier * direction
        effect = pulled(jacobian @ direction.astype(np.float32).ravel()) + diagonal * direction
        length = size / float((direction * effect).sum())
        step, rest = step + length * direction, rest - length * effect

    return Fit(stepped(p, step, usual), fit.anchors, modulator)


def blocks_of(drawn: Drawn, slopes: Array, precision: Array) -> tuple[Array, Array]:
    """What the prior and the damping add to each compound's own equations, and their inverse."""
    blocks = np.empty((len(drawn.counts), PARAMETERS, PARAMETERS))
    for i in range(PARAMETERS):
        blocks[:, i, i:] = blocks[:, i:, i] = drawn.total(slopes[i] * slopes[i:]).T
    diagonal = precision + _DAMPING * np.einsum("kii->ik", blocks)
    return diagonal, np.linalg.inv(blocks + diagonal.T[:, :, None] * np.eye(PARAMETERS))


def stepped(p: Array, step: Array, usual: Usual) -> Array:
    longest = np.repeat(_LONGEST, p.shape[1], axis=1)
    longest[s.X] *= np.exp(p[s.LOG_WIDTH1])
    longest[[s.Y, s.DRIFT, s.DELAY]] *= np.exp(p[s.LOG_WIDTH2])
    step = np.nan_to_num(step)
    # A tail that is not there cannot shrink, and must not shorten the step of the rest.
    step[s.TAIL_SHARE] = np.maximum(step[s.TAIL_SHARE], -p[s.TAIL_SHARE])
    step /= np.maximum(np.abs(step / longest).max(axis=0), 1)
    return usual.bounded(p + step, usual.shape[0])


def with_jitter(
    modulator: Modulator, drawn: Drawn, slopes: Array, scaled: Array, p: Array
) -> Modulator:
    """Half a step, as the compounds move to explain the same residual."""
    found, count = [], len(modulator.delay)
    width = float(np.exp(np.median(p[s.LOG_WIDTH2])))
    for now, row, scatter in zip(
        (modulator.delay, modulator.gain),
        (s.Y, s.LOG_HEIGHT),
        (_JITTER[0] * width, _JITTER[1]),
        strict=True,
    ):
        pull = np.bincount(drawn.modulation, slopes[row] * scaled, count)
        stiffness = np.bincount(drawn.modulation, slopes[row] ** 2, count)
        moved = now + 0.5 * (pull - now / scatter**2) / (stiffness + scatter**-2)
        found.append(moved.clip(-4 * scatter, 4 * scatter))
    return replace(modulator, delay=found[0], gain=found[1])
