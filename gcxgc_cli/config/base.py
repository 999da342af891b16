"""The base class and value types of every config."""

from typing import Annotated

import msgspec

Positive = Annotated[float, msgspec.Meta(gt=0)]
NotNegative = Annotated[float, msgspec.Meta(ge=0)]
Percent = Annotated[float, msgspec.Meta(ge=0, le=100)]
Corners = Annotated[tuple[tuple[float, float], ...], msgspec.Meta(min_length=3)]


class Section(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A mapping in a YAML file. An unknown key is an error."""
