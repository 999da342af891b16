"""The grid that is told from a peak table's times."""

import numpy as np
import pytest

from gcxgc_cli.model import Peaks


def of_table(minutes, seconds):
    rows = np.arange(len(minutes))
    times = np.column_stack([minutes, seconds]).astype(float)
    return Peaks.of_table(rows, times, rows + 1.0, rows.astype(str), rows < 0, None)


def modulated(count, latest_s):
    """Peaks in neighbouring modulations of 5 s, sampled at 100 Hz."""
    return 10 + np.arange(count) / 12, np.append(latest_s, 1 + np.arange(count - 1) / 100)


def test_the_grid_and_the_period_are_the_finest_steps_beyond_rounding():
    minutes, seconds = modulated(40, 4.8)
    found = of_table(np.append(minutes, 10.0001), np.append(seconds, 1.00001))
    assert found.pixel == pytest.approx((5 / 60, 0.01), rel=0.01)
    assert found.period_s == pytest.approx(5, abs=0.011)


@pytest.mark.parametrize(("count", "latest_s"), [(10, 4.8), (40, 2), (40, 6)])
def test_few_peaks_or_times_that_do_not_fit_the_step_give_no_period(count, latest_s):
    assert of_table(*modulated(count, latest_s)).period_s is None


def test_far_apart_peaks_do_not_make_huge_pixels():
    assert of_table([5, 20], [1, 4]).pixel == pytest.approx((10 / 60, 4 / 100))


def test_an_empty_table_has_a_scale():
    assert min(of_table([], []).span) > 0
