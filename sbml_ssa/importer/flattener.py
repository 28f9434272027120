"""The program that has libSBML flatten `comp` models. It imports nothing else of this library.

It runs as a process of its own, because libSBML crashes on many faulty models. Each line of its
input is a document's text in JSON, and each line of its output is the outcome.
"""

import json
import sys
from typing import Any


def logged_errors(document: Any) -> list[list[Any]]:
    """The id, category, package, line, column and message of each error in a document's log."""
    errors = map(document.getError, range(document.getNumErrors()))
    fields = ("ErrorId", "Category", "Package", "Line", "Column", "Message")
    return [
        [getattr(error, f"get{field}")() for field in fields]
        for error in errors
        if error.isError() or error.isFatal()
    ]


def _flatten(text: str) -> dict[str, Any]:
    import libsbml

    document = libsbml.readSBMLFromString(text)
    options = libsbml.ConversionProperties()
    options.addOption("flatten comp", True)
    options.addOption("performValidation", False)  # it would stop at faults in units
    options.addOption("abortIfUnflattenable", "none")  # `parse` has refused what matters
    document.getErrorLog().clearLog()
    status = document.convert(options)
    failed = status != libsbml.LIBSBML_OPERATION_SUCCESS
    return {
        "errors": logged_errors(document),
        "failure": libsbml.OperationReturnValue_toString(status) if failed else "",
        "text": "" if failed else libsbml.writeSBMLToString(document),
    }


if __name__ == "__main__":
    sys.path[:] = sys.argv[1:]
    for line in sys.stdin:
        print(json.dumps(_flatten(json.loads(line))), flush=True)
