import numpy as np
import pytest
from scipy.sparse import csr_array

from gcxgc_cli.deconvolution.ion_pieces import joined

WHOLE = [70, 15, 10, 5, 0]


@pytest.mark.parametrize(
    ("other", "apart", "standing", "count"),
    [
        ([60, 0, 0, 0, 0], 6, 0, 1),  # A flank, whose weak ions are below the threshold.
        ([0, 6, 4, 2, 0], 0, 0, 1),  # What a saturated base peak leaves at the top.
        ([0, 6, 0, 0, 6], 3, 0, 2),  # A small compound with an ion of its own.
        (WHOLE, 6, 2, 2),  # An isomer that was detected.
        (WHOLE, 30, 0, 2),
    ],
)
def test_pieces_are_joined_and_no_signal_is_lost(other, apart, standing, count):
    profiles = np.exp(-0.5 * ((np.arange(80) - np.array([[20], [20 + apart]])) / 3) ** 2)
    given = np.array([WHOLE, other], float)
    whole, spectra, heads = joined(csr_array(profiles), given, np.array([2, standing]))
    assert heads.tolist() == [0, 1][:count]
    assert whole.sum(axis=1) @ spectra == pytest.approx(profiles.sum(axis=1) @ given)
