"""The flags of experiments, and their values as the arguments of the methods that they call."""

from collections.abc import Container
from pathlib import Path
from typing import Annotated, Any

from sbml_ssa.cli import forms
from sbml_ssa.cli.flags import Texts, flag
from sbml_ssa.cli.forms import distribution, literal, number, pairs, parts, values

Without = Annotated[
    Texts, flag("--without", "IDS", "Take out reactions or events, such as R1,R2. Repeatable.")
]
Reaction = Annotated[
    Texts,
    flag(
        "--reaction",
        "REACTION",
        "Add or replace a reaction, with what is new last: 'R9: A + B -> C; k9*A*B; C=0, k9=0.1'."
        " Repeatable.",
    ),
]
Input = Annotated[
    Texts,
    flag(
        "--input",
        "NAME=INPUT",
        "Clamp or drive a quantity: X=5, 'k=1 + sin(time)', u=light.csv or"
        " 'u=light.csv, hold=true'. Repeatable.",
    ),
]
Event = Annotated[
    Texts,
    flag(
        "--event",
        "EVENT",
        "Add an event, such as 'time >= 10: X = X + 100'. It may go on with ', every=24'."
        " Repeatable.",
    ),
]
Burst = Annotated[
    Texts,
    flag(
        "--burst",
        "REACTION=DIST",
        "Make a reaction's products in bursts: 'R1=geom(0.1)'. Repeatable.",
    ),
]
Division = Annotated[
    Texts,
    flag(
        "--division",
        "TRIGGER",
        "Divide the cell and follow one daughter: 'cell >= 2', or 'cell >= 2, keep=Gene,medium'.",
    ),
]
Hysteresis = Annotated[
    Texts,
    flag(
        "--hysteresis",
        "FRACTION",
        "Stop noise from repeating events on counts: 0.05, or '0.05, events=E1,E2'. Repeatable.",
    ),
]
Continuous = Annotated[
    Texts, flag("--continuous", "SPECIES", "Do not count these species, such as ATP,V. Repeatable.")
]

_REACTION_FORM = "'R9: A + B -> C; k9*A*B', which may go on with '; C=0, k9=0.1' for what is new"
_INPUT_FORM = "X=5, 'k=1 + sin(time)' or 'u=light.csv, hold=true'"
_BURST_FORM = "'transcribe=geom(0.1)'"


def reaction(text: str) -> dict[str, Any]:
    """`ID: EQUATION; LAW; NEW=VALUE, NEW=VALUE`, for `with_reaction`."""
    id, *rest = parts(text, ":")
    equation, *others = parts(rest[0], ";") if len(rest) == 1 else [""]
    if not (others and others[0]):
        raise ValueError(f"Write it like {_REACTION_FORM}.")
    new = ",".join(filter(None, others[1:]))
    return {
        "id": id.strip("'\""),
        "equation": equation,
        "law": others[0],
        "new": values(new) if new else {},
    }


def names(text: str) -> list[str]:
    """Ids or names with commas between."""
    return [part.strip("'\"") for part in parts(text)]


def driven(text: str) -> dict[str, Any]:
    """`NAME=NUMBER`, `NAME=FORMULA` or `NAME=FILE`, and `hold`, for `with_input`."""
    first, hold = _ending(text, "hold")
    [(name, value)] = pairs([first], _INPUT_FORM).items()
    given: float | str = number(value) if type(literal(value)) in (int, float) else value
    if isinstance(given, str) and given[0] == given[-1] in "'\"" and Path(given[1:-1]).is_file():
        given = given[1:-1]
    return {"name": name, "value": given, "hold": False if hold is None else literal(hold)}


def event(text: str, ids: Container[str]) -> dict[str, Any]:
    """An event and `every`, for `with_event`. A model may have its own id `every` to assign."""
    first, *rest = parts(text, ";")
    trigger, assignments = forms.event(first if len(rest) == 1 else text)
    if len(rest) == 1:
        settings = pairs(rest, "'time >= 8: D = D + 50; every=24'")
        if (every := settings.get("every")) is None:
            raise ValueError(
                "Put commas between the assignments. Only every may follow a semicolon."
            )
    else:
        every = None if "every" in ids else assignments.pop("every", None)
    period = None if every is None else number(every)
    return {"trigger": trigger, "assignments": assignments, "every": period}


def burst(text: str) -> dict[str, Any]:
    """`REACTION=DISTRIBUTION`, for `with_burst`."""
    [(name, value)] = pairs([text], _BURST_FORM).items()
    return {"reaction": name, "dist": distribution(value, discrete=True)}


def division(text: str) -> dict[str, Any]:
    """`TRIGGER`, and `keep=NAME,NAME`, for `with_division`."""
    trigger, keep = _ending(text, "keep")
    return {"trigger": trigger, "keep": [] if keep is None else names(keep)}


def hysteresis(text: str) -> dict[str, Any]:
    """`FRACTION`, and `events=NAME,NAME`, for `with_hysteresis`."""
    fraction, events = _ending(text, "events")
    return {"fraction": number(fraction), "events": None if events is None else names(events)}


def _ending(text: str, setting: str) -> tuple[str, str | None]:
    """The text before `, SETTING=`, and all that is after it."""
    pieces = parts(text)
    for index, piece in enumerate(pieces[1:], 1):
        name, is_pair, value = piece.partition("=")
        if is_pair and name.strip() == setting:
            return ",".join(pieces[:index]), ",".join([value.strip(), *pieces[index + 1 :]])
    return text, None
