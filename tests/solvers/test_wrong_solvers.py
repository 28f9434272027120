"""The checks must be able to fail: solvers with a planted fault, beside the same one without it."""

import math

import numpy as np
import pytest
from exact_methods import ignoring_model_warnings
from goodness import LEVEL
from scenarios import SCENARIOS

import sbml_ssa as ssa
from sbml_ssa.solvers.registry import register
from sbml_ssa.validation.run import validate

pytestmark = ignoring_model_warnings


class Faulty(ssa.Solver):
    """A first-reaction method that stores its propensities. It is right with the default options.

    `error` is a relative error in the first channel's rate. The channel `stale` is updated when it
    fires, but not when another does.
    """

    name = "faulty"
    compiled = True
    options = {"error": 0.0, "stale": -1}  # noqa: RUF012

    def __init__(self, net, error=0.0, stale=-1):
        self.a = np.zeros(net.channels)
        self.factor = 1.0 + error
        self.stale = stale

    def start(self, net):
        for j in range(net.channels):
            self.a[j] = net.propensity(j)

    def next(self, net):
        tau, mu = math.inf, 0
        for j in range(net.channels):
            if self.a[j] > 0:
                wait = net.exponential() / self.a[j] / (self.factor if j == 0 else 1.0)
                if wait < tau:
                    tau, mu = wait, j
        return net.time + tau, mu

    def changed(self, net, cause):
        for j in net.affected(cause):
            self.a[j] = net.propensity(j)

    def fired(self, net, mu):
        for j in net.affected(mu):
            if j != self.stale or j == mu:
                self.a[j] = net.propensity(j)


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("a law sees a species only through rules", {"stale": 1}),
        ("Hill laws", {"stale": 0}),
        ("a law with a narrow peak", {"error": 0.02}),
        ("an event on the state", {"error": -0.02}),
    ],
)
def test_a_faulty_solver_fails_the_comparison_with_the_master_equation(name, fault):
    scenario = SCENARIOS[name]
    with register(Faulty):
        assert scenario.fit(scenario.simulate("faulty")) > LEVEL
        assert scenario.fit(scenario.simulate("faulty", options=fault)) < LEVEL


class InPython(Faulty):
    name = "in-python"
    compiled = False


class Stale(InPython):
    name = "stale"
    options = {"stale": 2}  # noqa: RUF012


class DeafToEvents(InPython):
    name = "deaf"

    def changed(self, net, cause):
        pass


@pytest.mark.parametrize(("solver", "case"), [(Stale, "gene_expression"), (DeafToEvents, "dosing")])
def test_validate_fails_a_faulty_plug_in(solver, case):
    with register(InPython), register(solver):
        outcomes = validate(None, ["in-python", solver.name], runs=200, cases=[case])
        assert [outcome.status for outcome in outcomes] == ["passed", "wrong"]
