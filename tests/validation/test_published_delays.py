"""The BioModels that call `delay`, against the method of steps on libSBML's own trees.

Model 34 gives six parameters no initial value, and both start them at 0.

The reference shares no code with the library. It needs only what these files have: species in
concentrations, fixed compartments, constant lags, and events that wait for a value to fall.
"""

import bisect
import math

import libsbml
import numpy as np
import pytest
from exact_methods import ignoring_model_warnings
from scipy.integrate import solve_ivp

import sbml_ssa as ssa

pytestmark = ignoring_model_warnings

#: Each model's number, its lag, a span of several cycles, and a scale for an exact run.
MODELS = [(24, 4, 100, 1e17), (34, 2.8249, 72, 100), (154, 3.3, 30, 100), (196, 5, 300, 100)]
OPERATORS = {
    libsbml.AST_PLUS: lambda *terms: sum(terms),
    libsbml.AST_TIMES: lambda *factors: math.prod(factors),
    libsbml.AST_MINUS: lambda a, b=None: -a if b is None else a - b,
    libsbml.AST_DIVIDE: lambda a, b: a / b,
    libsbml.AST_FUNCTION_POWER: pow,
    libsbml.AST_FUNCTION_ROOT: lambda degree, a: a ** (1 / degree),
    libsbml.AST_RELATIONAL_LT: lambda a, b: a - b,
}


class Reference:
    def __init__(self, path):
        self.document = libsbml.readSBMLFromFile(str(path))
        self.document.expandFunctionDefinitions()
        model = self.model = self.document.getModel()
        self.values = {
            it.getId(): it.getValue() if it.isSetValue() else 0 for it in model.parameters
        }
        self.values |= {it.getId(): it.getSize() for it in model.compartments}
        for it in model.species:
            in_volume = it.getInitialAmount() / self.values[it.getCompartment()]
            self.values[it.getId()] = (
                it.getInitialConcentration() if it.isSetInitialConcentration() else in_volume
            )
        self.rules = {it.getVariable(): it.getMath() for it in model.rules if it.isAssignment()}
        rates = [it for it in model.rules if it.isRate()]
        free = [it.getId() for it in model.species if it.getId() not in self.rules]
        self.names = list(dict.fromkeys([*free, *(it.getVariable() for it in rates)]))
        self.terms = [(it.getVariable(), 1, self.function(it.getMath())) for it in rates]
        for reaction in model.reactions:
            law = reaction.getKineticLaw()
            rate = self.function(
                law.getMath(), {it.getId(): it.getValue() for it in law.parameters}
            )
            for sign, side in ((-1, reaction.reactants), (1, reaction.products)):
                for it, species in ((it, model.getSpecies(it.getSpecies())) for it in side):
                    if not species.getBoundaryCondition():
                        step = sign * it.getStoichiometry() / self.values[species.getCompartment()]
                        self.terms.append((species.getId(), step, rate))
        first = np.array([self.values[name] for name in self.names])
        self.starts, self.pieces = [-math.inf], [lambda t: first]

    def function(self, node, local=None):
        """A function of the time and the state."""
        local, name = local or {}, node.getName()
        parts = [self.function(node.getChild(k), local) for k in range(node.getNumChildren())]
        if node.getType() == libsbml.AST_FUNCTION_DELAY:
            return lambda t, y: parts[0](when := t - parts[1](t, y), self.at(when))
        if parts:
            operator = OPERATORS[node.getType()]
            return lambda t, y: operator(*[part(t, y) for part in parts])
        if name in self.rules and name not in local:
            return self.function(self.rules[name])
        if name in self.names and name not in local:
            index = self.names.index(name)
            return lambda t, y: y[index]
        value = node.getValue() if node.isNumber() else (self.values | local)[name]
        return lambda t, y: value

    def at(self, t):
        return self.pieces[bisect.bisect_right(self.starts, t) - 1](t)

    def derivative(self, t, y):
        slopes = np.zeros(len(y))
        for name, step, rate in self.terms:
            slopes[self.names.index(name)] += step * rate(t, y)
        return slopes

    def solve(self, lag, t_end):
        t, y = 0, self.at(0)
        triggers = [self.function(it.getTrigger().getMath()) for it in self.model.events]
        for trigger in triggers:
            trigger.terminal, trigger.direction = True, -1
        while t < t_end:
            options = {"dense_output": True, "events": triggers, "rtol": 1e-9, "atol": 1e-12}
            found = solve_ivp(self.derivative, (t, t + lag), y, "LSODA", **options)
            self.starts.append(t)
            self.pieces.append(found.sol)
            t, y = found.t[-1], found.y[:, -1]
            for event, times in zip(self.model.events, found.t_events, strict=True):
                for it in event.getListOfEventAssignments() if len(times) else ():
                    t += 1e-9  # so that the trigger is clear of its threshold
                    y = found.sol(t)
                    y[self.names.index(it.getVariable())] = self.function(it.getMath())(t, y)


@pytest.mark.parametrize(("number", "lag", "t_end", "scale"), MODELS)
def test_a_published_delay_equation(data, number, lag, t_end, scale):
    path = data / "biomodels" / f"BIOMD{number:010}.xml"
    reference, model = Reference(path), ssa.load(path)
    reference.solve(lag, t_end)
    names = [f"[{it}]" if it in model.species else it for it in reference.names]
    result = ssa.simulate(model, t_end, method="ode", observe=names)
    expected = np.array([reference.at(t) for t in result.time]).T
    sizes = np.abs(expected).max(axis=1, keepdims=True)
    gaps = np.abs([result[name][0] for name in names] - expected) / np.where(sizes, sizes, 1)
    assert gaps.max() < 1e-4
    assert ssa.simulate(model, t_end, seed=1, scale=scale).firings[0] > 100
