"""The Python in the manual and the README runs, and the tutorial shows what it says."""

import re
import sys
from pathlib import Path
from types import ModuleType

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import sbml_ssa as ssa

ROOT = Path(__file__).resolve().parents[1]
TUTORIAL = ROOT / "docs" / "tutorial.md"
#: `test_studies.py` runs this one.
STUDIES = ROOT / "docs" / "studies.md"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(<!-- not run -->\s*)?^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.fixture
def run_page(tmp_path, monkeypatch):
    """Runs a page's blocks in order, in one module and an empty folder, and gives that module."""
    module = ModuleType("page")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    pyplot.close("all")

    def run(page):
        text = page.read_text(encoding="utf-8")
        blocks = list(BLOCK.finditer(text))
        assert len(blocks) == text.count("```python"), "a block is indented or not closed"
        for block in blocks:
            lines_before = "\n" * text.count("\n", 0, block.start(2))
            code = compile(lines_before + block[2], str(page), "exec")
            if not block[1]:
                exec(code, vars(module))
        return module

    yield run
    pyplot.close("all")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if p not in (TUTORIAL, STUDIES)], ids=lambda page: page.name
)
def test_the_examples_run(page, run_page):
    run_page(page)


def test_the_tutorial_agrees_with_theory(run_page):
    """Each bound is five standard errors, so chance fails one of them once in 100,000 seeds."""
    page = run_page(TUTORIAL)
    sd = np.sqrt(6 * np.e**2 * (np.e**2 - 1))
    assert page.result.mean("X")[-1] == pytest.approx(2 * np.e**2, abs=5 * sd / 100)
    died = np.isfinite(page.fates.stop_time).mean()
    assert died == pytest.approx(((np.e**5 - 1) / (2 * np.e**5 - 1)) ** 2, abs=5 * 0.433 / 100)
    chance = (page.rates / 2) ** 2
    assert np.all(abs(page.extinct - chance) <= 5 * np.sqrt(chance * (1 - chance) / 2000))
    late = page.cells.time > 700
    assert np.ptp(page.cells.mean("LacI")[late]) < np.ptp(page.ode.mean("LacI")[late]) / 2
    assert len(pyplot.get_fignums()) == 4
    np.testing.assert_array_equal(page.again["X"], page.result["X"])


def test_each_step_of_the_tutorial_is_at_most_five_lines():
    steps = BLOCK.findall(TUTORIAL.read_text(encoding="utf-8"))
    assert max(code.count("\n") for _, code in steps) <= 5


def test_the_reference_has_every_public_name():
    text = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^::: sbml_ssa\.(\w+)$", text, re.MULTILINE)) == sorted(ssa.__all__)
