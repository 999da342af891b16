"""What all PNGs share."""

import io
import warnings
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure


def new_figure(title: str) -> tuple[Figure, Any]:
    """A figure with room for a legend on the right, and its axes of the two retention times."""
    figure = Figure(figsize=(13.6, 7.2), dpi=125)
    plot = figure.add_axes((0.055, 0.085, 0.78, 0.85))
    plot.set_xlabel("First-column time (min)")
    plot.set_ylabel("Second-column time (s)")
    plot.set_title(plain(title), parse_math=False)
    return figure, plot


def plain(text: str) -> str:
    """Without the undecodable bytes that a file's name can hold."""
    return text.encode(errors="replace").decode()


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes, which says as much.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas: Any = FigureCanvasAgg(figure)
        canvas.print_png(buffer, metadata={"Software": "gcxgc"}, pil_kwargs={"compress_level": 2})
    return buffer.getvalue()
