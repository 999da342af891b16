"""Blobs as points, for the code that needs only their positions."""

from dataclasses import replace

import numpy as np

from gcxgc_cli.config.history import folding_of
from gcxgc_cli.measurement.families.quality import has_flag
from gcxgc_cli.measurement.measurements import Measurements
from gcxgc_cli.measurement.ridges import half_height_sizes
from gcxgc_cli.model import Array, Peaks, Run


def peaks_of(m: Measurements) -> Peaks:
    """For a run, positions between samples: interpolated, and then kept in the image."""
    source, sizes = m.source, np.nan_to_num(m["Volume"])
    if not isinstance(source, Run):
        times = np.column_stack([m["PeakI"], m["PeakII"]])
        sizes = sizes if sizes.any() else np.nan_to_num(m["PeakValue"])
        # Tables keep what their authors rejected, as excluded blobs.
        unreliable = _on_ridge(m) | ~m["Inclusion"]
        return Peaks.of_table(m.ids, times, sizes, m["CompoundName"], unreliable, source.period_s)
    axes, s = m.axes, m.samples
    # The interpolated peak is unwrapped; move it back as far as the largest sample was moved.
    turns = s.position["II"][s.peak] // axes.samples
    x, y = m["InterpolatedPeakI"] + turns, m["InterpolatedPeakII"] - turns * axes.samples
    return Peaks(
        m.ids,
        np.column_stack([axes.minutes(x), axes.seconds(y)]),
        sizes,
        m["CompoundName"],
        _on_ridge(m),
        (axes.step_min, axes.step_s),
        (axes.modulations * axes.step_min, axes.period_s),
        axes.period_s,
        folding_of(source).phase_s or 0.0,
    )


def peaks_with_spectra(m: Measurements) -> Peaks:
    """For pairing. Spectra may have to be read from the raw file, which takes time."""
    guessed = np.array([a.setters.get("name") == "library" for a in m.annotations], dtype=bool)
    return replace(
        m.shared(peaks_of), spectra=m.spectra.spectra if m.spectra else None, guessed=guessed
    )


def _on_ridge(m: Measurements) -> Array:
    return np.asarray(has_flag(m, "streak") | has_flag(m, "unresolved"))


def pixel_positions(m: Measurements) -> Array:
    """[n, 2]: the largest sample of each blob."""
    places = np.column_stack([m["PeakI"], m["PeakII"]]).astype(float)
    return places if isinstance(m.source, Run) else places / m.shared(peaks_of).pixel


def peak_width(m: Measurements) -> tuple[float, float]:
    """The typical width of a peak in minutes and seconds: four deviations, as at its base."""
    if not isinstance(m.source, Run):
        pixel = m.shared(peaks_of).pixel
        return 4 * pixel[0], max(4 * pixel[1], 0.03 * m.shared(peaks_of).span[1])
    if len(m) == 0:
        return m.axes.step_min, m.axes.step_s
    # Half-height sizes, unlike moments, are not stretched by tails and co-eluting neighbours.
    clear = (m["PeakValue"] >= np.median(m["PeakValue"])) & (m["PeakValue"] > 0)
    compact = clear & ~_on_ridge(m)
    chosen = compact if compact.any() else clear
    if not chosen.any():
        return m.axes.step_min, m.axes.step_s
    across = [float(np.median(size[chosen])) for size in m.shared(half_height_sizes)]
    return 1.7 * across[0] * m.axes.step_min, 1.7 * across[1] * m.axes.step_s
