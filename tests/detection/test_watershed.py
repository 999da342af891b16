import numpy as np
import pytest

from gcxgc_cli.detection.watershed import drain
from tests.detection.builders import chain


def tops(heights, ridge=0.0, **options):
    return drain(*chain(heights, **options), np.full(len(heights), ridge)).tolist()


def test_slices_drain_to_their_higher_neighbour():
    assert tops([10, 100, 20, 80, 10]) == [1, 1, 1, 3, 3]


@pytest.mark.parametrize(
    ("heights", "ridge"),
    [([12, 7.5, 10], 0), ([1100, 950, 1000], 0), ([110, 84, 100], 84)],
    ids=["noise", "uneven modulator", "wobbling ridge"],
)
def test_a_shallow_dip_parts_nothing(heights, ridge):
    assert tops(heights, ridge) == [0, 0, 0]


def test_a_dip_must_show_in_the_signal_and_not_only_in_the_share_of_a_neighbour():
    assert tops([110, 105, 100], own=[110, 40, 100]) == [0, 0, 0]
