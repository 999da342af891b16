import numpy as np
import pytest

from gcxgc_cli.matching.assign import (
    ScoredPairs,
    best_first,
    one_to_one,
    pairing_rates,
    possible_pairs,
    supported,
)
from gcxgc_cli.matching.volumes import volume_odds
from tests.matching.scenes import cloud, ladder, scattered, shift_by


def pairs_of(rows):
    rows = np.array(rows)
    return ScoredPairs(rows, rows, np.ones(len(rows)))


def test_the_cheapest_pair_goes_first_and_no_row_is_used_twice():
    reference, analyzed = np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1])
    assert best_first(reference, analyzed, np.array([2, 3, 1, 9])).tolist() == [2, 1]


def test_a_peak_whose_nearest_partner_is_taken_gets_the_next():
    runs = cloud([[0.5, 0.5], [0.5, 0.501]]), cloud([[0.5, 0.5], [0.5, 0.503]])
    pairs = one_to_one(possible_pairs(*runs, shift_by([0, 0]), 1), *runs)
    assert (pairs.source.tolist(), pairs.target.tolist()) == ([0, 1], [0, 1])


def test_a_wrapped_reference_peak_has_a_fifth_of_the_odds():
    run = cloud([[0.5, 0.1]], period_s=1.0)
    plain, wrapped = possible_pairs(run, run, shift_by([0, 0]), 1).odds
    assert wrapped == pytest.approx(plain / 5)


def test_an_empty_run_has_no_pairs():
    assert len(possible_pairs(cloud(scattered(5)), cloud([]), shift_by([0, 0]), 1)) == 0


def test_a_single_stray_does_not_choose_the_tails():
    source = scattered(30)
    target = source + np.where(np.arange(30)[:, None] == 0, 0.01, 0.0005)
    arguments = cloud(source), cloud(target), shift_by([0, 0]), 1
    assert possible_pairs(*arguments, (3, 20)).odds == pytest.approx(
        possible_pairs(*arguments, (20,)).odds
    )


def test_pairing_rates_are_counted_in_sections_of_the_first_column():
    rate, present = pairing_rates(pairs_of([0, 1]), cloud(ladder(5, 0.04)))
    assert present.tolist() == [2, 3, 3, 3, 2]
    assert rate == pytest.approx([1, 2 / 3, 1 / 3, 0, 0])


def test_a_pair_that_stands_alone_is_not_supported():
    reference = cloud(np.vstack([ladder(20, 0.01), [[0.9, 0.5]]]))
    assert supported(pairs_of(range(21)), reference).source.tolist() == list(range(20))


def test_a_sparse_run_keeps_all_its_pairs():
    assert len(supported(pairs_of(range(14)), cloud(ladder(14, 0.06)))) == 14


@pytest.mark.parametrize(("present", "kept"), [(60, 0), (20, 4)])
def test_a_low_rate_shows_chance_pairs_only_among_many_peaks(present, kept):
    reference = cloud(np.vstack([ladder(30, 0.001), ladder(present, 0.0005, start=0.8)]))
    assert len(supported(pairs_of(range(34)), reference)) == 30 + kept


VOLUMES = np.exp(np.linspace(0, 6, 41))
ROWS = np.arange(41)


def odds_of(reference, analyzed, asked, clear=ROWS):
    return volume_odds(reference, analyzed, (clear, clear), tuple(np.transpose(asked)))


def test_volumes_favour_the_usual_ratio_but_never_rule_a_pair_out():
    usual, changed_by_half, far_off = odds_of(VOLUMES, 7 * VOLUMES, [(20, 20), (20, 23), (0, 40)])
    assert usual > changed_by_half > 2
    assert far_off == pytest.approx(0.15)


def test_the_odds_are_the_ratio_of_two_gaussians():
    rng = np.random.default_rng(0)
    reference = np.exp(rng.normal(0, 3, 4000))
    analyzed = reference * np.exp(np.append(0, rng.normal(0, 1, 3999)))
    # Chance log ratios have a variance of 9 + 10, and true ones of 1.
    assert odds_of(reference, analyzed, [(0, 0)], np.arange(4000)) == pytest.approx(
        0.15 + 0.85 * np.sqrt(19), rel=0.1
    )


def test_volumes_say_nothing_after_few_pairs_or_when_they_do_not_carry_over():
    assert odds_of(VOLUMES, VOLUMES, [(0, 40)], clear=ROWS[:4]) == 1
    assert odds_of(VOLUMES, VOLUMES[::-1], [(0, 0)]) == 1
    assert odds_of(VOLUMES, 0 * VOLUMES, [(0, 0)]) == 1


def test_one_negative_volume_does_not_spoil_the_others():
    assert odds_of(VOLUMES, np.append(-1, VOLUMES[1:]), [(20, 20)]) > 2
