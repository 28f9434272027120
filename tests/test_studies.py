"""Each study of the manual runs by itself, is short, and shows what theory says that it must.

Bounds are at least five standard errors, so chance fails one about once in 100,000 seeds.
"""

import re
import shutil
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import sbml_ssa as ssa

DOCS = Path(__file__).resolve().parents[1] / "docs"
STUDY = re.compile(r"```python\n(.*?)```\s*!\[[^]]*\]\(figures/(.*?)\.png\)", re.DOTALL)
STUDIES = {name: code for code, name in STUDY.findall((DOCS / "studies.md").read_text("utf-8"))}

# A study gives no warning, but on a busy machine there may be one about its pace.
pytestmark = pytest.mark.filterwarnings(
    "error::sbml_ssa.ModelWarning",
    "ignore:The simulation keeps slowing",
    "ignore:At its present pace",
)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a study in an empty folder, draws its one figure, and gives its variables."""
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    pyplot.close("all")

    def run(name):
        exec(STUDIES[name], variables := {})
        assert len(pyplot.get_fignums()) == 1
        pyplot.gcf().canvas.draw()
        return variables

    yield run
    pyplot.close("all")


def test_each_is_at_most_eight_lines_and_has_its_figure():
    assert len(STUDIES) == 7
    for name, code in STUDIES.items():
        assert len([line for line in code.splitlines() if line]) <= 8, name
        assert (DOCS / "figures" / f"{name}.png").is_file()


def test_the_knockout_is_poisson_and_the_wild_type_is_symmetric(run):
    study = run("knockout")
    knockout, wild_type = study["knockout"]["U"][:, -1], study["wild_type"]
    assert knockout.mean() == pytest.approx(20, abs=0.32)
    assert knockout.var() == pytest.approx(20, abs=2.1)
    assert np.sign(wild_type["U"] - wild_type["V"])[:, -1].mean() == pytest.approx(0, abs=0.071)


def test_the_daily_dose_starts_settled_and_adds_up(run):
    treated = run("daily-dose")["treated"]
    assert treated.mean("P")[0] == pytest.approx(50, abs=3.7)
    since = treated.time[:, np.newaxis] - [12, 36, 60]
    drug = np.where(since >= 0, 100 * np.exp(-since / 5), 0).sum(axis=1)
    np.testing.assert_allclose(treated.mean("drug"), drug, atol=1.4)


def test_the_driven_mrna_is_the_filtered_input(run):
    study = run("measured-input")
    ages = np.linspace(0, 30, 6001)
    inputs = np.interp(study["cells"].time[:, np.newaxis] - ages, *study["measured"])
    mean = np.trapezoid(inputs * np.exp(-ages), ages)
    np.testing.assert_allclose(study["cells"].mean("mRNA"), mean, atol=1.2)


def test_the_lineage_grows_in_balance(run):
    """Everything doubles in a cycle, so the concentration is 4 (1 / (1/2 + g)) / g throughout."""
    lineages, growth = run("lineage")["lineages"], np.log(2) / 20
    np.testing.assert_allclose(lineages.mean("[protein]"), 4 / (0.5 + growth) / growth, atol=11)


def test_the_large_oscillator_has_the_period_of_the_ode(run):
    cells = run("oscillator")["cells"]
    ode = ssa.simulate(cells.model, 2500, 626, method="ode").periods("LacI", 500)["period"].mean()
    assert cells.periods("LacI", 500)["period"].mean() == pytest.approx(ode, rel=0.03)
    assert 1 / cells.spectrum("LacI", 500).idxmax() == pytest.approx(ode, rel=0.07)


def test_the_peak_response_is_the_top_of_a_fine_time_course(data, run, tmp_path):
    shutil.copy(data / "biomodels" / "BIOMD0000000544.xml", tmp_path)
    study = run("two-doses")
    ax = pyplot.gcf().axes[0]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("initial [IL6]", "initial [IFN]")
    assert ax.get_title("left").startswith("Qi2013")
    model = study["crosstalk"].with_values({"[IL6]": 1, "[IFN]": 10})
    course = ssa.simulate(model, 7200, 7201, method="ode", observe="species_23")["species_23"]
    assert study["peaks"][study["observe"]][-1, -1, 0, -1] == pytest.approx(course.max(), rel=1e-6)


def test_the_reporters_share_their_extrinsic_noise(run):
    """Given k, a reporter has the mean 40 k and the variance 40 k (1 + k / 1.2)."""
    reporters = run("reporters")["reporters"]
    mean, variance = 16 * 0.3, 16 * 0.3**2
    extrinsic, intrinsic = 1600 * variance, 40 * (mean + (variance + mean**2) / 1.2)
    correlation = np.corrcoef(reporters["CFP"][:, -1], reporters["YFP"][:, -1])[0, 1]
    assert correlation == pytest.approx(extrinsic / (extrinsic + intrinsic), abs=0.055)
