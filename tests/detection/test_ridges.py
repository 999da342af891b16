import numpy as np
import pytest

from gcxgc_cli.detection.ridges import part_from_ridges, ridge_levels
from gcxgc_cli.detection.segment import segment
from tests.detection.builders import chain, even_shape, trace


def leaders(heights):
    """Of one basin on a ridge of height 100, where a compound reaches 4.5 modulations."""
    top = np.full(len(heights), np.argmax(heights))
    return part_from_ridges(
        *chain(heights), top, np.full(len(heights), 100.0), np.full(len(heights), 450)
    )


@pytest.mark.parametrize(("length", "level"), [(10, 0), (40, 101)])
def test_only_a_long_chain_is_a_ridge_one_noise_above_its_lowest_slice(length, level):
    heights = np.full(length, 100.0)
    heights[5] = 900
    assert ridge_levels(*chain(heights), 1.0).tolist() == [level] * length


def test_a_compound_is_parted_from_the_wobbling_ridge_on_both_sides():
    found = leaders([100, 120] * 10 + [900] + [120, 100] * 10)
    assert np.flatnonzero(found == 20).tolist() == list(range(16, 25))
    assert len(set(found)) == 3


@pytest.mark.parametrize(
    "heights",
    [[100] * 20 + [140] + [100] * 20, [100] * 7 + [900] + [100] * 7, np.linspace(190, 100, 40)],
    ids=["no compound", "short stretches", "falling from the start"],
)
def test_what_stays_one_blob(heights):
    assert len(set(leaders(heights))) == 1


@pytest.mark.parametrize(
    ("before", "top", "keeps"),
    [([], 5000, True), ([100] * 20, 5000, False), ([], 400, False)],
    ids=["begins with it", "passes beneath", "holds more than it"],
)
def test_a_ridge_after_a_compound_may_be_its_tail(before, top, keeps):
    heights = [1] * 8 + before + [top / 4, top, top / 3] + [100] * 30
    found = leaders(heights)
    assert (found[-1] == np.argmax(heights)) == keeps


def test_a_compound_on_a_ridge_keeps_its_outer_slices():
    heights = 100 + trace((30, 1000), deviation=1, length=60)
    image = np.outer(heights, trace((50, 1), length=100)).astype(np.float32)
    labels = segment(image, np.ones_like(image), even_shape(60, 1, 4), 6, True)
    assert np.flatnonzero(labels[50::100] == 1).tolist() == list(range(26, 35))
