"""How far a run's blobs stay the same when something changes that should not matter."""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import gcxgc_cli
from benchmarks.real import real_runs
from gcxgc_cli.model import Array, Chromatogram, Run
from gcxgc_cli.simulation.hazards import solvent

STRONG_SNR = 50
CLEARANCE = 30
"""Modulations beside a solvent or a cut, whose blobs may really change."""


def detected(run: Run, intensity: Array) -> Run:
    return gcxgc_cli.detect(Run(replace(run.chromatogram, intensity=intensity)))


def volume_ratios(run: Run, other: Run, lead: int = 0):
    """The run's blobs, with the volume of the other's blob at each apex as a share of their own.

    The other run begins `lead` modulations later.
    """
    blobs = gcxgc_cli.statistics(run, "PeakI,PeakII,Volume,SNR", units="pixel")
    blobs = blobs[blobs.PeakI >= lead]
    labels = other.blobs.labels
    volumes = np.bincount(labels.ravel(), np.nan_to_num(other.signal).ravel())
    volumes[0] = 0
    return blobs.assign(Ratio=volumes[labels[blobs.PeakI - lead, blobs.PeakII]] / blobs.Volume)


def kept_under_noise(run: Run, seed: int) -> float:
    """The share of strong blobs whose volume stays within 20% when half the noise is added."""
    added = 0.5 * run.noise * np.random.default_rng(seed).standard_normal(run.axes.shape)
    blobs = volume_ratios(run, detected(run, run.chromatogram.intensity + added))
    return float(np.mean(np.abs(blobs.Ratio[blobs.SNR >= STRONG_SNR] - 1) <= 0.2))


def _same(blobs, scale: float = 1.0) -> float:
    return float(np.mean(np.abs(blobs.Ratio / scale - 1) <= 0.01))


def same_beside_solvent(run: Run) -> float:
    added = np.median(run.noise) * solvent(run.axes.shape)
    blobs = volume_ratios(run, detected(run, run.chromatogram.intensity + added))
    return _same(blobs[blobs.PeakI > np.argmax(added.max(axis=1)) + CLEARANCE])


def same_without_start(run: Run) -> float:
    lead = run.axes.modulations // 10
    cut = Run(Chromatogram(run.chromatogram.intensity[lead:], run.axes.period_s))
    blobs = volume_ratios(run, gcxgc_cli.detect(cut), lead)
    return _same(blobs[blobs.PeakI > lead + CLEARANCE])


def same_when_scaled(run: Run) -> float:
    intensity = run.chromatogram.intensity.astype(float)
    return _same(volume_ratios(run, detected(run, 0.0037 * intensity)), 0.0037)


def same_with_offset(run: Run) -> float:
    offset = 1e4 * float(np.median(run.noise))
    return _same(
        volume_ratios(run, detected(run, run.chromatogram.intensity.astype(float) + offset))
    )


CHANGES: dict[str, Callable[[Run], float]] = {
    "a solvent added": same_beside_solvent,
    "the first tenth cut off": same_without_start,
    "scaled": same_when_scaled,
    "an offset added": same_with_offset,
}


def stability(_scratch: Path) -> Iterator[list[str]]:
    folder = os.environ.get("GCXGC_REAL_DATA")
    yield ["run", "half the noise added", *CHANGES] if folder else ["GCXGC_REAL_DATA is not set"]
    for name, run in real_runs(Path(folder)) if folder else ():
        shares = [np.mean([kept_under_noise(run, seed) for seed in range(5)])]
        shares += [same(run) for same in CHANGES.values()]
        yield [name, *(f"{share:.1%}" for share in shares)]
