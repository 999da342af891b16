import numpy as np
import pytest
from PIL import Image

from gcxgc_cli.render.reduce import Blocks
from tests.support import SAMPLES, gaussians, write_run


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
    assert gcxgc("plot", SAMPLES / "fuel_a.h5", "-o", "x.png", "--window", "90:99").refused(
        1, "window"
    )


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
