"""What an input holds, without processing it."""

from pathlib import Path
from typing import Any

import numpy as np

from gcxgc_cli.config.method import Acquisition
from gcxgc_cli.errors import note
from gcxgc_cli.folding.timing import clocked
from gcxgc_cli.formats.reader import read_input
from gcxgc_cli.measurement.catalog import IMPORTABLE, measure
from gcxgc_cli.model import Array, BlobTable, Run, Trace
from gcxgc_cli.pipeline.acquire import as_run

_NUMBERS = (
    *("Modulations", "SamplesPerModulation", "ModulationPeriod_s", "StartTime_s", "Rate_Hz"),
    *("Samples", "FirstTime_s", "LastTime_s", "Minimum", "Maximum", "Sum"),
    *("Noise", "Blobs", "NamedBlobs"),
)


def describe(path: Path, options: Acquisition) -> tuple[dict[str, object], dict[str, Any]]:
    """One row of facts, and the provenance."""
    content = read_input(path, options, IMPORTABLE)
    kind = {Trace: "signal", Run: "run file", BlobTable: "peak table"}[type(content)]
    row: dict[str, object] = {"Kind": kind, **dict.fromkeys(_NUMBERS, np.nan), "Source": ""}
    if isinstance(content, BlobTable):
        return row | _blobs(content), {}
    if isinstance(content, Trace) and not (options.modulation_s or content.period_s):
        note("is not folded; give --modulation SECONDS or auto to see its image's size")
        if content.values.ndim == 2 or (content.times is None and not options.rate_hz):
            return row | _signal(content.values.ravel(), np.nan, np.nan), {}
        signal = clocked(content, options)[0]
        row |= _signal(signal.values, signal.first_s, signal.step_s)
        return row | ({} if signal.uneven_s is None else {"LastTime_s": signal.uneven_s[-1]}), {}
    run = as_run(content, options)
    axes = run.axes
    row |= zip(_NUMBERS, (*axes.shape, axes.period_s, axes.start_s), strict=False)
    row |= _signal(run.chromatogram.intensity.ravel(), axes.start_s, axes.step_s)
    row |= {
        "Noise": float(np.median(run.noise)),
        "Source": run.provenance.get("source", {}).get("path", ""),
    }
    return row | (_blobs(run) if run.blobs else {}), dict(run.provenance)


def _signal(values: Array, start_s: float, step_s: float) -> dict[str, object]:
    at = np.flatnonzero(np.isfinite(values))
    facts: dict[str, object] = {"Rate_Hz": 1 / step_s, "Samples": len(at)}
    if len(at):
        known = values[at].astype(np.float64)
        facts |= {"FirstTime_s": start_s + at[0] * step_s, "LastTime_s": start_s + at[-1] * step_s}
        facts |= {"Minimum": known.min(), "Maximum": known.max(), "Sum": known.sum()}
    return facts


def _blobs(source: Run | BlobTable) -> dict[str, object]:
    m = measure(source)
    return {"Blobs": len(m), "NamedBlobs": np.count_nonzero(m["CompoundName"] != "")}
