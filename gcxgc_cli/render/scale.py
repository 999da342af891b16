"""A scale that shows small and large values together."""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.model import Array


@dataclass(frozen=True)
class Scale:
    """Maps ±top onto ±1: linear up to the `knee`, if there is one, and logarithmic beyond."""

    top: float
    knee: float | None

    @classmethod
    def covering(cls, values: Array, noise: float, logarithmic: bool = True) -> "Scale":
        top = max(float(np.fmax.reduce(np.abs(values), axis=None, initial=0)), 10 * noise)
        return cls(top, max(3 * noise, top / 1e4) if logarithmic else None)

    def __call__(self, values: Array) -> Array:
        if self.knee is None:
            return values / self.top
        return np.asarray(np.arcsinh(values / self.knee) / np.arcsinh(self.top / self.knee))

    def ticks(self) -> Array:
        """Round values from 0 up."""
        if self.knee is None:
            step = float(f"{self.top / 4:.1g}")
            return np.arange(0, self.top, step)
        powers = 10.0 ** np.arange(np.ceil(np.log10(self.knee)), np.log10(self.top) + 1e-9)
        return np.append(0, powers if len(powers) else float(f"{self.top * 0.7:.1g}"))
