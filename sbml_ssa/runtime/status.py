"""Why a kernel returns. Zero is `native.hook.RAISED`."""

#: Between the parts of the driver.
GO, REACHED, EXHAUSTED, SPECIAL, ALARMED, EXECUTED, YIELDED = range(1, 8)

#: To Python: the work is done; time for a progress report; a buffer is full; LSODA must step; a
#: run has ended whose log must be collected.
FINISHED, PAUSED, FULL, STEP, LOGGED = range(10, 15)

#: Faults. `RunState.fault` is the channel, event or slot, and `RunState.fault_value` the value.
BAD_RATE, BAD_STOICHIOMETRY, TOO_MANY_FIRINGS, TOO_MANY_MOLECULES = range(20, 24)
NEGATIVE_SIZE, CASCADE, BAD_DELAY, BAD_COUNT, BAD_DRAW, CHATTER, BAD_DERIVATIVE = range(24, 31)
STUCK, BAD_ANSWER = range(31, 33)
