"""The base class and value types of every config."""

from typing import Annotated

import msgspec

from gcxgc_cli.model import Polygon

Positive = Annotated[float, msgspec.Meta(gt=0)]
NotNegative = Annotated[float, msgspec.Meta(ge=0)]
Percent = Annotated[float, msgspec.Meta(ge=0, le=100)]
Corners = Annotated[tuple[tuple[float, float], ...], msgspec.Meta(min_length=3, max_length=1000)]


def check_corners(corners: Corners) -> None:
    if Polygon.of(corners).crosses_itself:
        raise ValueError("the polygon's sides cross; list its corners in order around it")


class Section(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A mapping in a YAML file. An unknown key is an error."""
