"""What exact leaping knows of a model before any run."""

from dataclasses import dataclass

import numpy as np

from sbml_ssa.codegen.compiled_model import CompiledModel
from sbml_ssa.codegen.effects import DELAYED, FLOW, FRACTIONAL, SOLVER, SWITCH, VARYING
from sbml_ssa.codegen.tables import PLAIN
from sbml_ssa.jit.rows import Rows, WeightedRows, integers
from sbml_ssa.jit.struct import Struct
from sbml_ssa.lowering.layout import TIME
from sbml_ssa.lowering.process import Process


@dataclass(frozen=True)
class Tuning:
    """Choices that change the speed and the random numbers, and never the distribution."""

    #: A run is first reviewed after this many firings, and more if the network is large.
    first_review: int = 8192
    firings_per_channel: int = 64
    #: While every count is below this, a review goes no further.
    least_count: float = 1000.0
    #: A leap has room for a channel's mean firings and this many standard deviations.
    margin: float = 3.0
    #: Factors on the cost of a single firing, and on the harm of giving a channel room.
    eagerness: float = 1.0
    caution: float = 1.0


class LeapTable(Struct):
    """Which channels may leap, and the costs of the work, in nanoseconds on a typical core.

    The costs are fixed and not measured, so that a seed gives the same run on every machine.
    """

    def __init__(self, process: Process, model: CompiledModel) -> None:
        self._describe_laws(process, model)
        tables, effects, steady = model.tables, model.effects, process.steady
        changes, formulas = tables.changes, process.layout.formulas
        slots = changes.slot[: changes.start[steady]]
        rows = np.repeat(np.arange(steady), np.diff(changes.start[: steady + 1]))
        switches = process.switches[: process.model_switches]  # the others only watch
        noticed = [slot for switch in switches for slot in formulas[switch.formula].slots]
        single = FLOW | VARYING | DELAYED | (SWITCH if process.lagged else 0)
        #: The channels of which every firing ends a box.
        self.is_single = (effects.of_row[:steady] & single > 0).astype(np.int8)
        self.is_single[rows[np.isin(slots, [*noticed, *self.inputs.items])]] = 1

        changed = np.unique(slots)
        readers, terms = tables.readers, tables.terms[3::4][:steady]
        #: The slots that the channels change, those that they also read, and those with fractions.
        self.changed = Rows([changed.tolist()])
        self.moving = Rows([changed[np.diff(readers.start)[changed] > 0].tolist()])
        self.fractional = Rows([changed[effects.of_slot[changed] & FRACTIONAL > 0].tolist()])
        self.is_read = (np.diff(readers.start) > 0).astype(np.int8)
        #: Whether a formula or a guard reads a slot, and not only plain mass action.
        self.is_intricate = np.zeros(process.layout.end_of_variables, np.int8)
        read = np.repeat(np.arange(len(self.is_intricate)), np.diff(readers.start))
        self.is_intricate[read[terms[readers.items] != PLAIN]] = 1

        operations = model.operations
        has_lanes = not (self.is_single.any() or model.flows)
        self.firing_cost = min((2.0 if has_lanes else 15.0) + operations / 30.0, 70.0)
        self.law_cost = 2.0 + (operations - 7 * steady) / steady / 3.0
        self.box_cost = 200.0 + 50.0 * steady + 5.0 * (operations - 7 * steady)
        self.leap_cost = 70.0 + (12.0 + 0.5 * self.law_cost) * steady
        #: A firing that ends a box costs as much as this many candidates.
        self.ending_cost = 1.0 + self.box_cost / self.leap_cost

    def _describe_laws(self, process: Process, model: CompiledModel) -> None:
        jumps, layout = process.jumps[: process.steady], process.layout
        envelopes = [jump.envelope for jump in jumps if jump.envelope]
        #: Each channel's own formula and guard, and whether single firings thin it.
        self.formula = integers([(jump.envelope or jump).law for jump in jumps])
        self.guards = WeightedRows([(jump.envelope or jump).guard for jump in jumps])
        self.varies = np.array([jump.envelope is not None for jump in jumps], np.int8)
        self.any_varies = bool(envelopes)
        self.reads_path = any(it.is_integrated for it in envelopes)
        read = {slot for it in envelopes for slot in layout.formulas[it.law].slots}
        read -= {TIME, *process.continuous, *layout.constant_slots}
        #: What those laws read, and their upper bounds do not.
        self.inputs = Rows([sorted(it for it in read if not model.effects.of_slot[it] & SOLVER)])
