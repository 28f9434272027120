"""The library's messages in the command's words: `scale=100` becomes `--scale 100`."""

import re
import shlex
from collections.abc import Sequence

#: Advice on these can be followed by running the same command with the flag changed.
ABOUT_THE_MODEL = ("scale", "split")
_CURES = (*ABOUT_THE_MODEL, "method", "keep", "max_firings")
_EDITS = ("continuous", "hysteresis")
_CURES_OF = {"run": _CURES, "scan": _CURES, "inspect": ABOUT_THE_MODEL, "tune": ABOUT_THE_MODEL}
_SETTINGS = (*_CURES, "t_end", "times", "points", "runs", "seed", "first_run", "threads", "observe")
_NAME = "|".join(_SETTINGS)
_VALUE = r"""(?:"[^"]*"|'[^']*'|-?\d[\d_]*(?:\.\d+)?(?:e[-+]?\d+)?)"""

_ADVICE = re.compile(
    rf"""
      `?(?:ssa\.)?(?:load|simulate)\((?:\.\.\.,\ )?(?P<inner>{_NAME})=(?P<argument>{_VALUE})\)`?
    | with_(?P<edit>{"|".join(_EDITS)})\((?P<arguments>[^()]+)\)
    | give\ new=\{{"(?P<new>[^"]+)":\ 0\}}
    | `?(?:load\((?:\.\.\.,\ )?)?(?P<switch>combinatorial)=True\)?`?
    | \b\w+\([^()]*\) | (?<!\w)'[^']*'(?!\w)  # the user's own text, such as gamma(a=4, scale=2)
    | `?(?<![\w.])(?P<name>{_NAME})=(?P<value>{_VALUE})`?
    | `(?P<bare>{_NAME}|until|checkpoint)`
    | (?P<subject>^(?:{_NAME})(?=\ (?:must|may|is)\b) | \b(?:max_firings|first_run)\b)
    """,
    re.VERBOSE,
)


def reworded(message: str) -> str:
    """The message with flags in place of Python's arguments."""

    def flags(match: re.Match[str]) -> str:
        if setting := _setting(match):
            return shlex.join(setting)
        if match["new"]:
            return f"put '; {match['new']}=0' after the law"
        name = match["switch"] or match["bare"] or match["subject"]
        return _flag(name) if name else match[0]

    return _ADVICE.sub(flags, message)


def suggestion(message: str, arguments: Sequence[str], about: Sequence[str] = _CURES) -> str | None:
    """The command that follows the message's first new advice about one of these settings."""
    cures = [_flag(name) for name in _CURES_OF.get(arguments[0], ()) if name in about]
    for flag, value in filter(None, map(_setting, _ADVICE.finditer(message))):
        others, given = _without(flag, arguments)
        if flag == "--continuous" and "method" in about and cures:
            return shlex.join(
                ["sbml-ssa", arguments[0], *_inserted(list(arguments[1:]), [flag, value])]
            )
        if flag in cures and not any(_same(value, old) for old in given):
            return shlex.join(["sbml-ssa", others[0], *_inserted(others[1:], [flag, value])])
    return None


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _setting(match: re.Match[str]) -> tuple[str, str] | None:
    if match["edit"]:
        return _flag(match["edit"]), re.sub('[" ]', "", match["arguments"])
    name, value = match["name"] or match["inner"], match["value"] or match["argument"]
    return (_flag(name), value.strip("'\"")) if name else None


def _without(flag: str, arguments: Sequence[str]) -> tuple[list[str], list[str]]:
    """The arguments without a flag, and the values that it had."""
    others, values = [], []
    words = iter(arguments)
    for word in words:
        if word == flag:
            values.append(next(words, ""))
        elif word.startswith(f"{flag}="):
            values.append(word.partition("=")[2])
        else:
            others.append(word)
    return others, values


def _inserted(arguments: list[str], setting: list[str]) -> list[str]:
    end = arguments.index("--") if "--" in arguments else len(arguments)
    return [*arguments[:end], *setting, *arguments[end:]]


def _same(new: str, old: str) -> bool:
    try:
        return float(new) == float(old)
    except ValueError:
        return new == old
