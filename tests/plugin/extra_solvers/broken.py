import sbml_ssa as ssa
from extra_solvers.plain import PlainDirect


class NoNext(ssa.Solver):
    name = "no-next"


class NotASolver:
    name = "not-a-solver"


class Taken(PlainDirect):
    name = "direct"
