"""The step that a correction made line by line leaves between modulations."""

import numpy as np

from gcxgc_cli.detection.along_run import quantile_ahead
from gcxgc_cli.model import Array

# With fewer, a peak on the boundary passes for a step.
_SAWTOOTH_LEAST_MODULATIONS = 10
# Shorter modulations have no room for the samples on both sides of the step.
_SAWTOOTH_LEAST_SAMPLES = 20
# A step dwarfs the changes beside it; the flank of a ridge does not.
_STEP_CONTRAST = 5
# So many modulations make the median changes steady to a fifth of the noise.
_STEP_MODULATIONS = 80


def sawtooth(values: Array) -> Array:
    """A ramp along each modulation that accounts for a step where one meets the next, if any.

    A detector's signal has no such step, but one that was corrected line by line may.
    """
    samples = values.shape[1]
    if len(values) < _SAWTOOTH_LEAST_MODULATIONS or samples < _SAWTOOTH_LEAST_SAMPLES:
        return np.zeros(samples, dtype=np.float32)
    around = np.diff(np.hstack([values[:-1, -6:], values[1:, :6]]))
    x = np.arange(len(around))
    steps = np.array([quantile_ahead(x, d, len(values), _STEP_MODULATIONS, 0.5) for d in around.T])
    is_step = np.abs(steps[5]) > _STEP_CONTRAST * np.abs(np.delete(steps, 5, axis=0)).max(axis=0)
    if not is_step.any():
        return np.zeros(samples, dtype=np.float32)
    return np.outer(-steps[5] * is_step, np.arange(samples, dtype=np.float32) / samples)
