import numpy as np
import pytest
from scipy.signal import lfilter

from gcxgc_cli.config.method import BackgroundSettings
from gcxgc_cli.detection.background import estimate_level
from gcxgc_cli.detection.cell_noise import cell_noise, mixed_difference
from gcxgc_cli.detection.cells import Cells
from gcxgc_cli.detection.envelope import lower_envelope
from gcxgc_cli.detection.level_fit import fit_level
from gcxgc_cli.detection.sawtooth import sawtooth
from tests.detection.builders import as_conditioned, even_shape, white
from tests.support import gaussians

SIZE = (120, 60)
X, Y = np.indices(SIZE)
REACH = (4, 5)
ONES = np.ones(SIZE, dtype=np.float32)


def rms(values):
    return np.sqrt(np.mean(values**2))


def level_of(image, deviation1=1.0):
    """With three samples to a cell, and a noise of 1 added to each cell."""
    conditioned = as_conditioned(np.repeat(image + white(SIZE), 3, axis=1))
    return estimate_level(
        conditioned.values,
        conditioned,
        Cells(3 * np.arange(SIZE[1] + 1)),
        even_shape(SIZE[0], deviation1, 0.5),
        BackgroundSettings(),
    )


def fitted(image, quiet=ONES, estimate=0 * ONES):
    return fit_level(image + white(SIZE), quiet, estimate, ONES[:, :1], REACH)


@pytest.mark.parametrize(("deviation2", "count"), [(1, 150), (5, 60), (100, 12)])
def test_cells_are_two_deviations_long_within_limits(deviation2, count):
    assert Cells.for_peaks(600, deviation2).count == count


def test_a_blank_is_quiet_and_its_level_is_flat():
    level, quiet = level_of(10 * ONES)
    assert quiet.mean() > 0.98
    assert rms(level - 10) < 0.1


def test_a_peak_and_the_modulations_beside_it_are_not_quiet():
    image = np.zeros(SIZE)
    image[60, 30] = 7
    assert not level_of(image)[1][59:62, 29:32].any()


def test_a_faint_patch_is_not_quiet():
    assert not level_of(2.0 * (abs(X - 60) < 3) * (abs(Y - 30) < 3))[1][59:62, 29:32].any()


@pytest.mark.parametrize(("measured", "actual"), [(0.2, 0.8), (2.0, 2.0)])
def test_peaks_do_not_lift_the_level(measured, actual):
    image = gaussians(SIZE, [(30, 30, 500), (80, 20, 500)], (actual, 1.5))
    assert level_of(image, measured)[0][image > 1].max() < 1


def test_the_level_does_not_overshoot_beside_a_step():
    image = 300.0 * (X >= 60)
    assert (level_of(image)[0] - image).max() < 8


def test_a_run_with_no_room_for_margins_keeps_its_quiet_cells():
    level, quiet = level_of(100.0 * (X % 3 == 1) * (Y % 3 == 1))
    assert quiet.mean() > 0.03
    assert abs(level.mean()) < 1


def test_the_envelope_follows_a_hump_and_not_a_peak():
    hump = 100 * np.exp(-0.5 * (((X - 60) / 20) ** 2 + ((Y - 30) / 12) ** 2))
    image = hump + gaussians(SIZE, [(10, 10, 500)], (0.5, 0.5))
    assert abs(lower_envelope(image, REACH, ONES) - hump).max() < 2


def test_the_envelope_follows_a_step_and_a_raised_modulation():
    image = 100.0 * (X >= 60) + 50.0 * (abs(X - 20) <= 1)
    envelope = lower_envelope(image, REACH, ONES / 10)
    assert envelope[60:] == pytest.approx(100, abs=5)
    assert envelope[20] == pytest.approx(50, abs=5)


def test_the_envelope_follows_the_slight_offset_of_a_few_modulations():
    image = 1.0 * (abs(X - 20) <= 1)
    assert lower_envelope(image, REACH, ONES)[20, 20:40] == pytest.approx(1, abs=0.1)


def test_mixed_differences_cancel_ridges_and_wander_and_keep_noise():
    assert not mixed_difference(X**2 + Y**2, 1)[:-2, :-1].any()
    assert mixed_difference(white(SIZE), 1).std() == pytest.approx(1, rel=0.03)


def test_the_noise_of_correlated_cells():
    # Neighbours correlate by 0.5, which makes a long mean √3 times noisier.
    image = lfilter([0.75**0.5], [1, -0.5], white(ONES.size)).reshape(SIZE)
    noise, inflation = cell_noise(image, ONES, REACH, ONES[:, :1])
    assert (noise.mean(), inflation.mean()) == pytest.approx((1, 3**0.5), rel=0.1)


def test_cell_noise_keeps_the_prior_where_little_is_quiet():
    image, quiet = white(SIZE), ONES * (X < 60)
    image[100:102, 10:12], quiet[100:102, 10:12] = 0, 1
    assert cell_noise(image, quiet, REACH, ONES[:, :1])[0] == pytest.approx(1, abs=0.25)


def test_a_signal_without_noise_has_a_bounded_correlation():
    image = np.sin(X + np.arange(ONES.size).reshape(SIZE) / 20)
    assert cell_noise(image, ONES, REACH, ONES[:, :1])[1] == pytest.approx((1.75 / 0.25) ** 0.5)


def test_the_fit_follows_neither_noise_nor_a_noisy_estimate():
    assert rms(fitted(0 * ONES, estimate=0.5 * white(SIZE, seed=1))) < 0.1


@pytest.mark.parametrize(
    ("wander", "error"),
    [(0.5 * np.sin(X), 0.25), (np.cos(np.pi * Y), 0.35), (2 * np.sin(X + Y / 3), 0.6)],
    ids=["between modulations", "the same in each", "local"],
)
def test_the_fit_follows_wander(wander, error):
    assert rms(fitted(wander) - wander) < error


def test_a_sawtooth_is_measured():
    assert sawtooth(0.5 * Y) == pytest.approx(0.5 * Y, rel=0.02)


@pytest.mark.parametrize(
    "image",
    [50 * np.tanh(np.sin((Y + 0.5) * np.pi / 30) * 5), 0.5 * Y[:3], 0.5 * Y[:, :8]],
    ids=["flank of a ridge", "few modulations", "short modulations"],
)
def test_what_is_no_sawtooth(image):
    assert not sawtooth(image).any()


def test_the_faint_outer_slices_of_a_broad_compound_are_not_quiet():
    image = gaussians(SIZE, [(30, 30, 500), (80, 20, 500)], (4, 1.5))
    assert (image * level_of(image, 4)[1]).sum() < 2e-4 * image.sum()


@pytest.mark.parametrize(("height", "own_noise", "error"), [(1000, 0, 10), (300, 0.006, 3)])
def test_a_hump_is_followed_to_a_hundredth_of_its_height(height, own_noise, error):
    hump = height * np.exp(-0.5 * (((X - 60) / 20) ** 2 + ((Y - 30) / 12) ** 2))
    level = level_of(hump * (1 + own_noise * white(SIZE, seed=1)))[0]
    assert rms(level - hump) < error


def test_a_steep_baseline_is_quiet_and_is_followed():
    level, quiet = level_of(5.0 * X)
    assert quiet.mean() > 0.9
    assert rms(level - 5.0 * X) < 0.8


def test_a_carpet_of_faint_peaks_hardly_lifts_the_level():
    peaks = np.random.default_rng(2).uniform((0, 0, 2), (*SIZE, 6), (150, 3))
    assert rms(level_of(gaussians(SIZE, peaks, (1, 1)))[0]) < 0.14


def test_a_dense_run_hardly_lifts_the_level():
    peaks = np.random.default_rng(1).uniform((0, 0, 3), (*SIZE, 100), (450, 3))
    assert rms(level_of(gaussians(SIZE, peaks, (0.7, 0.6)))[0]) < 0.2
