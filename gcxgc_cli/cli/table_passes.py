"""The passes of `gcxgc table` over its inputs."""

from functools import partial
from pathlib import Path

import numpy as np

from gcxgc_cli.batch.inputs import Input
from gcxgc_cli.cli.done import Done, done_with
from gcxgc_cli.cli.session import Session
from gcxgc_cli.config.method import RegistrationSettings
from gcxgc_cli.errors import note, warn
from gcxgc_cli.measurement.catalog import STATISTICS
from gcxgc_cli.model import Array, Peaks
from gcxgc_cli.pipeline.stages import Recipe, load
from gcxgc_cli.study import runs as stages
from gcxgc_cli.study.consensus import Consensus
from gcxgc_cli.study.layout import (
    Study,
)


def gather_study(
    s: Session, inputs: list[Input], statistic: str
) -> tuple[list[Input], Study] | None:
    """Three passes, each over one run at a time: measure, register, and fill the gaps."""
    recipe = s.recipe
    digests = {
        i: done.value
        for i, done in s.map(partial(_digest, recipe, statistic), inputs, doing="Measuring")
    }
    wanted = s.options["reference"]
    given = [item for item in digests if wanted and item.path.resolve() == wanted.resolve()]
    if not (given if wanted else digests):
        return None
    reference = (
        given[0] if given else list(digests)[stages.choose_reference(list(digests.values()))]
    )
    note(f"times are those of {reference.label}")

    work = partial(_align, digests[reference].peaks, recipe.method.registration)
    aligned = {
        i: done.value
        for i, done in s.map(
            work, list(digests), [(d,) for d in digests.values()], doing="Registering"
        )
    }
    if reference not in aligned:
        return None
    items, kept = list(aligned), [digests[item] for item in aligned]
    consensus = stages.gather(kept, list(aligned.values()), items.index(reference))
    common = (consensus.members >= 0).sum(axis=1) >= s.options["min_runs"]
    consensus = Consensus(consensus.times[common], consensus.members[common], consensus.period_s)
    values = stages.across_runs(consensus, [d.values for d in kept])

    if s.options["fill"] and statistic in stages.FILLABLE:
        footprints = stages.usual_footprints(consensus, kept)
        gaps = {
            item: np.flatnonzero(consensus.members[:, run] < 0) for run, item in enumerate(items)
        }
        if any(len(gaps[item]) and not digests[item].has_pixels for item in items):
            warn("gaps in peak tables stay empty, as filling them needs pixels")
        fillable = [item for item in items if len(gaps[item]) and digests[item].has_pixels]
        places = [
            (aligned[i].drift.move_back(consensus.times[gaps[i]]), footprints[gaps[i]])
            for i in fillable
        ]
        for item, done in s.map(
            partial(_fill, recipe, statistic), fillable, places, doing="Filling gaps"
        ):
            values[gaps[item], items.index(item)] = done.value
    labels = [item.label for item in items]
    return items, Study(labels, kept, consensus, stages.agreed_annotations(consensus, kept), values)


def _digest(recipe: Recipe, statistic: str, path: Path, _label: str) -> Done:
    in_tables = (
        statistic in ("Volume", "PeakValue", "PeakI", "PeakII")
        or not STATISTICS[statistic].from_pixels
    )
    sample = load(path, recipe, "" if in_tables else statistic)
    return done_with(sample, value=stages.digest(sample.measurements, statistic))


def _align(
    reference: Peaks, settings: RegistrationSettings, _path: Path, _label: str, own: stages.Digest
) -> Done:
    return Done(value=stages.align(own, reference, settings))


def _fill(
    recipe: Recipe, statistic: str, path: Path, _label: str, times: Array, footprints: Array
) -> Done:
    values = stages.fill(load(path, recipe).measurements, statistic, times, footprints)
    return Done(counts={"filled": int(np.isfinite(values).sum())}, value=values)
