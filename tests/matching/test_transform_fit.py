import numpy as np
import pytest

from gcxgc_cli import InputError
from gcxgc_cli.matching.resample import Resampler
from gcxgc_cli.matching.transform import Transform, fit_transform
from gcxgc_cli.model import Axes
from tests.matching.scenes import jittered, ladder, scattered

PIXEL = np.full(2, 0.001)
PARABOLA = Transform(np.array([[1, 0, 0, -0.01, 0, 0], [0, 1, 0, 0, 0, 0]]))
"""I' = I − I² / 100, which never passes 25."""


def test_a_quarter_rounded_down_is_dropped():
    source = scattered(11)
    target = source + 0.1 * (np.arange(11) < 2)[:, None]
    transform, kept = fit_transform(source, target, "affine", PIXEL)
    assert kept.tolist() == [False] * 2 + [True] * 9
    assert transform.matrix == pytest.approx(np.eye(2, 3))


def test_the_only_pair_off_a_line_is_spared():
    source = np.vstack([ladder(7, 0.1), [[0.4, 0.9]]])
    assert fit_transform(source, jittered(source, 0.01), "affine", PIXEL)[1][-1]


def test_points_that_leave_a_line_only_by_rounding_are_collinear():
    source = jittered(ladder(8, 0.1), 0.0003)
    with pytest.raises(InputError, match="not collinear"):
        fit_transform(source, source, "affine", PIXEL)


def test_two_series_do_not_determine_a_quadratic():
    source = np.vstack([ladder(5, 0.1), ladder(5, 0.1, second=0.8)])
    with pytest.raises(InputError, match="general position"):
        fit_transform(source, source, "quadratic", PIXEL)


def test_an_affine_inverse_and_its_change_of_area():
    transform = Transform(np.array([[2, 1, 3], [0, 0.25, 1]]))
    assert transform.invert(np.array(9.0), np.array(2.0)) == pytest.approx((1, 4, 0.5))


def test_a_quadratic_is_inverted_only_where_it_has_an_inverse():
    minutes, _, area = PARABOLA.invert(np.array([16.0, *range(26, 36)]), np.ones(11))
    assert (minutes[0], area[0]) == pytest.approx((20, 0.6))
    assert np.isnan(minutes[1:]).all()


def test_the_identity_resamples_every_pixel_to_itself():
    axes, image = Axes(modulations=58, samples=70, period_s=4.3), scattered(2030).reshape(58, 70)
    resampler = Resampler.between(axes, axes, Transform.identity("affine"))
    assert np.array_equal(resampler.signal(image), image)


def test_pixels_without_an_inverse_are_empty():
    axes = Axes(modulations=400, samples=4, period_s=6.0)
    moved = Resampler.between(axes, axes, PARABOLA).signal(np.ones(axes.shape))
    assert np.isfinite(moved[:200]).all()
    assert np.isnan(moved[260:]).all()
