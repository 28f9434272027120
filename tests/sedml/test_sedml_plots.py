"""What the pictures of SED-ML show."""

import zipfile

import numpy as np
import pytest
from archives import (
    TIME,
    K,
    N,
    S,
    course,
    document,
    listed,
    repeated,
    run,
    set_value,
    task,
    vector,
)  # fmt: skip
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

T = np.linspace(0, 2, 5)
LEFT = np.exp(-T / 2)
STYLES = """<listOfStyles>
    <style id="base"><line type="dash" color="FF0000" thickness="4"/>
        <marker type="square" size="8" fill="00FF00"/><fill color="0000FF80"/></style>
    <style id="derived" baseStyle="base"><line color="123456"/></style>
    <style id="loop" baseStyle="loop"/>
    </listOfStyles></sedML>"""


@pytest.fixture
def draw(tmp_path, monkeypatch):
    """Runs a scan of k with these outputs, and gives the outcome and the last picture."""
    figures, save = [], Figure.savefig
    monkeypatch.setattr(
        Figure, "savefig", lambda fig, *a, **k: figures.append(fig) or save(fig, *a, **k)
    )

    def drawn(*outputs, simulation=None, extra=""):
        scanned = {"time": TIME, "k": f'target="{K}"', "S": f'target="{S}"'}
        shown = {f"all_{id}": f'{each} taskReference="rep"' for id, each in scanned.items()}
        tasks = [task(), repeated(vector(1, 2, 3), set_value(K, "r"), extra=extra)]
        simulations = [simulation or course()]
        sedml = document([], simulations, tasks, None, outputs, time=TIME, S=S, N=N, **shown)
        return run(tmp_path, sedml.replace("</sedML>", STYLES)), figures[-1] if figures else None

    return drawn


def curve(y, extra="", x="time"):
    return f'<curve id="c{y}" xDataReference="{x}" yDataReference="{y}" {extra}/>'


def plot(*curves, extra="", axes="", id="p"):
    return f'<plot2D id="{id}" {extra}>{listed("Curves", *curves)}{axes}</plot2D>'


def surface(kind, axes="", id="p"):
    references = 'xDataReference="all_time" yDataReference="all_k" zDataReference="all_S"'
    inside = listed("Surfaces", f'<surface id="s" {references} type="{kind}"/>')
    return f'<plot3D id="{id}">{inside}{axes}</plot3D>'


def test_styles_order_legend_and_size(draw):
    curves = curve("S", 'style="derived" order="2"'), curve("N", 'style="loop" order="1"')
    out, figure = draw(plot(*curves, extra='legend="false" width="480" height="288"'))
    (ax,) = figure.axes
    line = ax.lines[1]
    assert (line.get_color(), line.get_linestyle(), line.get_linewidth()) == ("#123456", "--", 3)
    assert (line.get_marker(), line.get_markerfacecolor()) == ("s", "#00FF00")
    assert ax.get_legend() is None
    assert list(figure.get_size_inches()) == [5, 3]
    assert "drawn without its style" in out.warnings[0]


def test_a_right_axis_error_bars_and_an_area(draw):
    edges = 'yDataReferenceFrom="S" yDataReferenceTo="N"'
    area = f'<shadedArea xDataReference="time" {edges} style="base"/>'
    curves = area, curve("S", 'yErrorUpper="time"'), curve("N", 'yAxis="right" name="count"')
    _, figure = draw(plot(*curves, axes='<rightYAxis name="molecules" type="log10" min="1"/>'))
    left, right = figure.axes
    assert (right.get_ylabel(), right.get_yscale(), right.get_ylim()[0]) == ("molecules", "log", 1)
    assert_allclose(right.lines[0].get_ydata()[:-1], 10 * LEFT, rtol=1e-6)
    assert [each.get_text() for each in left.get_legend().get_texts()] == ["N", "S", "count"]
    filled, bars = left.collections
    assert to_hex(filled.get_facecolor()[0], keep_alpha=True) == "#0000ff80"
    ends = np.array(bars.get_segments())[:, :, 1].T
    assert_allclose(ends, [5 * LEFT, 5 * LEFT + T], rtol=1e-6)


@pytest.mark.parametrize("kind", ["bar", "barStacked", "horizontalBar", "horizontalBarStacked"])
def test_bars(draw, kind):
    _, figure = draw(plot(curve("S", f'type="{kind}"'), curve("N", f'type="{kind}"')))
    (ax,) = figure.axes
    corners = np.array([[bar.get_bbox().get_points() for bar in each] for each in ax.containers])
    is_upright = kind.startswith("bar")
    places, lengths = np.moveaxis(corners, -1, 0)[:: 1 if is_upright else -1]
    is_stacked = kind.endswith("Stacked")
    assert_allclose(places.mean(axis=-1), [T, T] if is_stacked else [T - 0.1, T + 0.1], atol=1e-12)
    assert_allclose(lengths[1].T, np.add([0 * T, 10 * LEFT], 5 * LEFT * is_stacked), rtol=1e-6)
    assert (ax.get_xlabel() if is_upright else ax.get_ylabel()) == "time"


def test_single_points_of_a_scan_are_joined(draw):
    _, figure = draw(plot(curve("all_S", x="all_k")), simulation=course(start=2, steps=0))
    x, y = figure.axes[0].lines[0].get_data()
    assert_allclose([x[:3], y[:3]], [[1, 2, 3], 5 * np.exp([-2, -4, -6])], rtol=1e-6)


@pytest.mark.parametrize("extra", ["", 'concatenate="true"'], ids=["grid", "points"])
@pytest.mark.parametrize("kind", ["surfaceMesh", "surfaceContour", "bar", "contour", "heatMap"])
def test_surfaces(draw, kind, extra):
    out, figure = draw(surface(kind, '<zAxis name="level" type="linear"/>'), extra=extra)
    assert (out.failures, out.warnings) == ([], [])
    ax = figure.axes[0]
    assert ax.name == ("rectilinear" if kind in ("contour", "heatMap") else "3d")
    assert (ax.get_xlabel(), ax.get_ylabel(), len(ax.collections)) == ("time", "all_k", 1)
    if (kind, extra) == ("heatMap", ""):
        expected = 5 * np.exp(-np.outer([1, 2, 3], T))
        assert_allclose(ax.collections[0].get_array().reshape(3, 5), expected, rtol=1e-6)


def test_a_curve_in_space_on_a_logarithmic_axis(draw):
    _, figure = draw(surface("parametricCurve", '<zAxis type="log10"/>'))
    *_, z = figure.axes[0].lines[0].get_data_3d()
    assert_allclose(z[:6], [*np.log10(5 * np.exp(-T)), np.nan], rtol=1e-5)


def arranged(*places):
    subplots = (f'<subPlot plot="{id}" {place}/>' for id, place in zip("pq", places, strict=True))
    return f'<figure id="f" numRows="2" numCols="3">{listed("SubPlots", *subplots)}</figure>'


def test_a_figure_and_the_zip_of_all_pictures(draw):
    plots = plot(curve("S")), surface("surfaceMesh", id="q")
    out, figure = draw(
        *plots, arranged('row="2" col="1"', 'row="1" col="2" rowSpan="2" colSpan="2"')
    )
    places = [(ax.get_subplotspec().rowspan, ax.get_subplotspec().colspan) for ax in figure.axes]
    assert places == [(range(1, 2), range(1)), (range(2), range(1, 3))]
    with zipfile.ZipFile(out.folder / "plots.zip") as file:
        assert file.namelist() == [f"sim.sedml/{id}.pdf" for id in "pqf"]
        assert file.read("sim.sedml/f.pdf") == (out.folder / "sim.sedml" / "f.pdf").read_bytes()
    out, _ = draw(*plots, arranged('row="1" col="1"', 'row="1" col="3" colSpan="2"'))
    assert "must lie within 1 to 3" in out.failures[0]
    assert not (draw()[0].folder / "plots.zip").exists()
