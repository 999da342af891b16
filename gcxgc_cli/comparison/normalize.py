"""The factor that scales the reference to the analyzed run's amount.

After Hollingsworth et al., J. Chromatogr. A 1105 (2006) 51, section 2.2.
"""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.comparison.masks import rows_called
from gcxgc_cli.comparison.sides import Sides
from gcxgc_cli.config.method import ComparisonSettings
from gcxgc_cli.errors import InputError, listing, note, warn
from gcxgc_cli.model import Array
from gcxgc_cli.model.arrays import ratio


@dataclass(frozen=True)
class Scaling:
    method: str
    """standards, matched or none."""
    factor: float
    fixed: tuple[int, ...] = ()
    """The rows that agree because the factor was made from them, and so are no evidence."""
    imbalance: float = 0.0
    """The RelativeDifference that the factor leaves the median matched blob, if those made it."""


def scale_factor(reference: Array, analyzed: Array) -> float:
    """The ratio of total volumes, again without the quarter of pairs that fit it worst."""
    if not (analyzed.sum() > 0 and reference.sum() > 0):
        return np.nan
    misfit = np.abs(analyzed - reference * analyzed.sum() / reference.sum())
    kept = np.argsort(misfit, kind="stable")[: len(misfit) - len(misfit) // 4]
    return (
        float(analyzed[kept].sum() / reference[kept].sum()) if reference[kept].sum() > 0 else np.nan
    )


def find_scaling(
    volumes: Sides[Array],
    names: Sides[Array],
    flagged: Array,
    refused: Array,
    shown: Array,
    settings: ComparisonSettings,
) -> Scaling:
    """Each array has a value for every row of the paired table.

    The `refused` rows are excluded in either run, and scale nothing.
    """
    if settings.normalize == "none":
        note("not normalized")
        return Scaling("none", 1.0)
    matched = np.isfinite(volumes.reference) & np.isfinite(volumes.analyzed) & shown & ~refused
    standards = np.zeros_like(matched)
    if settings.normalize != "matched":
        standards = _standards(names, flagged, matched, shown, settings)
    used, method = (standards, "standards") if standards.any() else (matched, "matched")
    factor = scale_factor(volumes.reference[used], volumes.analyzed[used])
    if not factor > 0:
        raise InputError(
            "has no matched blobs with a volume to normalize by; give --normalize none"
        )
    basis = "the internal standards" if standards.any() else "all matched blobs, with no standard"
    note(f"normalized by {basis} ({used.sum()}); the reference is scaled by {factor:.6g}")
    fixed = np.flatnonzero(used) if standards.any() or used.sum() == 1 else ()
    a, r = volumes.analyzed[used], factor * volumes.reference[used]
    imbalance = 0.0 if standards.any() else float(np.median(np.nan_to_num(ratio(a - r, a + r))))
    return Scaling(method, factor, tuple(map(int, fixed)), imbalance)


def _standards(
    names: Sides[Array],
    flagged: Array,
    matched: Array,
    shown: Array,
    settings: ComparisonSettings,
) -> Array:
    if settings.standards:
        each = {name: rows_called(name, names, "compound") & matched for name in settings.standards}
        if lacking := [name for name, rows in each.items() if not rows.any()]:
            raise InputError(
                f"the standard {listing(lacking)} is masked, excluded or not in both runs; "
                "choose another --standard"
            )
        return np.asarray(np.logical_or.reduce(list(each.values())))
    standards = flagged & matched
    if not standards.any() and (settings.normalize == "standards" or (flagged & shown).any()):
        raise InputError(
            "no internal standard is in both runs; "
            "name one with --standard, or give --normalize matched"
        )
    if (unused := flagged & ~matched).any():
        warn(
            f"{np.count_nonzero(unused)} internal standards are masked, excluded or in one "
            "run only, and are not used"
        )
    return np.asarray(standards)
