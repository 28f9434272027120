"""The parser of the formulas that users type, in which `X` is an amount and `[X]` a concentration.

From the loosest binding to the tightest: `or`, `and`, `not`, comparisons, `+ -`, `* /`, signs, `^`.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import count
from typing import Protocol

from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.accumulations import ACCUMULATIONS, accumulation
from sbml_ssa.expr.algebra import FUNCTIONS
from sbml_ssa.expr.operations import DISTRIBUTIONS, TIME, Draw, Expr, Past, number
from sbml_ssa.expr.tokens import Token, in_quotes, mistake, places_of, replaced, tokens_of
from sbml_ssa.messages import closest, listed, quoted

MAX_DEPTH = 32
MAX_LENGTH = 100_000
_MOST_READINGS, _LONGEST_SHOWN = 32, 400

_COMPARISONS = {"<": "lt", "<=": "leq", ">": "gt", ">=": "geq", "==": "eq", "!=": "neq"}
_CONSTANTS = {"pi": math.pi, "Pi": math.pi, "true": 1, "false": 0, "avogadro": 6.02214179e23}
_FUNCTIONS: dict[str, tuple[Callable[..., Expr], int, int | None]] = {
    **FUNCTIONS,
    **{f"a{name}": FUNCTIONS[f"arc{name}"] for name in ("sin", "cos", "tan")},
    **{f"a{name}": FUNCTIONS[f"arc{name}"] for name in ("sinh", "cosh", "tanh")},
    "log": FUNCTIONS["ln"],
    "log2": (lambda value: _call("log", number(2), value), 1, 1),
    "sqrt": (lambda value: _call("root", number(2), value), 1, 1),
    "ceil": FUNCTIONS["ceiling"],
    "pow": FUNCTIONS["power"],
    "piecewise": (algebra.piecewise, 2, None),
    "delay": (lambda value, lag: _past(value, lag), 2, 2),
    **{name: (partial(accumulation, name), 1, 1) for name in ACCUMULATIONS},
}
_PARAMETERS = {
    "normal": "mean, sd",
    "uniform": "least, greatest",
    "bernoulli": "chance",
    "binomial": "trials, chance",
    "cauchy": "location, scale",
    "chisquare": "degrees of freedom",
    "exponential": "rate",
    "gamma": "shape, scale",
    "laplace": "location, scale",
    "lognormal": "mean of the log, sd of the log",
    "poisson": "mean",
    "rayleigh": "scale",
    "geometric": "chance",
}


class Resolver(Protocol):
    """What the names in a formula stand for."""

    def meanings(self, name: str) -> list[str]:
        """The ids that a name could stand for."""

    def value(self, name: str) -> Expr:
        """The expression for a name, which may be in square brackets, or a `ValueError`."""

    def firings(self, name: str) -> Expr:
        """The expression that counts how often what has this name has fired, or a `ValueError`."""

    def compound_names(self) -> frozenset[str]:
        """The names that are not one word."""


def parse(text: str, resolver: Resolver, tags: Iterator[int] | None = None) -> Expr:
    """The expression that the text stands for, or a `ValueError` with a position.

    It may hold draws only if there are `tags` for them.
    """
    if not isinstance(text, str):
        raise ValueError(f"Expected a formula as a string, not {text!r}.")
    if not text.strip():
        raise ValueError("A formula is empty.")
    if len(text) > MAX_LENGTH:
        raise ValueError(f"A formula may have {MAX_LENGTH:,} characters, not {len(text):,}.")
    try:
        expression = _Parser(text, resolver, tags).formula()
    except ValueError as error:
        if _is_name(text, resolver):  # such as "LacI protein" or "Mos-P"
            return resolver.value(text)
        if reading := _reading_with_names(text, resolver):
            raise ValueError(f"{error} Put quotes around a name: {reading[1]}") from None
        raise
    if reading := _reading_with_names(text, resolver):
        name, with_quotes = reading
        if text.strip() != f"({name})":
            raise ValueError(
                f"{quoted(name)} is both a formula and the name of"
                f" {listed(resolver.meanings(name))}. For the name, use the id or"
                f" write {with_quotes}. For the formula, space it differently from the name."
            )
    return expression


def _reading_with_names(text: str, resolver: Resolver) -> tuple[str, str] | None:
    """A name with signs or spaces that the text may hold, and the text with that in quotes."""
    places = places_of(resolver.compound_names(), text)
    for chosen in [places, *([place] for place in places[:_MOST_READINGS])] if places else ():
        try:
            _Parser(replaced(text, chosen, lambda name: " 0 "), resolver, count()).formula()
        except ValueError:
            continue
        return text[chosen[0]], replaced(text, chosen, in_quotes)[:_LONGEST_SHOWN]
    return None


def _is_name(text: str, resolver: Resolver) -> bool:
    whole = text.strip()
    inside = whole[1:-1] if whole.startswith("[") and whole.endswith("]") else whole
    return any(resolver.meanings(name) for name in {whole, inside})


def _call(function: str, *args: Expr) -> Expr:
    return FUNCTIONS[function][0](*args)


def _balanced(function: str, args: list[Expr]) -> Expr:
    """An associative function as a shallow tree, however many arguments it has."""
    if len(args) <= 2:
        return _call(function, *args)
    half = len(args) // 2
    return _call(function, _balanced(function, args[:half]), _balanced(function, args[half:]))


class _Parser:
    """Recursive descent, with one method for each level of binding."""

    def __init__(self, text: str, resolver: Resolver, tags: Iterator[int] | None) -> None:
        self.text = text
        self.resolver = resolver
        self.tags = tags
        self.tokens = tokens_of(text)
        self.index = 0
        self.depth = 0

    def formula(self) -> Expr:
        expression = self.either()
        if self.ahead.kind != "end":
            raise self.expected("an operator such as * or +")
        return expression

    def either(self) -> Expr:
        terms = self.separated("or", self.both)
        return _balanced("or", terms) if len(terms) > 1 else terms[0]

    def both(self) -> Expr:
        terms = self.separated("and", self.negation)
        return _balanced("and", terms) if len(terms) > 1 else terms[0]

    def negation(self) -> Expr:
        is_id = self.ahead[:2] == ("word", "not") and self.resolver.meanings("not")
        if is_id or not self.accept("not"):
            return self.comparison()
        with self.nested():
            return _call("not", self.negation())

    def comparison(self) -> Expr:
        left, tests = self.sum(), []
        while sign := self.accept(*_COMPARISONS):
            right = self.sum()
            tests.append(_call(_COMPARISONS[sign], left, right))
            left = right
        return _balanced("and", tests) if len(tests) > 1 else tests[0] if tests else left

    def sum(self) -> Expr:
        terms = [self.product()]
        while sign := self.accept("+", "-"):
            term = self.product()
            terms.append(term if sign == "+" else algebra.negate(term))
        return algebra.add(*terms) if len(terms) > 1 else terms[0]

    def product(self) -> Expr:
        above, below = [self.signed()], list[Expr]()
        while sign := self.accept("*", "/"):
            (above if sign == "*" else below).append(self.signed())
        top = algebra.multiply(*above) if len(above) > 1 else above[0]
        return algebra.divide(top, algebra.multiply(*below)) if below else top

    def signed(self) -> Expr:
        if not (sign := self.accept("+", "-")):
            return self.power()
        with self.nested():
            return self.signed() if sign == "+" else algebra.negate(self.signed())

    def power(self) -> Expr:
        base = self.atom()
        if not self.accept("^"):
            return base
        with self.nested():
            return algebra.power(base, self.signed())

    def atom(self) -> Expr:
        if self.accept("("):
            with self.nested():
                inside = self.either()
            self.close()
            return inside
        if self.ahead.kind in ("sign", "end"):
            raise self.expected("a number or a name")
        token = self.take()
        if token.kind == "word" and self.accept("("):
            return self.firings() if token.text == "firings" else self.call(token)
        with self.blaming(token):
            return self.value(token)

    def value(self, token: Token) -> Expr:
        if token.kind == "number":
            return number(float(token.text))
        if token[:2] == ("word", "time") and self.resolver.meanings("time") != ["time"]:
            return TIME
        if token.text in _CONSTANTS and not self.resolver.meanings(token.text):
            return number(_CONSTANTS[token.text])
        return self.resolver.value(_unquoted(token))

    def firings(self) -> Expr:
        if self.ahead.kind not in ("word", "quoted"):
            raise self.expected("a reaction or an event")
        token = self.take()
        self.close()
        with self.blaming(token):
            return self.resolver.firings(_unquoted(token))

    def call(self, token: Token) -> Expr:
        with self.nested():
            args = [] if self.ahead.text == ")" else self.separated(",", self.either)
        self.close()
        with self.blaming(token):
            if token.text in DISTRIBUTIONS:
                return _draw(token.text, args, self.tags)
            return _apply(token.text, args)

    # ---- Moving through the tokens

    @property
    def ahead(self) -> Token:
        return self.tokens[self.index]

    def take(self) -> Token:
        self.index += 1
        return self.tokens[self.index - 1]

    def accept(self, *texts: str) -> str | None:
        """Take the next token if it is one of these."""
        return self.take().text if self.ahead.text in texts else None

    def separated(self, separator: str, item: Callable[[], Expr]) -> list[Expr]:
        items = [item()]
        while self.accept(separator):
            items.append(item())
        return items

    def close(self) -> None:
        if not self.accept(")"):
            raise self.expected("')'")

    def expected(self, what: str) -> ValueError:
        found = "" if self.ahead.kind == "end" else f", not {quoted(self.ahead.text)}"
        return mistake(self.text, self.ahead, f"Expected {what}{found}.")

    @contextmanager
    def nested(self) -> Iterator[None]:
        if self.depth == MAX_DEPTH:
            raise mistake(self.text, self.ahead, f"It is nested more than {MAX_DEPTH} deep.")
        self.depth += 1
        yield
        self.depth -= 1

    @contextmanager
    def blaming(self, token: Token) -> Iterator[None]:
        """Give a position to an error that has none."""
        try:
            yield
        except ValueError as error:
            raise mistake(self.text, token, str(error)) from None


def _unquoted(token: Token) -> str:
    return token.text[1:-1] if token.kind == "quoted" else token.text


def _past(value: Expr, lag: Expr) -> Expr:
    counts_firings = any(key.startswith("firings(") for key in trees.keys(value, lag))
    if counts_firings or trees.has_draw(value) or trees.has_draw(lag):
        raise ValueError(
            "delay cannot hold a draw or firings. Keep that in a quantity of the model."
        )
    return Past(value, lag)


def _draw(distribution: str, args: list[Expr], tags: Iterator[int] | None) -> Expr:
    if tags is None:
        raise ValueError(
            f"{distribution} draws a random number, which it may only in the assignments of an"
            " event. For a value that each run draws once, use with_values."
        )
    parameters = _PARAMETERS[distribution]
    if distribution in ("cauchy", "laplace") and len(args) == 1:
        args = [algebra.ZERO, *args]
    bounds = () if distribution in ("uniform", "bernoulli") else (2,)
    if len(args) - len(parameters.split(",")) not in (0, *bounds):
        rest = ", which may go on with a least and a greatest value" if bounds else ""
        raise ValueError(f"Write {distribution}({parameters}){rest}.")
    return Draw(next(tags), DISTRIBUTIONS.index(distribution), *args)


def _apply(function: str, args: list[Expr]) -> Expr:
    if function == "time" and not args:  # for a model that has its own id `time`
        return TIME
    if function not in _FUNCTIONS:
        near = closest(function, [*_FUNCTIONS, *DISTRIBUTIONS, "firings"])
        hint = f"Did you mean {listed(near)}?" if near else "To multiply, write *."
        raise ValueError(f"There is no function {quoted(function)}. {hint}")
    build, least, most = _FUNCTIONS[function]
    if function in ("min", "max") and len(args) == 1:
        peak = "peak(X)" if function == "max" else "-peak(-X)"
        raise ValueError(
            f"{function} compares two or more values at one time. Of one value it is not the peak"
            f" or the lowest point of a run. For that, observe {peak}."
        )
    if function in ("min", "max") and args:
        return _balanced(function, args)
    if not least <= len(args) <= (limit := MAX_DEPTH * 2 if most is None else most):
        wanted = str(least) if least == limit else f"{least} to {limit}"
        plural = "" if wanted == "1" else "s"
        raise ValueError(f"{function} takes {wanted} argument{plural}, not {len(args)}.")
    return build(*args)
