import numpy as np
import pytest

from gcxgc_cli.detection.linking import bridge_hidden, link_slices
from gcxgc_cli.detection.shoulders import cut_at_shoulders
from tests.detection.builders import chain, slices_at, smoothed_as

SHOULDER = [100, 600, 1000, 600, 150, 140, 100, 20]


def links_of(slices, samples=1000, drift=0.0, width=4.0):
    every = np.ones(slices.index.max() // samples + 1)
    return link_slices(slices, samples, drift * every, width * every)


def linked(miss, drift=0.0, samples=1000, **options):
    """Whether two slices `miss` samples apart in neighbouring modulations are linked."""
    slices = slices_at([10, 10 + samples + miss], **options)
    return links_of(slices, samples, drift).after[0] == 1


def cuts(heights, ridge=0.0, **options):
    slices, links = chain(heights, **options)
    after = cut_at_shoulders(slices, links, np.full(len(heights), ridge), True).after
    return np.flatnonzero(after[:-1] < 0).tolist()


def test_mutual_neighbours_link_within_2_2_widths_and_half_a_sample():
    assert linked(9)
    assert not linked(10)


def test_a_second_candidate_links_only_if_it_is_near():
    for miss, expected in ((4, 0), (6, -1)):
        links = links_of(slices_at([10, 1010, 1010 + miss]))
        assert links.before.tolist() == [-1, 0, expected]


def test_faint_slices_reach_further_but_not_without_limit():
    assert linked(11, significance=4)
    assert not linked(14, significance=0.5)


def test_a_compound_may_drift_more_than_is_typical():
    assert linked(-32, drift=-20)


def test_broad_slices_drift_further():
    assert linked(-80, drift=-40, width=8)


def test_a_slice_broader_than_the_modulation_does_not_link_to_itself():
    assert links_of(slices_at([10], width=30), 40, 0.0, 30.0).after.tolist() == [-1]


@pytest.mark.parametrize(
    ("misses", "options", "expected"),
    [
        ([0] * 14 + [12] * 6, {}, True),
        ([12] * 3, {}, False),
        ([12] * 20, {"significance": 15}, False),
        ([12] * 20, {"height": [1000, 100] * 20}, False),
        ([30] * 20, {}, False),
    ],
    ids=["clear pairs", "too few", "too faint", "too unlike", "too far"],
)
def test_the_reach_grows_where_compounds_drift_differently(misses, options, expected):
    index = [5000 * i + at for i, miss in enumerate(misses) for at in (0, 1000 + miss)]
    assert (links_of(slices_at(index, **options)).after[-2] >= 0) == expected


@pytest.mark.parametrize(
    ("heights", "hidden", "between", "joined"),
    [
        ([100, 95, 85], 2, 500, True),
        ([100, 95, 85], 2, 20, False),
        ([100, 95, 85], 7, 500, False),
        ([400, 95, 85], 2, 500, False),
        ([100, 95, 300], 2, 500, False),
    ],
    ids=["behind a neighbour", "ended", "too long", "a peak's flank", "another compound"],
)
def test_a_tail_is_followed_where_a_taller_neighbour_hides_it(heights, hidden, between, joined):
    slices = slices_at([50, 150, 250 + 100 * hidden], heights)
    smoothed = smoothed_as(np.full(1000, between), samples=100)
    links = bridge_hidden(slices, links_of(slices, 100), smoothed, np.zeros(10))
    assert (links.after[1] == 2) == joined


@pytest.mark.parametrize("heights", [SHOULDER, [100, 600, 1000, 600, 150, 100]])
def test_a_shoulder_is_cut_off_at_its_bend(heights):
    assert cuts(heights) == [4]


@pytest.mark.parametrize(
    "heights",
    [
        [100, 600, 1000, 600, 100],
        [1e3, 6e3, 1e4, 6e3, 3e3, 1.7e3, 500, 50],
        [100, 600, 1000, 600, 150, 75, 37, 18, 9, 4],
    ],
    ids=["Gaussian", "uneven modulator", "tail"],
)
def test_one_compound_is_not_cut(heights):
    assert cuts(heights) == []


@pytest.mark.parametrize("options", [{"ridge": 100}, {"own": np.multiply(SHOULDER, 0.5)}])
def test_a_bend_on_a_ridge_or_on_a_flank_is_not_cut(options):
    assert cuts(SHOULDER, **options) == []


def test_the_bend_down_may_come_a_slice_later():
    assert cuts([100, 600, 1000, 600, 150, 75, 60, 40, 8]) == [5]


def test_two_bends_up_in_a_row_make_one_cut():
    assert len(cuts([1000, 5000, 2000, 500, 300, 400, 300, 50])) == 1
