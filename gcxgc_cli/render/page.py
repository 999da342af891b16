"""A comparison as one HTML file that works offline. The page's own files are in page_files/."""

import base64
import html
import io
import json
import re
from importlib.resources import files
from typing import Any

import numpy as np
from PIL import Image

from gcxgc_cli.comparison.images import Images
from gcxgc_cli.comparison.paired_table import status_counts
from gcxgc_cli.comparison.sides import Sides
from gcxgc_cli.model import Array, Table
from gcxgc_cli.model.arrays import group_starts
from gcxgc_cli.render.colours import TITLES, Coloured, colour_difference, colour_runs
from gcxgc_cli.render.reduce import Blocks

# These keep the file under 15 MB, of which the plotting library takes 5.
_IMAGE = (900, 500)
_SURFACE = (260, 170)
_MOST_CELLS = 300_000


def comparison_page(
    images: Images, table: Table, rows: Array, reference: str, analyzed: str
) -> bytes:
    """`rows` says which of the comparison's rows the table holds."""
    blocks = Blocks.fitting(images.axes.shape, _IMAGE)
    layers = {
        method: (title, colour_difference(images, method, blocks))
        for method, title in TITLES.items()
    }
    runs = Sides(*colour_runs(images, blocks))
    layers |= {
        "analyzed": ("Analyzed run", runs.analyzed),
        "reference": ("Reference run", runs.reference),
    }
    axes = images.axes
    data = {
        "summary": _summary(images, table, reference, analyzed),
        "layers": {key: _layer(title, coloured) for key, (title, coloured) in layers.items()},
        "first": images.comparison.settings.image,
        "extent": blocks.extent(axes),
        "size": runs.analyzed.rgb.shape[:2],
        "grid": {
            "minutes": axes.minutes(0.0),
            "stepMin": axes.step_min,
            "stepS": axes.step_s,
            "samples": axes.samples,
        },
        "surface": _surface(images, blocks),
        "table": _table(table, len(rows)),
        "outlines": _outlines(images, rows),
    }
    folder = files("gcxgc_cli.render") / "page_files"
    parts = {
        "title": html.escape(f"{analyzed} against {reference}"),
        "style": (folder / "page.css").read_text("utf-8"),
        "script": (folder / "page.js").read_text("utf-8"),
        "plotly": (files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8"),
        # With no `<` in it, no name can end the script element that holds the data.
        "data": json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
    }
    return re.sub(
        r"\{\{(\w+)\}\}", lambda found: parts[found[1]], (folder / "page.html").read_text("utf-8")
    ).encode(errors="replace")


def _summary(images: Images, table: Table, reference: str, analyzed: str) -> list[tuple[str, str]]:
    c, axes = images.comparison, images.axes
    fit = c.registration.summary()
    counts = status_counts(table)
    window = (2 * images.reach[0] + 1) * axes.step_min, (2 * images.reach[1] + 1) * axes.step_s
    return [
        ("Analyzed", analyzed),
        ("Reference", reference),
        ("Blobs", ", ".join(f"{count} {status}" for status, count in counts.items())),
        ("Registration", f"{fit['Model']}, {fit['PairsKept']} of {fit['PairsFound']} pairs kept"),
        ("Distance left (RMS)", f"{fit['RmsAfterI']:.3g} min, {fit['RmsAfterII']:.3g} s"),
        ("Normalization", f"{c.scaling.method}, reference × {c.scaling.factor:.6g}"),
        ("Fuzzy window", f"{window[0]:.3g} min × {window[1]:.3g} s"),
    ]


def _picture(rgb: Array) -> str:
    """Row 0 of the picture is the start of the modulation."""
    buffer = io.BytesIO()
    # Six bits a colour look the same, and noise in the other two would double the file.
    coarse = np.ascontiguousarray((rgb & 0xFC | rgb >> 6).transpose(1, 0, 2))
    Image.fromarray(coarse).save(buffer, "png")
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def _layer(title: str, coloured: Coloured) -> dict[str, Any]:
    return {
        "title": title,
        "image": _picture(coloured.rgb),
        "legend": _picture(coloured.legend[:, ::-1]),
        "ticks": coloured.ticks,
        "label": coloured.label + "; brighter is taller" * coloured.brightness,
    }


def _surface(images: Images, image_blocks: Blocks) -> dict[str, Any]:
    """For each elevation, its heights and the image pixel that colours each vertex."""
    reference, analyzed = (np.nan_to_num(run) for run in images.runs)
    blocks, axes = Blocks.fitting(images.axes.shape, _SURFACE), images.axes
    width = -(-axes.modulations // image_blocks.size[0])
    elevations = {}
    for name, image in (
        ("analyzed", analyzed),
        ("reference", reference),
        ("difference", analyzed - reference),
        ("maximum", np.maximum(reference, analyzed)),
        ("fuzzy ratio", np.nan_to_num(np.log2(images.values("fuzzy-ratio")))),
    ):
        places = blocks.places(np.abs(image))
        x, y = np.divmod(places, axes.samples)
        pixel = y // image_blocks.size[1] * width + x // image_blocks.size[0]
        elevations[name] = {
            "label": "log₂ of the ratio" if "ratio" in name else "Signal",
            "heights": _packed(image.ravel()[places], "<f4"),
            "pixels": _packed(pixel, "<u4"),
        }
    centres = [
        (np.arange(count) + 0.5) * size - 0.5
        for count, size in zip(places.shape, blocks.size, strict=True)
    ]
    return {
        "x": axes.minutes(centres[0]).round(4).tolist(),
        "y": axes.seconds(centres[1]).round(4).tolist(),
        "elevations": elevations,
    }


def _packed(values: Array, kind: str) -> str:
    return base64.b64encode(values.astype(kind).tobytes()).decode()


def _table(table: Table, count: int) -> dict[str, Any]:
    names = list(table)[: max(_MOST_CELLS // max(count, 1), 8)]

    def cells(values: Array) -> list[Any]:
        if values.dtype.kind in "bO":
            return list(values.tolist())
        return [
            (int(v) if v % 1 == 0 else float(f"{v:.6g}")) if np.isfinite(v) else None
            for v in values.tolist()
        ]

    return {
        "headers": names,
        "columns": [cells(table[name]) for name in names],
        "omitted": len(table) - len(names),
    }


def _outlines(images: Images, rows: Array) -> list[list[int]]:
    """Each row's blob as starts and lengths along time; the analyzed run's if it has one."""
    stretches: list[dict[int, list[int]]] = []
    for labels in images.labels:
        starts = group_starts(labels.ravel())
        found: dict[int, list[int]] = {}
        for blob, start, length in zip(
            labels.ravel()[starts].tolist(),
            starts.tolist(),
            np.diff(starts, append=labels.size).tolist(),
            strict=True,
        ):
            found.setdefault(blob, []).extend((start, length))
        stretches.append(found)
    reference, analyzed = (ids[rows] for ids in images.comparison.rows.both("BlobID"))
    return [
        stretches[1].get(int(a), []) if np.isfinite(a) else stretches[0].get(int(r), [])
        for r, a in zip(reference, analyzed, strict=True)
    ]
