"""One table across many runs: what is kept of each run, and how the gaps are filled."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from gcxgc_cli.config.method import RegistrationSettings
from gcxgc_cli.config.report import Report
from gcxgc_cli.matching.pairing import Drift, pair_in_place, pair_peaks
from gcxgc_cli.matching.plane import unwrapped
from gcxgc_cli.measurement.catalog import measure
from gcxgc_cli.measurement.families.quality import has_flag
from gcxgc_cli.measurement.landmarks import peak_width, peaks_of
from gcxgc_cli.measurement.measurements import Measurements
from gcxgc_cli.model import Annotation, Array, Peaks, Run
from gcxgc_cli.model.arrays import ratio, row_medians, take_or_missing
from gcxgc_cli.study.consensus import AlignedBlobs, Consensus, build_consensus

FILLABLE = ("Volume", "PeakValue", "PercentResponse")
_FOOTPRINT_PERCENT = 2.0
"""A footprint is the box around the samples that reach this share of the peak."""


@dataclass(frozen=True, eq=False)
class MeasuredRun:
    """A run without its pixels."""

    peaks: Peaks
    annotations: list[Annotation]
    used: Array
    """The rows that enter the table: included, and no streak unless it is named."""
    values: Array
    volumes: Array
    footprints: Array
    """[blobs, 4]: left, right, bottom and top, in minutes and seconds from the peak."""
    width: tuple[float, float]
    has_pixels: bool


@dataclass(frozen=True, eq=False)
class AlignedRun:
    drift: Drift
    """From this run's times to the reference's."""
    blobs: AlignedBlobs


def measure_run(m: Measurements, statistic: str) -> MeasuredRun:
    peaks = m.shared(peaks_of)
    used = np.flatnonzero(m["Inclusion"] & (~has_flag(m, "streak") | (peaks.names != "")))
    boxes = measure(m.source, Report(w=_FOOTPRINT_PERCENT))
    footprints = np.column_stack(
        [
            boxes.column(f"{end}{d}(w)") - m.column(f"InterpolatedPeak{d}")
            for d in ("I", "II")
            for end in ("Start", "End")
        ]
    )
    values = m.column(statistic, m.report.units).astype(float)
    return MeasuredRun(
        peaks,
        m.annotations,
        used,
        values,
        m["Volume"],
        footprints,
        peak_width(m),
        isinstance(m.source, Run),
    )


def choose_reference(measured: list[MeasuredRun]) -> int:
    """A run with many blobs, but not the most: that one may be noisy or contaminated."""
    order = np.argsort([len(run.used) for run in measured], kind="stable")
    return int(order[(3 * len(order) - 1) // 4])


def align(reference: Peaks, own: MeasuredRun, settings: RegistrationSettings) -> AlignedRun:
    in_place = settings.model == "none" or np.array_equal(own.peaks.times, reference.times)
    pairing = (pair_in_place if in_place else pair_peaks)(own.peaks, reference, settings.use_names)
    sizes = [np.log(np.maximum(peaks.sizes, 1e-300)) for peaks in (own.peaks, reference)]
    ratios = sizes[0][pairing.reference] - sizes[1][pairing.analyzed]
    usual = np.median(ratios) if len(ratios) else 0.0
    times, period_s = own.peaks.times[own.used], own.peaks.period_s
    images = np.array([pairing.drift.move(unwrapped(times, turn, period_s)) for turn in (0, 1, -1)])
    share = times[:, 1] / (period_s or np.nan)
    images[1, ~(share < 0.15)] = images[2, ~(share > 0.85)] = np.nan
    return AlignedRun(
        pairing.drift, AlignedBlobs(images, sizes[0][own.used] - usual, own.peaks.names[own.used])
    )


def gather(measured: list[MeasuredRun], aligned: list[AlignedRun], reference: int) -> Consensus:
    """Its members are rows of each run's peaks."""
    scatter = np.median([a.drift.scatter for a in aligned], axis=0)
    gate = np.maximum(4 * scatter, 0.6 * np.median([run.width for run in measured], axis=0))
    found = build_consensus(
        [a.blobs for a in aligned], reference, gate, measured[reference].peaks.period_s
    )
    members = [
        np.append(run.used, -1)[rows] for run, rows in zip(measured, found.members.T, strict=True)
    ]
    return Consensus(found.times, np.column_stack(members), found.period_s)


def across_runs(consensus: Consensus, per_run: list[Array]) -> Array:
    """[compounds, runs] from each run's values for its own blobs."""
    return np.column_stack(
        [take_or_missing(v, rows) for v, rows in zip(per_run, consensus.members.T, strict=True)]
    )


def usual_footprints(consensus: Consensus, measured: list[MeasuredRun]) -> Array:
    sides = [
        across_runs(consensus, [run.footprints[:, side] for run in measured]) for side in range(4)
    ]
    return np.column_stack([row_medians(side) for side in sides])


def agreed_annotations(consensus: Consensus, measured: list[MeasuredRun]) -> list[Annotation]:
    """What most runs that say anything call each compound; a standard if any run says so."""

    def commonest(words: list[str]) -> str:
        return next(iter(Counter(filter(None, words)).most_common(1)), ("", 0))[0]

    agreed = []
    for members in consensus.members.tolist():
        said = [
            run.annotations[row] for run, row in zip(measured, members, strict=True) if row >= 0
        ]
        words = (
            commonest([getattr(a, field) for a in said])
            for field in ("name", "group", "constellation")
        )
        agreed.append(
            Annotation(
                next(words), next(words), next(words), is_standard=any(a.is_standard for a in said)
            )
        )
    return agreed


def fill(m: Measurements, statistic: str, times: Array, footprints: Array) -> Array:
    """The statistic of the signal in each footprint; NaN where that is not all recorded.

    Other blobs' samples are left out, unless the blob covers the footprint's centre: then the
    compound has merged into it.
    """
    axes, signal, labels = m.axes, m.run.signal.ravel(), m.run.blob_set.labels.ravel()
    x = np.rint(axes.x(times[:, :1] + footprints[:, :2]))
    y = np.rint(axes.y(times[:, 1:] + footprints[:, 2:]))
    centres = np.rint(axes.x(times[:, 0])) * axes.samples + np.rint(axes.y(times[:, 1]))
    values = np.full(len(times), np.nan)
    for i in np.flatnonzero(
        np.isfinite(x + y).all(axis=1) & (centres >= 0) & (centres < len(signal))
    ):
        rows = np.arange(y[i, 0], min(y[i, 1] + 1, y[i, 0] + axes.samples))
        index = (
            (np.arange(x[i, 0], x[i, 1] + 1)[:, None] * axes.samples + rows)
            .astype(np.int64)
            .ravel()
        )
        if len(index) and index[0] >= 0 and index[-1] < len(signal):
            inside = signal[
                index[(labels[index] == 0) | (labels[index] == labels[int(centres[i])])]
            ]
            values[i] = inside.max(initial=0) if statistic == "PeakValue" else inside.sum()
    if statistic == "PercentResponse":
        return ratio(100 * values, m["Volume"].sum())
    return values
