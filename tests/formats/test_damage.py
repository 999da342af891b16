"""A damaged file gives an answer or one clear line, never a traceback."""

from pathlib import Path

import h5py
import numpy as np
import pytest

from tests.support import gaussians, noisy, write_netcdf, write_points

IMAGE = noisy(gaussians((20, 40), [(6, 12, 300), (13, 28, 200)], (1, 1.5)))
TIMES = np.arange(IMAGE.size) / 20


def netcdf4():
    with h5py.File("x.cdf", "w") as file:
        file["total_intensity"], file["scan_acquisition_time"] = IMAGE.ravel(), TIMES


def spectra():
    variables = {"scan_acquisition_time": TIMES, "point_count": np.ones(IMAGE.size, "i4")}
    write_netcdf(
        "x.cdf",
        variables
        | {"mass_values": np.full(IMAGE.size, 57, "f4"), "intensity_values": IMAGE.ravel()},
    )


def text(name, content):
    return lambda: Path(name).write_text(content)


STATS = ("stats", "--modulation", 2)
KINDS = {
    "netCDF-3": (
        lambda: write_netcdf(
            "x.cdf", {"ordinate_values": IMAGE.ravel(), "actual_sampling_interval": 0.05}
        ),
        "x.cdf",
        STATS,
    ),
    "ANDI-MS": (spectra, "x.cdf", (*STATS, "--mz", 57)),
    "netCDF-4": (netcdf4, "x.cdf", STATS),
    "run file": (None, "x.h5", STATS),
    "trace": (
        lambda: np.savetxt("x.csv", np.c_[TIMES, IMAGE.ravel()], "%.2f", ",", header="time (s),pA"),
        "x.csv",
        STATS,
    ),
    "matrix": (lambda: np.savetxt("x.csv", IMAGE, "%.1f", ";"), "x.csv", STATS),
    "peak table": (
        text("x.csv", 'Name,R.T. (s),Area\na,"60 , 1.0",5\nb,"120 , 2.5",7\nc,"180 , 1.5",9\n'),
        "x.csv",
        ("compare", "r.h5"),
    ),
    "edits": (
        text("x.csv", "BlobID,CompoundName,Inclusion,InternalStandard\n1,a,true,1\n2,b,false,\n"),
        "x.csv",
        ("annotate", "r.h5", "--from-csv"),
    ),
    "pairs": (
        text("x.csv", "1,1,1.1,1\n2,2.5,2.1,2.5\n3,1.5,3.1,1.5\n"),
        "x.csv",
        ("register", "r.h5", "r.h5", "--pairs"),
    ),
    "template": (
        text(
            "x.yaml",
            "compounds:\n- {name: a, minutes: 1, seconds: 1}\nregions:\n- "
            "{group: g, polygon: [[0, 0], [5, 0], [5, 5]]}\n",
        ),
        "x.yaml",
        ("stats", "r.h5", "--template"),
    ),
    "report": (
        text(
            "x.yaml",
            "include: [Volume, 'Size*']\nw: 15\nmoments: {ShapeA: [2, 1]}\nsort: -Volume\n",
        ),
        "x.yaml",
        ("stats", "r.h5", "--report"),
    ),
}


def damaged(data, rng):
    data = bytearray(data)
    # Headers are where a wrong byte does most.
    at = int(rng.integers(min(len(data), rng.choice([300, 3000, len(data)]))))
    match rng.integers(4):
        case 0:
            del data[at:]
        case 1:
            data[at] = rng.integers(256)
        case 2:
            del data[at : at + rng.integers(1, 30)]
        case _:
            data[at : at + 4] = rng.choice([b"\xff" * 4, b"\x7f\xff\xff\xff", b'",;\n', b"9e99"])
    return data


@pytest.mark.parametrize("kind", KINDS)
def test_damage_gives_an_answer_or_one_line(gcxgc, kind):
    make, name, arguments = KINDS[kind]
    write_points("r.h5", [(10, 10, 5), (20, 25, 7), (30, 15, 9)])
    make() if make else gcxgc("annotate", "r.h5", "--blob", 1, "--name", "a", "-o", name)
    whole, rng = Path(name).read_bytes(), np.random.default_rng(0)
    assert gcxgc(*arguments, name).status == 0
    for _ in range(35):
        Path(name).write_bytes(damaged(whole, rng))
        result = gcxgc(*arguments, name)
        errors = [
            line for line in result.err.splitlines() if not line.startswith(("note: ", "warning: "))
        ]
        assert len(errors) == (result.status != 0), result.err
        assert "internal error" not in result.err


@pytest.mark.parametrize("name", ["x.cdf", "x.h5"])
def test_a_missing_cut_off_or_wrong_file(gcxgc, name):
    assert gcxgc(*STATS, name).refused(1, name, "no such file")
    KINDS["netCDF-3"][0]() if name == "x.cdf" else write_points(name, [])
    Path(name).write_bytes(Path(name).read_bytes()[:-500])
    assert gcxgc(*STATS, name).refused(1, name, "cut off")
    Path(name).write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(100))
    assert gcxgc(*STATS, name).refused(1, name, "is not")


def test_a_damaged_heap_of_strings_does_not_hang(gcxgc):
    data = bytearray(Path(write_points("x.h5", [])).read_bytes())
    data[data.index(b"GCOL") + 24] = 0
    Path("x.h5").write_bytes(data)
    assert gcxgc("info", "x.h5").refused(1, "x.h5", "damaged")
