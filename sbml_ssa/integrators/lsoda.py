"""Steps by scipy's LSODA (Petzold 1983), for `ode` and for stiff rate rules."""

import math
import warnings
from typing import Any

import numpy as np

from sbml_ssa.integrators.dense_output import TERMS
from sbml_ssa.integrators.dormand_prince import DormandPrince
from sbml_ssa.jit.hook import compiled
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.runtime import status

_NODES = (1 - np.cos(np.linspace(0, np.pi, TERMS)))[1:] / 2  # Chebyshev's, after θ = 0
_FIT = np.linalg.inv(np.vander(_NODES, TERMS, increasing=True)[:, 1:]).T
_MOST_RETRIES = 30
#: So many steps in a row may be too short for the run's clock to show.
_MOST_UNSEEN_STEPS = 3000

# A failed step is tried again. `catch_warnings` cannot hide the message, as it is not thread-safe.
warnings.filterwarnings("ignore", "lsoda: ", UserWarning)


class _NotFinite(Exception):
    """A derivative at a trial state is not a number. It holds the driver's status."""


class Lsoda:
    """Gives a flow its next step as polynomials, so that the driver treats all steps alike."""

    def __init__(self, flow: DormandPrince) -> None:
        self._flow, self._path, self._x = flow, flow.path, flow.net.x
        self._evaluate, self._gauge = compiled(flow.field.evaluate), compiled(flow.field.gauge)
        self._variables = self._x[flow.path.first :][: flow.path.size]
        self._slopes, self._gauged = flow.field.slopes, flow.field.table.gauges > 0
        self._solver: Any = None
        self._begun: tuple[int, float] | None = None
        self._longest = self._rough_step = math.inf
        #: The solver's time is counted from here, so that a late transient has enough digits.
        self._origin = 0.0
        self._atol = flow.atol.copy()

    def step(self, end: float) -> int:
        """Take a step that stops at `end` or before, and return GO or a fault."""
        flow, path = self._flow, self._path
        start, limit, y = path.start, min(flow.limit, end), flow.y.copy()
        if self._begun != (flow.restarts, limit):
            self._solver, self._begun, self._longest = None, (flow.restarts, limit), math.inf
            self._rough_step = 1e-30
        tolerance, h = flow.tolerance, self._solver.step_size if self._solver else 0.0
        np.minimum(tolerance.current + 10 * h * tolerance.noise, flow.atol, out=self._atol)
        outcome = status.GO
        if limit - start <= 1e-14 * start + 1e-200 or (
            flow.field.table.deterministic and not path.size
        ):
            path.end = max(limit, math.nextafter(start, math.inf))
            path.degree, path.coefficients[:, 0] = 0, y
            self._solver = None
        else:
            outcome = self._smooth_step(start, y, limit)
        self._x[TIME], self._variables[:] = start, y[:-1]
        return outcome

    def _smooth_step(self, start: float, y: np.ndarray, limit: float) -> int:
        path, failures, outcome = self._path, 0, status.STUCK
        while failures < _MOST_RETRIES:
            try:
                stepped = self._try(start, y, limit, implicit=failures % 2 == 1)
            except _NotFinite as error:
                stepped, outcome = False, error.args[0]
            if not stepped:
                failures += 1
                self._shorten(min(self._longest, limit - start) / 10, start)
                continue
            length, roughness = path.end - start, self._roughness()
            if roughness > 1 and length > max(1e-13 * start, self._rough_step):
                self._shorten(length * max(0.5 / roughness, 0.1), start)
                continue
            self._rough_step = 20 * length if roughness > 1 else 1e-30
            if length > 0.5 * self._longest and not 0.05 <= roughness <= 1:
                self._solver, self._longest = None, 10 * self._longest
            self._flow.net.fault = NONE
            return status.GO
        return outcome

    def _shorten(self, longest: float, start: float) -> None:
        self._solver, self._longest = None, max(longest, 5e-14 * start)

    def _try(self, start: float, y: np.ndarray, limit: float, implicit: bool) -> bool:
        """Fit the path to the solver's next step. BDF stands in where LSODA has given up."""
        from scipy.integrate import BDF, LSODA

        path = self._path
        with np.errstate(all="ignore"):
            if self._solver is None:
                self._solver = self._new(BDF if implicit else LSODA, start, y, limit)
            solver, before = self._solver, np.append(y[:-1], self._solver.y[-1])
            for steps in range(1, _MOST_UNSEEN_STEPS):  # noqa: B007
                try:
                    solver.step()
                except UserWarning:
                    return False
                if solver.status == "failed" or not np.isfinite(solver.y).all():
                    return False
                end = limit if solver.status == "finished" else min(self._origin + solver.t, limit)
                if end > start:
                    break
            else:
                return False
        path.coefficients[:, 1:] = 0.0
        if steps > 1:
            path.coefficients[:, 1] = solver.y - before
        else:
            values = solver.dense_output()(start - self._origin + _NODES * (end - start))
            path.coefficients[:, 1:] = (values - before[:, None]) @ _FIT
        path.coefficients[:-1, 0], path.coefficients[-1, 0] = before[:-1], 0.0
        path.end, path.degree = end, TERMS - 1
        return True

    def _new(self, method: Any, start: float, y: np.ndarray, limit: float) -> Any:
        flow = self._flow
        # The default first step depends on the end of the run, and a trajectory must not.
        with np.errstate(divide="ignore"):
            safe = np.min((flow.atol + flow.rtol * np.abs(y)) / np.abs(flow.K[: len(y)]))
        first = min(100 * safe, 1e-6, limit - start, self._longest)
        options = {"rtol": flow.rtol, "atol": self._atol, "max_step": self._longest}
        self._origin, span = start, min(limit - start, 1e300)
        return method(self._derivatives, 0.0, y.copy(), span, first_step=first, **options)

    def _roughness(self) -> float:
        if not self._gauged:
            return 0.0
        self._gauge()
        return self._flow.field.roughness

    def _derivatives(self, time: float, y: np.ndarray) -> np.ndarray:
        self._x[TIME], self._variables[:] = self._origin + time, y[:-1]
        outcome = self._evaluate()
        if outcome != status.GO:
            raise _NotFinite(outcome)
        return self._slopes.copy()
