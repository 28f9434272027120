"""Compiled kernels: their cache on disk, and that running them allocates nothing."""

import gc
import os
import shutil
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

import numba
import numpy as np
import pytest
from build import model_from
from llvmlite import binding as llvm
from llvmlite import ir

import sbml_ssa as ssa
from sbml_ssa.api.model import definition_of
from sbml_ssa.codegen.compiled_model import compiled_model_for
from sbml_ssa.jit import cache
from sbml_ssa.jit.hook import compiled
from sbml_ssa.jit.machine_code import MachineCode
from sbml_ssa.jit.struct import Struct, type_of
from sbml_ssa.model.memo import no_collection
from sbml_ssa.runtime.delays import Delays
from sbml_ssa.runtime.jumps import JumpState
from sbml_ssa.runtime.state import RunState
from sbml_ssa.solvers.direct import Direct
from sbml_ssa.solvers.registry import register
from sbml_ssa.steppers.exact import ExactStepper
from sbml_ssa.steppers.stepper import Setup

STEADY = "R: => X; 50; X => ; X; X = 50"
PLUG_IN = """
from sbml_ssa.jit.struct import Struct

class Adder(Struct):
    def add(self, number):
        return number + {}
"""
CALLER = """
from adder import Adder
from sbml_ssa.jit.cache import announcing
from sbml_ssa.jit.hook import compiled

with announcing(lambda: print("compiling")):
    print(compiled(Adder().add)(10))
"""
SIMULATION = """
import sbml_ssa as ssa
from sbml_ssa.jit.cache import announcing

with announcing(lambda: print("compiling")):
    print(ssa.simulate(ssa.example("birth_death"), 1, runs=9, seed=1).firings.sum())
"""


def printed_by(code, folder, **variables):
    """The words that a new process prints. It imports from the folder first."""
    path = os.pathsep.join([str(folder), str(Path(ssa.__file__).parent.parent)])
    env = {**os.environ, "PYTHONPATH": path, **variables}
    command = [sys.executable, "-B", "-c", code]
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_a_second_process_compiles_nothing_even_for_another_model(tmp_path):
    ssa.simulate(model_from(STEADY), 1, runs=9)
    said = printed_by(SIMULATION, tmp_path)
    assert said == [str(ssa.simulate(ssa.example("birth_death"), 1, runs=9, seed=1).firings.sum())]


def test_a_kernel_is_compiled_again_only_when_its_source_changes(tmp_path):
    said = []
    for amount in (1, 1, 2):
        (tmp_path / "adder.py").write_text(PLUG_IN.format(amount))
        said.append(printed_by(CALLER, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache")))
    assert said == [["compiling", "11"], ["11"], ["compiling", "12"]]


@pytest.mark.parametrize(("progress", "said"), [(None, cache.NOTICE + "\n"), (False, "")])
def test_a_simulation_says_when_it_must_compile(progress, said, capsys):
    class Uncached(ssa.Solver):
        name, summary, compiled = "uncached", "nothing ever fires", True

        def next(self, net):
            return np.inf, 0

    with register(Uncached):
        ssa.simulate(model_from(STEADY), 1, method="uncached", progress=progress)
    assert capsys.readouterr().err == said


def test_a_package_folder_that_cannot_be_written_still_gets_a_cache(tmp_path):
    """A file in the place of `__pycache__` stops root too, as permissions would not."""
    package, ignore = Path(ssa.__file__).parent, shutil.ignore_patterns("__pycache__")
    (shutil.copytree(package, tmp_path / "sbml_ssa", ignore=ignore) / "jit/__pycache__").touch()
    (tmp_path / "adder.py").write_text(PLUG_IN.format(1))
    home = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(tmp_path / "home"))
    assert printed_by(CALLER, tmp_path, NUMBA_CACHE_DIR="", **home) == ["compiling", "11"]
    assert list((tmp_path / "home").rglob("*Adder*.nbc"))


class Doubler(Struct):
    def double(self, number):
        return 2 * number


def test_a_kernel_runs_with_nowhere_to_cache_it(monkeypatch):
    refused = []

    def refuse(*arguments, **keywords):
        refused.append(keywords)
        raise PermissionError

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)  # how numba tries a folder
    assert compiled(Doubler().double)(21) == 42
    assert refused


def test_machine_code_in_a_cycle_is_freed_before_its_context(monkeypatch):
    """The other order is a use after free, which crashed long sessions with many models."""
    freed = []
    gc.collect()
    for kind in (llvm.ExecutionEngine, llvm.ContextRef):
        monkeypatch.setattr(kind, "_dispose", lambda self: freed.append(type(self)))
    with no_collection():
        cycle = [MachineCode(ir.Module())]
        cycle.append(cycle)
        del cycle
    gc.collect()
    assert freed == [llvm.ExecutionEngine, llvm.ContextRef]


def counts_references(kernel):
    lines = kernel.inspect_llvm().splitlines()
    return any("call" in line and "@NRT_" in line for line in lines)


def test_the_inner_loop_counts_no_references(monkeypatch):
    program = compiled_model_for(definition_of(model_from(STEADY)), 1.0)
    net = RunState(program)
    jumps = JumpState(net, program.effects, program.table(Delays))
    burst = ExactStepper(Setup(program, jumps, None, {}, Direct, []))
    monkeypatch.setattr(cache, "_digest", lambda _: None)  # a cached kernel has no text
    kernel = cache._kernel.__wrapped__(type_of(burst), ExactStepper.advance)
    assert "fdiv double" in kernel.inspect_llvm()
    assert not counts_references(kernel)
    assert counts_references(numba.cfunc("float64(int64)")(lambda n: np.empty(n).sum()))


@pytest.mark.parametrize(
    ("method", "model"),
    [
        ("direct", model_from(STEADY)),
        ("direct", model_from(STEADY).with_delay("R", 3.0)),
        ("direct", model_from(STEADY + "; at 0.1 after (sin(time) > 0): X = X + 1")),
        ("direct", model_from(STEADY + "; y' = X - y; y = 0")),
        ("tau-leaping", model_from(STEADY.replace("50", "1e6"))),
    ],
    ids=["lanes", "delays", "events", "rate rules", "leaps"],
)
def test_memory_does_not_grow_with_the_length_of_a_run(method, model):
    def peak(t_end):
        tracemalloc.start()
        try:
            ssa.simulate(model, t_end, seed=1, method=method, threads=1, progress=False)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    ssa.simulate(model, 20, method=method)
    assert peak(20_000) < peak(20) + 20_000  # bytes, for two million more firings
