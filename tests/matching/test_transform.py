from pathlib import Path

import numpy as np
import pytest

from tests.support import gaussians, noisy, rows_of, write_points, write_run

SOURCE = np.array([[0.5, 1], [1, 4], [1.5, 2], [2, 5], [2.5, 0.5], [3, 3], [3.5, 5], [3.7, 1]])


def write_pairs(source, target, header="ReferenceI,ReferenceII,AnalyzedI,AnalyzedII"):
    np.savetxt("p.csv", np.c_[source, target], delimiter=",", header=header, comments="")
    return write_points("r.h5", [(10, 10, 5)]), "r.h5", "--pairs", "p.csv"


def test_the_worst_quarter_is_dropped_and_the_rest_fitted_again(gcxgc):
    target = SOURCE @ [[1.02, 0.03], [-0.01, 0.95]] + [0.2, -0.1]
    target[[2, 5]] += [[0.5, 0], [0, -0.8]]
    (row,) = gcxgc("register", *write_pairs(SOURCE, target)).rows
    assert [float(row[name]) for name in "abcdef"] == pytest.approx(
        [1.02, -0.01, 0.03, 0.95, 0.2, -0.1]
    )
    assert (row["Model"], row["PairsFound"], row["PairsKept"]) == ("affine", "8", "6")
    before = np.sqrt((np.delete(target - SOURCE, [2, 5], axis=0) ** 2).mean(axis=0))
    assert [
        float(row[f"Rms{when}"]) for when in ("BeforeI", "BeforeII", "AfterI", "AfterII")
    ] == pytest.approx([*before, 0, 0], abs=1e-9)


def test_the_quadratic_model_reports_all_its_coefficients(gcxgc):
    one, two = SOURCE.T
    target = np.c_[one + 0.02 * one**2, two + 0.03 * one * two - 0.01 * two**2]
    (row,) = gcxgc("register", *write_pairs(SOURCE, target), "--model", "quadratic").rows
    expected = dict.fromkeys("bcefhij", 0) | {"a": 1, "d": 1, "g": 0.02, "k": 0.03, "l": -0.01}
    assert {name: float(row[name]) for name in expected} == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("header", "order"),
    [("", [0, 1, 2, 3]), ("Analyzed I (min),analyzed_II,Ref I,Ref II (s)", [2, 3, 0, 1])],
)
def test_pairs_are_read_by_header_or_by_position(gcxgc, header, order):
    columns = np.c_[SOURCE, SOURCE + np.array([0.3, 0.1])][:, order]
    assert gcxgc("register", *write_pairs(columns[:, :2], columns[:, 2:], header)).numbers(
        "e"
    ) == pytest.approx([0.3])


def test_collinear_or_too_few_pairs_fail(gcxgc):
    line = np.c_[SOURCE[:, 0], 1 + SOURCE[:, 0]]
    assert gcxgc("register", *write_pairs(line, line)).refused(1, "r.h5", "not collinear")
    assert gcxgc("register", "r.h5", "r.h5").refused(1, "three pairs")
    write_points("line.h5", [(5 * i, 7 * i, 9) for i in (1, 2, 4, 5, 7)])
    assert gcxgc("register", "line.h5", "line.h5").refused(1, "not collinear")


@pytest.mark.parametrize("model", ["affine", "quadratic"])
def test_the_aligned_reference_keeps_its_volumes_on_another_grid(gcxgc, model):
    rng = np.random.default_rng(0)
    places = np.array(
        [(x, y) for x in range(15, 140, 20) for y in (40, 110, 180, 250)]
    ) + rng.uniform(-6, 6, (28, 2))
    heights = rng.uniform(200, 900, 28)
    write_run(
        "ref.h5",
        noisy(gaussians((150, 300), np.c_[places, heights], (1.3, 3))),
        period=6.0,
        start=120.0,
    )
    # The analyzed run: 5 s at 80 Hz from 60 s, with I' = 1.1 I − 0.3 and II' = 0.9 II + 0.1.
    times = np.c_[2 + places[:, 0] / 10, places[:, 1] / 50] * (1.1, 0.9) + (-0.3, 0.1)
    moved = np.c_[(times[:, 0] - 1) * 12, times[:, 1] * 80]
    write_run(
        "new.h5",
        noisy(gaussians((230, 400), np.c_[moved, heights], (1.5, 4)), seed=1),
        period=5.0,
        start=60.0,
    )

    arguments = ("--model", model, "--aligned", "out.h5", "--matches", "m.csv", "--image", "d.png")
    (row,) = gcxgc("register", "ref.h5", "new.h5", *arguments).rows
    assert [float(row[name]) for name in "ad"] == pytest.approx([1.1, 0.9], abs=0.01)
    matches = rows_of(Path("m.csv").read_text())
    assert len(matches) == 28
    assert max(abs(float(match["ResidualII"])) for match in matches) < 0.01
    aligned = gcxgc("stats", "out.h5", "--columns", "CenterI,CenterII,Volume")
    order = np.argsort(-heights)
    nearest = [
        np.argmin(np.hypot(aligned.numbers("CenterI") - a, aligned.numbers("CenterII") - b))
        for a, b in times[order]
    ]
    assert aligned.numbers("CenterI")[nearest] == pytest.approx(times[order, 0], abs=0.02)
    assert aligned.numbers("Volume")[nearest] == pytest.approx(
        heights[order] * 2 * np.pi * 3.9, rel=0.02
    )
    assert Path("d.png").read_bytes().startswith(b"\x89PNG")
