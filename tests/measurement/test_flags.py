import numpy as np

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
