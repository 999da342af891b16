"""The reported transform: least squares, the worst quarter dropped, and least squares again.

After Hollingsworth et al., J. Chromatogr. A 1105 (2006) 51, section 2.1.
"""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.errors import InputError
from gcxgc_cli.model import Array

COEFFICIENTS = {
    "affine": (("a", "b", "e"), ("c", "d", "f")),
    "quadratic": (("a", "b", "e", "g", "h", "i"), ("c", "d", "f", "j", "k", "l")),
}
"""For I' and for II', the names of the factors of I, II, 1, I², I × II and II²."""
_DROP_ONE_IN = 4
"""The paper drops the worst quarter, which holds the wrong pairs."""
_NEWTON_ROUNDS = 8
"""A quadratic has no closed inverse, and one step leaves an error of many pixels."""
_MAX_INVERSION_MISS = 1e-4
"""In minutes and seconds. A time that is still further off has no inverse."""
_COLLINEAR_PIXELS = 0.5
"""Rounding to pixels alone moves points this far off a line."""
_MAX_CONDITION = 1e4
"""Points on two lines, or on another conic, do not determine a quadratic."""


def _terms(times: Array, count: int) -> list[Array]:
    minutes, seconds = times[..., 0], times[..., 1]
    linear = [minutes, seconds, np.ones_like(minutes)]
    return linear if count == 3 else [*linear, minutes**2, minutes * seconds, seconds**2]


@dataclass(frozen=True, eq=False)
class Transform:
    """Takes reference times to analyzed times, in minutes and seconds."""

    matrix: Array
    """[2, 3] or [2, 6], laid out as COEFFICIENTS."""

    @classmethod
    def identity(cls, model: str) -> "Transform":
        return cls(np.eye(2, 6 if model == "quadratic" else 3))

    @property
    def coefficients(self) -> dict[str, float]:
        names = COEFFICIENTS["affine" if self.matrix.shape[1] == 3 else "quadratic"]
        return dict(sorted(zip(names[0] + names[1], self.matrix.ravel().tolist(), strict=True)))

    def apply(self, times: Array) -> Array:
        return np.asarray(np.stack(_terms(times, self.matrix.shape[1]), axis=-1) @ self.matrix.T)

    def invert(self, minutes: Array, seconds: Array) -> tuple[Array, Array, Array | float]:
        """The reference times that go to these, and the factor by which areas grow there."""
        (a, b, e, *quadratic1), (c, d, f, *quadratic2) = self.matrix
        area = a * d - b * c
        if not quadratic1:
            return (
                (d * (minutes - e) - b * (seconds - f)) / area,
                (a * (seconds - f) - c * (minutes - e)) / area,
                area,
            )
        (g, h, i), (j, k, m) = quadratic1, quadratic2
        x, y = (np.array(v, dtype=float) for v in np.broadcast_arrays(minutes, seconds))
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_ROUNDS):
                miss1 = minutes - (e + x * (a + g * x + h * y) + y * (b + i * y))
                miss2 = seconds - (f + x * (c + j * x + k * y) + y * (d + m * y))
                p, q = a + 2 * g * x + h * y, b + h * x + 2 * i * y
                r, s = c + 2 * j * x + k * y, d + k * x + 2 * m * y
                area = p * s - q * r
                x += (s * miss1 - q * miss2) / area
                y += (p * miss2 - r * miss1) / area
        # Far from the pairs a quadratic may fold over, and then has no inverse.
        x[~((np.abs(miss1) + np.abs(miss2) < _MAX_INVERSION_MISS) & (area > 0))] = np.nan
        return x, y, area


def fit_transform(
    source: Array, target: Array, model: str, pixel: Array
) -> tuple[Transform, Array]:
    """The transform, and which pairs it kept. `pixel` is minutes and seconds in one."""
    count = len(COEFFICIENTS[model][0])
    if not _determines(source / pixel, count):
        needed = (
            "three pairs that are not collinear" if count == 3 else "six pairs in general position"
        )
        way_out = "give --pairs, or --model none" if count == 3 else "use --model affine"
        raise InputError(
            f"the {model} fit needs {needed}, and its {len(source)} are not enough; {way_out}"
        )
    first_fit = _least_squares(source, target, count)
    distance = np.linalg.norm((first_fit.apply(source) - target) / pixel, axis=1)
    worst_first = np.argsort(-distance, kind="stable")
    kept = np.ones(len(source), dtype=bool)
    kept[worst_first[: len(source) // _DROP_ONE_IN]] = False
    if not _determines(source[kept] / pixel, count):
        # Spare the pairs without which the rest would lie on a line.
        kept[:] = True
        for pair in worst_first:
            if np.count_nonzero(~kept) < len(source) // _DROP_ONE_IN:
                kept[pair] = False
                kept[pair] = not _determines(source[kept] / pixel, count)
    return _least_squares(source[kept], target[kept], count), kept


def _determines(pixels: Array, count: int) -> bool:
    """Whether these points fix `count` coefficients in each column."""
    if len(pixels) < count:
        return False
    centred = pixels - pixels.mean(axis=0)
    if np.linalg.svd(centred, compute_uv=False)[1] < _COLLINEAR_PIXELS * np.sqrt(len(pixels)):
        return False
    design = np.column_stack(_terms(centred / centred.std(axis=0), count))
    return bool(np.linalg.cond(design) < _MAX_CONDITION)


def _least_squares(source: Array, target: Array, count: int) -> Transform:
    design = np.column_stack(_terms(source, count))
    scale = np.linalg.norm(design, axis=0)
    # Fitting the change keeps the identity exact for runs that do not differ.
    change = np.linalg.lstsq(design / scale, target - source, rcond=None)[0] / scale[:, None]
    return Transform(np.eye(2, count) + change.T)
