"""The stages of detection in order."""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.config.method import BackgroundSettings, DetectionSettings
from gcxgc_cli.detection.background import estimate_level
from gcxgc_cli.detection.cells import NOISE_FLOOR, Cells
from gcxgc_cli.detection.conditioning import Conditioned, condition
from gcxgc_cli.detection.noise import estimate_noise
from gcxgc_cli.detection.sawtooth import sawtooth
from gcxgc_cli.detection.segment import segment
from gcxgc_cli.detection.shape import PeakShape, measure_shape
from gcxgc_cli.errors import warn
from gcxgc_cli.model import Array, Axes, Background, Chromatogram
from gcxgc_cli.model.arrays import first_maxima, group_starts

# A signal that falls this many times further than it rises is probably inverted.
_FALL_TO_RISE = 5
# A spike up to this many times the signal beneath it stays in its blob, leaving no hole.
_SPIKE_TO_SIGNAL = 2


@dataclass(frozen=True, eq=False)
class Prepared:
    """What background estimation and segmentation both start from."""

    chromatogram: Chromatogram
    conditioned: Conditioned
    shape: PeakShape


def prepare(chromatogram: Chromatogram, settings: DetectionSettings) -> Prepared:
    conditioned = condition(chromatogram.intensity)
    if -conditioned.values.min() > _FALL_TO_RISE * conditioned.values.max() > 0:
        warn("its signal falls much further than it rises, and only peaks upward are detected")
    return Prepared(
        chromatogram, conditioned, _peak_shape(conditioned.values, chromatogram.axes, settings)
    )


def _peak_shape(values: Array, axes: Axes, given: DetectionSettings) -> PeakShape:
    measured = measure_shape(values)
    deviation1 = (given.deviation1_min or 0) / axes.step_min or measured.deviation1
    deviation2 = axes.y(given.deviation2_s or 0.0) or measured.deviation2
    drift = measured.drift if given.drift_s is None else axes.y(given.drift_s)
    return PeakShape(min(deviation1, axes.modulations), min(deviation2, axes.samples), drift)


def find_background(prepared: Prepared, settings: BackgroundSettings) -> Background:
    conditioned = prepared.conditioned
    cells = Cells.for_peaks(conditioned.values.shape[1], prepared.shape.deviation2)
    ramp = sawtooth(conditioned.values)
    coarse, quiet = estimate_level(
        conditioned.values - ramp, conditioned.missing, cells, prepared.shape, settings
    )
    fine = cells.interpolate(coarse) + ramp
    noise = estimate_noise(conditioned.values, conditioned.values - fine, cells, quiet)
    level = np.multiply(fine, conditioned.scale, dtype=np.float64)
    level += conditioned.offset
    # Padding is its own background, and so holds no signal.
    padding = conditioned.missing[
        np.isfinite(prepared.chromatogram.intensity.ravel()[conditioned.missing])
    ]
    level.ravel()[padding] = prepared.chromatogram.intensity.ravel()[padding]
    return Background(
        level if settings.level is None else np.array(settings.level),
        cells.repeat(noise * conditioned.scale)
        if settings.noise is None
        else np.array(settings.noise),
    )


def find_blobs(prepared: Prepared, background: Background, settings: DetectionSettings) -> Array:
    """The label image: BlobIDs from 1, by falling smoothed peak value."""
    conditioned, intensity = prepared.conditioned, prepared.chromatogram.intensity
    signal = np.subtract(intensity, background.level, dtype=np.float64).ravel()
    clean = np.multiply(signal, 1 / conditioned.scale, out=np.empty(signal.size, np.float32))
    level = np.broadcast_to(background.level, intensity.shape).flat[conditioned.spikes]
    clean[conditioned.spikes] = (
        conditioned.values.ravel()[conditioned.spikes]
        - (level - conditioned.offset) / conditioned.scale
    )
    absent = np.append(conditioned.missing, np.flatnonzero(np.isnan(clean)))
    clean[absent] = 0
    noise = np.empty(intensity.shape, np.float32)
    np.fmax(background.noise / conditioned.scale, NOISE_FLOOR, out=noise)
    labels = segment(
        clean.reshape(intensity.shape),
        noise,
        prepared.shape,
        settings.significance,
        settings.split_shoulders,
    )
    labels[absent] = 0
    # Statistics use the samples as they are, so a spike that outweighs the signal is left out.
    beneath = clean[conditioned.spikes] * conditioned.scale
    labels[
        conditioned.spikes[
            np.abs(signal[conditioned.spikes] - beneath) > _SPIKE_TO_SIGNAL * beneath
        ]
    ] = 0
    kept = _drop_small(labels, signal, noise.ravel(), conditioned.scale, settings)
    return kept.reshape(intensity.shape)


def _drop_small(
    labels: Array, signal: Array, noise: Array, scale: float, settings: DetectionSettings
) -> Array:
    """Renumber without the blobs below the minimum SNR, area or volume."""
    starts = group_starts(labels)
    lengths = np.diff(starts, append=len(labels))
    owner = labels[starts]
    area = np.bincount(owner, lengths)
    signal = np.where(labels > 0, signal, 0)
    volume = np.bincount(owner, np.add.reduceat(signal, starts))
    apexes = first_maxima(signal, starts)
    apexes = apexes[np.argsort(signal[apexes], kind="stable")]
    snr = np.zeros(len(area))
    snr[labels[apexes]] = signal[apexes] / (noise[apexes].astype(float) * scale)
    kept = (area >= settings.min_area) & (snr >= settings.min_snr)
    kept &= (volume >= settings.min_volume) & (volume > 0)
    kept[0] = False
    return np.repeat((np.cumsum(kept) * kept).astype(np.int32)[owner], lengths)
