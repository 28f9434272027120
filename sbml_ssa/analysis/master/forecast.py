"""What the rate equations foresee, so that a hopeless problem is refused before it is grown."""

import math
import warnings
from collections.abc import Callable, Iterator

import numpy as np

from sbml_ssa.analysis.master.chain import Chain
from sbml_ssa.analysis.master.projection import Projection
from sbml_ssa.analysis.master.scope import too_many
from sbml_ssa.lowering.layout import TIME

#: With more species than this a set soon reaches its limit, and needs no forecast.
_MOST_SPECIES = 12
_MOST_STEPS = 600
#: A solution is at rest if it has not moved for this many times as long as it did move.
_QUIET = 1e4
#: A forecast is rough, so it must exceed the limit this many times.
_MARGIN = 4


def check_outlook(
    projection: Projection, at: Callable[[np.ndarray], np.ndarray], end: float, tolerance: float
) -> None:
    """Refuse if the linear noise approximation (van Kampen 1961) needs far too many states."""
    chain, p, d = projection.chain, projection.probabilities, len(projection.chain.slots)
    if len(chain.laws.alarms) or not 0 < d <= _MOST_SPECIES or not p.sum() > 0:
        return
    change, chance = chain.laws.change, chain.laws.chance

    def slope(time: float, y: np.ndarray) -> np.ndarray:
        mean, covariance = y[:d], y[d:].reshape(d, d)
        steps = 1e-4 * (1 + np.abs(mean))
        points = np.vstack([mean, mean + np.diag(steps)])
        rates = _move_rates(chain, at(np.array([time])), points) * chance
        drifts = rates @ change
        spreading = ((drifts[1:] - drifts[0]) / steps[:, None]).T @ covariance
        noise = (change.T * rates[0]) @ change
        return np.concatenate([drifts[0], (spreading + spreading.T + noise).ravel()])

    mean = p @ projection.states / p.sum()
    covariance = ((projection.states - mean).T * p) @ (projection.states - mean) / p.sum()
    reach = math.sqrt(2 * math.log(1 / min(tolerance, 0.1))) + 0.5
    for time, y in _solved(slope, projection.x[TIME], np.append(mean, covariance), end):
        mean, covariance = np.abs(y[:d]), y[d:].reshape(d, d)
        deviations = np.sqrt(np.abs(np.diag(covariance))) + 1e-9
        if (deviations > 1.5 * (mean + 1)).any():
            return  # the approximation has broken down
        axes = reach * np.sqrt(np.abs(np.linalg.eigvalsh(covariance)))
        axes = axes[axes > 1]
        size = math.pi ** (len(axes) / 2) / math.gamma(len(axes) / 2 + 1) * axes.prod()
        size *= np.minimum(0.5 + 0.5 * (mean + 0.5) / (reach * deviations), 1).prod()
        if size > _MARGIN * projection.limit:
            when = f" by time {time:.3g}" if end < 1e30 else ""
            reached = len(projection.states)
            finding = f"It has reached {reached:,} of them, and would need over {size:.1g}{when}"
            raise too_many(finding, reached)


def resting_points(projection: Projection) -> np.ndarray:
    """Where the rate equations come to rest, from a start far along each move."""
    chain, states = projection.chain, projection.states
    laws, x = chain.laws, projection.x[None]
    if len(laws.alarms) or not 0 < len(chain.slots) <= _MOST_SPECIES or not chain.jumps:
        return states[:0]
    centre, far = states[projection.probabilities.argmax()], 30 * np.abs(states).max() + 1000
    _, likeliest = np.unique(laws.channel, return_index=True)
    is_used = chain.rates(x, states, laws.channel[likeliest])[0].max(axis=0) > 0
    changes = laws.change[likeliest[is_used]][: 2 * _MOST_SPECIES]

    def along(point: np.ndarray, change: np.ndarray) -> np.ndarray:
        return point + change * np.min(point[change < 0] / -change[change < 0], initial=far)

    found = []
    for change in changes:
        start = along(centre, change)
        for other in changes:  # so that what opposes the growth is gone too
            is_loss = (other <= 0).all() and not (other * change).any()
            start = along(start, other) if is_loss else start
        if (point := rest_from(projection, start)) is not None:
            found.append(point)
    return np.array(found).reshape(-1, len(centre))


def rest_from(projection: Projection, start: np.ndarray) -> np.ndarray | None:
    """Where the rate equations come to rest, if they do."""
    chain, x = projection.chain, projection.x[None]

    def slope(_: float, y: np.ndarray) -> np.ndarray:
        return (_move_rates(chain, x, y[None])[0] * chain.laws.chance) @ chain.laws.change

    *_, (time, point) = (0.0, start), *_solved(slope, 0.0, start, 1e30)
    return point if (np.abs(slope(time, point)) * time < 0.1 * (1 + np.abs(point))).all() else None


def _move_rates(chain: Chain, x: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The rates between whole counts, which fade where a guard stops them."""
    points, channels = np.maximum(points, 0.0)[:, None], np.arange(len(chain.jumps))
    raised = np.maximum(points, chain.laws.needs)
    rates = chain.rates(x, raised.reshape(-1, raised.shape[2]), channels, limits=False)
    own = rates.reshape(len(points), len(channels), -1).diagonal(axis1=1, axis2=2)
    rates = own * np.where(chain.laws.needs > 0, points / np.maximum(raised, 1), 1.0).prod(axis=2)
    return np.nan_to_num(rates, posinf=0.0).clip(0.0)[:, chain.laws.channel]


def _solved(
    slope: Callable[[float, np.ndarray], np.ndarray],
    time: float,
    y: np.ndarray,
    end: float,
) -> Iterator[tuple[float, np.ndarray]]:
    """The steps of a rough solution, for as long as it can be followed."""
    from scipy.integrate import LSODA

    if not time < end:
        return
    solver = LSODA(
        slope, time, y, end, rtol=1e-3, atol=1e-3, first_step=min(1e-9, (end - time) / 2)
    )
    moved_at = math.inf
    for _ in range(_MOST_STEPS):
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            solver.step()
        if solver.status == "failed" or not (np.abs(solver.y) < 1e100).all():
            return
        if (np.abs(solver.y - y) > 0.01 * (1 + np.abs(y))).any():
            y, moved_at = solver.y.copy(), solver.t - time
        yield solver.t, solver.y
        if solver.status == "finished" or solver.t - time > min(_QUIET * moved_at, 1e12):
            return
