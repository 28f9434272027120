"""How large an input may be. Each limit is well above any published model."""

from sbml_ssa.errors import ModelError

#: Bytes of one file, after decompression.
FILE_SIZE = 512 * 2**20
#: Levels of XML elements. libSBML reads them by recursion, and a stack overflow is a crash.
XML_DEPTH = 1_000
#: Operands of one operator, counting those of the operators around it. libSBML holds a long sum
#: as a chain, which is as deep as the sum is long.
OPERANDS = 20_000
#: Levels of one formula once its functions are put in. A chain of sums or products is one level.
FORMULA_DEPTH = 120
#: Nodes that putting functions in may add to one formula, and to the whole model.
FORMULA_GROWTH = 100_000
MODEL_GROWTH = 10_000_000
#: Lines of XML that the submodels of a `comp` model may add, and the levels of submodels.
SUBMODEL_LINES = 1_000_000
SUBMODEL_DEPTH = 20
#: Submodels in Antimony text, at all levels. Antimony builds each one while it reads.
ANTIMONY_SUBMODELS = 5_000
#: Unknowns of coupled algebraic rules that are found numerically, each search inside the next.
NESTED_SEARCHES = 3
#: Files that one model may be spread over.
FILES = 200


def exceeded(what: str, limit: int, unit: str) -> ModelError:
    """The error for an input that is past a limit."""
    return ModelError(f"{what} is past the limit of {limit:,} {unit}")
