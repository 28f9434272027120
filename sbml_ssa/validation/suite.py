"""The folders of the SBML Test Suite, read as data."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sbml_ssa.api.model import Model, definition_of
from sbml_ssa.errors import ModelError
from sbml_ssa.execution.plan import Floats
from sbml_ssa.model.names import resolve

_SETTINGS = "-settings.txt"


@dataclass(frozen=True)
class Case:
    """One folder of the suite. Its methods raise `ModelError` if a file is unfit."""

    name: str
    folder: Path
    settings: Mapping[str, str]

    @property
    def suite(self) -> str:
        """Which part of the suite the case is from."""
        return "stochastic" if "output" in self.settings else "semantic"

    @property
    def _settings_file(self) -> Path:
        return self.folder / f"{self.name}{_SETTINGS}"

    def models(self) -> list[Path]:
        """The model in each SBML level and version, oldest first."""
        paths = sorted(self.folder.glob(f"{self.name}-sbml-l?v?.xml"))
        if not paths:
            raise ModelError(f"{self.folder} has no model, such as {self.name}-sbml-l3v2.xml.")
        return paths

    def names(self, key: str) -> list[str]:
        """A setting that is a list."""
        return self.settings.get(key, "").replace(",", " ").split()

    def numbers(self, key: str, count: int = 1) -> list[float]:
        """A setting that is a number, or a range such as `(-3, 3)`."""
        try:
            values = [float(part.strip("()")) for part in self.names(key)]
        except ValueError:
            values = []
        if len(values) != count:
            wanted = "a number" if count == 1 else "a range such as (-3, 3)"
            raise ModelError(f"{self._settings_file}: '{key}' must be {wanted}.")
        return values

    def times(self) -> Floats:
        """The output times."""
        (start,), (duration,), (steps,) = map(self.numbers, ("start", "duration", "steps"))
        if not (0 <= start < start + duration < np.inf and 1 <= steps <= 1e7):
            raise ModelError(f"{self._settings_file} gives no usable time course.")
        return start + duration * np.arange(int(steps) + 1) / int(steps)

    def observed(self, variable: str, model: Model) -> str:
        """What to ask a simulation for, to get one of the case's variables."""
        name = f"[{variable}]" if variable in self.names("concentration") else variable
        try:
            return resolve(name, definition_of(model))
        except ValueError as error:
            raise ModelError(f"{self._settings_file}: {error}") from None

    def expected(self, key: str) -> dict[str, Floats]:
        """The columns of the expected results that a setting lists, each with a value per time."""
        path = self.folder / f"{self.name}-results.csv"
        names, points = self.names(key), len(self.times())
        if not names:
            raise ModelError(f"{self._settings_file} lists nothing under '{key}'.")
        try:
            header, *rows = (row for row in csv.reader(_lines(path)) if "".join(row).strip())
            table = np.array(rows, dtype=float).reshape(len(rows), len(header))
        except (ValueError, csv.Error) as error:
            raise ModelError(f"{path} is not a table of numbers under a header: {error}") from None
        # The first column is time, which is also a legal id for a variable.
        columns = dict(zip(map(str.strip, header[1:]), table.T[1:], strict=True))
        if missing := [name for name in names if name not in columns]:
            raise ModelError(f"{path} has no column {missing[0]!r}.")
        if len(rows) != points:
            raise ModelError(f"{path} has {len(rows)} rows, but the settings give {points} times.")
        return {name: columns[name] for name in names}


def find_cases(path: Path) -> list[Case]:
    """The cases in a folder, at any depth."""
    if not path.is_dir():
        raise ValueError(f"{path} is not a folder. Give a folder of the SBML Test Suite.")
    cases = [_read_case(settings) for settings in sorted(path.rglob(f"[0-9]*{_SETTINGS}"))]
    if not cases:
        raise ValueError(
            f"{path} holds no case of the SBML Test Suite: no file like 00001{_SETTINGS}. "
            "The suite is at https://github.com/sbmlteam/sbml-test-suite."
        )
    return cases


def _read_case(path: Path) -> Case:
    pairs = (line.partition(":") for line in _lines(path))
    settings = {key.strip(): value.strip() for key, _, value in pairs}
    return Case(path.name.removesuffix(_SETTINGS), path.parent, settings)


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    except OSError as error:
        raise ModelError(f"{path} cannot be read: {error.strerror}.") from None
