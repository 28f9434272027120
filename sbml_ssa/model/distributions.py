"""The scipy distributions of values, delays, clocks and bursts: checks, and their form as data."""

import math
import sys
from collections.abc import Mapping
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from sbml_ssa.model import names
from sbml_ssa.model.elements import Definition
from sbml_ssa.model.families import is_scipys_own, parameter_names, parameters_of

_FINGERPRINT = [0.001, 0.01, *(tenth / 10 for tenth in range(1, 10)), 0.99, 0.999]
#: A burst's sizes are tabulated, but for those at either end that together have this chance.
_NEGLIGIBLE, _MOST_SIZES = 1e-15, 2**21
_TABLES: "WeakKeyDictionary[Any, tuple[NDArray[np.float64], NDArray[np.float64]]]" = (
    WeakKeyDictionary()
)


def is_distribution(value: Any) -> bool:
    """Whether it is one of scipy's distributions, with or without its parameters."""
    return hasattr(value, "rvs") and "scipy.stats" in sys.modules


def of_values(distribution: Any, key: str) -> tuple[Any, float]:
    """The argument as one frozen distribution, and its median, or a `ValueError`."""
    from scipy import stats

    wanted = f"as the value of {key} a scipy distribution with its parameters, such as"
    kinds = stats.rv_continuous | stats.rv_discrete
    return _frozen(distribution, kinds, f"{wanted} scipy.stats.lognorm(0.3)")


def waiting_time(distribution: Any) -> Any:
    """The argument as one frozen, continuous distribution on positive times, or a `ValueError`."""
    from scipy import stats

    wanted = "a continuous scipy distribution with its parameters, such as"
    example = "scipy.stats.gamma(4, scale=0.5)"
    distribution, _ = _frozen(distribution, stats.rv_continuous, f"{wanted} {example}")
    if distribution.support()[0] < 0:
        raise ValueError(
            f"{text_of(record_of(distribution))} can give a negative time. Use a distribution on"
            " positive times, such as gamma, lognorm, weibull_min or a truncnorm that starts at"
            " zero."
        )
    return distribution


def burst_sizes(distribution: Any) -> Any:
    """The argument as one frozen distribution on the whole numbers from 0, or a `ValueError`."""
    from scipy import stats

    if hasattr(distribution, "stands_for"):
        return distribution
    wanted = "a discrete scipy distribution with its parameters, such as scipy.stats.geom(0.1)"
    distribution, _ = _frozen(distribution, stats.rv_discrete, wanted)
    burst_table(distribution)
    return distribution


def burst_table(distribution: Any) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The sizes that a burst can have, in order, and their chances."""
    if hasattr(distribution, "stands_for"):
        return np.ones(1), np.ones(1)
    if distribution not in _TABLES:
        text = text_of(record_of(distribution))
        sizes = np.asarray(_likely_sizes(distribution, text), np.float64)
        if sizes[0] < 0 or (sizes % 1).any():
            raise ValueError(f"The sizes of a burst are whole numbers from 0, but not in {text}.")
        chances = distribution.pmf(sizes)
        _TABLES[distribution] = sizes[chances > 0], chances[chances > 0] / chances.sum()
    return _TABLES[distribution]


def mean_burst(distribution: Any) -> float:
    """The mean size of a burst."""
    return float(np.dot(*burst_table(distribution)))


def _likely_sizes(distribution: Any, text: str) -> Any:
    least, greatest = distribution.support()
    if hasattr(distribution.dist, "xk"):
        return distribution.dist.xk - distribution.dist.xk[0] + least
    median, reach = float(distribution.median()), 16
    while reach < _MOST_SIZES:
        low, high = max(median - reach, least), min(median + reach, greatest)
        sizes = np.arange(low, high + 1)
        chances = distribution.pmf(sizes)
        outer = chances[np.abs(sizes - median) > reach / 2].sum()  # the rest is less than this
        if (low, high) == (least, greatest) or (outer < _NEGLIGIBLE and chances.sum() > 1 - 1e-7):
            return sizes
        reach *= 2
    raise ValueError(
        f"{text} spreads over too many sizes for a burst. They must lie within"
        f" {_MOST_SIZES // 4:,} of the median, but for a chance of {_NEGLIGIBLE:g}."
    )


def _frozen(distribution: Any, kinds: Any, wanted: str) -> tuple[Any, float]:
    if isinstance(distribution, kinds) and distribution.numargs == 0:
        distribution = distribution()
    if not isinstance(getattr(distribution, "dist", None), kinds):
        raise ValueError(f"Expected {wanted}, not {_kind_of(distribution)}.")
    try:
        record = record_of(distribution)
    except (TypeError, ValueError):
        raise ValueError("Each parameter of a distribution must be one number.") from None
    if math.isnan(distribution.support()[0]) or not math.isfinite(median := distribution.median()):
        raise ValueError(f"The parameters of {text_of(record)} are outside their range.")
    return distribution, float(median)


def _kind_of(value: Any) -> str:
    name = type(value).__name__
    return f"an {name}" if name[0] in "aeiouAEIOU" else f"a {name}"


def record_of(distribution: Any) -> dict[str, Any]:
    """A frozen distribution as data. One that scipy does not ship is known by its quantiles."""
    if hasattr(distribution, "stands_for"):
        return distribution.stands_for
    family = distribution.dist
    record = {"name": str(family.name), "parameters": parameters_of(distribution)}
    if hasattr(family, "xk"):
        return {**record, "values": [family.xk.tolist(), family.pk.tolist()]}
    if not is_scipys_own(family):
        return {**record, "quantiles": distribution.ppf(_FINGERPRINT).tolist()}
    return record


def from_record(record: Mapping[str, Any]) -> Any:
    """The inverse of `record_of`. What is known only by its quantiles gets a stand-in."""
    from scipy import stats

    if "values" in record:
        return stats.rv_discrete(name=record["name"], values=record["values"])(
            **record["parameters"]
        )
    if "quantiles" not in record:
        return getattr(stats, record["name"])(**record["parameters"])
    low, *_, high = record["quantiles"]
    stand_in = stats.uniform(low, max(high - low, 1.0))
    stand_in.stands_for = dict(record)
    return stand_in


def check_known(definition: Definition) -> None:
    """Raise a ValueError if a model holds a stand-in for a distribution."""
    delays, clocks = definition.delays.values(), definition.clocks.values()
    used = (
        *definition.drawn.values(),
        *definition.bursts.values(),
        *(it.duration for it in delays),
        *(it.distribution for it in clocks),
    )
    for distribution in used:
        if hasattr(distribution, "stands_for"):
            raise ValueError(
                f"This model used the distribution {distribution.stands_for['name']!r}. A file"
                " cannot hold it, because it is not one of scipy's own. Load provenance['sbml'],"
                " and make the edits in provenance['edits'] again."
            )


def named(
    name: str, positional: list[float], keywords: Mapping[str, float], discrete: bool = False
) -> Any:
    """The continuous or discrete distribution of `scipy.stats` with this name, frozen."""
    from scipy import stats

    kind, base, usual = (
        ("discrete", stats.rv_discrete, ["geom", "poisson", "nbinom", "randint"])
        if discrete
        else ("continuous", stats.rv_continuous, ["gamma", "lognorm", "weibull_min", "uniform"])
    )
    families = {key: it for key, it in vars(stats).items() if isinstance(it, base)}
    if name not in families:
        near = names.closest(name, families) or usual
        raise ValueError(
            f"scipy.stats has no {kind} distribution {names.quoted(name)}."
            f" Try {names.listed(near)}."
        )
    try:
        return families[name](*positional, **keywords)
    except TypeError:
        defaults = {"loc": "loc=0", "scale": "scale=1"}
        form = ", ".join(defaults.get(it, it) for it in parameter_names(families[name]))
        raise ValueError(f"The parameters of {name} are {name}({form}).") from None


def text_of(record: Mapping[str, Any]) -> str:
    """A record as it is typed, such as `gamma(a=4, scale=0.5)`."""
    parameters = ", ".join(f"{key}={value:.12g}" for key, value in record["parameters"].items())
    return f"{record['name']}({parameters})"
