"""Signal is counted once, in tables and in resampled images, whatever the sampling rate."""

from pathlib import Path

import numpy as np
import pytest

import gcxgc_cli
from benchmarks.real import RUNS
from gcxgc_cli.matching.resample import Resampler
from gcxgc_cli.matching.transform import Transform
from gcxgc_cli.model import Axes
from tests.support import gaussians, noisy, write_boxes, write_run

IN_PLACE = ("--model", "none", "--reference", "a.h5")


@pytest.mark.parametrize("seed", range(8))
def test_no_column_of_a_table_holds_more_than_its_run(gcxgc, seed):
    rng, totals = np.random.default_rng(seed), {}
    for name in "abc":
        # All signal is positive, so counting any of it twice can only raise a sum.
        image, labels = np.zeros((24, 30)), np.zeros((24, 30), dtype=int)
        image[8:14, 10:18] = rng.uniform(1, 2, (6, 8))
        for blob in range(1, 5 if name != "c" else 2):
            x, y = rng.integers((7, 8), (12, 15)) if name != "c" else (1, 1)
            labels[x : x + 4, y : y + 6] = blob
            image[x + 1, y + 2] += 20
        totals[name] = image.sum()
        write_run(f"{name}.h5", image, labels)
    table = gcxgc("table", ".", *IN_PLACE)
    for name, total in totals.items():
        assert np.nansum(table.numbers(name)) <= total * (1 + 1e-9)


def test_a_gap_under_another_blob_is_empty_and_says_why(gcxgc):
    write_boxes("a", [(10, 20, 10), (30, 50, 1)])
    image, labels = np.zeros((60, 100)), np.zeros((60, 100), dtype=int)
    image[10, 20], image[25:35, 45:70], image[30, 65] = 80, 5, 900
    labels[10, 20], labels[25:35, 45:70] = 1, 2
    write_run("b.h5", image, labels)
    row = gcxgc("table", ".", *IN_PLACE).rows[1]
    assert [row[name] for name in ("a", "b", "Filled", "Unknown")] == [
        "8",
        "",
        "",
        "b: under blob 2",
    ]


@pytest.mark.parametrize(
    ("edit", "reason"), [("--exclude", "under blob 2"), ("--delete", "deleted")]
)
def test_what_a_person_took_out_is_not_filled_back_in(gcxgc, edit, reason):
    for name in "ab":
        write_boxes(name, [(10, 20, 10), (30, 50, 20)])
    gcxgc("annotate", "b.h5", "--blob", 2, edit)
    row = gcxgc("table", ".", *IN_PLACE).rows[1]
    assert (row["b"], reason in row["Unknown"]) == ("", True)


def test_the_fungi_study_takes_every_run_and_adds_up(gcxgc, real_data):
    names = [f"{kind}{n}d5" for kind in ("Bco", "Myl") for n in "ABD"]
    Path("s.csv").write_text("Run,Class\n" + "".join(f"{n},{n[:3]}\n" for n in names))
    paths = [real_data / f"fungi/{name}.csv" for name in names]
    table = gcxgc("table", *paths, "--modulation", 5, "--normalize", "total", "--classes", "s.csv")
    assert table.status == 0
    assert all(0.9 < np.nansum(table.numbers(name)) < 1.01 for name in names)
    assert not (table.numbers("FoldChange") < 0).any()
    higher = np.where(
        table.numbers("Mean_Bco") > table.numbers("Mean_Myl"),
        table.numbers("Detected_Bco"),
        table.numbers("Detected_Myl"),
    )
    assert higher[table.numbers("QValue") < 0.05].min() > 0


@pytest.mark.parametrize("seed", range(12))
def test_resampling_lands_each_sample_once(seed):
    rng, axes = np.random.default_rng(seed), Axes(modulations=100, samples=120, period_s=6.0)
    peaks = np.column_stack([rng.uniform(30, 60, 30), np.linspace(0, 120, 30), np.ones(30)])
    image = gaussians(axes.shape, peaks, (2, 4))
    stretch, shift = rng.uniform(0.8, 1.2, 2), rng.uniform(-1, 1, 2)
    transform = Transform(np.array([[stretch[0], 0.01, shift[0]], [0.03, stretch[1], shift[1]]]))
    moved = Resampler.between(axes, axes, transform).signal(image)
    assert np.nansum(moved) == pytest.approx(image.sum(), rel=0.003)


def test_the_aligned_real_run_keeps_its_total(gcxgc, real_data):
    for name, path in zip("ab", (name for name in RUNS if "alignment" in name), strict=True):
        gcxgc(
            "detect", real_data / path, "--modulation", RUNS[path]["modulation"], "-o", f"{name}.h5"
        )
    gcxgc("register", "a.h5", "b.h5", "--aligned", "moved.h5")
    before, after = (np.nansum(gcxgc_cli.read(name).signal) for name in ("a.h5", "moved.h5"))
    assert after == pytest.approx(before, rel=0.01)


@pytest.mark.parametrize("normalize", ["none", "matched"])
def test_the_same_peaks_at_two_rates_do_not_differ(gcxgc, normalize):
    peaks = np.random.default_rng(0).uniform((8, 20, 500), (11, 30, 900), (9, 3))
    peaks[:, :2] += [(15 * i, 55 * j) for i in range(3) for j in range(3)]
    for name, k in (("a", 1), ("b", 2)):
        image = gaussians((60, 200 * k), peaks * (1, k, 1), (1, 4 * k))
        write_run(f"{name}.h5", noisy(image, seed=k), period=2.0)
    pairs = gcxgc("compare", "a.h5", "b.h5", "--normalize", normalize, "--difference", "d.hdf5")
    for column in ("Volume_PercentDiff", "PeakValue_PercentDiff"):
        assert np.abs(pairs.numbers(column)).max() < 2
    assert np.nanmax(np.abs(gcxgc_cli.read("d.hdf5").signal)) < 20
    for statistic in ("Volume", "PeakValue"):
        options = "--statistic", statistic, "--normalize", normalize.replace("matched", "total")
        assert gcxgc("table", "a.h5", "b.h5", *options).numbers("RSD").max() < 2
