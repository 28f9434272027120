"""The user's process survives Ctrl-C during an import, a fork, and a damaged cache of kernels."""

import os

import pytest
from processes import output_of

CTRL_C = """
import signal, sys, sbml_ssa as ssa
class Press:
    def find_spec(self, name, *_):
        if name == sys.argv[1]:
            sys.meta_path.remove(self)
            signal.raise_signal(signal.SIGINT)
sys.meta_path.insert(0, Press())
for attempt in range(2):
    try:
        result = ssa.simulate(ssa.example("birth_death"), 1, runs=3, seed=1)
        print(result.to_pandas()["X"][0])
    except KeyboardInterrupt:
        print("interrupted")
print(signal.getsignal(signal.SIGINT) is signal.default_int_handler)
"""


@pytest.mark.parametrize("module", ["numba.core.typeinfer", "pandas.core.series"])
def test_ctrl_c_during_a_first_import_spoils_no_later_call(module):
    assert output_of(CTRL_C, module).split() == ["interrupted", "2.0", "True"]


#: A thread dawdles in the named function during its first simulation, and the process forks.
FORK = """
import os, signal, sys, threading, time, sbml_ssa as ssa
is_inside = threading.Event()
def dawdle(frame, event, _):
    if f"{frame.f_globals.get('__name__')}.{frame.f_code.co_name}".endswith(sys.argv[1]):
        sys.setprofile(None)
        is_inside.set()
        time.sleep(0.5)
def simulate():
    return ssa.simulate(model, 1, runs=3, progress=True)["X"][0, 0]
def in_thread():
    sys.setprofile(dawdle)
    simulate()
model, _ = ssa.example("birth_death"), ssa.simulate
threading.Thread(target=in_thread).start()
assert is_inside.wait(100)
if os.fork() == 0:
    signal.alarm(40)
    print(simulate(), flush=True)
    os._exit(0)
os.wait()
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize(
    "place", [".process_of", ".load_overload", "._suits_lanes", "tqdm.std.<module>"]
)
def test_a_child_that_is_forked_while_a_thread_is_busy_can_simulate(place):
    assert output_of(FORK, place).split() == ["2.0"]


SUMMARY = """
import numpy as np
from sbml_ssa.results.moments import statistics_of
print(*statistics_of(np.array([[1.0], [2.0], [3.0]]))[:, 0])
"""
#: The smallest kernel, so that compiling it again and again is quick.
KERNEL = """
import pathlib, sys
from sbml_ssa.jit import cache
from sbml_ssa.jit.hook import Hook, compiled
from sbml_ssa.jit.struct import Struct
class Adder(Struct):
    def __init__(self):
        self.step = 40
    def add(self, number):
        return number + self.step
Adder.__module__ = Hook.__module__
def use():
    cache._kernel.cache_clear()
    with cache.announcing(lambda: print("compiled")):
        print(compiled(Adder().add)(2))
use()
for pattern, damage in [
    ("*.nbi", lambda data: data[: len(data) // 2]),
    ("*.nbc", lambda data: data[: len(data) // 2]),
    ("*.nb?", lambda data: b""),
    ("*.nbc", lambda data: data[:200] + bytes(100) + data[300:]),
]:
    for file in pathlib.Path(sys.argv[1]).rglob(pattern):
        file.write_bytes(damage(file.read_bytes()))
    use()
use()
"""


def test_a_damaged_kernel_is_compiled_again_and_kept(tmp_path):
    printed = output_of(KERNEL, tmp_path, NUMBA_CACHE_DIR=str(tmp_path))
    assert printed.split() == ["compiled", "42"] * 5 + ["42"]


def test_the_kernel_of_summaries_is_compiled_again_too(tmp_path):
    output_of(SUMMARY, NUMBA_CACHE_DIR=str(tmp_path))
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(file.read_bytes()[:1000])
    assert output_of(SUMMARY, NUMBA_CACHE_DIR=str(tmp_path)).split() == ["2.0", "1.0", "1.0", "3.0"]
