"""A model's edits in a few words, for a legend."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any
from xml.etree import ElementTree

from sbml_ssa.expr.spelling import Spelling


def edits_in_words(provenance: Mapping[str, Any]) -> list[str]:
    """Each edit of a result's model, in the names of the model's file."""
    words = []
    for edit in provenance["edits"]:
        kind, subject = edit["edit"], next((it for key, it in edit.items() if key != "edit"), "")
        if kind == "with_values":
            words += [f"{key} = {brief(value)}" for key, value in edit["values"].items()]
        else:
            about = ", ".join(map(str, subject)) if isinstance(subject, list) else subject
            words.append(f"{kind.replace('_', ' ')} {about}")
    return [_spelling(provenance.get("sbml", "")).label(each) for each in words]


def brief(value: Any) -> str:
    """A number, or the family of a distribution."""
    if isinstance(value, Mapping):
        return str(value.get("name", "drawn"))
    return f"{value:g}" if isinstance(value, int | float) else str(value)


@lru_cache(maxsize=2)
def _spelling(sbml: str) -> Spelling:
    """From the text, because that still has what the edits have removed."""
    try:
        lists = ElementTree.fromstring(sbml).findall("{*}model/*/*[@id]")
    except ElementTree.ParseError:
        return Spelling(())
    return Spelling((element.attrib["id"], element.get("name", "")) for element in lists)
