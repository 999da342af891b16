"""A run as a PNG."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from gcxgc_cli.errors import InputError
from gcxgc_cli.measurement.families.fit import fitted_image
from gcxgc_cli.measurement.families.quality import has_flag
from gcxgc_cli.measurement.measurements import Measurements
from gcxgc_cli.model import Array, Axes, Run
from gcxgc_cli.render.figure import new_figure, plain, png
from gcxgc_cli.render.reduce import PIXELS, Blocks
from gcxgc_cli.render.scale import Scale
from gcxgc_cli.render.view import View


def run_picture(m: Measurements, title: str, view: View) -> bytes:
    figure, plot = new_figure(title)
    window = draw_run(figure, plot, m.run, view, "RdBu_r" if view.show == "residual" else "viridis")
    if view.outlines:
        labels = m.run.blob_set.labels
        streak, band = (np.isin(labels, m.ids[has_flag(m, f)]) for f in ("streak", "unresolved"))
        kinds = (
            ("Blob", labels * ~(streak | band), "white"),
            ("Streak", labels * streak, "#ff7f50"),
            ("Unresolved", labels * band, "#ff9ff3"),
        )
        for name, part, colour in (kind for kind in kinds if kind[1].any()):
            lines = _outlines(part[window], window, m.axes)
            plot.add_collection(
                LineCollection(list(lines), colors=colour, linewidths=0.5, label=name),
                autolim=False,
            )
        if streak.any() or band.any():
            figure.legend(loc="lower right", facecolor="#555555", labelcolor="white")
    for blob, name, x, y in zip(
        m.ids, m["CompoundName"], m.column("PeakI"), m.column("PeakII"), strict=True
    ):
        if text := " ".join(filter(None, (str(blob) * view.ids, name * view.names))):
            # Near the top, text that rose would leave the picture.
            up = 1 if y < np.average(plot.get_ylim(), weights=(1, 4)) else -1
            plot.annotate(
                plain(text),
                (x, y),
                (2, 10 * up - 4 * (up < 0)),
                textcoords="offset points",
                rotation=60 * up,
                color="white",
                fontsize=8,
                path_effects=[withStroke(linewidth=2, foreground="black")],
                parse_math=False,
                clip_on=True,
                rotation_mode="anchor",
            )
    return png(figure)


def draw_run(figure: Figure, plot: Any, run: Run, view: View, colours: str) -> tuple[slice, slice]:
    """Draw the signal with its colour bar, and return the pixels in view."""
    axes = run.axes
    window = _window(axes, view)
    image, offset = run.signal[window], 0.0
    if view.show != "signal":
        fitted = fitted_image(run)[window]
        image = fitted if view.show == "fitted" else np.where(fitted > 0, image - fitted, np.nan)
    if view.raw:
        image = run.chromatogram.intensity[window].astype(float)
        offset = float(np.quantile(known, 0.05)) if len(known := image[np.isfinite(image)]) else 0.0
    blocks = Blocks.fitting(image.shape, PIXELS)
    shown = image.ravel()[blocks.places(image)] - offset
    scale = Scale.covering(shown, float(np.median(np.nan_to_num(run.noise[window]))) or 1e-30)
    left, right, bottom, top = blocks.extent(
        Axes(len(image), axes.samples, axes.period_s, 60 * axes.minutes(float(window[0].start)))
    )
    low = axes.seconds(float(window[1].start))
    top = bottom + axes.seconds(float(shown.shape[1] * blocks.size[1]))
    drawn = plot.imshow(
        scale(shown).T,
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        vmin=-1 if view.show == "residual" else 0,
        vmax=1,
        extent=(left, right, bottom + low, top + low),
        cmap=colormaps[colours].with_extremes(bad="#bbbbbb"),
    )
    bar = figure.colorbar(drawn, cax=figure.add_axes((0.86, 0.17, 0.018, 0.765)))
    ticks, label = scale.ticks(), "Signal above the background"
    if view.show == "residual":
        ticks, label = np.append(-ticks[1:], ticks), "Signal − fit; gray is not fitted"
    bar.set_ticks(list(scale(ticks)), labels=[f"{tick + offset:.6g}" for tick in ticks])
    bar.set_label("Signal as acquired" if view.raw else label)
    return window


def _window(axes: Axes, view: View) -> tuple[slice, slice]:
    parts = []
    for times, to_pixel, size in (
        (view.minutes, axes.x, axes.modulations),
        (view.seconds, axes.y, axes.samples),
    ):
        low, high = to_pixel(np.sort(times)) if times else (0, size)
        parts.append(
            slice(int(np.clip(np.rint(low), 0, size)), int(np.clip(np.rint(high) + 1, 0, size)))
        )
    if any(part.start >= part.stop for part in parts):
        left, right = axes.extent[:2]
        raise InputError(
            "has nothing in that window; "
            f"it covers {left:.4g} to {right:.4g} min and {axes.period_s:g} s"
        )
    return parts[0], parts[1]


def _outlines(labels: Array, window: tuple[slice, slice], axes: Axes) -> Array:
    """[n, 2, 2] line segments between samples of different blobs, in minutes and seconds."""
    padded = np.pad(labels, 1)
    x, y = np.nonzero(padded[1:-1, 1:] != padded[1:-1, :-1])
    caps = np.stack([x, y, x + 1, y], axis=1)
    # Sides are joined along time, where they are long.
    changes = np.diff((padded[1:] != padded[:-1]).astype(np.int8), axis=1)
    (x, start), (_, end) = np.nonzero(changes > 0), np.nonzero(changes < 0)
    pixels = np.vstack([caps, np.stack([x, start, x, end], axis=1)]).reshape(-1, 2, 2) - 0.5
    return np.stack(
        [
            axes.minutes(pixels[..., 0] + window[0].start),
            axes.seconds(pixels[..., 1] + window[1].start),
        ],
        axis=-1,
    )
