"""The exact steps of `tau-leaping`, which it takes where leaps do not pay."""

from sbml_ssa.jit.hook import compiled
from sbml_ssa.runtime import status
from sbml_ssa.steppers.exact import ExactStepper
from sbml_ssa.steppers.stepper import Setup, Stepper


class BetweenLeaps(Stepper):
    """Lets an exact method fire until `jumps.next_review`. The driver then tries to leap again."""

    def __init__(self, setup: Setup) -> None:
        self.jumps, self.exact = setup.jumps, compiled(ExactStepper(setup).advance)

    def advance(self, _: int) -> int:
        jumps, outcome = self.jumps, self.exact.call(0)
        if outcome != status.EXHAUSTED or jumps.firings < jumps.next_review:
            return outcome
        # The next firing is known to come before the limit, so dropping it would be a bias.
        return status.SPECIAL
