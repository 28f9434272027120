"""What the plots show."""

import numpy as np
import pytest
from build import model_from
from matplotlib import pyplot
from matplotlib.figure import Figure

import sbml_ssa as ssa
from sbml_ssa.cli import figures
from sbml_ssa.results.plotting.scores import plot_scores

BIRTH_DEATH, GENE = ssa.example("birth_death"), ssa.example("gene_expression")


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def many():
    return ssa.simulate(GENE, 5, 11, runs=200, seed=1)


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def line_of(ax, label):
    [line] = [line for line in ax.get_lines() if line.get_label() == label]
    return line


def band_of(ax, time):
    corners = ax.collections[0].get_paths()[0].vertices
    heights = corners[corners[:, 0] == time, 1]
    return [heights.min(), heights.max()]


def test_one_run_is_steps_with_sbml_names_and_units():
    result = ssa.simulate(GENE, 5, seed=1)
    ax = result.plot()
    pyplot.close(ax.figure)
    assert (legend_of(ax), ax.get_ylabel()) == (["mRNA", "protein"], "amount (item)")
    assert line_of(ax, "protein").get_drawstyle() == "steps-post"
    np.testing.assert_array_equal(line_of(ax, "protein").get_ydata(), result["P"][0])


def test_kept_jumps_are_all_drawn(ax):
    result = ssa.simulate(GENE, 5, 2, seed=1, keep="jumps")
    [line] = result.plot("P", ax=ax).get_lines()
    assert set(line.get_xdata()) == {*result.jumps(0)["time"], 5}


def test_many_runs_are_a_mean_a_band_and_a_few_runs(many, ax):
    assert many.plot("P", ax=ax) is ax
    np.testing.assert_array_equal(line_of(ax, "protein").get_ydata(), many.mean("P"))
    assert band_of(ax, 5) == np.quantile(many["P"][:, -1], [0.05, 0.95]).tolist()
    assert 3 <= len(ax.get_lines()) <= 6


def test_a_summary_has_a_band_of_one_sd(many, ax):
    ssa.simulate(GENE, 5, 11, runs=200, seed=1, keep="summary").plot("P", ax=ax)
    assert band_of(ax, 5) == [many.mean("P")[-1] + sign * many.sd("P")[-1] for sign in (-1, 1)]
    assert "± sd" in ax.get_title("left")


def test_the_ode_is_laid_over_as_dashes(many, ax):
    ode = ssa.simulate(GENE, 5, method="ode")
    ode.plot(ax=many.plot(ax=ax))
    dashed = [line.get_ydata() for line in ax.get_lines() if line.get_linestyle() == "--"]
    np.testing.assert_array_equal(dashed[:2], [ode["M"][0], ode["P"][0]])
    assert legend_of(ax) == ["mRNA", "protein", "ODE (approximate)"]
    assert "200 runs" in ax.get_title("left")


def test_approximate_methods_are_marked_alone_and_as_an_overlay(many, ax):
    leaps = ssa.simulate(GENE, 5, runs=3, method="tau-leaping", until="P > 9")
    for draw in (
        leaps.plot,
        leaps.plot_stop_times,
        lambda ax: leaps.plot_histogram("P", ax=ax),
        lambda ax: leaps.plot_phase("M", "P", ax=ax),
    ):
        assert "tau-leaping (approximate)" in draw(ax=Figure().subplots()).get_title("left")
        shared = draw(ax=many.plot("P", ax=Figure().subplots()))
        assert "tau-leaping (approximate)" in shared.get_title("left")
    assert "approximate" not in many.plot(ax=ax).get_title("left")


def test_of_fifty_species_the_ten_that_change_most_are_named(ax):
    model = model_from("\n".join(f"species S{i}; S{i} := {i + 1}*time" for i in range(50)))
    ssa.simulate(model, 1).plot(ax=ax)
    assert legend_of(ax) == [*(f"S{i}" for i in range(40, 50)), "40 that change less"]
    assert len(ax.get_lines()) == 50


@pytest.mark.parametrize("scale", [1, 7])
def test_each_bin_of_a_histogram_holds_equally_many_counts(ax, scale):
    result = ssa.simulate(BIRTH_DEATH, 2, 5, runs=300, seed=1, scale=scale)
    heights, edges, _ = result.plot_histogram("X", 1.5, ax=ax).patches[0].get_data()
    np.testing.assert_allclose((edges * scale) % 1, 0.5)
    np.testing.assert_allclose(
        heights * np.diff(edges) * 300, np.histogram(result["X"][:, 3], edges)[0]
    )
    assert heights @ np.diff(edges) == pytest.approx(1)


def test_the_phase_plane_has_paths_and_ends(many, ax):
    many.plot_phase("M", "P", ax=ax)
    np.testing.assert_array_equal(ax.get_lines()[0].get_data(), [many["M"][0], many["P"][0]])
    ends = np.column_stack([many["M"][:, -1], many["P"][:, -1]])
    np.testing.assert_array_equal(ax.collections[0].get_offsets(), ends)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("mRNA (item)", "protein (item)")


def test_stop_times_count_the_runs_that_never_stop(ax):
    result = ssa.simulate(BIRTH_DEATH, 2, runs=200, seed=1, until="X == 0")
    times, fractions = result.plot_stop_times(ax=ax).get_lines()[0].get_data()
    np.testing.assert_array_equal(fractions, [(result.stop_time <= time).mean() for time in times])
    assert times[-1] == 2 and 0 < fractions[-1] < 1


def test_a_plot_that_cannot_be_made_says_why_and_opens_no_figure(many):
    before = pyplot.get_fignums()
    for draw, message in [
        (lambda: many.plot("Z"), "observe="),
        (lambda: many.plot([]), "at least one"),
        (lambda: many.plot(ax="left"), "Axes"),
        (lambda: many.plot_histogram("P", 1.2), "nearest is 1.0"),
        (many.plot_stop_times, "until="),
    ]:
        with pytest.raises(ValueError, match=message):
            draw()
    assert pyplot.get_fignums() == before


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("runs", [1, 20])
def test_odd_names_and_values_are_drawn_as_they_are(tmp_path, runs):
    model = model_from('species _A = 0, B = 1; B is "$x^$ <b>"')
    result = ssa.simulate(model, times=[1], runs=runs, observe=["_A", "B", "B/_A", "_A/_A"])
    with pyplot.rc_context({"svg.fonttype": "none"}):
        figures.save_plot(result, tmp_path / "odd.svg")
    picture = (tmp_path / "odd.svg").read_text()
    assert "_A</text>" in picture
    assert ">$x^$ &lt;b&gt;</text>" in picture


def test_scores_far_out_or_undefined_do_not_spoil_their_plot(tmp_path):
    scores = [("00001 direct", np.array([0, 4, np.inf]), np.array([np.nan]))]
    plot_scores(scores, tmp_path / "scores.svg")
    assert "beyond ±9" in (tmp_path / "scores.svg").read_text(encoding="utf-8")
    with pytest.raises(ValueError, match="format"):
        plot_scores(scores, tmp_path / "scores.doc")
