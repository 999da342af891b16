"""One of something for each of two runs."""

from typing import Generic, NamedTuple, TypeVar

Each = TypeVar("Each")


class Sides(NamedTuple, Generic[Each]):
    reference: Each
    analyzed: Each
