"""Why a kernel returns. Zero is `jit.hook.RAISED`."""

#: Between the parts of the driver.
GO, REACHED, EXHAUSTED, SPECIAL, ALARMED, EXECUTED, YIELDED, STIFF, REJECTED = range(1, 10)

#: To Python: the work is done; time for a progress report; a buffer is full.
FINISHED, PAUSED, FULL = range(10, 13)

#: Faults. `RunState.fault` is the channel, event or slot, and `RunState.fault_value` the value.
BAD_RATE, BAD_STOICHIOMETRY, TOO_MANY_FIRINGS, TOO_MANY_MOLECULES = range(20, 24)
NEGATIVE_SIZE, CASCADE, BAD_DELAY, BAD_COUNT, BAD_DRAW, CHATTER, BAD_DERIVATIVE = range(24, 31)
STUCK, BAD_ANSWER = range(31, 33)
#: Of SBML's `delay`. The culprit is a lagged value, or for the last a series.
BAD_LAG, NO_HISTORY, SMOOTH_HISTORY = range(40, 43)
