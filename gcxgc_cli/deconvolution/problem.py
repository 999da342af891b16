"""What stays the same during a round of fitting."""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.deconvolution import shapes as s
from gcxgc_cli.deconvolution.fit import Fit, improved
from gcxgc_cli.deconvolution.scene import Scene
from gcxgc_cli.deconvolution.shapes import Drawn, draw
from gcxgc_cli.deconvolution.usual import Usual
from gcxgc_cli.model import Array

# A larger one makes the usual shape count for more, without which noise redraws real compounds.
_HARMLESS_MISFIT = 0.009


@dataclass(frozen=True, eq=False)
class Problem:
    scene: Scene
    noise: Array
    """Of one sample, at each bin."""
    usual: Usual
    misfit: float
    """The share of the signal by which even the right compounds miss it."""
    ridge: Array

    def noise_at(self, p: Array) -> Array:
        return np.asarray(self.noise[self.scene.bin_of(p[s.X], p[s.Y])])

    def drawn(self, fit: Fit, slopes: bool = False) -> tuple[Drawn, Array]:
        """Each compound, and their sum."""
        drawn = draw(fit.compounds, self.noise_at(fit.compounds), fit.modulator, slopes)
        return drawn, drawn.image(len(self.scene.signal))

    def refined(self, fit: Fit, steps: int) -> Fit:
        # A misfit is the same in neighbouring bins, so the more of it, the less they say together.
        weight, doubt = self.scene.weight(self.misfit), max(self.misfit / _HARMLESS_MISFIT, 1) ** 2
        target = self.scene.signal - self.ridge
        for _ in range(steps):
            drawn, model = self.drawn(fit, slopes=True)
            fit = improved(fit, drawn, target - model, weight, self.usual, doubt)
        return fit
