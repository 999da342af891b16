from dataclasses import replace

import numpy as np
import pytest

import gcxgc_cli
from benchmarks.patterns import (
    Distortion,
    distorted_pair,
    hardest_distortion,
    pairing_accuracy,
    pattern,
)
from benchmarks.real import alignment_misses
from gcxgc_cli import InputError
from gcxgc_cli.config.method import RegistrationSettings
from gcxgc_cli.matching.registration import register_peaks
from gcxgc_cli.model.arrays import texts

SETTINGS = RegistrationSettings()


@pytest.mark.filterwarnings("ignore:the peaks match about as well a step along")
@pytest.mark.parametrize("seed", range(100, 104))
@pytest.mark.parametrize(
    ("in_series", "changes"),
    [(0, {}), (0.6, {}), (1, {}), (0, {"curvature": 0.03})],
)
def test_500_compounds_pair_through_the_hardest_drift(seed, in_series, changes):
    rng = np.random.default_rng(seed)
    runs = distorted_pair(
        pattern(500, rng, in_series), replace(hardest_distortion(rng), **changes), rng
    )
    found = register_peaks(*runs, SETTINGS)
    assert min(pairing_accuracy(found)) >= 0.97
    assert (
        len(set(found.pairing.analyzed))
        == len(set(found.pairing.reference))
        == len(found.pairing.source)
    )


def test_positions_are_enough_when_sizes_say_nothing():
    rng = np.random.default_rng(100)
    runs = distorted_pair(
        pattern(500, rng), replace(hardest_distortion(rng), height_scatter=9), rng
    )
    assert min(pairing_accuracy(register_peaks(*runs, SETTINGS))) >= 0.95


@pytest.mark.parametrize("seed", range(10))
def test_a_calibration_mix_of_six(seed):
    rng = np.random.default_rng(seed)
    runs = distorted_pair(pattern(6, rng), Distortion(stretch=(1.08, 0.93), missing=0), rng)
    assert pairing_accuracy(register_peaks(*runs, SETTINGS)) == (1, 1)


@pytest.mark.parametrize(
    ("count", "in_series", "repeats"), [(6, 0, 25), (30, 0, 6), (500, 0, 2), (500, 0.6, 2)]
)
def test_unrelated_runs_fail(count, in_series, repeats):
    rng = np.random.default_rng(1)
    for _ in range(repeats):
        one, two = (
            distorted_pair(pattern(count, rng, in_series), Distortion(missing=0), rng)[0]
            for _ in "ab"
        )
        with pytest.raises(InputError, match=r"no better than chance|needs three pairs"):
            register_peaks(one, two, SETTINGS)


def test_names_pair_what_positions_cannot():
    rng = np.random.default_rng(0)
    runs = distorted_pair(pattern(5, rng), Distortion(shift=(0.6, 0), curvature=0, missing=0), rng)
    named = [replace(run, names=texts(f"c{blob}" for blob in run.ids)) for run in runs]
    found = register_peaks(*named, SETTINGS)
    assert pairing_accuracy(found) == (1, 1)
    assert found.transform.coefficients["e"] == pytest.approx(36, abs=0.3)


def test_aligned_runs_are_not_made_worse():
    rng = np.random.default_rng(0)
    runs = distorted_pair(pattern(40, rng), Distortion(shift=(0, 0), curvature=0), rng)
    found = register_peaks(*runs, SETTINGS)
    misses = [
        (found.target - times) / runs[0].pixel
        for times in (found.transform.apply(found.source), found.source)
    ]
    assert (misses[0] ** 2).sum() <= (misses[1] ** 2).sum()


def test_the_real_pair_without_seeing_the_authors_points(real_data):
    assert (alignment_misses(real_data)[1] < (3, 7)).all()


@pytest.mark.parametrize("pair", ["AB", "BC", "AC"])
def test_real_tables_with_their_names_hidden(real_data, pair):
    paths = [real_data / "tables" / f"Sample{letter}.txt" for letter in pair]
    matches = gcxgc_cli.register(*paths, method={"registration": {"use_names": False}}).matches()
    assert (
        matches["CompoundName_Reference"] == matches["CompoundName_Analyzed"]
    ).sum() >= 0.95 * 24


@pytest.mark.parametrize("seed", range(4))
def test_the_pairs_do_not_hang_on_which_run_is_the_reference(seed):
    rng = np.random.default_rng(seed)
    one, other = distorted_pair(pattern(300, rng), hardest_distortion(rng), rng)
    forth, back = (register_peaks(*runs, SETTINGS).pairing for runs in ((one, other), (other, one)))
    assert {*zip(forth.reference, forth.analyzed, strict=True)} == {
        *zip(back.analyzed, back.reference, strict=True)
    }


def test_crowded_real_runs_that_share_few_compounds_register_both_ways(gcxgc, real_data):
    paths = [real_data / f"fungi/{name}Ad5.csv" for name in ("Bco", "Myl")]
    for order in (paths, paths[::-1]):
        assert gcxgc("register", *order, "--modulation", 5).numbers("a") == pytest.approx(
            1, abs=0.01
        )
