"""The direct method for several runs at once, as one LLVM function with no branch in a step.

It draws the same numbers and sums in the same order as `solvers.direct.Direct`, so each lane
follows the scalar trajectory bit for bit.
"""
