"""A coarse grid of short pieces of each modulation, on which background and noise are found."""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.model import Array

# Cells are about as wide as a peak, so that faint broad peaks stand out in them.
_CELL_DEVIATIONS = 2
# A cell averages some noise away even where peaks are a sample wide.
_LEAST_CELL_SAMPLES = 4
# The background can follow a modulation's baseline however broad the peaks are.
_LEAST_CELLS = 12


@dataclass(frozen=True, eq=False)
class Cells:
    edges: Array
    """The first sample of each cell in a modulation, and then the number of samples."""

    @classmethod
    def for_peaks(cls, samples: int, deviation2: float) -> "Cells":
        count = min(
            samples,
            max(
                round(samples / max(_CELL_DEVIATIONS * deviation2, _LEAST_CELL_SAMPLES)),
                _LEAST_CELLS,
            ),
        )
        return cls(np.linspace(0, samples, count + 1).round().astype(np.int64))

    @property
    def count(self) -> int:
        return len(self.edges) - 1

    def reach(self, samples: float) -> int:
        """The cells either side of one that make a window of about `samples`."""
        return max(1, round(float(samples * self.count / self.edges[-1] / 2)))

    def mean(self, image: Array) -> Array:
        lengths = np.diff(self.edges).astype(np.float32)
        return np.asarray(np.add.reduceat(image, self.edges[:-1], axis=1) / lengths)

    def holding(self, marked: Array) -> Array:
        """Which cells hold a marked sample."""
        return np.logical_or.reduceat(marked, self.edges[:-1], axis=1)

    def repeat(self, coarse: Array) -> Array:
        return np.repeat(coarse, np.diff(self.edges), axis=1)

    def interpolate(self, coarse: Array) -> Array:
        """Straight lines between cell centres, continuing across the end of a modulation."""
        samples = self.edges[-1]
        before = np.append(coarse[0, 0], coarse[:-1, -1])[:, None]
        after = np.append(coarse[1:, 0], coarse[-1, -1])[:, None]
        knots = np.hstack([before, coarse, after])
        centres = (self.edges[:-1] + self.edges[1:] - 1) / 2
        centres = np.concatenate([[centres[-1] - samples], centres, [centres[0] + samples]])
        place = np.interp(np.arange(samples), centres, np.arange(len(centres)))
        lengths = np.bincount(place.astype(np.int64), minlength=len(centres) - 1)
        result = np.repeat(np.diff(knots, axis=1), lengths, axis=1)
        result *= (place % 1).astype(np.float32)
        result += np.repeat(knots[:, :-1], lengths, axis=1)
        return result
