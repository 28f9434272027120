"""SED-ML time courses, algorithms and model changes, against formulas."""

import numpy as np
import pytest
from archives import (
    DECAY,
    DIRECT,
    ODE,
    TIME,
    K,
    N,
    S,
    course,
    document,
    math,
    model,
    path,
    run,
    sbml,
    task,
    variables,
)  # fmt: skip
from build import model_from
from numpy.testing import assert_allclose, assert_array_equal

import sbml_ssa as ssa

pytestmark = pytest.mark.filterwarnings("ignore:The model looks like concentrations")

T = np.linspace(0, 2, 5)
PARAMETERS = "/sbml:sbml/sbml:model/sbml:listOfParameters"


def close(found, expected):
    assert_allclose(found, expected, rtol=1e-6, atol=1e-9, strict=np.ndim(expected) > 0)


def change(target, value):
    return f'<changeAttribute target="{target}" newValue="{value}"/>'


def compute(target, formula, **targets):
    return f'<computeChange target="{target}">{variables(**targets)}{math(formula)}</computeChange>'


def test_a_target_means_what_its_id_means_in_sbml(tmp_path):
    shown = {
        "time": TIME,
        "S": S,
        "N": N,
        "k": K,
        "cell": path("compartment", "cell"),
        "rate": path("reaction", "loss"),
        "amount": f'target="{S}" symbol="KISAO:0000836"',
        "concentration": f'target="{N}" symbol="KISAO:0000838"',
        "first": f"{S}/@initialConcentration",
    }
    out = run(tmp_path, document(**shown))
    left = np.exp(-T / 2)
    expected = [T, 5 * left, 10 * left, 0.5, 2, 5 * left, 10 * left, 5 * left, 5]
    for label, values in zip(shown, expected, strict=True):
        close(out[label], values)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_ode_task_before_version_4_reports_concentrations_and_says_so(tmp_path, version):
    namespace = "" if version == 1 else f"sed-ml/level1/version{version}"

    def old(kisao):
        amount = f'target="{N}" symbol="KISAO:0000836"'
        sedml = document(simulations=[course(kisao=kisao)], N=N, amount=amount)
        sedml = sedml.replace("sed-ml/level1/version4", namespace)
        return run(tmp_path, sedml.replace('version="4"', f'version="{version}"'))

    out = old(ODE)
    close(out["N"], 5 * np.exp(-T / 2))
    close(out["amount"], 10 * np.exp(-T / 2))
    assert "are reported as concentrations" in out.entry("tasks", "t")["output"]
    assert old(DIRECT)["N"][0] == 10


def test_the_terms_that_copasi_writes(tmp_path):
    shown = {
        "time": f'{TIME} term="KISAO:0000832"',
        "flux": f'target="{path("reaction", "loss")}" term="KISAO:0000639"',
        "particles": f'target="{N}" term="KISAO:0000837"',
    }
    text = sbml(DECAY).replace('<species id="N"', '<species id="N" substanceUnits="mole"')
    out = run(tmp_path, document(**shown), files={"model.xml": text})
    close(out["time"], T)
    close(out["flux"], 5 * np.exp(-T / 2))
    close(out["particles"], 6.02214e24 * np.exp(-T / 2))


def test_a_local_parameter_is_not_the_global_that_it_hides(tmp_path):
    local = '<listOfLocalParameters><localParameter id="k" value="3"/></listOfLocalParameters>'
    text = sbml(DECAY).replace("</kineticLaw>", f"{local}</kineticLaw>", 1)
    target = "//sbml:localParameter[@id='k']"
    sedml = document([model(change(f"{target}/@value", 1))], S=S, N=N, local=target)
    out = run(tmp_path, sedml, files={"model.xml": text})
    close(out["local"], 1)
    close(out["S"], 5 * np.exp(-T))
    close(out["N"], 10 * np.exp(-T / 2))


@pytest.mark.parametrize(("initial", "start"), [(0, 1), (1, 1), (1, 2), (-1, 0)])
def test_the_model_starts_at_the_initial_time_and_sees_it(tmp_path, initial, start):
    antimony = "species X = 0; grow: => X; time + 1; y := 2*time; z = 0; at time >= 2.25: z = time"
    shown = {"X": path("species", "X"), "y": path("parameter", "y"), "z": path("parameter", "z")}
    sedml = document(simulations=[course(initial=initial, start=start, end=3)], time=TIME, **shown)
    out, t = run(tmp_path, sedml, antimony), np.linspace(start, 3, 5)
    assert_array_equal(out["time"], t)
    close(out["X"], ((t + 1) ** 2 - (initial + 1) ** 2) / 2)
    close(out["y"], 2 * t)
    close(out["z"], np.where(t >= 2.25, 2.25, 0))


@pytest.mark.parametrize(("time", "steps"), [(0, 0), (1, 0), (1, 2)])
def test_a_time_course_may_be_one_instant(tmp_path, time, steps):
    out = run(tmp_path, document(simulations=[course(start=time, end=time, steps=steps)]))
    close(out["S"], np.full(steps + 1, 5 * np.exp(-time / 2)))


@pytest.mark.parametrize(
    ("kisao", "method"),
    [(29, "direct"), (15, "first-reaction"), (27, "next-reaction"), (38, "direct-sorted"),
     (610, "direct-cr"), (39, "tau-leaping")],
)  # fmt: skip
def test_kisao_chooses_the_method_and_the_seed(tmp_path, kisao, method):
    sedml = document(simulations=[course(kisao=kisao, parameters={488: 7})], N=N)
    out = run(tmp_path, sedml)
    same = ssa.simulate(model_from(DECAY), times=T, method=method, seed=7)
    assert_array_equal(out["N"], same["N"][0])
    assert out.entry("tasks", "t")["algorithm"] == f"KISAO_{kisao:07d}"
    assert not any("substituted" in warning for warning in out.warnings)


def used(out):
    details = {each["key"]: each["value"] for each in out.entry("tasks", "t")["simulatorDetails"]}
    return details["simulations"]["sim"]


def test_a_drawn_seed_is_logged_and_repeats_the_run(tmp_path):
    shown = {"N": N, "S": S}
    first = run(tmp_path, document(simulations=[course(kisao=DIRECT, parameters={})], **shown))
    seed, rows = used(first)["seed"], first.rows()
    again = course(kisao=DIRECT, parameters={488: seed})
    np.testing.assert_equal(run(tmp_path, document(simulations=[again], **shown)).rows(), rows)


def test_options_are_passed_on_and_the_rest_is_logged(tmp_path):
    euler = course(kisao=30, parameters={209: 1e-9, 211: 1e-11, 483: 0.5})
    out = run(tmp_path, document(simulations=[euler]))
    close(out["S"], 5 * np.exp(-T / 2))
    assert used(out)["options"].items() >= {"rtol": 1e-9, "atol": 1e-11}.items()
    logged = out.entry("tasks", "t")["output"]
    assert "KISAO_0000030 is substituted by" in logged
    assert "no parameter KISAO_0000483" in logged
    assert len(out.warnings) == 2
    out = run(tmp_path, document(simulations=[course(kisao=39, parameters={228: 0.01})]))
    assert 0.01 in used(out)["options"].values()


@pytest.mark.parametrize("simulation", [course(kisao=0), course().partition(">")[0] + "/>"])
def test_a_simulation_that_names_no_algorithm_is_an_ode_and_says_so(tmp_path, simulation):
    out = run(tmp_path, document(simulations=[simulation]))
    close(out["S"], 5 * np.exp(-T / 2))
    assert "names no algorithm" in out.warnings[0]


def test_a_tolerance_that_cannot_be_met_is_raised(tmp_path):
    out = run(tmp_path, document(simulations=[course(parameters={209: 1e-16})]))
    close(out["S"], 5 * np.exp(-T / 2))
    assert "relative tolerance is raised to 1e-13" in out.entry("tasks", "t")["output"]


def test_a_number_of_runs_adds_a_dimension(tmp_path):
    out = run(tmp_path, document(simulations=[course(kisao=29, parameters={488: 3, 498: 6})], N=N))
    same = ssa.simulate(model_from(DECAY), times=T, method="direct", seed=3, runs=6)
    assert_array_equal(out["N"], same["N"], strict=True)


@pytest.mark.parametrize(
    ("changes", "first", "rate"),
    [
        ([change(f"{K}/@value", 2)], 5, 2),
        ([change(f"{K}/@value", "x"), change(f"{K}/@value", 1)], 5, 1),
        ([change(f"{S}/@initialConcentration", 3)], 3, 0.5),
        ([change(f"{S}/@initialAmount", 3)], 1.5, 0.5),
        ([change(S, 3)], 3, 0.5),
        ([change(f"{S}/@boundaryCondition", "true")], 5, 0),
        ([compute(K, "s/n", s=S, n=N), compute(S, "4*k + s", k=f"{K}/@value", s=S)], 7, 0.5),
        ([change(f"{K}/@value", 2), compute(f"{K}/@value", "k/2", k=K)], 5, 1),
        ([f'<removeXML target="{path("reaction", "loss")}"/>'], 5, 0),
        (['<removeXML target="//sbml:reaction"/>'], 5, 0),
        (
            [f"""<changeXML target="{K}"><newXML><parameter id="k" value="3" constant="true"/>
             </newXML></changeXML>"""],
            5, 3,
        ),
        (
            [f"""<addXML target="{PARAMETERS}"><newXML>
             <sbml:parameter id="a" value="2" constant="true"/><parameter id="b" value="3"
             constant="true"/></newXML></addXML>""",
             f"""<addXML target="/sbml:sbml/sbml:model"><newXML><listOfInitialAssignments>
             <initialAssignment symbol="k">{math("b/a")}</initialAssignment>
             </listOfInitialAssignments></newXML></addXML>"""],
            5, 1.5,
        ),
    ],
)  # fmt: skip
def test_changes(tmp_path, changes, first, rate):
    close(run(tmp_path, document([model(*changes)]))["S"], first * np.exp(-rate * T))


def test_an_initial_assignment_wins_over_an_attribute_but_not_over_a_value(tmp_path):
    antimony = DECAY + "a = 1; k = 2*a"
    out = run(tmp_path, document([model(change(f"{K}/@value", 9))], k=K), antimony)
    close(out["k"], 2)
    assert "has no effect, because an initialAssignment gives k" in out.warnings[0]
    close(run(tmp_path, document([model(compute(K, "k + 1", k=K))], k=K), antimony)["k"], 3)


@pytest.mark.parametrize("source", ["#base", "base"])
def test_a_derived_model_has_its_bases_changes_and_leaves_it_alone(tmp_path, source):
    models = [model(change(S, 3), source=source), model(change(f"{K}/@value", 1), id="base")]
    other = f'target="{S}" taskReference="u"'
    out = run(tmp_path, document(models, tasks=[task(), task("u", "base")], S=S, base=other))
    close(out["S"], 3 * np.exp(-T))
    close(out["base"], 5 * np.exp(-T))


@pytest.mark.parametrize(
    "declaration", ["", 'xmlns:sbml="http://www.sbml.org/sbml/level2/version4"']
)
def test_the_sbml_prefix_follows_the_model(tmp_path, declaration):
    sedml = document().replace('xmlns:sbml="http://www.sbml.org/sbml/level3/version2/core"', "")
    out = run(tmp_path, sedml.replace("<sedML ", f"<sedML {declaration} "))
    close(out["S"], 5 * np.exp(-T / 2))


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"models": [model(change(path("parameter", "q", "value"), 1))]}, "matches no element"),
        ({"models": [model(change(f"{K}/@valeu", 1))]}, "not an attribute to set"),
        ({"models": [model(change(f"{K}/@value", "1,5"))]}, "model.xml"),
        ({"models": [model(change("//sbml:species/@initialAmount", 1))]}, "matches 2 elements"),
        ({"models": [model(change("/sbml:sbml[/@value", 1))]}, "not valid XPath"),
        ({"models": [model(compute(K, "1/0"))]}, "gives inf"),
        ({"models": [model(source="#m")]}, "derived from itself"),
        ({"models": [model(language="urn:sedml:language:cellml")]}, "cellml is not supported"),
        ({"simulations": [course(kisao=437)]}, "KISAO_0000437"),
        (
            {"models": [model(change(S, 0.001))], "simulations": [course(kisao=DIRECT)]},
            "such as scale=",
        ),
        ({"simulations": [course(initial=1)]}, "initialTime <= outputStartTime"),
        ({"simulations": [course(end="2,5")]}, "outputEndTime must be a number"),
        ({"simulations": [course(steps=2.5)]}, "whole number"),
        ({"simulations": [course(steps=10**9)]}, "limit of 100,000,000 numbers"),
        ({"simulations": ['<analysis id="sim"/>']}, "analysis sim"),
        ({"tasks": ['<parameterEstimationTask id="t"/>']}, "parameterEstimationTask t"),
        ({"tasks": [task(model="other")]}, "'other', which is not in listOfModels"),
    ],
)
def test_a_task_that_cannot_be_right_fails_and_says_why(tmp_path, parts, message):
    out = run(tmp_path, document(**parts))
    assert message in out.failures[0]
    assert message in out.entry("tasks", "t")["exception"]["message"]
    assert out.log["status"] == out.entry("outputs", "report")["status"] == "FAILED"
