from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest

from benchmarks.patterns import distorted_pair, hardest_distortion, pattern
from gcxgc_cli.errors import GcxgcWarning
from gcxgc_cli.matching import discovery
from gcxgc_cli.matching.discovery import (
    beats_chance,
    find_drift,
    recover_lost_sections,
    small_shift,
)
from gcxgc_cli.matching.matcher import Matcher
from gcxgc_cli.matching.pairing import pair_peaks
from gcxgc_cli.matching.series import _rivals, best_along_series
from tests.matching.scenes import (
    jittered,
    ladder,
    matcher_of,
    misses,
    peaks,
    scattered,
    shift_by,
)


@pytest.mark.parametrize(
    ("evidence", "possible", "related"),
    [(12, 100, True), (6, 100, False), (6, 6, True), (2, 6, False)],
)
def test_only_a_handful_needs_less_evidence(evidence, possible, related):
    assert beats_chance(evidence, possible) == related


def test_a_stretch_about_time_zero_is_found_in_a_late_window():
    source = scattered(40) + np.array([3, 0])
    target = source * (1.15, 1) + (0.1, 0.1)
    matcher = matcher_of(source, target)
    assert misses(matcher, find_drift(matcher), source, target).max() < 0.002


def test_the_largest_peaks_are_enough_when_all_others_differ():
    source, target = scattered(160), scattered(160, seed=7)
    target[:12] = source[:12] + 0.1
    matcher = matcher_of(source, target, sizes=np.arange(160, 0, -1))
    assert np.median(misses(matcher, find_drift(matcher), source[:12], target[:12])) < 0.003


@pytest.mark.parametrize(("count", "shared"), [(5, 4), (100, 13)])
def test_a_small_shift_is_found_whether_most_or_few_compounds_are_shared(count, shared):
    source, target = scattered(count), scattered(count, seed=7)
    target[:shared] = jittered(source[:shared], 0.0002) + np.array([0.01, 0.03])
    matcher = matcher_of(source, target)
    assert misses(matcher, small_shift(matcher), source, target)[:shared].max() < 0.003


def test_a_clear_match_is_searched_for_once_and_refined_once_from_the_large_peaks(monkeypatch):
    searches, fits = Mock(wraps=discovery.search), Mock(wraps=Matcher.refine)
    monkeypatch.setattr(discovery, "search", searches)
    monkeypatch.setattr(Matcher, "refine", lambda *given, **options: fits(*given, **options))
    find_drift(matcher_of(scattered(200), scattered(200) + 0.1))
    assert searches.call_count <= 2
    levels = [call.args[2] for call in fits.call_args_list]
    assert levels[0] < levels[1]
    assert levels.count(levels[0]) == 1


def test_sections_where_the_track_was_lost_are_recovered():
    source = scattered(400)
    target = source + 2 * np.maximum(np.abs(source[:, :1] - 0.5) - 0.28, 0) ** 2 * (0, 1)
    matcher = matcher_of(source, target)
    lost = shift_by([0, 0], scatter=0.0003)
    assert misses(matcher, lost, source, target).max() > 0.05
    assert (
        np.mean(misses(matcher, recover_lost_sections(matcher, lost), source, target) < 0.003)
        > 0.95
    )


def test_a_large_shift_is_not_taken_for_a_small_one():
    assert small_shift(matcher_of(scattered(20), scattered(20) + 0.1)) is None


def test_two_peaks_that_share_an_offset_are_no_small_shift():
    source, target = scattered(10), scattered(10, seed=7)
    target[:2] = source[:2] + np.array([0.01, 0.03])
    assert small_shift(matcher_of(source, target, pixel=0.01)) is None


@pytest.mark.parametrize("steps", [1, 4])
def test_a_match_some_steps_along_a_series_moves_back(steps):
    times = np.vstack([ladder(9, 0.1), scattered(4)])
    matcher = matcher_of(times, times)
    warp = best_along_series(matcher, shift_by([0.1 * steps, 0]))
    assert misses(matcher, warp, times, times).max() < 0.002


def test_a_series_with_uneven_steps_moves_back_too():
    times = jittered(ladder(9, 0.1), 0.0007)
    matcher = matcher_of(times, times)
    warp = best_along_series(matcher, shift_by([0.1, 0], scatter=0.0001))
    assert misses(matcher, warp, times, times).max() < 0.002


def test_the_present_match_does_not_use_up_a_place_among_its_rivals():
    matcher = matcher_of(ladder(12, 0.04), ladder(12, 0.04))
    assert len(_rivals(matcher, shift_by([0, 0]), np.full(2, 0.004))) == 3


@pytest.mark.filterwarnings("ignore:the peaks match about as well a step along")
@pytest.mark.parametrize(
    ("seed", "count", "in_series", "curvature"),
    [
        pytest.param(3, 12, 0, 0.001, id="few peaks need the tight prior"),
        pytest.param(5, 50, 1, 0.01, id="the first candidate is the wrong one"),
        pytest.param(6, 50, 1, 0.01, id="the votes for a step are scattered"),
    ],
)
def test_hard_patterns(seed, count, in_series, curvature):
    rng = np.random.default_rng(seed)
    places = pattern(count, rng, in_series)
    runs = distorted_pair(places, replace(hardest_distortion(rng), curvature=curvature), rng)
    found = pair_peaks(*runs, use_names=False)
    right = runs[0].ids[found.reference] == runs[1].ids[found.analyzed]
    assert right.sum() >= 0.93 * len(np.intersect1d(runs[0].ids, runs[1].ids))


def test_runs_that_share_only_a_series_are_unrelated():
    runs = (np.vstack([ladder(20, 0.04), scattered(40, seed)]) for seed in (0, 7))
    assert best_along_series(matcher_of(*runs), shift_by([0, 0])) is None


def test_a_close_call_along_a_series_draws_a_warning():
    matcher = Matcher(peaks(ladder(45, 0.015, start=0.16)), peaks(ladder(55, 0.015)))
    with pytest.warns(GcxgcWarning, match="a step along a series"):
        best_along_series(matcher, shift_by([0, 0]))
