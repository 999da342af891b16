"""Deconvolution of a detected run."""

from dataclasses import replace

import msgspec
import numpy as np

from gcxgc_cli.config.history import History, folding_of, history_of, with_history
from gcxgc_cli.config.method import DetectionSettings
from gcxgc_cli.detection.detect import prepare
from gcxgc_cli.detection.shape import PeakShape
from gcxgc_cli.errors import warn
from gcxgc_cli.measurement.catalog import measure
from gcxgc_cli.measurement.families.fit import NEVER_FITTED
from gcxgc_cli.measurement.families.quality import has_flag
from gcxgc_cli.measurement.landmarks import peak_width
from gcxgc_cli.measurement.measurements import Measurements
from gcxgc_cli.model import Run
from gcxgc_cli.model.edits import without_hits

# A run with hardly any lone peak can give a shape that is this many times as broad as its blobs.
_MISMEASURED = 2


def deconvolved(run: Run, settings: DetectionSettings, shape: PeakShape | None = None) -> Run:
    """Its blobs keep their IDs, and all names but a library's.

    A run that is deconvolved already stays so.

    `shape` is that of its peaks, if detection has just measured it.
    """
    from gcxgc_cli.deconvolution.deconvolve import Start, deconvolve

    m, blobs = measure(run), run.blob_set
    whole = np.any([has_flag(m, flag) for flag in NEVER_FITTED], axis=0)
    free = ~np.isin(m.ids, blobs.drawn)
    fitted = ~whole & free & (m["PeakValue"] > 0)
    # The image of a few ions is not the total that the spectra add up to.
    by_spectra = run.scans is not None and not folding_of(run).mz
    if blobs.shares or blobs.unfitted or not (fitted.any() or by_spectra):
        return run
    if not (m["Noise"][fitted] > 0).all():
        warn("has no noise to judge a fit by, so it is not deconvolved; run `detect --again`")
        return replace(run, blobs=replace(blobs, unfitted=tuple(m.ids[fitted].tolist())))
    if blobs.spectra and not run.scans:
        warn(
            "holds no scans, so only shapes part its compounds, and hidden ones get no spectrum; "
            "give the raw file, or store it with --keep-scans"
        )
    widths, drift = _usual_peak(m, shape or prepare(run.chromatogram, settings).shape)
    # In the order of time, which keeps neighbours together in memory.
    apexes = m.samples.index[m.samples.peak]
    rows = np.flatnonzero(fitted)[np.argsort(apexes[fitted])]
    start = Start(
        m.ids[rows], apexes[rows], widths, drift, m.ids[whole & free & ~has_flag(m, "saturated")]
    )
    run = replace(run, blobs=without_hits(deconvolve(run, start, settings, by_spectra), blobs.hits))
    if (asked := history_of(run).asked) and asked.detection:
        detection = msgspec.structs.replace(asked.detection, deconvolve=True)
        run = with_history(run, History(asked=msgspec.structs.replace(asked, detection=detection)))
    return run


def _usual_peak(m: Measurements, shape: PeakShape) -> tuple[tuple[float, float], float]:
    """Its deviations and its drift, in pixels."""
    width1, width2, drift = (
        float(np.median(v)) for v in (shape.deviation1, shape.deviation2, shape.drift)
    )
    own1, own2 = np.divide(peak_width(m), (4 * m.axes.step_min, 4 * m.axes.step_s)).tolist()
    return (
        ((own1, own2), 0.0)
        if len(m) and width1 > _MISMEASURED * own1
        else ((width1, width2), drift)
    )
