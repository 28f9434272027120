"""Data generators, reports, plots, the log and the command."""

import csv
from math import pi

import h5py
import numpy as np
import pytest
from archives import (
    TIME,
    K,
    N,
    Outcome,
    S,
    course,
    document,
    generator,
    listed,
    packed,
    path,
    repeated,
    report,
    run,
    set_value,
    task,
    vector,
)  # fmt: skip
from command import command
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

from sbml_ssa.sedml import simulations

T = np.linspace(0, 2, 5)
SCAN = [task(), repeated(vector(1, 2), set_value(K, "r"))]


def aggregate(name):
    return f'<apply><csymbol definitionURL="http://sed-ml.org/#{name}"/><ci>t</ci></apply>'


def plot(*curves, tag="plot2D", axes=""):
    kind = "Curves" if tag == "plot2D" else "Surfaces"
    return f'<{tag} id="figure" name="Cost in $ or \\$^$">{listed(kind, *curves)}{axes}</{tag}>'


def curve(y="S", extra=""):
    return f'<curve id="curve_{y}" xDataReference="time" yDataReference="{y}" {extra}/>'


def read_csv(out):
    with (out.folder / "sim.sedml" / "report.csv").open(newline="") as stream:
        return list(csv.reader(stream))


def test_formulas(tmp_path):
    cases = {
        "t^2 - p/2": T**2 - 1.5,
        "piecewise(1, t < 1, 2, t > 1, pi)": [1, 1, pi, 2, 2],
        "log10(10^t) + log(2, 8) + ln(exp(t))": 2 * T + 3,
        "root(3, -8) * sqrt(t)": -2 * np.sqrt(T),
        "max(t, 1) + rem(-7, 3)": np.maximum(T, 1) - 1,
        "t/t": [np.nan, 1, 1, 1, 1],
        "<apply><log/><apply><plus/><cn>1</cn><ci>t</ci></apply></apply>": np.log10(1 + T),
        '<apply><times/><ci>t</ci><cn type="e-notation">3<sep/>-1</cn></apply>': 0.3 * T,
        '<apply><times/><ci>t</ci><cn type="rational">1<sep/>4</cn></apply>': T / 4,
        f"<apply><divide/><ci>t</ci>{aggregate('max')}</apply>": T / 2,
        aggregate("sum"): [5, *[np.nan] * 4],
    }
    parameter = listed("Parameters", '<parameter id="p" value="3"/>')
    generators = {
        f"g{n}": generator(f"g{n}", formula, extra=parameter, t=TIME)
        for n, formula in enumerate(cases)
    }
    out = run(tmp_path, document(generators=generators))
    for label, expected in zip(generators, cases.values(), strict=True):
        assert_allclose(out[label], expected, rtol=1e-14)


def test_variables_of_different_shapes(tmp_path):
    generators = {
        "ratio": generator("ratio", "a/b", a=f'target="{S}" taskReference="rep"', b=S),
        "padded": generator("padded", "a + b", a=TIME, b=f'{TIME} taskReference="short"'),
    }
    sedml = document(
        simulations=[course(), course("brief", end=1, steps=2)],
        tasks=[*SCAN, task("short", simulation="brief")],
        generators=generators,
        outputs=[report("ratio"), report("padded", id="other")],
    )
    out = run(tmp_path, sedml)
    assert_allclose(out["ratio"], [[np.exp(-0.5 * T)], [np.exp(-1.5 * T)]], rtol=1e-6)
    assert_array_equal(out.rows("sim.sedml/other")["padded"], [0, 1, 2, np.nan, np.nan])
    assert "what is missing is NaN" in out.entry("outputs", "other")["output"]


def test_the_layout_of_reports(tmp_path):
    sedml = document(tasks=SCAN, time=TIME, S=f'target="{S}" taskReference="rep"')
    sedml = sedml.replace('label="time"', 'label="=1+1, µs" name="Time"')
    out = run(tmp_path, sedml.replace('<report id="report"', '<report id="report" name="All"'))
    with h5py.File(out.folder / "reports.h5") as file:
        group, array = file["sim.sedml"], file["sim.sedml/report"]
        assert dict(group.attrs) == {"uri": "sim.sedml", "combineArchiveLocation": "sim.sedml"}
        assert {key: np.array(value).tolist() for key, value in array.attrs.items()} == {
            "_type": "SedReport",
            "uri": "sim.sedml/report",
            "sedmlId": "report",
            "sedmlName": "All",
            "sedmlDataSetIds": ["set_time", "set_S"],
            "sedmlDataSetNames": ["Time", ""],
            "sedmlDataSetLabels": ["=1+1, µs", "S"],
            "sedmlDataSetDataTypes": ["float64", "float64"],
            "sedmlDataSetShapes": ["5", "2,1,5"],
        }
        assert_array_equal(array[0, :, 0, 0], T)
        scanned = array[1, :2, 0]
    lines = read_csv(out)
    assert [line[0] for line in lines] == ["'=1+1, µs", "S[0,0]", "S[1,0]"]
    assert_array_equal(np.array([line[1:] for line in lines], float), [T, *scanned])


def test_the_log_has_every_level(tmp_path):
    out = run(tmp_path, document(time=TIME, S=S, outputs=[report("S"), plot(curve())]))
    (sedml,) = out.log["sedDocuments"]
    assert sedml["location"] == "sim.sedml"
    for entry in (out.log, sedml, *sedml["tasks"], *sedml["outputs"]):
        assert entry["status"] == "SUCCEEDED"
        assert entry["exception"] is entry["skipReason"] is entry["output"] is None
        assert entry["duration"] >= 0
    assert out.entry("outputs", "report")["dataSets"] == [{"id": "set_S", "status": "SUCCEEDED"}]
    assert out.entry("outputs", "figure")["curves"] == [{"id": "curve_S", "status": "SUCCEEDED"}]


def test_a_plot_shows_its_curves_on_its_axes(tmp_path, monkeypatch):
    figures, save = [], Figure.savefig
    monkeypatch.setattr(
        Figure, "savefig", lambda fig, *a, **k: figures.append(fig) or save(fig, *a, **k)
    )
    axes = '<xAxis name="hours" type="linear" min="0.5" max="2"/><yAxis type="log10"/>'
    shown = plot(curve("S", 'name="_$\\x$" style="s"'), curve("N"), axes=axes)
    scanned = f'target="{S}" taskReference="rep"'
    out = run(tmp_path, document(tasks=SCAN, outputs=[shown], time=TIME, S=scanned, N=N))
    assert not out.failures
    assert (out.folder / "sim.sedml" / "figure.pdf").read_bytes().startswith(b"%PDF")
    assert list(out.rows("sim.sedml/figure")) == ["N", "S", "time"]
    assert "drawn without its style" in out.entry("outputs", "figure")["output"]
    ((ax,),) = (figure.axes for figure in figures)
    assert (ax.get_xlabel(), ax.get_xlim(), ax.get_yscale()) == ("hours", (0.5, 2), "log")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [r" _\$\x\$", "N"]
    x, y = ax.lines[0].get_data()
    assert_array_equal(x, [*T, np.nan] * 2)
    assert_allclose(y, [*5 * np.exp(-T), np.nan, *5 * np.exp(-2 * T), np.nan], rtol=1e-6)


@pytest.mark.parametrize(
    ("formula", "target", "message"),
    [
        ("v", path("species", "Q"), "matches no element"),
        ("v", "/sbml:sbml/sbml:model", "has no value in a simulation"),
        ("v", f'target="{S}" term="KISAO:0000802"', "KISAO:0000802 of S is not supported"),
        ("v", f'target="{S}" dimensionTerm="KISAO:0000019"', "KISAO:0000019 is not supported"),
        ("v", 'symbol="KISAO:0000812"', "KISAO:0000812 is not supported"),
        ("v", f'target="{S}" taskReference="other"', "not in listOfTasks"),
        ("w", S, "'w' is not a variable"),
        ("f(v)", S, "the function f is not supported"),
        ("<apply><divide/><ci>v</ci></apply>", S, "cannot take 1 arguments"),
        ("<apply><abs/>" * 200 + "<ci>v</ci>" + "</apply>" * 200, S, "limit of 120 levels"),
    ],
    ids=lambda value: value[:20],
)
def test_a_faulty_data_set_leaves_the_others(tmp_path, formula, target, message):
    generators = {
        "bad": generator("bad", formula, v=target),
        "time": generator("time", "t", t=TIME),
    }
    out = run(tmp_path, document(generators=generators))
    (failure,) = out.failures
    assert message in failure
    statuses = [each["status"] for each in out.entry("outputs", "report")["dataSets"]]
    assert statuses == ["FAILED", "SUCCEEDED"]
    np.testing.assert_equal(out.rows(), {"bad": T * np.nan, "time": T})


def test_an_earlier_report_does_not_pass_for_one_that_failed(tmp_path):
    assert read_csv(run(tmp_path, document()))
    out = run(tmp_path, document(simulations=[course(kisao=437)]))
    assert not list(out.folder.rglob("*.csv"))
    with h5py.File(out.folder / "reports.h5") as file:
        assert not list(file)


def test_an_interruption_keeps_what_had_finished(tmp_path, monkeypatch):
    def simulate(*args, **options):
        monkeypatch.setattr(simulations, "simulate", interrupt)
        return real(*args, **options)

    def interrupt(*args, **options):
        raise KeyboardInterrupt

    real = simulations.simulate
    monkeypatch.setattr(simulations, "simulate", simulate)
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, document(tasks=[task(), task("second")], time=TIME))
    out = Outcome(tmp_path / "out", [], [])
    assert_array_equal(out["time"], T)
    assert out.entry("tasks", "second")["exception"]["message"] == "it was interrupted"


def test_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = command("sedml", "-i", packed(tmp_path, document(simulations=[course(kisao=30)])))
    assert (done.status, done.out, done.err.count("KISAO_0000030 is substituted")) == (0, "", 1)
    assert (tmp_path / "reports.h5").is_file()
    failed = command("sedml", "--archive", "missing.omex", "--out-dir", "new/folder")
    assert failed.status == 1
    assert "error: missing.omex: it cannot be read" in failed.err
    assert command("sedml", "-i", "study.omex", "-o", "study.omex").status == 2
    assert command("sedml").status == 2
    assert command("sedml", "-v").out.startswith("sbml-ssa ")
