from dataclasses import replace

import numpy as np
import pytest

from gcxgc_cli.matching.assign import CLEAR_ODDS
from gcxgc_cli.matching.matcher import Matcher
from tests.matching.scenes import ladder, matcher_of, misses, peaks, scattered, shift_by


def test_a_level_holds_the_largest_peaks_without_streaks_if_enough_remain():
    times, sizes = scattered(5), [1, 5, 2, 4, 3]
    matcher = Matcher(peaks(times, sizes, streaks=[1]), peaks(times, sizes, streaks=[1, 3, 4]))
    assert [cloud.rows.tolist() for cloud in matcher.clouds(3)] == [[3, 4, 2], [1, 3, 4]]


def test_pairs_that_agree_exactly_still_scatter_by_the_rounding_to_pixels():
    times = scattered(50)
    scatter = matcher_of(times, times, pixel=0.01).fit(times, times).scatter
    assert (scatter >= 0.01 / np.sqrt(12)).all()


def test_with_no_drift_a_peak_pairs_two_coarse_pixels_away():
    times = ladder(4, 0.2)
    matcher = matcher_of(times, times + np.array([0.02, 0]), pixel=0.01)
    assert len(matcher.pairs(matcher.no_drift, 4, CLEAR_ODDS)) == 4


def test_refining_carries_a_drift_from_one_end_over_the_whole_run():
    source = scattered(300)
    target = source + 0.04 * np.sin(7 * source[:, :1])
    matcher, early = matcher_of(source, target), source[:, 0] < 0.2
    start = matcher.fit(*(matcher.plane.place(times[early]) for times in (source, target)))
    assert misses(matcher, start, source, target).max() > 0.05
    assert misses(matcher, matcher.refine(start, 300), source, target).max() < 0.002


def test_a_few_typed_peaks_are_scored_against_even_the_smallest_of_a_crowded_run():
    times = scattered(700)
    matcher = Matcher(peaks(times[-8:]), peaks(times, sizes=np.arange(700, 0, -1)))
    assert matcher.score(shift_by([0, 0])) > 8 * np.log(10)


def test_a_crowded_run_is_scored_on_its_largest_peaks_only():
    matcher = matcher_of(scattered(1000), scattered(1000))
    assert 300 < len(matcher.pairs(matcher.no_drift, matcher.scoring_level, 1)) < 1000


@pytest.mark.parametrize("pixel", [1e-5, 0.01])
def test_the_priors_allow_for_both_rounding_and_real_scatter(pixel):
    tight, loose = matcher_of(scattered(5), scattered(5), pixel=pixel).priors
    assert (tight.scatter > max(pixel / np.sqrt(6), 0.0005)).all()
    assert (loose.scatter > tight.scatter).all()


def test_a_short_ladder_stays_put_though_a_step_along_would_pair_one_more():
    matcher = matcher_of(ladder(6, 0.05), ladder(10, 0.05, start=0.15))
    in_place, moved = (matcher.score(shift_by([step, 0])) for step in (0, 0.05))
    assert in_place > moved > 0.5 * in_place


def test_of_two_equal_matches_the_nearer_scores_higher():
    matcher = matcher_of(ladder(45, 0.01, start=0.2), ladder(80, 0.01))
    assert matcher.score(shift_by([0, 0])) > matcher.score(shift_by([0.1, 0])) + 0.1


def test_a_drift_pays_for_its_complexity():
    matcher, warp = matcher_of(scattered(50), scattered(50)), shift_by([0, 0])
    assert matcher.score(warp) - matcher.score(replace(warp, complexity=7)) == pytest.approx(7)


def test_the_commonest_offsets_of_a_series_are_its_steps():
    matcher = matcher_of(ladder(5, 0.1), ladder(5, 0.1, start=0.13))
    offsets, votes = matcher.common_offsets(shift_by([0, 0]), np.full(2, 0.1), np.full(2, 0.01))
    assert offsets == pytest.approx(np.array([[0.03, 0], [-0.07, 0]]))
    assert votes.tolist() == [5, 4]
