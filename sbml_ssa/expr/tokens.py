"""The words of a formula, and errors that point at one of them."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from sbml_ssa.messages import quoted

_TOKEN = re.compile(
    r"""
      (?P<number> (?:[0-9]+\.?[0-9]*|\.[0-9]+) (?:[eE][-+]?[0-9]+)? )
    | (?P<word> [^\W\d]\w* (?:\.[^\W\d]\w*)* )
    | (?P<concentration> \[ [^\[\]]* \] )
    | (?P<quoted> "[^"]*" | '[^']*' )
    | (?P<sign> \*\* | <= | >= | == | != | && | \|\| | [-+*/^<>(),!] )
    | (?P<space> \s+ )
    | (?P<other> . )
    """,
    re.VERBOSE,
)
_SYNONYMS = {"**": "^", "&&": "and", "||": "or", "!": "not"}
_ADVICE = {
    "=": "Compare with ==.",
    "&": "Write 'and'.",
    "|": "Write 'or'.",
    "%": "Write rem(a, b) for a remainder.",
    "[": "The bracket is never closed.",
    '"': "The quote is never closed.",
    "'": "The quote is never closed.",
}


class Token(NamedTuple):
    """A piece of a formula. `kind` is a group of `_TOKEN`, or "end"."""

    kind: str
    text: str
    position: int


def tokens_of(formula: str) -> list[Token]:
    """The formula's tokens, followed by one of the kind "end"."""
    tokens = []
    for match in _TOKEN.finditer(formula):
        token = Token(str(match.lastgroup), _SYNONYMS.get(match[0], match[0]), match.start())
        if token.kind == "other":
            problem = f"{token.text!r} has no meaning here. {_ADVICE.get(token.text, '')}"
            raise mistake(formula, token, problem.strip())
        if token.kind != "space":
            tokens.append(token)
    return [*tokens, Token("end", "", len(formula))]


def places_of(names: Iterable[str], formula: str) -> list[slice]:
    """Where the names stand in the formula as several whole tokens. The longest name wins."""
    present = sorted((name for name in names if name in formula), key=len, reverse=True)
    if not present:
        return []
    matches = list(_TOKEN.finditer(formula))
    ends = {match.end() for match in matches}
    places = [slice(0, 0)]
    for match in matches:
        start = match.start()
        for name in present if start >= places[-1].stop else ():
            end = start + len(name)
            if end > match.end() and end in ends and formula.startswith(name, start):
                places.append(slice(start, end))
                break
    return places[1:]


def replaced(formula: str, places: list[slice], change: Callable[[str], str]) -> str:
    """The formula with the text at each of the places changed."""
    for place in reversed(places):
        formula = formula[: place.start] + change(formula[place]) + formula[place.stop :]
    return formula


def in_quotes(name: str) -> str:
    """A name as one token."""
    return f"'{name}'" if '"' in name else f'"{name}"'


def mistake(formula: str, token: Token, problem: str) -> ValueError:
    """The error for a problem at a token."""
    if token.text == formula.strip():
        return ValueError(problem)
    place = "the end" if token.kind == "end" else f"character {token.position + 1}"
    return ValueError(f"In the formula {quoted(formula)}, at {place}: {problem}")
