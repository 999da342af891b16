"""The only place that converts between pixels and time."""

from dataclasses import dataclass
from typing import TypeVar

from gcxgc_cli.model.arrays import Array

Value = TypeVar("Value", float, Array)


@dataclass(frozen=True)
class Axes:
    """x counts modulations and y samples within one, both from 0."""

    modulations: int
    samples: int
    period_s: float
    start_s: float = 0.0

    @property
    def shape(self) -> tuple[int, int]:
        return self.modulations, self.samples

    @property
    def step_min(self) -> float:
        """First-column minutes in one pixel."""
        return self.period_s / 60

    @property
    def step_s(self) -> float:
        """Second-column seconds in one pixel."""
        return self.period_s / self.samples

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """The outer edges of the image: left and right in minutes, bottom and top in seconds."""
        return (
            self.minutes(-0.5),
            self.minutes(self.modulations - 0.5),
            self.seconds(-0.5),
            self.seconds(self.samples - 0.5),
        )

    def minutes(self, x: Value) -> Value:
        return (self.start_s + x * self.period_s) / 60

    def seconds(self, y: Value) -> Value:
        seconds: Value = y * self.period_s / self.samples
        return seconds

    def x(self, minutes: Value) -> Value:
        x: Value = (minutes * 60 - self.start_s) / self.period_s
        return x

    def y(self, seconds: Value) -> Value:
        y: Value = seconds * self.samples / self.period_s
        return y
