import numpy as np
import pytest

from gcxgc_cli.comparison.images import fuzzy_difference
from tests.support import gaussians, stored, write_run


def by_the_paper(a, s, reach):
    """The three steps, pixel by pixel. A window continues past the end of a modulation."""

    def one_way(centre, other, m, n):
        along = [
            t for t in m * a.shape[1] + n + np.arange(-reach[1], reach[1] + 1) if 0 <= t < a.size
        ]
        places = [t + i * a.shape[1] for t in along for i in range(-reach[0], reach[0] + 1)]
        window = [other.flat[place] for place in places if 0 <= place < a.size]
        value = centre[m, n]
        return (
            value - min(window)
            if value < min(window)
            else value - max(window)
            if value > max(window)
            else 0
        )

    result = np.zeros(a.shape)
    for m, n in np.ndindex(a.shape):
        forward, backward = one_way(a, s, m, n), one_way(s, a, m, n)
        result[m, n] = forward if abs(forward) >= abs(backward) else -backward
    return result


@pytest.mark.parametrize("reach", [(0, 0), (1, 2), (3, 1), (0, 4)])
def test_the_fuzzy_difference_equals_a_direct_loop_and_changes_sign(reach):
    a, s = np.random.default_rng(0).lognormal(0, 2, (2, 12, 15))
    assert np.array_equal(fuzzy_difference(s, a, reach), by_the_paper(a, s, reach))
    assert np.array_equal(fuzzy_difference(s, a, reach), -fuzzy_difference(a, s, reach))


@pytest.fixture
def difference(gcxgc):
    """A standard that has shifted slightly, and a compound that has doubled."""
    for name, peaks in (
        ("ref.h5", [(15, 30, 100), (35, 70, 50)]),
        ("new.h5", [(15, 31.5, 100), (35, 70, 100)]),
    ):
        image = gaussians((50, 100), peaks)
        write_run(
            name, image, (image > 0.01) * np.where(np.arange(50) < 25, 1, 2)[:, None], noise=0.1
        )

    def values(method, *options):
        result = gcxgc(
            "compare",
            "ref.h5",
            "new.h5",
            "--model",
            "none",
            "--normalize",
            "none",
            "--image-method",
            method,
            "--difference",
            "d.h5",
            *options,
        )
        assert result.status == 0, result.err
        return stored("d.h5")

    return values


def test_the_fuzzy_difference_nearly_removes_a_shifted_standard(difference):
    plain, fuzzy = difference("difference"), difference("fuzzy")
    assert np.abs(plain[:25]).max() > 25
    assert np.abs(fuzzy[:25]).max() < 1.5
    assert plain[35, 70] == fuzzy[35, 70] == pytest.approx(50)
    assert np.array_equal(difference("fuzzy", "--fuzzy-window1", 0, "--fuzzy-window2", 0), plain)


def test_ratio_and_percentage(difference):
    assert (difference("ratio")[35, 70], difference("percentage")[35, 70]) == pytest.approx(
        (2, 100)
    )
    assert np.isnan(difference("ratio")[5, 5])


def test_masked_areas_are_null(difference):
    assert np.isnan(difference("difference", "--mask", "id=2")[33:38, 65:75]).all()
    kept = np.isfinite(difference("difference", "--keep", "window=3:4,3.6:4.8"))
    assert np.argwhere(kept)[[0, -1]].tolist() == [[30, 60], [40, 80]]
