"""What a frozen scipy distribution says of its family and its parameters."""

from typing import Any


def parameter_names(family: Any) -> list[str]:
    """A family's parameters, in the order in which it takes them."""
    shapes = (family.shapes or "").replace(",", " ").split()
    return [*shapes, "loc"] if hasattr(family, "pmf") else [*shapes, "loc", "scale"]


def parameters_of(distribution: Any) -> dict[str, float]:
    """The parameters that were given, by name and in that order."""
    names = parameter_names(distribution.dist)
    given = dict(zip(names, distribution.args, strict=False)) | distribution.kwds
    return {name: float(given[name]) for name in names if name in given}


def is_scipys_own(family: Any) -> bool:
    """Whether `scipy.stats` has this family under its name, so that the name stands for it."""
    from scipy import stats

    return type(getattr(stats, family.name, None)) is type(family)
