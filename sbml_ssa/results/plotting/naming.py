"""A result's model and its edits in a few words, for a title and a legend."""

import html
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any
from xml.etree import ElementTree

from sbml_ssa.expr.spelling import Spelling
from sbml_ssa.model.distributions import text_of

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


def settings_in_words(provenance: Mapping[str, Any]) -> dict[tuple[str, ...], str]:
    """What `edits_in_words` leaves out, such as the length of a delay, by what it belongs to."""
    words = {}
    for edit in provenance["edits"]:
        (_, subject), *others = ((key, it) for key, it in edit.items() if key != "edit")
        if edit["edit"] == "with_values":
            others = [it for it in edit["values"].items() if isinstance(it[1], Mapping)]
            subject = ""
        for key, value in others:
            is_by_id = key in ("assignments", "new") and edit["edit"] != "with_values"
            for name, each in value.items() if is_by_id else [(key, value)]:
                label = subject if (edit["edit"], name) == ("with_input", "value") else name
                words[edit["edit"], str(subject), name] = f"{label} = {_in_full(each)}"
    spelling = _spelling(provenance.get("sbml", ""))
    return {key: spelling.label(text) for key, text in words.items()}


def _in_full(value: Any) -> str:
    if isinstance(value, Mapping):
        return text_of(value) if "parameters" in value else "a table"
    return ", ".join(value) if isinstance(value, list) else brief(value)


def brief(value: Any) -> str:
    """A number, or the family of a distribution."""
    if isinstance(value, Mapping):
        return str(value.get("name", "drawn"))
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return f"{value:g}" if is_number else str(value)


@lru_cache(maxsize=2)
def _spelling(sbml: str) -> Spelling:
    """From the text, because that still has what the edits have removed."""
    try:
        lists = ElementTree.fromstring(sbml).findall("{*}model/*/*[@id]")
    except ElementTree.ParseError:
        return Spelling(())
    return Spelling((element.attrib["id"], element.get("name", "")) for element in lists)
