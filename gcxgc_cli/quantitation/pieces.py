"""A template's regions on one run, cut into carbon numbers. A sample is in one piece at most."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gcxgc_cli.config.formula import atoms, response_factor
from gcxgc_cli.config.template import Cut, Region, Template
from gcxgc_cli.model import Array, Axes, Polygon

# A cut's line must bend with the drift.
_POINTS_ON_A_CUT = 8


@dataclass(frozen=True)
class Piece:
    group: str
    included: bool
    carbons: float = np.nan
    factor: float = np.nan
    density: float = np.nan


def pieces_of(region: Region) -> list[Piece]:
    def piece(number: int) -> Piece:
        carbons = region.first_carbons and region.first_carbons + number
        carbons = atoms(region.formula, carbons)["C"] if region.formula else carbons
        factor = region.factor or (
            response_factor(region.formula, carbons) if region.formula else np.nan
        )
        density = region.density[number % len(region.density)] if region.density else np.nan
        return Piece(region.group, region.included, carbons or np.nan, factor, density)

    return [piece(number) for number in range(len(region.cuts) + 1)]


@dataclass(frozen=True, eq=False)
class Placing:
    """Where a template lies on a run."""

    template: Template
    regions: Sequence[tuple[Region, Polygon]]
    move: Callable[[Array], Array]
    found: Mapping[str, float]
    """The minutes of its compounds in the run, by folded name."""
    reach_min: float
    """How far a peak reaches beyond its top."""

    def piece_map(self, axes: Axes) -> Array:
        """For each sample its piece, counted over all regions, or −1. The first region wins."""
        owner, first = np.full(axes.shape, -1), 0
        for region, polygon in self.regions:
            x, y = np.nonzero(polygon.mask(axes) & (owner < 0))
            (bottom, top), seconds = np.sort(polygon.corners[:, 1])[[0, -1]], axes.seconds(y)
            turns = (seconds < bottom - axes.step_s).astype(int) - (seconds > top + axes.step_s)
            minutes, seconds = axes.minutes(x - turns), seconds + turns * axes.period_s
            owner[x, y] = first + sum(
                minutes > self._minutes(cut, region, seconds) for cut in region.cuts
            )
            first += len(region.cuts) + 1
        return owner

    def _minutes(self, cut: Cut, region: Region, seconds: Array) -> Array | float:
        """Of the cut, at these seconds. A compound belongs to the piece that it ends."""
        if compound := self.template.compound_of(cut):
            expected = self.move(np.array([[compound.minutes, compound.seconds]]))[0, 0]
            return float(self.found.get(compound.name.casefold(), expected)) + self.reach_min
        (m0, s0), (m1, s1) = self.template.line_of(cut)
        heights = [corner[1] for corner in region.polygon]
        along = np.linspace(min(heights), max(heights), _POINTS_ON_A_CUT)
        line = self.move(np.column_stack([m0 + (along - s0) * (m1 - m0) / (s1 - s0), along]))
        return np.asarray(np.interp(seconds, line[:, 1], line[:, 0]))
