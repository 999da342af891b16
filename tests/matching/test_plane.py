from dataclasses import replace

import numpy as np
import pytest

from gcxgc_cli.matching.plane import Plane, unwrapped
from tests.matching.scenes import cloud, ladder, peaks, scattered


def test_the_plane_is_centred_on_the_reference_and_scaled_by_the_longer_run():
    reference = replace(peaks([[10, 1], [30, 3]]), span=(40, 5))
    plane = Plane.around(reference, replace(reference, span=(50, 4)))
    assert plane.place(reference.times) == pytest.approx(np.array([[-0.2, -0.2], [0.2, 0.2]]))
    assert plane.times(np.array([0.1, 0.1])) == pytest.approx([25, 2.5])


def test_unwrapping_keeps_the_instant():
    assert unwrapped(np.array([10, 0.5]), 1, 6.0) == pytest.approx([9.9, 6.5])
    assert unwrapped(np.array([10, 0.5]), 1, None) == pytest.approx([10, 0.5])


def test_only_peaks_near_an_end_of_the_modulation_get_an_image():
    found = cloud([[0.5, 0.3], [0.5, 0.5], [0.5, 0.7]], period_s=1.0)
    assert (found.count, found.rows.tolist()) == (3, [0, 1, 2, 0, 2])
    assert found.places[3:, 1] == pytest.approx([1.3, -0.3])


def test_a_few_peaks_have_one_density_which_is_finite_on_a_line():
    density = cloud(ladder(8, 0.1)).density
    assert np.ptp(density) == 0
    assert 8 < density[0] < 100


def test_a_band_is_denser_than_a_round_patch_suggests():
    # Four peaks lie inside the 8:1 ellipse that reaches the third on either side.
    assert cloud(ladder(21, 0.04)).density[10] == pytest.approx(4 / (np.pi * 0.12 * 0.015), 0.01)


def test_peaks_listed_at_one_time_have_a_finite_density():
    assert np.isfinite(cloud(np.vstack([scattered(10), [[0.5, 0.5]] * 7])).density).all()
