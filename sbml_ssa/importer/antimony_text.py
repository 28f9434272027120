"""From Antimony text to SBML text, through the optional `antimony` package."""

import os
import re
import threading
from collections import Counter
from pathlib import Path

from sbml_ssa.errors import ModelError, UnsupportedError
from sbml_ssa.importer import files, limits
from sbml_ssa.importer.markup import check_infix
from sbml_ssa.importer.places import inside

_LOCK = threading.Lock()  # the package keeps its models in global state
if hasattr(os, "register_at_fork"):  # a child has no thread that would release it
    os.register_at_fork(after_in_child=lambda: globals().update(_LOCK=threading.Lock()))
_TOKEN = re.compile(
    r"""(?P<comment>```.*?``` | /\*.*?\*/ | (?://|\#)[^\n]*)
      | (?P<unclosed>``` | /\*)
      | \bimport[ \t]*"(?P<file>[^"\n]*)"
      | "[^"\n]*" """,
    re.DOTALL | re.VERBOSE,
)
_UNPLACED = re.compile(r'<species [^<>]*compartment="default_compartment"[^<>]*>')
_STRUCTURE = re.compile(r"\b(?:(?:model|module)[ \t*]+(?P<opens>\w+)|end\b|(?P<calls>\w+)\s*\()")


def sbml_of(text: str, folder: Path | None) -> str:
    """The SBML of the text's main model. Imports are looked for under the folder."""
    text = _with_imports(text, folder, folder, [])
    code = re.sub(r'"[^"\n]*"', '""', text)
    if not code.strip():
        raise ModelError("it holds only comments")
    if re.search(r"\bimport\b", code):
        raise ModelError('an import must be on one line, as in import "file.ant"')
    for statement in re.split(r"[;\n]", code.replace("\\\n", " ")):
        check_infix(statement)
    _check_submodels(code)
    try:
        import antimony
    except ImportError:
        raise UnsupportedError(
            "it is not SBML, and reading it as Antimony needs the antimony package: "
            'pip install "sbml-ssa[antimony]"'
        ) from None
    with _LOCK:
        try:
            loaded = antimony.loadAntimonyString(text) >= 0
            sbml = antimony.getCompSBMLString(antimony.getMainModuleName()) if loaded else None
            if not sbml:
                reason = " ".join(antimony.getLastError().split())
                raise ModelError(f"it is neither SBML nor valid Antimony. {reason}")
        finally:
            antimony.clearPreviousLoads()
    return files.tidy(sbml if "default_compartment" in code else _UNPLACED.sub(_as_amount, sbml))


def _as_amount(species: re.Match[str]) -> str:
    """A species in no compartment is an amount. Antimony makes it a concentration in size 1."""
    element = species[0].replace(" initialConcentration=", " initialAmount=")
    return element.replace(' hasOnlySubstanceUnits="false"', ' hasOnlySubstanceUnits="true"')


def _check_submodels(code: str) -> None:
    """Refuse submodels that are too many or too deep, before Antimony builds them."""
    counts: Counter[str] = Counter()
    depths: dict[str, int] = {}
    model = ""
    for match in _STRUCTURE.finditer(code):
        if match["calls"] is None:
            model = match["opens"] or ""
            depths.setdefault(model, 0)
        elif match["calls"] in depths:
            counts[model] += 1 + counts[match["calls"]]
            depths[model] = max(depths.get(model, 0), 1 + depths[match["calls"]])
            if counts[model] > limits.ANTIMONY_SUBMODELS:
                raise limits.exceeded("its size", limits.ANTIMONY_SUBMODELS, "submodels")
            if depths[model] > limits.SUBMODEL_DEPTH:
                raise limits.exceeded("the nesting of submodels", limits.SUBMODEL_DEPTH, "levels")


def _with_imports(text: str, folder: Path | None, root: Path | None, seen: list[Path]) -> str:
    """The text without comments and with its imports put in, so that Antimony opens no file."""

    def replacement(match: re.Match[str]) -> str:
        if match["comment"] is not None:
            lines = "\n" * match[0].count("\n")
            return f"```{lines}```" if match[0].startswith("`") else lines or " "
        if match["unclosed"]:
            raise ModelError(f"a {match[0]} is never closed, so the text may be cut off")
        if match["file"] is None:
            return match[0]
        path = files.neighbour(match["file"], folder, root)
        if path in seen:
            return ""
        seen.append(path)
        if len(seen) > limits.FILES:
            raise limits.exceeded("the number of imports", limits.FILES, "files")
        with inside(match["file"]):
            imported = files.read_text(path)
            if imported.startswith("<"):
                raise UnsupportedError("only Antimony files can be imported. Convert it first")
            return _with_imports(imported, path.parent, root, seen)

    return _TOKEN.sub(replacement, text)
