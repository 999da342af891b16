from pathlib import Path

import numpy as np
import openpyxl
import pytest

import gcxgc_cli
from tests.formats.exports import write_workbook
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
        ("stats", "--columns", "Inertia"),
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


CHROMATOF = """Peak #,Name,R.T. (s),Area %,Area,Type
1,α-pinene,"300, 1.120",75,600,Unknown
,a target,"500 s, 1.500 s",,,Not Found
2,=1+1,"365, 2.300",25,200,Unknown
2,=1+1,"365, 2.300",25,999,Match
3,0012,"400, 2.500",0,0,Unknown
"""


@pytest.mark.parametrize("options", [(), ("--report", "full")])
def test_plain_stats_gives_the_columns_that_a_table_holds(gcxgc, options):
    Path("t.csv").write_text(CHROMATOF)
    result = gcxgc("stats", "t.csv", *options)
    assert (result.numbers("Volume").tolist(), "SNR" in result.rows[0]) == ([600, 200, 0], False)
    assert ("not found" in result.err, "repeat a peak" in result.err) == (True, True)
    both = gcxgc("stats", "t.csv", SAMPLES / "fuel_a.h5", *options)
    assert np.isnan(both.numbers("SNR")).sum() == 3


def test_a_workbook_keeps_names_as_text_and_is_an_input(gcxgc):
    Path("t.csv").write_text(CHROMATOF)
    gcxgc("stats", "t.csv", "-o", "r.xlsx")
    sheet = openpyxl.load_workbook("r.xlsx").active
    names = [(cell.value, cell.data_type) for cell in sheet["B"][1:]]
    assert names == [("α-pinene", "s"), ("=1+1", "s"), ("0012", "s")]
    assert sheet["F2"].value == 600
    assert gcxgc("stats", "r.xlsx").out == gcxgc("stats", "t.csv").out
    assert gcxgc("plot", SAMPLES / "fuel_a.h5", "-o", "p.xlsx").refused(2, "p.xlsx")


def test_a_sheet_is_chosen_by_name_or_number(gcxgc):
    write_workbook("w.xlsx", **{n: [("PeakI", "PeakII", "Volume"), (5, 1, ord(n))] for n in "ab"})
    assert [gcxgc("stats", "w.xlsx", "--sheet", s).numbers("Volume") for s in "B2"] == [98, 97]
    assert gcxgc("stats", "w.xlsx", "--sheet", "c").refused(1, "no sheet 'c'")


def test_the_method_names_another_program_s_columns(gcxgc):
    Path("t.csv").write_text("Stoff;Zeit A;Zeit B [ms];Fläche;Area\nx;05:30;1250;7,5;1\n")
    columns = "PeakI: Zeit A, PeakII: 'Zeit B [ms]', Volume: Fläche, CompoundName: Stoff"
    Path("m.yaml").write_text(f"acquisition: {{columns: {{{columns}}}}}")
    (row,) = gcxgc("stats", "t.csv", "--method", "m.yaml").rows
    found = [row[name] for name in ("CompoundName", "PeakI", "PeakII", "Volume")]
    assert found == ["x", "5.5", "1.25", "7.5"]
