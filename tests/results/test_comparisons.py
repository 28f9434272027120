"""Several results on one axes, joint distributions and the plots of scans."""

import numpy as np
import pytest
from build import model_from
from command import command
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import sbml_ssa as ssa

GENE, ARRIVALS = ssa.example("gene_expression"), model_from("species X = 0; => X; k; k = 1")
#: `Y` is a*b*time*exp(-time), which peaks at time 1.
PULSE = model_from('a = 1; b = 1; c = 1; Y := a*b*c*time*exp(-time); Y is "response"; a is "dose"')
DRAWS = {
    "plot": ("P",),
    "plot_histogram": ("P",),
    "plot_joint": ("M", "P"),
    "plot_phase": ("M", "P"),
    "plot_stop_times": (),
}


@pytest.fixture
def ax():
    return Figure().subplots()


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def colours_in_legend(ax):
    def colour(handle):
        return handle.get_color() if hasattr(handle, "get_color") else handle.get_facecolor()

    return {to_hex(colour(handle)) for handle in ax.get_legend_handles_labels()[0]}


@pytest.mark.parametrize(
    ("kind", "method"),
    [*((kind, "auto") for kind in DRAWS), ("plot", "ode"), ("plot_phase", "ode")],
)
def test_each_result_gets_a_colour_and_its_label(ax, kind, method):
    result = ssa.simulate(GENE, 3, 4, runs=12, seed=1, until="P > 50", method=method)
    labels = [f"strain {number}" for number in range(12)]
    for label in labels:
        getattr(result, kind)(*DRAWS[kind], ax=ax, label=label)
    assert legend_of(ax) == labels
    assert len(colours_in_legend(ax)) == 12


@pytest.mark.parametrize("kind", ["plot", "plot_histogram"])
def test_without_labels_the_legend_says_what_differs(ax, kind):
    for model, scale in [(ARRIVALS, 1), (ARRIVALS, 10), (ARRIVALS.with_values({"k": 2}), 1)]:
        getattr(ssa.simulate(model, 3, runs=20, scale=scale), kind)("X", ax=ax)
    assert legend_of(ax) == ["scale 1", "scale 10", "k = 2, scale 1"]


def test_labels_of_several_quantities_and_what_the_user_set(ax):
    result = ssa.simulate(GENE, 3, runs=2, seed=1)
    result.plot(ax=ax, label="_a $").set(ylabel="mine")
    result.plot(ax=ax, label="b")
    assert legend_of(ax) == [r"mRNA,  _a \$", r"protein,  _a \$", "mRNA, b", "protein, b"]
    assert ax.get_ylabel() == "mine"
    ax.clear()
    assert result.plot("P", ax=ax).get_legend() is None


@pytest.mark.parametrize(
    "cases", [[(5, 1), (400, 1)], [(5, 1), (5, 10)], [(0, 100), (0.3, 100)], [(0, 1), (0, 1)]]
)
def test_histograms_are_densities_with_one_width(ax, cases):
    models = [(ARRIVALS.with_values({"k": k}), scale) for k, scale in cases]
    results = [ssa.simulate(model, 1, 2, runs=500, seed=1, scale=it) for model, it in models]
    for result in results:
        result.plot_histogram("X", ax=ax)
    bars = [patch.get_data() for patch in ax.patches]
    widths = np.concatenate([np.diff(edges) for _, edges, _ in bars])
    np.testing.assert_allclose(widths, widths[0])
    for (heights, edges, _), result in zip(bars, results, strict=True):
        assert heights.sum() * widths[0] == pytest.approx(1)
        mean = heights @ (edges[1:] + edges[:-1]) / 2 * widths[0]
        assert mean == pytest.approx(result.mean("X")[-1], abs=widths[0] / 2)
        assert ax.get_ylim()[1] >= heights.max()
    assert len(legend_of(ax)) == 2


def test_the_dots_of_a_joint_plot_stand_for_all_runs(ax):
    result = ssa.simulate(GENE, 2, 3, runs=300, seed=1)
    dots = result.plot_joint("M", "P", time=1, ax=ax).collections[0]
    means = np.average(dots.get_offsets(), axis=0, weights=dots.get_sizes())
    np.testing.assert_allclose(means, [result.mean("M")[1], result.mean("P")[1]])
    correlation = np.corrcoef(result["M"][:, 1], result["P"][:, 1])[0, 1]
    assert f"correlation {correlation:.2f}" in ax.get_title("left")


@pytest.mark.parametrize("keep", ["runs", "summary"])
def test_one_scanned_value_gives_a_curve_and_shows_a_hidden_peak(ax, keep):
    dataset = ssa.scan(PULSE, {"b": [2], "a": [100, 1, 10]}, 5, 6, runs=2, keep=keep)
    last, peak = ssa.plot_scan(dataset, "response", ax=ax).get_lines()
    doses = np.array([1, 10, 100])
    np.testing.assert_allclose(last.get_data(), [doses, 2 * doses * 5 * np.exp(-5)])
    np.testing.assert_allclose(peak.get_ydata(), 2 * doses / np.e)
    assert (ax.get_xscale(), ax.get_ylabel()) == ("log", "response")
    assert "b = 2" in ax.get_title("left")
    [chosen] = ssa.plot_scan(dataset, "Y", time=2, ax=Figure().subplots()).get_lines()
    np.testing.assert_allclose(chosen.get_ydata(), 2 * doses * 2 * np.exp(-2))


def test_two_scanned_values_give_a_heat_map(ax):
    dataset = ssa.scan(PULSE, {"a": [3, 1, 2], "b": [1, 2, 4, 8], "c": [5, 7]}, 1, 2)
    [cells] = ssa.plot_scan(dataset, "Y", ax=ax).collections
    np.testing.assert_allclose(cells.get_array(), np.outer([1, 2, 4, 8], [1, 2, 3]) * 5 / np.e)
    [line] = ssa.plot_scan(dataset.sel(b=2, c=7, time=1), ax=Figure().subplots()).get_lines()
    np.testing.assert_allclose(line.get_ydata(), np.array([1, 2, 3]) * 14 / np.e)
    for call, message in [
        (lambda: ssa.plot_scan(dataset, "respons"), "Did you mean response"),
        (lambda: ssa.plot_scan(dataset, "Y", time=0.3), "not an output time"),
        (lambda: ssa.plot_scan(dataset["Y"]), "dataset of a scan"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_the_command_plots_saved_results(tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    files = [tmp_path / "a.nc", tmp_path / "b.nc"]
    for file in files:
        ssa.simulate(GENE, 2, 3, runs=5).save(file)
    flags = ["--label", "wild", "--label", "mutant", "-o", tmp_path / "out.png"]
    assert command("plot", *files, *flags, "--kind", "joint", "--show", "M,P", "--time", 1)[0] == 0
    assert legend_of(figures[0].axes[0]) == ["wild", "mutant"]
    assert "at time 1" in figures[0].axes[0].get_title("left")
    assert "two names" in command("plot", *files, *flags, "--kind", "phase", "--show", "M").err
