"""`log_likelihood` against formulas, its gradients against differences, and bad data."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from standard_problems import IMMIGRATION, TELEGRAPH, poisson_beta

import sbml_ssa as ssa
from sbml_ssa.analysis.fitting.arguments import likelihood_of
from sbml_ssa.analysis.master.projection import Watch

GENE = ssa.load(IMMIGRATION)
PAIR = ssa.load("=> A; a; A => ; A; => B; b; B => ; B; A = 0; B = 0; a = 4; b = 9; sum := A + B")
poisson = stats.poisson.logpmf


def test_snapshots_with_weights_conditions_and_missed_molecules():
    cells = pd.DataFrame(
        {"time": [2, 0.5, 2, 0, 1], "X": [3, 0, 9, 0, 4], "k": [10, 10, 30, 10, 30]}
    ).assign(weight=[1, 2.5, 40, 3, 0])
    means = cells["k"] * (1 - np.exp(-cells["time"]))
    for detection in (1, 0.3):
        exact = cells["weight"] @ poisson(cells["X"], detection * means)
        assert ssa.log_likelihood(GENE, cells, detection=detection) == pytest.approx(exact)


def test_stationary_cells_and_a_stationary_start():
    counts, model = np.array([0, 3, 3, 41, 95]), ssa.load(TELEGRAPH)
    for detection in (1, 0.25):
        exact = np.log(poisson_beta(counts, 0.5, 1.5, 60 * detection)).sum()
        found = ssa.log_likelihood(model, {"M": counts}, detection=detection)
        assert found == pytest.approx(exact, abs=1e-3)
    induced = GENE.with_event("time >= 0", {"k": 30})
    found = ssa.log_likelihood(induced, {"time": [0, 1], "X": [8, 25]}, start="stationary")
    assert found == pytest.approx(poisson([8, 25], [10, 30 - 20 / np.e]).sum())


def test_unmeasured_entries_sums_and_detection_by_species():
    cells = {"A": [2, None, 5, None], "B": [3, 1, None, None]}
    exact = poisson([2, 5], 4).sum() + poisson([3, 1], 4.5).sum()
    assert ssa.log_likelihood(PAIR, cells, detection={"B": 0.5}) == pytest.approx(exact)
    assert ssa.log_likelihood(PAIR, {"sum": [11]}) == pytest.approx(poisson(11, 13))
    assert ssa.log_likelihood(PAIR, {"A": [35]}, scale=10) == pytest.approx(poisson(35, 40))


def transitions(span, arrivals, size=70):
    """[to, from] for immigration and death: the survivors, and those that came and stayed."""
    counts = np.arange(size)
    survivors = stats.binom.pmf(counts[:, None], counts, np.exp(-span))
    return stats.poisson.pmf(counts[:, None] - counts, arrivals) @ survivors


@pytest.mark.parametrize("detection", [1, 0.6])
@pytest.mark.parametrize("is_ramp", [False, True])
def test_cells_that_were_seen_repeatedly(detection, is_ramp):
    rows = [("a", 2, 6), ("b", 1, 4), ("a", 1, 4), ("b", 2, None), ("b", 3, 9), ("a", 3, 5)]
    cells, exact = pd.DataFrame(rows, columns=["path", "time", "X"]), 0.0
    for _, path in cells.sort_values("time").groupby("path"):
        p = np.eye(70)[0]
        for time, seen in zip(path["time"], path["X"], strict=True):
            ramp = 5 * (time - 1 - (time - 2) / np.e)
            p = transitions(1, ramp if is_ramp else 10 * (1 - 1 / np.e)) @ p
            p *= 1 if np.isnan(seen) else stats.binom.pmf(seen, np.arange(70), detection)
        exact += np.log(p.sum())
    model = ssa.load("=> X; 5*time; X => ; X; X = 0") if is_ramp else GENE
    assert ssa.log_likelihood(model, cells, detection=detection) == pytest.approx(exact, abs=1e-5)


def test_a_very_improbable_cell_counts_in_full():
    assert poisson(110, 10) < -160
    assert ssa.log_likelihood(GENE, {"X": [110]}) == pytest.approx(poisson(110, 10))
    found = ssa.log_likelihood(GENE, {"X": [90], "time": [1]})
    assert found == pytest.approx(poisson(90, 10 - 10 / np.e))


def test_an_impossible_or_floored_cell_is_named():
    model, cells = ssa.load("X => ; X; X = 5"), pd.DataFrame({"time": 1, "X": [2, 6]}, ["a", "b"])
    with pytest.warns(ssa.ModelWarning, match="cannot give row b of the table"):
        assert ssa.log_likelihood(model, cells) == -np.inf
    with pytest.warns(ssa.ModelWarning, match="row b of the table is under the floor"):
        found = ssa.log_likelihood(model, cells, floor=1e-7)
    assert found == pytest.approx(stats.binom.logpmf(2, 5, 1 / np.e) + np.log(1e-7))


SWITCHED = "Off => On; a*Off; On => Off; {}*On; => X; 8*c*On; X => ; X; Off = 1; On = 0; X = 0"
#: Each has the parameters a, b and c.
MODELS = {
    "saturating": "=> X; 9*a/(1 + (X/(4*b))^c); X => ; X; X = 0",
    "hidden gene": SWITCHED.format("b"),
    "stiff and varying": SWITCHED.format("1e4*b*exp(-3*max(time - a/3, 0)) *1"),
    "event": "=> X; k; X => ; c*X; X = 0; k = 3; at time > a/2: k = 6*b",
    "assigned": "=> X; k; X => ; g*X; X = 0; k = 5*a*b; g := sqrt(c)",
}


@pytest.mark.parametrize("seed", range(15))
def test_gradients_agree_with_finite_differences(seed):
    rng, name = np.random.default_rng(seed), list(MODELS)[seed % len(MODELS)]
    values = dict(zip("abc", rng.uniform(0.6, 1.7, 3).tolist(), strict=True))
    model = ssa.load(f"a = 1; b = 1; c = 1; {MODELS[name]}")
    cells = pd.DataFrame({"time": np.tile([1.5, 2.5, 4.0], 2), "X": rng.integers(0, 4, 6)})
    if seed // len(MODELS) == 1:
        cells["path"] = np.repeat([1, 2], 3)
    start = "stationary" if seed // len(MODELS) == 2 else None
    detection = rng.choice([1, 0.5])
    likelihood = likelihood_of(model._definition, cells, detection, start, None, 0.0)
    scores = likelihood.evaluate(values, values, Watch()).scores
    for key, found in zip(values, scores.T, strict=True):
        changed = ({**values, key: values[key] + step} for step in (0.003, -0.003))
        up, down = (likelihood.evaluate(each, {}, Watch()).logarithms for each in changed)
        assert found == pytest.approx((up - down) / 0.006, rel=2e-3, abs=2e-3)
    assert np.abs(scores).max() > 0.1


def test_the_gradient_of_a_chain_with_several_ends():
    model = ssa.load("X => A; a*X; X => B; X; X = 4; A = 0; B = 0; a = 3")
    likelihood = likelihood_of(model._definition, {"A": [1]}, 1, None, None, 0.0)
    score = likelihood.evaluate({"a": 3.0}, {"a": 3.0}, Watch()).scores.item()
    assert score == pytest.approx(1 / 3 - 4 / (1 + 3), rel=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,X\n1,2\n1,2.5\n", r"cells.csv, row 3, column X: 2.5 is not a count"),
        ("time,X\n1,-2\n", r"row 2, column X: -2 is not a count"),
        ("time,X\n1,many\n", r"row 2, column X: 'many' is not a number"),
        ("time,X\n1,2\n,3\n", r"row 3, column time is empty"),
        ("time,X\n-1,2\n", r"row 2, column time: -1 is negative"),
        ("X,weight\n1,-2\n", r"row 2, column weight: -2 is negative"),
        ("X,wieght\n1,2\n", r"column 'wieght' of .*cells.csv is not a species.*Is it weight"),
        ("time,X\n", "no rows"),
        ("time,k\n1,2\n", "no column of counts"),
        ("1,2\n3,4\n", "needs a first row with the names"),
        ("X,weight\n1,0\n", "No row of .*cells.csv has a count"),
        ("X,path\n1,a\n", "needs the column time"),
        ("time,X,path\n1,2,a\n2,2,a\n1,3,a\n", "row 4, column time: its path already has a row"),
        ("time,X,path,k\n1,2,a,1\n2,2,a,3\n", "row 3, column k: 3 differs from row 2"),
    ],
)
def test_bad_data_is_named_by_row_and_column(tmp_path, text, message):
    (tmp_path / "cells.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        ssa.log_likelihood(GENE, tmp_path / "cells.csv")


def test_a_spreadsheet_gives_the_same_however_it_was_saved(tmp_path):
    exact = poisson([3, 12], 10 * (1 - np.exp([-0.5, -2]))).sum()
    text = "Counts of 3 May;\r\n\r\nTime; x \r\n0,5;3\r\n;\r\n2;12,0\r\n"
    (tmp_path / "cells.csv").write_bytes(text.encode("utf-16"))
    pd.DataFrame({"time": [0.5, 2], "X": [3, 12]}).to_excel(tmp_path / "cells.xlsx", index=False)
    for name in ("cells.csv", "cells.xlsx"):
        assert ssa.log_likelihood(GENE, tmp_path / name) == pytest.approx(exact)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"detection": 0}, "detection must be"),
        ({"detection": 30}, "detection must be"),
        ({"detection": {"B": 0.5}}, "but the data counts A"),
        ({"floor": -1}, "floor must be"),
        ({"start": 3}, "start must be"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        ssa.log_likelihood(PAIR, {"A": [1]}, **arguments)


def test_each_of_many_calls_has_its_own_signs_and_stoichiometries():
    model = ssa.load("-> n X; k; X = 40; n = 1; k = 2")
    for n, k in [(1, 2), (1, 3), (2, 3), (1, -2), (3, -0.5), (2, 1), (1, 2)]:
        cells = {"time": [1], "X": [40 + 2 * n * np.sign(k)]}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ssa.ModelWarning)
            found = ssa.log_likelihood(model.with_values({"n": n, "k": k}), cells)
        assert found == pytest.approx(stats.poisson(abs(k)).logpmf(2))


@pytest.mark.filterwarnings("ignore::sbml_ssa.ModelWarning")
def test_each_call_and_condition_has_its_own_sign_of_a_difference():
    model, kills = ssa.load("-> X; b - kill; X = 40; b = 2.5; kill = 0.5"), [0.5, 4, 1.5, 5]
    cells = pd.DataFrame({"time": 1, "kill": kills, "X": [42, 38, 42, 38]})
    expected = stats.poisson(np.abs(2.5 - cells["kill"])).logpmf(2)
    assert ssa.log_likelihood(model, cells) == pytest.approx(expected.sum())
    for row, kill in enumerate(kills):
        found = ssa.log_likelihood(
            model.with_values({"kill": kill}), cells[["time", "X"]][row : row + 1]
        )
        assert found == pytest.approx(expected[row])
