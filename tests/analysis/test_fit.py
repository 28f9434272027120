"""`fit` and its intervals, on data whose best values and profiles are known as formulas."""

import json
import pickle
from concurrent.futures import Executor, Future

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from command import command
from matplotlib.figure import Figure
from scipy import optimize, stats
from standard_problems import IMMIGRATION, TELEGRAPH, poisson_beta

import sbml_ssa as ssa
from sbml_ssa.analysis.fitting.problem import Problem

GENE = ssa.load(IMMIGRATION)
COUNTS = np.array([2, 7, 4, 4, 1, 6, 3, 5])
CELLS = pd.DataFrame({"X": COUNTS})


def ends_of(profile, best, level=0.95):
    """Where a profile, which is a function of one value, has fallen to the level's threshold."""
    gap = lambda value: profile(best) - profile(value) - stats.chi2.ppf(level, 1) / 2  # noqa: E731
    return [optimize.brentq(gap, best, far * best) for far in (0.05, 20)]


def poisson_profile(mean):
    return stats.poisson.logpmf(COUNTS, mean).sum()


def test_one_rate_and_its_intervals():
    fit = ssa.fit(GENE, CELLS, "k")
    assert fit.converged and fit.values == pytest.approx({"k": 4}, rel=1e-3)
    assert fit.log_likelihood == pytest.approx(poisson_profile(4), abs=1e-5)
    assert fit.log_likelihood == pytest.approx(ssa.log_likelihood(fit.model, CELLS))
    assert repr(fit).startswith("<Fit k=")
    for level in (0.5, 0.95, 0.999):
        table = pickle.loads(pickle.dumps(fit)).intervals(level)
        assert list(table.columns) == ["value", "low", "high"]
        exact = ends_of(poisson_profile, 4, level)
        assert table.loc["k", ["low", "high"]].tolist() == pytest.approx(exact, rel=1e-3)


def test_a_profile_fits_the_other_parameters_again():
    cells = pd.DataFrame({"time": [0.5, 5], "X": [4, 9], "weight": [30, 30]})

    def total(k, g):
        means = k / g * (1 - np.exp(-g * cells["time"]))
        return cells["weight"] @ stats.poisson.logpmf(cells["X"], means)

    def profile(g):
        return total(13 / ((1 - np.exp(-g * cells["time"])) / g).sum(), g)

    best = optimize.minimize_scalar(lambda g: -profile(g), bounds=(0.1, 5)).x
    found = ssa.fit(GENE.with_values({"k": 0.3, "g": 20}), cells, ["k", "g"]).intervals(threads=2)
    assert found.loc["g"].tolist() == pytest.approx([best, *ends_of(profile, best)], rel=2e-3)


def test_the_expected_histogram_of_a_hidden_gene_gives_back_its_rates():
    counts = np.arange(30)
    cells = {"M": counts, "weight": 2000 * poisson_beta(counts, 0.8, 2, 0.3 * 40)}
    fit = ssa.fit(ssa.load(TELEGRAPH), cells, ["k_on", "k_off", "k_make"], detection=0.3)
    assert fit.values == pytest.approx({"k_on": 0.8, "k_off": 2, "k_make": 40}, rel=3e-3)
    data, fitted = (p.get_data().values for p in fit.plot(figure=Figure()).axes[0].patches)
    assert fitted == pytest.approx(data, abs=1e-4) and data.max() > 0.1


def test_what_the_data_cannot_fix_is_open():
    """Stationary counts only tell k/g, and no count at all sets no lower limit."""
    with pytest.warns(ssa.ModelWarning, match="no (lower|upper) limit to k(,| and) g"):
        table = ssa.fit(GENE, CELLS, ["k", "g"]).intervals()
    assert table[["low", "high"]].to_numpy().tolist() == [[0, np.inf]] * 2
    with pytest.warns(ssa.ModelWarning, match="no lower limit to k"):
        table = ssa.fit(GENE, {"X": [0] * 10}, "k").intervals()
    assert table.loc["k", "low"] == 0
    assert table.loc["k", "high"] == pytest.approx(stats.chi2.ppf(0.95, 1) / 20, rel=5e-3)


def test_bounds_hold_and_may_allow_negative_values():
    fit = ssa.fit(GENE, CELLS, {"k": (4.5, 100)})
    assert fit.converged and fit.values["k"] == pytest.approx(4.5, rel=1e-3)
    with pytest.warns(ssa.ModelWarning, match="no lower limit"):
        assert fit.intervals().loc["k", "low"] == 4.5
    model = ssa.load("=> X; 10*exp(e); X => ; X; X = 0; e = 0")
    found = ssa.fit(model, CELLS, {"e": (None, None)}).intervals().loc["e"]
    exact = np.log(np.array([4, *ends_of(poisson_profile, 4)]) / 10)
    assert found.tolist() == pytest.approx(exact, abs=2e-3)


def test_cells_under_the_floor_still_pull_the_fit():
    assert ssa.fit(GENE, {"X": [98, 102]}, "k").values["k"] == pytest.approx(100, rel=1e-3)
    with pytest.warns(ssa.ModelWarning, match="gives row 8 of the table a probability under"):
        fit = ssa.fit(GENE, {"X": [*COUNTS, 58]}, "k")
    assert fit.values["k"] == pytest.approx(10, rel=1e-3)


def test_an_impossible_cell_is_named():
    model = ssa.load("X => ; g*X; X = 5; g = 1")
    with pytest.warns(ssa.ModelWarning, match="cannot give row 1 of the table.*1e-10"):
        fit = ssa.fit(model, {"time": [1, 1], "X": [4, 6]}, "g")
    assert fit.values["g"] == pytest.approx(-np.log(0.8), rel=5e-3)
    assert fit.log_likelihood == pytest.approx(stats.binom.logpmf(4, 5, 0.8) + np.log(1e-10))
    with pytest.raises(ValueError, match="nothing to fit"):
        ssa.fit(model, {"time": [1], "X": [6]}, "g")


class Pickling(Executor):
    """Stands for another process."""

    def submit(self, *call):
        future, (function, *arguments) = Future(), pickle.loads(pickle.dumps(call))
        future.set_result(pickle.loads(pickle.dumps(function(*arguments))))
        return future


def test_several_starts_find_a_better_maximum_wherever_they_run():
    """The rate has a low peak at a = 1. Each further start leaves it with chance 0.7."""
    law = "2*exp(-(ln(a)/0.2)^2) + 0.5*ln(a)^2 + 0.5"
    model = ssa.load(f"=> X; {law}; X => ; X; X = 0; a = 1.05")
    assert ssa.fit(model, CELLS, "a").log_likelihood == pytest.approx(poisson_profile(2.5))
    places = {"threads": 1}, {"threads": 2}, {"executor": Pickling()}
    first, *others = (ssa.fit(model, CELLS, "a", starts=9, seed=1, **where) for where in places)
    assert first.log_likelihood == pytest.approx(poisson_profile(4), abs=1e-5)
    assert all(other.values == first.values for other in others)


def test_it_says_when_it_has_not_converged():
    with pytest.warns(ssa.ModelWarning, match="not converged.*larger max_evaluations"):
        fit = ssa.fit(GENE.with_values({"k": 0.4}), CELLS, "k", max_evaluations=2)
    assert not fit.converged and "not converged" in repr(fit)
    with pytest.warns(ssa.ModelWarning) as said:
        fit.intervals()
    assert "The fit was not the best" in str(said[-1].message)


@pytest.fixture
def ctrl_c(monkeypatch):
    """Interrupts the third trial point."""
    trial, calls = Problem.trial, []

    def interrupted(*arguments):
        calls.append(None)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return trial(*arguments)

    monkeypatch.setattr(Problem, "trial", interrupted)


def test_ctrl_c_gives_the_best_so_far(ctrl_c):
    with pytest.raises(KeyboardInterrupt, match="best so far is <Fit k=") as stop:
        ssa.fit(GENE, CELLS, "k")
    fit = stop.value.result
    assert not fit.converged and fit.log_likelihood > poisson_profile(10) + 1
    assert fit.log_likelihood == pytest.approx(poisson_profile(fit.values["k"]))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ("kk", "kk"),
        ([], "parameters must be"),
        (["k", "k"], "twice"),
        ({"k": (3, 1)}, "bounds of k"),
        ({"k": 3}, "bounds of k"),
        ("g", "g is a column of the data"),
        ("zero", "which is 0. Set a positive one"),
        ("first", "sets an initial count"),
        ("size", "or a stoichiometry"),
    ],
)
def test_bad_parameters_are_named(parameters, message):
    text = "=> size X; k + zero; X => ; g*X; X = first; first = 2; size = 2; zero = 0; k = 1; g = 1"
    with pytest.raises(ValueError, match=message):
        ssa.fit(ssa.load(text), CELLS.assign(g=1), parameters)


def test_many_times_are_pooled_into_a_few_panels():
    cells = pd.DataFrame({"time": np.arange(1, 49) / 8, "X": np.tile(COUNTS, 6)})
    axes = ssa.fit(GENE, cells, "k").plot(figure=Figure()).axes
    assert len(axes) == 24 and axes[0].get_title("left") == "time 0.125 to 0.25, 2 cells"


@pytest.fixture
def files(tmp_path):
    (tmp_path / "gene.ant").write_text(IMMIGRATION)
    CELLS.to_excel(tmp_path / "cells.xlsx", index=False)
    return tmp_path / "gene.ant", tmp_path / "cells.xlsx"


def test_one_command_goes_from_a_spreadsheet_to_a_figure(files, tmp_path):
    plot, saved = tmp_path / "fit.svg", tmp_path / "fit.nc"
    outcome = command("fit", *files, "--parameter", "k=1:50", "--detection", "0.5", "--plot", plot)
    name, *numbers = outcome.out.splitlines()[1].split(",")
    exact = 2 * np.array([4, *ends_of(poisson_profile, 4)])
    assert name == "k" and [*map(float, numbers)] == pytest.approx(exact, rel=1e-3)
    assert "log-likelihood" in outcome.err and "8 cells" in plot.read_text()
    assert command("fit", *files, "--parameter", "k", "--no-intervals", "-o", saved).status == 0
    with xr.open_dataset(saved) as dataset:
        assert dataset["value"].sel(parameter="k") == pytest.approx(4, rel=1e-3)
        assert json.loads(dataset.attrs["provenance"])["data"]["rows"] == 8
    command("fit", *files, "--parameter", "k", "-o", tmp_path / "fit.xlsx")
    assert list(pd.read_excel(tmp_path / "fit.xlsx")) == ["parameter", "value", "low", "high"]
    assert "overwrite the data" in command("fit", *files, "--parameter", "k", "-o", files[1]).err


def test_the_command_prints_the_best_so_far_after_ctrl_c(files, ctrl_c):
    outcome = command("fit", *files, "--parameter", "k")
    assert outcome.status == 130 and outcome.out.startswith("parameter,value\nk,")


@pytest.mark.parametrize("bounds", [(-1, 1), (None, None)])
def test_a_search_leaves_a_rate_of_zero(bounds):
    """Immigration at the rate 3 + b, in two channels, has the mean count as its best rate."""
    model = ssa.load("=> X; 3; => X; b; X => ; X; X = 0; b = 0")
    cells = CELLS.assign(X=np.append(COUNTS[:-1], 1), time=50)
    assert ssa.fit(model, cells, {"b": bounds}).values["b"] == pytest.approx(0.5, abs=1e-3)


def test_a_search_climbs_the_stairs_of_a_threshold():
    """Below the threshold the counts are Poisson, so the best stair just holds the largest."""
    model = ssa.load("=> X; piecewise(4, X < K, 0.01); X => ; X; X = 0; K = 3.5")
    fit = ssa.fit(model, CELLS, "K")
    assert fit.converged and 6 < fit.values["K"] <= 7
