"""Solvers in plain Python, which the compiled inner loop calls back."""

import math
from collections.abc import Callable
from operator import index
from typing import Any

import numpy as np

from sbml_ssa.jit.hook import RAISED, compiled, interpreted
from sbml_ssa.jit.struct import Struct
from sbml_ssa.runtime.state import RunState
from sbml_ssa.solvers.solver import Solver

START, NEXT, FIRED, CHANGED = range(4)


class Service(Struct):
    """A network's methods in the form that Python can call. Floats come back in `answer`."""

    def __init__(self, net: RunState) -> None:
        self.net, self.answer = net, np.zeros(1)

    def propensity(self, j: int) -> int:
        self.answer[0] = self.net.propensity(j)
        return 1

    def draw(self, exponential: int) -> int:
        self.answer[0] = self.net.exponential() if exponential else self.net.uniform()
        return 1

    def affected(self, cause: int) -> int:
        count = 0
        for _ in self.net.affected(cause):
            count += 1
        return count


class PythonRunState:
    """What `Solver` calls `net`, for a solver that is not compiled."""

    def __init__(self, net: RunState) -> None:
        service = Service(net)
        self.channels = net.channels
        self._net, self._answer = net, service.answer
        self._rows = len(net.tables.changes.start) - 1
        self._propensity, self._draw, self._affected = map(
            compiled, (service.propensity, service.draw, service.affected)
        )

    @property
    def time(self) -> float:
        return self._net.x.item(0)

    def propensity(self, j: int) -> float:
        if not 0 <= j < self.channels:
            raise IndexError(f"there is no channel {j}")
        self._propensity(index(j))
        return self._answer.item()

    def affected(self, cause: int) -> list[int]:
        if not -1 <= cause < self._rows:
            raise IndexError(f"there is no cause {cause}")
        return self._net.listed[: self._affected(index(cause))].tolist()

    def uniform(self) -> float:
        self._draw(0)
        return self._answer.item()

    def exponential(self) -> float:
        self._draw(1)
        return self._answer.item()


class Relay(Solver):
    """Passes each of the four operations on to a Python solver."""

    def __init__(
        self, net: RunState, make: Callable[[Any], Solver], errors: list[BaseException]
    ) -> None:
        view = PythonRunState(net)
        solver = make(view)
        message = self.message = np.zeros(2)

        def perform(operation: int) -> int:
            if operation == NEXT:
                time, j = solver.next(view)
                message[:] = time, (index(j) if time < math.inf else 0)
            elif operation == START:
                solver.start(view)
            else:
                (solver.fired if operation == FIRED else solver.changed)(view, int(message[1]))
            return 1

        self.hook = interpreted(perform, errors)

    def ask(self, net: RunState, operation: int, argument: int) -> None:
        """Call the Python solver. If it raises, the inner loop stops as for a bad rate."""
        self.message[1] = argument
        net.effort -= 100
        if self.hook.call(operation) == RAISED:
            net.fault = 0

    def start(self, net: RunState) -> None:
        self.ask(net, START, 0)

    def next(self, net: RunState) -> tuple[float, int]:
        self.ask(net, NEXT, 0)
        return self.message[0], int(self.message[1])

    def fired(self, net: RunState, j: int) -> None:
        self.ask(net, FIRED, j)

    def changed(self, net: RunState, cause: int) -> None:
        self.ask(net, CHANGED, cause)
