"""Small peak patterns. A run is 1 minute by 1 second, so times are also the plane's units."""

import numpy as np

from gcxgc_cli.matching.matcher import Matcher
from gcxgc_cli.matching.plane import Cloud, Plane
from gcxgc_cli.matching.warp import Warp
from gcxgc_cli.model import Peaks
from gcxgc_cli.model.arrays import texts

UNIT_PLANE = Plane(np.zeros(2), np.ones(2))


def peaks(times, sizes=None, names=None, streaks=(), pixel=0.001, period_s=None, phase_s=None):
    times = np.array(times, dtype=float).reshape(-1, 2)
    rows = np.arange(len(times))
    return Peaks(
        rows,
        times,
        np.ones(len(rows)) if sizes is None else np.array(sizes, dtype=float),
        texts([""] * len(rows) if names is None else names),
        np.isin(rows, streaks),
        (pixel, pixel),
        (1.0, 1.0),
        period_s,
        phase_s,
    )


def cloud(times, period_s=None):
    return Cloud.of(peaks(times, period_s=period_s), np.arange(len(times)), UNIT_PLANE)


def matcher_of(reference, analyzed, **options):
    return Matcher(peaks(reference, **options), peaks(analyzed, **options))


def scattered(count, seed=0):
    return np.random.default_rng(seed).uniform(0.05, 0.95, (count, 2))


def jittered(times, deviation, seed=1):
    return times + np.random.default_rng(seed).normal(0, deviation, np.shape(times))


def ladder(count, step, start=0.1, second=0.5):
    """A homologous series."""
    return np.column_stack([start + step * np.arange(count), np.full(count, second)])


def shift_by(offset, scatter=0.001):
    return Warp.identity(np.full(2, scatter)).shifted(np.array(offset, dtype=float))


def misses(matcher, warp, source, target):
    """How far from `target` the drift puts each `source` time, in the worse column."""
    return np.abs(warp.move(matcher.plane.place(source)) - matcher.plane.place(target)).max(axis=1)
