"""The STL1 likelihood as one would write it by hand: a box of states, and scipy's BDF."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import spsolve

FLOOR = 1e-10


def log_likelihood(
    values: Mapping[str, float], cells: pd.DataFrame, states: int, rtol: float, atol: float
) -> float:
    """On four gene states times `states // 4` counts of mRNA."""
    v, size = values, states // 4
    up = np.diag([v["k12"], v["k23"], v["k34"]], -1) + np.diag([0, v["k32"], v["k43"]], 1)
    back = np.diag([1.0, 0, 0], 1)
    same, counts = sparse.eye_array(size), np.arange(size, dtype=float)
    making = sparse.eye_array(size, k=-1) - same
    decay = sparse.diags_array([counts[1:], -counts], offsets=[1, 0])
    steady = (
        sparse.kron(same, up - np.diag(up.sum(axis=0)))
        + sparse.kron(making, np.diag([v[f"kr{k}"] for k in "1234"]))
        + sparse.kron(v["dr"] * decay, np.eye(4))
    ).tocsc()
    switch = sparse.kron(same, back - np.diag(back.sum(axis=0))).tocsc()
    steady.eliminate_zeros()
    switch.eliminate_zeros()

    def rate(time: float) -> float:
        s = max(time - v["t0"], 0.0)
        u = (1 - np.exp(-0.00414 * s)) * np.exp(-0.426 * s)
        return max(0.0, v["k21o"] * (1 - v["k21i"] * 9.3e9 * (u / (1 + u / 0.00064)) ** 3.1))

    first = np.eye(1, 4 * size)[0]
    pinned = (steady + rate(0) * switch - sparse.diags_array(first)).tocsc()
    start = spsolve(pinned, -first)
    times = np.unique(cells["time"])
    solution = solve_ivp(
        lambda time, p: steady @ p + rate(time) * (switch @ p),
        (0, times[-1]), start / start.sum(), "BDF", times, rtol=rtol, atol=atol, max_step=1.0,
        jac=lambda time, _: steady + rate(time) * switch,
    )  # fmt: skip
    marginals = solution.y.reshape(size, 4, -1).sum(axis=1)
    chances = marginals[cells["mRNA"], np.searchsorted(times, cells["time"])]
    return float(cells["weight"] @ np.log(np.maximum(chances, FLOOR)))
