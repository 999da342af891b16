"""The template: where known compounds elute, and regions that give blobs a group."""

from gcxgc_cli.config.base import Corners, NotNegative, Positive, Section, check_corners

FORMAT = "gcxgc-template"
FORMAT_VERSION = 1


class Compound(Section, frozen=True, omit_defaults=True):
    name: str
    minutes: float
    seconds: float
    group: str = ""
    constellation: str = ""
    included: bool = True
    standard: bool = False
    volume: NotNegative = 0.0


class Region(Section, frozen=True, omit_defaults=True):
    group: str
    polygon: Corners
    included: bool = True

    def __post_init__(self) -> None:
        check_corners(self.polygon)


class Template(Section, frozen=True):
    format: str = FORMAT
    format_version: int = FORMAT_VERSION
    modulation_s: Positive | None = None
    compounds: tuple[Compound, ...] = ()
    regions: tuple[Region, ...] = ()
    landmarks: tuple[tuple[float, float, float], ...] = ()
    """Minutes, seconds and volume of unnamed blobs, which only help registration."""
