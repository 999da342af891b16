"""What a fit has found, whether by shape alone or by spectra too."""

from dataclasses import dataclass

from gcxgc_cli.model import Array
from gcxgc_cli.model.spectra import Spectra


@dataclass(frozen=True, eq=False)
class Compounds:
    """Signals are in the run's own units."""

    sample: Array
    owner: Array
    value: Array
    """An entry for each sample that each compound reaches."""
    origins: Array
    """Which detected blob each is; −1 for a hidden one. A blob that is absent has failed."""
    ridge: Array
    """For each sample, the signal that is no compound's."""
    spectra: Spectra | None = None
    selective: Array | None = None
