from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from benchmarks.cases import save
from benchmarks.studies import SHAPE, drifted
from gcxgc_cli.simulation.physics import Detector, elute, record
from gcxgc_cli.simulation.scatter import Scatter, scatter
from tests.support import gaussians, write_run

PLACES = [(8, 20), (16, 70), (27, 35), (38, 80), (46, 15), (52, 55)]


def test_thirty_runs_with_drift(gcxgc):
    rng = np.random.default_rng(3)
    compounds = scatter(Scatter(200, deviation2=3.0), SHAPE, rng)
    _, heights, apexes = elute(compounds, SHAPE)
    doubled = rng.choice(np.flatnonzero(heights > 30), 10, replace=False)
    save(Path("r00.h5"), record(elute(compounds, SHAPE)[0], Detector(), rng))
    for run in range(1, 30):
        volume = compounds.volume * np.where(np.isin(np.arange(200), doubled), 1 + run % 2, 1)
        save(
            Path(f"r{run:02}.h5"),
            record(
                elute(drifted(replace(compounds, volume=volume), rng), SHAPE)[0], Detector(), rng
            ),
        )
    Path("classes.txt").write_text(
        "Sample;Class\n" + "".join(f"r{run:02}.h5;{'AB'[run % 2]}\n" for run in range(30))
    )

    result = gcxgc(
        "table",
        *sorted(Path().glob("*.h5")),
        "--reference",
        "r00.h5",
        "--classes",
        "classes.txt",
        "--sort",
        "-FisherRatio",
        "-j",
        2,
    )
    rows = np.rint(result.numbers("PeakI") * 12) * SHAPE[1] + result.numbers("PeakII") * 100
    apart = rows[:, None] - apexes
    near = (np.abs(np.rint(apart / SHAPE[1])) <= 3) & (np.abs((apart + 250) % SHAPE[1] - 250) < 10)
    assert np.mean(near.sum(axis=0)[heights >= 20] == 1) >= 0.97
    assert sorted(near[:10].argmax(axis=1)) == sorted(doubled)
    assert result.numbers("FoldChange")[:10] == pytest.approx(2, rel=0.15)

    values = np.array([result.numbers(f"r{run:02}") for run in range(30)])
    assert np.isfinite(values).all()
    expected = stats.f_oneway(values[::2], values[1::2])
    assert result.numbers("FisherRatio") == pytest.approx(expected.statistic, rel=1e-6, abs=1e-9)
    assert result.numbers("QValue") == pytest.approx(
        stats.false_discovery_control(expected.pvalue), rel=1e-6
    )
    assert result.numbers("RSD") == pytest.approx(
        100 * np.abs(stats.variation(values, ddof=1)), rel=1e-6
    )


@pytest.fixture
def runs(gcxgc):
    """The reference's fourth compound is too faint to be a blob; the others are twice as large."""
    for name, shift, heights in (
        ("a", 0, [90, 80, 70, 3, 50, 40]),
        ("b", 2, [180, 160, 140, 120, 100, 80]),
    ):
        peaks = [
            gaussians((60, 100), [(x + shift, y + shift, h)])
            for (x, y), h in zip(PLACES, heights, strict=True)
        ]
        labels = sum(blob * (peak > 1e-4) for blob, peak in enumerate(peaks, 1) if peak.max() > 5)
        write_run(f"{name}.h5", sum(peaks), labels)
    gcxgc("annotate", "b.h5", "--blob", 2, "--name", "IS", "--standard")
    return "a.h5", "b.h5", "--reference", "a.h5"


def test_a_compound_that_the_reference_lacks_is_filled_there(gcxgc, runs):
    result = gcxgc("table", *runs)
    assert result.numbers("PeakI") == pytest.approx([x / 10 for x, _ in PLACES], abs=0.01)
    assert result.numbers("a") / (6 * np.pi) == pytest.approx([90, 80, 70, 3, 50, 40], rel=0.02)
    assert [(row["Detected"], row["Filled"]) for row in result.rows][2:4] == [("2", ""), ("1", "a")]
    assert gcxgc("table", *runs, "--no-fill").rows[3]["a"] == ""
    assert len(gcxgc("table", *runs, "--min-runs", 2).rows) == 5


def test_long_normalized_and_other_statistics(gcxgc, runs):
    long = gcxgc("table", *runs, "--long", "--normalize", "standards")
    assert [(row["Run"], row["BlobID"], row["Filled"]) for row in long.rows][3::6] == [
        ("a", "", "true"),
        ("b", "4", "false"),
    ]
    assert long.numbers("Volume")[[0, 1, 6, 7]] == pytest.approx([9 / 8, 1, 9 / 8, 1], rel=1e-4)
    assert gcxgc("table", *runs, "--normalize", "total").numbers("b").sum() == pytest.approx(1)
    assert gcxgc("table", *runs, "--statistic", "PeakValue").numbers("a") == pytest.approx(
        [90, 80, 70, 3, 50, 40]
    )


def test_the_consensus_becomes_a_template(gcxgc, runs):
    gcxgc("table", *runs, "--save-template", "t.yaml")
    names = [row["CompoundName"] for row in gcxgc("stats", "b.h5", "--template", "t.yaml").rows]
    assert names == ["Compound 1", "IS", *(f"Compound {i}" for i in range(3, 7))]


def test_a_run_missing_from_the_sheet_stops_the_table_before_any_work(gcxgc, runs):
    Path("c.csv").write_text("Run,Class\na,x\n")
    assert gcxgc("table", *runs, "--classes", "c.csv").refused(2, "c.csv", "no row for b")
