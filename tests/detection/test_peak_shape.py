import numpy as np
import pytest

from gcxgc_cli.detection.shape import PeakShape, measure_shape
from tests.detection.builders import white
from tests.support import gaussians

SIZE = (100, 240)
PEAKS = [(x, 60, 500) for x in range(12, 90, 15)]


def measured(image):
    return measure_shape(image + white(image.shape))


@pytest.mark.parametrize("drift", [0, -5, 8])
def test_the_widths_and_drift_of_gaussians(drift):
    shape = measured(gaussians(SIZE, PEAKS, (1.2, 3), drift))
    assert (shape.deviation1, shape.deviation2) == pytest.approx((1.2, 3), rel=0.03)
    assert shape.drift == pytest.approx(drift, abs=0.3)


@pytest.mark.parametrize(("samples", "deviation2"), [(60, 1), (600, 4), (3000, 8)])
def test_a_blank_gets_a_usual_shape(samples, deviation2):
    assert measured(np.zeros((20, samples))) == PeakShape(1, deviation2, 0)


def test_single_samples_get_the_narrowest_shape():
    shape = measured(gaussians(SIZE, PEAKS, (0.2, 0.2)))
    assert (shape.deviation1, shape.deviation2) == (0.4, 0.7)


def test_a_taller_ridge_does_not_set_the_shape():
    x, y = np.ogrid[:100, :240]
    ridge = 2000 * (1 + 0.1 * np.cos(x * np.pi / 2.5)) * np.exp(-0.5 * ((y - 170) / 8) ** 2)
    assert measured(gaussians(SIZE, PEAKS) + ridge).deviation2 == pytest.approx(3, rel=0.03)
    assert measured(ridge).deviation2 == pytest.approx(8, rel=0.05)


def test_clear_peaks_are_preferred_to_many_faint_ones():
    faint = [(x, y, 13) for x in range(12, 90, 15) for y in (110, 140, 170, 200)]
    image = gaussians(SIZE, PEAKS) + gaussians(SIZE, faint, (1, 1.5))
    assert measured(image).deviation2 == pytest.approx(3, rel=0.03)


def test_the_height_of_faint_peaks_counts_from_the_middle_of_the_noise():
    image = gaussians((400, 240), [(x, y, 30) for x in range(12, 390, 15) for y in (60, 170)])
    assert measured(image).deviation2 == pytest.approx(3, rel=0.04)


def test_the_taller_peaks_set_the_shape():
    faint = [(x, 170, 60) for x, _, _ in PEAKS] + [(12, 120, 60)]
    image = gaussians(SIZE, PEAKS) + gaussians(SIZE, faint, (1, 1.5))
    assert measured(image).deviation2 == pytest.approx(3, rel=0.03)


def test_one_odd_peak_of_three_does_not_set_the_shape():
    image = gaussians(SIZE, PEAKS[:2]) + gaussians(SIZE, [(70, 170, 900)], (1, 1.5))
    assert measured(image).deviation2 == pytest.approx(3, rel=0.03)


def test_another_compound_in_the_next_modulation_is_no_drift():
    others = [(x + 1, y + 10, 400) for x, y, _ in PEAKS[:3]]
    image = gaussians(SIZE, PEAKS) + gaussians(SIZE, others, (0.2, 3))
    assert measured(image).drift == pytest.approx(0, abs=0.3)
