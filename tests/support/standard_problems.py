"""Small models whose distributions are known, as Antimony text."""

import mpmath
import numpy as np

TELEGRAPH = """
    on: Off => On; k_on*Off
    off: On => Off; k_off*On
    make: => M; k_make*On
    decay: M => ; k_decay*M
    Off = 1; On = 0; M = 0; k_on = 0.5; k_off = 1.5; k_make = 60; k_decay = 1
"""
IMMIGRATION = "make: => X; k; decay: X => ; g*X; X = 0; k = 10; g = 1"


def poisson_beta(counts, a, b, mean):
    """The telegraph gene's stationary law (Peccoud and Ycart 1995)."""

    def probability(n):
        weight = mpmath.mpf(mean) ** n / mpmath.factorial(n) * mpmath.rf(a, n) / mpmath.rf(a + b, n)
        return float(weight * mpmath.hyp1f1(a + n, a + b + n, -mean))

    return np.array([probability(int(n)) for n in counts])
