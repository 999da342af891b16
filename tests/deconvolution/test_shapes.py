import numpy as np
import pytest

from gcxgc_cli.deconvolution import shapes as s

MODULATOR = s.Modulator(200, 1, np.zeros(40), np.zeros(40))
GAUSSIAN = np.array([np.log(500), 15.3, 80.6, -1.5, np.log(1.2), np.log(4), 0, 0, 0, 1.4, 0, 0])


def image(p):
    return s.draw(p[:, None], np.array([1e-4]), MODULATOR).image(MODULATOR.bins)


def test_without_skew_and_tail_it_is_a_gaussian():
    assert image(GAUSSIAN).sum() == pytest.approx(500 * 2 * np.pi * 1.2 * 4, rel=1e-3)


@pytest.mark.parametrize("parameter", range(s.PARAMETERS))
def test_each_slope_is_the_shape_s_derivative(parameter):
    p, step = GAUSSIAN.copy(), 0.002 * np.eye(s.PARAMETERS)[parameter]
    p[[s.FRONT, s.SKEW, s.TAIL_SHARE]] = 0.05, 0.2, 0.1
    drawn = s.draw(p[:, None], np.array([1e-4]), MODULATOR, slopes=True)
    slope = np.bincount(drawn.bin, drawn.slopes[parameter], MODULATOR.bins)
    difference = (image(p + step) - image(p - step)) / 0.004
    assert np.abs(slope - difference).max() < 0.02 * np.abs(difference).max()
