"""What all pages share. Each is one HTML file that works offline, built from page_files/."""

import base64
import html
import json
import re
import zlib
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any

import numpy as np

from gcxgc_cli.model import Array, Axes, Table


def page(
    name: str, title: str, data: Mapping[str, Any], scripts: Sequence[str], library: str = ""
) -> bytes:
    """`name` is that of its own HTML and script, which come after the shared `scripts`."""
    folder = files("gcxgc_cli.render") / "page_files"

    def text(file: str) -> str:
        return (folder / file).read_text("utf-8")

    parts = {
        "title": html.escape(title),
        "style": text("page.css"),
        "body": text(f"{name}.html"),
        "library": library,
        "script": "\n".join(text(f"{own}.js") for own in ("common", *scripts, name)),
        # With no `<` in it, no name can end the script element that holds the data.
        "data": json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda found: parts[found[1]], text("page.html")).encode(
        errors="replace"
    )


def packed(values: Array, kind: str) -> str:
    """For `unpack` in common.js."""
    return base64.b64encode(zlib.compress(np.ascontiguousarray(values, kind).tobytes(), 3)).decode()


def cells(values: Array) -> list[Any]:
    """None for an undefined number."""
    if values.dtype.kind in "bO":
        return list(values.tolist())
    return [
        (int(v) if v % 1 == 0 else float(f"{v:.10g}")) if np.isfinite(v) else None
        for v in values.tolist()
    ]


def columns_of(table: Table) -> dict[str, list[Any]]:
    return {name: cells(values) for name, values in table.items()}


def is_empty(values: Array) -> bool:
    return not any(values) if values.dtype.kind == "O" else bool(np.isnan(values).all())


def grid_of(axes: Axes) -> dict[str, Any]:
    return {"modulations": axes.modulations, "samples": axes.samples, "extent": axes.extent}


def row_image(labels: Array, ids: Array) -> Array:
    """For each sample, 1 + the row that has its blob's ID; 0 if none has."""
    order = np.argsort(ids)
    at = np.searchsorted(ids[order], labels)
    return np.where(np.append(ids[order], np.nan)[at] == labels, np.append(order, 0)[at] + 1, 0)
