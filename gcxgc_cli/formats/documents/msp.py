"""MSP and MSL, the text formats of spectral libraries."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gcxgc_cli.errors import InputError, about, listing, warn
from gcxgc_cli.formats.containers.text import decode
from gcxgc_cli.formats.files import read_bytes
from gcxgc_cli.limits import MAX_TEXT_BYTES
from gcxgc_cli.model import Array
from gcxgc_cli.model.spectra import Library, Spectra

SUFFIXES = (".msp", ".msl")
_KEYS = {
    **dict.fromkeys(("name", "compoundname"), "Name"),
    **dict.fromkeys(("cas#", "casno", "cas"), "CAS#"),
    **dict.fromkeys(("ri", "retentionindex"), "RI"),
    **{key.lower(): key for key in ("Formula", "InChIKey", "BlobID", "Contributor")},
    "numpeaks": "Num Peaks",
}
_FIELD = re.compile(r"([A-Za-z][A-Za-z0-9_ #]{0,40}):(.*)")
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*+|\.\d+)(?:[eE][+-]?\d+)?")
_INDEX = re.compile(r"(?:^\s*RI: ?|StdNP=)(\d+(?:[.,]\d+)?)")
_BASE_PEAK = 999


def read_msp(path: Path, encoding: str | None = None) -> Library:
    """A bad record is named by its line, and skipped."""
    with about(path):
        data = read_bytes(path, MAX_TEXT_BYTES)
        is_wide = data[:2] in (b"\xff\xfe", b"\xfe\xff")
        lines = decode(data if is_wide else data.replace(b"\0", b""), encoding).split("\n")
        fields, pairs, bad = [], [], []
        for line, own, text in _records(lines):
            if (points := _points(text, own.pop("Num Peaks", ""))) is None:
                bad.append(line)
            else:
                fields.append(own)
                pairs.append(points)
        if not fields:
            raise InputError("holds no spectrum with a Name, Num Peaks and that many ions")
        if bad:
            warn(f"the records at line {listing(bad)} lack ions, and are skipped")
    return Library(Spectra.listed(pairs), fields)


def _records(lines: list[str]) -> Iterator[tuple[int, dict[str, str], str]]:
    """The line at which each begins, its fields, and the text of its ions."""
    first = 0
    fields: dict[str, str] = {}
    ions: list[str] = []
    for number, line in enumerate([*lines, "Name:"], 1):
        field = _FIELD.match(line.lstrip("\ufeff"))
        key = field and _KEYS.get(re.sub("[ _]", "", field[1].lower()))
        if key == "Name" and ("Name" in fields or "Num Peaks" in fields):
            yield first, fields, " ".join(ions)
            fields, ions = {}, []
        if field:
            first = first if fields else number
            if key and not (key == "RI" and field[2].lstrip()[:1].isalpha()):
                fields.setdefault(key, field[2].strip())
            elif index := _INDEX.search(field[2]):
                fields.setdefault("RI", index[1].replace(",", "."))
        elif "Num Peaks" in fields:
            ions.append(re.sub('"[^"]*"', " ", line))


def _points(text: str, declared: str) -> Array | None:
    """Some programs declare fewer ions than they write."""
    numbers = np.array(_NUMBER.findall(text), dtype=float)
    if (
        not declared.isdecimal()
        or len(numbers) % 2
        or not 0 < 2 * int(declared[:9]) <= len(numbers)
    ):
        return None
    return numbers.reshape(-1, 2)


def encode_msp(library: Library) -> str:
    """Each spectrum is scaled to a base peak of 999. One without ions is left out."""
    records = []
    for fields, (mass, intensity) in zip(library.fields, library.spectra.each(), strict=True):
        if len(mass):
            scaled = (_BASE_PEAK * intensity / intensity.max()).tolist()
            lines = [f"{key}: {' '.join(value.split())}" for key, value in fields.items() if value]
            lines += [f"Num Peaks: {len(mass)}"]
            lines += [f"{m} {i:.6g}" for m, i in zip(mass.tolist(), scaled, strict=True)]
            records.append("\n".join(lines) + "\n\n")
    return "".join(records)
