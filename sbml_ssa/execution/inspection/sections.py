"""An inspection laid out for a reader, as the sections that a terminal and a notebook both show."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sbml_ssa.execution.inspection.inspection import Report
from sbml_ssa.execution.inspection.workload import Alternative, advice_on, duration, rounded
from sbml_ssa.expr.printing import TOO_LONG
from sbml_ssa.expr.spelling import Spelling
from sbml_ssa.lowering.listing import Rows
from sbml_ssa.model.names import listed

#: A table with more rows than the first number is cut to the second.
_MOST_ROWS, _ROWS_OF_CUT_TABLE = 60, 15
_LONGEST_CELL, _LONGEST_NAME = 300, 32
_TITLES = {
    "compartments": "Compartments",
    "species": "Species",
    "parameters": "Parameters",
    "channels": "Channels (in a propensity, a species that reactions change is its count)",
    "rules": "Rules",
    "events": "Events",
    "delays": "Delays",
    "clocks": "Clocks",
}


@dataclass(frozen=True)
class Section:
    """A title, then a table whose first row is its headings, then sentences."""

    title: str
    table: Sequence[Sequence[str]] = ()
    sentences: Sequence[str] = ()
    #: How many rows the table leaves out.
    omitted: int = 0


def sections(report: Report, whole: bool = False) -> list[Section]:
    """The sections that have something to say: the model's parts, and then how it will run.

    Formulas are written in the model's names. Unless `whole`, long tables and cells are cut.
    """
    named = (row for key in _TITLES for row in report[key] if "name" in row)
    spelling = Spelling((row["id"].removesuffix(".reverse"), row["name"]) for row in named)
    choices = [_choice(choice, spelling, whole) for choice in report["choices"]]
    every = [
        *(_table(title, report[key], spelling, whole) for key, title in _TITLES.items()),
        Section("Choices that set the noise", sentences=choices),
        Section("Methods", sentences=_methods(report)),
        Section("Scale and work", sentences=[*_scale(report), *_work(report["work"])]),
        Section("What stops a run", sentences=report["problems"]),
    ]
    return [section for section in every if section.table or section.sentences]


def found_sections(rows: Rows) -> list[Section]:
    """The outcome of a search, in full: its reactions apart from all else."""
    rows = [{**row, "value": None if math.isnan(row["value"]) else row["value"]} for row in rows]
    parts = [row for row in rows if row["kind"] != "reaction"]
    reactions = [
        {key: row[key] for key in ("id", "name", "equation")} | {"rate": row["law"]}
        for row in rows
        if row["kind"] == "reaction"
    ]
    titled = (("Matches", parts), ("Reactions (in a rate, a species is its amount)", reactions))
    return [_table(title, table, Spelling(()), whole=True) for title, table in titled if table]


def _table(title: str, rows: Rows, spelling: Spelling, whole: bool) -> Section:
    shown = rows if whole or len(rows) <= _MOST_ROWS else rows[:_ROWS_OF_CUT_TABLE]
    spelled = (_in_names(row, spelling) for row in shown)
    cells = [{key: _cell(key, row, whole) for key in row if key != "law"} for row in spelled]
    columns = [key for key in (cells[0] if cells else ()) if any(row[key] for row in cells)]
    headings = [key.replace("_", " ") for key in columns]
    table = [headings, *([row[key] for key in columns] for row in cells)] if cells else []
    return Section(title, table, omitted=len(rows) - len(shown))


def _in_names(row: dict[str, Any], spelling: Spelling) -> dict[str, Any]:
    def target(text: str) -> str:
        rate = re.fullmatch(r"d(.+)/dt", text)
        return f"d{spelling.formula(rate[1])}/dt" if rate else spelling.formula(text)

    ways = {
        **dict.fromkeys(
            ("law", "propensity", "formula", "trigger", "assignments"), spelling.formula
        ),
        **dict.fromkeys(("compartment", "channel"), spelling.name),
        "reaction": spelling.equation,
        "target": target,
    }
    return {
        key: ways[key](value) if key in ways and value and not value.startswith(TOO_LONG) else value
        for key, value in row.items()
    }


def _cell(key: str, row: dict[str, Any], whole: bool) -> str:
    value = row[key]
    if value is None or (key == "name" and value == row["id"].removesuffix(".reverse")):
        return ""
    if key == "propensity" and not _is_readable(value, row["law"]):
        value = f"from the law {row['law']}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    text = " ".join(value.split()) if isinstance(value, str) else f"{value:.10g}"
    most = _LONGEST_NAME if key == "name" else _LONGEST_CELL
    return text if whole or len(text) <= most else text[: most - 3] + "..."


def _is_readable(propensity: str, law: str) -> bool:
    """Whether putting rules into a law has left it short enough to show."""
    return not propensity.startswith(TOO_LONG) and len(propensity) <= max(_LONGEST_CELL, len(law))


def _choice(choice: dict[str, Any], spelling: Spelling, whole: bool) -> str:
    names = list(map(spelling.name, choice["ids"]))
    touched = ", ".join(names) if whole else listed(names)
    return choice["text"] + f" This touches {touched}." * bool(names)


def _methods(report: Report) -> list[str]:
    applying: dict[bool, list[str]] = {True: [], False: []}
    refused: dict[str, list[str]] = {}
    for method in report["methods"]:
        name = method["name"]
        if method["applies"]:
            applying[method["exact"]].append(name)
        else:
            reason = method["refusal"].replace(f"which {name} ", "which it ")
            refused.setdefault(reason, []).append(name + " (not exact)" * (not method["exact"]))
    return [
        *([f"auto picks {report['auto']}."] if report["auto"] else []),
        *([f"Exact: {', '.join(applying[True])}."] if applying[True] else []),
        *([f"Not exact: {', '.join(applying[False])}."] if applying[False] else []),
        *(f"Refused by {', '.join(names)}: {reason}" for reason, names in refused.items()),
    ]


def _scale(report: Report) -> list[str]:
    if (suggested := report["suggested_argument"]) is None:
        return [] if report["problems"] else ["The initial amounts can be read as molecules."]
    return [
        f"Suggested: {suggested}, which gives practical numbers of molecules."
        " The true scale is the number of molecules in one unit of the real system."
    ]


def _work(work: dict[str, Any] | None) -> list[str]:
    if work is None:
        return []
    run = f"One run to time {work['t_end']:g}"
    run += f" with scale={work['scale']:g}" if work["scale"] != 1 else ""
    if work["firings"] is None or work["seconds"] is None:
        estimate = f"{run} made too little headway in a trial to estimate its length."
    else:
        estimate = (
            f"{run} needs roughly {rounded(work['firings'], 2)} firings and"
            f" {duration(work['seconds'])} on one core, going by {work['basis']}."
        )
    if work["alternatives"] is None:
        return [estimate]
    faster = advice_on([Alternative(**it) for it in work["alternatives"]])
    return [estimate, faster or "Trials found no faster way but a smaller scale or an earlier end."]
