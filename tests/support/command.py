"""Running `sbml-ssa` inside the test's process."""

import csv
import io
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

import numpy as np
import pytest

from sbml_ssa.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    def columns(self):
        """What was printed, read as CSV."""
        assert self.status == 0, self.err
        return columns_of(self.out)


def command(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return Outcome(stop.value.code, out.getvalue(), err.getvalue())


def columns_of(text):
    names, *rows = csv.reader(io.StringIO(text))
    return dict(zip(names, np.array(rows, dtype=float).T, strict=True))
