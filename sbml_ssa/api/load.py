"""`load` and `example`: the ways in which a model enters the library."""

import os
from dataclasses import replace
from typing import Any, get_args

from sbml_ssa.api.model import Model
from sbml_ssa.importer.load import example_path, read
from sbml_ssa.model.elements import Split


def load(
    source: str | os.PathLike[str] | Any,
    *,
    split: Split = "declared",
    combinatorial: bool = False,
) -> Model:
    """Read a model.

    Args:
        source: The path of an SBML or Antimony file, which may be gzipped; SBML or Antimony text;
            or a `libsbml.SBMLDocument`.
        split: Which laws of the form forward minus reverse become two channels: those of reactions
            `"declared"` reversible, `"all"`, or `"none"`.
        combinatorial: Whether a mass-action power such as `X^2` becomes `n*(n-1)` of the count.

    Raises:
        ModelError: The source cannot be read, or the model makes no sense.
        UnsupportedError: The model uses a part of SBML that is not supported.
    """
    if split not in get_args(Split):
        raise ValueError(f'split must be "declared", "all" or "none", not {split!r}')
    if not isinstance(combinatorial, bool):
        raise ValueError(f"combinatorial must be True or False, not {combinatorial!r}")
    found = read(source)  # a file of `to_sbml` may have its own choices, in place of the defaults
    split = found.split if split == "declared" else split
    return Model(replace(found, split=split, combinatorial=combinatorial or found.combinatorial))


def example(name: str) -> Model:
    """One of the models that come with the library, such as `"birth_death"`."""
    return load(example_path(name))
