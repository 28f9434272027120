"""Solvers from another package, which is really built and installed, with no network."""

import importlib
import os
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from build import model_from
from command import command
from goodness import assert_follows
from scipy import stats

import sbml_ssa as ssa
from sbml_ssa.solvers import registry

PACKAGE = Path(__file__).parents[1] / "plugin"
WORKING = ["plain-direct", "sorting-direct"]
BROKEN = {
    "bad-import": "a library that this solver needs is not installed",
    "missing": "no attribute 'Missing'",
    "no-next": "next",
    "not-a-solver": "not a subclass",
    "taken": "'direct' is taken",
}
under_each_plug_in = pytest.mark.parametrize("method", WORKING)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder with the package installed in it."""
    folder = tmp_path_factory.mktemp("plugin")
    source = shutil.copytree(PACKAGE, folder / "source")
    offline = ["--isolated", "--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"]
    pip = [sys.executable, "-m", "pip", "install", "--disable-pip-version-check", *offline]
    subprocess.run([*pip, "--target", folder / "site", source], check=True)
    return folder / "site"


@pytest.fixture(scope="module")
def installed(site):
    """The warnings when this process looks for plug-ins again, with the package on its path."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(site)
        registry._plug_ins.cache_clear()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            ssa.methods()
        yield [str(warning.message) for warning in caught]
    registry._plug_ins.cache_clear()


def test_the_command_lists_the_working_solvers_and_warns_of_the_broken(site):
    path = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))
    done = subprocess.run(
        [sys.executable, "-m", "sbml_ssa", "methods"],
        env={**os.environ, "PYTHONPATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert all(name in done.stdout for name in [*WORKING, "next-reaction", "in plain Python"])
    assert not any(name in done.stdout for name in BROKEN)
    assert all(name in done.stderr for name in BROKEN)
    assert "Traceback" not in done.stderr


def test_each_broken_plug_in_gets_one_warning_with_its_cause(installed):
    for name, cause in BROKEN.items():
        (warning,) = (text for text in installed if f" {name} " in text)
        assert cause in warning
    assert "plain Python" not in ssa.methods()["direct"].summary


@under_each_plug_in
def test_a_plug_in_passes_validation(installed, method):
    runs = 100 if method == "plain-direct" else 10_000
    outcome = command("validate", "--method", method, "--runs", runs)
    assert outcome.status == 0, outcome.out + outcome.err
    assert "dosing" in outcome.out and "refused" not in outcome.out


@under_each_plug_in
def test_a_plug_in_runs_events_delays_and_varying_rates(installed, method):
    text = """
        R: => X; k;  => Y; time;  X = 0;  Y = 0;  k = 0;  when = 0
        at time >= 1: k = 4;  at X >= 1: when = time
    """
    model = model_from(text).with_delay("R", 0.5)
    result = ssa.simulate(model, times=[2, 7], runs=200, seed=1, method=method)
    assert result.provenance["method"] == method
    assert_follows(result["when"][:, 1], stats.expon(1.5, 1 / 4))
    assert_follows(result["X"][:, 0], stats.poisson(2))
    assert_follows(result["Y"][:, 0], stats.poisson(2))


def test_a_compiled_solver_gives_the_same_runs_in_python(installed):
    class Interpreted(importlib.import_module("extra_solvers.compiled").SortingDirect):
        name, compiled = "interpreted", False

    model = ssa.example("michaelis_menten").with_event("time >= 1", {"S": "S + 20"})
    with registry.register(Interpreted):
        slow = ssa.simulate(model, t_end=2, runs=5, seed=1, method="interpreted")
    fast = ssa.simulate(model, t_end=2, runs=5, seed=1, method="sorting-direct")
    assert fast["P"].any()
    np.testing.assert_array_equal(slow["P"], fast["P"])


@pytest.mark.parametrize("name", ["plain.py", "compiled.py"])
def test_the_manual_shows_the_solvers_that_are_tested(name):
    manual = (PACKAGE.parents[1] / "docs/plugins.md").read_text(encoding="utf-8")
    assert (PACKAGE / "extra_solvers" / name).read_text(encoding="utf-8") in manual
