"""A run of an exact method is the same path, whatever is asked about it."""

import numpy as np
import pytest
from build import model_from
from exact_methods import ignoring_model_warnings, under_every_method
from goodness import assert_follows
from scipy import stats

import sbml_ssa as ssa

pytestmark = ignoring_model_warnings

NETWORK = "=> X; 30/(1 + Y/20);  X => Y; 0.5*X;  Y => ; 0.3*Y;  X = 0;  Y = 0;  u = 1\n"
MODELS = {
    "plain": NETWORK,
    "events": NETWORK + "at X > 15: X = X/3;  at 0.3 after time > 1: Y = Y + poisson(9)",
    "rate rule": NETWORK + "u' = X - u;  at u > 10: u = 0, X = X/2",
    "varying rates": NETWORK + "=> X; u*(1 + sin(time));  u' = Y - u",
}


@under_every_method
@pytest.mark.parametrize("name", MODELS)
def test_a_run_does_not_depend_on_what_is_asked_of_it(name, method):
    model = model_from(MODELS[name])

    def simulate(**changes):
        usual = {"times": [1, 2, 4], "runs": 20, "observe": ["X", "Y", "u"], "threads": 1}
        return ssa.simulate(model, method=method, seed=7, **(usual | changes))

    def state(result):
        return np.stack([result[name] for name in ("X", "Y", "u")], axis=-1)

    same = np.testing.assert_array_equal
    plain = simulate()
    paths = state(plain)
    same(state(simulate(times=np.arange(513) / 64))[:, [64, 128, 256]], paths)
    same(state(simulate(times=[1])), paths[:, :1])
    same(state(simulate(runs=70, threads=2))[:20], paths)
    same(state(simulate(runs=1, first_run=13)), paths[13:14])
    same(simulate(observe=["Y", "X^2 + time"])["Y"], plain["Y"])
    np.testing.assert_allclose(simulate(keep="summary").mean("Y"), plain.mean("Y"), rtol=1e-13)

    jumping = simulate(keep="jumps")
    same(state(jumping), paths)
    same(jumping.firings, plain.firings)

    same(state(simulate(until="time >= 2"))[:, :2], paths[:, :2])
    stopped = simulate(until="Y >= 3")
    for run, stop in enumerate(stopped.stop_time):
        jumps = jumping.jumps(run)
        assert stop == jumps["time"][jumps["Y"] >= 3].iloc[0]


@under_every_method
def test_runs_and_seeds_are_independent_of_their_neighbours(method):
    model = model_from("X => ; X;  X = 1")
    first, second = (
        ssa.simulate(model, times=[50], runs=10_000, seed=seed, method=method, until="X == 0")
        for seed in (0, 1)
    )
    assert len(np.unique([first.stop_time, second.stop_time])) == 20_000
    assert_follows(first.stop_time + second.stop_time, stats.gamma(2))
    assert_follows(first.stop_time[::2] + first.stop_time[1::2], stats.gamma(2))
