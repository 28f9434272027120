"""Putting the driver's parts together for one run at a time."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from sbml_ssa.codegen.bounds import Bounds
from sbml_ssa.codegen.compiled_model import CompiledModel
from sbml_ssa.codegen.effects import Store
from sbml_ssa.driver.draws import Draws
from sbml_ssa.driver.events import EventQueue
from sbml_ssa.driver.faults import plug_in_error
from sbml_ssa.driver.next_stop import NextStop
from sbml_ssa.driver.outputs import Items
from sbml_ssa.driver.root_finder import RootFinder
from sbml_ssa.driver.run import Run
from sbml_ssa.driver.switches import Switches
from sbml_ssa.execution.selection import automatic, method_named
from sbml_ssa.integrators.dense_output import DenseOutput
from sbml_ssa.integrators.integration import Integration
from sbml_ssa.integrators.right_hand_side import RightHandSide
from sbml_ssa.integrators.tolerance import Tolerance
from sbml_ssa.jit.hook import Hook, compiled
from sbml_ssa.lowering.layout import TIME
from sbml_ssa.runtime.jumps import JumpState
from sbml_ssa.runtime.state import RunState
from sbml_ssa.runtime.stream import Stream
from sbml_ssa.solvers.direct import Direct
from sbml_ssa.solvers.registry import TOLERANCES, Method
from sbml_ssa.steppers.exact import ExactStepper
from sbml_ssa.steppers.leaping import Leaping
from sbml_ssa.steppers.python_solver import Relay

Options = Mapping[str, Any]


def new_run(
    program: CompiledModel,
    method: Method,
    options: Options,
    items: Items,
    errors: list[BaseException],
) -> Run:
    """A driver with its own memory. What its Python callbacks raise goes to `errors`."""
    process, net = program.process, RunState(program.tables, errors)
    jumps, store = JumpState(net, program.effects, program.delays), Store(net, program.effects)
    needs_bounds = bool(process.switches or program.field.gauges)
    path = DenseOutput(
        net, Bounds(program.tables.formulas, net.x, [TIME, *process.continuous], needs_bounds)
    )
    switches = Switches(net, program.switches, store, RootFinder(net, program.switches, path))
    event_queue = EventQueue(program.events, switches, Draws(net, Stream(), errors))
    tolerance = Tolerance(path.size, options["rtol"], follows=options["atol"] is None)
    flow = Integration(RightHandSide(net, program.field, path, tolerance), errors)
    if method.name == "tau-leaping":
        exact = method_named(automatic(program))
        fallback = _burst(jumps, exact, exact.options, errors)
        inner_loop = compiled(Leaping(jumps, store, fallback, options["epsilon"]).fire)
    else:
        inner_loop = _burst(jumps, method, options, errors)
    return Run(jumps, event_queue, NextStop(switches, flow, program.flows), items, inner_loop)


def _burst(jumps: JumpState, method: Method, options: Options, errors: list[BaseException]) -> Hook:
    solver: Any = method._solver or Direct  # `ode` leaves it no channel
    make = partial(solver, **{k: v for k, v in options.items() if k not in TOLERANCES})
    try:
        made = make(jumps.net) if solver.compiled else Relay(jumps.net, make, errors)
        return compiled(ExactStepper(jumps, made).fire)
    except Exception as error:  # a plug-in can fail in any way
        raise plug_in_error(method, error) from error
