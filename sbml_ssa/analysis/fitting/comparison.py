"""The data beside what a model predicts for it, in a few groups of cells."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from sbml_ssa.analysis.fitting.likelihood import Likelihood
from sbml_ssa.analysis.fitting.observations import UNMEASURED, Observations
from sbml_ssa.results.plotting.fit import Comparison

#: With more conditions and times than fit in so many panels, neighbours are pooled.
_MOST_PANELS = 24


class _Sample(NamedTuple):
    """The rows of one condition and time, and the prediction for each species."""

    settings: Mapping[str, float]
    rows: np.ndarray
    predicted: list[np.ndarray]


def comparisons(likelihood: Likelihood, values: Mapping[str, float]) -> list[Comparison]:
    """For each species, one for each condition and time at which it was counted."""
    data = likelihood.data
    samples = sorted(_samples(likelihood, values), key=lambda sample: [*sample.settings.values()])
    most, found = max(_MOST_PANELS // len(data.species), 1), []
    for k in range(len(data.species)):
        own = [s._replace(rows=s.rows[data.counts[s.rows, k] != UNMEASURED]) for s in samples]
        own = [sample for sample in own if len(sample.rows)]
        for group in np.array_split(np.arange(len(own)), min(most, len(own))) if own else ():
            found.append(_pooled(data, k, [own[i] for i in group]))
    return found


def _samples(likelihood: Likelihood, values: Mapping[str, float]) -> Iterator[_Sample]:
    data = likelihood.data
    for index, condition in enumerate(data.conditions):
        rows = np.concatenate([condition.snapshots, *condition.paths])
        at = np.zeros(len(rows)) if data.times is None else data.times[rows]
        times = np.unique(at).tolist()
        for time, predicted in zip(times, likelihood.predicted(values, index, times), strict=True):
            when = {} if data.times is None else {"time": time}
            yield _Sample({**condition.values, **when}, rows[at == time], predicted)


def _pooled(data: Observations, k: int, samples: list[_Sample]) -> Comparison:
    rows = np.concatenate([sample.rows for sample in samples])
    mixture = np.zeros(max(len(sample.predicted[k]) for sample in samples))
    for sample in samples:
        share = data.weights[sample.rows].sum() / data.weights[rows].sum()
        mixture[: len(sample.predicted[k])] += share * sample.predicted[k]
    spans = {key: [s.settings[key] for s in samples] for key in samples[0].settings}
    group = ", ".join(
        f"{key} {min(span):g}" + f" to {max(span):g}" * (min(span) < max(span))
        for key, span in spans.items()
    )
    return Comparison(data.species[k], group, data.counts[rows, k], data.weights[rows], mixture)
