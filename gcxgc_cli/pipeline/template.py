"""Writing a template from an input's named blobs."""

from dataclasses import dataclass
from pathlib import Path

from gcxgc_cli.batch.inputs import Input
from gcxgc_cli.config.template import Region
from gcxgc_cli.errors import UsageError, warn
from gcxgc_cli.formats.atomic import write_bytes
from gcxgc_cli.formats.documents.template_file import encode_template, read_template
from gcxgc_cli.matching.templates import make_template
from gcxgc_cli.pipeline.results import InputResult, result_of
from gcxgc_cli.pipeline.stages import Recipe, load


@dataclass(frozen=True)
class TemplateTask:
    recipe: Recipe
    regions: tuple[Region, ...]
    output: Path


def regions_for(output: Path, added: tuple[Region, ...]) -> tuple[Region, ...]:
    """The regions that the file has already, except those of a group that is `added` anew."""
    try:
        old = read_template(output).regions if output.is_file() and output.stat().st_size else ()
    except UsageError as error:
        raise UsageError(
            f"exists and is no template to replace ({error.cause}); remove it first", output
        ) from None
    kept = tuple(region for region in old if region.group not in {r.group for r in added})
    if kept:
        warn(
            f"{output}: its {len(kept)} regions are kept as they are; check that they fit this run"
        )
    return kept + added


def write_template(task: TemplateTask, item: Input) -> InputResult[None]:
    sample = load(item, task.recipe)
    template = make_template(sample.peaks, sample.measurements.annotations, task.regions)
    if not (template.compounds or task.regions):
        warn(
            "has no named blobs, so the template has landmarks only; "
            "use `gcxgc annotate`, or add regions"
        )
    write_bytes(task.output, encode_template(template))
    return result_of(sample, None, outputs=[task.output])
