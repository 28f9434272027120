"""Named observations, a scan over the scale, and the model's names wherever a person reads."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from build import model_from
from command import command
from matplotlib.figure import Figure
from scipy import stats

import sbml_ssa as ssa
from sbml_ssa.execution import scales
from sbml_ssa.results.netcdf import save_dataset

TEXT = """
    unit substance = 1e-9 mole; unit time_unit = second
    species species_1 = 5, species_2 = 0
    reaction_1: species_1 => species_2; parameter_1 * species_1
    reaction_2: species_2 => ; species_2
    parameter_1 = 2
    species_1 is "STAT3"; species_2 is "STAT3 dimer"; parameter_1 is "pairing"
    reaction_2 is "export"
"""
MODEL = model_from(TEXT)
SETTINGS = {"t_end": 1, "points": 3, "runs": 6, "seed": 5, "scale": 4}


def axes():
    return Figure().subplots()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_find_gives_the_matches_and_their_reactions():
    found = MODEL.find("DIMER")
    assert list(found) == ["id", "name", "kind", "value", "annotations", "equation", "law"]
    assert list(found["id"]) == ["species_2", "reaction_1", "reaction_2"]
    assert found["equation"][1] == 'STAT3 -> "STAT3 dimer"'
    assert set(found["law"][1].split("*")) == {"pairing", "STAT3"}
    assert MODEL.find("nothing").empty


def test_a_mapping_names_what_is_observed(tmp_path):
    observe = {"free": "STAT3", "total": "STAT3 + species_2"}
    result = ssa.simulate(MODEL, observe=observe, **SETTINGS)
    plain = ssa.simulate(MODEL, **SETTINGS)
    np.testing.assert_array_equal(result["total"], plain["species_1"] + plain["species_2"])
    np.testing.assert_array_equal(result.counts("free"), plain.counts("STAT3"))
    assert list(result.to_pandas()) == ["run", "time", "free", "total"]
    assert legend(result.plot(ax=axes())) == ["free", "total"]
    result.save(tmp_path / "named.nc")
    loaded = ssa.load_result(tmp_path / "named.nc")
    assert (list(loaded), loaded.provenance["observe"]) == (["free", "total"], observe)
    result.save(tmp_path / "named.xlsx")
    about = openpyxl.load_workbook(tmp_path / "named.xlsx")["about"].values
    assert ("total", "STAT3 + species_2") in [row[:2] for row in about]


@pytest.mark.parametrize("observe", [{"a": 1}, {1: "STAT3"}, {" ": "STAT3"}, {"a": "1", "a ": "2"}])
def test_a_bad_mapping_is_refused(observe):
    with pytest.raises(ValueError, match="observe"):
        ssa.simulate(MODEL, 1, observe=observe)


def test_the_command_names_formulas_and_scans_the_scale():
    job = ("birth_death", "--times", 0, "--seed", 1, "--observe", "twice=2*X,X==2,X>=1,top=peak(X)")
    assert list(command("run", *job).columns()) == ["time", "twice", "X==2", "X>=1", "top"]
    assert list(command("scan", *job, "--scale", "1,10").columns()["scale"]) == [1, 10]
    assert "twice" in command("run", *job, "--observe", "top=X").err


def test_suggestions_and_warnings_give_names():
    with pytest.raises(ValueError, match=r"Did you mean species_1 \('STAT3'\)"):
        MODEL.with_values({"stat": 1})
    with pytest.warns(ssa.ModelWarning, match="species_1 is 'STAT3'"):
        ssa.simulate(MODEL.with_values({"STAT3": 5.4}), 1, scale=1, seed=1)


def test_plots_and_scans_show_names(tmp_path):
    result = ssa.simulate(MODEL, observe="peak(species_2)", **SETTINGS)
    assert result.plot(ax=axes()).get_ylabel().startswith("peak(STAT3 dimer) (n")
    ax = ssa.simulate(MODEL, **SETTINGS).plot("STAT3", ax=axes())
    ssa.simulate(MODEL.with_values({"pairing": 0}), **SETTINGS).plot("STAT3", ax=ax)
    ssa.simulate(MODEL.without("reaction_2"), **SETTINGS).plot("STAT3", ax=ax)
    assert legend(ax) == ["unchanged", "pairing = 0", "without export"]

    scan = ssa.scan(MODEL, {"pairing": [1, 2], "STAT3": [1, 2]}, **SETTINGS)
    save_dataset(scan, tmp_path / "scan.nc")
    loaded = ssa.load_result(tmp_path / "scan.nc")
    assert loaded["parameter_1"].attrs == {"sbml_id": "parameter_1", "long_name": "pairing"}
    ax = ssa.plot_scan(loaded, "STAT3 dimer", ax=axes())
    assert (ax.get_xlabel(), ax.get_ylabel()[:13]) == ("pairing", "initial STAT3")
    table = ssa.scan(MODEL, pd.DataFrame({"pairing": [1, 2]}), **SETTINGS)
    assert table["parameter_1"].attrs["long_name"] == "pairing"


def test_a_scan_table_may_have_names_in_any_case_and_remarks(tmp_path):
    file = tmp_path / "points.csv"
    file.write_text("Pairing;Remarks;stat3\n0,5;slow;2\n3;;4\n")
    scan = ssa.scan(MODEL, file, **SETTINGS)
    assert scan["parameter_1"].values.tolist() == [0.5, 3]
    assert scan["species_1_0"].values.tolist() == [2, 4]
    file.write_text("pairing,pearing\n1,2\n")
    with pytest.raises(ValueError, match="no id or name 'pearing'"):
        ssa.scan(MODEL, file, **SETTINGS)


@pytest.mark.parametrize("keep", ["runs", "summary"])
@pytest.mark.parametrize("values", [None, {"parameter_1": [1, 3]}])
def test_each_scale_equals_its_own_simulation(tmp_path, values, keep):
    settings = SETTINGS | {"scale": np.array([1, 10, 4]), "keep": keep, "seed": None}
    scan = ssa.scan(MODEL, values, **settings)
    assert scan["firings"].dims == (*(values or ()), "scale", "run")
    provenance = json.loads(scan.attrs["provenance"])
    assert provenance["scale"] == [1, 10, 4]
    model = MODEL.with_values({"pairing": 3}) if values else MODEL
    for scale in settings["scale"]:
        alone = ssa.simulate(model, **settings | {"scale": scale, "seed": provenance["seed"]})
        point = scan.sel(scale=scale, **dict.fromkeys(values or (), 3))
        for name in ("species_2", "firings"):
            np.testing.assert_array_equal(point[name], alone.to_xarray()[name])
    save_dataset(scan, tmp_path / "scan.nc")
    assert ssa.load_result(tmp_path / "scan.nc").equals(scan)
    ax = ssa.plot_scan(scan, "STAT3", ax=axes())
    assert "scale (molecules per unit)" in (ax.get_xlabel(), ax.get_ylabel())


def test_a_table_over_scales_goes_on_after_ctrl_c(tmp_path, monkeypatch):
    table = pd.DataFrame({"pairing": [1, 2, 3]})
    settings = SETTINGS | {"scale": [1, 2], "seed": None, "checkpoint": tmp_path}
    study = scales.study

    def stopped_at_the_second(definition, arguments, *rest):
        if arguments.scale == 2:
            raise KeyboardInterrupt
        study(definition, arguments, *rest)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt, match="18 of 36") as stop:
        patch.setattr(scales, "study", stopped_at_the_second)
        ssa.scan(MODEL, table, **settings)
    part, whole = stop.value.result["species_2"], ssa.scan(MODEL, table, **settings)["species_2"]
    assert whole.dims == ("point", "scale", "run", "time")
    assert part.sel(scale=1).equals(whole.sel(scale=1))
    assert part.sel(scale=2).isnull().all()
    assert whole.notnull().all()


@pytest.mark.parametrize("scale", [[], [1, 0], [1, "units"], [[1]]])
def test_bad_scales_are_refused(scale):
    with pytest.raises(ValueError, match="The scales to scan must be"):
        ssa.scan(MODEL, t_end=1, scale=scale)


@pytest.mark.parametrize(
    ("edit", "values", "labels"),
    [
        (lambda m, it: m.with_delay("export", it), [0.2, 1], ["delay = 0.2", "delay = 1"]),
        (lambda m, it: m.with_input("pairing", it), [1, 3], ["pairing = 1", "pairing = 3"]),
        (
            lambda m, it: m.with_event("time > 0.5", {"STAT3": it}) if it else m,
            [0, 5, 9],
            ["unchanged", "with event time > 0.5, STAT3 = 5", "with event time > 0.5, STAT3 = 9"],
        ),
        (
            lambda m, it: m.with_values({"pairing": stats.lognorm(it)}),
            [0.1, 0.3],
            ["pairing = lognorm(s=0.1)", "pairing = lognorm(s=0.3)"],
        ),
    ],
)
def test_a_legend_tells_edits_apart_by_their_values_and_not_by_the_seed(edit, values, labels):
    ax = Figure().subplots()
    for seed, value in enumerate(values):
        model = edit(ssa.load(TEXT), value)
        ssa.simulate(model, 1, runs=3, seed=seed, scale=1).plot("STAT3", ax=ax)
    assert legend(ax) == labels


ANSWERS = {
    "distribution": lambda model: ssa.distribution(model, "species_1", times=3),
    "master equation": lambda model: ssa.first_passage(model, "species_1 > 2", times=3),
    "splitting": lambda model: ssa.first_passage(
        model, "species_1 > 2", times=3, method="splitting", rtol=0.3, seed=1
    ),
    "sensitivity": lambda model: ssa.sensitivity(model, "k", t_end=3, runs=100, seed=1),
    "a path": lambda model: ssa.log_likelihood(
        model, pd.DataFrame({"path": [1, 1], "time": [1, 3], "species_1": [2, 1]})
    ),
    "fit": lambda model: ssa.fit(model, pd.DataFrame({"time": 3, "species_1": [0, 1, 3]}), "k"),
    "likelihood": lambda model: ssa.log_likelihood(
        model, pd.DataFrame({"time": [3], "species_1": [1]})
    ),
}


@pytest.mark.parametrize("answer", ANSWERS)
def test_the_warnings_of_an_answer_give_the_names_of_ids(answer):
    model = ssa.load("""
        species species_1 = 0; k = 1
        reaction_1: => species_1; k
        reaction_2: species_1 => ; 1
        reaction_2 is "export"
    """)
    with pytest.warns(UserWarning, match="count negative.* Here reaction_2 is 'export'"):
        ANSWERS[answer](model)


def test_what_an_iterator_names_is_both_observed_and_recorded():
    result = ssa.simulate(ssa.example("gene_expression"), 1, observe=iter(["M", "P"]))
    assert result["P"].shape == (1, 101) and result.provenance["observe"] == ["M", "P"]
