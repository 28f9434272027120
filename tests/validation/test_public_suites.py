"""The SBML Test Suite and the large networks. They need `SBML_SSA_DATA`.

A correct method fails a stochastic case with probability under 1e-5, so all the cases here
together give a false alarm for under one seed in 150.
"""

import re
from contextlib import suppress

import numpy as np
import pytest
from exact_methods import EXACT, ignoring_model_warnings, under_every_method
from goodness import LEVEL
from scipy import stats

import sbml_ssa as ssa
from sbml_ssa.validation.run import validate
from sbml_ssa.validation.semantic import check_time_course
from sbml_ssa.validation.suite import find_cases

#: These two have 50 to 100 times the firings of the others.
LONG_CASES = ["5", "23"]
SHORT_CASES = ["1-4", "6-22", "24-39"]
#: These get the 10,000 runs that the suite suggests.
CLASSIC = ["direct", "first-reaction", "next-reaction", "modified-next-reaction"]
#: What a semantic case may be refused for: its tag, and what the refusal must name.
UNSUPPORTED = {
    "FastReaction": "fast",
    "fbc": "fbc",
}
#: Ranges of semantic cases, so that workers can share them.
PARTS = [f"{first}-{first + 249}" for first in range(1, 1800, 250)]


def not_passed(outcomes):
    return [outcome.line() for outcome in outcomes if not outcome.passed]


@under_every_method
def test_the_dsmts(data, method):
    suite = data / "sbml-test-suite" / "stochastic"
    outcomes = [
        *validate(suite, [method], cases=SHORT_CASES, runs=10_000 if method in CLASSIC else 2000),
        *validate(suite, [method], cases=LONG_CASES, runs=200),
    ]
    assert (len(outcomes), not_passed(outcomes)) == (39, [])


def test_the_whole_stochastic_suite_under_auto(data):
    outcomes = list(validate(data / "sbml-test-suite" / "stochastic", runs=1000))
    assert (len(outcomes), not_passed(outcomes)) == (100, [])


@pytest.mark.parametrize("cases", PARTS)
def test_a_semantic_case_passes_or_is_refused_by_name(data, cases):
    suite = data / "sbml-test-suite" / "semantic"
    outcomes = list(validate(suite, ["ode", "auto"], cases=[cases]))

    def is_excused(outcome):
        about = (suite / outcome.case / f"{outcome.case}-model.m").read_text(errors="replace")
        tags = " ".join(re.findall(r"(?:Tags|packagesPresent):(.*)", about))
        return outcome.status == "refused" and any(
            tag in tags and name in outcome.detail.lower() for tag, name in UNSUPPORTED.items()
        )

    assert any(outcome.passed for outcome in outcomes)
    assert not_passed(o for o in outcomes if o.passed or not is_excused(o)) == []


@ignoring_model_warnings
@pytest.mark.parametrize("part", range(4))
def test_a_semantic_case_passes_in_its_oldest_level_too(data, part):
    outcomes = []
    for case in find_cases(data / "sbml-test-suite" / "semantic")[part::4]:
        oldest, *newer = case.models()
        if newer and case.name != "01168":  # whose older model names a file that the suite lacks
            with suppress(ssa.UnsupportedError):
                outcomes.append(check_time_course(case, ssa.load(oldest), "ode", seed=1))
    assert len(outcomes) > 250
    assert not_passed(outcomes) == []


@ignoring_model_warnings
@pytest.mark.parametrize(
    ("network", "t_end", "runs"),
    [
        ("multistate", 0.2, 100),
        ("multisite2", 0.02, 50),
        ("egfr_net", 0.01, 20),
        ("BCR", 0.0002, 20),
        ("fceri_gamma2", 0.4, 20),
    ],
)
def test_the_methods_agree_on_the_means_of_a_network(data, network, t_end, runs):
    model = ssa.load(data / "networks" / f"{network}.xml.gz")
    samples = []
    for seed, method in enumerate(EXACT):
        result = ssa.simulate(model, times=[t_end], runs=runs, seed=seed, method=method)
        samples.append(np.column_stack([result.firings, *map(result.counts, model.species)]))
    # Analysis of variance, for the firings and for each species that varies enough to be normal.
    varied = np.concatenate(samples).var(axis=0) > 2
    assert varied.sum() >= 4
    p = stats.f_oneway(*(sample[:, varied] for sample in samples)).pvalue
    assert p.min() > LEVEL
