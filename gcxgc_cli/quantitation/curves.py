"""Fitting a calibration curve, judging it, and reading amounts from it."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from gcxgc_cli.config.calibration import Curve, Fitted, Point
from gcxgc_cli.config.method import CalibrationSettings
from gcxgc_cli.model import Array

_POWERS = {"response-factor": [1], "line": [0, 1], "quadratic": [0, 1, 2]}
_WEIGHT_POWERS = {"1": 0.0, "1/x": -1.0, "1/x2": -2.0}
_QUADRATIC_LEVELS = 6
# ICH Q2: so many deviations of the response, over the slope.
_LOD_DEVIATIONS, _LOQ_DEVIATIONS = 3.3, 10
LEFT_OUT, BLANK = "left out by the sheet", "blank"


def levels_needed(settings: CalibrationSettings) -> int:
    own = _QUADRATIC_LEVELS if settings.curve == "quadratic" else len(_POWERS[settings.curve]) + 1
    return max(own, settings.min_levels)


def fit_curve(
    name: str, unit: str, standard: str, points: Sequence[Point], settings: CalibrationSettings
) -> Curve:
    """A point with a remark fails the curve, unless it is a blank or was left out on request."""
    levels = [p for p in points if p.remark not in (LEFT_OUT, BLANK)]
    curve = Curve(
        name=name,
        unit=unit,
        standard=standard,
        kind=settings.curve,
        # The mean of the response factors is the line through zero with these weights.
        weights="1/x2" if settings.curve == "response-factor" else settings.weights,
        range=(min(p.amount for p in levels), max(p.amount for p in levels)),
        passed=False,
        points=tuple(points),
    )
    failures = [f"{p.remark} in {p.run}" for p in levels if p.remark]
    x, y = np.reshape([(p.amount, p.response) for p in levels if p.response is not None], (-1, 2)).T
    if len(set(x)) <= len(_POWERS[curve.kind]):
        return replace(curve, failures=tuple(failures))
    curve = replace(curve, fit=(fit := _least_squares(x, y, curve)))
    slopes = _slope(fit, np.array(curve.range))
    if not (slopes > 0).all():
        return replace(
            curve, failures=(*failures, "the response does not rise over the whole range")
        )
    errors = 100 * (amount_at(fit, y) / x - 1)
    rse = float(np.sqrt((errors**2).sum() / (len(x) - len(_POWERS[curve.kind]))))
    if rse > settings.max_rse_percent:
        failures.append(f"RSE is {rse:.3g}%, above {settings.max_rse_percent:g}%")
    allowed = np.where(
        x == curve.range[0], settings.max_lowest_error_percent, settings.max_error_percent
    )
    failures += [
        f"level {amount:g} comes back {error:+.3g}% off"
        if np.isfinite(error)
        else f"level {amount:g} lies beyond the curve's top"
        for amount, error, limit in zip(x, errors, allowed, strict=True)
        if not abs(error) <= limit
    ]
    spread = float(fit.deviation / np.sqrt(_weight(curve, x.min())) / slopes[0])
    loq = max(_LOQ_DEVIATIONS * spread, curve.range[0])
    fit = replace(fit, rse_percent=_defined(rse), lod=_LOD_DEVIATIONS * spread, loq=loq)
    back = [
        p
        if p.response is None
        else replace(p, calculated=_defined(amount_at(fit, np.array(p.response))))
        for p in points
    ]
    return replace(
        curve, passed=not failures, failures=tuple(failures), fit=fit, points=tuple(back)
    )


def _defined(value: float | Array) -> float | None:
    return float(value) if np.isfinite(value) else None


def _weight(curve: Curve, amount: Array) -> Array:
    return np.asarray(amount ** _WEIGHT_POWERS[curve.weights])


def _least_squares(x: Array, y: Array, curve: Curve) -> Fitted:
    powers, weight = _POWERS[curve.kind], _weight(curve, x)
    design = x[:, None] ** powers * np.sqrt(weight)[:, None]
    # With columns of one size, the unit of the amounts costs no precision.
    size = np.linalg.norm(design, axis=0)
    inverse = np.linalg.pinv(design / size) / size[:, None]
    coefficients, covariance = np.zeros(3), np.zeros((3, 3))
    coefficients[powers] = inverse @ (y * np.sqrt(weight))
    squares = float(weight @ (y - response_at(coefficients, x)) ** 2)
    variance = squares / (len(x) - len(powers))
    covariance[np.ix_(powers, powers)] = variance * inverse @ inverse.T
    total = float(weight @ (y - np.average(y, weights=weight)) ** 2)
    a, b, c = coefficients.tolist()
    rows = tuple((i, j, k) for i, j, k in covariance.tolist())
    return Fitted((a, b, c), rows, variance**0.5, 1 - squares / total if total else 0.0)


def response_at(coefficients: Sequence[float] | Array, amount: Array) -> Array:
    return np.asarray(np.polynomial.polynomial.polyval(amount, coefficients))


def _slope(fit: Fitted, amount: Array) -> Array:
    return fit.coefficients[1] + 2 * fit.coefficients[2] * amount


def amount_at(fit: Fitted, response: Array) -> Array:
    """On the rising branch; NaN beyond the top of a quadratic."""
    intercept, slope, bend = fit.coefficients
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(
            2
            * (response - intercept)
            / (slope + np.sqrt(slope**2 + 4 * bend * (response - intercept)))
        )


def standard_error(curve: Curve, fit: Fitted, amount: Array) -> Array:
    """Of one new response and of the curve itself, over the slope there."""
    terms = amount ** np.arange(3)
    of_response = fit.deviation**2 / _weight(curve, np.maximum(amount, curve.range[0]))
    return np.asarray(
        np.sqrt(of_response + terms @ np.array(fit.covariance) @ terms) / _slope(fit, amount)
    )
