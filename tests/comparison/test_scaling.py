from pathlib import Path

import numpy as np
import pytest

from tests.support import stored, write_points, write_run

PLACES = [(5, 10), (12, 40), (20, 20), (28, 50), (34, 8)]
COMPARE = ("compare", "ref.h5", "new.h5", "--model", "none")


def write_pair(reference, analyzed):
    for name, heights in (("ref.h5", reference), ("new.h5", analyzed)):
        write_points(name, [(*place, h) for place, h in zip(PLACES, heights, strict=False)])


@pytest.mark.parametrize(
    ("analyzed", "factor"),
    [([300, 60, 90, 30], 3), ([300, 60, 90, 240], 3), ([30, 6, 9, 3], 0.3), ([30, 6, 9, 24], 0.3)],
)
def test_the_pair_that_fits_worst_is_dropped_whether_high_or_low(gcxgc, analyzed, factor):
    write_pair([100, 20, 30, 40], analyzed)
    assert gcxgc(*COMPARE).numbers("ScaleFactor") == pytest.approx(factor)


def test_nothing_to_normalize_by_is_an_error(gcxgc):
    write_pair([-1, -2], [3, 4])
    assert gcxgc(*COMPARE).refused(1, "--normalize none")


def test_a_standard_must_be_in_both_runs_and_not_masked(gcxgc):
    write_pair([10, 20, 30], [20, 60])
    assert gcxgc(*COMPARE, "--normalize", "standards").refused(1, "no internal standard")
    gcxgc("annotate", "ref.h5", "--blob", 3, "--name", "lost", "--standard")
    assert gcxgc(*COMPARE).refused(1, "no internal standard is in both")
    assert gcxgc(*COMPARE, "--standard", "lost").refused(1, "lost", "not in both")
    assert gcxgc(*COMPARE, "--mask", "name=lost").numbers("ScaleFactor") == pytest.approx(8 / 3)
    gcxgc("annotate", "ref.h5", "--blob", 1, "--standard")
    result = gcxgc(*COMPARE)
    assert result.numbers("ScaleFactor") == pytest.approx(2)
    assert "1 internal standards are masked, excluded or in one run only" in result.err
    assert "by the internal standards (1)" in result.err


def test_rows_follow_inclusion_and_the_report_s_filters(gcxgc):
    write_pair([10, 20, 30], [10, 40, 30])
    gcxgc("annotate", "ref.h5", "--blob", 3, "--exclude")
    assert gcxgc(*COMPARE).numbers("BlobID_Analyzed").tolist() == [1, 2]
    assert gcxgc(*COMPARE, "--blobs", "all").numbers("BlobID_Analyzed").tolist() == [1, 2, 3]
    Path("r.yaml").write_text(
        "include: [Volume]\nthresholds: {Volume: {min: 35}}\n"
        "units_in_headers: true\nrename: {CompoundName: Name}"
    )
    (row,) = gcxgc(*COMPARE, "--report", "r.yaml").rows
    assert (row["BlobID_Analyzed"], row["Name"], "Volume_PercentDiff (%)" in row) == ("2", "", True)


def test_the_gate_judges_only_what_is_included_and_not_masked(gcxgc):
    write_pair([10, 20, 30], [10, 5, 90])
    for blob, name in enumerate("abc", 1):
        gcxgc("annotate", "ref.h5", "--blob", blob, "--name", name)
    gated = (*COMPARE, "--normalize", "none", "--fail-above", 0.1)
    assert "b (-0.6), c (+0.5)" in gcxgc(*gated).err
    gcxgc("annotate", "new.h5", "--blob", 2, "--exclude")
    assert (gcxgc(*gated).status, gcxgc(*gated, "--mask", "name=c").status) == (3, 0)


def test_masks_that_name_or_leave_nothing_say_so(gcxgc):
    write_pair([10, 20], [10, 20])
    assert gcxgc(*COMPARE, "--mask", "id=9").refused(1, "no blob 9")
    assert "leave no blob" in gcxgc(*COMPARE, "--keep", "window=50:60", "--normalize", "none").err


def image(gcxgc, method, *options):
    result = gcxgc(*COMPARE, "--image-method", method, "--difference", "d.h5", *options)
    assert result.status == 0, result.err
    return stored("d.h5")


def test_the_image_uses_the_scaled_reference(gcxgc):
    write_pair([10, 20, 30], [20, 40, 60])
    assert np.abs(image(gcxgc, "difference")).max() == 0


def test_a_ratio_counts_what_is_under_three_times_the_noise_as_that(gcxgc):
    write_pair([30, 1, 2], [1, 30, 2])
    found = image(gcxgc, "ratio", "--normalize", "none")
    assert [found[place] for place in PLACES[:3]] == pytest.approx([0.1, 10, np.nan], nan_ok=True)


def test_what_either_run_lacks_is_null_and_hides_no_difference(gcxgc):
    reference, analyzed = np.zeros((2, 20, 60))
    reference[5, 5], analyzed[9, 9], reference[9, 9], analyzed[5, 5] = np.nan, np.nan, 50, 50
    reference[5, 6] = analyzed[9, 10] = 40
    for name, values in (("ref.h5", reference), ("new.h5", analyzed)):
        write_run(name, values, np.zeros(values.shape, int))
    found = image(gcxgc, "fuzzy", "--normalize", "none")
    assert np.argwhere(np.isnan(found)).tolist() == [[5, 5], [9, 9]]
    assert (found[5, 6], found[9, 10]) == (-40, 40)


@pytest.mark.parametrize(("window", "left"), [(0.5, 10), (0.6, 0)])
def test_the_fuzzy_window_is_a_full_size(gcxgc, window, left):
    write_points("ref.h5", [(5, 10, 10)])
    write_points("new.h5", [(5, 13, 10)])
    assert image(gcxgc, "fuzzy", "--normalize", "none", "--fuzzy-window2", window).max() == left


def test_a_fuzzy_ratio_ignores_a_shift_and_shows_a_change(gcxgc):
    write_points("ref.h5", [(10, 10, 100), (30, 30, 100)])
    write_points("new.h5", [(10, 11, 100), (30, 31, 25)])
    window = "--fuzzy-window1", 0, "--fuzzy-window2", 0.2, "--normalize", "none"
    gcxgc(*COMPARE, *window, "--image-method", "fuzzy-ratio", "--difference", "d.h5")
    ratios = stored("d.h5")
    assert ratios[[10, 10, 30], [10, 11, 30]] == pytest.approx([1, 1, 0.25])
    assert np.isnan(ratios[20]).all()
