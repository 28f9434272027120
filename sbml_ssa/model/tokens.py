"""The words of a formula, and errors that point at one of them."""

import re
from typing import NamedTuple

from sbml_ssa.model.names import quoted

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


def mistake(formula: str, token: Token, problem: str) -> ValueError:
    """The error for a problem at a token."""
    if token.text == formula.strip():
        return ValueError(problem)
    place = "the end" if token.kind == "end" else f"character {token.position + 1}"
    return ValueError(f"In the formula {quoted(formula)}, at {place}: {problem}")
