"""What a picture of a run shows. It is apart from the drawing, which is slow to import."""

from dataclasses import dataclass

SIZE = (1700, 900)
"""Of a picture, in pixels."""


@dataclass(frozen=True)
class View:
    minutes: tuple[float, float] | None = None
    seconds: tuple[float, float] | None = None
    outlines: bool = False
    names: bool = False
    ids: bool = False
    raw: bool = False
    show: str = "signal"
    """Or what deconvolution has fitted, or the residual."""
    slice_min: float | None = None
    """The time of the one modulation to draw, in place of the image."""
    size: tuple[int, int] = SIZE
    colours: tuple[float, float] | None = None
    """The signal at either end of the colours."""
