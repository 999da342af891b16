"""Drawing an input."""

from dataclasses import dataclass

from gcxgc_cli.batch.inputs import Input
from gcxgc_cli.batch.outputs import PerInput
from gcxgc_cli.config.history import history_of
from gcxgc_cli.errors import InputError
from gcxgc_cli.pipeline.pictures import write_picture
from gcxgc_cli.pipeline.results import InputResult, result_of
from gcxgc_cli.pipeline.stages import Recipe, load
from gcxgc_cli.render.view import View


@dataclass(frozen=True)
class PlotTask:
    recipe: Recipe
    view: View
    output: PerInput


def plot(task: PlotTask, item: Input) -> InputResult[None]:
    sample = load(item, task.recipe, pixels_for="plot")
    from gcxgc_cli.render.run_picture import run_picture
    from gcxgc_cli.render.slice_picture import slice_picture

    m, path = sample.measurements, task.output.of(item.label)
    title = item.label + " (simulated)" * bool(history_of(m.run).simulated)
    if task.view.show != "signal":
        if not m.run.blob_set.shares:
            raise InputError("has no fit to show; it needs blobs, and --deconvolve")
        title += f": {task.view.show}"
    if task.view.slice_min is None:
        write_picture(path, run_picture(m, title, task.view, sample.regions))
    else:
        write_picture(path, slice_picture(m, title, task.view))
    return result_of(sample, None, outputs=[path])
