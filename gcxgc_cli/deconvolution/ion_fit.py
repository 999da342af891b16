"""Fitting compounds to all ions at once: spectra and shapes in turn."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from gcxgc_cli.deconvolution import shapes as s
from gcxgc_cli.deconvolution.fit import Fit, blocks_of, stepped, with_jitter
from gcxgc_cli.deconvolution.ion_scene import IonScene
from gcxgc_cli.deconvolution.ion_spectra import Solved, solve
from gcxgc_cli.deconvolution.shapes import Drawn, draw
from gcxgc_cli.deconvolution.usual import Usual
from gcxgc_cli.model import Array

# Spectra follow each step of a shape and take most of its gain, so steps that keep their direction
# are carried on by this share of the last.
_MOMENTUM = 0.75
# A free profile may differ from its shape by about this share of its value, and of its slice's top.
_FREEDOM = (0.3, 0.1)
# Profiles that overlap all answer the same residual, so each goes this share of the way.
_PROFILE_STEP = 0.8
# A profile reaches until it is as faint as a compound with this noise under its base peak.
_REACH_NOISE = 3.0


@dataclass(frozen=True, eq=False)
class Mixture:
    fit: Fit
    """Its heights are those of the total of a compound's ions."""
    spectra: Array
    """[compounds, ions], each summing to 1, or to 0 if no ion supports it."""

    def take(self, kept: Array) -> "Mixture":
        fit = replace(
            self.fit, compounds=self.fit.compounds[:, kept], anchors=self.fit.anchors[:, kept]
        )
        return Mixture(fit, self.spectra[kept])

    def plus(self, more: Array, spectra: Array) -> "Mixture":
        return Mixture(self.fit.plus(more), np.vstack([self.spectra, spectra]))

    def drawn(self, slopes: bool = False) -> Drawn:
        base_peak = np.maximum(self.spectra.max(axis=1), 1 / self.spectra.shape[1])
        return draw(self.fit.compounds, _REACH_NOISE / base_peak, self.fit.modulator, slopes)


@dataclass(frozen=True, eq=False)
class Freed:
    """The compounds with profiles that follow their ions, where the shapes cannot."""

    drawn: Drawn
    solved: Solved
    model: Array
    """[bins, ions]"""


@dataclass(frozen=True, eq=False)
class IonProblem:
    scene: IonScene
    background: Array
    usual: Usual

    @cached_property
    def _weighted(self) -> Array:
        return np.asarray(self.scene.weight * (self.scene.signal - self.background))

    def refined(self, mixture: Mixture, steps: int) -> Mixture:
        last = np.zeros_like(mixture.fit.compounds)
        for _ in range(steps):
            fit, drawn = mixture.fit, mixture.drawn(slopes=True)
            spectra = self._solved(drawn, mixture.spectra).spectra
            pull, stiffness = self._on_profiles(drawn, spectra)
            slopes, p = np.asarray(drawn.slopes) * np.sqrt(stiffness), fit.compounds
            scaled = pull / np.sqrt(np.maximum(stiffness, np.float32(1e-30)))
            mean, precision = self.usual.prior(p, fit.anchors)
            _, inverse = blocks_of(drawn, slopes, precision)
            wanted = drawn.total(slopes * scaled) + precision * (mean - p)
            step = np.einsum("kij,jk->ik", inverse, wanted)
            onward = (wanted * last).sum(axis=0) > 0
            moved = stepped(p, step + np.where(onward, _MOMENTUM, 0) * last, self.usual)
            last, total = moved - p, spectra.sum(axis=1)
            last[s.LOG_HEIGHT] = 0
            moved[s.LOG_HEIGHT] += np.log(np.where(total > 0, total, 1))
            modulator = with_jitter(fit.modulator, drawn, slopes, scaled, p)
            mixture = Mixture(
                Fit(moved, fit.anchors, modulator), spectra / np.maximum(total, 1e-30)[:, None]
            )
        return mixture

    def freed(self, mixture: Mixture, steps: int) -> Freed:
        shaped = drawn = mixture.drawn()
        begins = np.flatnonzero(np.diff(shaped.bin, prepend=-2) != 1)
        tops = np.repeat(
            np.maximum.reduceat(shaped.value, begins), np.diff(begins, append=len(shaped.bin))
        )
        precision = np.maximum(np.hypot(_FREEDOM[0] * shaped.value, _FREEDOM[1] * tops), 1e-6) ** -2
        solved, last = self._solved(drawn, mixture.spectra), np.zeros_like(drawn.value)
        for _ in range(steps):
            pull, stiffness = self._on_profiles(drawn, solved.spectra)
            step = (pull + precision * (shaped.value - drawn.value)) / (stiffness + precision)
            onward = np.repeat(drawn.total(step * (stiffness + precision) * last) > 0, drawn.counts)
            value = np.maximum(
                drawn.value + _PROFILE_STEP * step + onward * last * np.float32(_MOMENTUM), 0
            )
            drawn, last = replace(drawn, value=value), value - drawn.value
            solved = self._solved(drawn, solved.spectra)
        return Freed(drawn, solved, self.profiles(drawn).T @ solved.spectra)

    def profiles(self, drawn: Drawn) -> csr_array:
        """[compounds, bins]"""
        entries = drawn.value.astype(np.float32), (drawn.owner, drawn.bin)
        return csr_array(entries, (len(drawn.counts), len(self.scene.signal)))

    def _solved(self, drawn: Drawn, start: Array) -> Solved:
        return solve(self.profiles(drawn), self.scene.weight, self._weighted, start)

    def _on_profiles(self, drawn: Drawn, spectra: Array) -> tuple[Array, Array]:
        """For each value of each profile: how hard its ions pull on it, and how they fix it."""
        residual = self.profiles(drawn).T @ spectra.astype(np.float32)
        residual *= self.scene.weight
        np.subtract(self._weighted, residual, out=residual)
        own = np.split(drawn.bin, np.cumsum(drawn.counts)[:-1])
        pull = [residual[bins] @ ions for bins, ions in zip(own, spectra, strict=True)]
        stiffness = [
            self.scene.weight[bins] @ ions**2 for bins, ions in zip(own, spectra, strict=True)
        ]
        return np.concatenate(pull), np.concatenate(stiffness)
