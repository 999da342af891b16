"""Pairs of simulated peak patterns, for measuring registration."""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.matching.registration import Registration
from gcxgc_cli.model import Array, Axes, Peaks
from gcxgc_cli.model.arrays import texts

AXES = Axes(modulations=720, samples=1000, period_s=5.0)


@dataclass(frozen=True)
class Distortion:
    """Shifts and curvature are shares of the run and of the period."""

    shift: tuple[float, float] = (0.05, 0.05)
    stretch: tuple[float, float] = (1.0, 1.0)
    curvature: float = 0.01
    missing: float = 0.3
    height_scatter: float = 0.7
    """The deviation of the logarithm of each peak's change in size."""


def pattern(count: int, rng: np.random.Generator, in_series: float = 0.0) -> Array:
    """[count, 2] places between 0 and 1, the share `in_series` of them in homologous series."""
    members = 25
    series = round(count * in_series / members)
    first = rng.uniform(0.02, 0.055, (series, 1)) + 0.035 * np.arange(members)
    second = rng.permutation(np.arange(0.05, 0.8, 0.01))[:series, None] + 0.1 * first
    regular = np.column_stack([first.ravel(), second.ravel()])
    return np.vstack([regular, rng.uniform((0.02, 0), (0.9, 1), (count - len(regular), 2))])


def distorted_pair(
    places: Array, change: Distortion, rng: np.random.Generator
) -> tuple[Peaks, Peaks]:
    """Two runs of the compounds at `places`. A compound has the same ID in both."""
    phases = rng.uniform(0, 2 * np.pi, 2)
    bend = change.curvature * np.sin(2 * np.pi * places[:, :1] * [0.8, 1.1] + phases) * [1, 2]
    sizes = rng.normal(0, 1.5, len(places))
    runs = []
    for moved in (places, places * change.stretch + change.shift + bend):
        pixels = np.rint(moved * AXES.shape + rng.normal(0, (0.25, 1.0), moved.shape))
        turns, y = np.divmod(pixels[:, 1], AXES.samples)
        x = pixels[:, 0] + turns
        rows = np.flatnonzero((rng.random(len(x)) >= change.missing) & (x >= 0))
        rows = rng.permutation(rows)
        runs.append(
            Peaks(
                rows + 1,
                np.column_stack([AXES.minutes(x[rows]), AXES.seconds(y[rows])]),
                np.exp(sizes + rng.normal(0, change.height_scatter, len(x)))[rows],
                texts([""] * len(rows)),
                np.zeros(len(rows), dtype=bool),
                (AXES.step_min, AXES.step_s),
                (AXES.modulations * AXES.step_min, AXES.period_s),
                AXES.period_s,
            )
        )
    return runs[0], runs[1]


def hardest_distortion(rng: np.random.Generator) -> Distortion:
    """A shift of 10% and a stretch of 15% in both columns, each either way."""
    shift, stretch = rng.choice([-1, 1], (2, 2))
    return Distortion(tuple(0.1 * shift), tuple(1 + 0.15 * stretch))


def pairing_accuracy(found: Registration) -> tuple[float, float]:
    """Recall and precision."""
    pairs = found.matches()
    right = np.count_nonzero(pairs["BlobID_Reference"] == pairs["BlobID_Analyzed"])
    return right / len(np.intersect1d(found.reference.ids, found.analyzed.ids)), right / len(
        pairs["Kept"]
    )
