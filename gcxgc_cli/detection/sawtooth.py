"""The step that a correction made line by line leaves between modulations."""

import numpy as np

from gcxgc_cli.detection.filters import (
    quantile,
)
from gcxgc_cli.model import Array

# With fewer, a peak on the boundary passes for a step.
_SAWTOOTH_LEAST_MODULATIONS = 10
# Shorter modulations have no room for the samples on both sides of the step.
_SAWTOOTH_LEAST_SAMPLES = 20
# A step dwarfs the changes beside it; the flank of a ridge does not.
_STEP_CONTRAST = 5


def sawtooth(values: Array) -> Array:
    """A ramp along each modulation that accounts for a step where one meets the next, if any.

    A detector's signal has no such step, but one that was corrected line by line may.
    """
    samples = values.shape[1]
    if len(values) < _SAWTOOTH_LEAST_MODULATIONS or samples < _SAWTOOTH_LEAST_SAMPLES:
        return np.zeros(samples, dtype=np.float32)
    around = np.hstack([values[:-1, -6:], values[1:, :6]])
    steps = quantile(np.diff(around).T, 0.5)
    others = np.delete(steps, 5)
    step = steps[5] if abs(steps[5]) > _STEP_CONTRAST * np.abs(others).max() else 0
    return np.asarray(-step * np.arange(samples) / samples, dtype=np.float32)
