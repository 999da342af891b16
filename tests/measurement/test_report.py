from pathlib import Path

import numpy as np
import pytest

from tests.support import noisy, write_points, write_run


@pytest.fixture
def run(gcxgc):
    write_points("run.h5", [(10, 10, 50), (20, 15, 30), (30, 20, 15), (35, 45, 5)])
    gcxgc("annotate", "run.h5", "--blob", 1, "--blob", 3, "--group", "odd")
    gcxgc("annotate", "run.h5", "--blob", 4, "--exclude")
    return "run.h5"


def test_patterns_families_and_exclusions_keep_their_order(gcxgc, run):
    Path("r.yaml").write_text(
        'include: [Volume, "SymmetryI(*", peak, volume]\nexclude: ["SymmetryI(w)", "Interp*"]'
    )
    header = gcxgc("stats", run, "--report", "r.yaml").out.splitlines()[0]
    assert header == "Volume,SymmetryI(50),PeakI,PeakII,PeakValue"


def test_sorting_thresholds_headers_and_dialect(gcxgc, run):
    Path("r.yaml").write_text(
        "include: [PeakII, Volume, Inclusion]\nblobs: all\nsort: -PeakII\nthresholds: "
        "{Volume: {max: 30}}\n"
        "rename: {Volume: Response}\nunits_in_headers: true\ndelimiter: ';'\ndecimal: ','"
    )
    assert gcxgc("stats", run, "--report", "r.yaml").out.splitlines() == [
        "PeakII (s);Response (signal × pixel);Inclusion",
        "4,5;5;false",
        "2;15;true",
        "1,5;30;true",
    ]


def test_groups_sum_included_blobs_against_all(gcxgc, run):
    lines = gcxgc("stats", run, "--by", "group").out.splitlines()
    assert lines == [
        "GroupName,Count,Volume,PercentResponse,PercentIncluded",
        f"odd,2,65,65,{6500 / 95:.12g}",
        f",1,30,30,{3000 / 95:.12g}",
    ]


def test_an_empty_statistic_is_explained_once_if_asked_for_by_name(gcxgc, run):
    Path("copy.h5").write_bytes(Path(run).read_bytes())
    assert gcxgc("stats", run, "copy.h5", "--columns", "HETPI").err.count("gc_columns") == 1
    assert gcxgc("stats", run, "--columns", "all").err == ""


@pytest.mark.parametrize(
    "image",
    [
        np.zeros((50, 80)),
        np.full((50, 80), 7.5),
        noisy(np.zeros((50, 80))),
        np.ones((1, 1)),
        np.full((3, 4), np.nan),
    ],
)
def test_a_flat_or_blank_run_gives_the_header_and_no_rows(gcxgc, run, image):
    result = gcxgc("stats", write_run("blank.h5", image), "--report", "full")
    assert (result.status, result.err) == (0, "")
    assert result.out.splitlines() == gcxgc("stats", run, "--report", "full").out.splitlines()[:1]


def test_the_list_has_every_column_with_a_meaning(gcxgc, run):
    listed = gcxgc("stats", "--list").rows
    assert [row["Name"] for row in listed] == list(gcxgc("stats", run, "--columns", "all").rows[0])
    assert all(row["Meaning"] for row in listed)
    assert {row["Name"]: row["Unit"] for row in listed}["VarianceI"] == "min²"
