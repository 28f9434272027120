"""Random bits, and their conversion to uniform and exponential numbers, with no branch.

These functions use only operators, so the same text makes the scalar kernels and, applied to
vectors of LLVM values, the vector lanes. That is why the two agree bit for bit.
"""

import math
from typing import Any

import numpy as np

from sbml_ssa.jit.pointers import as_bits, as_float, fma
from sbml_ssa.jit.struct import inline, jitable

U = np.uint64
_ONE = np.float64(1.0).view(U)
_TWO_TO_52 = np.float64(2.0**52).view(U)
_ROOT_HALF = np.float64(math.sqrt(0.5)).view(U)
_MANTISSA = U(2**52 - 1)
_LN2 = math.log(2.0)
# A Chebyshev fit of (2 atanh(s)/s - 2)/s² as a polynomial in s², for |s| up to 3 - 2√2.
_C0, _C1, _C2, _C3, _C4, _C5, _C6 = (
    0.666666666666667, 0.39999999999899444, 0.2857142862600327, 0.22222211130259878,
    0.18182889455674947, 0.15331710618210773, 0.14616585424888623,
)  # fmt: skip


@jitable
@inline
def xoshiro(s0: Any, s1: Any, s2: Any, s3: Any) -> tuple[Any, Any, Any, Any, Any]:
    """64 random bits and the next state of xoshiro256+ (Blackman and Vigna 2021).

    Its lowest three bits are weak, and nothing uses them.
    """
    t2, t3 = s2 ^ s0, s3 ^ s1
    return s0 + s3, s0 ^ t3, s1 ^ t2, t2 ^ (s1 << U(17)), (t3 << U(45)) | (t3 >> U(19))


@jitable
@inline
def splitmix(z: Any) -> Any:
    """The scrambler of SplitMix64 (Steele, Lea and Flood 2014), a bijection."""
    z = (z ^ (z >> U(30))) * U(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> U(27))) * U(0x94D049BB133111EB)
    return z ^ (z >> U(31))


@jitable
@inline
def to_uniform(bits: Any) -> Any:
    """One of 2^52 evenly spaced numbers strictly between 0 and 1."""
    return as_float((bits >> U(12)) | _ONE) - (1.0 - 2.0**-53)


@jitable
@inline
def uniform_at(counter: Any) -> Any:
    """The uniform number of SplitMix64 at a place in its sequence, a double from 2^52 to 2^53."""
    return to_uniform(splitmix(as_bits(counter) * U(0x9E3779B97F4A7C15)))


@jitable
@inline
def minus_log(u: Any) -> Any:
    """-ln u, to two units in the last place, for u between 2^-1022 and 1."""
    shifted = as_bits(u) + (_ONE - _ROOT_HALF)  # u = m 2^k with m between √½ and √2
    minus_k = (2.0**52 + 1023.0) - as_float((shifted >> U(52)) | _TWO_TO_52)
    m = as_float((shifted & _MANTISSA) + _ROOT_HALF)
    s = (1.0 - m) / (m + 1.0)
    z = s * s
    w = z * z
    series = fma(w, fma(w, fma(w, _C6, fma(z, _C5, _C4)), fma(z, _C3, _C2)), fma(z, _C1, _C0))
    return fma(s, fma(z, series, 2.0), minus_k * _LN2)
