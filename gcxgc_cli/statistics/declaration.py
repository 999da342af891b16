"""What a statistic is made of."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gcxgc_cli.model import Array, Axes

if TYPE_CHECKING:
    from gcxgc_cli.statistics.measurements import Measurements


@dataclass(frozen=True)
class Unit:
    """Statistics are computed in pixels. Those with a `to_time` follow the report's units."""

    pixel: str
    time: str = ""
    to_time: Callable[[Array, Axes], Array] | None = None

    @property
    def is_signal(self) -> bool:
        """Whether values in it scale with the amount injected."""
        return self.pixel.startswith("signal")

    def label(self, units: str) -> str:
        return self.time if units == "time" and self.to_time else self.pixel


NONE = Unit("")
SIGNAL = Unit("signal")
PIXEL = Unit("pixel")
POSITION = {
    "I": Unit("pixel", "min", lambda v, axes: axes.minutes(v)),
    "II": Unit("pixel", "s", lambda v, axes: axes.seconds(v)),
}
LENGTH = {
    "I": Unit("pixel", "min", lambda v, axes: v * axes.step_min),
    "II": Unit("pixel", "s", lambda v, axes: v * axes.step_s),
}
SQUARE = {
    "I": Unit("pixel²", "min²", lambda v, axes: v * axes.step_min**2),
    "II": Unit("pixel²", "s²", lambda v, axes: v * axes.step_s**2),
}
COLUMN = {"I": "first", "II": "second"}
INDEX = {"I": "x", "II": "y"}


@dataclass(frozen=True)
class Statistic:
    name: str
    unit: Unit
    meaning: str
    formula: str
    compute: Callable[["Measurements"], Array]
    needs: str = ""
    """The input without which it is empty."""
    from_pixels: bool = True
    """False if an imported table is enough."""
    kind: str = "quantity"
    """Or "id" or "text": those are never subtracted or averaged."""
