import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from gcxgc_cli.detection.cells import Cells
from gcxgc_cli.detection.noise import estimate_noise, shot_noise
from gcxgc_cli.detection.threshold import hidden_noise
from tests.detection.builders import trace, white


def noise_of(signal, busy=False):
    """With one sample to a cell."""
    quiet = np.ones_like(signal) * ~np.asarray(busy)
    least = hidden_noise(signal, np.zeros(signal.shape, dtype=bool))
    return estimate_noise(signal, Cells(np.arange(signal.shape[1] + 1)), quiet, least)


def shot_of(clean, noise):
    images = clean + noise, clean, np.ones(len(clean))
    return shot_noise(*(image.reshape(-1, 400) for image in images))[0]


def peaks(height, deviation, count=20):
    return np.tile(trace((200, height), deviation=deviation), count)


@pytest.mark.parametrize("size", [(400, 30), (30, 3000), (11, 300)])
def test_white_noise_is_measured_steadily(size):
    assert abs(noise_of(2 * white(size)) / 2 - 1).max() < 0.08


def test_the_noise_follows_the_run():
    truth = np.repeat([1.0, 3.0], 60)[:, None]
    noise = noise_of(truth * white((120, 60)))
    assert (noise[40].mean(), noise[80].mean()) == pytest.approx((1, 3), rel=0.1)


def test_crowded_stretches_take_the_noise_from_around_them():
    x, y = np.indices((120, 300))
    signal, busy = white(x.shape), (x > 60) | (y > 100)
    signal[30, 200], busy[30, 200] = 0, False
    assert abs(noise_of(signal, busy) - 1).max() < 0.25


@pytest.mark.parametrize("threshold", [1, 2])
def test_the_noise_beneath_a_threshold_is_found_among_peaks(threshold):
    signal = white((100, 200))
    signal[signal < threshold] = 0
    busy = np.indices(signal.shape)[1] >= 170
    assert noise_of(signal + 500 * busy, busy) == pytest.approx(1, rel=0.35)


def test_a_lone_count_is_taken_as_three_deviations():
    signal = np.zeros((100, 200))
    signal[50, 50] = 3.09
    assert noise_of(signal) == pytest.approx(1, rel=0.01)


def test_coarse_rounding_does_not_give_an_endless_noise():
    assert noise_of(np.tile([0.0, 0, 0, 1, -1, 1], (100, 30))).max() < 1.5


def test_a_few_flat_modulations_do_not_set_the_noise_of_the_run():
    signal = white((100, 200))
    signal[:2] = 10 * (np.arange(200) % 5 == 0)
    assert noise_of(signal)[50:].mean() == pytest.approx(1, rel=0.05)


def test_chance_repeats_are_no_threshold():
    signal = white((100, 200))
    signal[:, :2] = 3
    assert noise_of(signal)[:, 80:120].mean() == pytest.approx(1, rel=0.05)


def test_shot_noise_is_the_variance_that_a_unit_of_signal_adds():
    clean = peaks(1000, 20, 200)
    assert shot_of(clean, white(len(clean)) * np.sqrt(1 + 2 * clean)) == pytest.approx(2, rel=0.3)


def test_shot_noise_is_measured_on_tall_peaks():
    clean = np.append(peaks(1000, 20, 50), peaks(8, 40, 200))
    assert shot_of(clean, white(len(clean)) * np.sqrt(1 + 0.02 * clean)) > 0.01


def test_one_small_peak_is_too_little_to_show_shot_noise():
    clean = peaks(100, 10, 1)
    assert shot_of(clean, white(len(clean)) * np.sqrt(1 + clean)) == 0


@pytest.mark.parametrize(("height", "deviation"), [(1e5, 1.5), (1e5, 9)])
def test_the_shape_of_a_peak_is_no_shot_noise(height, deviation):
    clean = peaks(height, deviation)
    assert shot_of(clean, gaussian_filter1d(white(len(clean)), 3)) == 0
