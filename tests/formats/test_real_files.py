"""Every real file, against a reading that shares no code with ours."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import netcdf_file

import gcxgc_cli


def independent(path):
    """Times in seconds, and values."""
    if path.parent.name == "plasma":
        with h5py.File(path) as file:
            return file["scan_acquisition_time"][0], file["total_intensity"][0]
    if path.suffix.lower() == ".cdf":
        with netcdf_file(path, mmap=False) as file:
            v = {
                name: variable.data.astype(float)
                for name, variable in file.variables.items()
                if variable.data.dtype.kind == "f"
            }
        if "total_intensity" in v:
            return v["scan_acquisition_time"], v["total_intensity"]
        times = v["actual_delay_time"] + v["actual_sampling_interval"] * np.arange(
            len(v["ordinate_values"])
        )
        return times * (60 if path.stem == "CLASSVP" else 1), v["ordinate_values"]
    if path.name == "chemstation.csv":
        minutes, values = np.loadtxt(path, delimiter=",", skiprows=3, usecols=(0, 1)).T
        return 60 * minutes, values
    if path.suffix == ".ch":
        # Version 179: the time range in ms at 0x11a, a scale at 0x127c, and doubles from 0x1800.
        data = path.read_bytes()
        values = np.frombuffer(data, "<f8", offset=0x1800) * np.frombuffer(data, ">f8", 1, 0x127C)
        return np.frombuffer(data, ">f4", 2, 0x11A) / 1000, values
    values = np.loadtxt(path, delimiter=",").ravel()
    return (
        420 + np.arange(len(values)) / 25.25
        if path.parent.name == "traces"
        else np.arange(len(values)) / 20
    ), values


@pytest.mark.parametrize(
    "pattern", ["plasma/*", "alignment/*.cdf", "andi/*", "exports/*", "traces/*", "fungi/*"]
)
def test_counts_times_and_sums(gcxgc, real_data, pattern):
    paths = sorted(real_data.glob(pattern))
    options = {"traces/*": ["--rate", 25.25, "--start", 420], "fungi/*": ["--modulation", 5]}.get(
        pattern, []
    )
    rows = gcxgc("info", *paths, *options).rows
    assert len(rows) == len(paths) > 0
    for path, row in zip(paths, rows, strict=True):
        times, values = independent(path)
        rounding = 0.03 if path.name == "chemstation.csv" else 1e-3
        assert int(row["Samples"]) == len(values), path
        assert [float(row["FirstTime_s"]), float(row["LastTime_s"])] == pytest.approx(
            times[[0, -1]], abs=rounding
        ), path
        assert float(row["Sum"]) == pytest.approx(values.sum(), rel=1e-9), path


def test_an_agilent_folder(gcxgc, real_data):
    (channel,) = real_data.glob("exports/*.ch")
    Path("run.D").mkdir()
    shutil.copy(channel, "run.D/FID1A.ch")
    assert gcxgc("info", ".").numbers("Sum") == gcxgc("info", channel).numbers("Sum")
    shutil.copy(channel, "run.D/TCD2B.ch")
    assert gcxgc("info", "run.D").refused(1, "FID1A, TCD2B", "--signal-column")
    assert gcxgc("info", "run.D", "--signal-column", "tcd2b").status == 0


def test_ions_of_a_real_file(gcxgc, real_data):
    path = real_data / "andi" / "sample2.cdf"
    with netcdf_file(path, mmap=False) as file:
        mass, intensity = (
            file.variables[name].data for name in ("mass_values", "intensity_values")
        )
    expected = intensity[np.isin(np.rint(mass), (52, 68))].astype(float).sum()
    assert gcxgc("info", path, "--mz", "52,68").numbers("Sum") == pytest.approx([expected])


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("SampleA.txt", 24, ["Alanine_Standard", 9, 2.81, 1798077]),
        ("propane_50_825_Blob_Table.csv", 47, ["ethylene", 4.08333415, 5.060001012, 46164.87993]),
        ("pyrolysis_Blob_Table.csv", 6, ["Fluoranthene", 50.4, 5.4, 154962.3]),
        ("00_STD_mix_100pg_Original.csv", 391, ["Benzaldehyde", 9.25, 0.832]),
    ],
)
def test_real_peak_tables(real_data, name, count, first):
    found = gcxgc_cli.statistics(
        real_data / "tables" / name, "CompoundName,PeakI,PeakII,Volume", report={"blobs": "all"}
    )
    assert len(found) == count
    assert found.iloc[0].tolist()[: len(first)] == pytest.approx(first)
