"""The stages of detection in order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gcxgc_cli.config.method import Area, BackgroundSettings, DetectionSettings
from gcxgc_cli.detection.background import estimate_level
from gcxgc_cli.detection.cells import Cells
from gcxgc_cli.detection.conditioning import NOISE_FLOOR, Conditioned, condition
from gcxgc_cli.detection.noise import estimate_noise
from gcxgc_cli.detection.sawtooth import sawtooth
from gcxgc_cli.detection.segment import segment
from gcxgc_cli.detection.shape import PeakShape, measure_shape
from gcxgc_cli.errors import InputError, warn
from gcxgc_cli.model import Array, Axes, Background, Chromatogram
from gcxgc_cli.model.arrays import first_maxima, group_starts, ranges, stretches
from gcxgc_cli.model.gaps import bridge

# A signal that falls this many times further than it rises is probably inverted.
_FALL_TO_RISE = 5
# A spike up to this many times the signal beneath it stays in its blob, leaving no hole.
_SPIKE_TO_SIGNAL = 2


@dataclass(frozen=True, eq=False)
class Prepared:
    """What background estimation and segmentation both start from."""

    chromatogram: Chromatogram
    ignored: Array | None
    conditioned: Conditioned
    shape: PeakShape


def ignored_samples(areas: Sequence[Area], axes: Axes) -> Array | None:
    """None if no area is given."""
    masks = [outline.mask(axes) for area in areas if (outline := area.outline(axes.period_s))]
    if empty := sum(not mask.any() for mask in masks):
        warn(f"{empty} of the areas to ignore lie outside it; give minutes, and then seconds")
    if any(area.seconds and min(area.seconds) >= axes.period_s for area in areas):
        warn(f"an area to ignore begins after the period of {axes.period_s:g} s, and wraps around")
    return np.logical_or.reduce(masks) if masks else None


def prepare(chromatogram: Chromatogram, settings: DetectionSettings) -> Prepared:
    ignored = ignored_samples(settings.ignore, chromatogram.axes)
    if ignored is not None and ignored.all():
        raise InputError(
            "lies wholly in the areas to ignore; give them in minutes, and then seconds"
        )
    conditioned = condition(chromatogram.intensity, ignored)
    if -conditioned.values.min() > _FALL_TO_RISE * conditioned.values.max() > 0:
        warn("its signal falls much further than it rises, and only peaks upward are detected")
    shape = _peak_shape(conditioned, chromatogram.axes, settings)
    return Prepared(chromatogram, ignored, conditioned, shape)


def _peak_shape(conditioned: Conditioned, axes: Axes, given: DetectionSettings) -> PeakShape:
    shape, every = measure_shape(conditioned), np.ones(axes.modulations)
    if given.deviation1_min:
        shape = replace(
            shape, deviation1=every * min(given.deviation1_min / axes.step_min, axes.modulations)
        )
    if given.deviation2_s:
        shape = replace(shape, deviation2=every * min(axes.y(given.deviation2_s), axes.samples))
    if given.drift_s is not None:
        shape = replace(shape, drift=every * axes.y(given.drift_s))
    return shape


def find_background(prepared: Prepared, settings: BackgroundSettings) -> Background:
    conditioned, samples = prepared.conditioned, prepared.chromatogram.axes.samples
    cells = Cells.for_peaks(samples, prepared.shape.grid(samples)[1])
    ramp = sawtooth(conditioned.values)
    coarse, quiet = estimate_level(
        conditioned.values - ramp, conditioned, cells, prepared.shape, settings
    )
    fine = cells.interpolate(coarse) + ramp
    noise = estimate_noise(conditioned.values - fine, cells, quiet, conditioned.least_noise)
    level = np.multiply(fine, conditioned.scale, dtype=np.float64)
    level += conditioned.offset
    # Padding is its own background, and so holds no signal.
    intensity = prepared.chromatogram.intensity
    np.copyto(level, intensity, where=conditioned.absent & np.isfinite(intensity))
    if settings.level is not None:
        level = np.array(settings.level)
    # Without a level there is no signal, for every later step and every other program.
    if prepared.ignored is not None:
        level = np.where(prepared.ignored, np.nan, level)
    if settings.noise is not None:
        return Background(level, np.array(settings.noise))
    return Background(level, cells.repeat(noise * conditioned.scale))


def find_blobs(prepared: Prepared, background: Background, settings: DetectionSettings) -> Array:
    """The label image: BlobIDs from 1, by falling smoothed peak value."""
    conditioned, intensity = prepared.conditioned, prepared.chromatogram.intensity
    signal = np.subtract(intensity, background.level, dtype=np.float64).ravel()
    bridged = bridge(signal, intensity)
    clean = np.multiply(signal, 1 / conditioned.scale, out=np.empty(signal.size, np.float32))
    filled = np.setdiff1d(np.append(conditioned.spikes, _short_gaps(intensity)), bridged)
    level = np.broadcast_to(background.level, intensity.shape).flat[filled]
    absent = conditioned.absent.ravel() | np.isnan(clean)
    absent[bridged] = False
    clean[absent] = 0
    clean[filled] = np.nan_to_num(
        conditioned.values.ravel()[filled] - (level - conditioned.offset) / conditioned.scale
    )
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


def _short_gaps(intensity: Array) -> Array:
    """The flat indices of the empty samples that a peak is followed across."""
    starts, ends = stretches(np.isnan(intensity))
    short = (ends - starts <= intensity.shape[1]) & (starts > 0) & (ends < intensity.size)
    return ranges(starts[short], (ends - starts)[short])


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
