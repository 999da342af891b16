"""Finding the compounds by their ions: fit those that are known, and add what the rest shows."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import correlate1d, maximum_filter
from scipy.sparse import csr_array

from gcxgc_cli.deconvolution import shapes as s
from gcxgc_cli.deconvolution.fit import Fit
from gcxgc_cli.deconvolution.ion_evidence import ION_NOISE, stands, total_evidence
from gcxgc_cli.deconvolution.ion_fit import IonProblem, Mixture
from gcxgc_cli.deconvolution.ion_pieces import joined
from gcxgc_cli.deconvolution.ion_scene import IonScene
from gcxgc_cli.deconvolution.usual import Usual
from gcxgc_cli.detection.filters import gaussian_kernel
from gcxgc_cli.model import Array

# The steps of each round, and the rounds that end with a search for hidden compounds.
_STEPS, _SEARCHES = (4, 6, 6, 6, 5), 3
# The steps that free the profiles: within the rounds, and at the end.
_FREEING = (4, 12)
# The evidence to try a compound.
_TRY = 4.0
# Compounds with this much evidence show the usual shape.
_CLEAR = 60


@dataclass(frozen=True, eq=False)
class Parted:
    profiles: csr_array
    """[compounds, bins]"""
    spectra: Array
    x: Array
    model: Array
    background: Array
    """[bins, ions]"""
    origins: Array
    """Which of the compounds given each one is; −1 for one that only its ions show."""


def part_compounds(
    scene: IonScene, start: Fit, detected: Array, usual: Usual, step: float
) -> Parted | None:
    """Of the compounds to `start` with, those `detected` stay. `step` is the scans in a bin."""
    width1 = float(np.exp(usual.trend[s.LOG_WIDTH1, 0]))
    problem = IonProblem(scene, scene.background(np.zeros(1, np.float32), width1), usual)
    mixture = Mixture(start, np.zeros((len(detected), len(scene.masses)), np.float32))
    origins, seeker = np.arange(len(detected)), _Seeker(scene, usual)
    for number, steps in enumerate(_STEPS):
        model = np.zeros(1, np.float32)
        if len(origins):
            mixture = problem.refined(mixture, steps)
            freed = problem.freed(mixture, _FREEING[0])
            model, evidence = freed.model, total_evidence(freed.solved.evidence)
            usual = usual.learned(mixture.fit.compounds[:, evidence > _CLEAR])
            is_detected = np.append(detected, False)[origins]
            kept = is_detected | stands(problem, mixture, freed, origins >= 0, is_detected, step)
            anchors = mixture.fit.compounds[[s.X, s.Y]]
            mixture = replace(mixture, fit=replace(mixture.fit, anchors=anchors)).take(kept)
            origins = origins[kept]
        problem = IonProblem(scene, scene.background(model, width1), usual)
        if number < _SEARCHES:
            more, spectra = seeker.hidden(scene.signal - problem.background - model)
            mixture = mixture.plus(usual.bounded(usual.at(more), usual.shape[0]), spectra)
            origins = np.append(origins, np.full(len(spectra), -1))
    if len(origins):
        problem = replace(problem, scene=scene.expecting(model + problem.background))
        mixture = problem.refined(mixture, 2)
        freed = problem.freed(mixture, _FREEING[1])
        standing = np.append(1 + detected, 0)[origins]
        profiles, spectra, heads = joined(
            problem.profiles(freed.drawn), freed.solved.spectra, standing
        )
        x = mixture.fit.compounds[s.X, heads]
        return Parted(profiles, spectra, x, freed.model, problem.background, origins[heads])
    return None


class _Seeker:
    """Matches a usual peak to the residual of every ion."""

    def __init__(self, scene: IonScene, usual: Usual) -> None:
        middle = usual.trend[:, 0]
        width1, self._width2 = np.exp(middle[[s.LOG_WIDTH1, s.LOG_WIDTH2]])
        self._scene, self._width1, self._drift = scene, width1, middle[s.DRIFT] * self._width2
        self._information = np.sqrt(self._filtered(scene.weight, 2) + np.float32(1e-30))

    def hidden(self, residual: Array) -> tuple[Array, Array]:
        """The places and heights of compounds that would explain it, and their spectra."""
        ions = self._filtered(residual * self._scene.weight, 1) / self._information
        evidence = total_evidence(ions).reshape(-1, self._scene.samples)
        reach = 2 * max(round(self._width1), 1) + 1, 2 * max(round(self._width2), 1) + 1
        at = np.flatnonzero((evidence >= maximum_filter(evidence, reach)) & (evidence > _TRY))
        at = at[self._scene.weight[at, 0] > 0]
        heights = ions[at] / self._information[at] * (ions[at] > ION_NOISE)
        found = np.zeros((s.PARAMETERS, len(at)))
        found[s.X], found[s.Y] = np.divmod(at, self._scene.samples)
        found[s.LOG_HEIGHT] = np.log(heights.sum(axis=1))
        return found, heights / heights.sum(axis=1, keepdims=True)

    def _filtered(self, values: Array, power: int) -> Array:
        along = gaussian_kernel(self._width2)
        smooth = correlate1d(values, (along / along.max()) ** power, axis=0, mode="constant")
        total = smooth.copy()
        for lag in range(1, round(2 * self._width1) + 1):
            shift = max(round(lag * (self._scene.samples + self._drift)), 1)
            part = smooth * np.float32(np.exp(-0.5 * power * (lag / self._width1) ** 2))
            total[shift:] += part[:-shift]
            total[:-shift] += part[shift:]
        return np.asarray(total)
