"""A sample's amounts, each with a verdict on whether to trust it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gcxgc_cli.config.calibration import Calibration, Curve, Standard
from gcxgc_cli.config.method import QuantitationSettings
from gcxgc_cli.errors import InputError
from gcxgc_cli.formats.tables.amount_sheet import ListedRun
from gcxgc_cli.quantitation.curves import amount_at, standard_error
from gcxgc_cli.quantitation.readings import Reading, response_of

# These still say on which side of a limit an amount is.
_BOUNDED = ("ok", "not-found", "below-loq", "above-range")


@dataclass(frozen=True)
class Amount:
    """In the sample as it was before its dilution. NaN is unknown."""

    curve: Curve
    status: str
    value: float
    error: float
    loq: float
    highest: float
    standard_percent: float

    @property
    def at_least(self) -> float:
        bounds = {"ok": self.value, "above-range": self.highest}
        return bounds.get(self.status, 0.0)

    @property
    def at_most(self) -> float:
        bounds = {"ok": self.value, "not-found": self.loq, "below-loq": self.loq}
        return bounds.get(self.status, np.inf)

    def __str__(self) -> str:
        number = f"{self.value:.4g} {self.curve.unit}".strip() * bool(np.isfinite(self.value))
        said = filter(None, (number, self.status * (self.status != "ok")))
        return f"{self.curve.name} ({', '.join(said)})"


def amounts_in(
    readings: Mapping[str, Reading],
    calibration: Calibration,
    listed: ListedRun,
    added: Mapping[str, float],
    registered: bool,
    settings: QuantitationSettings,
) -> list[Amount]:
    """`added` has the amounts of standards that the sheet names, by folded name."""
    found = []
    for curve in calibration.curves:
        standard = next((s for s in calibration.standards if s.name == curve.standard), None)
        relative = _relative(standard, added.get(curve.standard.casefold(), listed.standard_amount))
        response, fault = response_of(readings, curve.name, curve.standard, relative)
        theirs, percent = readings.get(curve.standard.casefold()), np.nan
        if standard:
            percent = (
                100 * theirs.volume / relative / standard.volume
                if theirs and fault != "no-standard"
                else 0.0
            )
        value = error = loq = np.nan
        if curve.passed and (fit := curve.fit):
            amount = amount_at(fit, np.array(response, dtype=float))
            value, error, loq = (
                float(amount),
                float(standard_error(curve, fit, amount)),
                fit.loq or np.nan,
            )
        low, high = settings.standard_percent
        # Beyond its turn, a quadratic gives no amount at all.
        beyond = (
            response is not None and np.isnan(value) and curve.fit and curve.fit.coefficients[2] < 0
        )
        doubts = (
            ("curve-failed", not curve.passed),
            (fault, fault not in ("", "not-found")),
            ("standard-out", percent < low or percent > high),
            ("unregistered", not registered),
            ("not-found", response is None),
            ("above-range", value > curve.range[1] or beyond),
            ("below-loq", not value >= loq),
        )
        status = next((doubt for doubt, applies in doubts if applies), "ok")
        value, error, loq, highest = (
            listed.dilution * v for v in (value, error, loq, curve.range[1])
        )
        found.append(Amount(curve, status, value, error, loq, highest, percent))
    return found


def _relative(standard: Standard | None, added: float | None) -> float:
    """The standard's amount in the sample, over its usual one in the calibration."""
    if standard is None or (added is None and not standard.varied):
        return 1.0
    if added is None:
        raise InputError(
            f"needs its amount of {standard.name}, which varied in the calibration; "
            "give StandardAmount in --samples"
        )
    if standard.amount is None:
        raise InputError(
            f"has a StandardAmount, but the calibration has none for {standard.name}; "
            "add it there, or leave it out"
        )
    return added / standard.amount


def findings_in(
    amounts: list[Amount], kind: str, expected: Mapping[str, float], settings: QuantitationSettings
) -> dict[str, list[str]]:
    """For each gate, what fails it. `expected` has a check standard's amounts, by folded name."""
    low, high = settings.standard_percent
    by_name = {amount.curve.name.casefold(): amount for amount in amounts}
    off = {
        a.curve.standard: a.standard_percent
        for a in amounts
        if a.standard_percent < low or a.standard_percent > high
    }
    findings = {
        f"internal standard at {low:g} to {high:g}%": [
            f"{name} is at {percent:.3g}%" for name, percent in off.items()
        ]
    }
    if kind == "blank":
        # A blank has nothing to register by, and need not.
        findings["blank below the LOQ"] = [
            str(a)
            for a in amounts
            if a.at_most > a.loq or np.isnan(a.loq)
            if not (a.status == "unregistered" and not a.value >= a.loq)
        ]
    findings[f"check standard within {settings.check_percent:g}%"] = [
        f"{a} for {amount:g}"
        for key, amount in expected.items()
        for a in [by_name[key]]
        if not (
            a.status in _BOUNDED and abs(a.value - amount) <= settings.check_percent / 100 * amount
        )
    ]
    for limit in settings.fail_above:
        own = by_name[limit.name.casefold()]
        findings[f"--fail-above {limit.name}={limit.value:g}"] = [str(own)] * (
            own.at_most > limit.value
        )
    for limit in settings.fail_below:
        own = by_name[limit.name.casefold()]
        findings[f"--fail-below {limit.name}={limit.value:g}"] = [str(own)] * (
            own.at_least < limit.value
        )
    return findings
