"""Writing a simulated run."""

from pathlib import Path

from gcxgc_cli.errors import UsageError
from gcxgc_cli.formats.atomic import write_bytes
from gcxgc_cli.formats.signals.andi import encode_andi
from gcxgc_cli.limits import MAX_SAMPLES
from gcxgc_cli.model import Table
from gcxgc_cli.pipeline.carry import write_new_run
from gcxgc_cli.simulation.run import Simulation, simulate


def write_simulated(plan: Simulation, path: Path) -> Table:
    """Its truth. A name in .cdf gives an unfolded ANDI file, and any other a run file."""
    if plan.axes.modulations * plan.axes.samples > MAX_SAMPLES:
        raise UsageError(f"that is above the limit of {MAX_SAMPLES:,} samples; ask for fewer")
    run, truth = simulate(plan)
    if path.suffix.lower() == ".cdf":
        write_bytes(path, encode_andi(run.chromatogram))
    else:
        write_new_run(path, run)
    return truth
