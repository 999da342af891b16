"""Telling our reports and users' sheets from data, by their first line."""

import re
from pathlib import Path
from typing import Literal

from gcxgc_cli.errors import InputError
from gcxgc_cli.formats.files import read_bytes
from gcxgc_cli.formats.tables.peak_table import is_peak_header
from gcxgc_cli.formats.tables.records import key_of
from gcxgc_cli.formats.tables.sheets import is_class_header

_TEXT = (".csv", ".tsv", ".txt", ".dat")
_LINE_BYTES = 4096
# Each set of columns is enough to tell one of the reports that are not about one run's blobs.
_REPORTS = (
    {"compoundid", "detected"},
    {"blobidreference"},
    {"pairsfound"},
    {"reference", "test"},
    {"samplespermodulation"},
    {"count", "percentresponse"},
    {"referencei", "analyzedi"},
)

Kind = Literal["no input", "our blobs", "other table", "data"]


def kind_of(path: Path) -> Kind:
    if path.suffix.lower() not in _TEXT or not path.is_file():
        return "data"
    try:
        start = read_bytes(path, _LINE_BYTES, whole=False)
    except InputError:
        return "data"
    # Without its NULs, UTF-16 has the same headers.
    line = re.split("[\r\n]", start.replace(b"\0", b"").decode("ascii", errors="ignore"))[0]
    headers = [header.strip('" ').split(" (")[0] for header in re.split("[,;\t]", line)]
    keys = set(map(key_of, headers))
    if any(columns <= keys for columns in _REPORTS):
        return "no input"
    if "PeakI" in headers or ("BlobID" in headers and not is_peak_header(keys)):
        return "our blobs"
    if is_peak_header(keys):
        return "other table"
    return "no input" if is_class_header(keys) or headers[0] == "Run" else "data"
