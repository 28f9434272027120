"""The contract between the driver and a way to advance a run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sbml_ssa.codegen.compiled_model import CompiledModel
from sbml_ssa.codegen.effects import Store
from sbml_ssa.integrators.dense_output import DenseOutput
from sbml_ssa.jit.hook import Hook
from sbml_ssa.jit.struct import Struct
from sbml_ssa.runtime import status
from sbml_ssa.runtime.jumps import JumpState
from sbml_ssa.solvers.solver import Solver


@dataclass(frozen=True)
class Setup:
    """What a stepper is made from."""

    model: CompiledModel
    jumps: JumpState
    store: Store
    options: Mapping[str, Any]
    #: The exact method that makes single firings.
    solver: type[Solver]
    #: Where a Python callback puts what it raises.
    errors: list[BaseException]
    #: `Thinning.decide`, if the process has thinned channels.
    decide: Hook = field(default_factory=Hook)
    #: The continuous variables over the integrator's present step.
    dense: DenseOutput | None = None


class Stepper(Struct):
    """Fires the steady channels of one run up to `jumps.limit`. Its constructor takes a `Setup`.

    The driver does all else: events, rate rules, varying channels and samples.
    """

    def advance(self, _: int) -> int:
        """Go on from where the last call stopped, and say why this one stops.

        | Status | Meaning |
        |---|---|
        | REACHED | Nothing more fires up to `jumps.limit`. |
        | EXHAUSTED | The next firing would pass `jumps.allowance`. |
        | SPECIAL | The driver must make the jump that `jumps` holds. |
        | ALARMED | A jump may have flipped a trigger, made `until` hold, or ended a window. |
        | PAUSED | `net.effort` is used up. |
        | a fault | See `runtime.status`. |
        """
        raise NotImplementedError


class OdeStepper(Stepper):
    """Where nothing is counted, nothing fires, and the integrator moves the whole state."""

    def __init__(self, setup: Setup) -> None:
        pass

    def advance(self, _: int) -> int:
        return status.REACHED
