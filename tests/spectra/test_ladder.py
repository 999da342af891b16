from pathlib import Path

import numpy as np
import pytest

from gcxgc_cli.errors import InputError
from gcxgc_cli.spectra.ladder import alkane_times
from tests.support import gaussians, noisy, write_run

PLACES = [20.3, 45.6, 69.2, 91.5, 112.4, 132.1, 150.8, 168.6]


def write_standard(places):
    peaks = [*((x, 30, 900) for x in places), (60, 70, 20)]
    return write_run("a.h5", noisy(gaussians((190, 100), peaks)))


def test_the_ladder_has_the_alkanes_centres_and_gives_them_round_indices(gcxgc):
    assert gcxgc("ladder", write_standard(PLACES), "--first", 8).numbers(
        "Minutes"
    ) == pytest.approx(np.divide(PLACES, 10), abs=0.002)
    gcxgc("ladder", "a.h5", "--first", 8, "-o", "l.csv")
    found = gcxgc("stats", "a.h5", "--ladder", "l.csv", "--columns", "RetentionIndex")
    between = 900 + 100 * (60 - 45.6) / (69.2 - 45.6)
    expected = sorted([*range(800, 1600, 100), between])
    assert sorted(found.numbers("RetentionIndex")) == pytest.approx(expected, abs=0.5)


@pytest.mark.parametrize("lost", range(1, 7))
def test_a_missing_member_is_an_error(gcxgc, lost):
    standard = write_standard(np.delete(PLACES, lost))
    assert gcxgc("ladder", standard, "--first", 8).refused(1, "a member is")


@pytest.mark.parametrize("extra", [8, 33, 80, 98, 160])
def test_a_doubled_member_is_an_error(gcxgc, extra):
    assert gcxgc("ladder", write_standard([*PLACES, extra]), "--first", 8).refused(1, "a member is")


def test_a_typed_ladder_may_skip_members_and_ends_where_it_ends(gcxgc):
    Path("t.csv").write_text("PeakI,PeakII\n4,1\n6,1\n9,1\n")
    Path("l.csv").write_text("Carbons;Minutes\n12;9,0\n10;5,0\n")
    options = "stats", "t.csv", "--ladder", "l.csv", "--columns", "RetentionIndex"
    assert [row["RetentionIndex"] for row in gcxgc(*options).rows] == ["", "1050", "1200"]
    Path("l.csv").write_text("Carbons,Minutes\n10,9\n12,5\n")
    assert gcxgc(*options).refused(2, "l.csv", "rise")


def test_a_real_standard(gcxgc, real_data):
    found = gcxgc("ladder", real_data / "gcms/alkanes.mzML", "--modulation", 2, "--first", 10)
    assert 60 * found.numbers("Minutes")[[0, 10, 24]] == pytest.approx([93.5, 387.8, 719.4], abs=2)
    assert found.numbers("Carbons")[-1] == 34


SERIES = np.cumsum([90, 18, 24, 29, 32, 33, 33, 33, 32, 31, 29, 28]) / 60


@pytest.mark.parametrize("member", range(1, len(SERIES) - 1))
def test_no_member_can_be_missing_or_doubled_unseen(member):
    assert alkane_times(SERIES, np.ones(12), 10) == pytest.approx(SERIES)
    for times in (np.delete(SERIES, member), np.append(SERIES, SERIES[member : member + 2].mean())):
        with pytest.raises(InputError, match="a member"):
            alkane_times(times, np.ones(len(times)), 10)


def test_a_change_to_even_members_and_a_faint_first_one_are_errors():
    with pytest.raises(InputError, match=r"missing .* after C15"):
        alkane_times(np.delete(SERIES, [6, 8, 10]), np.ones(9), 10)
    with pytest.raises(InputError, match="a step before"):
        alkane_times(SERIES, np.append(0.03, np.ones(11)), 10)
