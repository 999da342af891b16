"""What a block of numbers is: time and signal, a bare column, or a matrix."""

import re

import msgspec
import numpy as np

from gcxgc_cli.config.method import SECONDS_IN, Acquisition
from gcxgc_cli.errors import InputError, listing, suggestion, warn
from gcxgc_cli.formats.signals.long_export import grid_columns, labelled_matrix
from gcxgc_cli.formats.signals.matrix import trace_from_matrix
from gcxgc_cli.model import Array, Trace

_UNITS = {
    "ms": r"ms|msec|msecs|millisec\w*",
    "min": r"mins?|minut\w*",
    "s": r"s|secs?|se[ck]ond\w*|sekund\w*|seg\w*",
}
_TIME = re.compile(r"time|zeit|temps|tiempo|retention|^rt?\b|^t\b", re.IGNORECASE)
_COUNTER = re.compile(
    r"^#?(#|no\.?|index|point|scan|sample)([ _]?(#|no\.?|number))?$", re.IGNORECASE
)
_MOST_CHANNELS = 8
_LEAST_TRACE_ROWS = 50


def unit_in(text: str) -> float | None:
    """The seconds in the unit of time that a header or an attribute names."""
    words = re.findall(r"[a-z]+", re.sub(r"([a-z])([A-Z])", r"\1 \2", text).lower())
    for word in reversed(words):
        for unit, spellings in _UNITS.items():
            if re.fullmatch(spellings, word):
                return SECONDS_IN[unit]
    return None


def trace_from_numbers(numbers: Array, headers: list[str], options: Acquisition) -> Trace:
    # A sheet's table may begin in its second column.
    if numbers.shape[1] > 1 and not headers[0] and np.isnan(numbers[:, 0]).all():
        return trace_from_numbers(numbers[:, 1:], headers[1:], options)
    rows, columns = numbers.shape
    if 1 in (rows, columns):
        return Trace(numbers.ravel())
    timed = [
        i for i, h in enumerate(headers[:_MOST_CHANNELS]) if _TIME.search(h) or _is_duration(h)
    ]
    rising = [i for i in range(min(columns, _MOST_CHANNELS)) if _rises(numbers[:, i])]
    few = columns <= _MOST_CHANNELS
    is_headed = len(timed) > 1
    if few and (options.layout is None or is_headed) and (grid := grid_columns(numbers)):
        return _from_long_export(numbers, grid, headers, options)
    if options.layout is None:
        clocked = bool(set(timed) & set(rising))
        is_trace = columns == 2 or (
            few and (clocked or (rows > _LEAST_TRACE_ROWS and bool(timed or rising)))
        )
        _refuse_tables(numbers, headers, is_trace or bool(options.signal_column))
    else:
        is_trace = options.layout == "trace"
    if not (is_trace or options.signal_column):
        return trace_from_matrix(numbers, options)

    counters = [
        i
        for i in rising
        if _counts(numbers[:, i], headers[i]) and not (columns == 2 and options.time_unit)
    ]
    clocks = sorted(timed, key=lambda i: i not in rising) or [
        i for i in rising if i not in counters
    ]
    clocks = clocks if clocks or counters else [0]
    others = [i for i in range(columns) if i not in {*clocks[:1], *timed, *counters}]
    values = numbers[:, _signal_column(others or [columns - 1], headers, options.signal_column)]
    if not clocks:
        return Trace(values)
    times = numbers[:, clocks[0]]
    if np.isnan(times[-1]) and np.isfinite(times[:-1]).all():
        warn("its last row has no time, as a sum has not, and was left out")
        values, times = values[:-1], times[:-1]
    cycling = [
        i for i in timed if i not in rising and len(np.unique(numbers[:, i])) > _MOST_CHANNELS
    ]
    if cycling and len(timed) > 1 and np.mean(np.diff(times) > 0) < 0.5:
        raise InputError(
            "has two times for each value; export it as one trace, or with every sample"
        )
    return Trace(values, times, unit_in(headers[clocks[0]]))


def _from_long_export(
    numbers: Array, grid: tuple[int, int], headers: list[str], options: Acquisition
) -> Trace:
    """The first-column time is the one whose step is about the whole range of the other."""
    others = list(range(grid[1] + 1, numbers.shape[1]))
    values = numbers[:, _signal_column(others, headers, options.signal_column)]
    spans = [np.ptp(numbers[:, i]) * (unit_in(headers[i]) or np.nan) for i in grid]
    first, second = grid[::-1] if spans[0] < spans[1] else grid
    seconds = numbers[:, second] * (unit_in(headers[second]) or 1)
    matrix = labelled_matrix(numbers[:, first], seconds, values)
    as_it_is = msgspec.structs.replace(options, layout="rows", modulation_s=None)
    trace = trace_from_matrix(matrix, as_it_is)
    if trace.period_s is None or trace.values.shape != (len(matrix) - 1, matrix.shape[1] - 1):
        raise InputError(
            "has two times for each value, but the second do not add up to a step of the first; "
            "export whole modulations, with the units in the headers"
        )
    if options.period_s and abs(options.period_s / trace.period_s - 1) > 0.02:
        raise InputError(f"its times give a period of {trace.period_s:g} s; leave out --modulation")
    return trace


def _refuse_tables(numbers: Array, headers: list[str], is_trace: bool) -> None:
    """An image has no headers, or ones that only count. A trace's times are evenly spaced."""
    if is_trace:
        amounts = any(re.search(r"\b(area|volume|height)\b", h, re.IGNORECASE) for h in headers)
        is_table = amounts and (len(numbers) < _LEAST_TRACE_ROWS or not _has_clock(numbers))
    else:
        # The first column may hold the labels of the rows.
        is_table = len({re.sub(r"[\d\W_]", "", header) for header in headers[1:]} - {""}) > 1
    if is_table:
        raise InputError(
            f"looks like a peak table with unknown headers ({listing(filter(None, headers), 4)}); "
            "name its columns in the method's acquisition.columns, or give --layout if it is not"
        )


def _has_clock(numbers: Array) -> bool:
    """Whether a column that is no counter rises evenly."""
    for column in numbers.T[:_MOST_CHANNELS]:
        steps = np.diff(column[:: 1 + len(column) // _LEAST_TRACE_ROWS])
        if (np.diff(column) != 1).any() and np.std(steps) < 0.05 * np.mean(steps):
            return True
    return False


def _is_duration(header: str) -> bool:
    """`X(Minutes)` or `Step (s)`, but not `Counts/s` or a detector called `MS`."""
    found = re.search(r"[(\[](\w+)[)\]]|^(min|sec)\w*$", header, re.IGNORECASE)
    return bool(found and found[1] != "MS" and unit_in(found[0]))


def _rises(column: Array) -> bool:
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(column)
        return bool(np.mean(steps >= 0) > 0.99 and np.mean(steps > 0) > 0.01)


def _counts(column: Array, header: str) -> bool:
    return bool(_COUNTER.match(header) or (not header and (np.diff(column) == 1).all()))


def _signal_column(candidates: list[int], headers: list[str], wanted: str | None) -> int:
    names = {(headers[i] or str(i + 1)): i for i in candidates}
    if wanted is None:
        if len(candidates) > 1:
            raise InputError(
                f"has several signals ({listing(names)}); choose one with --signal-column, "
                "or give --layout rows if it is a matrix"
            )
        return candidates[0]
    for name, i in names.items():
        if wanted.lower() in (name.lower(), str(i + 1)):
            return i
    raise InputError(f"has no signal column {wanted!r}; {suggestion(wanted, names)}")
