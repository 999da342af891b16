"""The template: where known compounds elute, and regions that give blobs a group."""

import re
from typing import Annotated

import msgspec

from gcxgc_cli.config.base import Corners, NotNegative, Positive, Section, check_corners
from gcxgc_cli.model.spectra import MOST_MASS

FORMAT = "gcxgc-template"
FORMAT_VERSION = 1

Mass = Annotated[int, msgspec.Meta(ge=1, le=MOST_MASS)]


class Compound(Section, frozen=True, omit_defaults=True):
    name: str
    minutes: float
    seconds: float
    group: str = ""
    constellation: str = ""
    included: bool = True
    standard: bool = False
    volume: NotNegative = 0.0
    ion: Mass | None = None
    spectrum: str = ""

    def __post_init__(self) -> None:
        if self.spectrum and not re.fullmatch(
            r"(?:\d+(?:\.\d+)?:\d+(?:\.\d+)?[\s,;]*)+", self.spectrum
        ):
            raise ValueError("write a spectrum as mass:intensity pairs, such as '57:999 43:850'")


class Region(Section, frozen=True, omit_defaults=True):
    group: str
    polygon: Corners
    included: bool = True
    ions: tuple[Mass, ...] = ()
    among: Annotated[int, msgspec.Meta(ge=1)] = 3
    """It takes only the blobs that have all the `ions` among so many of their largest."""

    def __post_init__(self) -> None:
        if len(set(self.ions)) > self.among:
            raise ValueError(
                f"{len(self.ions)} ions cannot be among the {self.among} largest; raise `among`"
            )
        check_corners(self.polygon)


class Template(Section, frozen=True):
    format: str = FORMAT
    format_version: int = FORMAT_VERSION
    modulation_s: Positive | None = None
    compounds: tuple[Compound, ...] = ()
    regions: tuple[Region, ...] = ()
    landmarks: tuple[tuple[float, float, float], ...] = ()
    """Minutes, seconds and volume of unnamed blobs, which only help registration."""

    @property
    def uses_spectra(self) -> bool:
        return any(c.spectrum for c in self.compounds) or any(r.ions for r in self.regions)
