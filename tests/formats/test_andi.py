import h5py
import numpy as np
import pytest

import gcxgc_cli
from tests.support import write_netcdf

SIGNAL = np.arange(40.0) % 7


def intensity(path, **acquisition):
    run = gcxgc_cli.read(path, method={"acquisition": {"modulation_s": 5, **acquisition}})
    return run.chromatogram.intensity.ravel()


@pytest.mark.parametrize(
    ("attributes", "interval"),
    [
        ({}, 0.5),
        ({"retention_unit": "Time-Sec"}, 0.5),
        ({"retention_units": "SECONDS"}, 0.5),
        ({"retention_unit": "Minutes"}, 0.5 / 60),
    ],
)
def test_chromatography_in_either_unit(attributes, interval):
    variables = {"ordinate_values": SIGNAL, "actual_sampling_interval": np.float32(interval)}
    assert np.array_equal(intensity(write_netcdf("a.cdf", variables, **attributes)), SIGNAL)


def test_netcdf4_with_variables_of_one_row():
    with h5py.File("a.cdf", "w") as file:
        file["total_intensity"], file["scan_acquisition_time"] = (
            SIGNAL[None],
            np.arange(40)[None] / 2,
        )
    assert np.array_equal(intensity("a.cdf"), SIGNAL)


@pytest.mark.parametrize("index", ["point_count", "scan_index"])
def test_chosen_ions_are_summed_in_pieces(monkeypatch, index):
    monkeypatch.setattr("gcxgc_cli.formats.signals.andi._POINTS_AT_ONCE", 7)
    # Odd scans are empty. Even ones hold m/z 57.1, 190.8, 191.6 and 217.2, at 2, 20, 200 and 2000.
    counts = np.tile([4, 0], 20).astype("i4")
    variables = {
        "scan_acquisition_time": np.arange(40) / 2,
        "total_intensity": counts * 555.5,
        "mass_values": (np.tile([571, 1908, 1916, 2172], 20).astype("i2"), {"scale_factor": 0.1}),
        "intensity_values": (
            np.tile([0.5, 9.5, 99.5, 999.5], 20),
            {"scale_factor": 2.0, "add_offset": 1.0},
        ),
        index: counts if index == "point_count" else (np.cumsum(counts) - counts).astype("i4"),
    }
    write_netcdf("a.cdf", variables)
    for ions, total in (
        ([], 2222),
        (["191"], 20),
        (["191", "217"], 2020),
        (["50-191"], 22),
        (["191.5-191.7"], 200),
    ):
        assert intensity("a.cdf", mz=ions).tolist() == [total, 0] * 20


def test_null_values_are_not_signal():
    values = np.where(np.arange(40) == 3, -9999, SIGNAL)
    with pytest.warns(gcxgc_cli.GcxgcWarning, match="no value"):
        found = intensity(
            write_netcdf(
                "a.cdf", {"total_intensity": values, "scan_acquisition_time": np.arange(40) / 2}
            )
        )
    assert np.flatnonzero(np.isnan(found)).tolist() == [3]


def test_ions_need_spectra(gcxgc):
    write_netcdf("a.cdf", {"ordinate_values": SIGNAL, "actual_sampling_interval": 0.5})
    assert gcxgc("stats", "a.cdf", "--modulation", 5, "--mz", 191).refused(
        1, "a.cdf", "no mass spectra"
    )


def test_a_file_whose_end_is_not_written_yet(gcxgc):
    write_netcdf(
        "a.cdf",
        {
            "ordinate_values": np.r_[SIGNAL, [9.96921e36] * 9].astype("f4"),
            "actual_sampling_interval": 0.5,
        },
    )
    assert gcxgc("stats", "a.cdf", "--modulation", 5).refused(1, "a.cdf", "not all written")
