from pathlib import Path

import numpy as np
import pytest

import gcxgc_cli
from benchmarks.real import RUNS
from gcxgc_cli.simulation.physics import Detector, elute, record
from gcxgc_cli.simulation.scatter import Scatter, scatter
from tests.support import SAMPLES, gaussians, noisy, stored, write_netcdf

VALUES = np.random.default_rng(0).integers(0, 1000, 20_123).astype(float)


def write_trace(times, values, header="time (s),signal", form="%.10g"):
    np.savetxt(
        "t.csv",
        np.column_stack([times, values]),
        fmt=[form, "%.10g"],
        delimiter=",",
        header=header,
        comments="",
    )
    return "t.csv"


def acquired(run):
    flat = run.chromatogram.intensity.ravel()
    return flat[np.isfinite(flat)]


@pytest.mark.parametrize(
    ("start", "lead", "first"),
    [(0, 0, 0), (478.99, 399, 475), (3599.99, 499, 3595), (-0.13, 487, -5)],
)
@pytest.mark.parametrize("source", ["text", "float32 times", "float32 interval", "rounded minutes"])
def test_100_hz_for_5_s_is_500_untouched_samples(start, lead, first, source):
    times = start + np.arange(len(VALUES)) / 100
    path = {
        "text": lambda: write_trace(times, VALUES),
        "rounded minutes": lambda: write_trace(times / 60, VALUES, "Time (min),FID", "%.3f"),
        "float32 times": lambda: write_netcdf(
            "t.cdf", {"ordinate_values": VALUES, "raw_data_retention": times.astype("f4")}
        ),
        "float32 interval": lambda: write_netcdf(
            "t.cdf",
            {
                "ordinate_values": VALUES,
                "actual_sampling_interval": np.float32(0.01),
                "actual_delay_time": np.float32(start),
            },
        ),
    }[source]()
    run = gcxgc_cli.read(path, modulation=5)
    assert run.axes.samples == 500
    assert np.array_equal(acquired(run), VALUES)
    assert np.isfinite(run.chromatogram.intensity.ravel()).argmax() == lead
    assert run.axes.start_s == pytest.approx(first, abs=0.006)


def test_single_precision_minutes_printed_late_in_a_run():
    minutes = ((7000 + np.arange(len(VALUES)) / 100) / 60).astype("f4")
    run = gcxgc_cli.read(write_trace(minutes, VALUES, "Time (min),FID", "%.6f"), modulation=5)
    assert run.axes.samples == 500
    assert np.array_equal(acquired(run), VALUES)


def test_a_period_that_a_sloping_ridge_may_have_given_draws_a_warning(gcxgc):
    x, y = np.ogrid[:300, :250]
    image = noisy(200 * np.exp(-0.5 * ((y - 150 + x / 5) / 3) ** 2))
    write_trace(np.arange(image.size) / 50, image.ravel())
    assert "sloping ridge" in gcxgc("info", "t.csv", "--modulation", "auto").err


def test_a_period_of_no_whole_number_of_samples_does_not_shear_and_keeps_area():
    period, rate = 2.296215, 99.73
    times = np.arange(int(2000 * period * rate)) / rate
    values = np.exp(-0.5 * ((times % period - 1) / 0.03) ** 2)
    run = gcxgc_cli.read(
        write_netcdf("t.cdf", {"ordinate_values": values, "raw_data_retention": times}),
        modulation=period,
    )
    image = run.chromatogram.intensity[:1999]
    centres = (image * np.arange(229)).sum(axis=1) / image.sum(axis=1) * period / 229
    assert centres == pytest.approx(1, abs=1e-4)
    assert acquired(run).sum() * period / 229 == pytest.approx(values.sum() / rate, rel=1e-9)


def test_uneven_steps_keep_area_and_position():
    times = np.cumsum(np.random.default_rng(0).uniform(0.006, 0.014, 3000))
    run = gcxgc_cli.read(
        write_trace(times, 5 + 100 * np.exp(-0.5 * ((times - 12.5) / 0.05) ** 2)), modulation=2
    )
    row = run.chromatogram.intensity[6] - 5
    assert row.sum() * run.axes.step_s == pytest.approx(100 * 0.05 * np.sqrt(2 * np.pi), rel=0.002)
    assert run.axes.seconds(row.argmax()) == pytest.approx(0.5, abs=0.011)


@pytest.mark.parametrize(("lost", "form"), [(1, "%.2f"), (730, "%.2f"), (730, "%.1f")])
def test_a_gap_stays_empty_and_shifts_nothing(gcxgc, lost, form):
    kept = np.r_[:7000, 7000 + lost : len(VALUES)]
    write_trace(kept / 100, VALUES[kept], form=form)
    assert "missing" in gcxgc("import", "t.csv", "--modulation", 5, "-o", "r.h5").err
    flat = stored("r.h5").ravel()
    assert np.array_equal(flat[kept], VALUES[kept])
    assert np.isnan(flat[7000 : 7000 + lost]).all()


def test_times_that_step_backwards_need_a_rate(gcxgc):
    times = np.arange(len(VALUES)) / 100
    times[5000:] -= 3
    arguments = ("import", write_trace(times, VALUES), "--modulation", 5, "-o", "r.h5")
    assert gcxgc(*arguments).refused(1, "t.csv", "backwards", "5001", "--rate")
    assert gcxgc(*arguments, "--rate", 100).status == 0
    assert np.array_equal(stored("r.h5").ravel()[: len(VALUES)], VALUES)


def test_a_bare_column_begins_a_modulation_with_its_first_value():
    np.savetxt("t.txt", VALUES)
    run = gcxgc_cli.read("t.txt", modulation=4, rate=25.25, start=421)
    assert (run.axes.samples, run.axes.start_s) == (101, 421)
    assert run.chromatogram.intensity[0, 0] == VALUES[0]


def test_the_phase_counts_from_injection():
    run = gcxgc_cli.read(
        write_trace(100 + np.arange(len(VALUES)) / 100, VALUES), modulation=5, phase=1.5
    )
    assert run.axes.start_s == pytest.approx(96.5)
    assert run.chromatogram.intensity[1, 0] == VALUES[150]


@pytest.mark.parametrize(
    "name", [name for name in RUNS if "fungi" not in name] + ["exports/chemstation.csv"]
)
def test_the_period_of_real_runs_is_found(real_data, name):
    options = RUNS.get(name, {"modulation": 3})
    run = gcxgc_cli.read(real_data / name, **(options | {"modulation": "auto"}))
    assert run.axes.period_s == pytest.approx(options["modulation"], rel=2e-4)


@pytest.mark.parametrize("seed", range(6))
def test_the_period_is_found_despite_drifting_peaks(seed):
    rng = np.random.default_rng(seed)
    compounds = scatter(Scatter(500, deviation2=3, apart=1.5, drift=(0.8, 2.4)), (500, 400), rng)
    compounds.y[:] = 60 + 0.7 * compounds.y
    signal = record(elute(compounds, (500, 400))[0], Detector(), rng).ravel()
    period = rng.uniform(2, 8)
    times = np.arange(0, 499 * period, 0.0103)
    values = np.interp(times, np.arange(len(signal)) * period / 400, signal)
    path = write_netcdf("t.cdf", {"ordinate_values": values, "raw_data_retention": times})
    assert gcxgc_cli.read(path, modulation="auto").axes.period_s == pytest.approx(period, rel=2e-4)


def test_weak_evidence_for_a_period_is_said_so(gcxgc):
    write_trace(np.arange(len(VALUES)) / 100, VALUES)
    assert gcxgc("stats", "t.csv", "--modulation", "auto").refused(
        1, "weak", "--modulation SECONDS"
    )
    image = noisy(gaussians((60, 300), [(10, 50, 500), (30, 200, 500), (50, 120, 500)], drift=-5))
    write_trace(np.arange(image.size) / 100, image.ravel())
    assert gcxgc("stats", "t.csv", "--modulation", "auto").refused(
        1, "weak", "--modulation SECONDS"
    )


def test_a_missing_period_is_suggested_and_a_wrong_one_draws_a_warning(gcxgc):
    assert gcxgc("stats", SAMPLES / "spill.cdf").refused(1, "spill.cdf", "try --modulation 4")
    assert gcxgc("stats", SAMPLES / "spill.cdf", "--modulation", 4).err == ""
    for wrong in (2, 4.05, 5, 8):
        assert (
            "repeats every 4 s" in gcxgc("info", SAMPLES / "spill.cdf", "--modulation", wrong).err
        )


def test_the_automatic_phase_puts_the_emptiest_band_at_the_edge(gcxgc):
    peaks = [(x, y, 300) for x in range(10, 90, 10) for y in (230, 270, 299, 330, 370)]
    np.savetxt("t.txt", noisy(gaussians((100, 300), peaks)).ravel())
    result = gcxgc("stats", Path("t.txt"), "--modulation", 3, "--rate", 100, "--phase", "auto")
    assert len(result.rows) == 40
    assert 0.2 < result.numbers("PeakII").min() < result.numbers("PeakII").max() < 2.8
