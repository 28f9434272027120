"""What a result holds, and what it says when it does not."""

import numpy as np
import pytest
from build import model_from
from ensembles import GROWING

import sbml_ssa as ssa


@pytest.fixture(scope="module")
def model():
    return model_from(GROWING)


@pytest.fixture(scope="module")
def result(model):
    return ssa.simulate(model, t_end=2, points=5, runs=50, seed=1)


@pytest.fixture(scope="module")
def summary(model):
    return ssa.simulate(model, t_end=2, points=5, runs=50, seed=1, keep="summary")


def test_the_default_is_the_species_and_all_else_that_varies(result, summary):
    assert list(result) == list(summary) == ["X", "Y", "V", "total"]
    assert result["X"].shape == (50, 5)
    assert result.firings.shape == result.stop_time.shape == (50,)
    assert np.isnan(result.stop_time).all()
    np.testing.assert_array_equal(result["total"], result["X"] + 3)


def test_concentrations_follow_the_compartments(model, result):
    np.testing.assert_array_equal(result["[X]"], result["X"] / [2, 2, 4, 4, 4])
    assert (result["[Y]"] == 0.75).all()
    asked = ssa.simulate(model, t_end=2, points=5, runs=50, seed=1, observe="[X]")
    np.testing.assert_array_equal(asked["[X]"], result["[X]"])


def test_a_summary_has_the_mean_concentration_in_a_compartment_of_random_size():
    model = model_from(
        "compartment V; substanceOnly species X in V = 5; => X; 3\nV := 1 + X",
    )
    runs, summary = (ssa.simulate(model, 1, runs=40, seed=2, keep=k) for k in ("runs", "summary"))
    np.testing.assert_allclose(summary.mean("[X]"), (runs["X"] / (1 + runs["X"])).mean(0))


@pytest.mark.parametrize("name", ["X", "total", "[X]", "[Y]"])
def test_statistics_are_those_of_the_runs(result, summary, name):
    values = result[name]
    np.testing.assert_allclose(result.mean(name), values.mean(0), rtol=1e-14)
    np.testing.assert_allclose(result.sd(name), values.std(0, ddof=1), rtol=1e-13)
    np.testing.assert_array_equal(result.quantile(name, 0.9), np.quantile(values, 0.9, axis=0))
    np.testing.assert_array_equal(summary.mean(name), result.mean(name))
    np.testing.assert_array_equal(summary.sd(name), result.sd(name))
    np.testing.assert_array_equal(summary.quantile(name, [0, 1]), [values.min(0), values.max(0)])


def test_names_and_formulas_may_be_spelt_otherwise(model, result):
    asked = ssa.simulate(model, 2, 5, runs=50, seed=1, observe=["free protein", "X + 2*Y", "[Y]"])
    np.testing.assert_array_equal(asked["X"], result["free protein"])
    np.testing.assert_array_equal(asked["X+2 * Y"], result["X"] + 6)
    np.testing.assert_array_equal(result["[free protein]"], result["[X]"])


def test_an_id_never_means_a_species_that_has_it_as_its_name():
    model = model_from('species A = 1, B = 2; A is "B"')
    assert ssa.simulate(model, 1)["B"][0, 0] == 2
    with pytest.raises(ValueError, match="observe"):
        ssa.simulate(model, 1, observe="A")["B"]


def test_a_name_that_two_species_share_is_refused():
    result = ssa.simulate(model_from('species A = 1, B = 2; A is "p"; B is "p"'), 1)
    with pytest.raises(ValueError, match="name of A, B"):
        result["p"]


@pytest.mark.parametrize("scale", [49, 6.02214076e5, 0.3])
def test_counts_undo_the_scale_exactly(scale):
    model = model_from(f"substanceOnly species X = 0; => X; {300 / scale}")
    result = ssa.simulate(model, 1, runs=30, seed=1, scale=scale, observe=["X"])
    counts = result.counts("X")
    assert (counts % 1 == 0).all()
    np.testing.assert_array_equal(counts[:, -1], result.firings)


def test_counts_that_are_not_whole_are_not_rounded():
    result = ssa.simulate(model_from("substanceOnly species $X = 0.25"), 1, scale=10)
    assert (result.counts("X") == 2.5).all()


def test_jumps_hold_the_path_that_the_samples_come_from():
    result = ssa.simulate(ssa.example("birth_death"), 1, 11, runs=6, seed=4, keep="jumps")
    for run in range(6):
        jumps = result.jumps(run)
        assert list(jumps) == ["time", "channel", "X"]
        assert len(jumps) == result.firings[run] + 1
        steps = jumps["channel"][1:].map({"birth": 1, "death": -1})
        np.testing.assert_array_equal(np.diff(jumps["X"]), steps)
        before = np.searchsorted(jumps["time"], result.time, side="right") - 1
        np.testing.assert_array_equal(jumps["X"].to_numpy()[before], result["X"][run])
    with pytest.raises(ValueError, match="0 to 5"):
        result.jumps(6)


@pytest.mark.parametrize(
    ("ask", "advice"),
    [
        (lambda result: result["X"], 'keep="runs"'),
        (lambda result: result.counts("X"), 'keep="runs"'),
        (lambda result: result.quantile("X", 0.5), 'keep="runs"'),
        (lambda result: result.quantile("X", 90), "from 0 to 1"),
        (lambda result: result.jumps(0), 'keep="jumps"'),
        (lambda result: result.mean("k"), r"observe=\['k'\]"),
        (lambda result: result.mean("totl"), "Did you mean total"),
        (lambda result: result.mean("[total]"), "observe="),
        (lambda result: result.counts("[X]"), "not a species' amount"),
        (lambda result: result[0], "a name"),
    ],
)
def test_asking_for_what_is_not_there_says_what_to_do(summary, ask, advice):
    with pytest.raises(ValueError, match=advice):
        ask(summary)


def test_a_concentration_is_never_made_up_from_a_size_that_was_not_recorded(model):
    with pytest.raises(KeyError, match=r"observe=\['\[X\]'\]"):
        ssa.simulate(model, 2, observe=["X"])["[X]"]


def test_tables_have_the_values_by_run_and_time(model):
    result = ssa.simulate(model, 2, 5, runs=3, first_run=7, seed=1)
    dataset, frame = result.to_xarray(), result.to_pandas()
    assert dataset["X"].dims == ("run", "time")
    assert list(frame) == ["run", "time", "X", "Y", "V", "total"]
    assert dataset["X"].sel(run=8, time=1.5) == result["X"][1, 3]
    assert frame.set_index(["run", "time"]).loc[(8, 1.5), "X"] == result["X"][1, 3]


def test_tables_of_a_summary_have_the_statistics(summary):
    np.testing.assert_array_equal(summary.to_xarray()["X"].sel(statistic="sd"), summary.sd("X"))
    frame = summary.to_pandas()
    assert list(frame)[:5] == ["time", "X-mean", "X-sd", "X-min", "X-max"]
    np.testing.assert_array_equal(frame["X-max"], summary.quantile("X", 1))


def test_a_notebook_shows_the_last_values_with_names_as_text():
    model = model_from('species X = 17; X is "<script>"')
    page = ssa.simulate(model, 3, runs=2, seed=99, observe=["X", "X<5"])._repr_html_()
    assert all(part in page for part in ("&lt;script&gt;", "X&lt;5", "<td>17</td>", "seed 99"))
    assert "<script>" not in page


@pytest.mark.parametrize("method", ["direct", "tau-leaping", "ode"])
def test_approximate_methods_are_marked(method):
    result = ssa.simulate(ssa.example("birth_death"), 1, method=method, seed=1)
    assert result.provenance["exact"] == (method == "direct")
    for text in (repr(result), result._repr_html_()):
        assert ("approximate" in text) == (method != "direct")
