"""The calibration: all that is needed to turn a sample's volumes into amounts."""

from typing import Annotated, Literal

from msgspec import Meta

from gcxgc_cli.config.base import NotNegative, Positive, Section
from gcxgc_cli.config.method import (
    Acquisition,
    BackgroundSettings,
    CalibrationSettings,
    CurveKind,
    DetectionSettings,
    RegistrationSettings,
    Weights,
)
from gcxgc_cli.config.template import Template

FORMAT = "gcxgc-calibration"
FORMAT_VERSION = 1


class Point(Section, frozen=True, omit_defaults=True):
    run: str
    amount: NotNegative
    response: float | None = None
    calculated: float | None = None
    remark: str = ""
    """Why it is not in the fit, or what is wrong with it."""


class Fitted(Section, frozen=True):
    coefficients: tuple[float, float, float]
    """Response = the first + the second × amount + the third × amount²."""
    covariance: Annotated[tuple[tuple[float, float, float], ...], Meta(min_length=3, max_length=3)]
    deviation: NotNegative
    """Of a response whose weight is 1."""
    r2: float
    rse_percent: NotNegative | None = None
    lod: NotNegative | None = None
    loq: NotNegative | None = None


class Curve(Section, frozen=True, kw_only=True):
    name: str
    unit: str = ""
    standard: str = ""
    kind: CurveKind
    weights: Weights
    range: tuple[Positive, Positive]
    passed: bool
    failures: tuple[str, ...] = ()
    fit: Fitted | None = None
    points: tuple[Point, ...] = ()
    widths: tuple[float, float] = (0, 0)
    """Its largest deviations in the standards, in modulations and seconds; 0 if not known."""
    footprint: float = 0
    """Its least volume over height there; 0 if not known."""

    def __post_init__(self) -> None:
        if self.passed and (self.failures or not (self.fit and self.fit.loq)):
            raise ValueError(
                "a curve with failures, or without a fit, has not passed; calibrate again"
            )


class Standard(Section, frozen=True):
    name: str
    volume: Positive
    """Its mean in the calibration, at the usual amount."""
    amount: Positive | None = None
    """None if the sheet did not say."""
    varied: bool = False
    widths: tuple[float, float] = (0, 0)


class Processing(Section, frozen=True):
    acquisition: Acquisition = Acquisition()
    background: BackgroundSettings = BackgroundSettings()
    detection: DetectionSettings = DetectionSettings()
    registration: RegistrationSettings = RegistrationSettings()


class StandardRun(Section, frozen=True):
    run: str
    sha256: str


class Calibration(Section, frozen=True, kw_only=True):
    format: Literal["gcxgc-calibration"]
    format_version: int
    gcxgc_version: str = ""
    runs: tuple[StandardRun, ...] = ()
    settings: CalibrationSettings = CalibrationSettings()
    step_s: Positive | None = None
    """Volumes are as if sampled so often. None if they came from peak tables."""
    standards: tuple[Standard, ...] = ()
    curves: tuple[Curve, ...]
    processing: Processing = Processing()
    by_name: bool = False
    """Whether the standards' own names found the compounds, and gave the template."""
    template: Template

    def __post_init__(self) -> None:
        if not self.curves:
            raise ValueError("has no curves; calibrate again")
