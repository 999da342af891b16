"""Running the stages that an input still lacks."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import msgspec
import numpy as np

from gcxgc_cli.batch.inputs import Input
from gcxgc_cli.config.history import History, StageSettings, history_of, with_history, with_settings
from gcxgc_cli.config.method import Method
from gcxgc_cli.config.template import Region, Template
from gcxgc_cli.detection.detect import find_background, find_blobs, prepare
from gcxgc_cli.errors import InputError, about, listing, note, warn
from gcxgc_cli.measurement.catalog import measure
from gcxgc_cli.measurement.families.quality import has_flag
from gcxgc_cli.measurement.landmarks import peaks_of, peaks_with_spectra
from gcxgc_cli.measurement.measurements import Measurements, needs_pixels
from gcxgc_cli.model import BlobSet, BlobTable, Peaks, Polygon, Run
from gcxgc_cli.model.edits import with_annotations
from gcxgc_cli.pipeline.acquire import acquire
from gcxgc_cli.pipeline.deconvolve import deconvolved
from gcxgc_cli.pipeline.naming import named_by_library
from gcxgc_cli.pipeline.recipe import Recipe, changed_keys
from gcxgc_cli.pipeline.reprocessing import unused_settings, without_ignored

if TYPE_CHECKING:
    from gcxgc_cli.matching.targets import Targets

_MOST_PERCENT = 50
_NEED_PIXELS = {
    "detection.min_snr",
    "detection.min_area",
    "detection.min_volume",
    "detection.deconvolve",
}


@dataclass(frozen=True, eq=False)
class Sample:
    measurements: Measurements
    missing: list[str] = field(default_factory=list)
    """The template's compounds that it lacks."""
    regions: list[tuple[Region, Polygon]] = field(default_factory=list)
    targets: "Targets | None" = None
    """How the template lies on it."""

    @cached_property
    def peaks(self) -> Peaks:
        return peaks_with_spectra(self.measurements)


def load(item: Input, recipe: Recipe, pixels_for: str = "", as_stored: bool = False) -> Sample:
    """`pixels_for` names the task, if a peak table will not do.

    Stored blobs are used, without those in the areas to ignore unless it is wanted `as_stored`.
    """
    with about(item.path):
        source = item.content or acquire(item.path, recipe.method.acquisition)
        if isinstance(source, BlobTable) and pixels_for:
            raise needs_pixels(pixels_for)
        unused = (
            unused_settings(source, recipe.method, recipe.given) if isinstance(source, Run) else []
        )
        if isinstance(source, BlobTable) and (idle := changed_keys(recipe, _NEED_PIXELS)):
            warn(f"is a peak table, so {listing(idle)} does nothing; give the run")
        if not as_stored and (isinstance(source, BlobTable) or source.blobs):
            source = without_ignored(source, recipe.method.detection.ignore)
            unused = [key for key in unused if key != "detection.ignore"]
        if unused:
            warn(
                f"its stored results are used, not the settings given ({listing(unused)}); "
                "run `gcxgc detect` with them first"
            )
        return sample_of(source, recipe)


def sample_of(source: Run | BlobTable, recipe: Recipe) -> Sample:
    method = recipe.method
    if isinstance(source, Run):
        source = complete(source, method)
    sample = Sample(measure(source, recipe.report, method.gc_columns))
    if recipe.template:
        sample = _named_by_template(sample.measurements, recipe.template, recipe)
    _note_streaks(sample.measurements)
    if method.identification.library:
        m = sample.measurements
        sample = replace(sample, measurements=m.again(named_by_library(m, method.identification)))
    return sample


def _named_by_template(m: Measurements, template: Template, recipe: Recipe) -> Sample:
    from gcxgc_cli.matching.templates import match_template

    if any(region.ions for region in template.regions):
        m.needed_spectra("a region with ions")
    peaks = peaks_with_spectra(m) if template.uses_spectra else m.shared(peaks_of)
    match = partial(
        match_template, template, peaks, m.annotations, recipe.method.registration.model != "none"
    )
    try:
        found = match(recipe.may_lack)
    except InputError:
        if not recipe.report.list_missing:
            raise
        if not (found := match(may_lack=True)).targets.registered:
            raise
    if found.missing and not recipe.may_lack:
        total = len(template.compounds)
        warn(
            f"lacks {len(found.missing)} of the template's {total} compounds: "
            f"{listing(found.missing, total)}"
        )
    annotations = dict(zip(m.ids.tolist(), found.annotations, strict=True))
    source = (
        replace(m.source, annotations=annotations)
        if isinstance(m.source, BlobTable)
        else m.run.with_edited(with_annotations(m.run.blob_set, annotations, "template"))
    )
    return Sample(m.again(source), found.missing, found.regions, found.targets)


def complete(run: Run, method: Method) -> Run:
    """The run with a background and blobs. What it has is used as it is."""
    if run.background and run.blobs:
        if not method.detection.deconvolve:
            return run
        parted = deconvolved(run, method.detection)
        if run.blobs.hits and not (parted.blob_set.hits or method.identification.library):
            warn("its library hits were of the blobs before deconvolution; give --library again")
        return parted
    prepared = prepare(run.chromatogram, method.detection)
    asked = history_of(run).asked or StageSettings()
    background = run.background
    if background is None:
        background = find_background(prepared, method.background)
        run = with_settings(replace(run, background=background), background=method.background)
        asked = msgspec.structs.replace(asked, background=method.background)
    if run.blobs is None:
        shape, axes = prepared.shape, run.axes
        resolved = msgspec.structs.replace(
            method.detection,
            deviation1_min=float(np.median(shape.deviation1)) * axes.step_min,
            deviation2_s=axes.seconds(float(np.median(shape.deviation2))),
            drift_s=axes.seconds(float(np.median(shape.drift))),
        )
        blobs = BlobSet(find_blobs(prepared, background, method.detection), bridges_gaps=True)
        run = with_settings(replace(run, blobs=blobs), detection=resolved)
        asked = msgspec.structs.replace(asked, detection=method.detection)
    run = with_history(run, History(asked=asked))
    return (
        deconvolved(run, method.detection, prepared.shape) if method.detection.deconvolve else run
    )


def _note_streaks(m: Measurements) -> None:
    streaks = np.nansum(m["PercentResponse"][has_flag(m, "streak") & m["Inclusion"]])
    if streaks > _MOST_PERCENT:
        note(
            f"streaks hold {streaks:.3g}% of the response; leave them out with --ignore, or use "
            "PercentIncluded with --exclude-flags streak"
        )
