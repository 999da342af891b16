"""Which samples hold a measurement."""

import numpy as np

from gcxgc_cli.model import Array, Run
from gcxgc_cli.model.arrays import ranges, stretches

# Where less of the signal differs from the background, zeros are data, as in a drawn image.
_MEASURED_SHARE = 0.9
# Fewer zeros in a row are chance.
_PADDING_SAMPLES = 5


def recorded(run: Run) -> Array:
    """Flat. False for gaps, ignored areas and padding."""
    signal = run.signal.ravel()
    known = np.isfinite(signal) & np.isfinite(run.chromatogram.intensity).ravel()
    # Padding is its own background, so it is exactly zero where measured signal is not.
    nonzero = known & (signal != 0)
    span = np.s_[np.argmax(nonzero) : len(signal) - np.argmax(nonzero[::-1])]
    if nonzero[span].sum() > _MEASURED_SHARE * known[span].sum() > 2 * run.axes.samples:
        starts, ends = stretches(signal == 0)
        lengths = ends - starts
        long = lengths >= _PADDING_SAMPLES
        known[ranges(starts[long], lengths[long])] = False
    return np.asarray(known)
