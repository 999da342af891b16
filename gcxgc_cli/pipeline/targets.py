"""What a sample shows of a template's compounds, for `calibrate` and `quantify`."""

import numpy as np

from gcxgc_cli.config.template import Template
from gcxgc_cli.pipeline.stages import Sample
from gcxgc_cli.quantitation.readings import Shown, readings_of, room_at


def shown_in(
    sample: Sample, template: Template | None, statistic: str, step_s: float | None
) -> Shown:
    """Volumes are as if sampled every `step_s`."""
    m, targets = sample.measurements, sample.targets
    if not (template and targets and template.compounds):
        return Shown(readings_of(m, statistic, step_s, ()), {}, registered=True)
    keys = [compound.name.casefold() for compound in template.compounds]
    places = targets.pairing.drift.move(
        np.array([(c.minutes, c.seconds) for c in template.compounds])
    )
    room = room_at(m, places, step_s) * (statistic != "ionvolume")
    readings = readings_of(m, statistic, step_s, {keys[row] for row in targets.astray})
    return Shown(readings, dict(zip(keys, room.tolist(), strict=True)), targets.registered)
