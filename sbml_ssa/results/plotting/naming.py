"""A result's model and its edits in a few words, for a title and a legend."""

import html
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any
from xml.etree import ElementTree

from sbml_ssa.expr.spelling import Spelling

_MODEL_NAME = re.compile(r"""<(?:\w+:)?model\s(?:[^>]*?\s)?name=(["'])(.*?)\1""")


def model_in_words(provenance: Mapping[str, Any]) -> str:
    """The model's id, or its name if the id is numbered, as `MODEL1408190002` is."""
    id = provenance["model"]
    named = re.search(r"\d", id) and _MODEL_NAME.search(provenance.get("sbml", ""))
    return (named and html.unescape(named[2]).strip()) or id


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
