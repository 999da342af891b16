from pathlib import Path

import pytest

import gcxgc_cli
from tests.support import SAMPLES

TABLES = {
    "GC Image": 'Volume,"Compound Name",BlobID,Internal Standard,'
    "Peak I (min),Peak II (sec),Inclusion\n"
    '50,"1,3-diene",9,4,9.5,2.25,TRUE\n70,-,4,4,9,2.81,true\n',
    "GC Image, retention": "BlobID;Compound Name;Retention I (min);Retention II (sec);Volume\n"
    "4;;9;2,81;70\n9;1,3-diene;9,5;2,25;50\n",
    "ChromaTOF, one field": "Name\tR.T. (s)\tArea\r"
    'Peak 12\t"540 , 2.810"\t70\r1,3-diene\t"570 , 2.250"\t50\r',
    "ChromaTOF, two fields": "Sample 7\n\n"
    "Peak #,Name,1st Dimension Time (s),2nd Dimension Time (s),Area\n"
    '4,Unknown 3,540,2.81,70\n9,"1,3-diene",570,2.25,50\n',
}


@pytest.mark.parametrize("name", TABLES)
def test_tables_keep_their_ids_and_names(name):
    Path("t.txt").write_text(TABLES[name], newline="")
    found = gcxgc_cli.statistics("t.txt", "BlobID,CompoundName,PeakI,PeakII,Volume")
    assert found.BlobID.tolist() == ([1, 2] if "one field" in name else [4, 9])
    assert found.drop(columns="BlobID").to_numpy().tolist() == [
        ["", 9, 2.81, 70],
        ["1,3-diene", 9.5, 2.25, 50],
    ]


def test_our_own_report_is_an_input(gcxgc):
    gcxgc("stats", SAMPLES / "fuel_a.h5", "-o", "a.csv")
    rows = gcxgc("compare", "a.csv", SAMPLES / "fuel_a.h5").rows
    assert all(row["BlobID_Analyzed"] == row["BlobID_Reference"] for row in rows)
    assert max(abs(float(row["RelativeDifference"])) for row in rows) < 1e-9
    gcxgc("stats", SAMPLES / "fuel_a.h5", "--units", "pixel", "-o", "p.csv")
    assert gcxgc("register", "a.csv", "p.csv").refused(1, "p.csv", "--units time")


@pytest.mark.parametrize(
    "command",
    [
        ("stats",),
        ("plot", "-o", "x.png"),
        ("detect", "-o", "x.h5"),
        ("ptm-score", "t.txt"),
        ("compare", "t.txt", "--image", "x.png"),
        ("register", "t.txt", "--aligned", "x.h5"),
    ],
)
def test_what_needs_pixels_says_so(gcxgc, command):
    Path("t.txt").write_text(TABLES["GC Image"])
    assert gcxgc(command[0], "t.txt", *command[1:]).refused(1, "t.txt", "needs pixels")
