"""A user's table gives the same numbers however it was saved, or a message that names the cause."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from sbml_ssa.tables import read_table

NAMES = ["time", "M", "k_on", "path"]
EXPECTED = {"time": [0, 1.5, 3], "M": [3, 1200, np.nan], "k_on": [0.125, 1.234, -1234.5]}
CLEAN = "time,M,k_on,path\n0,3,0.125,a\n1.5,1200,1.234,a\n3,,-1234.5,b\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")

SPELLINGS = {
    "clean": CLEAN,
    "windows": "\ufeff" + CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r").rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows-1252": ("Größe in µm\n" + GERMAN).encode("cp1252"),
    "spaces": "# " + CLEAN.replace(",,", ",NA,").replace(",", "   "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "decimal comma": GERMAN,
    "quoted decimal comma": "\n".join(
        ",".join(f'"{cell}"' for cell in line.split(";")) for line in GERMAN.splitlines()
    ),
    "thousands points": GERMAN.replace("1200", "1.200").replace("-1234", "−1.234"),
    "thousands spaces": GERMAN.replace("1200", "1\xa0200"),
    "thousands commas": CLEAN.replace("1200", '"1,200"'),
    "title": "Counts, day 2\n\n" + CLEAN,
    "notes": "sep=;\nWells;96\nBy;me;on;a;Monday\n;;;\n" + GERMAN,
    "empty rows and columns": "".join(f",{line},\n,,\n \n" for line in CLEAN.splitlines()),
    "letter case": CLEAN.replace("time,M,k_on", "TIME ,m,K on"),
    "pandas": pd.read_csv(io.StringIO(CLEAN)).to_csv(),
}


def written(tmp_path, content):
    (path := tmp_path / "cells.csv").write_bytes(
        content.encode() if isinstance(content, str) else content
    )
    return path


def workbook(tmp_path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "cells.xlsx")
    return tmp_path / "cells.xlsx"


def assert_expected(table):
    assert table.columns == NAMES
    assert table.labels("path") == ["a", "a", "b"]
    for name, values in EXPECTED.items():
        np.testing.assert_array_equal(table.numbers(name, allow_empty=True), values)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_each_spelling_gives_the_same_table(tmp_path, spelling):
    path = written(tmp_path, SPELLINGS[spelling])
    assert_expected(read_table(path, NAMES))
    if spelling != "letter case":
        assert_expected(read_table(path))


def test_a_workbook_and_a_dataframe_give_it_too(tmp_path):
    rows = [["Day 2"], [], ["Time", "M", "k_on", "path"]]
    rows += [[0, "3", 0.125, "a"], [1.5, 1200, 1.234, "a"], [], [3, None, -1234.5, "b"]]
    assert_expected(read_table(workbook(tmp_path, notes=[["wells", 96]], data=rows), NAMES))
    frame = pd.read_csv(io.StringIO(CLEAN))
    for source in (frame, frame.set_index("time"), frame.astype(object), frame.convert_dtypes()):
        assert_expected(read_table(source, NAMES))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("k\n0,5\n1,5\n", {"k": [0.5, 1.5]}),
        ("Run 3\nrate constant\n1 200\n2\n", {"rate constant": [1200, 2]}),
        ("a,b\n0,5\n1,5\n", {"a": [0, 1], "b": [5, 5]}),
        ("0,5\n1,5\n", {"column 1": [0, 1], "column 2": [5, 5]}),
        ("a,b\n1.234,1\n", {"a": [1.234], "b": [1]}),
        ("By,me\nWells,96\nt,u\n1,0.30000000000000004\n", {"t": [1], "u": [0.1 + 0.2]}),
    ],
)
def test_small_tables(tmp_path, text, expected):
    table = read_table(written(tmp_path, text))
    assert {name: table.numbers(name).tolist() for name in table.columns} == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time;M\n0;1,200\n", "row 2, column M: 1,200 may have.*1,2000 or 1200"),
        ("time;M\n0;1.200\n", "row 2, column M: 1.200 may have"),
        ("time;M\n0.5;1,5\n1;1,200\n", "row 3, column M: 1,200 may have"),
        ("time,M\n0,3\n1,5,4\n", "row 3 has '4' in column 3.*semicolons"),
        ("Title\n\ntime,M\n0,3\n\n1,about 4\n", "row 6, column M: 'about 4' is not a number"),
        ("time,M\nmin,count\n0,3\n", "row 2, column time: 'min'.*units"),
        ("time,M\n0,3\ntime,M\n1,4\n", "row 3, column time: 'time' is not"),
        ("time,M\n0,\n", "row 2, column M is empty"),
        ("time,M\n0,1e999\n", "row 2, column M is infinite"),
        ("time,M\n0,1_0\n", "'1_0' is not a number"),
        ("time,M,TIME\n0,1,2\n", "'time' and 'TIME'.*both time"),
        ("time,ab\n0,1\n", "'ab'.*may be Ab or aB"),
        ('time,M\n0,"1\n', "quote that is not closed"),
        ("time,M\n", "no rows"),
        ("", "no rows"),
        (b"\xd0\xcf\x11\xe0\0\0\0", r"not a CSV or \.xlsx"),
        (b"PK\x03\x04 cut", "damaged"),
    ],
)
def test_a_fault_is_named(tmp_path, text, message):
    with pytest.raises(ValueError, match=message) as caught:
        table = read_table(written(tmp_path, text), [*NAMES, "Ab", "aB"])
        [table.numbers(name) for name in table.columns]
    assert "cells.csv" in str(caught.value)


def test_faults_of_a_workbook_are_named(tmp_path):
    with pytest.raises(ValueError, match="sheets one, two"):
        read_table(workbook(tmp_path, one=[["M"], [1]], two=[["M"], [2]]), NAMES)
    table = read_table(workbook(tmp_path, one=[["M"], [1], ["#DIV/0!"]]), NAMES)
    with pytest.raises(ValueError, match="row 3, column M: '#ERROR'"):
        table.numbers("M", allow_empty=True)
