"""Archives that COPASI exports, against what COPASI itself computes."""

import numpy as np
import pytest
from archives import run_file
from numpy.testing import assert_allclose

basico = pytest.importorskip("basico")

SHOWN = [
    "[A]", "[B]", "A.ParticleNumber", "A.Rate", "B.ParticleNumberRate", "(R1).Flux",
    "Values[total]", "Values[total].Rate", "Compartments[cell].Volume", "(R1).k1",
]  # fmt: skip


@pytest.fixture
def copasi():
    """A model in millimoles, with an initial value that follows a parameter, and a plot."""
    model = basico.new_model(name="chain", quantity_unit="mmol", volume_unit="ml")
    basico.add_compartment("cell", 2.0)
    basico.add_parameter("k", initial_value=0.7)
    basico.add_parameter("dose", initial_value=0.5)
    basico.add_species("A", "cell", 3.0)
    basico.add_species("B", "cell", initial_expression="2 * Values[dose].InitialValue")
    basico.add_parameter("total", type="ode", expression="[A] + [B] - Values[total]")
    for name, scheme in {"R1": "A = B", "R2": "2 * B ->", "R3": "-> A"}.items():
        basico.add_reaction(name, scheme)
    basico.set_reaction_mapping("R2", {"k1": "k"})
    problem = {"Duration": 10, "StepNumber": 5, "OutputStartTime": 4}
    basico.set_task_settings(basico.T.TIME_COURSE, {"scheduled": True, "problem": problem})
    basico.add_plot("p", curves=[{"name": name, "channels": ["Time", name]} for name in SHOWN])
    yield model
    basico.remove_datamodel(model)


def exported(model, folder):
    """What the export's last plot shows, by COPASI's names."""
    archive = folder / "copasi.omex"
    assert model.exportCombineArchive(str(archive), False, True, False, True, True)
    out = run_file(archive, folder)
    assert not out.failures
    (sedml,) = out.log["sedDocuments"]
    return out.rows(f"{sedml['location']}/{sedml['outputs'][-1]['id']}", by="Names")


def assert_same(ours, theirs):
    for name in SHOWN:
        expected = np.array(theirs[name])
        size = np.abs(expected).max()
        floor = {"B.ParticleNumberRate": 1e12}.get(name, 1e-8)  # of rates at a steady state
        assert_allclose(ours[name].ravel(), expected, atol=1e-4 * size + floor, err_msg=name)


def schedule_scan(subtask, items):
    scanned = [{"item": item, "min": 0.5, "max": 8, "num_steps": 2, "log": True} for item in items]
    settings = {"subtask": subtask, "output_during_subtask": True, "scan_items": scanned}
    basico.set_scan_settings(settings=settings)
    basico.set_task_settings(basico.T.SCAN, {"scheduled": True})


def test_a_time_course(copasi, tmp_path):
    assert_same(exported(copasi, tmp_path), basico.run_time_course_with_output(SHOWN))


@pytest.mark.parametrize(
    "items",
    [
        ["Values[k].InitialValue", "[A]_0"],
        ["Values[dose].InitialValue"],
        ["Compartments[cell].InitialVolume"],
    ],
    ids=lambda items: items[0],
)
def test_a_scan(copasi, tmp_path, items):
    schedule_scan(basico.T.TIME_COURSE, items)
    assert_same(exported(copasi, tmp_path), basico.run_scan(output=SHOWN))


def test_a_scan_of_steady_states(copasi, tmp_path):
    schedule_scan(basico.T.STEADY_STATE, ["Values[k].InitialValue"])
    ours, theirs = exported(copasi, tmp_path), {name: [] for name in SHOWN}
    for k in (0.5, 2, 8):
        basico.set_parameters("k", exact=True, initial_value=k)
        assert basico.run_steadystate()
        for name, values in theirs.items():
            values.append(basico.get_value(name))
    assert_same(ours, theirs)
