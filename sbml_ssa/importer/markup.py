"""Checks on XML text before libSBML sees it, because some inputs crash libSBML."""

import html
import re
from xml.parsers import expat

from sbml_ssa.errors import ModelError
from sbml_ssa.importer import limits
from sbml_ssa.importer.extensions import is_meaningful
from sbml_ssa.model.names import quoted

#: Elements that no result depends on. They are dropped unread, so no fault in them matters.
_NOTES = "notes|annotation"
_DRAWINGS = "listOfLayouts|listOfGlobalRenderInformation|listOfGroups"
_MESSAGE = re.compile(r"(<((?:\w+:)?message)(?:\s[^<>]*)?(?<!/)>)(.*?)(</\2\s*>)", re.DOTALL)
_NUMBER = re.compile(r"<((?:\w+:)?cn)(\s[^<>]*)?>([^<]*)(?:<(?:\w+:)?sep\s*/>([^<]*))?</")
_INTEGER = re.compile(r"\s*[-+]?[0-9]+\s*")
_REAL = re.compile(r"\s*[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?\s*")
_TYPE = re.compile(r"""\stype\s*=\s*["']([^"']*)["']""")
_BASE = re.compile(r"""\sbase\s*=\s*["'](?!10["'])""")
_QUALIFIER = re.compile(r"<(?:\w+:)?(degree|logbase)[\s>]")
_QUALIFIED = re.compile(r"<(?:\w+:)?(root|log)\b[^<>]*>\s*(?:</[\w:]*(?:root|log)\s*>\s*)?(?=<)")
_HTML = re.compile(r"<!doctype\s+html|<html[\s>]", re.IGNORECASE)
_CUT_OFF = {
    expat.errors.codes[message]
    for message in (
        expat.errors.XML_ERROR_NO_ELEMENTS,
        expat.errors.XML_ERROR_UNCLOSED_TOKEN,
        expat.errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
    )
}


def screened(text: str, keeps_notes: bool = False) -> str:
    """The SBML text without layout, notes and annotations, if it is safe for libSBML."""
    text = without(text, _DRAWINGS if keeps_notes else f"{_NOTES}|{_DRAWINGS}")
    if "message" in text:
        text = _MESSAGE.sub(_plain_message, text)
    check_xml(text, "sbml")
    if "degree" in text or "logbase" in text:
        _check_qualifiers(text)
    return _NUMBER.sub(_checked_number, text)


def plain_text(markup: str) -> str:
    """The words of some XHTML, which need not be well-formed, on one line."""
    words = html.unescape(re.sub(r"<!\[CDATA\[|\]\]>|<[^<>]*>", " ", markup))
    return " ".join("".join(c if c.isprintable() else " " for c in words).split())


def _plain_message(match: re.Match[str]) -> str:
    """A constraint's message in a form in which libSBML finds no fault."""
    words, lines = html.escape(plain_text(match[3])), "\n" * match[3].count("\n")
    return f'{match[1]}<p xmlns="http://www.w3.org/1999/xhtml">{words}</p>{lines}{match[4]}'


def check_xml(text: str, root: str) -> None:
    """Refuse text that is not sound XML within the limits, with that outermost element."""
    try:
        _Screen(root).parser.Parse(text, True)
    except expat.ExpatError as error:
        if _HTML.search(text, 0, 2000):
            raise _web_page() from None
        if error.code in _CUT_OFF:
            raise ModelError(
                f"the XML is cut off at line {error.lineno}. Fetch or save the file again"
            ) from None
        place = line_of(text, error.lineno, error.offset)
        raise ModelError(f"{place}: the XML is broken: {expat.ErrorString(error.code)}") from None
    except UnicodeError:
        raise ModelError("it holds characters that are not valid Unicode") from None


def line_of(text: str, number: int, column: int) -> str:
    """A line's number, with the start of the element that is at the column."""
    line = "".join(text.split("\n", number)[number - 1 : number]) if number > 0 else ""
    element = line[max(line.rfind("<", 0, column + 1), 0) :].strip()
    return f"line {number}, at {quoted(element)}" if element else f"line {number}"


def check_infix(formula: str) -> None:
    """Refuse a formula in text whose tree would be too deep for libSBML."""
    if len(formula) < limits.XML_DEPTH:
        return
    if len(re.findall(r"[-+*/^,<>&|!%]", formula)) > limits.OPERANDS:
        raise limits.exceeded("the length of a formula", limits.OPERANDS, "operands")
    depth = 0
    for bracket in re.findall(r"[()]", formula):
        depth += 1 if bracket == "(" else -1
        if depth > limits.XML_DEPTH:
            raise limits.exceeded("the nesting of brackets", limits.XML_DEPTH, "levels")


def without(text: str, names: str) -> str:
    """The text without comments and the elements named, as in "a|b". Lines keep their numbers.

    The elements need not be well-formed inside. An annotation that says what a function definition
    stands for, or that holds dynamics, is kept.
    """
    if not any(word in text for word in ("<!--", *names.split("|"))):
        return text
    marks = re.compile(
        rf"""<(?: (?P<comment>!--.*?-->) | !--.* | !\[CDATA\[.*?(?:\]\]>|\Z)
                | (?P<closes>/?)(?:\w+:)?(?P<tag>{names})(?:\s[^<>]*?)?(?P<empty>/?)> )""",
        re.DOTALL | re.VERBOSE,
    )
    kept, position = [], 0
    tag, start, depth = None, 0, 0
    for match in marks.finditer(text):
        if not depth:
            if match["closes"] or not (match["tag"] or match["comment"]):
                continue
            tag, start = match["tag"], match.start()
        if tag and match["tag"] == tag:
            depth += -1 if match["closes"] else 0 if match["empty"] else 1
        if not depth and not (tag == "annotation" and is_meaningful(text[start : match.end()])):
            kept += [text[position:start], "\n" * text.count("\n", start, match.end())]
            position = match.end()
    return "".join([*kept, text[position:]])


def _checked_number(match: re.Match[str]) -> str:
    """A `<cn>` that libSBML reads right. By itself it reads "1,5" as 1, and integers in 32 bits."""
    tag, attributes, first, second = match[1], match[2] or "", match[3], match[4]
    declared = _TYPE.search(attributes)
    kind = declared[1] if declared else "real"
    if kind in ("rational", "e-notation"):
        first_form = _INTEGER if kind == "rational" else _REAL
        valid = second is not None and first_form.fullmatch(first) and _INTEGER.fullmatch(second)
    else:
        valid = second is None and _REAL.fullmatch(first)
    if not valid or _BASE.search(attributes):
        line = match.string.count("\n", 0, match.start()) + 1
        written = " ".join(f"{first} {second or ''}".split())
        raise ModelError(f"line {line}: {quoted(written)} is not a decimal number of type {kind}")
    return f"<{tag}{_TYPE.sub('', attributes)}>{first}</" if kind == "integer" else match[0]


def _check_qualifiers(text: str) -> None:
    """libSBML reads a degree or a base as a plain operand unless it comes first."""
    operators = {match.end(): match[1] for match in _QUALIFIED.finditer(text)}
    for match in _QUALIFIER.finditer(text):
        operator = "root" if match[1] == "degree" else "log"
        if operators.get(match.start()) != operator:
            line = text.count("\n", 0, match.start()) + 1
            raise ModelError(f"line {line}: <{match[1]}> must come straight after <{operator}/>")


def _web_page() -> ModelError:
    return ModelError("it is a web page (HTML), not SBML. Download the model's file itself")


class _Screen:
    """An XML parser that builds nothing, and raises at the first thing that is refused."""

    def __init__(self, root: str) -> None:
        self.root = root
        #: For each open element, its children so far plus those of the operators around it. It is
        #: None outside a formula.
        self.operands: list[int | None] = []
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartElementHandler = self.start_root
        self.parser.EndElementHandler = self.end
        self.parser.EntityDeclHandler = self.entity
        self.parser.StartDoctypeDeclHandler = self.doctype

    def doctype(self, name: str, outside: str | None, *details: object) -> None:
        if outside and name.lower() != "html":
            raise ModelError(
                f"its DOCTYPE takes entity declarations from {quoted(outside)}, and those are "
                "refused. Remove the DOCTYPE"
            )

    def entity(self, name: str, *details: object) -> None:
        raise ModelError(
            f"it declares the XML entity {name!r}, and entity declarations are refused. "
            "Write the entity's text in its place"
        )

    def start_root(self, name: str, attributes: dict[str, str]) -> None:
        if name.lower() == "html":
            raise _web_page()
        if name.rpartition(":")[2] != self.root:
            raise ModelError(f"its outermost element is <{name}>, not <{self.root}>")
        self.operands.append(None)
        self.parser.StartElementHandler = self.start

    def start(self, name: str, attributes: dict[str, str]) -> None:
        operands = self.operands
        if (count := operands[-1]) is not None:
            count = operands[-1] = count + 1
            if count > limits.OPERANDS:
                raise self.exceeded("the length of a formula", limits.OPERANDS, "operands")
        else:
            if "formula" in attributes:
                check_infix(attributes["formula"])
            if name.endswith(("math", "Math")):
                count = 0
        if len(operands) > limits.XML_DEPTH:
            raise self.exceeded("the nesting of elements", limits.XML_DEPTH, "levels")
        operands.append(count)

    def end(self, name: str) -> None:
        self.operands.pop()

    def exceeded(self, what: str, limit: int, unit: str) -> ModelError:
        return limits.exceeded(f"{what} at line {self.parser.CurrentLineNumber}", limit, unit)
