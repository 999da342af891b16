import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

import gcxgc_cli
from gcxgc_cli.config.template import Region
from gcxgc_cli.measurement.catalog import measure
from gcxgc_cli.model import Polygon
from gcxgc_cli.render.figure import new_figure
from gcxgc_cli.render.labels import label_points
from gcxgc_cli.render.reduce import Blocks
from gcxgc_cli.render.run_picture import run_picture
from gcxgc_cli.render.scale import Scale
from gcxgc_cli.render.view import View
from tests.support import SAMPLES, gaussians, noisy, write_run


def pixels(path):
    with Image.open(path) as picture:
        return np.asarray(picture.convert("RGB")).astype(int)


def test_reduction_keeps_a_narrow_peak_of_either_sign():
    image = np.zeros((101, 1003))
    image[100, 1002], image[7, 500], image[:5] = 9, -4, np.nan
    reduced = Blocks.fitting(image.shape, (20, 20)).extremes(image)
    assert max(reduced.shape) <= 20
    assert (np.nanmax(reduced), np.nanmin(reduced)) == (9, -4)


def test_a_plot_shows_small_and_large_peaks_and_what_is_asked_for(gcxgc):
    image = gaussians((100, 100), [(25, 50, 10_000), (75, 50, 30)], (3, 3))
    write_run("r.h5", image, (image > 1) * np.where(np.arange(100) < 50, 1, 2)[:, None])
    gcxgc("annotate", "r.h5", "--blob", 1, "--name", r"$\broken{ 苯")
    for name, options in (("plain", ()), ("outlines", ("--outlines",)), ("names", ("--names",))):
        assert gcxgc("plot", "r.h5", "-o", f"{name}.png", *options).err == ""
    plain = pixels("plain.png")
    empty, small, large = (plain[437, x, 1] for x in (760, 1094, 431))
    assert empty + 60 < small < large - 60
    assert all((pixels(f"{name}.png") != plain).any() for name in ("outlines", "names"))
    for name in ("x.png", "x.html"):
        assert gcxgc("plot", "r.h5", "-o", name, "--window", "90:99").refused(1, "window")


@pytest.mark.parametrize(
    ("options", "larger", "smaller", "null"),
    [
        (("--image-method", "colorized"), (0, 255, 0), (255, 0, 0), (0, 0, 0)),
        (
            ("--image-method", "colorized-fuzzy", "--hues", "blue-orange"),
            (26, 140, 255),
            (255, 140, 0),
            (0, 0, 0),
        ),
        (
            ("--image-method", "difference", "--scale", "linear"),
            (255, 255, 255),
            (0, 0, 0),
            (128, 128, 128),
        ),
        (("--image-method", "ratio"), (0, 255, 0), (255, 0, 0), (0, 0, 0)),
    ],
)
def test_the_colours_of_a_difference(gcxgc, options, larger, smaller, null):
    for name, (first, second) in (("ref.h5", (0, 100)), ("new.h5", (100, 0))):
        image = np.zeros((100, 100))
        image[10:30, 40:60], image[40:60, 40:60], image[70:90, 40:60] = first, second, first
        write_run(name, image, np.zeros((100, 100), int))
    fixed = ("--model", "none", "--normalize", "none", "--mask", "window=6.5:9.5")
    assert gcxgc("compare", "ref.h5", "new.h5", *fixed, *options, "--image", "d.png").status == 0
    shown = pixels("d.png")[440, [360, 757, 1155]]
    assert shown == pytest.approx(np.array([larger, smaller, null]), abs=1)


def texts_in(path):
    return re.findall(r"<text[^>]*>([^<]*)</text>", Path(path).read_text())


def test_a_solvent_of_many_blobs_leaves_the_colours_of_the_sample(gcxgc):
    sample = gaussians(
        (100, 100), [(20 + 7 * i, 15 + 37 * i % 70, 30 * (i + 1)) for i in range(11)]
    )
    solvent = gaussians((100, 100), [(6, y, 1e7) for y in range(5, 100, 18)])
    for name, image in (("plain", sample), ("solvent", sample + solvent)):
        gcxgc("plot", write_run("r.h5", noisy(image)), "-o", f"{name}.png")
    plain, beside = (pixels(f"{name}.png")[70:810, 300:1400] for name in ("plain", "solvent"))
    assert np.abs(plain - beside).mean() < 3


def test_formats_sizes_ranges_and_regions(gcxgc):
    run = SAMPLES / "fuel_a.h5"
    gcxgc("plot", run, "-o", "a.png", "--size", "900x500")
    gcxgc("plot", run, "--out-dir", ".", "--format", "pdf")
    gcxgc("plot", run, "-o", "a.svg", "--range", "0:60", "--template", SAMPLES / "template.yaml")
    assert (pixels("a.png").shape[:2], Path("fuel_a.pdf").read_bytes()[:4]) == ((500, 900), b"%PDF")
    assert (
        Path("a.svg").read_text().count("stroke: #ffd166") >= 6,
        "50" in texts_in("a.svg"),
        "100" in texts_in("a.svg"),
    ) == (True, True, False)
    assert gcxgc("plot", run, "-o", "a.png", "--range", "5:1").refused(2, "--range")
    assert gcxgc("stats", run, "-o", "a.pdf").refused(2, "a.pdf")


def test_a_region_is_named_in_the_part_that_is_its_own():
    run = measure(gcxgc_cli.detect(SAMPLES / "fuel_a.h5"))
    boxes = {
        "Inner": ((12, 26), (1.2, 2.8)),
        "Outer": ((10, 28), (1, 3.5)),
        "Gone": ((70, 80), (1, 2)),
    }
    polygons = {name: Polygon.rectangle(*box) for name, box in boxes.items()}
    regions = [
        (Region(name, tuple(map(tuple, own.corners))), own) for name, own in polygons.items()
    ]
    texts = run_picture(run, "", View(), regions).axes[0].texts
    assert {
        text.get_text(): [
            name
            for name, own in polygons.items()
            if own.contains(*np.array(text.get_position()), 4)
        ]
        for text in texts
    } == {"Inner": ["Inner", "Outer"], "Outer": ["Outer"]}


@pytest.mark.parametrize("offset", [0, 17_234.5, -3.21])
def test_ticks_are_round(offset):
    ticks = Scale.up_to(2e6, 150).ticks(offset)
    assert len(ticks) > 3
    assert all(float(f"{tick:.3g}") == tick for tick in ticks)


def test_labels_touch_neither_each_other_nor_a_point():
    figure, plot = new_figure("")
    points = np.random.default_rng(0).uniform(0.3, 0.7, (300, 2))
    left_out = label_points(plot, points, [f"Blob {i}" for i in range(300)], "black", "white")
    boxes = [text.get_window_extent(FigureCanvasAgg(figure).get_renderer()) for text in plot.texts]
    assert 30 < len(boxes) == 300 - left_out < 300
    # Two numbers side by side must not read as one.
    assert {box.padded(10, 0).count_overlaps(boxes) for box in boxes} == {1}
    assert not any(box.count_contains(plot.transData.transform(points)) for box in boxes)
