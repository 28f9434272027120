"""The scipy distributions of delays and clocks: checks, and their form as plain data."""

import math
from collections.abc import Mapping
from typing import Any

from sbml_ssa.model import names
from sbml_ssa.model.families import is_scipys_own, parameter_names, parameters_of

_FINGERPRINT = [0.001, 0.01, *(tenth / 10 for tenth in range(1, 10)), 0.99, 0.999]


def waiting_time(distribution: Any) -> Any:
    """The argument as one frozen, continuous distribution on positive times, or a `ValueError`."""
    from scipy import stats

    if isinstance(distribution, stats.rv_continuous) and distribution.numargs == 0:
        distribution = distribution()
    if not isinstance(getattr(distribution, "dist", None), stats.rv_continuous):
        raise ValueError(
            "Expected a continuous scipy distribution with its parameters, such as"
            f" scipy.stats.gamma(4, scale=0.5), not a {type(distribution).__name__}."
        )
    try:
        record = record_of(distribution)
    except (TypeError, ValueError):
        raise ValueError("Each parameter of a distribution must be one number.") from None
    lowest = float(distribution.support()[0])
    if math.isnan(lowest) or not math.isfinite(distribution.median()):
        raise ValueError(f"The parameters of {text_of(record)} are outside their range.")
    if lowest < 0:
        raise ValueError(
            f"{text_of(record)} can give a negative time. Use a distribution on positive times,"
            " such as gamma, lognorm, weibull_min or a truncnorm that starts at zero."
        )
    return distribution


def record_of(distribution: Any) -> dict[str, Any]:
    """A frozen distribution as data. One that scipy does not ship is known by its quantiles."""
    record = {"name": str(distribution.dist.name), "parameters": parameters_of(distribution)}
    if not is_scipys_own(distribution.dist):
        return {**record, "quantiles": distribution.ppf(_FINGERPRINT).tolist()}
    return record


def named(name: str, positional: list[float], keywords: Mapping[str, float]) -> Any:
    """The continuous distribution of `scipy.stats` with this name, frozen."""
    from scipy import stats

    families = {key: it for key, it in vars(stats).items() if isinstance(it, stats.rv_continuous)}
    if name not in families:
        near = names.closest(name, families) or ["gamma", "lognorm", "weibull_min", "uniform"]
        raise ValueError(
            f"scipy.stats has no continuous distribution {names.quoted(name)}."
            f" Try {names.listed(near)}."
        )
    try:
        return families[name](*positional, **keywords)
    except TypeError:
        *shapes, _, _ = parameter_names(families[name])
        form = ", ".join([*shapes, "loc=0", "scale=1"])
        raise ValueError(f"The parameters of {name} are {name}({form}).") from None


def text_of(record: Mapping[str, Any]) -> str:
    """A record as it is typed, such as `gamma(a=4, scale=0.5)`."""
    parameters = ", ".join(f"{key}={value:.12g}" for key, value in record["parameters"].items())
    return f"{record['name']}({parameters})"
