"""Settling a trace's clock and period from the file, the options and the signal."""

from collections.abc import Callable

import numpy as np

from gcxgc_cli.config.method import SECONDS_IN, Acquisition
from gcxgc_cli.errors import InputError, note, warn
from gcxgc_cli.folding.clock import Sampled, recover_clock
from gcxgc_cli.folding.period import find_period
from gcxgc_cli.model import Array, Trace

_USUAL_RATES_HZ = (4, 1000)
_NO_DRIFT = 3e-4
"""Peaks that repeat this near a round period, by chance one time in thirty, do not drift."""


def clocked(trace: Trace, options: Acquisition) -> tuple[Sampled, bool]:
    """The signal with its clock, and whether that counts from injection."""
    rate_hz, times = options.rate_hz, trace.times
    if times is None or len(times) < 2:
        if not rate_hz:
            raise InputError("has no time axis; give --rate HZ, and --start SECONDS if delayed")
        return Sampled.even(trace.values, options.start_s or 0.0, 1 / rate_hz), False
    if rate_hz and not (
        np.isfinite(times).all() and (np.diff(times) >= 0).all() and times[-1] > times[0]
    ):
        warn(f"its times are out of order or missing, so --rate {rate_hz:g} is used in their place")
        start_s = options.start_s
        if start_s is None:
            start_s = float(np.nan_to_num(times[0])) * _time_unit(trace, times, options)
        return Sampled.even(trace.values, start_s, 1 / rate_hz), True
    signal = recover_clock(trace.values, times, _time_unit(trace, times, options))
    if rate_hz and abs(rate_hz * signal.step_s - 1) > 1e-3:
        warn(
            f"its own times, at {1 / signal.step_s:.6g} Hz, are used and --rate {rate_hz:g} is not"
        )
    if options.start_s is not None and abs(options.start_s - signal.first_s) > signal.step_s:
        warn(f"its own times, from {signal.first_s:.6g} s, are used and --start is not")
    return signal, True


def _time_unit(trace: Trace, times: Array, options: Acquisition) -> float:
    if options.time_unit:
        given = SECONDS_IN[options.time_unit]
        if trace.unit_s not in (None, given):
            warn(
                f"its times are read in {options.time_unit}, as --time-unit says and the file "
                "does not"
            )
        return given
    if trace.unit_s:
        return trace.unit_s
    # The units are 60 times apart or more, so mostly only one gives a run that could be real.
    known = times[np.isfinite(times)]
    span = float(np.ptp(known)) if len(known) else 0.0
    if not span:
        return 1.0
    period_s = options.period_s
    rates = {unit: len(known) / (span * seconds) for unit, seconds in SECONDS_IN.items()}
    possible = list(rates)
    criteria: tuple[Callable[[float], bool], ...] = (
        lambda rate: not options.rate_hz or 0.5 < rate / options.rate_hz < 2,
        lambda rate: not period_s or 4 <= rate * period_s <= len(known) / 2,
        lambda rate: _USUAL_RATES_HZ[0] <= rate <= 1.01 * _USUAL_RATES_HZ[1],
        lambda rate: rate * (period_s or 5) >= 50,
    )
    for plausible in criteria:
        possible = [unit for unit in possible if plausible(rates[unit])] or possible
    if len(possible) > 1:
        readings = ", ".join(f"{rates[unit]:.4g} Hz if {unit}" for unit in possible)
        raise InputError(f"does not name its unit of time ({readings}); give --time-unit")
    note(f"its times have no unit; only {possible[0]} fits, giving {rates[possible[0]]:.4g} Hz")
    return SECONDS_IN[possible[0]]


def modulation_period(signal: Sampled, given: float | str | None) -> float:
    found = find_period(signal)
    if isinstance(given, float):
        if found and _contradicts(found.seconds, found.precise, given, signal):
            about_s = f"{found.seconds:.7g}" if found.precise else f"about {found.seconds:.3g}"
            warn(f"the signal repeats every {about_s} s, not every {given:g} s; check --modulation")
        return given
    problem = "no modulation period" if given is None else "the evidence for a period is weak"
    if found is None:
        raise InputError(f"{problem}, and the signal does not repeat; give --modulation SECONDS")
    usual_s = round(found.seconds, 1)
    off = abs(usual_s / found.seconds - 1)
    if not found.precise:
        if given is None or off > _NO_DRIFT:
            raise InputError(
                f"{problem}; peaks repeat about every {found.seconds:.3g} s, but may drift, "
                "so give the instrument's setting as --modulation SECONDS"
            )
        warn(f"{problem}; {usual_s:g} s is used, as peaks repeat at just that, so check it")
        return usual_s
    if given is None:
        raise InputError(
            f"{problem}; the signal repeats every {found.seconds:.2f} s, "
            f"so try --modulation {found.seconds:.9g}"
        )
    samples = found.seconds / signal.step_s
    if abs(samples - round(samples)) > 1e-4 and 0 < off * len(signal.values) / samples < 0.6:
        warn(
            f"{found.seconds:.7g} s is used, but a sloping ridge would give that at a period of "
            f"{usual_s:g} s too; give the instrument's setting as --modulation SECONDS"
        )
    note(f"the signal gives a modulation period of {found.seconds:.9g} s")
    return found.seconds


def _contradicts(found_s: float, precise: bool, given_s: float, signal: Sampled) -> bool:
    """Plainly: by more than peaks drift, or so that the image shears by half its height."""
    error = abs(given_s / found_s - 1)
    modulations = len(signal.values) * signal.step_s / found_s
    return error > 0.05 or (precise and error > 5e-4 and error * modulations > 0.5)
