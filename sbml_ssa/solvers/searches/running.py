"""A sum that is updated by differences, and knows when rounding may have spoilt it."""

from sbml_ssa.jit.struct import Struct, inline

# Each update errs by at most 2^-53 of the sum at the time, so this keeps the error below 2^-31.
_MOST_CHURN = 2.0**22


class RunningTotal(Struct):
    """It goes bad after millions of updates, or as soon as a far larger term has come and gone."""

    def __init__(self) -> None:
        self.value = self.churn = 0.0

    @inline
    def add(self, difference: float) -> None:
        """Update the sum."""
        self.churn += self.value + abs(difference)
        self.value += difference

    @inline
    def is_spoilt(self) -> bool:
        """Whether it must be summed afresh."""
        return self.churn > _MOST_CHURN * self.value

    def reset(self, value: float) -> None:
        """Take a fresh sum."""
        self.value, self.churn = value, 0.0
