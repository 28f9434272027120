"""Which methods can run a model, which one `auto` picks, and with what options."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from sbml_ssa.codegen.compiled_model import CompiledModel, compiled_model_for
from sbml_ssa.errors import UnsupportedError
from sbml_ssa.lowering.molecules import for_scale
from sbml_ssa.lowering.scale import resolve_scale
from sbml_ssa.messages import closest, listed_has
from sbml_ssa.model.elements import Definition
from sbml_ssa.steppers.methods import Method, automatic, find, methods

#: From the least value of an option up to, but not including, the greatest.
OPTION_RANGES = {"rtol": (1e-13, 0.1), "atol": (1e-300, math.inf), "epsilon": (1e-9, 1.0)}

_FEATURES = {
    "clocks": "a clock",
    "delays": "a delay",
    "varying-rates": "a rate that varies between jumps",
}


def method_named(name: str) -> Method:
    """The method of this name, or a ValueError that lists them."""
    method = find(name)
    if method is None:
        guess = "".join(f" Did you mean {guess}?" for guess in closest(name, methods())[:1])
        raise ValueError(
            f"There is no method {name!r}.{guess} The methods are auto, {', '.join(methods())}."
        )
    return method


def refusal(method: Method, model: CompiledModel, scale: float) -> str | None:
    """Why a method cannot run a model, and what can. None if it can."""
    process = model.process
    if process.lagged and method._counts and not method.exact:
        return (
            "The model reads past values with SBML's delay function, which "
            f'{method.name} cannot run. Use method="{automatic(model).name}" or method="ode".'
        )
    if not (process.clocks or process.delays or model.flows):
        return None
    varying = [jump.channel for jump in process.jumps[process.steady : process.firing]]
    if process.clocks and scale != 1:
        return (
            f"{listed_has(process.clocks)} a clock, which has no meaning at any scale but 1. Leave "
            "scale out."
        )
    if both := [channel for channel in varying if channel in process.clocks]:
        return (
            f"{listed_has(both)} both a clock and a law that varies between jumps, which no method "
            "can run."
        )
    channels = {
        "clocks": list(process.clocks),
        "delays": list(process.delays),
        "varying-rates": varying,
    }
    for feature, text in _FEATURES.items():
        if channels[feature] and feature not in method.handles:
            return (
                f"{listed_has(channels[feature])} {text}, which {method.name} cannot run. Use "
                f'method="{automatic(model).name}".'
            )
    return None


def check(method: Method, model: CompiledModel, scale: float) -> None:
    """Raise the `refusal`, if there is one."""
    if reason := refusal(method, model, scale):
        raise UnsupportedError(reason)


def refusals(definition: Definition, scale: float | str | None = None) -> dict[str, str | None]:
    """For each method, why it cannot run the model, or None."""
    definition = for_scale(definition, scale)
    omega = resolve_scale(definition, scale)
    model = compiled_model_for(definition, omega)
    return {name: refusal(method, model, omega) for name, method in methods().items()}


def choose(definition: Definition, scale: float | str | None = None) -> str:
    """The method that `auto` picks for a model."""
    definition = for_scale(definition, scale)
    omega = resolve_scale(definition, scale)
    return automatic(compiled_model_for(definition, omega, (), None, False, True, True)).name


def resolve_options(method: Method, given: Mapping[str, Any]) -> dict[str, Any]:
    """The method's defaults, with the given options checked and put in."""
    for name in given:
        if name not in method.options:
            raise ValueError(
                f"The method {method.name} has no option {name!r}. It has "
                f"{', '.join(method.options)}."
            )
    options = {**method.options, **given}
    for name, (least, most) in OPTION_RANGES.items() if given else ():
        value: Any = options.get(name)
        if name not in given or (name == "atol" and value is None):
            continue
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if not (is_number and least <= float(value) < most):
            raise ValueError(
                f"The option {name} must be a number from {least:g} to below {most:g}, "
                f"not {value!r}."
            )
        options[name] = float(value)
    return options
