"""A difference image as a PNG.

It is drawn with Pillow: importing and running matplotlib takes longer than the whole comparison.
"""

import io
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from gcxgc_cli.comparison.images import Images
from gcxgc_cli.model import Array
from gcxgc_cli.render.colours import TITLES, colour_difference
from gcxgc_cli.render.reduce import PIXELS, Blocks

Box = tuple[int, int, int, int]
Ticks = list[tuple[float, str]]
"""Places from 0 to 1 along a side, with their labels."""

_SIZE = (1700, 900)
_PLOT = (95, 60, 1420, 820)
_LEGEND_LEFT = 1480


def difference_picture(images: Images, reference: str, analyzed: str) -> bytes:
    method, factor = images.comparison.settings.image, images.comparison.scaling.factor
    blocks = Blocks.fitting(images.axes.shape, PIXELS)
    coloured = colour_difference(images, method, blocks)
    left, right, bottom, top = blocks.extent(images.axes)

    sheet = _Sheet()
    sheet.panel(
        _PLOT, coloured.rgb, _round_ticks(left, right), _round_ticks(bottom, top), on_right=False
    )
    middle = (_PLOT[0] + _PLOT[2]) // 2, (_PLOT[1] + _PLOT[3]) // 2
    sheet.text(
        (middle[0], 32), f"{TITLES[method]}: {analyzed} against {reference} × {factor:.4g}", size=21
    )
    sheet.text((middle[0], 872), "First-column time (min)")
    sheet.text((24, middle[1]), "Second-column time (s)", upright=True)

    legend = (_LEGEND_LEFT, 110, _LEGEND_LEFT + (100 if coloured.brightness else 36), 730)
    levels = [((place + 1) / 2, text) for place, text in coloured.ticks]
    sheet.panel(legend, coloured.legend, [], levels, on_right=True)
    centre = legend[0] + 50
    sheet.text((centre, 88), "Analyzed larger")
    sheet.text((centre, 752), "Reference larger")
    if coloured.brightness:
        sheet.text((centre, 784), "Brighter is taller", size=14)
    sheet.text((1680, middle[1]), coloured.label, upright=True)

    buffer = io.BytesIO()
    sheet.image.save(buffer, "png", compress_level=1)
    return buffer.getvalue()


class _Sheet:
    def __init__(self) -> None:
        self.image = Image.new("RGB", _SIZE, "white")
        self.draw = ImageDraw.Draw(self.image)
        # The typeface of the other pictures, found without importing its package.
        package = Path(getattr(find_spec("matplotlib"), "origin", "")).parent
        self.typeface = package / "mpl-data" / "fonts" / "ttf" / "DejaVuSans.ttf"

    def text(
        self,
        at: tuple[float, float],
        text: str,
        size: int = 17,
        anchor: str = "mm",
        upright: bool = False,
    ) -> None:
        font = (
            ImageFont.truetype(self.typeface, size)
            if self.typeface.exists()
            else ImageFont.load_default(size)
        )
        if not upright:
            self.draw.text(at, " ".join(text.split()), "black", font, anchor)
            return
        strip = Image.new("RGB", (600, 30), "white")
        ImageDraw.Draw(strip).text((300, 15), text, "black", font, "mm")
        self.image.paste(
            strip.transpose(Image.Transpose.ROTATE_90), (int(at[0]) - 15, int(at[1]) - 300)
        )

    def panel(self, box: Box, rgb: Array, below: Ticks, beside: Ticks, on_right: bool) -> None:
        """`rgb` is [x, y, 3] with y upward."""
        left, top, right, bottom = box
        picture = Image.fromarray(np.ascontiguousarray(rgb.transpose(1, 0, 2)[::-1]))
        self.image.paste(
            picture.resize((right - left, bottom - top), Image.Resampling.NEAREST), (left, top)
        )
        self.draw.rectangle((left - 1, top - 1, right, bottom), outline="black")
        for place, label in below:
            x = left + place * (right - left)
            self.draw.line((x, bottom, x, bottom + 6), "black")
            self.text((x, bottom + 20), label)
        edge, outward = (right, 1) if on_right else (left, -1)
        for place, label in beside:
            y = bottom - place * (bottom - top)
            self.draw.line((edge, y, edge + 6 * outward, y), "black")
            self.text(
                (edge + 10 * outward, y), label, 15 if on_right else 17, "lm" if on_right else "rm"
            )


def _round_ticks(low: float, high: float) -> Ticks:
    rough = (high - low) / 9
    steps = 10 ** np.floor(np.log10(rough)) * np.array([1, 2, 5, 10])
    step = steps[np.argmax(steps >= rough)]
    values = np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step + 0.0
    return [(float((value - low) / (high - low)), f"{value:.6g}") for value in values]
