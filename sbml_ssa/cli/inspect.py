"""`sbml-ssa inspect`."""

import json
import math
import textwrap
from typing import TYPE_CHECKING, Annotated

import typer

from sbml_ssa.cli import advice, flags
from sbml_ssa.cli.console import aligned, printable, say
from sbml_ssa.cli.inputs import ModelFlags

if TYPE_CHECKING:
    from sbml_ssa.execution.inspection.sections import Section
    from sbml_ssa.model.elements import Definition

_WIDTH = 100


def inspect(
    t_end: Annotated[
        float | None, flags.flag("--t-end", "TIME", "Estimate the work of a run to this time.")
    ] = None,
    find: Annotated[
        str | None,
        flags.flag("--find", "TEXT", "List only what has this in its id, name or annotation."),
    ] = None,
    whole: Annotated[bool, typer.Option("--all", help="Do not cut long tables short.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print everything as JSON.")] = False,
    as_dot: Annotated[
        bool, typer.Option("--dot", help="Print the dependency graph for Graphviz.")
    ] = False,
    *,
    model: ModelFlags,
) -> None:
    """Show a model, and how it will be simulated.

    It lists the channels and their propensities, each choice that sets the noise, the methods that
    apply, and a suggested --scale.
    """
    from sbml_ssa.api.model import definition_of
    from sbml_ssa.lowering.dot import dot_lines

    if as_json and as_dot:
        raise ValueError("Give --json or --dot, not both.")
    if find is not None and (as_dot or t_end is not None):
        raise ValueError("--find goes with neither --dot nor --t-end.")
    scale, definition = model.molecules, definition_of(model.load())
    if find is not None:
        _print_found(definition, find, as_json)
        return
    if as_dot:
        print(*dot_lines(definition), sep="\n")
        return

    from sbml_ssa.execution.inspection import inspection, sections

    report = inspection.inspect(definition, scale, t_end)
    if as_json:
        print(json.dumps(report, indent=2, allow_nan=False))
    else:
        print(
            printable(report["summary"]), *map(_text, sections.sections(report, whole)), sep="\n\n"
        )


def _print_found(definition: "Definition", text: str, as_json: bool) -> None:
    from sbml_ssa.api.search import search
    from sbml_ssa.execution.inspection.sections import found_sections

    found = search(definition, text)
    if as_json:
        known = found.astype(object).where(found.notna() & ~found.isin([math.inf, -math.inf]), None)
        print(json.dumps(known.to_dict("records"), indent=2))
    elif len(found):
        print(*map(_text, found_sections(found.to_dict("records"))), sep="\n\n")
    else:
        say(f"Nothing in the model has {text!r} in its id, name or annotation.")


def _text(section: "Section") -> str:
    lines = [section.title]
    if section.table:
        lines.append(aligned(section.table, indent="  "))
    if section.omitted:
        lines.append(f"  and {section.omitted:,} more, which --json lists, as does --all")
    wrapper = textwrap.TextWrapper(
        _WIDTH, "  - ", "    ", break_long_words=False, break_on_hyphens=False
    )
    lines += [wrapper.fill(printable(advice.reworded(line))) for line in section.sentences]
    return "\n".join(lines)
