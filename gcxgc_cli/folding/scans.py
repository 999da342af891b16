"""Where each scan of a mass spectrometer lies in the image."""

import numpy as np

from gcxgc_cli.model import Array, Chromatogram

# A place this near a whole sample is that sample, with its time rounded.
_ROUNDED_SAMPLES = 0.05


def scan_places(times_s: Array, chromatogram: Chromatogram) -> Array:
    """Flat indices. They lie between samples only where the run was resampled."""
    axes, filled = chromatogram.axes, np.flatnonzero(np.isfinite(chromatogram.intensity))
    places, steps = (times_s - axes.start_s) / axes.step_s, np.diff(times_s)
    if len(filled) == len(places):
        # A file's times may be rounded to many samples, and then their order says more.
        rounding = steps[steps > 0].min(initial=np.inf) / axes.step_s
        # With --rate, the file's times were not used at all.
        if (
            not np.abs(places - filled).max() > 1 + rounding
            or (steps < 0).any()
            or np.ptp(steps) < _ROUNDED_SAMPLES * steps.mean()
        ):
            return filled.astype(np.float64)
    return np.asarray(
        np.where(np.abs(places - np.rint(places)) < _ROUNDED_SAMPLES, np.rint(places), places)
    )


def on_grid(values: Array, times_s: Array, chromatogram: Chromatogram) -> Array:
    """A flat image from a value for each scan, empty where the run's own is."""
    flat = chromatogram.intensity.ravel()
    image = np.interp(np.arange(flat.size), scan_places(times_s, chromatogram), values)
    return np.where(np.isfinite(flat), image, np.nan)
