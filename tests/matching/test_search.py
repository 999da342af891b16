import numpy as np
import pytest

from gcxgc_cli.matching.plane import Cloud
from gcxgc_cli.matching.search import DriftPrior, search
from gcxgc_cli.matching.seeds import closeness_raster, find_seeds
from tests.matching.scenes import cloud, jittered, scattered

PRIORS = [DriftPrior(np.array([0.001, 0.003]), 0.004)]
REACH = np.array([0.25, 0.25])
SOURCE = scattered(60) - 0.5
TARGET = SOURCE * (1.15, 0.89) + (0.1, -0.05)


def test_the_best_seeds_are_true_pairs_with_the_true_stretch():
    seeds = find_seeds(SOURCE, cloud(TARGET), REACH, 5)
    assert seeds.partners.tolist() == seeds.anchors.tolist()
    assert seeds.stretches == pytest.approx(np.tile([0.15, -0.11], (5, 1)))


def test_the_raster_is_high_at_and_beside_a_peak_and_empty_around_the_run():
    raster, corner, cell = closeness_raster(cloud(SOURCE))
    x, y = np.rint((SOURCE[0] - corner) / cell).astype(int)
    assert raster[x, y] > raster[x + 1, y] > 0.5 * raster[x, y] > 0
    assert not raster[[0, -1]].any()
    assert not raster[:, [0, -1]].any()


def test_the_raster_of_a_crowded_run_stays_small():
    assert closeness_raster(cloud(0.1 * scattered(500)))[0].size < 1e6


def test_a_distant_peak_does_not_count_as_met_among_few():
    raster, corner, cell = closeness_raster(cloud([[0, 0], [1, 0], [0, 1]]))
    assert raster[tuple(np.rint(((0.1, 0) - corner) / cell).astype(int))] == 0


def test_growth_pairs_a_stretched_pattern_that_lacks_a_third_of_its_peaks():
    target = jittered(TARGET, 0.001)
    best = search(cloud(SOURCE), cloud(target[20:]), REACH, PRIORS)[0]
    assert sorted(best.rows[(best.target == target[best.rows]).all(axis=1)]) == list(range(20, 60))
    assert best.evidence > 40


def test_unrelated_patterns_give_no_evidence():
    assert search(cloud(SOURCE), cloud(scattered(60, seed=5) - 0.5), REACH, PRIORS)[0].evidence < 3


def test_nothing_is_found_out_of_reach():
    assert search(cloud(SOURCE), cloud(SOURCE + 2), REACH, PRIORS) == []


def test_growth_drops_poor_guesses_and_stops_early(monkeypatch):
    growing, nearest = [], Cloud.nearest

    def counted(self, places, count):
        growing.append(len(places))
        return nearest(self, places, count)

    monkeypatch.setattr(Cloud, "nearest", counted)
    search(cloud(scattered(200)), cloud(scattered(200)), REACH, PRIORS)
    assert len(growing) < 150
    assert growing[0] > 100 > 20 > growing[-1]


def test_only_a_few_candidates_are_handed_on():
    assert 0 < len(search(cloud(SOURCE[:8]), cloud(SOURCE), REACH, PRIORS)) <= 10


def test_a_peak_whose_nearest_partner_is_taken_gets_the_next():
    source = np.vstack([SOURCE[:20], SOURCE[0] + (0, 0.001)])
    target = np.vstack([SOURCE[:20], SOURCE[0] - (0, 0.003)])
    assert len(search(cloud(source), cloud(target), REACH / 10, PRIORS)[0].rows) == 21
