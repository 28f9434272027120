"""The commands and plots of distributions and first passages."""

import json

import numpy as np
import pytest
import xarray as xr
from command import command
from matplotlib.figure import Figure
from scipy import stats
from standard_problems import IMMIGRATION, TELEGRAPH

import sbml_ssa as ssa


@pytest.fixture
def gene(tmp_path):
    (tmp_path / "gene.ant").write_text(IMMIGRATION)
    return tmp_path / "gene.ant"


def test_distribution_prints_saves_and_plots(gene, tmp_path):
    printed = command("distribution", gene, "--times", "1,2", "--set", "k=4").columns()
    means = 4 * (1 - np.exp(-printed["time"]))
    assert printed["probability"] == pytest.approx(stats.poisson.pmf(printed["X"], means), abs=1e-6)
    saved, plot = tmp_path / "p.nc", tmp_path / "p.png"
    outcome = command(
        "distribution", gene, "--species", "X", "-o", saved, "--plot", plot, "--progress"
    )
    assert outcome.status == 0 and "states" in outcome.err and plot.stat().st_size > 5000
    with xr.open_dataarray(saved) as array:
        assert float(array.sel(X=10)) == pytest.approx(stats.poisson.pmf(10, 10))
        assert json.loads(array.attrs["provenance"])["tolerance"] == 1e-6
    assert command("distribution", gene, "--times", "0:3:4", "--plot", plot).status == 0
    refused = command("distribution", gene, "--times", "5", "--max-states", "5")
    assert refused.status == 1 and "too many states" in refused.err


def test_first_passage_prints_saves_and_plots(gene, tmp_path):
    plot, flags = tmp_path / "p.svg", (gene, "X >= 3", "--set", "g=0")
    printed = command("first-passage", *flags, "--times", "0.001,0.01", "--plot", plot).columns()
    assert printed["probability"] == pytest.approx(stats.poisson.sf(2, [0.01, 0.1]), rel=1e-4)
    assert "has held" in plot.read_text()
    assert command("first-passage", *flags, "--plot", plot).columns()["mean_time"] == pytest.approx(
        0.3
    )
    assert command("first-passage", *flags, "-o", tmp_path / "t.nc").status == 0
    with xr.open_dataset(tmp_path / "t.nc") as dataset:
        assert float(dataset["high"]) == pytest.approx(0.3)


def test_a_distribution_is_a_density_in_the_units_of_a_histogram():
    model, ax = ssa.load(IMMIGRATION), Figure().subplots()
    ssa.simulate(model, 1, runs=50, seed=1, scale=10).plot_histogram("X", ax=ax)
    ssa.plot_distribution(ssa.distribution(model, "X", [1, 2], scale=10), 1, ax=ax, label="$exact")
    heights, edges, _ = ax.patches[-1].get_data()
    assert heights @ np.diff(edges) == pytest.approx(1, abs=1e-3)
    assert edges[heights.argmax()] == pytest.approx(10 * (1 - np.exp(-1)), abs=0.15)
    assert ax.get_legend().get_texts()[-1].get_text() == r"\$exact"


def test_two_species_give_a_heat_map():
    joint = ssa.distribution(ssa.load(TELEGRAPH), ["M", "On"])
    ax = ssa.plot_distribution(joint, ax=Figure().subplots())
    assert ax.collections[0].get_array().data.sum(axis=1) == pytest.approx([0.75, 0.25], abs=1e-3)
    with pytest.raises(ValueError, match="stationary"):
        ssa.plot_distribution(joint, 3)
    with pytest.raises(ValueError, match="one or two species"):
        ssa.plot_distribution(ssa.distribution(ssa.load(TELEGRAPH)))
