from pathlib import Path

import numpy as np
import pytest

from tests.support import SAMPLES, gaussians, noisy, write_points, write_run

# Table 1 of Hollingsworth et al. (2006): analyzed and reference amounts relative to the standard.
AMOUNTS = {
    "benzene": (0.090, 4.399, 20, 105),
    "toluene": (13.5, 0.879, 70, 114),
    "2-hexanone": (1, 1, 82, 150),
    "ethylbenzene": (0.45, 8.798, 138, 121),
    "orthoxylene": (0.9, 0.439, 158, 135),
    "trimethylbenzene": (0.9, 2.209, 236, 130),
}


def test_table_1_of_the_paper(gcxgc):
    reference = [(x, y, 2000 * amount) for _, amount, x, y in AMOUNTS.values()]
    analyzed = [
        (1.01 * x + 1.4, y + 4.5, 1.37 * 2000 * amount) for amount, _, x, y in AMOUNTS.values()
    ]
    write_run("ref.h5", noisy(gaussians((260, 300), reference, drift=-1)))
    write_run("new.h5", noisy(gaussians((260, 300), analyzed, drift=-1), seed=1))
    names = dict(zip(sorted(AMOUNTS, key=lambda name: -AMOUNTS[name][1]), range(1, 7), strict=True))
    for name, blob in names.items():
        gcxgc("annotate", "ref.h5", "--blob", blob, "--name", name)

    result = gcxgc("compare", "ref.h5", "new.h5", "--standard", "2-Hexanone")
    found = {row["CompoundName"]: float(row["RelativeDifference"]) for row in result.rows}
    assert found == pytest.approx(
        {name: (a - r) / (a + r) for name, (a, r, *_) in AMOUNTS.items()}, abs=0.001
    )
    assert result.numbers("ScaleFactor") == pytest.approx(1.37, rel=0.002)


@pytest.fixture
def runs(gcxgc):
    places = [(5, 10), (12, 40), (20, 20), (28, 50), (34, 8)]
    write_points(
        "ref.h5",
        [(*p, v) for p, v in zip(places, (10, 20, 30, 40, 50), strict=True)] + [(8, 55, 7)],
        noise=0.3,
    )
    write_points(
        "new.h5",
        [(*p, v) for p, v in zip(places, (20, 40, 60, 140, 100), strict=True)] + [(25, 3, 9)],
        noise=0.8,
    )
    gcxgc(
        "annotate", "ref.h5", "--blob", 4, "--name", "odd", "--group", "G", "--constellation", "C"
    )
    return "ref.h5", "new.h5"


def test_the_columns_worked_by_hand(gcxgc, runs):
    # All five give 360 / 150 = 2.4. Without the worst, blob 4, the factor is 220 / 110 = 2.
    result = gcxgc("compare", *runs, "--columns", "Volume,PeakI,Flags")
    assert [row["Status"] for row in result.rows] == ["matched"] * 5 + [
        "analyzed-only",
        "reference-only",
    ]
    assert list(result.rows[3].values()) == [
        *("matched", "4", "4", "odd", "", "odd", "0.272727272727", "60"),
        *("140", "80", "60", "75", "2.8", "2.8", "0", "0", "", "", "matched", "2"),
    ]
    assert (result.rows[6]["Volume_Reference"], result.rows[6]["Volume_Diff"]) == ("14", "")
    assert "all matched blobs" in result.err


def test_each_normalization(gcxgc, runs):
    def used(*options):
        row = gcxgc("compare", *runs, *options).rows[0]
        return row["Normalization"], float(row["ScaleFactor"])

    assert used("--normalize", "none") == ("none", 1)
    assert used("--standard", "odd") == ("standards", 3.5)
    assert gcxgc("compare", *runs, "--standard", "od").refused(1, "'od'", "'odd'")
    gcxgc("annotate", "new.h5", "--blob", 3, "--blob", 4, "--standard")
    assert used() == ("standards", pytest.approx(200 / 70))
    assert used("--normalize", "matched") == ("matched", 2)
    gcxgc("annotate", "new.h5", "--blob", 1, "--blob", 2, "--standard")
    assert used() == ("standards", 2)


def test_sorting_on_any_column(gcxgc, runs):
    assert gcxgc("compare", *runs, "--sort", "-Volume_Diff,BlobID_Reference").numbers(
        "BlobID_Reference"
    )[:3].tolist() == [4, 1, 2]
    assert gcxgc("compare", *runs, "--sort", "Volume_Dif").refused(2, "'Volume_Diff'")


def test_the_gate(gcxgc, runs):
    assert gcxgc("compare", *runs, "--fail-above", 0.28).status == 0
    failed = gcxgc("compare", *runs, "--fail-above", 0.27)
    assert (failed.status, len(failed.rows), "odd (+0.273)" in failed.err) == (3, 7, True)
    gcxgc("annotate", "ref.h5", "--blob", 6, "--name", "lost")
    assert "lost (reference-only)" in gcxgc("compare", *runs, "--fail-above", 0.9).err
    assert gcxgc("compare", "new.h5", "new.h5", "--fail-above", 0.1).refused(1, "no named compound")


@pytest.mark.parametrize(
    "mask",
    ["id=4", "name=odd", "group=G", "constellation=C", "window=2.5:3,4:6", "polygon=2,4 4,4 3,5.9"],
)
def test_masked_blobs_leave_the_table_and_the_normalization(gcxgc, runs, mask):
    assert 4 not in gcxgc("compare", *runs, "--mask", mask).numbers("BlobID_Analyzed")
    (row,) = gcxgc("compare", *runs, "--keep", mask).rows
    assert (row["BlobID_Analyzed"], row["ScaleFactor"]) == ("4", "3.5")


def test_the_standard_score_of_replicates_is_standard_despite_correlated_noise(gcxgc):
    from scipy.signal import lfilter

    rng = np.random.default_rng(0)
    peaks = [
        (x + rng.uniform(-2, 2), y + rng.uniform(-9, 9), 200)
        for x in range(10, 290, 14)
        for y in range(30, 580, 60)
    ]
    for name in ("a.h5", "b.h5"):
        noise = lfilter([0.7], [1, -0.7], rng.standard_normal(300 * 600)).reshape(300, 600)
        write_run(name, gaussians((300, 600), peaks) + noise)
    assert np.std(gcxgc("compare", "a.h5", "b.h5").numbers("VolumeZ")) == pytest.approx(1, abs=0.3)


def test_a_run_against_itself_shows_no_difference(gcxgc):
    run = SAMPLES / "fuel_a.h5"
    result = gcxgc(
        "compare",
        run,
        run,
        "--columns",
        "all",
        "--image-method",
        "difference",
        "--difference",
        "d.h5",
    )
    assert {row["Status"] for row in result.rows} == {"matched"}
    assert {value for row in result.rows for name, value in row.items() if "Diff" in name} == {
        "0",
        "",
    }
    assert gcxgc("info", "d.h5").out.count(",160000,300,1899.99,0,0,0,") == 1


def test_several_runs_get_a_run_column_and_a_picture_each(gcxgc, runs):
    result = gcxgc("compare", "ref.h5", *runs, "--image", "d.png")
    assert [row["Run"] for row in result.rows] == ["ref"] * 6 + ["new"] * 7
    assert sorted(path.name for path in Path().glob("*.png")) == ["d-new.png", "d-ref.png"]
