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
FUTILE_CYCLE = """
    S1 + S2 => S3; S1*S2; S3 => S1 + S2; S3; S3 => S1 + S5; 0.1*S3
    S4 + S5 => S6; S4*S5; S6 => S4 + S5; S6; S6 => S4 + S2; 0.1*S6
    S1 = 1; S2 = 50; S3 = 0; S4 = 1; S5 = 50; S6 = 0
"""
PRODUCTION = "=> X; 1; X => ; 0.025*X; X = 40"
IMMIGRATION = "make: => X; k; decay: X => ; g*X; X = 0; k = 10; g = 1"


def poisson_beta(counts, a, b, mean):
    """The telegraph gene's stationary law (Peccoud and Ycart 1995)."""

    def probability(n):
        weight = mpmath.mpf(mean) ** n / mpmath.factorial(n) * mpmath.rf(a, n) / mpmath.rf(a + b, n)
        return float(weight * mpmath.hyp1f1(a + n, a + b + n, -mean))

    return np.array([probability(int(n)) for n in counts])
