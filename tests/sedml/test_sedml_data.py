"""Data sources, and reductions along the dimensions of data and of tasks."""

import io

import numpy as np
import pandas as pd
import pytest
from archives import (
    TIME,
    K,
    S,
    course,
    document,
    generator,
    listed,
    math,
    packed,
    repeated,
    report,
    run,
    set_value,
    task,
    vector,
)  # fmt: skip
from command import command
from numpy.testing import assert_allclose, assert_array_equal

T = np.linspace(0, 2, 5)
CSV = '# a comment, with a comma\ntime, "A, total", note\n\n0, 1.5, start\n1, NA, \n2, 4e0, end\n'
LEVELS = """<compositeDescription id="rows" name="Time" indexType="double">
    <compositeDescription id="columns" indexType="string"><atomicDescription valueType="double"/>
    </compositeDescription></compositeDescription>"""


def numl(description, values):
    return f"""<numl xmlns="http://www.numl.org/numl/level1/version1" level="1" version="1">
        <resultComponents><resultComponent id="r">
        <dimensionDescription>{description}</dimensionDescription><dimension>{values}</dimension>
        </resultComponent></resultComponents></numl>"""


def at(index, inside):
    inside = inside if isinstance(inside, str) else f"<atomicValue>{inside}</atomicValue>"
    return f'<compositeValue indexValue="{index}">{inside}</compositeValue>'


NUML = numl(
    LEVELS,
    at(0, at("time", 0) + at("A, total", 1.5))
    + at(1, at("time", 1))
    + at(2, at("A, total", 4) + at("time", 2)),
)


def workbook():
    stream = io.BytesIO()
    pd.DataFrame({"time": [0, 1, 2], "A, total": [1.5, None, 4]}).to_excel(stream, index=False)
    return stream.getvalue()


def source(id, extra="", **slices):
    each = (f'<slice reference="{name}" {how}/>' for name, how in slices.items())
    return f'<dataSource id="{id}" {extra}>{listed("Slices", *each)}</dataSource>'


def with_data(sedml, *sources, file="d.csv", kind="csv"):
    declared = f'format="urn:sedml:format:{kind}"' if kind else ""
    description = f"""<dataDescription id="d" source="{file}" {declared}>
        <dimensionDescription>{LEVELS}</dimensionDescription>{listed("DataSources", *sources)}
        </dataDescription>"""
    return sedml.replace(
        "<listOfModels>", listed("DataDescriptions", description) + "<listOfModels>"
    )


def reduced(id, term, *dimensions, target=f'target="{S}"', task="rep", formula="v", **others):
    applied = listed("AppliedDimensions", *(f"<appliedDimension {each}/>" for each in dimensions))
    attributes = f'{target} dimensionTerm="KISAO:{term:07d}"'
    text = generator(id, formula, task, v=attributes, **others)
    return text.replace(f"{attributes}/>", f"{attributes}>{applied}</variable>")


@pytest.mark.parametrize(
    ("kind", "file", "content"),
    [
        ("csv", "d.csv", CSV),
        ("csv", "d.txt", CSV.replace("\n", "\r\n").encode("utf-16")),
        ("tsv", "d.tsv", "time\tA, total\n0\t1.5\n1\t\n2\t4\n"),
        ("", "d.csv", CSV.encode("utf-8-sig")),
        ("numl.level-1.version-1", "d.numl", NUML),
        ("", "d.xml", NUML),
        ("", "d.xlsx", workbook),
    ],
    ids=lambda value: value[:8] if isinstance(value, str) else "",
)
def test_each_format_gives_the_same_numbers(tmp_path, kind, file, content):
    column = 'value="A, total"'
    sources = {
        source("a", columns=column): [1.5, np.nan, 4],
        source("b", 'indexSet="Time"'): [0, 1, 2],
        source("c", 'indexSet="A, total"'): [1.5, np.nan, 4],
        source("d", columns=column, rows='value="2.0"'): [4, np.nan, np.nan],
        source("e", columns='value="time"', rows='startIndex="1" endIndex="2"'): [1, 2, np.nan],
    }
    sedml = with_data(document(**{id: f"#{id}" for id in "abcde"}), *sources, file=file, kind=kind)
    out = run(tmp_path, sedml, files={file: content() if callable(content) else content})
    assert_array_equal([out[id] for id in "abcde"], list(sources.values()))


def test_tuples_of_numl_and_a_reduction_of_data(tmp_path):
    fields = '<atomicDescription id="low"/><atomicDescription name="high"/>'
    levels = f'<compositeDescription id="n"><tupleDescription id="ends">{fields}</tupleDescription>'
    pair = "<tuple><atomicValue>{}</atomicValue><atomicValue>{}</atomicValue></tuple>"
    text = numl(
        f"{levels}</compositeDescription>", at("a", pair.format(1, 2)) + at("b", pair.format(3, 8))
    )
    generators = {
        "high": generator("high", "v", v="#high"),
        "mean": reduced("mean", 841, 'dimensionTarget="ends"', target='target="#all"'),
    }
    sources = source("high", ends='value="high"'), source("all")
    sedml = with_data(document(generators=generators), *sources, file="d", kind="numl")
    out = run(tmp_path, sedml, files={"d": text})
    assert_array_equal([out["high"], out["mean"]], [[2, 8], [1.5, 5.5]])


def test_data_gives_a_range_and_a_number(tmp_path):
    sources = (
        source("t", columns='value="time"'),
        source("a", columns='value="A, total"', rows='value="0"'),
    )
    scan = repeated('<dataRange id="r" sourceReference="t"/>', set_value(K, "r + a", a="#a"))
    sedml = with_data(document(tasks=[task(), scan], of="rep", k=K), *sources)
    assert_array_equal(run(tmp_path, sedml, files={"d.csv": CSV})["k"][:, 0, 0], [1.5, 2.5, 3.5])


@pytest.mark.parametrize(
    ("selection", "content", "message"),
    [
        (source("a", columns='value="B"'), CSV, "no entries named 'B'"),
        (source("a", columns='value="note"'), CSV, "'start', which is not a number"),
        (source("a", species='value="B"'), CSV, "'species' is not a dimension"),
        (source("a", rows='startIndex="9"'), CSV, "selects no data"),
        (source("a", rows='index="rep"'), CSV, "'index' is not part"),
        (source("a", 'indexSet="A"'), "A,A\n1,2", "2 entries named 'A'"),
        (source("a", 'indexSet="A"'), "A\n1,5\n2,5", "row 1 has 2 fields"),
        (source("a", 'indexSet="A"'), "", "it is empty"),
        (source("a", 'indexSet="A"'), None, "--file d=PATH"),
    ],
)
def test_faulty_data_fails_and_says_why(tmp_path, selection, content, message):
    out = run(tmp_path, with_data(document(a="#a"), selection), files={"d.csv": content})
    assert message in out.failures[0]


def test_a_plot_does_without_data_from_the_web_until_it_is_supplied(tmp_path):
    curves = (f'<curve id="c{y}" xDataReference="{y}" yDataReference="{y}"/>' for y in "Sa")
    plot = f'<plot2D id="p">{listed("Curves", *curves)}</plot2D>'
    url = "https://example.org/download?version=1"
    column = source("a", 'indexSet="time"')
    sedml = with_data(document(outputs=[plot], S=S, a="#a"), column, file=url)
    out = run(tmp_path, sedml)
    assert not out.failures
    assert [each["status"] for each in out.entry("outputs", "p")["curves"]] == [
        "SUCCEEDED",
        "SKIPPED",
    ]
    assert "--file d=PATH" in out.warnings[0]
    (tmp_path / "mine.csv").write_text(CSV)
    supplied = f"{url}={tmp_path / 'mine.csv'}"
    assert (
        command("sedml", "-i", packed(tmp_path, sedml), "-o", out.folder, "--file", supplied).status
        == 0
    )
    assert_array_equal(out.rows("sim.sedml/p")["a"][:3], [0, 1, 2])
    assert url in run(tmp_path, with_data(document(a="#a"), column, file=url)).failures[0]


def test_reductions_along_repeats_and_times(tmp_path):
    rates = np.array([0.1, 0.5, 1, 2, 3])  # as many as there are times
    scan = 5 * np.exp(-rates[:, None] * T)
    repeats, times = 'target="rep"', 'target="t"'
    cases = {
        "mean": (reduced("mean", 825, repeats), scan.mean(axis=0)),
        "sd": (reduced("sd", 842, repeats), scan.std(axis=0, ddof=1)),
        "se": (reduced("se", 827, repeats), scan.std(axis=0, ddof=1) / 5**0.5),
        "least": (reduced("least", 840, times), scan[:, -1]),
        "median": (reduced("median", 857, 'target="step"'), scan[:, 2]),
        "both": (reduced("both", 859, repeats, times), [scan.var(ddof=1)]),
        "all": (reduced("all", 845), [scan.sum()]),
        "running": (reduced("running", 849, times), scan.cumsum(axis=1)[:, None]),
        "share": (
            reduced("share", 844, times, formula="s/v", s=S),
            (scan / scan.sum(axis=1, keepdims=True))[:, None],
        ),
        "again": (
            reduced("again", 830, repeats, target='target="#share"'),
            (scan / scan.sum(axis=1, keepdims=True)).max(axis=0),
        ),
    }
    steps = ['<subTask id="step" task="t"/>']
    sedml = document(
        tasks=[task(), repeated(vector(*rates), set_value(K, "r"), subtasks=steps)],
        generators={id: text for id, (text, _) in cases.items()},
        outputs=[report(id, id=id) for id in cases],
    )
    out = run(tmp_path, sedml)
    assert not out.failures
    for id, (_, expected) in cases.items():
        assert_allclose(out.rows(f"sim.sedml/{id}")[id], expected, 1e-6, 1e-9, strict=True)


def test_padding_never_counts_but_a_real_nan_may(tmp_path):
    cases = {
        "mean": (841, TIME, 0.8),
        "length": (855, TIME, 5),
        "nonzero": (853, TIME, 3),
        "strict": (841, 'target="#ones"', np.nan),
        "lenient": (854, 'target="#ones"', 3),
        "whole": (855, 'target="#ones"', 5),
    }
    generators = {id: reduced(id, term, target=of) for id, (term, of, _) in cases.items()}
    sedml = document(
        simulations=[course(end=1, steps=1), course("long", end=2, steps=2)],
        tasks=[task(), task("u", simulation="long"), repeated(vector(0), subtasks=["t", "u"])],
        generators={**generators, "ones": generator("ones", "t/t", "rep", t=TIME)},
        outputs=[report(*cases)],
    )
    out = run(tmp_path, sedml)
    assert_array_equal([out[id][0] for id in cases], [case[2] for case in cases.values()])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (reduced("g", 841, 'target="other"', task="t"), "other is not a dimension"),
        (generator("g", "v", v="#h"), "#h is no data source"),
        (generator("g", "v", v="#g"), "needs its own value"),
        (generator("g", "v", v='target="#g" term="KISAO:0000834"'), "a term of #g"),
        (f'<dataGenerator id="g">{math("1")}</dataGenerator>' + generator("g", "2"), "id is also"),
    ],
)
def test_a_faulty_generator(tmp_path, text, message):
    assert message in run(tmp_path, document(generators={"g": text})).failures[0]
