import numpy as np
import pytest

from gcxgc_cli.matching.names import drift_from_names, named_places, names_agree
from tests.matching.scenes import jittered, matcher_of, misses, scattered, shift_by


def rows(count):
    return np.arange(count), np.arange(count)


def test_wrong_names_do_not_pull_the_drift():
    source = scattered(10)
    truth = source * 1.15 + 0.4
    matcher = matcher_of(source, np.vstack([truth[:7], scattered(3, seed=7)]))
    assert misses(matcher, drift_from_names(matcher, rows(10)), source, truth).max() < 0.01


def test_names_that_scatter_in_one_column_still_agree():
    source = scattered(4) * (1, 0)
    matcher = matcher_of(source, jittered(source, (0, 0.005)))
    assert drift_from_names(matcher, rows(4)) is not None


def test_a_few_that_agree_among_many_wrong_names_give_no_drift():
    source, target = scattered(20), scattered(20, seed=7)
    target[:4] = source[:4]
    assert drift_from_names(matcher_of(source, target), rows(20)) is None


@pytest.mark.parametrize(
    ("scatter", "miss", "agrees"), [(0.005, 0.03, True), (0.005, 0.1, False), (1e-4, 0.003, True)]
)
def test_only_a_gross_miss_counts_against_a_name(scatter, miss, agrees):
    matcher = matcher_of([[0.5, 0.5]], [[0.5, 0.5 + miss]])
    assert names_agree(matcher, shift_by([0, 0], scatter), rows(1)).tolist() == [agrees]


def test_a_named_peak_is_followed_across_the_end_of_the_modulation():
    matcher = matcher_of([[0.5, 0.95]], [[0.5, 0.05]], period_s=1.0)
    source, target = named_places(matcher, None, rows(1))
    assert (target - source)[0] == pytest.approx([-1 / 60, 0.1])
