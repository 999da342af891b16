import numpy as np
import pytest
from scipy.spatial.distance import cdist

from gcxgc_cli.model import Axes, Polygon
from gcxgc_cli.model.nearest import Neighbours


def test_pixels_and_times():
    axes = Axes(100, 500, 5.0, 480.0)
    assert (axes.minutes(12.0), axes.seconds(250.0)) == (9.0, 2.5)
    assert (axes.x(9.0), axes.y(2.5)) == (12, 250)


def test_a_polygon_holds_its_edge():
    mask = Polygon.of([(0.1, 1), (0.3, 1), (0.1, 3)]).mask(Axes(5, 6, 6.0))
    assert np.argwhere(mask).tolist() == [[1, 1], [1, 2], [1, 3], [2, 1], [2, 2], [3, 1]]


def test_a_polygon_reaches_past_the_end_of_a_modulation():
    mask = Polygon.rectangle((0.1, 0.1), (5, 7)).mask(Axes(5, 6, 6.0))
    assert np.argwhere(mask).tolist() == [[1, 5], [2, 0], [2, 1]]


@pytest.mark.parametrize("seed", range(12))
def test_nearest_neighbours_equal_a_full_search(seed):
    rng = np.random.default_rng(seed)
    points = rng.integers(0, (40, rng.choice([1, 3, 500])), (rng.choice([1, 4, 300]), 2)) ** (
        1 + seed % 2
    )
    places = rng.integers(-30, 600, (60, 2))
    distances, indices = Neighbours(points).nearest(places, 5)
    expected = np.argsort(cdist(places, points), axis=1, kind="stable")[:, :5]
    assert np.array_equal(indices, expected)
    assert distances == pytest.approx(np.sort(cdist(places, points))[:, :5])
