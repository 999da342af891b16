"""One table across many runs: what is kept of each run, and how it is aligned."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from gcxgc_cli.config.method import RegistrationSettings
from gcxgc_cli.config.report import Report
from gcxgc_cli.errors import listing, warn, warn_once
from gcxgc_cli.matching.pairing import Drift, pair_in_place, pair_peaks
from gcxgc_cli.matching.plane import unwrapped
from gcxgc_cli.measurement.catalog import measure
from gcxgc_cli.measurement.families.quality import has_flag
from gcxgc_cli.measurement.landmarks import peak_width, peaks_with_spectra
from gcxgc_cli.measurement.measurements import Measurements
from gcxgc_cli.measurement.units import VOLUME, Unit
from gcxgc_cli.model import Annotation, Array, Peaks
from gcxgc_cli.model.arrays import ratio, row_medians, take_or_missing
from gcxgc_cli.study.consensus import AlignedBlobs, Consensus, build_consensus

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
    spreads: Array
    """Volume over height; NaN where saturation has cut the height."""
    footprints: Array
    """[blobs, 4]: left, right, bottom and top, in minutes and seconds from the peak."""
    width: tuple[float, float]
    step_s: float | None
    """The time between samples; None for a peak table."""

    def as_if_sampled(self, step_s: float | None, unit: Unit) -> "MeasuredRun":
        """`unit` is that of the values."""
        return replace(
            self,
            values=self.values * unit.footing(self.step_s, step_s),
            volumes=self.volumes * VOLUME.footing(self.step_s, step_s),
            spreads=self.spreads * VOLUME.footing(self.step_s, step_s),
        )


@dataclass(frozen=True, eq=False)
class AlignedRun:
    drift: Drift
    """From the reference's times to this run's."""
    blobs: AlignedBlobs
    peaks: Peaks
    """In the reference's times, for a run that resembles this one more than the reference."""


def measure_run(m: Measurements, statistic: str) -> MeasuredRun:
    peaks = peaks_with_spectra(m)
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
    if statistic == "PercentIncluded":
        values = ratio(100 * m["Volume"], np.nansum(m["Volume"][used]))
    if statistic == "IonVolume" and (free := np.array([not a.ion for a in m.annotations])).any():
        warn_once(
            "IonVolume is empty where no --template names the ion, as each run chooses its own"
        )
        values = np.where(free, np.nan, values)
    return MeasuredRun(
        peaks,
        m.annotations,
        used,
        values,
        m["Volume"],
        np.where(has_flag(m, "saturated"), np.nan, ratio(m["Volume"], m["PeakValue"])),
        footprints,
        peak_width(m),
        m.step_s,
    )


def choose_reference(measured: list[MeasuredRun]) -> int:
    """A run with many blobs, but not the most: that one may be noisy or contaminated."""
    order = np.argsort([len(run.used) for run in measured], kind="stable")
    return int(order[(3 * len(order) - 1) // 4])


def align(reference: Peaks, own: MeasuredRun, settings: RegistrationSettings) -> AlignedRun:
    in_place = settings.model == "none" or np.array_equal(own.peaks.times, reference.times)
    pairing = (pair_in_place if in_place else pair_peaks)(reference, own.peaks, settings.use_names)
    sizes = [np.log(np.maximum(peaks.sizes, 1e-300)) for peaks in (own.peaks, reference)]
    ratios = sizes[0][pairing.analyzed] - sizes[1][pairing.reference]
    usual = np.median(ratios) if len(ratios) else 0.0
    times, period_s = own.peaks.times[own.used], own.peaks.period_s
    back = pairing.drift.move_back
    images = np.array([back(unwrapped(times, turn, period_s)) for turn in (0, 1, -1)])
    share = times[:, 1] / (period_s or np.nan)
    images[1, ~(share < 0.15)] = images[2, ~(share > 0.85)] = np.nan
    spectra = None if own.peaks.spectra is None else own.peaks.spectra.take(own.used)
    blobs = AlignedBlobs(
        images, sizes[0][own.used] - usual, own.peaks.firm_names[own.used], spectra
    )
    moved = replace(own.peaks, times=back(own.peaks.times), sizes=own.peaks.sizes / np.exp(usual))
    return AlignedRun(pairing.drift, blobs, moved)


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

    agreed, disputed = [], []
    for members in consensus.members.tolist():
        said = [
            run.annotations[row] for run, row in zip(measured, members, strict=True) if row >= 0
        ]
        if any(a.above("library").name for a in said):
            said = [a.above("library") for a in said]
        if len(names := {a.name.casefold(): a.name for a in said if a.name}) > 1:
            disputed.append(" or ".join(names.values()))
        words = (
            commonest([getattr(a, field) for a in said])
            for field in ("name", "group", "constellation")
        )
        agreed.append(
            Annotation(
                next(words), next(words), next(words), is_standard=any(a.is_standard for a in said)
            )
        )
    if disputed:
        warn(
            f"blobs of one row have different names, and the commonest is used: {listing(disputed)}"
        )
    return agreed
