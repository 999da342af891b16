"""The ladder of an n-alkane standard."""

import numpy as np

from gcxgc_cli.batch.inputs import Input
from gcxgc_cli.errors import note
from gcxgc_cli.measurement.families.quality import has_flag
from gcxgc_cli.measurement.families.retention import elution_minutes
from gcxgc_cli.model import Table
from gcxgc_cli.pipeline.results import InputResult, result_of
from gcxgc_cli.pipeline.stages import Recipe, load
from gcxgc_cli.spectra.ladder import alkane_times


def find_ladder(recipe: Recipe, first: int, item: Input) -> InputResult[Table]:
    sample = load(item, recipe)
    m = sample.measurements
    rows = m["Inclusion"] & ~has_flag(m, "streak")
    minutes = alkane_times(elution_minutes(m)[rows], sample.peaks.sizes[rows], first)
    carbons = first + np.arange(len(minutes))
    note(f"C{first} is at {minutes[0]:.4g} min, and C{carbons[-1]} at {minutes[-1]:.4g} min")
    return result_of(sample, {"Carbons": carbons, "Minutes": minutes})
