"""What exact leaping knows of a model before any run."""

from dataclasses import dataclass

import numpy as np

from sbml_ssa.codegen.compiled_model import CompiledModel
from sbml_ssa.codegen.effects import DELAYED, FLOW, FRACTIONAL, VARYING
from sbml_ssa.codegen.tables import PLAIN
from sbml_ssa.jit.rows import Rows
from sbml_ssa.jit.struct import Struct
from sbml_ssa.lowering.process import Process


@dataclass(frozen=True)
class Tuning:
    """Choices that change the speed and the random numbers, and never the distribution."""

    #: A run is first reviewed after this many firings, and more if the network is large.
    first_review: int = 8192
    firings_per_channel: int = 64
    #: While every count is below this, a review goes no further.
    least_count: float = 1000.0
    #: A box has room for a channel's mean firings and this many standard deviations.
    margin: float = 3.0
    #: Factors on the cost of a single firing, and on the harm of giving a channel room.
    eagerness: float = 1.0
    caution: float = 1.0


class LeapTable(Struct):
    """Which channels may leap, and the costs of the work, in nanoseconds on a typical core.

    The costs are fixed and not measured, so that a seed gives the same run on every machine.
    """

    def __init__(self, process: Process, model: CompiledModel) -> None:
        tables, effects, steady = model.tables, model.effects, process.steady
        changes, formulas = tables.changes, process.layout.formulas
        entries = changes.start[steady]
        rows = np.repeat(np.arange(steady), np.diff(changes.start[: steady + 1]))
        switched = [s for it in process.switches[: process.model_switches]
                    for s in formulas[it.formula].slots]  # fmt: skip
        #: The channels of whose every firing the driver must hear.
        self.is_single = (effects.of_row[:steady] & (FLOW | VARYING | DELAYED) > 0).astype(np.int8)
        self.is_single[rows[np.isin(changes.slot[:entries], switched)]] = 1

        changed = np.unique(changes.slot[:entries])
        readers, terms = tables.readers, tables.terms[3::4][:steady]
        #: The slots that these channels both change and read.
        self.moving = Rows([changed[np.diff(readers.start)[changed] > 0].tolist()])
        self.fractional = Rows([changed[effects.of_slot[changed] & FRACTIONAL > 0].tolist()])
        #: Whether a formula or a guard reads a slot, and not only plain mass action.
        self.is_intricate = np.zeros(process.layout.end_of_variables, np.int8)
        read = np.repeat(np.arange(len(self.is_intricate)), np.diff(readers.start))
        self.is_intricate[read[terms[readers.items] != PLAIN]] = 1

        operations = model.operations
        has_lanes = not (self.is_single.any() or model.flows)
        self.firing_cost = min((3.0 if has_lanes else 15.0) + operations / 25.0, 70.0)
        self.box_cost = 40.0 + 8.0 * steady + 1.5 * (operations - 7 * steady)
        self.leap_cost = 40.0 + 20.0 * steady
