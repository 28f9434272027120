"""Finding the cycles of a noisy oscillation. All times here are in steps between samples.

The autocorrelation gives the typical period. Each run is smoothed over a part of that, so that
noise makes no peaks of its own, and a cycle goes from halfway up one peak to halfway up the next.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import fft, ndimage, signal

from sbml_ssa.results.moments import Floats

#: As parts of the typical period: the sd of the smoothing, and the least time between two peaks.
_SMOOTHING, _LEAST_DISTANCE = 1 / 12, 0.4
#: A peak must stand out by this part of the usual range of its run.
_LEAST_PROMINENCE = 0.15
#: In a rhythm, the autocorrelation rises again by this part of its value at one step.
_LEAST_RISE = 0.05


def lagged_products(deviations: Floats) -> Floats:
    """The sum over t of x(t) x(t + lag), for each lag."""
    length = len(deviations)
    padded = fft.next_fast_len(2 * length, real=True)
    return fft.irfft(np.abs(fft.rfft(deviations, padded)) ** 2, padded)[:length]


def typical_periods(runs: Sequence[Floats]) -> list[int] | None:
    """A rough period for each run, or None if the runs have no rhythm."""
    pooled, own = np.zeros(max(map(len, runs))), []
    for run in runs:
        products = lagged_products(signal.detrend(run)) if _varies(run) else np.zeros(len(run))
        pooled[: len(run)] += products
        own.append(_period(products, len(run)))
    if common := _period(pooled, sum(map(len, runs))):
        return [min(period or common, common) for period in own]
    found = [period for period in own if period]  # the runs may each have another period
    if 2 * len(found) <= len(runs):
        return None
    return [period or int(np.median(found)) for period in own]


def cycles_of(run: Floats, period: int) -> list[tuple[float, float, float]]:
    """The start, length and amplitude of each whole cycle."""
    if not _varies(run):
        return []
    width = _SMOOTHING * period
    smooth = ndimage.gaussian_filter1d(run, width, mode="nearest")
    low, high = np.quantile(smooth, [0.02, 0.98])
    peaks, _ = signal.find_peaks(
        smooth,
        prominence=_LEAST_PROMINENCE * (high - low),
        distance=max(_LEAST_DISTANCE * period, 1),
    )
    if not len(peaks):
        return []
    margin = 2 * width  # where the smoothing lacks samples
    starts = [start for start in _rises(smooth, peaks) if margin <= start < len(run) - margin]
    clean = _without_noise(run, period)
    return [
        (start, end - start, np.ptp(clean[math.floor(start) : math.ceil(end) + 1]) / 2)
        for start, end in pairwise(starts)
    ]


def _varies(run: Floats) -> bool:
    """Whether a run changes by more than an integrator's error."""
    return len(run) > 1 and np.ptp(run) > 1e-6 * np.abs(run).max()


def _period(products: Floats, samples: int) -> int | None:
    """The lag of the autocorrelation's first large peak, unless chance could have made that."""
    if len(products) < 5 or not products[0]:
        return None
    correlation = products / products[0]
    rise = correlation - np.minimum.accumulate(correlation)
    first = int(np.argmax(rise >= 0.7 * rise.max()))
    end = first + int(np.argmax(np.append(rise[first:], -1) < 0.35 * rise.max()))
    lag = first + int(np.argmax(rise[first:end]))
    # Bartlett's formula, for a process whose correlation ends where it first is negative.
    memory = 2 * np.sum(correlation[: np.argmax(correlation < 0)] ** 2) - 1
    error = math.sqrt(memory / samples)
    chance = error * (1 + 2 * math.sqrt(2 * math.log(max(lag / memory, 2))))
    bias = 1.5 * memory / len(products)  # removing a short run's trend makes a low peak too
    has_risen = rise[lag] > max(chance, _LEAST_RISE * correlation[1])
    return lag if has_risen and correlation[lag] > error + bias else None


def _rises(smooth: Floats, peaks: Sequence[int]) -> list[float]:
    """When the curve last passes halfway from the trough before each peak to that peak."""
    bounds = [0, *peaks, len(smooth)]
    troughs = [left + int(smooth[left:right].argmin()) for left, right in pairwise(bounds)]
    # The ends of the run may cut off the first trough and the last peak. Neighbours stand in.
    lows = smooth[[troughs[0] or troughs[1], *troughs[1:]]]
    highs = smooth[[*peaks, peaks[-1]]]
    tops = [*peaks, troughs[-1] + int(smooth[troughs[-1] :].argmax())]
    times = []
    for trough, top, level in zip(troughs, tops, (lows + highs) / 2, strict=True):
        if smooth[trough] < level <= smooth[top]:
            at = trough + np.flatnonzero(smooth[trough:top] < level)[-1]
            times.append(at + (level - smooth[at]) / (smooth[at + 1] - smooth[at]))
    return times


def _without_noise(run: Floats, period: int) -> Floats:
    """A local parabola through the samples, except where a spike stands out of the noise."""
    window = period // 8 * 2 + 1
    if not 5 <= window <= len(run):
        return run
    fitted = signal.savgol_filter(run, window, 2)
    distance = np.abs(run - fitted)
    is_spike = distance > 8 * np.median(distance)
    return np.where(ndimage.maximum_filter1d(is_spike, window), run, fitted)
