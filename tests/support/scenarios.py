"""Models that catch faults in exact methods, each beside its jump process written by hand."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from build import model_from
from goodness import fit
from master_equation import Chain, distributions

import sbml_ssa as ssa


@dataclass(frozen=True)
class Scenario:
    text: str
    #: The formula for each count of the chain.
    observe: tuple
    chain: Chain
    times: tuple = (0.4, 1.0, 2.0)
    #: The model's time for one unit of the chain's.
    time_unit: float = 1.0
    runs: int = 20_000

    @cached_property
    def model(self):
        return model_from(self.text)

    @cached_property
    def exact(self):
        return distributions(self.chain, self.times)

    def simulate(self, method, options=None):
        """The counts, as (runs, times, counts)."""
        result = ssa.simulate(
            self.model,
            times=np.multiply(self.times, self.time_unit),
            observe=list(self.observe),
            method=method,
            options=options,
            runs=self.runs,
            seed=1,
        )
        return np.stack([result[formula] for formula in self.observe], axis=-1)

    def fit(self, samples):
        """The least p-value of samples that are (runs, times, counts)."""
        return min(map(fit, samples.swapaxes(0, 1), self.exact))


def _telegraph(unit):
    return Scenario(
        f"""
        Off => On; {1.5 / unit}*Off;  On => Off; {2 / unit}*On
        => M; {12 / unit}*On;  M => ; {1 / unit}*M
        Off = 1; On = 0; M = 0
        """,
        ("On", "M"),
        Chain((0, 0), (2, 45), lambda t, on, m: [
            ((1, m), 1.5 * (1 - on)), ((0, m), 2 * on), ((on, m + 1), 12 * on), ((on, m - 1), m),
        ]),
        time_unit=unit,
    )  # fmt: skip


def _burst_rate(size):
    return 0.002 * (1 + size * 7 % 11)


def _hop_rate(site):
    return 4.0 + 3 * (site % 7)


_SIZES, _SITES = range(1, 71), 20

# fmt: off
SCENARIOS = {
    "rates fall to zero and return": _telegraph(1.0),
    "all rates tiny": _telegraph(1e18),
    "all rates huge": _telegraph(1e-18),
    "mass action to third order": Scenario(
        """
        => A; 4;  2 A => B; 0.1*A*(A - 1);  B => 2 A; 0.5*B
        A + B => ; 0.1*A*B;  3 A => 2 A; 0.004*A*A*A
        A = 9; B = 0
        """,
        ("A", "B"),
        Chain((9, 0), (27, 20), lambda t, a, b: [
            ((a + 1, b), 4), ((a - 2, b + 1), 0.1 * a * (a - 1)), ((a + 2, b - 1), 0.5 * b),
            ((a - 1, b - 1), 0.1 * a * b), ((a - 1, b), 0.004 * a**3),
        ]),
    ),
    "counts in the hundreds": Scenario(
        "=> X; 20;  X => ; 0.004*X^2;  X = 200",
        ("X",),
        Chain((200,), (230,), lambda t, x: [((x + 1,), 20), ((x - 1,), 0.004 * x**2)]),
        times=(0.1, 0.3, 0.7),
    ),
    "a law sees a species only through rules": Scenario(
        "=> X; 3;  => Y; drive;  drive := 2*pool;  pool := X + 0.1;  X = 0; Y = 0",
        ("X", "Y"),
        Chain((0, 0), (25, 70), lambda t, x, y: [((x + 1, y), 3), ((x, y + 1), 2 * (x + 0.1))]),
        times=(0.3, 0.7, 1.2),
    ),
    "Hill laws": Scenario(
        """
        => U; 10/(1 + (V/3)^2.5);  => V; 1 + 9*U^4/(4^4 + U^4)
        U => ; U;  V => ; 6*V/(2 + V)
        U = 0; V = 0
        """,
        ("U", "V"),
        Chain((0, 0), (36, 48), lambda t, u, v: [
            ((u + 1, v), 10 / (1 + (v / 3) ** 2.5)), ((u, v + 1), 1 + 9 * u**4 / (4**4 + u**4)),
            ((u - 1, v), u), ((u, v - 1), 6 * v / (2 + v)),
        ]),
    ),
    "a law with a narrow peak": Scenario(
        "X => ; 0.2*X;  => Y; 8*exp(-(X - 44)^2);  X = 50; Y = 0",
        ("X", "Y"),
        Chain((50, 0), (51, 40), lambda t, x, y: [
            ((x - 1, y), 0.2 * x), ((x, y + 1), 8 * np.exp(-((x - 44.0) ** 2))),
        ]),
    ),
    "a law that rises in one count and falls in another": Scenario(
        "=> A + B; 4;  B => ; 9*A/(1 + B);  A => ; 0.3*A;  A = 10; B = 10",
        ("A", "B"),
        Chain((10, 10), (38, 35), lambda t, a, b: [
            ((a + 1, b + 1), 4), ((a, b - 1), 9 * a / (1 + b) * (b > 0)), ((a - 1, b), 0.3 * a),
        ]),
    ),
    "laws with steps and a pole between counts": Scenario(
        """
        => X; piecewise(9, X == 3, 1, X > 6, 4);  => 2 X; 1 + cos(2*X)
        X => ; X/abs(X - 4.5)
        X = 0
        """,
        ("X",),
        Chain((0,), (50,), lambda t, x: [
            ((x + 1,), np.select([x == 3, x > 6], [9, 1], 4)), ((x + 2,), 1 + np.cos(2 * x)),
            ((x - 1,), x / abs(x - 4.5)),
        ]),
    ),
    "a split law": Scenario(
        "A -> B; 4*(A - B/2)/(1 + A/5 + B/10);  A = 12; B = 0",
        ("A", "B"),
        Chain((12, 0), (13, 13), lambda t, a, b: [
            ((a - 1, b + 1), 4 * a / (1 + a / 5 + b / 10)),
            ((a + 1, b - 1), 2 * b / (1 + a / 5 + b / 10)),
        ]),
    ),
    "a signed law": Scenario(
        "=> 3 X; 1.5;  => X; 6*ln(4.5/(1 + X));  X = 0",
        ("X",),
        Chain((0,), (60,), lambda t, x: [
            ((x + 3,), 1.5),
            ((x + np.where(x < 3.5, 1, -1),), abs(6 * np.log(4.5 / (1 + x)))),
        ]),
    ),
    "the guard at zero": Scenario(
        "=> X; 4;  2 X => Y; 5;  X + Y => ; 1 + X;  X = 3; Y = 0",
        ("X", "Y"),
        Chain((3, 0), (30, 18), lambda t, x, y: [
            ((x + 1, y), 4), ((x - 2, y + 1), 5 * (x >= 2)),
            ((x - 1, y - 1), (1 + x) * (x > 0) * (y > 0)),
        ]),
    ),
    # F lives for less than the spacing of doubles, so the chain leaves it out.
    "rates 10^18 apart": Scenario(
        "=> F; 4;  F => A; 1e18*F;  F => B; 3e18*F;  B => ; 0.7*B;  F = 0; A = 0; B = 0",
        ("A", "B"),
        Chain((0, 0), (20, 25), lambda t, a, b: [
            ((a + 1, b), 1), ((a, b + 1), 3), ((a, b - 1), 0.7 * b),
        ]),
    ),
    "a slow rate that is huge for an instant": Scenario(
        "=> F; 3;  F => ; 2e18*F;  => A; 1 + 1e18*F;  F = 0; A = 0",
        ("A",),
        Chain((0,), (45,), lambda t, a: [
            ((a + 1,), 1), *(((a + n,), 3 * (2 / 3) * (1 / 3) ** n) for n in range(1, 25)),
        ]),
    ),
    "72 channels that switch together": Scenario(
        "Off => On; 3*Off;  On => Off; On;  Off = 0; On = 1; X = 0\n"
        + "\n".join(f"=> {size} X; {_burst_rate(size)}*On" for size in _SIZES),
        ("On", "X"),
        Chain((1, 0), (2, 700), lambda t, on, x: [
            ((1, x), 3 * (1 - on)), ((0, x), on),
            *(((on, x + size), _burst_rate(size) * on) for size in _SIZES),
        ]),
    ),
    "80 channels of which four can fire": Scenario(
        "\n".join(
            f"{w}{i} => {w}{(i + 1) % _SITES}; {_hop_rate(i)}*{w}{i}\n"
            f"{w}{i} => {w}{(i - 1) % _SITES}; 2*{w}{i}*(1 + 20*{other}{i})\n"
            f"{w}{i} = {int(i == 0)}"
            for w, other in ("ab", "ba") for i in range(_SITES)
        ),
        tuple(" + ".join(f"{i}*{w}{i}" for i in range(1, _SITES)) for w in "ab"),
        Chain((0, 0), (_SITES, _SITES), lambda t, a, b: [
            (((a + 1) % _SITES, b), _hop_rate(a)), (((a - 1) % _SITES, b), 2 + 40 * (a == b)),
            ((a, (b + 1) % _SITES), _hop_rate(b)), ((a, (b - 1) % _SITES), 2 + 40 * (a == b)),
        ]),
    ),
    "soon nothing can fire": Scenario(
        "2 A => B; 0.5*A*(A - 1);  B + C => ; B*C;  A = 7; B = 0; C = 0",
        ("A", "B"),
        Chain((7, 0), (8, 4), lambda t, a, b: [((a - 2, b + 1), 0.5 * a * (a - 1))]),
        times=(0.1, 0.5, 30.0),
    ),
    "an event on the state": Scenario(
        """
        => X; k;  X => ; 0.5*X;  X = 0; k = 9; resets = 0
        at X >= 6: X = 1, k = 9 + 3*(resets + 1), resets = resets + 1
        """,
        ("X", "resets"),
        Chain((0, 0), (6, 35), lambda t, x, n: [
            ((np.where(x < 5, x + 1, 1), n + (x == 5)), 9 + 3 * n), ((x - 1, n), 0.5 * x),
        ]),
        times=(0.4, 1.0, 1.5),
    ),
    "events in time": Scenario(
        """
        X => Y; k*X;  X = 0; Y = 0; k = 1
        at time >= 0.25: X = X + 15
        at time >= 0.7: k = 0
        at time >= 1: k = 3, X = X + Y, Y = 0
        """,
        ("X", "Y"),
        Chain(
            (0, 0), (16, 16),
            lambda t, x, y: [((x - 1, y + 1), (1 if t < 0.7 else 0 if t < 1 else 3) * x)],
            {0.25: lambda x, y: (x + 15, y), 0.7: lambda *same: same, 1.0: lambda x, y: (x + y, 0)},
        ),
        times=(0.2, 0.4, 0.9, 1.0, 1.3),
    ),
    "a rate that steps in time": Scenario(
        "=> X; piecewise(0, time < 0.3, 30, time < 0.5, 1);  X => ; X;  X = 0",
        ("X",),
        Chain(
            (0,), (35,),
            lambda t, x: [((x + 1,), 0 if t < 0.3 else 30 if t < 0.5 else 1), ((x - 1,), x)],
            dict.fromkeys([0.3, 0.5], lambda *same: same),
        ),
    ),
    # The driver integrates these rates, alike for all methods, so each method needs fewer runs.
    "rates that vary in time": Scenario(
        "=> X; 5*(1 - cos(7*time));  2 X => Y; 0.2*time*X*(X - 1);  Y => ; Y;  X = 0; Y = 0",
        ("X", "Y"),
        Chain((0, 0), (27, 17), lambda t, x, y: [
            ((x + 1, y), 5 * (1 - np.cos(7 * t))), ((x - 2, y + 1), 0.2 * t * x * (x - 1)),
            ((x, y - 1), y),
        ]),
        runs=3000,
    ),
    "a compartment that grows": Scenario(
        """
        compartment cell = 1;  cell' = cell;  species A in cell = 12, B in cell = 8
        A + B => ; 0.15*A*B*cell;  => B; cell
        """,
        ("A", "B"),
        Chain((12, 8), (13, 34), lambda t, a, b: [
            ((a - 1, b - 1), 0.15 * a * b * np.exp(-t)), ((a, b + 1), np.exp(t)),
        ]),
        runs=3000,
    ),
    "a law whose sign varies in time": Scenario(
        "=> X; 8*sin(4*time);  X = 0",
        ("X",),
        Chain((0,), (35,), lambda t, x: [
            ((x + 1,), max(8 * np.sin(4 * t), 0)), ((x - 1,), max(-8 * np.sin(4 * t), 0) * (x > 0)),
        ]),
        times=(0.7, 1.5, 2.0),
        runs=3000,
    ),
}
# fmt: on
