"""The approximate functions of the vector lanes, against numpy's."""

import ctypes

import numpy as np
import pytest
from llvmlite import ir

from sbml_ssa.codegen.elementary import approximate
from sbml_ssa.jit.machine_code import MachineCode
from sbml_ssa.jit.values import DOUBLE, Value

RANDOM = np.random.default_rng(1)
POSITIVE = np.exp(RANDOM.uniform(-30, 18, 2000))
SIGNED = POSITIVE * RANDOM.choice([-1, 1], 2000)


def approximated(name, *columns):
    module = ir.Module()
    function = ir.Function(module, ir.FunctionType(DOUBLE, [DOUBLE] * len(columns)), "f")
    builder = ir.IRBuilder(function.append_basic_block())
    first, *others = (Value(builder, argument) for argument in function.args)
    builder.ret(approximate(first, name, *others).ir)
    code = MachineCode(module)
    call = ctypes.CFUNCTYPE(*[ctypes.c_double] * (1 + len(columns)))(code.address("f"))
    return np.array(list(map(call, *columns)))


@pytest.mark.parametrize("name", ["sin", "cos", "tanh"])
def test_bounded_functions(name):
    np.testing.assert_allclose(approximated(name, SIGNED), getattr(np, name)(SIGNED), 0, 1e-14)


def test_exponentials_logarithms_and_powers():
    exponents = RANDOM.uniform(-700, 700, 2000)
    np.testing.assert_allclose(approximated("exp", exponents), np.exp(exponents), 1e-14)
    np.testing.assert_allclose(approximated("log", POSITIVE), np.log(POSITIVE), 1e-14)
    exponents /= 100
    np.testing.assert_allclose(approximated("pow", POSITIVE, exponents), POSITIVE**exponents, 1e-12)


def test_what_cannot_be_approximated_is_not_a_number():
    assert np.isnan(approximated("sin", [1e9, np.inf, np.nan])).all()
    assert np.isnan(approximated("pow", [-2.0, np.nan], [17.0, 0.5])).all()
    assert approximated("exp", [-1e9, 1e9]).tolist() == [0, np.inf]
