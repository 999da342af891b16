import numpy as np
import pytest

import gcxgc_cli
from benchmarks.cases import CASES, blank, make_case, ours
from benchmarks.real import RUNS, recovery
from gcxgc_cli.model import Chromatogram, Run


@pytest.mark.parametrize(
    "name", [name for name in CASES if name.startswith(("resolved", "strong"))]
)
def test_resolved_compounds(name):
    case = make_case(*CASES[name], seed=7)
    score = case.score(*ours(case.intensity))
    assert min(score.recall, score.precision) >= 0.99
    assert score.median_error <= 0.005
    assert score.p90_error <= 0.02


def test_crowded_compounds():
    case = make_case(*CASES["crowded"], seed=7)
    score = case.score(*ours(case.intensity))
    assert score.f1 >= 0.94
    assert score.precision >= 0.99
    assert score.median_error <= 0.024


def test_a_blank_of_a_million_samples():
    assert len(ours(blank(seed=7))[0]) <= 2


def test_the_measured_shape_is_recorded_and_can_be_overridden():
    run = Run(Chromatogram(make_case(*CASES["strong drift"], seed=7).intensity, 8.0))
    measured = gcxgc_cli.detect(run).provenance["settings"]["detection"]
    # 100 samples a second; deviations of 1 modulation and 4 samples, and 1.6 of those in drift.
    found = [measured[key] for key in ("deviation1_min", "deviation2_s", "drift_s")]
    assert found == pytest.approx([8 / 60, 0.04, -0.064], rel=0.15)
    given = gcxgc_cli.detect(run, method={"detection": {"deviation2_s": 0.09}})
    assert given.provenance["settings"]["detection"]["deviation2_s"] == pytest.approx(0.09)


@pytest.mark.parametrize("name", RUNS)
def test_peaks_added_to_real_runs(real_data, name):
    run = gcxgc_cli.detect(gcxgc_cli.read(real_data / name, **RUNS[name]))
    score = recovery(run)
    assert score.recall >= 0.95
    assert score.median_error <= 0.06
    assert np.min(run.noise) > 0


def test_compounds_that_tail_overload_and_jitter():
    case = make_case(*CASES["rough"], seed=7)
    score = case.score(*ours(case.intensity))
    assert min(score.recall, score.precision) >= 0.97
    assert score.p90_error <= 0.04


def test_the_background_stays_down_under_a_crowd():
    assert make_case(*CASES["packed"], seed=7).background_error() < 0.6
