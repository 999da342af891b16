import numpy as np
import pytest

from gcxgc_cli.matching.warp import Warp, fit_warp, likelihood
from tests.matching.scenes import jittered, scattered, shift_by

PLACES = scattered(200) - 0.5
FIRST, SECOND = PLACES.T


def fit(source, target, scatter=0.001, min_scatter=1e-5, stiff=False):
    return fit_warp(source, target, np.full(2, scatter), np.full(2, min_scatter), stiff)


def test_a_shift_moves_every_place_alike():
    expected, variance = shift_by([0.1, -0.2], scatter=0.003).predict(PLACES)
    assert expected - PLACES == pytest.approx(np.tile([0.1, -0.2], (200, 1)))
    assert variance == pytest.approx(9e-6)


@pytest.mark.parametrize(
    "drift",
    [
        (0.1 + 0.15 * FIRST, -0.05 + 0.03 * FIRST - 0.1 * SECOND),
        (0.02 * np.sin(12 * FIRST), 0 * FIRST),
        (0 * FIRST, 0.04 * np.sin(6 * FIRST) * SECOND),
    ],
    ids=["stretch", "bends", "changing second-column stretch"],
)
def test_smooth_drift_is_followed(drift):
    target = PLACES + np.transpose(drift)
    assert fit(PLACES, target, 0.0003).move(PLACES) == pytest.approx(target, abs=0.0004)


def test_a_stiff_fit_does_not_bend_to_a_few_pairs():
    source, target = PLACES[:10], jittered(PLACES[:10], 0.01)
    stiff, free = (
        np.std(fit(source, target, 0.003, stiff=s).move(source) - target) for s in (1, 0)
    )
    assert stiff > 1.2 * free


def test_the_scatter_is_measured_despite_wrong_pairs():
    target = jittered(PLACES, 0.002)
    target[:10] += 0.2
    warp = fit(PLACES, target)
    assert warp.scatter == pytest.approx([0.002, 0.002], rel=0.25)
    assert warp.move(PLACES) == pytest.approx(PLACES, abs=0.002)


def test_three_exact_pairs_do_not_prove_that_there_is_no_scatter():
    assert (fit(PLACES[:3], PLACES[:3], scatter=0.002).scatter > 0.0015).all()


def test_the_scatter_has_a_floor():
    assert fit(PLACES, PLACES, min_scatter=0.0005).scatter == pytest.approx([0.0005, 0.0005])


def test_a_prediction_allows_twice_the_deviation_of_the_fit():
    certain = shift_by([0, 0])
    covariance = certain.covariance.copy()
    covariance[:, 0, 0] = 0.02**2
    _, variance = Warp(certain.weights, covariance, np.full(2, 0.03)).predict(PLACES)
    assert np.sqrt(variance) == pytest.approx(np.hypot(0.04, 0.03))


def test_a_far_miss_is_unlikely_but_possible():
    at_zero, at_six = likelihood(np.array([[0, 0], [12.0, 0]]), np.array([4.0, 9.0]))
    assert at_zero == pytest.approx(1 / (2 * np.pi * 6))
    assert at_six / at_zero == pytest.approx((1 + 36 / 6) ** -4)
