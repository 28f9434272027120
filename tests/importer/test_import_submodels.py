"""Models that are spread over submodels and files, in SBML's comp package and in Antimony."""

import os
import subprocess
import sys
from pathlib import Path

import libsbml
import pytest
from sbml_text import COMP, at_start, content, decay, parameters, read, sbml, unit

import sbml_ssa as ssa

FAULTS = Path(__file__).parents[1] / "faults"


def submodels(*names):
    inner = "".join(
        f'<comp:submodel comp:id="s{n}" comp:modelRef="{name}"/>' for n, name in enumerate(names)
    )
    return f"<comp:listOfSubmodels>{inner}</comp:listOfSubmodels>"


def including(source, inner=""):
    external = (
        '<comp:listOfExternalModelDefinitions><comp:externalModelDefinition comp:id="part" '
        f'comp:source="{source}"/></comp:listOfExternalModelDefinitions>'
    )
    return sbml(root=COMP, model='id="whole"', before=inner + submodels("part"), after=external)


@pytest.fixture
def folder(tmp_path):
    """A model's folder with a part inside, and the same part outside."""
    folder = tmp_path / "my models"
    (folder / "parts").mkdir(parents=True)
    for place in (tmp_path, folder / "parts"):
        (place / "decay.xml").write_text(decay(model='id="decay"'), encoding="utf-16")
        (place / "decay.ant").write_text("model decay()\n J: X => ; 3*X; X = 10\nend\n")
    return folder


def test_files_under_the_folder_are_flattened_into_a_source_that_stands_alone(folder):
    (folder / "parts" / "middle.xml").write_text(including("decay.xml"))
    (folder / "whole.xml").write_text(including("parts/middle.xml"))
    definition = read(folder / "whole.xml")
    assert at_start(definition, definition.reactions["s0__s0__R"].law) == 15
    assert content(read(definition.source)) == content(definition)
    assert content(read(libsbml.readSBMLFromFile(str(folder / "whole.xml")))) == content(definition)


@pytest.mark.parametrize(
    "way", ["../decay.{}", "{outside}.{}", "file://{outside}.{}", "link.{}", "urn:decay.{}"]
)
@pytest.mark.parametrize("suffix", ["xml", "ant"])
def test_nothing_outside_the_folder_is_read(folder, way, suffix):
    (folder / f"link.{suffix}").symlink_to(folder.parent / f"decay.{suffix}")
    source = way.format(suffix, outside=folder.parent / "decay")
    path = folder / f"whole.{suffix}"
    path.write_text(including(source) if suffix == "xml" else f'import "{source}"\n')
    with pytest.raises(ssa.ModelError, match="only local files under the model's folder"):
        ssa.load(path)


@pytest.mark.parametrize(
    "text", [including("parts/decay.xml"), 'import "parts/decay.ant"\n'], ids=["comp", "antimony"]
)
def test_text_reads_no_file(folder, monkeypatch, text):
    monkeypatch.chdir(folder)
    with pytest.raises(ssa.ModelError, match="text has no folder"):
        ssa.load(text)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("whole.xml", "contains itself"),
        ("gone.xml", "does not exist"),
        ("bad.xml", "bad.xml: .*entity"),
    ],
)
def test_an_included_file_is_checked_like_any_other(folder, source, message):
    (folder / "bad.xml").write_text(f'<!DOCTYPE sbml [<!ENTITY a "3">]>{decay()}')
    (folder / "whole.xml").write_text(including(source))
    with pytest.raises(ssa.ModelError, match=message):
        ssa.load(folder / "whole.xml")


def test_a_replacement_of_nothing_is_an_error(folder):
    replacing = (
        '<listOfParameters><parameter id="p" value="1" constant="true">'
        "<comp:listOfReplacedElements>"
        '<comp:replacedElement comp:submodelRef="s0" comp:idRef="misspelt"/>'
        "</comp:listOfReplacedElements></parameter></listOfParameters>"
    )
    (folder / "whole.xml").write_text(including("parts/decay.xml", replacing))
    with pytest.raises(ssa.ModelError, match="misspelt"):
        ssa.load(folder / "whole.xml")


def test_a_model_on_which_flattening_crashes_is_an_error(folder):
    part = decay(Reactions='<reaction id="R" reversible="false"><kineticLaw/></reaction>')
    (folder / "part.xml").write_text(part)
    scaled = including("part.xml", f"<listOfParameters>{parameters(c=2)}</listOfParameters>")
    scaled = scaled.replace("comp:modelRef", 'comp:timeConversionFactor="c" comp:modelRef')
    (folder / "whole.xml").write_text(scaled)
    with pytest.raises(ssa.ModelError, match=r"cannot be put together|no kinetic law"):
        ssa.load(folder / "whole.xml")


def test_submodels_that_multiply_are_refused():
    levels = "".join(
        f'<comp:modelDefinition id="m{n}">{submodels(*[f"m{n - 1}"] * 10) if n else ""}'
        "</comp:modelDefinition>"
        for n in range(10)
    )
    definitions = f"<comp:listOfModelDefinitions>{levels}</comp:listOfModelDefinitions>"
    modules = "".join(f"model m{n + 1}()\n a: m{n}(); b: m{n}()\nend\n" for n in range(30))
    for text in (
        sbml(root=COMP, before=submodels("m9"), after=definitions),
        f"model m0()\n A = 1\nend\n{modules}",
    ):
        with pytest.raises(ssa.ModelError, match="past the limit"):
            ssa.load(text)


def test_antimony_imports_a_file_under_the_folder(folder):
    path = folder / "whole.ant"
    path.write_text('# import "gone.ant"\nimport "parts/decay.ant"\nA: decay(); B: decay()\n')
    assert list(read(path).reactions) == ["A__J", "B__J"]


def test_an_antimony_import_in_another_form_is_refused(folder, monkeypatch):
    monkeypatch.chdir(folder)
    with pytest.raises(ssa.ModelError, match="must be on one line"):
        ssa.load('import \\\n"../decay.ant"\n')


def test_a_submodel_keeps_its_conversion_factor():
    result = ssa.simulate(
        ssa.load(FAULTS / "submodel-conversion-factor.xml"), times=[1], method="ode"
    )
    assert result["A__X"][0, 0] == pytest.approx(5)


def test_a_submodel_in_a_file_keeps_its_factor_and_its_units(folder):
    units = 'conversionFactor="k" substanceUnits="item" extentUnits="triple" volumeUnits="litre"'
    part = decay(model=units, UnitDefinitions=unit("triple", "item", multiplier=3))
    (folder / "part.xml").write_text(part.replace(" size=", ' spatialDimensions="3" size='))
    (folder / "whole.xml").write_text(including("part.xml"))
    model = ssa.load(folder / "whole.xml")
    assert model.stoichiometry.toarray().tolist() == [[-3]]
    assert model.compartments["s0__cell"].units == "L"
    assert model.propensities("units")(0, [10]) == pytest.approx([45])


@pytest.mark.parametrize("levels", [1, 2])
def test_rate_of_in_a_submodel_is_per_unit_of_the_submodels_time(levels):
    text = (FAULTS / "submodel-rate-of-with-time-factor.xml").read_text()
    if levels == 2:
        middle = text[text.index("<model ") : text.index("</model>")].replace(
            '<model id="outer"', '<comp:modelDefinition id="middle"'
        )
        end = "</comp:listOfModelDefinitions>"
        text = text.replace('modelRef="inner"', 'modelRef="middle"')
        text = text.replace(end, f"{middle}</comp:modelDefinition>{end}")
    names = ["A__" * levels + key for key in ("slope", "p", "q")]
    result = ssa.simulate(ssa.load(text), times=[10**levels], method="ode", observe=names)
    assert [result[name][0, 0] for name in names] == pytest.approx([3, 3, 3])


def test_rate_of_a_replaced_quantity_is_in_the_submodels_units():
    replacing = (
        '<parameter id="P" value="0" constant="false"><comp:listOfReplacedElements>'
        '<comp:replacedElement comp:submodelRef="A" comp:idRef="p" comp:conversionFactor="tcf"/>'
        '</comp:listOfReplacedElements></parameter><parameter id="tcf"'
    )
    text = (FAULTS / "submodel-rate-of-with-time-factor.xml").read_text()
    model = ssa.load(text.replace('<parameter id="tcf"', replacing))
    result = ssa.simulate(model, times=[10], method="ode", observe=["P", "A__slope"])
    assert (result["P"][0, 0], result["A__slope"][0, 0]) == pytest.approx((30, 3))


#: A linear algebra library makes a fork wait for its threads, as `busy` does here.
BUSY_THREAD = """
import os, sys, threading
import sbml_ssa as ssa
from sbml_ssa.importer import antimony_text

busy = threading.Lock()
os.register_at_fork(before=busy.acquire, after_in_parent=busy.release)
with busy:
    assert "A__X" in ssa.load(sys.argv[1]).species
with antimony_text._LOCK:
    if not (child := os.fork()):
        import signal
        signal.alarm(50)
        os._exit(len(ssa.load("=> Y; 1; Y = 0").species) + len(ssa.load(sys.argv[1]).species))
assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 2
assert "A__X" in ssa.load(sys.argv[1]).species
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_loading_waits_for_no_other_thread_also_after_a_fork():
    path = FAULTS / "submodel-conversion-factor.xml"
    subprocess.run([sys.executable, "-c", BUSY_THREAD, path], check=True, timeout=60)
