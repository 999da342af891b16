"""Studies of blobs that are drawn by hand, so that every cell is known."""

from pathlib import Path

import numpy as np
import pytest
import yaml

from tests.support import write_boxes, write_run

IN_PLACE = ("--model", "none", "--reference", "a.h5")


def test_a_gap_holds_the_loose_signal_of_its_footprint_and_no_neighbour_s(gcxgc):
    write_boxes("a", [(10, 20, 10), (30, 50, 10), (30, 54, 100)])
    loose = [(29, 48, 1), (30, 50, 3), (31, 51, 2), (32, 50, 50), (30, 47, 50)]
    write_boxes("b", [(10, 20, 10), (30, 54, 100)], loose)

    def gap(statistic):
        return gcxgc("table", "a.h5", "b.h5", *IN_PLACE, "--statistic", statistic).numbers("b")[1]

    # The row at y = 52 is the neighbour's. A blob's volume is 8 times its height.
    assert (gap("Volume"), gap("PeakValue")) == (6, 3)
    assert gap("PercentResponse") == pytest.approx(100 * 6 / 880)
    assert np.isnan(gap("Area"))


def test_a_footprint_that_leaves_the_run_stays_empty(gcxgc):
    write_boxes("a", [(10, 20, 10), (49, 50, 10), (55, 50, 10)])
    write_boxes("b", [(10, 20, 10)], shape=(50, 100))
    rows = gcxgc("table", "a.h5", "b.h5", *IN_PLACE).rows
    assert [(row["b"], row["Filled"]) for row in rows] == [("80", ""), ("", ""), ("", "")]


def test_excluded_blobs_and_unnamed_streaks_have_no_row(gcxgc):
    for name in "ab":
        image, labels = np.zeros((60, 100)), np.zeros((60, 100), dtype=int)
        image[10, 20], image[20, 20], image[30, 20], image[5:55, 70] = 30, 20, 10, 15
        labels[10, 20], labels[20, 20], labels[30, 20], labels[5:55, 70] = 1, 2, 3, 4
        gcxgc("annotate", write_run(f"{name}.h5", image, labels), "--blob", 2, "--exclude")
    assert gcxgc("table", "a.h5", "b.h5", *IN_PLACE).numbers("a").tolist() == [30, 10]
    for name in "ab":
        gcxgc("annotate", f"{name}.h5", "--blob", 4, "--name", "bleed")
    assert sorted(gcxgc("table", "a.h5", "b.h5", *IN_PLACE).numbers("a")) == [10, 30, 750]


@pytest.fixture
def four(gcxgc):
    """Two compounds of volumes 8 × these heights."""
    for name, (first, second) in zip("abcd", [(1, 10), (3, 10), (8, 20), (12, 10)], strict=True):
        write_boxes(name, [(10, 20, first), (30, 50, second)])
    return "table", "a.h5", "b.h5", "c.h5", "d.h5", *IN_PLACE


def test_the_statistics_of_two_classes_worked_by_hand(gcxgc, four):
    Path("s.csv").write_text("Run,Class\nc,late\nd,late\na,early\nb,early\n")
    row = gcxgc(*four, "--classes", "s.csv").rows[0]
    # Means 80 and 16: 4096 between the classes, and (512 + 128) / 2 within.
    found = [float(row[name]) for name in ("Mean_late", "Mean_early", "FoldChange", "FisherRatio")]
    assert found == pytest.approx([80, 16, 0.2, 12.8])
    assert float(row["PValue"]) == pytest.approx(1 - np.sqrt(12.8 / 14.8))
    assert float(row["RSD"]) == pytest.approx(100 * np.sqrt(74 / 3) / 6)


def test_more_classes_give_the_largest_mean_over_the_smallest(gcxgc, four):
    Path("s.csv").write_text("Run,Class\na,x\nb,y\nc,z\nd,\n")
    assert gcxgc(*four, "--classes", "s.csv").numbers("FoldChange").tolist() == [8, 2]
    Path("s.csv").write_text("Run,Class\na,x\nb,x\nc,\nd,\n")
    assert gcxgc(*four, "--classes", "s.csv").refused(2, "fewer than two")


def test_most_runs_name_a_compound_and_any_makes_it_a_standard(gcxgc, four):
    for run, name in zip("abc", ("rare", "usual", "usual"), strict=True):
        gcxgc("annotate", f"{run}.h5", "--blob", 1, "--name", name, "--group", name.upper())
    assert "rare or usual" in gcxgc(*four).err
    gcxgc("annotate", "d.h5", "--blob", 2, "--standard")
    row = gcxgc(*four, "--normalize", "standards", "--save-template", "t.yaml").rows[0]
    assert [row[name] for name in ("CompoundName", "GroupName", "a", "c")] == [
        *("usual", "USUAL", "0.1", "0.4")
    ]
    first, second = yaml.safe_load(Path("t.yaml").read_text())["compounds"]
    assert first == {"name": "usual", "minutes": 1, "seconds": 1.2, "group": "USUAL", "volume": 44}
    assert (second["name"], second["standard"]) == ("Compound 2", True)
    assert gcxgc(*four, "--standard", "Usual").numbers("c").tolist() == [1, 2.5]


def test_a_run_without_the_standard_is_empty_and_named(gcxgc, four):
    assert gcxgc(*four, "--normalize", "standards").refused(1, "no run has an internal standard")
    write_boxes("d", [(10, 20, 12)])
    gcxgc("annotate", "a.h5", "--blob", 2, "--standard")
    result = gcxgc(*four, "--normalize", "standards")
    assert (np.isnan(result.numbers("d")).all(), "normalized in d," in result.err) == (True, True)


def test_a_shared_name_beats_the_place(gcxgc):
    write_boxes("a", [(10, 20, 10), (30, 50, 20)])
    write_boxes("b", [(10, 20, 30), (40, 80, 40)])
    gcxgc("annotate", "a.h5", "--blob", 1, "--name", "x")
    gcxgc("annotate", "b.h5", "--blob", 2, "--name", "x")
    rows = gcxgc("table", "a.h5", "b.h5", *IN_PLACE).rows
    assert [(row["a"], row["b"]) for row in rows if row["CompoundName"]] == [("80", "320")]


def test_a_compound_that_crosses_the_end_of_a_modulation_is_one_row(gcxgc):
    for name, (x, y) in (("a", (10, 99)), ("b", (11, 0))):
        image = np.zeros((60, 100))
        image[x, y] = 7
        write_run(f"{name}.h5", image, (image > 0).astype(int))
    assert [row["Detected"] for row in gcxgc("table", "a.h5", "b.h5", *IN_PLACE).rows] == ["2"]


def test_the_reference_is_the_run_at_the_upper_quartile_of_blob_counts(gcxgc):
    for count, name in enumerate("ebadc", 1):
        write_boxes(name, [(10 * i + 5, 20, 10) for i in range(count)])
    assert "those of d" in gcxgc("table", ".", "--model", "none").err


def test_only_amounts_are_normalized_and_only_numbers_tabulated(gcxgc, four):
    assert gcxgc(*four, "--statistic", "Area", "--normalize", "total").refused(2, "Area")
    assert gcxgc(*four, "--statistic", "Flags").refused(2, "no number")


def test_a_reference_that_fails_leaves_no_table(gcxgc, four):
    Path("a.h5").write_bytes(b"junk")
    result = gcxgc(*four)
    assert (result.refused(1, "a.h5"), result.out) == (True, "")


def test_peak_tables_give_volumes_and_their_gaps_stay_empty(gcxgc):
    Path("a.csv").write_text("PeakI,PeakII,Volume\n5,1,10\n9,2,20\n")
    Path("b.csv").write_text("PeakI,PeakII,Volume\n5,1,30\n")
    result = gcxgc("table", "a.csv", "b.csv", "--model", "none")
    assert ([row["b"] for row in result.rows], "stay empty" in result.err) == (["30", ""], True)
    assert gcxgc("table", "a.csv", "--statistic", "Area").refused(1, "needs pixels")


def test_sizes_settle_close_calls_whatever_amount_was_injected(gcxgc):
    anchors = [(10, 20), (20, 70), (45, 30)]
    write_boxes("a", [*((x, y, 10) for x, y in anchors), (30, 50, 100), (30, 55, 1)])
    for name in "bc":
        write_boxes(name, [*((x, y, 1000) for x, y in anchors), (30, 52, 100)])
    rows = gcxgc("table", ".", *IN_PLACE, "--no-fill").rows
    assert [(row["a"], row["b"]) for row in rows[2:4]] == [("800", ""), ("8", "800")]


def test_min_runs_changes_no_value(gcxgc, four):
    write_boxes("d", [(10, 20, 12)])
    gcxgc("annotate", "a.h5", "--blob", 2, "--standard")
    every, common = (gcxgc(*four, "--normalize", "standards", "--min-runs", n).rows for n in (1, 4))
    assert common == every[:1]


def test_a_class_of_one_run_draws_a_warning(gcxgc, four):
    Path("s.csv").write_text("Run,Class\na,early\nb,early\nc,late\nd,ltae\n")
    result = gcxgc(*four, "--classes", "s.csv")
    assert "the class late, ltae has fewer than two runs" in result.err
    assert [result.rows[0][f"Detected_{name}"] for name in ("early", "late")] == ["2", "1"]


def test_reports_and_sheets_in_a_folder_are_no_runs(gcxgc, four):
    Path("s.csv").write_text("Run,Class\na,x\nb,x\nc,y\nd,y\n")
    for name, command in {
        "blobs": ("stats", "a.h5"),
        "groups": ("stats", "a.h5", "--by", "group"),
        "all": ("stats", "a.h5", "b.h5"),
        "info": ("info", "a.h5"),
        "pairs": ("compare", "a.h5", "b.h5", "--model", "none"),
        "score": ("ptm-score", "a.h5", "b.h5"),
        "wide": four,
        "long": (*four, "--long"),
    }.items():
        assert gcxgc(*command, "-o", f"{name}.csv").status == 0
    result = gcxgc("table", ".", *IN_PLACE)
    assert (result.status, result.out) == (0, gcxgc(*four).out)
    assert "passed over: all.csv, blobs.csv" in result.err


def test_a_folder_of_reports_is_a_study_of_peak_tables(gcxgc, four):
    for name in "ab":
        gcxgc("stats", f"{name}.h5", "-o", f"reports/{name}.csv")
    assert gcxgc("table", "reports", "--model", "none").numbers("b").tolist() == [24, 80]


def test_a_run_joins_through_another_that_it_resembles(gcxgc):
    early, late = (
        np.random.default_rng(s).uniform((5 + 20 * s, 0.5), (25 + 20 * s, 4), (40, 2))
        for s in (0, 1)
    )
    for name, times in (
        ("a", early),
        ("b", np.vstack([early, late])),
        ("c", np.add(late, (0.3, 0.1))),
    ):
        rows = np.column_stack([times, np.ones(len(times))])
        np.savetxt(f"{name}.csv", rows, delimiter=",", header="PeakI,PeakII,Volume", comments="")
    assert gcxgc("register", "a.csv", "c.csv").status == 1
    result = gcxgc("table", ".", "--reference", "a.csv")
    assert (result.status, result.numbers("Detected").tolist()) == (0, [2] * 80)
