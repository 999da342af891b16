"""A whole simulated run, with the table of its truth."""

from dataclasses import dataclass, field

import numpy as np

from gcxgc_cli.model import Axes, Chromatogram, Run, Table
from gcxgc_cli.model.arrays import ratio, take_rows, texts
from gcxgc_cli.simulation import Hazard
from gcxgc_cli.simulation.fuel import Injection, fuel
from gcxgc_cli.simulation.hazards import elute_with
from gcxgc_cli.simulation.physics import Detector, record
from gcxgc_cli.simulation.scatter import Scatter, scatter
from gcxgc_cli.version import __version__


@dataclass(frozen=True)
class Simulation:
    axes: Axes
    seed: int = 0
    source: int = 1
    scattered: Scatter | None = None
    """Random compounds in place of the fuel."""
    injection: Injection = field(default_factory=Injection)
    detector: Detector = field(default_factory=Detector)
    hazards: tuple[Hazard, ...] = ()


def simulate(plan: Simulation) -> tuple[Run, Table]:
    rng, axes = np.random.default_rng(plan.seed), plan.axes
    if plan.scattered:
        compounds = scatter(plan.scattered, axes.shape, rng)
        names, groups = [f"Compound {i + 1}" for i in range(len(compounds))], [""] * len(compounds)
    else:
        compounds, names, groups = fuel(plan.source, plan.injection, axes.shape, rng)
    eluted = elute_with(plan.hazards, compounds, axes.shape, plan.detector.noise or 1.0, plan.seed)
    image, compounds, heights, apexes = (
        eluted.image,
        eluted.compounds,
        eluted.heights,
        eluted.apexes,
    )
    isomers = len(compounds) - len(names)
    names, groups = (
        names + [f"Isomer {i + 1}" for i in range(isomers)],
        groups + ["Bands"] * isomers,
    )
    # A converter gives whole counts; here the noise is about 16 of them.
    count = 2.0 ** np.round(np.log2(plan.detector.noise / 16)) if plan.detector.noise else 2.0**-10
    intensity = (np.rint(record(image, plan.detector, rng) / count) * count).astype(np.float32)
    x, y = np.divmod(apexes, axes.samples)
    truth = {
        "CompoundName": texts(names),
        "GroupName": texts(groups),
        "PeakI": axes.minutes(x),
        "PeakII": axes.seconds(y),
        "PeakValue": heights,
        "Volume": compounds.volume,
        "SNR": ratio(heights, plan.detector.noise),
        "GaussianI": compounds.deviation1 * axes.step_min,
        "GaussianII": axes.seconds(compounds.deviation2),
        "TailII": axes.seconds(compounds.tail),
        "DriftII": axes.seconds(compounds.drift),
    }
    provenance = {"version": __version__, "simulated": plan}
    run = Run(Chromatogram(intensity, axes.period_s, axes.start_s), provenance=provenance)
    return run, take_rows(truth, np.flatnonzero(heights > 0))
