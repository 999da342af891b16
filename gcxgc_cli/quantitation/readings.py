"""What one run shows of each named compound."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from gcxgc_cli.config.history import StageSettings, history_of
from gcxgc_cli.config.method import DetectionSettings
from gcxgc_cli.errors import InputError
from gcxgc_cli.measurement.families.quality import contact, has_flag
from gcxgc_cli.measurement.landmarks import peak_width
from gcxgc_cli.measurement.measurements import Measurements
from gcxgc_cli.measurement.recorded import recorded
from gcxgc_cli.measurement.units import VOLUME
from gcxgc_cli.model import Array, Run
from gcxgc_cli.model.arrays import ratio

OVERLAPPED = "co-eluting"
# A blob that is cut from its neighbour above this share of its height may be a tenth off. So may
# one whose deconvolved volume has this relative error.
_HIGH_VALLEY, _LARGE_ERROR = 0.3, 0.1
# The share of a peak that lies within one deviation of its top in both columns.
_CORE_SHARE = 0.47


@dataclass(frozen=True)
class Reading:
    name: str
    row: int
    volume: float
    fault: str
    """Why its volume is no measure of its amount; empty if it is."""
    error: float
    """From the noise, as a share of the volume; 0 if that is not known."""
    widths: tuple[float, float]
    """Its deviations, in modulations and seconds; 0 if they are not known."""
    footprint: float
    """Its volume over its height; 0 if that is not known."""


@dataclass(frozen=True)
class Shown:
    """By folded name."""

    readings: Mapping[str, Reading]
    room: Mapping[str, float]
    """The volume that other blobs could hide in a compound's place; NaN if unrecorded."""
    faintest: Mapping[str, float]
    """The height that a peak needs there to be detected."""
    registered: bool


def readings_of(
    m: Measurements, statistic: str, step_s: float | None, astray: Collection[str]
) -> dict[str, Reading]:
    """By folded name. Volumes are as if sampled every `step_s`. `astray` are folded too."""
    names, volumes = m["CompoundName"], m["Volume"]
    if len(m) and np.isnan(volumes).all():
        raise InputError("has no volumes; export it with its Area or Volume column")
    if statistic == "ionvolume":
        m.needed_spectra("a calibration on ions")
        volumes = m["IonVolume"]
    volumes = volumes * VOLUME.footing(m.step_s, step_s)
    counts = Counter(name.casefold() for name in names[m["Inclusion"]])
    faults = {
        "ambiguous": np.array([counts[name.casefold()] > 1 for name in names], dtype=bool),
        "no-volume": ~(volumes > 0),
        "saturated": has_flag(m, "saturated"),
        "cut-off": has_flag(m, "edge"),
        "excluded": ~m["Inclusion"],
        "off-position": np.array([name.casefold() in astray for name in names], dtype=bool),
        OVERLAPPED: _overlapped(m) & (statistic != "ionvolume"),
    }
    noise = width1 = width2 = footprints = np.zeros(len(m))
    if isinstance(m.source, Run) and statistic == "volume":
        noise, width1, width2, footprints = np.nan_to_num(
            [
                ratio(m["Error"], m["Volume"]),
                m["DeviationI"],
                m.axes.seconds(m["DeviationII"]),
                ratio(volumes, m["PeakValue"]),
            ]
        )
    # Of namesakes, an included one counts.
    rows = sorted(np.flatnonzero(names != "").tolist(), key=lambda row: m["Inclusion"][row])
    return {
        names[row].casefold(): Reading(
            names[row],
            row,
            float(volumes[row]),
            next((f for f, has in faults.items() if has[row]), ""),
            float(noise[row]),
            (float(width1[row]), float(width2[row])),
            float(footprints[row]),
        )
        for row in rows
    }


def _overlapped(m: Measurements) -> Array:
    if not (isinstance(m.source, Run) and len(m)):
        return np.zeros(len(m), dtype=bool)
    by_valley, error = m.shared(contact) > _HIGH_VALLEY * m["PeakValue"], m["VolumeError"]
    on_ridge = _beneath(m) > _LARGE_ERROR * m["Volume"]
    return np.where(
        np.isnan(error), by_valley | on_ridge, by_valley & (error > _LARGE_ERROR * m["Volume"])
    )


def _beneath(m: Measurements) -> Array:
    """The volume of what runs through each blob along the first column, as a ridge or a band does.

    In each of its rows, that is as high as the lower of the samples just before and after it.
    """
    s, rows = m.samples, m.axes.samples
    owner = s.per_sample(np.arange(len(m)))
    lines, line = np.unique(owner * np.int64(rows) + s.index % rows, return_inverse=True)
    first, last = np.full(len(lines), s.index.max()), np.zeros(len(lines), s.index.dtype)
    np.minimum.at(first, line, s.index)
    np.maximum.at(last, line, s.index)
    signal = np.pad(np.nan_to_num(m.run.signal.ravel()), rows)
    heights = np.minimum(signal[first], signal[last + 2 * rows])
    # Where the outline cuts the blob's own flank, the sample inside is the higher one.
    heights = np.minimum(heights, np.minimum(signal[first + rows], signal[last + rows]))
    return np.bincount(lines // rows, heights * np.bincount(line), len(m))


def room_at(m: Measurements, times: Array, step_s: float | None) -> tuple[Array, Array]:
    """At each of the times: the volume that could hide there, and the height that noise could."""
    if not isinstance(m.source, Run):
        return np.zeros(len(times)), np.zeros(len(times))
    axes, (width1, width2) = m.axes, peak_width(m)
    deviations = width1 / 4 / axes.step_min, axes.y(width2 / 4)
    x, y = (np.arange(-round(own), round(own) + 1) for own in deviations)
    tops = (np.rint(axes.x(times[:, 0])) * axes.samples + np.rint(axes.y(times[:, 1]))).astype(int)
    index = tops[:, None] + (x[:, None] * axes.samples + y).ravel()
    signal = np.where(
        recorded(m.run), m.run.signal.ravel() * (m.run.blob_set.labels.ravel() > 0), np.nan
    )
    core = np.where((index >= 0) & (index < signal.size), signal.take(index, mode="clip"), np.nan)
    # Only a blob that reaches the very place hides anything.
    covered = core[:, core.shape[1] // 2] > 0
    asked = (history_of(m.run).asked or StageSettings()).detection or DetectionSettings()
    height = asked.min_snr * m.run.noise.ravel().take(tops, mode="clip")
    room = np.maximum(core.sum(axis=1) * covered / _CORE_SHARE, asked.min_volume)
    return room * VOLUME.footing(m.step_s, step_s), height


def response_of(
    readings: Mapping[str, Reading], name: str, standard: str, added: float
) -> tuple[float | None, str]:
    """And what is wrong with it. `added` is the standard's amount, over its usual one."""
    own, theirs = readings.get(name.casefold()), readings.get(standard.casefold())
    if standard and (theirs is None or theirs.fault in ("ambiguous", "no-volume", "excluded")):
        return None, "no-standard"
    if own is None:
        return None, "not-found"
    if own.fault in ("ambiguous", "no-volume"):
        return None, own.fault
    if theirs is None:
        return own.volume, own.fault
    return own.volume / theirs.volume * added, own.fault or theirs.fault
