"""The runs of a study on their first principal components."""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.model import Array

# An absent compound counts as no less than its smallest blob over this.
_ABSENT_FACTOR = 5


@dataclass(frozen=True, eq=False)
class Components:
    scores: Array
    """[runs, 2]"""
    percents: Array
    """Of the variance that each explains."""


def principal_components(values: Array, detected: Array, logarithmic: bool) -> Components:
    """Of [compounds, runs]. Amounts count by their ratios, and others by their own scatter.

    An unknown value is the compound's mean, and so moves no run.
    """
    known = np.isfinite(values) & (values > 0 if logarithmic else True)
    rows = (known & detected).any(axis=1)
    values, known, detected = values[rows], known[rows], detected[rows]
    if logarithmic:
        # A filled value is noise, whose logarithm would outweigh every real difference.
        least = np.where(known & detected, values, np.inf).min(axis=1, keepdims=True)
        values = np.log10(np.maximum(values, np.where(detected, least, least / _ABSENT_FACTOR)))
    centred = np.nan_to_num(values - np.nanmean(values, axis=1, keepdims=True))
    if not logarithmic:
        centred /= np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), np.finfo(float).tiny)
    variances, directions = np.linalg.eigh(centred.T @ centred)
    variances = np.append(variances[::-1].clip(0), 0)
    directions = np.pad(directions[:, ::-1], ((0, 0), (0, 1)))[:, :2]
    # An eigenvector's sign is arbitrary.
    directions *= np.sign(directions[np.abs(directions).argmax(axis=0), [0, 1]])
    return Components(
        directions * np.sqrt(variances[:2]), 100 * variances[:2] / (variances.sum() or 1)
    )
