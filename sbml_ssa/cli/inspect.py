"""`sbml-ssa inspect`."""

import json
import textwrap
from typing import TYPE_CHECKING, Annotated

import typer

from sbml_ssa.cli import advice, flags, forms
from sbml_ssa.cli.console import aligned, printable
from sbml_ssa.cli.inputs import ModelFlags, parsed

if TYPE_CHECKING:
    from sbml_ssa.engine.sections import Section

_WIDTH = 100


def inspect(
    source: flags.Source,
    t_end: Annotated[
        float | None, flags.flag("--t-end", "TIME", "Estimate the work of a run to this time.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print everything as JSON.")] = False,
    as_dot: Annotated[
        bool, typer.Option("--dot", help="Print the dependency graph for Graphviz.")
    ] = False,
    values: flags.Set = None,
    scale: flags.Scale = None,
    event: flags.Event = None,
    delay: flags.Delay = None,
    clock: flags.Clock = None,
    split: flags.Split = "declared",
    combinatorial: flags.Combinatorial = False,
) -> None:
    """Show a model, and how it will be simulated.

    It lists the channels and their propensities, each choice that sets the noise, the methods that
    apply, and a suggested --scale.
    """
    from sbml_ssa.model.dot import dot_lines
    from sbml_ssa.model.model import definition_of

    if as_json and as_dot:
        raise ValueError("Give --json or --dot, not both.")
    factor = parsed("--scale", scale, forms.scale)
    model = ModelFlags(source, values, event, delay, clock, split, combinatorial).load()
    if as_dot:
        print(*dot_lines(definition_of(model)), sep="\n")
        return

    from sbml_ssa.engine import inspection, sections

    report = inspection.inspect(definition_of(model), factor, t_end)
    if as_json:
        print(json.dumps(report, indent=2, allow_nan=False))
    else:
        print(printable(report["summary"]), *map(_text, sections.sections(report)), sep="\n\n")


def _text(section: "Section") -> str:
    lines = [section.title]
    if section.table:
        lines.append(aligned(section.table, indent="  "))
    if section.omitted:
        lines.append(f"  and {section.omitted:,} more, which --json lists")
    wrapper = textwrap.TextWrapper(
        _WIDTH, "  - ", "    ", break_long_words=False, break_on_hyphens=False
    )
    lines += [wrapper.fill(printable(advice.reworded(line))) for line in section.sentences]
    return "\n".join(lines)
