"""Blob tables of GC Image, peak tables of ChromaTOF, and our own reports."""

import re
from collections.abc import Iterable

import numpy as np

from gcxgc_cli.config.method import SECONDS_IN, Acquisition
from gcxgc_cli.errors import InputError
from gcxgc_cli.formats.containers.delimited import Sheet
from gcxgc_cli.formats.signals.numbers import unit_in
from gcxgc_cli.formats.tables.records import Records, find_records, key_of
from gcxgc_cli.model import Annotation, Array, BlobTable, Table
from gcxgc_cli.model.arrays import texts

_UNITS = ("", "min", "s", "sec", "ms", "pixel")
_FIRST = [
    n + u for n in ("peaki", "retentioni", "1stdimensiontime", "x1stdimensiontime") for u in _UNITS
]
_SECOND = [
    n + u
    for n in ("peakii", "retentionii", "2nddimensiontime", "x2nddimensiontime")
    for u in _UNITS
]
_BOTH = ("rts", "rtsec")
_NO_NAME = re.compile(r"(peak|unknown)\s*\d*|-", re.IGNORECASE)


def is_peak_header(keys: set[str]) -> bool:
    both = keys.intersection(_BOTH) and keys & {"name", "area", "height"}
    return bool(both or (keys.intersection(_FIRST) and keys.intersection(_SECOND)))


def read_peak_table(sheet: Sheet, options: Acquisition, known: Iterable[str]) -> BlobTable | None:
    """None if the sheet is no peak table. Columns named as a `known` statistic are kept."""
    records = find_records(sheet, is_peak_header)
    if records is None:
        return None
    if (run := records.find("run")) is not None and len(set(records.texts(run))) > 1:
        raise InputError("is a report of several runs; write one report for each run")
    number = records.find("blobid", "peak", "peakno", "peaknumber")
    ids = np.arange(1, len(records.rows) + 1)
    if number is not None:
        ids = records.whole_numbers(number, required=True)
    if len(set(ids.tolist())) < len(ids):
        raise InputError("uses a BlobID twice; give each row its own, or remove the column")
    order = np.argsort(ids)
    columns = {name: values[order] for name, values in _columns(records, known).items()}
    return BlobTable(ids[order], columns, _annotations(records, ids), options.period_s)


def _columns(records: Records, known: Iterable[str]) -> Table:
    is_chromatof = records.find(*_FIRST[: 2 * len(_UNITS)]) is None
    bare = [key_of(re.sub(r" \([^()]*\)$", "", header)) for header in records.headers]
    places = {name: bare.index(key_of(name)) for name in known if key_of(name) in bare}
    if is_chromatof:
        found = {"Volume": "area", "PeakValue": "height", "SNR": "peaksn"}
        places = {name: bare.index(key) for name, key in found.items() if key in bare}
    columns = {
        name: texts(records.texts(place)) if name == "Flags" else records.numbers(place)
        for name, place in places.items()
    }
    columns["PeakI"], columns["PeakII"] = _times(records)
    return columns


def _times(records: Records) -> tuple[Array, Array]:
    first, second = records.find(*_FIRST), records.find(*_SECOND)
    if first is None or second is None:
        seconds = _paired_times(records, records.find(*_BOTH) or 0)
        return seconds[:, 0] / 60, seconds[:, 1]
    one, two = records.numbers(first, required=True), records.numbers(second, required=True)
    header = records.headers[first]
    whole = len(one) > 1 and not (one % 1).any() and not (two % 1).any() and two.max() > 20
    if "pixel" in header.lower() or (whole and unit_in(header) is None):
        raise InputError("has positions in pixels; write the report with --units time")
    usual = SECONDS_IN["s" if "dimension" in header.lower() else "min"]
    return one * ((unit_in(header) or usual) / 60), two * (unit_in(records.headers[second]) or 1)


def _paired_times(records: Records, column: int) -> Array:
    """Both times from one cell: `540 , 2.810`, or with decimal commas `540 , 2,810`."""
    number = r"(-?\d+(?:[.,]\d+)?)"
    pairs = []
    for row, cell in enumerate(records.texts(column)):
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
        return ["" if _NO_NAME.fullmatch(cell) else cell for cell in cells]

    names, groups = words("compoundname", "name"), words("groupname", "group")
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
