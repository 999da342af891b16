"""Nothing undoes what a person set."""

from pathlib import Path

import numpy as np
import pytest

import gcxgc_cli
from tests.support import SAMPLES, gaussians, noisy, write_run

TEMPLATE = """
compounds:
- {name: one, minutes: 2, seconds: 2.4, group: G, standard: true}
- {name: two, minutes: 4, seconds: 2.4, constellation: C, included: false}
regions: [{group: R, included: false, polygon: [[5, 0], [7, 0], [7, 5], [5, 5]]}]
"""
APPLY = ("--template", "t.yaml", "--model", "none")
EDITS = [
    (("--name", "mine"), "CompoundName", "mine"),
    (("--name", ""), "CompoundName", ""),
    (("--group", "own"), "GroupName", "own"),
    (("--group", ""), "GroupName", ""),
    (("--include",), "Inclusion", "true"),
    (("--exclude",), "Inclusion", "false"),
]
EVERYTHING = ("--blobs", "all", "--columns", "metadata")


@pytest.fixture(autouse=True)
def _detected_with_a_template(gcxgc):
    Path("t.yaml").write_text(TEMPLATE)
    peaks = [(20, 40, 900), (40, 40, 600), (60, 40, 300)]
    gcxgc("detect", write_run("raw.h5", noisy(gaussians((80, 100), peaks))), "-o", "a.h5", *APPLY)


@pytest.mark.parametrize("seed", range(6))
def test_any_edits_outlast_any_reprocessing(gcxgc, seed):
    rng, wanted = np.random.default_rng(seed), {}
    reprocessing = [
        ("detect", "raw.h5", "-o", "a.h5", *APPLY),
        ("detect", "a.h5", "-o", "a.h5", "--again", "--min-snr", 8, *APPLY),
        ("detect", "raw.h5", "-o", "a.h5"),
        ("annotate", "a.h5", *APPLY),
    ]
    for _ in range(5):
        row, (edit, column, value) = rng.integers(3), EDITS[rng.integers(len(EDITS))]
        assert gcxgc("annotate", "a.h5", "--blob", row + 1, *edit).status == 0
        wanted[row, column] = value
        assert gcxgc(*reprocessing[rng.integers(len(reprocessing))]).status == 0
        rows = gcxgc("stats", "a.h5", *EVERYTHING, *APPLY).rows
        assert {key: rows[key[0]][key[1]] for key in wanted} == wanted


def test_a_standard_that_a_person_took_back_stays_none(gcxgc):
    gcxgc("annotate", "a.h5", "--blob", 1, "--no-standard")
    gcxgc("detect", "raw.h5", "-o", "a.h5", *APPLY)
    row = gcxgc("stats", "a.h5", *EVERYTHING).rows[0]
    assert (row["CompoundName"], row["InternalStandard"]) == ("one", "")


def test_a_template_may_change_the_fields_that_no_person_set(gcxgc):
    gcxgc("annotate", "a.h5", "--blob", 1, "--constellation", "mine")
    gcxgc("stats", "a.h5", *EVERYTHING, "-o", "edit.csv")
    gcxgc("annotate", "a.h5", "--from-csv", "edit.csv")
    Path("t.yaml").write_text(TEMPLATE.replace("group: G", "group: H"))
    row = gcxgc("stats", "a.h5", *EVERYTHING, *APPLY).rows[0]
    assert (row["GroupName"], row["ConstellationName"]) == ("H", "mine")


def test_saving_does_not_bring_back_a_name_that_was_cleared(gcxgc):
    stale = gcxgc_cli.read("a.h5")
    gcxgc("annotate", "a.h5", "--blob", 1, "--name", "")
    with pytest.raises(gcxgc_cli.InputError, match="would be lost"):
        gcxgc_cli.save(stale, "a.h5")


@pytest.mark.parametrize(
    "command",
    [("template", "a.h5", "-o"), ("table", "a.h5", "--model", "none", "--save-template")],
)
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("compounds:\n", "compounds:\n- {name: typed, minutes: 1.0, seconds: 1.0}\n"),
        ("compounds:\n", "compounds:  # checked in March\n"),
        ("minutes: ", "minutes: 1"),
    ],
)
def test_an_edited_template_is_not_overwritten(gcxgc, command, old, new):
    gcxgc("annotate", "a.h5", "--blob", 1, "--name", "PCB #28")
    assert gcxgc(*command, "made.yaml").status == 0
    gcxgc("annotate", "a.h5", "--blob", 1, "--name", "renamed")
    assert gcxgc(*command, "made.yaml").status == 0
    edited = Path("made.yaml").read_text().replace(old, new)
    Path("made.yaml").write_text(edited)
    assert gcxgc(*command, "made.yaml").refused(2, "made.yaml", "--discard-edits")
    assert Path("made.yaml").read_text() == edited
    assert gcxgc(*command, "made.yaml", "--discard-edits").status == 0


def test_a_typed_template_is_not_overwritten(gcxgc):
    assert gcxgc("template", SAMPLES / "fuel_a.h5", "-o", "t.yaml").status == 2
    assert Path("t.yaml").read_text() == TEMPLATE


@pytest.mark.parametrize("command", ["stats", "plot", "info"])
def test_no_output_replaces_an_annotated_run(gcxgc, command):
    gcxgc("annotate", "a.h5", "--blob", 1, "--name", "mine")
    before = Path("a.h5").read_bytes()
    assert gcxgc(command, "raw.h5", "-o", "a.h5").refused(1, "would be lost")
    assert Path("a.h5").read_bytes() == before


def test_a_comparison_does_not_scale_by_what_a_person_took_out(gcxgc):
    gcxgc("annotate", "a.h5", "--blob", 1, "--no-standard", "-o", "b.h5")
    assert gcxgc("compare", "a.h5", "b.h5", "--model", "none").rows[0]["Normalization"] == "matched"
    gcxgc("annotate", "b.h5", "--blob", 1, "--exclude")
    assert gcxgc("compare", "a.h5", "b.h5", "--model", "none").refused(1, "no internal standard")


def test_a_template_s_standard_does_not_clear_a_person_s_choice(gcxgc):
    gcxgc("annotate", "raw.h5", "--blob", 3, "--standard", "-o", "b.h5")
    gcxgc("annotate", "b.h5", "--blob", 2, "--include", "--use-standard", 3)
    assert gcxgc("stats", "b.h5", *EVERYTHING, *APPLY).rows[1]["InternalStandard"] == "3"
