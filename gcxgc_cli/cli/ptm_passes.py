"""The two ways in which `gcxgc ptm-score` goes over its inputs."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from gcxgc_cli.batch.inputs import Input
from gcxgc_cli.batch.outcome import Task, attempt
from gcxgc_cli.cli.done import Done, done_with
from gcxgc_cli.cli.outputs import PerInput
from gcxgc_cli.cli.session import Session
from gcxgc_cli.comparison.paired_table import sorted_rows
from gcxgc_cli.config.method import Method
from gcxgc_cli.errors import about
from gcxgc_cli.formats.atomic import write_bytes
from gcxgc_cli.model import Table
from gcxgc_cli.model.arrays import stack, take_rows, texts
from gcxgc_cli.pipeline.ptm import Map, build_map, node_pairs, score_table
from gcxgc_cli.pipeline.reference import Reference
from gcxgc_cli.pipeline.stages import Recipe, load


@dataclass(frozen=True)
class Job:
    method: Method
    region: str | None
    limit: float | None
    nodes: bool
    image: PerInput | None


def score_against(s: Session, job: Job, first: Input, others: list[Input]) -> None:
    reference = s.reference(first, "ptm-score")
    with about(first.path):
        source = build_map(reference.sample, job.method, job.region)
        node_pairs(source, source, job.method)
    scores = (done.value for _, done in s.map(partial(_score_file, job, reference), others))
    if not s.recipe.report.sort:
        for table in scores:
            s.write(table)
    elif tables := list(scores):
        s.write(take_rows(table := stack(tables), sorted_rows(table, s.recipe.report.sort)))


def _score_file(job: Job, reference: Reference, path: Path, label: str) -> Done:
    sample = load(path, reference.recipe, "ptm-score")
    first, second = (build_map(each, job.method, job.region) for each in (reference.sample, sample))
    done = _score(job, (reference.label, first), (label, second))
    loaded = done_with(sample)
    return replace(done, counts=loaded.counts, settings=loaded.settings)


def _score(job: Job, reference: tuple[str, Map], test: tuple[str, Map]) -> Done:
    pairs, taus = node_pairs(reference[1], test[1], job.method), job.method.ptm.tau

    def labelled(table: Table) -> Table:
        count = len(table["Tau"])
        return {
            "Reference": texts([reference[0]] * count),
            "Test": texts([test[0]] * count),
        } | table

    scores = labelled(score_table(pairs, job.method.ptm))
    tables = {"nodes": labelled(stack([pairs.table(tau) for tau in taus]))} if job.nodes else {}
    outputs = [job.image.of(test[0])] if job.image else []
    if outputs:
        from gcxgc_cli.render.ptm_picture import node_picture

        write_bytes(outputs[0], node_picture(pairs, taus[0], reference[0], test[0]))
    lowest = scores["Score"].min()
    gate = (
        f"--fail-below {job.limit:g}: scores {lowest:.4g} against {reference[0]}"
        if job.limit and lowest < job.limit
        else ""
    )
    return Done(tables, outputs, gate=gate, value=scores)


def _map(recipe: Recipe, job: Job, path: Path, _label: str) -> Done:
    sample = load(path, recipe, "ptm-score")
    return done_with(sample, value=build_map(sample, job.method, job.region))


def score_matrix(s: Session, job: Job, inputs: list[Input]) -> None:
    maps = [
        (item, (item.label, done.value))
        for item, done in s.map(partial(_map, s.recipe, job), inputs)
    ]
    cells: dict[tuple[int, int], Table] = {}
    scores = np.full((len(maps), len(maps)), np.nan)
    for i, j in zip(*map(np.ndarray.tolist, np.triu_indices(len(maps))), strict=True):
        outcome = attempt(
            lambda _, a, b: _score(job, a, b), Task(maps[j][0].path, (maps[i][1], maps[j][1]))
        )
        s.add(maps[j][0], outcome)
        if done := outcome.value:
            cells[j, i] = done.value | {
                "Reference": done.value["Test"],
                "Test": done.value["Reference"],
            }
            cells[i, j] = done.value
            scores[i, j] = scores[j, i] = done.value["Score"][0]
            if job.nodes and i != j:
                s.write(done.tables["nodes"], "nodes")
    if not cells:
        return
    labels = [item.label for item, _ in maps]
    if s.options["square"]:
        s.write(
            {"Run": texts(labels)}
            | {n + " (run)" * (n == "Run"): row for n, row in zip(labels, scores, strict=True)}
        )
    else:
        table = stack([cells[cell] for cell in sorted(cells)])
        s.write(take_rows(table, sorted_rows(table, s.recipe.report.sort)))
    if s.options["image"]:
        from gcxgc_cli.render.ptm_picture import heat_map

        s.outputs.save("image", heat_map(scores, labels))
