"""Putting the driver's parts together for one run at a time."""

from collections.abc import Mapping
from typing import Any

from sbml_ssa.codegen.bounds import Bounds
from sbml_ssa.codegen.compiled_model import CompiledModel
from sbml_ssa.codegen.effects import Store
from sbml_ssa.driver.accumulators import Accumulators
from sbml_ssa.driver.draws import Draws
from sbml_ssa.driver.events import EventQueue, EventTable
from sbml_ssa.driver.faults import plug_in_error
from sbml_ssa.driver.items import Items
from sbml_ssa.driver.next_stop import NextStop
from sbml_ssa.driver.root_finder import RootFinder, SwitchTable
from sbml_ssa.driver.run import Run
from sbml_ssa.driver.switches import Switches
from sbml_ssa.driver.windows import Windows
from sbml_ssa.integrators.dense_output import DenseOutput
from sbml_ssa.integrators.integration import Integration
from sbml_ssa.integrators.right_hand_side import RightHandSide, RightHandSideTable
from sbml_ssa.integrators.tolerance import Tolerance
from sbml_ssa.jit.hook import Hook, compiled
from sbml_ssa.lowering.layout import TIME
from sbml_ssa.runtime.delays import delays_of
from sbml_ssa.runtime.jumps import JumpState
from sbml_ssa.runtime.state import RunState
from sbml_ssa.runtime.stream import Stream
from sbml_ssa.steppers.methods import Method, best_solver
from sbml_ssa.steppers.stepper import Setup
from sbml_ssa.steppers.thinning import Thinning, ThinningTable


def new_run(
    model: CompiledModel,
    method: Method,
    options: Mapping[str, Any],
    items: Items,
    errors: list[BaseException],
) -> Run:
    """A driver with its own memory. What its Python callbacks raise goes to `errors`."""
    process, net = model.process, RunState(model, errors, items.jump_key)
    jumps, store = (
        JumpState(net, model.effects, model.table(delays_of)),
        Store(net.x, model.effects),
    )
    derivatives, switch_table = model.table(RightHandSideTable), model.table(SwitchTable)
    needs_bounds = bool(process.switches or derivatives.gauges or process.thinned)
    bounds = Bounds(model.tables.formulas, net.x, [TIME, *process.continuous], needs_bounds)
    dense = DenseOutput(net, bounds)
    if process.accumulators:
        jumps.accumulate._become(compiled(Accumulators(jumps, dense, options["rtol"]).update))
    switches = Switches(net, switch_table, store, RootFinder(net, switch_table, dense))
    draws = Draws(net, Stream(items.event_key), errors)
    event_queue = EventQueue(model.table(EventTable), switches, draws)
    tolerance = Tolerance(dense.size, options["rtol"], follows=options["atol"] is None)
    integration = Integration(RightHandSide(net, derivatives, dense, tolerance), errors)
    windows, decide = None, Hook()
    if process.thinned:
        thinning = Thinning(jumps, model.table(ThinningTable), integration.rhs)
        windows, decide = Windows(thinning), compiled(thinning.decide)
    solver = method._solver or best_solver(model)
    setup = Setup(model, jumps, store, options, solver, errors, decide, dense)
    try:
        stepper = compiled(method._stepper(setup).advance)
    except Exception as error:  # a plug-in can fail in any way
        raise plug_in_error(method, error) from error
    next_stop = NextStop(switches, integration, model.flows, windows)
    run = Run(jumps, event_queue, next_stop, items, stepper, errors)
    if process.lagged:
        from sbml_ssa.driver.lagged_values import add_history

        add_history(run, model, errors)
    if method._approximates:
        from sbml_ssa.driver.leaps import add_leaps

        add_leaps(run, setup)
    return run
