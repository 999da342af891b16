"""Known peaks added to the quiet parts of real runs, which GCXGC_REAL_DATA points to."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage

import gcxgc_cli
from benchmarks.cases import Case, ours
from benchmarks.scoring import Accuracy
from gcxgc_cli.model import Run
from gcxgc_cli.simulation.physics import Compounds, elute

RUNS = {
    **{f"plasma/{name}GB.cdf": {"modulation": 5} for name in ("08", "09")},
    "alignment/Test_reference_chromatogram.cdf": {"modulation": 8.071653},
    "alignment/Test_target_chromatogram.cdf": {"modulation": 8.071795},
    **{f"traces/{n}testdata.csv": {"modulation": 4, "rate": 25.25, "start": 420} for n in "124"},
    **{f"fungi/{kind}{n}d5.csv": {"modulation": 5} for kind in ("Bco", "Myl") for n in "ABD"},
}
_ADDED = 30


def real_runs(folder: Path) -> Iterator[tuple[str, Run]]:
    for name, options in RUNS.items():
        yield Path(name).stem, gcxgc_cli.detect(gcxgc_cli.read(folder / name, **options))


def added_peaks(_scratch: Path) -> Iterator[list[str]]:
    folder = os.environ.get("GCXGC_REAL_DATA")
    yield (
        ["run", "blobs", "streaks", "recall", "volume error, median"]
        if folder
        else ["GCXGC_REAL_DATA is not set"]
    )
    for name, run in real_runs(Path(folder)) if folder else ():
        flags, score = gcxgc_cli.statistics(run).Flags, recovery(run)
        counts = [str(len(flags)), str(flags.str.contains("streak").sum())]
        yield [name, *counts, f"{score.recall:.2f}", f"{score.median_error:.1%}"]


def recovery(run: Run) -> Accuracy:
    """Peaks of the run's own shape and an SNR of 100 to 1,000, in its flattest quarter."""
    rng, axes, intensity = np.random.default_rng(0), run.axes, run.chromatogram.intensity
    measured = run.provenance["settings"]["detection"]
    deviations = np.array(
        [max(measured["deviation1_min"] / axes.step_min, 0.8), axes.y(measured["deviation2_s"])]
    )
    box = (deviations * (6, 10)).astype(int) | 1
    known = np.where(np.isfinite(intensity), intensity, np.nanmax(intensity))
    relief = ndimage.maximum_filter(known, box) - ndimage.minimum_filter(known, box)
    inside = np.zeros(axes.shape, dtype=bool)
    # The end of a run may be padding.
    inside[10:-30, box[1] : -box[1]] = True
    places = []
    for place in rng.permutation(
        np.argwhere(inside & (relief <= np.quantile(relief[inside], 0.25)))
    ):
        if len(places) < _ADDED and all(
            np.hypot(*(place - other) / deviations) > 10 for other in places
        ):
            places.append(place)
    x, y = np.transpose(places)
    one, two = np.outer(deviations, np.ones(len(x)))
    unit = Compounds(
        x + rng.uniform(-0.5, 0.5, len(x)), y, one / one, one, two, two / 2, -0.3 * two
    )
    snr = 10 ** rng.uniform(2, 3, len(x))
    compounds = replace(unit, volume=snr * run.noise[x, y] / elute(unit, axes.shape)[1])
    spiked = intensity + elute(compounds, axes.shape)[0]
    return Case(spiked, compounds, snr).score(*ours(spiked))


def alignment_misses(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    """The RMS distance of the authors' paired points in pixels, before and after our affine fit."""
    runs = [gcxgc_cli.read(folder / name, **RUNS[name]) for name in RUNS if "alignment" in name]
    source, target = (
        np.loadtxt(folder / f"alignment/Alignment_pts_{side}_time_unit.csv", delimiter=",")
        for side in ("Reference", "Target")
    )
    moved = gcxgc_cli.register(*runs).transform.apply(source)
    pixel = runs[1].axes.step_min, runs[1].axes.step_s
    before, after = (
        np.sqrt((((times - target) / pixel) ** 2).mean(axis=0)) for times in (source, moved)
    )
    return before, after


def alignment(_scratch: Path) -> Iterator[list[str]]:
    folder = os.environ.get("GCXGC_REAL_DATA")
    yield ["RMS distance", "modulations", "samples"] if folder else ["GCXGC_REAL_DATA is not set"]
    for when, miss in (
        zip(("before", "after"), alignment_misses(Path(folder)), strict=True) if folder else ()
    ):
        yield [when, *(f"{value:.1f}" for value in miss)]
