"""Blob tables of GC Image, peak tables of ChromaTOF and of other programs, and our own reports."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from gcxgc_cli.config.method import SECONDS_IN, Acquisition
from gcxgc_cli.errors import InputError, note, suggestion
from gcxgc_cli.formats.containers.delimited import Sheet
from gcxgc_cli.formats.signals.numbers import unit_in
from gcxgc_cli.formats.tables.records import Records, find_records, key_of
from gcxgc_cli.model import Annotation, Array, BlobTable, Table
from gcxgc_cli.model.arrays import texts
from gcxgc_cli.model.blobs import NO_NAME
from gcxgc_cli.model.spectra import BlobSpectra, Spectra


def _with_units(*names: str) -> list[str]:
    return [
        name + unit for name in names for unit in ("", "min", "s", "sec", "ms", "msec", "pixel")
    ]


_OUR_FIRST = _with_units("peaki", "retentioni")
_FIRST = _OUR_FIRST + _with_units("1stdimensiontime", "x1stdimensiontime", "1tr", "tr1", "rt1")
_SECOND = _with_units(
    "peakii", "retentionii", "2nddimensiontime", "x2nddimensiontime", "2tr", "tr2", "rt2"
)
_BOTH = ("rts", "rtsec")
_ANNOTATIONS = ("BlobID", "CompoundName", "GroupName", "ConstellationName", "Inclusion")
# Other programs call our Volume an area.
_THEIR_NAMES = {"Volume": ("area", "volume"), "PeakValue": ("height",), "SNR": ("peaksn", "sn")}
# No run is this long, so larger first-column times are seconds.
_MOST_MINUTES = 250
# Hardly any modulation is longer, so larger whole numbers are pixels.
_MOST_SECONDS = 20


def is_peak_header(keys: set[str]) -> bool:
    both = keys.intersection(_BOTH) and keys & {"name", "area", "height"}
    return bool(both or (keys.intersection(_FIRST) and keys.intersection(_SECOND)))


def read_peak_table(sheet: Sheet, options: Acquisition, known: Iterable[str]) -> BlobTable | None:
    """None if the sheet is no peak table. Columns named as a `known` statistic are kept."""
    known, named = list(known), {key_of(header) for header in options.columns.values()}
    records = find_records(sheet, lambda keys: len(named & keys) > 1) if named else None
    if records:
        records = _renamed(records, options.columns, [*known, *_ANNOTATIONS])
    records = records or find_records(sheet, is_peak_header)
    if records is None or _is_image(records):
        return None
    if (run := records.find("run")) is not None and len(set(records.texts(run))) > 1:
        raise InputError("is a report of several runs; write one report for each run")
    records, ids = _numbered(_only_found(records))
    order = np.argsort(ids)
    columns = _columns(records, known) | _times(records, options.time_unit)
    columns = {name: values[order] for name, values in columns.items()}
    spectra = _spectra(records, ids)
    return BlobTable(ids[order], columns, _annotations(records, ids), options.period_s, spectra)


def _spectra(records: Records, ids: Array) -> BlobSpectra | None:
    column = records.find("spectra", "spectrum")
    spectra = Spectra.parsed([] if column is None else records.texts(column))
    return BlobSpectra(ids, spectra, np.zeros_like(ids)) if spectra.counts.any() else None


def _renamed(records: Records, columns: Mapping[str, str], known: list[str]) -> Records:
    """With our headers in place of those that the method names, and no others."""
    if not {"PeakI", "PeakII"} <= set(columns):
        raise InputError("needs both PeakI and PeakII in the method's acquisition.columns")
    headers = [f"unused {i}" for i in range(len(records.headers))]
    for ours, theirs in columns.items():
        if ours not in known:
            raise InputError(f"acquisition.columns: no column {ours!r}; {suggestion(ours, known)}")
        if (place := records.find(key_of(theirs))) is None:
            raise InputError(f"has no column {theirs!r}; {suggestion(theirs, records.headers)}")
        unit = next((name for name, s in SECONDS_IN.items() if s == unit_in(theirs)), None)
        headers[place] = f"{ours} ({unit})" if unit and ours in ("PeakI", "PeakII") else ours
    return replace(records, headers=headers)


def _is_image(records: Records) -> bool:
    """A row for each sample has the same two times, but no amount of a peak."""
    signals = ("signal", "intensity", "value", "response", "tic", "abundance", "counts")
    keys = {key_of(header.partition(" (")[0]) for header in records.headers}
    return len(keys) <= 4 and bool(keys.intersection(signals))


def _only_found(records: Records) -> Records:
    """ChromaTOF lists the targets that it has not found too. A last row may be a total."""
    first = [cells[0].lower() for _, cells in records.rows]
    if first[-1:] in (["total"], ["sum"]):
        records = replace(records, rows=records.rows[:-1])
    if (kind := records.find("type")) is None:
        return records
    absent = [cell.lower() == "not found" for cell in records.texts(kind)]
    if any(absent):
        note(f"{sum(absent)} rows of compounds that were not found are left out")
    return records.without(absent)


def _numbered(records: Records) -> tuple[Records, Array]:
    """The rows and their IDs. ChromaTOF lists a peak again for each target that matches it."""
    number = records.find("blobid", "peak", "peakno", "peaknumber")
    if number is None:
        return records, np.arange(1, len(records.rows) + 1)
    ids = records.whole_numbers(number, required=True)
    again = np.ones(len(ids), dtype=bool)
    again[np.unique(ids, return_index=True)[1]] = False
    if again.any():
        places = zip(ids.tolist(), *_times(records, None).values(), strict=True)
        if records.find("blobid") is not None or len(set(places)) > np.sum(~again):
            raise InputError("uses a BlobID twice; give each row its own, or remove the column")
        note(f"{again.sum()} rows repeat a peak, and only its first row is used")
    return records.without(again.tolist()), ids[~again]


def _columns(records: Records, known: Iterable[str]) -> Table:
    bare = [key_of(re.sub(r" \([^()%]*\)$", "", h)) for h in records.headers]
    spellings: Mapping[str, tuple[str, ...]] = (
        {name: (key_of(name),) for name in known} if _is_ours(records) else _THEIR_NAMES
    )
    places = {
        name: bare.index(found[0])
        for name, keys in spellings.items()
        if (found := [key for key in keys if key in bare])
    }
    return {
        name: texts(records.texts(place)) if name == "Flags" else records.numbers(place)
        for name, place in places.items()
        if name not in ("PeakI", "PeakII")
    }


def _is_ours(records: Records) -> bool:
    """Or GC Image's, whose names we share."""
    return records.find(*_OUR_FIRST) is not None


def _times(records: Records, given_unit: str | None) -> Table:
    first, second = records.find(*_FIRST), records.find(*_SECOND)
    if first is None or second is None:
        seconds = _paired_times(records, records.find(*_BOTH) or 0)
        return {"PeakI": seconds[:, 0] / 60, "PeakII": seconds[:, 1]}
    header = records.headers[first]
    stated = unit_in(header) or SECONDS_IN.get(given_unit or "s" * ("dimension" in header.lower()))
    one = records.seconds(first, stated or 60) / 60
    two = records.seconds(second, unit_in(records.headers[second]) or 1)
    whole = (
        len(one) > 1 and not (one % 1).any() and not (two % 1).any() and two.max() > _MOST_SECONDS
    )
    if "pixel" in header.lower() or (whole and not stated):
        raise InputError("has positions in pixels; write the report with --units time")
    if not stated and one.max(initial=0) > _MOST_MINUTES:
        raise InputError(f"its {header} names no unit, and is large for minutes; give --time-unit")
    return {"PeakI": one, "PeakII": two}


def _paired_times(records: Records, column: int) -> Array:
    """Both times from one cell: `540 , 2.810`, or with decimal commas `540 , 2,810`."""
    number = r"(-?\d+(?:[.,]\d+)?)"
    pairs = []
    for row, cell in enumerate(records.texts(column)):
        if re.fullmatch(number, cell):
            raise InputError(
                f"is a one-dimensional table, with the single time {cell!r} in a row; "
                "export it with the times of both columns"
            )
        found = re.fullmatch(rf"{number}\s*[,;]\s+{number}", cell) or re.fullmatch(
            r"([\d.]+)\s*[,;]([\d.]+)", cell
        )
        if not found or any(part.count(".") > 1 or part == "." for part in found.groups()):
            raise records.wrong(row, column, "both times in seconds, as in 540 , 2.810")
        pairs.append([float(part.replace(",", ".")) for part in found.groups()])
    return np.array(pairs).reshape(-1, 2)


def _annotations(records: Records, ids: Array) -> dict[int, Annotation]:
    def words(*keys: str) -> list[str]:
        column = records.find(*keys)
        cells = [""] * len(ids) if column is None else records.texts(column)
        return ["" if NO_NAME.fullmatch(cell) else cell for cell in cells]

    names, groups = words("compoundname", "name", "compound"), words("groupname", "group")
    constellations = words("constellationname")
    inclusion, standard = records.find("inclusion"), records.find("internalstandard")
    included = [True] * len(ids) if inclusion is None else records.truths(inclusion)
    chosen = np.zeros_like(ids) if standard is None else records.whole_numbers(standard)
    return {
        blob: Annotation(
            names[i],
            groups[i],
            constellations[i],
            included[i] is not False,
            is_standard=choice == blob,
            standard_choice=0 if choice == blob else choice,
        )
        for i, (blob, choice) in enumerate(zip(ids.tolist(), chosen.tolist(), strict=True))
    }
