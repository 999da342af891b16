import numpy as np
import pytest

from gcxgc_cli.study.overview import principal_components


def test_the_components_are_those_of_the_centred_logarithms():
    values = np.random.default_rng(0).lognormal(5, 1, (30, 6))
    found = principal_components(1e-9 * values, np.ones(values.shape, bool), logarithmic=True)
    u, s, _ = np.linalg.svd(np.log10(values.T) - np.log10(values).mean(axis=1), full_matrices=False)
    assert np.abs(found.scores) == pytest.approx(np.abs(u * s)[:, :2])
    assert found.percents == pytest.approx(100 * s[:2] ** 2 / (s**2).sum())


@pytest.mark.parametrize("shape", [(0, 3), (4, 1), (4, 3)])
def test_no_difference_gives_no_spread(shape):
    assert not principal_components(np.ones(shape), np.ones(shape, bool), True).scores.any()
