"""The master equation on a box of counts, solved with scipy. It uses nothing from the library."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp


@dataclass(frozen=True)
class Chain:
    """A jump process. Its functions take and give arrays that hold every state of the box."""

    start: tuple
    #: The counts run from 0 to one less than this. Probability that leaves the box is lost.
    box: tuple
    #: f(t, *counts) gives a (counts after, rate) for each kind of jump.
    jumps: object
    #: Times at which the state is replaced by f(*counts), or at which a rate steps.
    stops: dict = field(default_factory=dict)


def distributions(chain, times):
    """The probability of each state at each time, as (times, *box)."""
    counts = np.indices(chain.box).reshape(len(chain.box), -1)
    size = counts.shape[1]
    stay = sparse.eye_array(size)
    moves = sparse.hstack(
        [_move(after, chain.box) - stay for after, _ in chain.jumps(0.0, *counts)], format="csr"
    )

    def derivative(t, p):
        return moves @ np.concatenate([rate * p for _, rate in chain.jumps(t, *counts)])

    p = np.zeros(size)
    p[np.ravel_multi_index(chain.start, chain.box)] = 1
    now, found = 0.0, {}
    for stop in sorted({*times, *chain.stops}):
        inside = np.nextafter(now, stop), np.nextafter(stop, now)
        p = solve_ivp(derivative, inside, p, rtol=1e-8, atol=1e-13).y[:, -1]
        if stop in chain.stops:
            p = _move(chain.stops[stop](*counts), chain.box) @ p
        now, found[stop] = stop, p
    assert abs(p.sum() - 1) < 1e-9, f"the box is too small: it lost {1 - p.sum():.1e}"
    return np.array([found[t] for t in times]).clip(0).reshape(-1, *chain.box)


def _move(after, box):
    """The matrix that takes each state to its successor, or out of the box."""
    size = np.prod(box)
    after = np.array([np.broadcast_to(count, size) for count in after], dtype=int)
    (kept,) = np.nonzero(((after >= 0) & (after < np.array(box)[:, None])).all(axis=0))
    targets = np.ravel_multi_index(after[:, kept], box)
    return sparse.csr_array((np.ones(len(kept)), (targets, kept)), shape=(size, size))
