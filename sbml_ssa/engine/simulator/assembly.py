"""Putting the driver's parts together for one run at a time."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from sbml_ssa.compiler.bounds import Bounds
from sbml_ssa.compiler.network import Network
from sbml_ssa.engine.driver.agenda import Agenda
from sbml_ssa.engine.driver.burst import Burst
from sbml_ssa.engine.driver.draws import Draws
from sbml_ssa.engine.driver.effects import Store
from sbml_ssa.engine.driver.field import Field
from sbml_ssa.engine.driver.flow import Flow
from sbml_ssa.engine.driver.horizon import Horizon
from sbml_ssa.engine.driver.interpreted import Relay
from sbml_ssa.engine.driver.jumps import Jumps
from sbml_ssa.engine.driver.leaping import Leaping
from sbml_ssa.engine.driver.locator import Locator
from sbml_ssa.engine.driver.output import Items
from sbml_ssa.engine.driver.path import Path
from sbml_ssa.engine.driver.run import Run
from sbml_ssa.engine.driver.switches import Switches
from sbml_ssa.engine.driver.tolerance import Tolerance
from sbml_ssa.engine.simulator.faults import plug_in_error
from sbml_ssa.engine.simulator.program import Program
from sbml_ssa.engine.simulator.selection import automatic, method_named
from sbml_ssa.model.process.layout import TIME
from sbml_ssa.native.hook import Hook, compiled
from sbml_ssa.solvers.direct import Direct
from sbml_ssa.solvers.registry import TOLERANCES, Method
from sbml_ssa.streams.stream import Stream

Options = Mapping[str, Any]


def new_run(
    program: Program, method: Method, options: Options, items: Items, errors: list[BaseException]
) -> Run:
    """A driver with its own memory. What its Python callbacks raise goes to `errors`."""
    process, net = program.process, Network(program.tables, errors)
    jumps, store = Jumps(net, program.effects, program.delays), Store(net, program.effects)
    needs_bounds = bool(process.switches or program.field.gauges)
    path = Path(
        net, Bounds(program.tables.formulas, net.x, [TIME, *process.continuous], needs_bounds)
    )
    switches = Switches(net, program.switches, store, Locator(net, program.switches, path))
    agenda = Agenda(program.events, switches, Draws(net, Stream(), errors))
    tolerance = Tolerance(path.size, options["rtol"], follows=options["atol"] is None)
    flow = Flow(Field(net, program.field, path, tolerance), program.flows)
    if method.name == "tau-leaping":
        exact = method_named(automatic(program))
        fallback = _burst(jumps, exact, exact.options, errors)
        inner_loop = compiled(Leaping(jumps, store, fallback, options["epsilon"]).fire)
    else:
        inner_loop = _burst(jumps, method, options, errors)
    return Run(jumps, agenda, Horizon(switches, flow, program.flows), items, inner_loop)


def _burst(jumps: Jumps, method: Method, options: Options, errors: list[BaseException]) -> Hook:
    solver: Any = method._solver or Direct  # `ode` leaves it no channel
    make = partial(solver, **{k: v for k, v in options.items() if k not in TOLERANCES})
    try:
        made = make(jumps.net) if solver.compiled else Relay(jumps.net, make, errors)
        return compiled(Burst(jumps, made).fire)
    except Exception as error:  # a plug-in can fail in any way
        raise plug_in_error(method, error) from error
