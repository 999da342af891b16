"""First guesses: an anchor peak, its partner, and the stretch under which its neighbours pair."""

import itertools
from typing import NamedTuple

import numpy as np

from gcxgc_cli.matching.plane import Cloud
from gcxgc_cli.model import Array

STRETCHES = np.array(list(itertools.product(np.arange(-3, 4) * 0.05, (-0.11, 0, 0.11))))
"""Up to 15% either way; finer in the first column, whose peaks scatter less."""
ANCHORS = 24
"""Any one peak may be missing from the analyzed run, so this many are tried."""
NEIGHBOURS = 9
"""So many peaks around an anchor vote, since a few could meet peaks by chance."""
_TOLERANCE_IN_SPACINGS = 0.13
"""A neighbour counts only if it lands much closer to a peak than peaks lie to each other."""
_MIN_TOLERANCE = 1 / 400
"""Keeps the raster of a crowded run from filling the memory."""
_MAX_TOLERANCE = 0.03
"""Among few peaks, keeps a distant one from counting as met."""
_CELLS_IN_A_TOLERANCE = 1.5
"""Coarser cells would round a neighbour off its peak."""
_SPOT_RADIUS_CELLS = 4
"""Each peak is drawn this far out, so that a near miss still scores."""
_RASTER_MARGIN = 0.3
"""Empty border, so that a neighbour that lands outside does not wrap onto other peaks."""


class Seeds(NamedTuple):
    """A row for each guess, best first. Anchors index the reference, partners the analyzed run."""

    anchors: Array
    partners: Array
    stretches: Array


def find_seeds(source: Array, analyzed: Cloud, reach: Array, max_count: int) -> Seeds:
    """The guesses under which an anchor's neighbours best find peaks."""
    chosen = np.unique(np.linspace(0, len(source) - 1, ANCHORS).astype(int))
    close = (np.abs(analyzed.places - source[chosen, None]) <= reach).all(axis=2)
    anchors, partners = np.nonzero(close)
    distances = np.linalg.norm(source - source[chosen, None], axis=2)
    around = source[np.argsort(distances, axis=1)[:, 1 : NEIGHBOURS + 1]] - source[chosen, None]

    raster, corner, cell = closeness_raster(analyzed)
    start = np.rint((analyzed.places[partners] - corner) / cell).astype(np.int32)
    start = start[:, :1] * raster.shape[1] + start[:, 1:]
    scores = np.empty((len(STRETCHES), len(anchors)), dtype=np.float32)
    for i, stretch in enumerate(STRETCHES):
        steps = np.rint(around * (1 + stretch) / cell).astype(np.int32)
        steps = steps[..., 0] * raster.shape[1] + steps[..., 1]
        scores[i] = raster.take(start + steps[anchors], mode="clip").sum(axis=1)
    best = np.argsort(-scores.max(axis=0, initial=0), kind="stable")[:max_count]
    return Seeds(chosen[anchors[best]], partners[best], STRETCHES[scores[:, best].argmax(axis=0)])


def closeness_raster(cloud: Cloud) -> tuple[Array, Array, float]:
    """An image that is high near a peak, more so where peaks are rare; its corner and cell size."""
    tolerance = _TOLERANCE_IN_SPACINGS / np.sqrt(np.median(cloud.density))
    tolerance = float(np.clip(tolerance, _MIN_TOLERANCE, _MAX_TOLERANCE))
    cell = tolerance / _CELLS_IN_A_TOLERANCE
    corner = cloud.places.min(axis=0) - _RASTER_MARGIN
    at = np.rint((cloud.places - corner) / cell).astype(np.int64)
    raster = np.zeros(at.max(axis=0) + round(_RASTER_MARGIN / cell) + 1, dtype=np.float32)
    odds = 1 / (2 * np.pi * tolerance**2 * cloud.density)
    for du, dv in itertools.product(range(-_SPOT_RADIUS_CELLS, _SPOT_RADIUS_CELLS + 1), repeat=2):
        place = at[:, 0] + du, at[:, 1] + dv
        value = np.log1p(odds * np.exp(-(du * du + dv * dv) / (2 * _CELLS_IN_A_TOLERANCE**2)))
        raster[place] = np.maximum(raster[place], value)
    return raster, corner, cell
