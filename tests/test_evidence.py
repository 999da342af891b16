"""A gate passes only on evidence, and no difference gives no finding."""

from pathlib import Path

import numpy as np
import pytest

from benchmarks.no_difference import false_findings, simulated_replicates
from gcxgc_cli.study.classes import compare_classes
from gcxgc_cli.study.redrawn import by_merging, by_outline
from tests.support import rows_of, write_points

PLACES = [(5 + 5 * i, 10 + 20 * (i % 3)) for i in range(7)]
COMPARE = ("compare", "a.h5", "b.h5", "--model", "none")
PTM = ("ptm-score", "a.h5", "b.h5", "--theta1", 0.1, "--theta2", 0.3)
CLASSES = (list("xxxyyy"), list("xy"))


def write_pair(one, other):
    for name, heights in (("a.h5", one), ("b.h5", other)):
        write_points(name, [(*place, h) for place, h in zip(PLACES, heights, strict=False)])


@pytest.mark.parametrize("seed", range(10))
def test_a_difference_gate_passes_only_if_a_named_compound_is_seen_to_agree(gcxgc, seed):
    rng = np.random.default_rng(seed)
    factors, named = rng.choice([1, 1, 1, 3], 3), rng.random(3) < 0.4
    write_pair([100, 50, 60, 70], [200, *(np.array([100, 120, 140]) * factors)])
    gcxgc("annotate", "a.h5", "--blob", 1, "--name", "standard", "--standard")
    for blob in np.flatnonzero(named) + 2:
        gcxgc("annotate", "a.h5", "--blob", blob, "--name", f"c{blob}")
    expected = 1 if not named.any() else 3 if (factors[named] > 1).any() else 0
    assert gcxgc(*COMPARE, "--fail-above", 0.1).status == expected


def test_a_lone_pair_that_sets_the_scale_is_no_evidence(gcxgc):
    write_pair([100], [900])
    gcxgc("annotate", "a.h5", "--blob", 1, "--name", "x")
    assert gcxgc(*COMPARE, "--fail-above", 0.1).status == 1


@pytest.mark.parametrize(("other", "status"), [("cyclohexane", 3), ("Benzene", 0)])
def test_different_names_draw_a_warning_and_fail_a_gate(gcxgc, other, status):
    write_pair([10, 20, 30], [10, 20, 30])
    gcxgc("annotate", "a.h5", "--blob", 1, "--name", "benzene")
    gcxgc("annotate", "b.h5", "--blob", 1, "--name", other)
    assert ("cyclohexane or benzene" in gcxgc(*COMPARE).err) == bool(status)
    assert gcxgc(*COMPARE, "--fail-above", 1).status == status


@pytest.mark.parametrize("seed", range(10))
def test_one_dominant_peak_in_common_never_passes_a_score_gate(gcxgc, seed):
    rng = np.random.default_rng(seed)
    others = rng.uniform(0.1, 12, 6)
    write_pair([100, *others], [100, *(others / rng.uniform(2, 9, 6))])
    assert gcxgc(*PTM, "--fail-below", 50).status == 3


@pytest.mark.parametrize(("peaks", "status"), [(5, 3), (6, 0)])
def test_a_score_gate_needs_five_pairs_besides_the_divisor(gcxgc, peaks, status):
    write_pair(*[[100, 90, 80, 70, 60, 50][:peaks]] * 2)
    assert gcxgc(*PTM, "--fail-below", 99).status == status
    assert ("says little" in gcxgc(*PTM).err) == bool(status)
    assert gcxgc("ptm-score", "a.h5", "--matrix", "--fail-below", 99).refused(2, "no pair")


def test_an_inserted_node_weighs_what_its_real_partner_does(gcxgc):
    write_points("a.h5", [(10, 10, 100), (10, 12, 8)])
    write_points("b.h5", [(10, 10, 100)])
    assert gcxgc(*PTM, "--nodes", "n.csv").numbers("Score") == pytest.approx([100 / 1.08])
    inserted = rows_of(Path("n.csv").read_text())[1]
    assert (inserted["Weight"], "neighbour" in inserted["Note"]) == ("0.08", True)


def test_a_template_gate_needs_compounds_and_their_own_names(gcxgc):
    write_pair([10, 20], [])
    gated = "stats", "a.h5", "--template", "t.yaml", "--model", "none", "--fail-on-missing"
    Path("t.yaml").write_text("regions: [{group: G, polygon: [[0, 0], [4, 0], [4, 5]]}]")
    assert gcxgc(*gated).refused(2, "t.yaml", "no compounds")
    Path("t.yaml").write_text("compounds: [{name: benzene, minutes: 0.5, seconds: 1}]")
    assert gcxgc(*gated).status == 0
    gcxgc("annotate", "a.h5", "--blob", 1, "--name", "cyclohexane")
    assert gcxgc(*gated).status == 3


def test_a_filter_on_what_the_input_lacks_is_not_silent(gcxgc):
    Path("t.csv").write_text("PeakI,PeakII,Volume\n5,1,10\n9,2,20\n")
    Path("r.yaml").write_text("{include: [Volume], thresholds: {SNR: {min: 10}}}")
    assert gcxgc("stats", "t.csv", "--report", "r.yaml").refused(1, "t.csv", "SNR")
    volumes = "stats", "t.csv", "--columns", "Volume"
    Path("r.yaml").write_text("require_flags: [edge]")
    assert gcxgc(*volumes, "--report", "r.yaml").refused(1, "t.csv", "require_flags")
    assert "without flags" in gcxgc(*volumes, "--exclude-flags", "streak").err


def test_replicates_rarely_give_a_finding():
    # The benchmark has the rate; fifty studies only show that it is not far off.
    assert np.mean([false_findings(simulated_replicates(1.3, seed)) for seed in range(5)]) <= 0.1


@pytest.mark.parametrize(
    ("values", "detected"),
    [
        ([1, 2, 1, 50, 51, 52], [1, 1, 1, 0, 0, 0]),
        ([1, 2, 1, 50, np.nan, np.nan], [1] * 4 + [0] * 2),
    ],
    ids=["never seen in the higher class", "one value of three"],
)
def test_what_gets_no_probability(values, detected):
    assert np.isnan(compare_classes(np.array([values]), np.array([detected]), *CLASSES)["PValue"])


def test_a_mean_below_zero_is_a_fold_change_of_zero():
    values = np.array([[9, 10, 11, -1, -2, 1]])
    assert compare_classes(values, values > 5, *CLASSES)["FoldChange"] == [0]


def test_a_difference_in_outline_is_told_from_one_in_amount():
    volumes = np.tile([10.0, 10.1, 9.9, 20.0, 20.2, 19.9], (3, 1))
    heights = volumes ** np.array([[0], [0.5], [1]])
    assert by_outline(volumes, volumes / heights, *CLASSES).tolist() == [True, False, False]
    absorbed = np.outer([0.5, 0.05, 0], [0, 0, 0, 1, 1, 1])
    assert by_merging(volumes, absorbed, *CLASSES).tolist() == [True, False, False]


def test_a_dominant_peak_does_not_carry_a_score_that_a_standard_divides(gcxgc):
    write_pair([1e5, 300, *[150] * 5], [1e5, 300, *[600] * 5])
    for name in ("a.h5", "b.h5"):
        gcxgc("annotate", name, "--blob", 2, "--name", "IS")
    assert gcxgc(*PTM, "--floor", 0.1, "--standard", "IS", "--fail-below", 90).status == 3


def test_compounds_that_set_the_scale_factor_do_not_pass_by_it(gcxgc):
    write_pair([1000, 900, 5, 5, 5, 5, 5], [5000, 4500, 5, 5, 5, 5, 5])
    gcxgc("annotate", "a.h5", "--blob", 1, "--name", "benzene")
    assert gcxgc(*COMPARE, "--fail-above", 0.05).refused(1, "a few large blobs")


def test_a_run_that_is_there_twice_draws_a_warning(gcxgc):
    write_pair(*[[9, 8, 7, 6, 5]] * 2)
    assert "b has the very blobs of a" in gcxgc("table", ".", "--model", "none").err
