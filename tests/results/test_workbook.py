"""Excel files."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from build import model_from
from command import command

import sbml_ssa as ssa
from sbml_ssa.tables import read_table


@pytest.mark.parametrize("keep", ["runs", "summary"])
def test_a_workbook_has_the_tidy_table_and_what_it_means(tmp_path, keep):
    model, seed = ssa.example("gene_expression"), 2**60 + 1
    result = ssa.simulate(model, 2, 3, runs=4, seed=seed, scale=2.5, keep=keep, until="P > 3")
    result.save(path := tmp_path / "cells.xlsx")
    sheets = pd.read_excel(path, sheet_name=None, dtype=object)
    pd.testing.assert_frame_equal(sheets["data"].astype(float), result.to_pandas().astype(float))
    about = {row[0]: row[1:] for row in sheets["about"].to_numpy().tolist()}
    assert about["P"] == ["P", "protein", "item"]
    assert (about["scale"][0], about["seed"][0]) == (2.5, str(seed))
    assert read_table(path).numbers("time").tolist() == result.to_pandas()["time"].tolist()


def test_names_stay_text_and_odd_numbers_are_readable(tmp_path):
    model = model_from('species X = 0; X is "=SUM(A1)"')
    ssa.simulate(model, times=[1], observe=["=SUM(A1)", "1/X"]).save(tmp_path / "odd.xlsx")
    book = openpyxl.load_workbook(tmp_path / "odd.xlsx")
    assert list(book["data"].values) == [("run", "time", "=SUM(A1)", "1/X"), (0, 1, 0, "inf")]
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)


def test_a_table_that_is_too_long_is_refused_and_leaves_no_file(tmp_path):
    result = ssa.simulate(ssa.example("birth_death"), 1e-9, 1024, runs=1024)
    with pytest.raises(ValueError, match=r"1,048,576 rows.*\.csv"):
        result.save(tmp_path / "long.xlsx")
    assert not list(tmp_path.iterdir())


def test_the_command_writes_a_scan(tmp_path):
    flags = ["--vary", "X=3,5", "--times", "0", "-o", tmp_path / "scan.xlsx"]
    assert command("scan", "birth_death", *flags).status == 0
    np.testing.assert_array_equal(
        pd.read_excel(tmp_path / "scan.xlsx"), [[3, 0, 0, 3], [5, 0, 0, 5]]
    )


def test_the_command_refuses_a_table_that_is_too_long_before_it_simulates(tmp_path):
    flags = ["--t-end", "1e9", "--runs", "20000", "-o", tmp_path / "long.xlsx"]
    assert "2,020,000 rows" in command("run", "birth_death", "--max-firings", 1, *flags).err
