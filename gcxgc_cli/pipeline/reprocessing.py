"""What new settings mean for an input that has been processed before."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import msgspec
import numpy as np

from gcxgc_cli.config.history import StageSettings, history_of
from gcxgc_cli.config.method import Area, Method
from gcxgc_cli.detection.detect import ignored_samples
from gcxgc_cli.errors import listing, note, warn
from gcxgc_cli.measurement.catalog import measure
from gcxgc_cli.measurement.measurements import Measurements
from gcxgc_cli.model import BlobTable, Run
from gcxgc_cli.model.arrays import take_rows


def unused_settings(run: Run, method: Method, given: Collection[str]) -> list[str]:
    """The `given` keys of the stages that the run holds, if it was not made with their values."""
    stages = ["background"] * bool(run.background) + ["detection"] * bool(run.blobs)
    return [key for stage in stages for key in _differences(run, method, stage) if key in given]


def to_detect_anew(run: Run, method: Method, given: Collection[str], again: bool) -> Run:
    """The run without the stages that the settings outdate; the same run if there are none."""
    outdated = {
        stage
        for stage in ("background", "detection")
        if any(key.startswith(stage) for key in given) and _differences(run, method, stage)
    }
    asked = history_of(run).asked or StageSettings()
    if (
        outdated
        and asked.background
        and asked.detection
        and asked.detection.ignore != method.detection.ignore
    ):
        outdated.add("background")
    stages = ["background", "detection"] if again or "background" in outdated else list(outdated)
    if not stages or not (run.background or run.blobs):
        return run
    known = [stage for stage in stages if getattr(asked, stage)]
    if dropped := [
        k for stage in known for k in _differences(run, method, stage) if k not in given
    ]:
        warn(f"was made with other settings of {listing(dropped)}; the defaults are used now")
    return replace(run, background=None if "background" in stages else run.background, blobs=None)


def _differences(run: Run, method: Method, stage: str) -> list[str]:
    """The stage's keys in which the method differs from the run; all, if that does not say."""
    old, new = (
        getattr(history_of(run).asked, stage, None),
        msgspec.structs.asdict(getattr(method, stage)),
    )
    # Stored blobs can be deconvolved as they are.
    if stage == "detection" and (new["deconvolve"] or not run.blob_set.shares):
        del new["deconvolve"]
    return [f"{stage}.{key}" for key in new if old is None or getattr(old, key) != new[key]]


def without_ignored(source: Run | BlobTable, areas: Sequence[Area]) -> Run | BlobTable:
    """A run loses the samples in the areas, and the blobs that lay mostly there. IDs stay."""
    period_s = source.axes.period_s if isinstance(source, Run) else source.period_s
    outlines = [outline for area in areas if (outline := area.outline(period_s))]
    if not outlines:
        return source
    m = measure(source)
    if isinstance(source, BlobTable):
        inside = np.any([o.contains(m["PeakI"], m["PeakII"], period_s) for o in outlines], axis=0)
        source = replace(source, ids=m.ids[~inside], columns=take_rows(source.columns, ~inside))
    else:
        ignored, s = np.asarray(ignored_samples(areas, source.axes)), m.samples
        inside = 2 * s.volume_in(ignored) > s.volume
        blobs, stored = source.blob_set, source.background
        ignored |= np.isin(blobs.labels, m.ids[inside])
        blobs = (
            replace(blobs, deleted=(*blobs.deleted, *m.ids[inside].tolist()))
            if blobs.shares
            else blobs
        )
        source = replace(
            source,
            background=stored and replace(stored, level=np.where(ignored, np.nan, stored.level)),
            blobs=replace(blobs, labels=np.where(ignored, 0, blobs.labels)),
        )
    if inside.any():
        note(f"{inside.sum()} of its stored blobs are in the areas to ignore, and are left out")
    return source


def with_spectra(m: Measurements) -> Run:
    """The run as it is stored: with its blobs' spectra, since the raw file may not stay at hand."""
    return replace(m.run, blobs=replace(m.run.blobs, spectra=m.spectra)) if m.run.blobs else m.run
