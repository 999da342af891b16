import numpy as np
import pytest

from gcxgc_cli import InputError
from gcxgc_cli.errors import GcxgcWarning, collecting
from gcxgc_cli.matching.pairing import (
    Drift,
    check_phases,
    pair_in_place,
    pair_peaks,
    shared_names,
)
from gcxgc_cli.matching.warp import SLOPE1
from gcxgc_cli.model.arrays import texts
from tests.matching.scenes import UNIT_PLANE, peaks, scattered, shift_by


def test_moving_back_undoes_a_stretch():
    warp = shift_by([0.1, 0])
    warp.weights[0, SLOPE1] = 0.15
    assert Drift(UNIT_PLANE, warp).move_back(np.array([1.25, 0.5])) == pytest.approx([1, 0.5])


def test_only_names_that_each_run_has_once_are_shared():
    reference, analyzed = texts(["a", "b", "b", "", "C"]), texts(["c", "", "b", "A"])
    assert [rows.tolist() for rows in shared_names(reference, analyzed)] == [[0, 4], [3, 0]]


@pytest.mark.parametrize(("phase_s", "warnings"), [(1.001, 0), (6.0, 0), (1.2, 1)])
def test_only_a_really_different_phase_draws_a_warning(phase_s, warnings):
    with collecting() as messages:
        check_phases(peaks([], period_s=5.0, phase_s=1.0), peaks([], period_s=5.0, phase_s=phase_s))
    assert len(messages.warnings) == warnings


def test_given_times_in_seconds_are_refused():
    times = scattered(5)
    with pytest.raises(InputError, match="in minutes and seconds"):
        pair_peaks(peaks(times), peaks(times), False, (times * (60, 1), times * (60, 1)))


def test_names_overrule_positions_that_contradict_them():
    source = scattered(12)
    names = ["a", "b", "c", "d"]
    reference = peaks(source, names=names + [""] * 8)
    analyzed = peaks(np.vstack([source[:4] + 0.3, source[4:]]), names=names + [""] * 8)
    assert pair_peaks(reference, analyzed, True).drift.move(source[:4]) == pytest.approx(
        source[:4] + 0.3, abs=0.01
    )


def test_far_names_and_streaks_are_paired_but_not_trusted():
    times, names = scattered(9), [*"abcdefg", "", ""]
    moved = times + 0.3 * (np.arange(9) < 7)[:, None]
    with pytest.warns(GcxgcWarning, match="a, b, c, d, e, f, g"):
        found = pair_in_place(peaks(times, names=names), peaks(moved, None, names, [7]), True)
    assert found.analyzed.tolist() == list(range(9))
    assert found.trusted.tolist() == [False] * 8 + [True]


def test_a_reference_peak_that_wrapped_around_is_paired():
    reference, analyzed = [[0.5, 0.001]], [[0.5 - 1 / 60, 0.55]]
    times = scattered(20) * (1, 0.3) + (0, 0.65)
    found = pair_peaks(
        peaks(np.vstack([reference, times]), period_s=1.0),
        peaks(np.vstack([analyzed, times - (0, 0.451)]), period_s=1.0),
        False,
        (times, times - (0, 0.451)),
    )
    assert (found.reference[0], found.analyzed[0]) == (0, 0)


@pytest.mark.parametrize(("shared", "paired"), [(40, True), (8, False)])
def test_a_stray_peak_pairs_only_where_nearly_all_others_do(shared, paired):
    source, target = scattered(40), scattered(40, seed=7)
    target[:shared] = source[:shared]
    target[0, 0] += 0.016
    assert (0 in pair_in_place(peaks(source), peaks(target), False).reference) == paired
