import hashlib
import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from tests.support import ROOT, SAMPLES, gaussians, noisy, stored, write_points, write_run

FIXTURES = ROOT / "tests" / "fixtures"


def test_a_detected_run_has_the_specified_layout(gcxgc):
    source = SAMPLES / "spill.cdf"
    assert gcxgc("detect", source, "--modulation", 4, "-o", "r.h5").out == "r.h5\n"
    with h5py.File("r.h5") as file:
        assert dict(file.attrs) == {"format": "gcxgc", "format_version": 1}
        assert dict(file["chromatogram"].attrs) == {"modulation_period_s": 4, "start_time_s": 300}
        for name in (
            "chromatogram/intensity",
            "background/level",
            "background/noise",
            "blobs/labels",
        ):
            assert file[name].shape == (400, 400)
        provenance = json.loads(file["provenance"][0])
    assert provenance["source"]["sha256"] == hashlib.sha256(source.read_bytes()).hexdigest()
    assert set(provenance["settings"]) == {"acquisition", "background", "detection"}
    assert (
        gcxgc("stats", "r.h5", "--columns", "all").out
        == gcxgc("stats", source, "--modulation", 4, "--columns", "all").out
    )


def test_a_background_broadcasts_and_integers_do_not_overflow(gcxgc):
    labels = np.array([[0, 7, 7], [0, 7, 0]], dtype=np.uint8)
    image = np.array([[9, 250, 5], [9, 240, 9]], dtype=np.uint8)
    write_run("r.h5", image, labels, level=np.array([[10], [20]], dtype=np.uint8), noise=[1, 2, 3])
    assert (
        gcxgc("stats", "r.h5", "--columns", "BlobID,Volume,Noise").out.splitlines()[1] == "7,455,2"
    )


def test_a_newer_format_is_refused_and_never_overwritten(gcxgc):
    with h5py.File(write_points("new.h5", []), "r+") as file:
        file.attrs["format_version"] = 2
    assert gcxgc("stats", "new.h5").refused(1, "new.h5", "format_version 2", "upgrade")
    assert gcxgc("import", SAMPLES / "fuel_a.h5", "-o", "new.h5").refused(
        1, "new.h5", "format_version 2"
    )


def test_what_another_program_added_survives_annotation(gcxgc):
    with h5py.File(write_points("r.h5", [(5, 5, 9)]), "r+") as file:
        file["lims/ticket"], file["chromatogram/oven"] = 42, [40, 41]
        file["chromatogram/intensity"].attrs["unit"] = "pA"
    assert gcxgc("annotate", "r.h5", "--blob", 1, "--name", "x").status == 0
    with h5py.File("r.h5") as file:
        assert (file["lims/ticket"][()], file["chromatogram/oven"][1]) == (42, 41)
        assert file["chromatogram/intensity"].attrs["unit"] == "pA"


def test_a_foreign_file_needs_its_dataset_named(gcxgc):
    image = noisy(gaussians((30, 100), [(15, 50, 100)]))
    with h5py.File("f.h5", "w") as file:
        file["fid/image"], file["fid/trace"] = image, image.ravel()
    assert gcxgc("stats", "f.h5").refused(1, "f.h5", "--dataset", "/fid/image")
    for dataset in ("fid/image", "/fid/trace"):
        gcxgc("import", "f.h5", "--dataset", dataset, "--modulation", 2, "--rate", 50, "-o", "r.h5")
        assert np.array_equal(stored("r.h5"), image)


@pytest.mark.parametrize(
    "kind", ["link", "soft link to a link", "virtual", "external storage", "huge"]
)
def test_nothing_outside_and_nothing_huge_is_read(gcxgc, kind):
    write_points("other.h5", [])
    name = "chromatogram/intensity"
    with h5py.File(write_points("r.h5", []), "r+") as file:
        del file[name]
        file["away"] = h5py.ExternalLink("other.h5", "/chromatogram")
        if kind == "virtual":
            layout = h5py.VirtualLayout((40, 60), "f8")
            layout[:] = h5py.VirtualSource("other.h5", name, (40, 60))
            file.create_virtual_dataset(name, layout)
        elif kind == "external storage":
            file.create_dataset(name, (4, 6), "u1", external="other.h5")
        elif kind == "huge":
            file.create_dataset(name, (10**6, 10**6), "f8", chunks=(8, 8))
        else:
            file[name] = (
                h5py.ExternalLink("other.h5", name)
                if kind == "link"
                else h5py.SoftLink("/away/intensity")
            )
    assert gcxgc("stats", "r.h5").refused(1, "r.h5", "limit" if kind == "huge" else "not followed")


def test_a_flipped_bit_in_the_signal_is_noticed(gcxgc):
    data = bytearray((SAMPLES / "fuel_a.h5").read_bytes())
    data[len(data) // 2] ^= 1
    Path("r.h5").write_bytes(data)
    assert gcxgc("stats", "r.h5").refused(1, "r.h5", "damaged")


def test_files_of_format_version_1_open_whole(gcxgc):
    """The fixtures are never made again. Their blobs are 3 × 3 samples of 10, 20, 30 and 40."""
    digests = {
        p.name: hashlib.sha256(p.read_bytes()).hexdigest()[:16] for p in FIXTURES.glob("*-v1.*")
    }
    assert digests == {
        "calibration-v1.yaml": "f6bc6fc0d61981df",
        "run-v1.h5": "10315b94a5c405e6",
        "template-v1.yaml": "3a91cebf1bf67682",
    }
    columns = "metadata,PeakI,PeakII,Volume,Noise"
    expected = [
        "1,µ-oxo,Gases,Light,true,3,1.5,1,90,0.5",
        "2,NO,,,true,2,2,3,180,0.5",
        '3,"1,2",,,true,3,3.5,1.5,270,0.5',
        "4,bleed,,,false,,4,4.5,360,0.5",
        "6,drawn,,,true,2,2.5,5,0,0.5",
    ]
    run = shutil.copy(FIXTURES / "run-v1.h5", "r.h5")
    assert (
        gcxgc("stats", run, "--blobs", "all", "--columns", columns).out.splitlines()[1:] == expected
    )
    assert gcxgc("annotate", run, "--polygon", "1.2,5 1.3,5 1.3,5.2").out == "7\n"

    write_run(
        "bare.h5",
        stored(FIXTURES / "run-v1.h5"),
        stored(FIXTURES / "run-v1.h5", "blobs/labels"),
        start=60.0,
        level=100.0,
    )
    rows = gcxgc(
        "stats",
        "bare.h5",
        "--template",
        FIXTURES / "template-v1.yaml",
        "--blobs",
        "all",
        "--columns",
        "metadata",
    ).rows
    assert [row["CompoundName"] for row in rows] == ["µ-oxo", "NO", "1,2", "bleed", "drawn"]
    assert [row["GroupName"] for row in rows] == ["Gases", "Middle", "", "", ""]
    assert [row["InternalStandard"] for row in rows] == ["2", "2", "3", "", "2"]


def test_a_calibration_of_format_version_1_opens_whole(gcxgc):
    """Its line is response = 0.05 + 0.2 × amount."""
    Path("x.csv").write_text("CompoundName,PeakI,PeakII,Volume\nbenzene,5,1,520\nIS,8,2,800\n")
    result = gcxgc("quantify", "x.csv", "--calibration", FIXTURES / "calibration-v1.yaml")
    assert result.numbers("Amount") == pytest.approx([3])
    assert (result.rows[0]["Unit"], result.rows[0]["Status"], result.err) == ("mg/L", "ok", "")
