"""A model as a notebook shows it."""

from collections.abc import Sequence
from html import escape

from sbml_ssa.execution.inspection.inspection import inspect
from sbml_ssa.execution.inspection.sections import Section, sections
from sbml_ssa.model.elements import Definition

_MOST_ROWS_OPEN = 16


def notebook_view(definition: Definition) -> str:
    """The inspection as HTML, with its long tables folded."""
    report = inspect(definition)
    body = "".join(map(_section, sections(report)))
    return f"<div><p><b>Model</b> {_text(report['summary'])}</p>{body}</div>"


def _section(section: Section) -> str:
    body = ""
    if section.table:
        headings, *rows = section.table
        lines = [_row("th", headings), *(_row("td", row) for row in rows)]
        body += f"<table>{''.join(lines)}</table>"
    if section.omitted:
        body += f"<p>and {section.omitted:,} more</p>"
    if section.sentences:
        body += f"<ul>{''.join(f'<li>{_text(line)}</li>' for line in section.sentences)}</ul>"
    state = ' open=""' if len(section.table) <= _MOST_ROWS_OPEN else ""
    return f"<details{state}><summary>{_text(section.title)}</summary>{body}</details>"


def _row(tag: str, cells: Sequence[str]) -> str:
    inside = "".join(f'<{tag} style="text-align:left">{_text(cell)}</{tag}>' for cell in cells)
    return f"<tr>{inside}</tr>"


def _text(text: str) -> str:
    """Text that neither the browser nor a notebook's MathJax acts on."""
    return escape(text).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")
