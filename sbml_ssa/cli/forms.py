"""The values of flags, such as `k=0.3` or `R2=gamma(a=4)`. They are parsed and never evaluated."""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

MAX_RANGE = 1_000_000

_PIECE = re.compile(r""""[^"]*"|(?<!\w)'[^']*'|.""", re.DOTALL)
_CALL = re.compile(r"(?:(?:scipy\.)?stats\.)?(\w+)\s*(?:\((.*)\))?", re.DOTALL)
_DELAY_FORM = "R1=2.5, or 'R1=gamma(a=4, scale=0.5), consume=all'"
_CLOCK_FORM = "'R2=gamma(a=4, scale=0.5)', which may go on with ', memory=true, age=1'"
_EVENT_FORM = "'time >= 10: X = X + 100, Y = 0'"


@contextmanager
def about(flag: str, text: str) -> Iterator[None]:
    """Say which flag an error is about."""
    try:
        yield
    except ValueError as error:
        shown = text if len(text) < 80 else text[:77] + "..."
        raise ValueError(f"{flag} {shown!r}: {error}") from None


def parts(text: str, separator: str = ",") -> list[str]:
    """The text split at each separator that is outside brackets and quotes."""
    found: list[list[str]] = [[]]
    depth = 0
    for piece in _PIECE.findall(text):
        depth += (piece in ("(", "[")) - (piece in (")", "]"))
        if piece == separator and depth == 0:
            found.append([])
        else:
            found[-1].append(piece)
    return ["".join(pieces).strip() for pieces in found]


def number(text: str) -> float:
    """A finite number."""
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise ValueError(f"{text.strip()!r} is not a finite number.")


def pairs(texts: Iterable[str], form: str) -> dict[str, str]:
    """`NAME=VALUE` texts by name. `form` is an example for the message."""
    found: dict[str, str] = {}
    for text in texts:
        name, _, value = map(str.strip, text.partition("="))
        if not (name and value):
            raise ValueError(f"Write it like {form}.")
        if (name := name.strip("'\"")) in found:
            raise ValueError(f"{name} is given twice.")
        found[name] = value
    return found


def values(text: str) -> dict[str, Any]:
    """`k=0.3` or `k=lognorm(0.3)`, or several with commas between."""
    return {name: _value(value) for name, value in pairs(parts(text), "k1=0.3").items()}


def _value(text: str) -> Any:
    if not ((call := _CALL.fullmatch(text)) and call[2] is not None):
        return number(text)
    from scipy import stats

    return distribution(text, isinstance(getattr(stats, call[1], None), stats.rv_discrete))


def options(text: str) -> dict[str, Any]:
    """`rtol=1e-9`, or several with commas between."""
    return {name: literal(value) for name, value in pairs(parts(text), "rtol=1e-9").items()}


def scale(text: str) -> float | str:
    """A number, or `units`."""
    if isinstance(value := literal(text), bool | str) and value != "units":
        raise ValueError("Give the molecules per unit of substance as a number, or 'units'.")
    return value


def series(text: str) -> list[float]:
    """`1,2,5`, or `START:STOP:COUNT` evenly spaced, or `START:STOP:COUNT:log`."""
    if ":" not in text:
        return [number(part) for part in text.split(",")]
    import numpy as np

    first, last, *rest = (part.strip() for part in text.split(":"))
    if not rest or not rest[0].isdecimal() or rest[1:] not in ([], ["log"]):
        raise ValueError("Write a range as START:STOP:COUNT, or START:STOP:COUNT:log.")
    start, stop, count = number(first), number(last), int(rest[0])
    if not 2 <= count <= MAX_RANGE:
        raise ValueError(f"The COUNT of START:STOP:COUNT must be from 2 to {MAX_RANGE:,}.")
    if rest[1:] and min(start, stop) <= 0:
        raise ValueError("Both ends of a logarithmic range must be positive.")
    spaced = np.geomspace if rest[1:] else np.linspace
    return [float(f"{value:.15g}") for value in spaced(start, stop, count)]  # 0.3, as if typed


def axis(text: str) -> dict[str, list[float]]:
    """`k=` and a series."""
    return {name: series(it) for name, it in pairs([text], "k1=0.1,0.2 or k1=0:1:11").items()}


def event(text: str) -> tuple[str, dict[str, str]]:
    """`TRIGGER: X = FORMULA, Y = FORMULA`, as the arguments of `with_event`."""
    trigger, *rest = parts(text, ":")
    if len(rest) != 1:
        raise ValueError(f"Write it like {_EVENT_FORM}.")
    return trigger, pairs(parts(rest[0]), _EVENT_FORM)


def delay(text: str) -> dict[str, Any]:
    """`R1=2.5` or `R1=DISTRIBUTION`, and `consume`, as the arguments of `with_delay`."""
    reaction, value, settings = _timing(text, _DELAY_FORM, ("consume",))
    duration = distribution(value) if value[0].isalpha() else number(value)
    return {"reaction": reaction, "delay": duration, **settings}


def clock(text: str) -> dict[str, Any]:
    """`R2=DISTRIBUTION`, `memory` and `age`, as the arguments of `with_clock`."""
    reaction, value, settings = _timing(text, _CLOCK_FORM, ("memory", "age"))
    return {"reaction": reaction, "dist": distribution(value), **settings}


def distribution(text: str, discrete: bool = False) -> Any:
    """A distribution of `scipy.stats` with numbers for its parameters."""
    from sbml_ssa.model.distributions import named

    example = "geom(0.1)" if discrete else "gamma(a=4, scale=0.5)"
    if not (call := _CALL.fullmatch(text)) or not call[1][0].isalpha():
        raise ValueError(f"Write a distribution like {example}.")
    arguments = parts(call[2]) if (call[2] or "").strip() else []
    unnamed = next((at for at, it in enumerate(arguments) if "=" in it), len(arguments))
    keywords = pairs(arguments[unnamed:], example)
    return named(
        call[1],
        [number(argument) for argument in arguments[:unnamed]],
        {name: number(value) for name, value in keywords.items()},
        discrete,
    )


def _timing(text: str, form: str, allowed: tuple[str, ...]) -> tuple[str, str, dict[str, Any]]:
    first, *rest = parts(text)
    [(reaction, value)] = pairs([first], form).items()
    settings = pairs(rest, form)
    if unknown := [name for name in settings if name not in allowed]:
        raise ValueError(
            f"Only {' and '.join(allowed)} may follow, not {unknown[0]!r}."
            " Repeat the flag for each reaction."
        )
    return reaction, value, {name: literal(setting) for name, setting in settings.items()}


def literal(text: str) -> Any:
    """A truth value, a number, or else the text without its quotes."""
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text.strip("'\"")
