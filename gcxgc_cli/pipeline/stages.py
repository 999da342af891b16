"""Running the stages that an input still lacks."""

from dataclasses import dataclass, field, replace

import msgspec

from gcxgc_cli.batch.inputs import Input
from gcxgc_cli.config.history import History, StageSettings, history_of, with_history, with_settings
from gcxgc_cli.config.method import Method
from gcxgc_cli.config.report import Report
from gcxgc_cli.config.template import Region, Template
from gcxgc_cli.detection.detect import find_background, find_blobs, prepare
from gcxgc_cli.errors import about, listing, warn
from gcxgc_cli.measurement.catalog import measure
from gcxgc_cli.measurement.landmarks import peaks_of
from gcxgc_cli.measurement.measurements import Measurements, needs_pixels
from gcxgc_cli.model import BlobSet, BlobTable, Peaks, Polygon, Run
from gcxgc_cli.model.edits import with_annotations
from gcxgc_cli.pipeline.acquire import acquire

_STAGES = ("background", "detection")


@dataclass(frozen=True)
class Recipe:
    """All that decides how an input becomes measured blobs."""

    method: Method = field(default_factory=Method)
    report: Report = field(default_factory=Report)
    template: Template | None = None


@dataclass(frozen=True, eq=False)
class Sample:
    measurements: Measurements
    missing: list[str] = field(default_factory=list)
    """The template's compounds that it lacks."""
    regions: list[tuple[Region, Polygon]] = field(default_factory=list)

    @property
    def peaks(self) -> Peaks:
        return self.measurements.shared(peaks_of)


def load(item: Input, recipe: Recipe, pixels_for: str = "") -> Sample:
    """`pixels_for` names the task, if a peak table will not do."""
    with about(item.path):
        source = item.content or acquire(item.path, recipe.method.acquisition)
        if isinstance(source, BlobTable):
            if pixels_for:
                raise needs_pixels(pixels_for)
        elif source.blobs and (changed := changed_stages(source, recipe.method)):
            warn(
                f"its stored blobs are used, not the {' and '.join(changed)} settings given; "
                "run `gcxgc detect` with them first"
            )
        return sample_of(source, recipe)


def sample_of(source: Run | BlobTable, recipe: Recipe) -> Sample:
    method = recipe.method
    if isinstance(source, Run):
        source = complete(source, method)
    m = measure(source, recipe.report, method.gc_columns)
    if recipe.template is None:
        return Sample(m)
    from gcxgc_cli.matching.templates import match_template

    register = method.registration.model != "none"
    found = match_template(recipe.template, m.shared(peaks_of), m.annotations, register)
    if found.missing:
        total = len(recipe.template.compounds)
        warn(
            f"lacks {len(found.missing)} of the template's {total} compounds: "
            f"{listing(found.missing, total)}"
        )
    annotations = dict(zip(m.ids.tolist(), found.annotations, strict=True))
    if isinstance(source, Run):
        source = source.with_edited(with_annotations(source.blob_set, annotations))
    else:
        source = replace(source, annotations=annotations)
    return Sample(measure(source, recipe.report, method.gc_columns), found.missing, found.regions)


def complete(run: Run, method: Method) -> Run:
    """The run with a background and blobs. What it has is used as it is."""
    if run.background and run.blobs:
        return run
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
            deviation1_min=shape.deviation1 * axes.step_min,
            deviation2_s=axes.seconds(shape.deviation2),
            drift_s=axes.seconds(shape.drift),
        )
        blobs = BlobSet(find_blobs(prepared, background, method.detection))
        run = with_settings(replace(run, blobs=blobs), detection=resolved)
        asked = msgspec.structs.replace(asked, detection=method.detection)
    return with_history(run, History(asked=asked))


def changed_stages(run: Run, method: Method) -> list[str]:
    """The stages whose settings are neither the defaults nor those that the run was made with."""
    asked = history_of(run).asked or StageSettings()
    return [
        stage
        for stage in _STAGES
        if getattr(method, stage) not in (getattr(Method(), stage), getattr(asked, stage))
    ]
