import numpy as np
import pytest

import gcxgc_cli
from benchmarks.cases import make_case
from gcxgc_cli.model import Chromatogram, Run
from gcxgc_cli.simulation.scatter import Scatter
from tests.support import gaussians, noisy, write_run


def test_each_flag_marks_its_blob(gcxgc):
    peaks = {
        "": (20, 40, 300),
        "wrapped": (40, 199, 300),
        "edge": (0.5, 100, 300),
        "saturated": (60, 40, 3000),
        "co-eluting": (80, 40, 300),
    }
    image = gaussians((120, 200), [*peaks.values(), (80, 51, 250)])
    image += 60 * np.exp(-0.5 * ((np.arange(200) - 150) / 3) ** 2)
    write_run("run.h5", np.minimum(noisy(image), 1000))
    rows = gcxgc("stats", "run.h5", "--units", "pixel").rows

    def flags_at(x, y):
        return min(rows, key=lambda r: abs(int(r["PeakI"]) - x) + abs(int(r["PeakII"]) - y))[
            "Flags"
        ]

    assert [flags_at(x, y) for x, y, _ in peaks.values()] == list(peaks)
    ridge = [row["Flags"] for row in rows if abs(int(row["PeakII"]) - 150) < 6]
    assert len(ridge) == 1
    assert "streak" in ridge[0]
    assert len(gcxgc("stats", "run.h5", "--exclude-flags", "streak,co-eluting").rows) == 4


def share(blobs, flag):
    return blobs.Volume[blobs.Flags.str.contains(flag)].sum() / blobs.Volume.sum()


def blobs_of(image):
    return gcxgc_cli.statistics(Run(Chromatogram(image, 5.0)), "all", units="pixel")


def test_bands_of_isomers_are_sample_and_bleed_is_not():
    blobs = blobs_of(
        make_case(Scatter(100), (400, 500), ("bands", "bleed", "jitter"), seed=1).intensity
    )
    assert share(blobs[blobs.PeakII > 100], "streak") < 0.03
    assert share(blobs[blobs.PeakII > 100], "unresolved") > 0.05
    assert share(blobs[(blobs.PeakII < 50) & (blobs.SizeI > 30)], "streak") > 0.9


@pytest.mark.parametrize(
    ("modulations", "deviation", "flag"),
    [(50, 3, "streak"), (50, 9, "unresolved"), (200, 9, "streak")],
)
def test_a_smooth_ridge_is_a_band_only_if_it_is_thick_and_ends(modulations, deviation, flag):
    x, y = np.ogrid[:300, :400]
    ridge = 900 * np.exp(-(((x - 150) / modulations * 2) ** 8) - 0.5 * ((y - 300) / deviation) ** 2)
    peaks = gaussians(ridge.shape, [(x, 50, 200) for x in range(15, 290, 20)])
    assert blobs_of(noisy(ridge + peaks)).Flags[0] == flag


@pytest.mark.parametrize("name", ["08GB", "09GB"])
def test_plasma_has_streaks_and_a_noisy_ceiling(real_data, name):
    blobs = gcxgc_cli.statistics(gcxgc_cli.read(real_data / f"plasma/{name}.cdf", modulation=5))
    assert share(blobs[blobs.PeakII < 1.35], "streak") > 0.95
    (clipped,) = blobs.Flags[(blobs.PeakI.between(10.1, 10.4)) & (blobs.SNR > 150)]
    assert "saturated" in clipped


@pytest.mark.parametrize(
    ("height", "scatter", "flagged"), [(3000, 3, 1), (9000, 40, 1), (900, 3, 0)]
)
def test_a_ceiling_with_noise_on_it(height, scatter, flagged):
    image = np.minimum(gaussians((60, 200), [(20, 50, height), (40, 50, 600)]), 1000)
    image += (image == 1000) * np.random.default_rng(1).normal(0, scatter, image.shape)
    assert blobs_of(noisy(image)).Flags.str.contains("saturated").tolist() == [flagged, False]
