import numpy as np
import pytest

from gcxgc_cli.config.method import DetectionSettings
from gcxgc_cli.detection.conditioning import condition
from gcxgc_cli.detection.detect import prepare
from gcxgc_cli.errors import collecting
from gcxgc_cli.model import Chromatogram
from tests.detection.builders import white


def test_the_working_copy_is_centred_on_the_baseline_and_scaled_by_a_power_of_two():
    image = np.tile([7.0, 7, 7, 7, 7, 6, 9, 11, 9, 8], (3, 1))
    conditioned = condition(image)
    assert (conditioned.offset, conditioned.scale) == (7, 4 / 512)


def test_a_short_gap_is_bridged_and_a_long_one_is_copied_from_beside():
    image = white((10, 50))
    image[4, 20] = image[7:9] = np.nan
    values = condition(image).values
    assert values[4, 20] == pytest.approx((values[4, 19] + values[4, 21]) / 2)
    assert (values[7:9] == values[9]).all()


def test_a_short_stretch_is_padding_only_at_an_end():
    image = white((40, 12))
    image[-1, -6:] = image[10, 2:10] = -20
    assert np.flatnonzero(condition(image).absent).tolist() == list(range(474, 480))


@pytest.mark.parametrize(("value", "missing"), [(-20, 60), (20, 0)])
def test_a_flat_stretch_is_padding_unless_it_is_a_saturated_top(value, missing):
    image = white((10, 100))
    image[5, 20:80] = value
    assert condition(image).absent.sum() == missing


def test_the_floor_of_thresholded_data_is_no_padding():
    image = np.maximum(white((10, 100)), 0)
    image[5, 20:80] = 0
    assert not condition(image).absent.any()


def test_small_and_tall_spikes_are_found_and_noise_is_not():
    image = white((20, 100))
    image[2::2, 30] += 16
    image[5, 69:72] += [80, 1000, 80]
    assert condition(image).spikes.tolist() == sorted([*range(230, 2000, 200), 570])


def test_a_narrow_peak_is_no_spike():
    image = white((20, 100))
    image[5] += 1000 * np.exp(-0.5 * ((np.arange(100) - 50) / 0.8) ** 2)
    assert len(condition(image).spikes) == 0


def test_the_corner_of_a_step_is_no_spike():
    image = white((20, 100))
    image[5, 48:60] += [0, 0, 0, 100, 100, 200, 200, 200, 200, 200, 200, 200]
    assert len(condition(image).spikes) == 0


@pytest.mark.parametrize(("depth", "warnings"), [(8, 0), (100, 1)])
def test_only_a_signal_that_mostly_falls_draws_a_warning(depth, warnings):
    image = white((20, 100))
    image[10] -= depth * np.exp(-0.5 * ((np.arange(100) - 50) / 3) ** 2)
    with collecting() as messages:
        prepare(Chromatogram(image, 1.0), DetectionSettings())
    assert len(messages.warnings) == warnings
