"""Formulas and equations with the model's names in place of its ids."""

import re
from collections import Counter
from collections.abc import Iterable

from sbml_ssa.expr.tokens import in_quotes

_ID = re.compile(r"(?<![\w.])[A-Za-z_][\w.]*(?![\w.(])")
_QUOTED_OR_ID = re.compile(rf"""(["'])(.+?)\1|{_ID.pattern}""")
_PLAIN = re.compile(r"(?!(?:time|[pP]i|true|false|avogadro|and|or|not)$)[A-Za-z_]\w*", re.ASCII)
#: A longer name is a description, and would bury a formula.
_LONGEST = 48
#: An id with a digit, such as `species_28`, is no English word and may say nothing to a reader.
_NUMBERED, _MOST_EXPLAINED = re.compile(r"\d"), 6


class Spelling:
    """How to write each id. A name stands in for it only where it can mean nothing else."""

    def __init__(self, names: Iterable[tuple[str, str]]) -> None:
        """Take the id and the name of each element."""
        given = {id: name.strip() for id, name in names}
        uses = Counter(given.values())
        self._names = {
            id: name
            for id, name in given.items()
            if 0 < len(name) <= _LONGEST and uses[name] == 1 and name not in given
            if id != "time" and not id.endswith(f".{name}")
        }

    def name(self, id: str) -> str:
        """What to call an element, or a reaction's reverse channel."""
        element = id.removesuffix(".reverse")
        return self._names.get(element, element) + id[len(element) :]

    def formula(self, text: str) -> str:
        """A formula in names, with the quotes that the parser needs."""

        def written(match: re.Match[str]) -> str:
            name = self._names.get(match[0])
            return match[0] if name is None else name if _PLAIN.fullmatch(name) else in_quotes(name)

        return _ID.sub(written, text)

    def label(self, text: str) -> str:
        """A formula in names for a plot, which is only read by people, and so has no quotes."""
        return _QUOTED_OR_ID.sub(lambda it: it[2] or self._names.get(it[0], it[0]), text)

    def glossary(self, message: str) -> str:
        """A sentence that gives the names of the ids in a message, or nothing."""
        ids = dict.fromkeys(
            word.rstrip(".").removesuffix(".reverse") for word in _ID.findall(message)
        )
        unclear = [id for id in ids if id in self._names and _NUMBERED.search(id)]
        pairs = [f"{id} is {self._names[id]!r}" for id in unclear if self._names[id] not in message]
        return f" Here {', '.join(pairs[:_MOST_EXPLAINED])}." if pairs else ""

    def equation(self, text: str) -> str:
        """A reaction's equation in names. One with a space in it gets quotes."""

        def written(match: re.Match[str]) -> str:
            name = self._names.get(match[0], match[0])
            return in_quotes(name) if " " in name else name

        return _ID.sub(written, text)
