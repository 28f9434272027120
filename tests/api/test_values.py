"""Values as data: changed, in a table, or drawn by each run. See `goodness` for false alarms."""

import pickle

import numpy as np
import pandas as pd
import pytest
from build import model_from
from exact_methods import ignoring_model_warnings
from goodness import assert_follows
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import sbml_ssa as ssa
from sbml_ssa.codegen import compiled_model
from sbml_ssa.execution import study, worker

pytestmark = ignoring_model_warnings

TEXT = """
compartment V = 2; species X in V = 5; substanceOnly species Y in V = 8
make: => n X; k*c;  swap: X -> Y; V*(a*X^h/(K^h + X^h) - b*Y/V);  lose: Y => ; d*Y
k = 3; c = 2*b; a = 4; b = 0.5; K = 3; h = 2; n = 1; d := b + 1
"""
MODEL = model_from(TEXT)
CHOICES = {
    "k": [0, 1, 2.5, -1],
    "b": [0.25, 1, -0.5],
    "c": [1, 3],
    "K": [1, 2],
    "n": [1, 2, 0.5],
    "V": [1, 4],
    "X": [4, 20],
    "[Y]": [1, 3],
}
values = st.fixed_dictionaries({}, optional={k: st.sampled_from(v) for k, v in CHOICES.items()})


@settings(max_examples=25)
@given(values, values)
def test_a_result_does_not_depend_on_which_values_were_simulated_before(first, second):
    """A pickled model has lost all that was derived from it and its relatives."""
    model = MODEL.with_values(first).with_values(second)
    shared, fresh = (
        ssa.simulate(it, 1, 3, runs=3, seed=1) for it in (model, pickle.loads(pickle.dumps(model)))
    )
    assert shared.provenance == fresh.provenance
    for name in ("X", "[X]", "Y"):
        np.testing.assert_array_equal(shared[name], fresh[name])


def test_other_values_repeat_no_analysis_and_write_no_provenance(monkeypatch):
    model = model_from(TEXT)
    arguments = {"t_end": 1, "observe": ["X", "X + k*Y"], "until": "X > 99", "seed": 1}
    ssa.simulate(model, **arguments)
    for module, name in ((compiled_model, "process_of"), (study, "provenance_of")):
        monkeypatch.setattr(module, name, lambda *_, **__: pytest.fail("it was done again"))
    result = ssa.simulate(model.with_values({"k": 7.0, "[X]": 6}), **arguments)
    assert result["X + k*Y"][0, 0] == 12 + 7 * 8


@pytest.mark.parametrize("keep", ["runs", "summary"])
def test_a_row_of_a_table_is_a_later_part_of_the_ensemble(keep, monkeypatch):
    table = pd.DataFrame({"k": [2, -1, 1, 5.5], "X": [3, 9, 0, 4], "n": [1, 1, 2, 1]})
    arguments = {"t_end": 1, "points": 3, "runs": 5, "seed": 1, "keep": keep}
    dataset = ssa.scan(MODEL, table, first_run=10, **arguments)
    assert dataset["X"].dims[0] == "point"
    np.testing.assert_array_equal(dataset["X_0"], table["X"])
    for p, row in table.iterrows():
        alone = ssa.simulate(MODEL.with_values(row), first_run=10 + 5 * p, **arguments)
        np.testing.assert_array_equal(dataset["Y"][p], alone.to_xarray()["Y"])
    monkeypatch.setattr(worker, "_VALUES_AT_ONCE", 1)
    monkeypatch.setattr(worker, "_RUNS_SURVEYED", 1)
    assert dataset.identical(ssa.scan(MODEL, table, first_run=10, **arguments))


def test_a_table_may_be_a_file_and_its_scan_can_be_saved(tmp_path):
    from sbml_ssa.results.netcdf import save_dataset

    (tmp_path / "t.csv").write_text("k;[x]\n1,5;2\n3;4\n")
    dataset = ssa.scan(MODEL, tmp_path / "t.csv", 1, seed=1)
    assert dataset["k"].values.tolist() == [1.5, 3] and dataset["X"][1, 0, 0] == 8
    save_dataset(dataset, tmp_path / "t.nc")
    assert ssa.load_result(tmp_path / "t.nc").identical(dataset)


@pytest.mark.parametrize(
    ("table", "message"),
    [({"q": [1]}, "no id or name 'q'"), ({"k": [1, np.nan]}, "k"), ({"k": []}, "no rows")],
)
def test_a_bad_table_is_refused(table, message):
    with pytest.raises(ValueError, match=message):
        ssa.scan(MODEL, pd.DataFrame(table), 1)


@pytest.mark.parametrize("method", ["direct", "rssa", "modified-next-reaction"])
def test_a_gamma_rate_gives_the_negative_binomial(method):
    model = model_from("=> X; c;  X = 0;  c = 2*k;  k = 1").with_values({"k": stats.gamma(3)})
    result = ssa.simulate(model, times=[1], runs=5000, seed=1, method=method)
    assert_follows(result["k"][:, 0], stats.gamma(3))
    assert_follows(result["X"][:, 0], stats.nbinom(3, 1 / 3))


def test_a_poisson_start_stays_poisson():
    model = model_from("X => ; X;  X = 0").with_values({"X": stats.poisson(8)})
    result = ssa.simulate(model, times=[0, np.log(2)], runs=5000, seed=1)
    assert_follows(result["X"][:, 1], stats.poisson(4))


def test_two_drawn_values_are_independent():
    coin = stats.bernoulli(0.5)
    result = ssa.simulate(MODEL.with_values({"k": coin, "a": coin}), times=[0], runs=5000, seed=1)
    assert_follows((result["k"] + result["a"])[:, 0], stats.binom(2, 0.5))


def test_a_run_with_drawn_values_is_the_run_with_those_numbers():
    model = MODEL.with_values({"k": stats.norm(1, 2), "V": stats.randint(1, 4)})
    result = ssa.simulate(model, 1, 3, runs=150, seed=1, keep="jumps")
    for run in (0, 1, 2, 3, 70, 149):
        drawn = {name: result[name][run, 0] for name in ("k", "V")}
        for same in (model, MODEL.with_values(drawn)):
            alone = ssa.simulate(same, 1, 3, first_run=run, seed=1, keep="jumps")
            np.testing.assert_array_equal(alone["[X]"][0], result["[X]"][run])
            assert list(alone.jumps()["channel"]) == list(result.jumps(run)["channel"])


def test_the_points_of_a_grid_share_their_draws():
    dataset = ssa.scan(MODEL.with_values({"k": stats.expon()}), {"a": [2, 3]}, 1, runs=70, seed=1)
    np.testing.assert_array_equal(dataset["k"][0], dataset["k"][1])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"V": stats.norm(5, 1)}, "must be positive"),
        ({"k": stats.gamma}, "with its parameters"),
        ({"k": stats.gamma(-1)}, "outside their range"),
        ({"k": stats.norm([1, 2])}, "one number"),
    ],
)
def test_a_bad_distribution_is_refused(values, message):
    with pytest.raises(ValueError, match=message):
        MODEL.with_values(values)


def test_paired_runs_share_each_channels_numbers():
    """One stream for all channels gives about a seventh of the variance of independent runs."""
    model = model_from("=> M; k;  M => ; M/2;  => P; 4*M;  P => ; P/5;  M = 0;  P = 0;  k = 50")
    arguments = {"times": [30], "runs": 200, "seed": 1, "method": "modified-next-reaction"}
    one, other = (ssa.simulate(model.with_values({"k": k}), **arguments)["P"] for k in (50, 50.5))
    assert np.var(other - one) < (np.var(one) + np.var(other)) / 50


@pytest.mark.parametrize("order", [(2, 3, 6), (6, 3, 2)])
def test_a_delay_holds_as_many_catalysts_as_each_models_value_says(order):
    text = "R: n G => m G + X; 1000*G;  G = 6;  X = 0;  n = 2;  m = n"
    model = model_from(text).with_delay("R", 1, consume="all")
    alone = [ssa.simulate(model.with_values({"n": n}), times=[1.5])["X"].item() for n in order]
    scanned = ssa.scan(model, {"n": order}, times=[1.5])["X"].values.ravel().tolist()
    assert alone == scanned == [6 / n for n in order]
