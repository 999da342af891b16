import numpy as np
import pytest

from gcxgc_cli import InputError
from gcxgc_cli.config.method import RegistrationSettings
from gcxgc_cli.matching.registration import register_peaks
from tests.matching.scenes import jittered, ladder, peaks, scattered

SETTINGS = RegistrationSettings()
TIMES = scattered(12)


def test_the_summary_and_the_matches_report_a_known_shift():
    target = TIMES + np.array([0.03, -0.04])
    found = register_peaks(peaks(TIMES, streaks=[0]), peaks(target[::-1]), SETTINGS)
    expected = {"e": 0.03, "f": -0.04, "PairsFound": 11, "PairsKept": 9, "RmsBeforeII": 0.04}
    assert {name: found.summary()[name] for name in expected} == pytest.approx(expected)
    assert found.matches()["BlobID_Analyzed"].tolist() == list(range(11, -1, -1))
    assert not found.matches()["Kept"][0]


def test_a_column_that_is_aligned_to_a_pixel_is_left_alone():
    target = TIMES + np.array([0.03, -0.0001])
    target[:2, 1] += 0.004
    found = register_peaks(peaks(TIMES), peaks(target), SETTINGS)
    assert found.transform.matrix[1].tolist() == [0, 1, 0]


def test_a_shifted_column_is_fitted_though_stray_pairs_hide_the_gain():
    source = scattered(40)
    target = source + np.array([0.03, 0.0015])
    target[:8, 1] -= 0.009
    found = register_peaks(peaks(source), peaks(target), SETTINGS)
    assert found.transform.coefficients["f"] == pytest.approx(0.0015)


def test_pairs_that_leave_a_line_only_by_their_scatter_are_refused():
    names = list("abcdefghij")
    runs = (peaks(jittered(ladder(10, 0.08), 0.003, seed), names=names) for seed in (0, 1))
    with pytest.raises(InputError, match="collinear within their scatter"):
        register_peaks(*runs, SETTINGS)


@pytest.mark.parametrize("stretch", [0.1, 60])
def test_given_pairs_with_an_impossible_stretch_are_refused(stretch):
    with pytest.raises(InputError, match=f"stretch the columns by {stretch} and 1"):
        register_peaks(peaks(TIMES), peaks(TIMES), SETTINGS, (TIMES, TIMES * (stretch, 1)))
