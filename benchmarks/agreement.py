"""Whether two simulators ran the same process.

Each species' amount is averaged over a run, and the averages are compared by Student's t test.
Species with only a few molecules are left out, because their averages are far from normal.
"""

import numpy as np

from benchmarks.work import Sample

FALSE_ALARM_RATE = 1e-5
_LEAST_MEAN = 5.0
_LEAST_DEVIATION = 0.5


def disagreement(sample: Sample, reference: Sample) -> str | None:
    """The species that differs most, in words, if it differs by more than chance."""
    from scipy import stats

    pairs = {
        name: (values, reference.averages[name])
        for name, values in sample.averages.items()
        if name in reference.averages and not np.isnan(values).all()
    }
    if not pairs:
        return "no species in common"
    largest = {name: max(map(np.mean, pair)) for name, pair in pairs.items()}
    least = min(_LEAST_MEAN, max(largest.values()))
    scores = {name: _t_score(*pair) for name, pair in pairs.items() if not largest[name] < least}
    worst = max(scores, key=lambda name: np.nan_to_num(scores[name], nan=np.inf))
    limit = stats.t.isf(FALSE_ALARM_RATE / 2 / len(scores), sample.runs + reference.runs - 2)
    if scores[worst] <= limit:
        return None
    found, expected = map(np.mean, pairs[worst])
    return f"{worst} averages {found:.5g}, not {expected:.5g}"


def _t_score(first: np.ndarray, second: np.ndarray) -> float:
    squares = first.var() * len(first) + second.var() * len(second)
    deviation = max(np.sqrt(squares / (len(first) + len(second) - 2)), _LEAST_DEVIATION)
    error = deviation * np.sqrt(1 / len(first) + 1 / len(second))
    return abs(first.mean() - second.mean()) / error
