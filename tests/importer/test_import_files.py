"""Files as people have them give the same model, and broken or huge ones a quick refusal."""

import codecs
import gzip
import sys

import libsbml
import pytest
from sbml_text import content, decay, function, parameters, read, rule, sbml

import sbml_ssa as ssa
from sbml_ssa.importer import limits

BODY = decay(model='name="Zerfall à µ"')
CLEAN = '<?xml version="1.0" encoding="UTF-8"?>\n' + BODY

SAVED = {
    "mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "blank lines": f"\n \n{CLEAN}\n\n".encode(),
    "no declaration": BODY.encode(),
    "utf-16": CLEAN.replace("UTF-8", "UTF-16").encode("utf-16"),
    "utf-16 declared as utf-8": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "latin-1": CLEAN.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "latin-1 declared as utf-8": CLEAN.encode("latin-1"),
    "utf-8 declared as latin-1": CLEAN.replace("UTF-8", "ISO-8859-1").encode(),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_same_model_and_source(form, tmp_path):
    path = tmp_path / "model.xml"
    path.write_bytes(SAVED[form])
    definition = read(path)
    assert content(definition) == content(read(CLEAN))
    assert (definition.name, definition.source) == ("Zerfall à µ", CLEAN)


@pytest.mark.parametrize("name", ["k=1; 100% ü.XML", "model", "plain.xml.gz", "a.zip", "-x=1"])
def test_a_file_may_have_any_name(name, tmp_path):
    (tmp_path / name).write_bytes(CLEAN.encode())
    assert read(str(tmp_path / name)).origin == name


def test_a_document_is_read_and_left_as_it_was():
    document = libsbml.readSBMLFromString(CLEAN)
    before = libsbml.writeSBMLToString(document)
    assert content(read(document)) == content(read(CLEAN))
    assert libsbml.writeSBMLToString(document) == before


def test_a_document_that_libsbml_misread_is_refused():
    with pytest.raises(ssa.ModelError, match="libSBML has logged an error"):
        ssa.load(libsbml.readSBMLFromString(CLEAN.replace('value="3"', 'value="3,5"')))


LAYOUT = 'xmlns:l="http://www.sbml.org/sbml/level3/version1/layout/version1" l:required="false"'


@pytest.mark.parametrize(
    "text",
    [
        decay(before="<notes><p>a&nbsp;b<br></p></notes>"),
        decay(before="<annotation><x:a><annotation><b/></annotation></x:a></annotation>"),
        decay(before="<!-- <notes> -- --><notes/>"),
        decay(root=LAYOUT, before="<l:listOfLayouts><l:nonsense/></l:listOfLayouts>"),
        decay(UnitDefinitions='<unitDefinition id="a b"><unit/></unitDefinition>'),
        decay().replace('id="k"', 'id="k" units="1/s" sboTerm="none" metaid="1 2"'),
        decay().replace(' constant="false"', ""),
    ],
    ids=["notes", "annotation", "comment", "layout", "unit", "attributes", "constant"],
)
def test_faults_that_cannot_change_a_result_do_not_block(text):
    assert content(read(text)) == content(read(decay()))


BROKEN = {
    "it is empty": b" \n",
    "cut off at line": CLEAN.encode()[:-40],
    "gzip data is damaged or cut off": gzip.compress(CLEAN.encode())[:-20],
    "not valid UTF-16": CLEAN.encode("utf-16")[:-1],
    "web page": b"<!DOCTYPE html>\n<html lang=en><body><p>Not found</body></html>",
    "outermost element is <sedML>": b"<sedML/>",
    "starts with '404: Not Found'": b"404: Not Found",
    "binary data": b"\x89PNG\r\n\x00\x01",
    "zip archive": b"PK\x03\x04",
    "line 3, at '</modl>.*mismatched tag": b"<sbml>\n</modl></sbml>",
    "no <model>": sbml().replace("<model >\n\n</model>", "").encode(),
    "entity 'a'": f'<!DOCTYPE sbml [<!ENTITY a "3">]>{BODY}'.encode(),
    "entity declarations from 'a.dtd'": f'<!DOCTYPE sbml SYSTEM "a.dtd">{BODY}'.encode(),
}


@pytest.mark.parametrize("message", BROKEN)
def test_a_broken_file_is_named_with_the_cause(message, tmp_path):
    path = tmp_path / "broken.xml"
    path.write_bytes(BROKEN[message])
    with pytest.raises(ssa.ModelError, match=rf"broken\.xml: .*{message}"):
        ssa.load(path)


def test_a_path_that_is_no_file(tmp_path):
    with pytest.raises(ssa.ModelError, match=r"k=1\.xml: there is no such file"):
        ssa.load(str(tmp_path / "k=1.xml"))
    with pytest.raises(ssa.ModelError, match="cannot be read"):
        ssa.load(tmp_path)


@pytest.mark.parametrize(
    "arguments",
    [{"source": 3}, {"source": CLEAN, "split": "both"}, {"source": CLEAN, "combinatorial": "no"}],
    ids=["source", "split", "combinatorial"],
)
def test_a_bad_argument_is_a_value_error(arguments):
    with pytest.raises(ValueError, match=f"{list(arguments)[-1]} must be"):
        ssa.load(**arguments)


def test_examples():
    assert ssa.example("birth_death").species["X"].initial_amount == 2
    with pytest.raises(ValueError, match=r"The examples are .*birth_death"):
        ssa.example("../test_models/birth_death")


def test_the_size_after_decompression_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_SIZE", 2**20)
    path = tmp_path / "large.xml.gz"
    path.write_bytes(gzip.compress(CLEAN.encode() + b" " * 2**20))
    with pytest.raises(ssa.ModelError, match="limit of 1 MiB"):
        ssa.load(path)


def nested(operator, levels):
    return f"<apply><{operator}/><ci>k</ci>" * levels + "<ci>k</ci>" + "</apply>" * levels


def doubling(levels):
    calls = (function(f"f{n + 1}", f"lambda(x, f{n}(f{n}(x)))") for n in range(levels))
    return decay(
        f"f{levels}(k)", FunctionDefinitions=function("f0", "lambda(x, x + x)") + "".join(calls)
    )


TOO_LARGE = {
    "nesting of elements": lambda: decay(nested("minus", 50_000)),
    "nesting of the formula": lambda: decay(nested("power", 200)),
    "length of a formula": lambda: decay(f"<apply><plus/>{'<cn>1</cn>' * 200_000}</apply>"),
    "growth of the formula": lambda: doubling(40),
    "nesting of brackets": lambda: f"y = {'(' * 50_000}1{')' * 50_000}\n",
    "length of a formula is": lambda: sbml(1, Rules=f'<parameterRule formula="{"1+" * 10**5}1"/>'),
}


@pytest.mark.parametrize("what", TOO_LARGE)
def test_input_past_a_limit_is_refused(what):
    with pytest.raises(ssa.ModelError, match=f"{what}.*past the limit"):
        ssa.load(TOO_LARGE[what]())


def test_the_growth_of_the_whole_model_is_limited(monkeypatch):
    monkeypatch.setattr(limits, "MODEL_GROWTH", 10)
    with pytest.raises(ssa.ModelError, match="growth of the model"):
        ssa.load(doubling(2))


def test_a_long_chain_of_sums_is_not_deep():
    text = sbml(Parameters=parameters(k=1, y=0), Rules=rule("y", nested("plus", 900)))
    assert str(read(text).rules["y"]) == "901*k"


def test_antimony_as_text_or_as_a_file(tmp_path):
    text = "J: 2 A => B; k*A^2  # µ\nk = 0.1; A = 10; B = 0"
    path = tmp_path / "dimer.ant"
    path.write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    definition = read(text)
    assert definition.reactions["J"].reactants == (("A", 2),)
    assert definition.species["A"].initial_amount == 10
    assert str(definition.reactions["J"].law) == "A**2*k"
    assert content(read(path)) == content(read(definition.source)) == content(definition)
    assert read(path).source == definition.source


@pytest.mark.parametrize(
    ("text", "message"),
    [("k = 1\nA => ; k*(", "line 2"), ("# nothing\n", "only comments"), ("k = 1 /* a", "closed")],
)
def test_faults_in_antimony(text, message):
    with pytest.raises(ssa.ModelError, match=message):
        ssa.load(text)


@pytest.mark.parametrize("text", ["compartment c = 2; species A in c", "default_compartment = 2"])
def test_antimony_species_in_a_compartment_are_concentrations(text):
    assert read(f"A => ; A; A = 10; {text}").species["A"].initial_concentration == 10


def test_antimony_without_its_package_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "antimony", None)
    with pytest.raises(ssa.UnsupportedError, match=r"sbml-ssa\[antimony\]"):
        ssa.load("A = 1")
