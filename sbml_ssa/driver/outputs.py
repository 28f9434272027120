"""What a run records: its samples, some values of its own, and logs of any length."""

import math

import numpy as np

from sbml_ssa.jit.rows import integers
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.layout import NONE
from sbml_ssa.lowering.process import Process
from sbml_ssa.runtime.state import RunState

#: What is recorded once for each run, with its value until the run sets it. `Run` writes each to
#: the attribute of this name in `Items`, and it reaches results and files by that name.
PER_RUN = {"firings": np.int64(0), "stop_time": np.float64(math.nan)}


def new_arrays(runs: int, state_size: int) -> dict[str, np.ndarray]:
    """Room for all that is recorded once for each run, with the states in which they end."""
    arrays: dict[str, np.ndarray] = {"end_state": np.empty((runs, state_size))}
    for name, blank in PER_RUN.items():
        arrays[name] = np.empty(runs, blank.dtype)
        arrays[name].fill(blank)
    return arrays


class Readings(Struct):
    """What is observed."""

    def __init__(self, process: Process) -> None:
        readings = process.readings
        self.size = len(readings)
        self.slot = integers([reading.slot for reading in readings])
        self.divisor = np.array([reading.divisor for reading in readings], dtype=float)
        self.formula = integers([reading.formula for reading in readings])
        self.parts = len(process.parts)
        self.part_slot = integers([slot for slot, _ in process.parts])
        self.part_formula = integers([formula for _, formula in process.parts])

    @inline
    def prepare(self, net: RunState) -> None:
        """Compute the parts that long formulas share. Call it before reading."""
        for k in range(self.parts):
            net.x[self.part_slot[k]] = net.value(self.part_formula[k])

    @inline
    def read(self, k: int, net: RunState) -> float:
        """One observed value."""
        if self.slot[k] == NONE:
            return net.value(self.formula[k])
        return net.x[self.slot[k]] / self.divisor[k]
