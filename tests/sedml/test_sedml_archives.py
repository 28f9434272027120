"""Finding files in an archive, and never outside it; and the published archives."""

import json
import zipfile

import h5py
import numpy as np
import pytest
from archives import (
    DECAY,
    TIME,
    K,
    S,
    document,
    generator,
    manifest,
    model,
    packed,
    path,
    report,
    run,
    run_file,
    sbml,
)  # fmt: skip
from command import command
from numpy.testing import assert_allclose, assert_array_equal

from sbml_ssa.sedml import limits

T = np.linspace(0, 2, 5)
CELL_SIZE = 4 * np.pi / 3
ENTITY = '<!DOCTYPE x [<!ENTITY e "text">]>'


def composed(source):
    """A model whose `S` is that of a submodel from another file."""
    return f"""<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"
        xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true">
      <model id="whole">
        <listOfParameters><parameter id="seen" constant="false"/></listOfParameters>
        <listOfRules><assignmentRule variable="seen">
          <math xmlns="http://www.w3.org/1998/Math/MathML"><ci>part__S</ci></math>
        </assignmentRule></listOfRules>
        <comp:listOfSubmodels>
          <comp:submodel comp:id="part" comp:modelRef="x"/>
        </comp:listOfSubmodels>
      </model>
      <comp:listOfExternalModelDefinitions>
        <comp:externalModelDefinition comp:id="x" comp:source="{source}"/>
      </comp:listOfExternalModelDefinitions></sbml>"""


def test_files_are_found_from_the_file_that_names_them(tmp_path):
    files = {
        "manifest.xml": manifest({"runs/one.sedml": False}),
        "runs/one.sedml": document(
            [model(source="../my%20models/a.xml")], S=path("parameter", "seen")
        ),
        "my models/a.xml": composed("../parts/b.xml"),
        "parts\\b.xml": sbml(DECAY),
    }
    out = run(tmp_path, None, files=files)
    assert not out.failures
    assert_allclose(out.rows("runs/one.sedml/report")["S"], 5 * np.exp(-T / 2), rtol=1e-6)
    assert (out.folder / "runs" / "one.sedml" / "report.csv").is_file()


@pytest.mark.parametrize(
    ("masters", "expected"),
    [((False, True), ["b.sedml"]), ((False, False), ["a.sedml", "b.sedml"])],
)
def test_master_files_run_or_else_all_do(tmp_path, masters, expected):
    files = dict.fromkeys(("a.sedml", "b.sedml"), document())
    files["manifest.xml"] = manifest(dict(zip(files, masters, strict=True)))
    out = run(tmp_path, None, files=files)
    assert [each["location"] for each in out.log["sedDocuments"]] == expected
    with h5py.File(out.folder / "reports.h5") as file:
        assert list(file) == expected


def test_a_faulty_document_leaves_the_others(tmp_path):
    files = {"manifest.xml": manifest({"a.sedml": True, "sim.sedml": True}), "a.sedml": "<sedML"}
    out = run(tmp_path, document(time=TIME), files=files)
    assert [each["status"] for each in out.log["sedDocuments"]] == ["FAILED", "SUCCEEDED"]
    assert_array_equal(out.rows()["time"], T)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_on_windows(tmp_path, encoding):
    sedml = document(time=TIME).replace('label="time"', 'label="µs"').replace("\n", "\r\n")
    files = {"model.xml": sbml(DECAY).encode(encoding)}
    assert_array_equal(run(tmp_path, sedml.encode(encoding), files=files)["µs"], T)


@pytest.mark.parametrize("form", ["{}", "file://{}", "../outside.xml", "%2E%2E/outside.xml"])
@pytest.mark.parametrize("as_submodel", [False, True])
def test_a_model_outside_the_archive_is_not_read(tmp_path, monkeypatch, form, as_submodel):
    outside, inner = tmp_path / "outside.xml", tmp_path / "inner"
    outside.write_text(sbml(DECAY))
    inner.mkdir()
    monkeypatch.chdir(inner)
    source = form.format(outside)
    if as_submodel:
        out = run(inner, document(time=TIME), files={"model.xml": composed(source)})
    else:
        out = run(inner, document([model(source=source)]))
    assert "is outside the archive" in out.failures[0]


def test_a_model_in_a_database_is_not_fetched_but_may_be_supplied(tmp_path):
    urn = "urn:miriam:biomodels.db:BIOMD0000000012"
    out = run(tmp_path, document([model(source=urn)]))
    assert "is outside the archive" in out.failures[0]
    assert "--file m=PATH" in out.failures[0]
    mine = tmp_path / "mine.xml"
    mine.write_text(sbml(DECAY + "S = 7"))
    arguments = ("sedml", "-i", tmp_path / "study.omex", "-o", out.folder, "--file")
    for name in ("m", urn):
        assert command(*arguments, f"{name}={mine}").status == 0
        assert out.rows()["S"][0] == 7
    assert "its file was not used" in command(*arguments, f"other={mine}").err
    assert command(*arguments, f"m={tmp_path / 'none.xml'}").status == 2
    assert command(*arguments, mine).status == 2


def test_a_zip_file_with_no_manifest(tmp_path):
    files = {
        "manifest.xml": None,
        "in/a.sedx.xml": document([model(source="../model.xml")]).encode("utf-16"),
        "__MACOSX/._sim.sedml": "\0",
    }
    out = run(tmp_path, document(), files=files)
    assert [each["location"] for each in out.log["sedDocuments"]] == ["in/a.sedx.xml", "sim.sedml"]
    assert not out.failures


def test_a_bare_file_reads_only_from_its_folder(tmp_path):
    folder = tmp_path / "study"
    folder.mkdir()
    bare = folder / "sim.sedml"
    bare.write_text(document())
    (tmp_path / "model.xml").write_text(sbml(DECAY))
    (folder / "model.xml").symlink_to(tmp_path / "model.xml")
    assert "has no file 'model.xml'" in run_file(bare, folder).failures[0]
    (tmp_path / "model.xml").replace(folder / "model.xml")
    assert run_file(bare, folder)["S"][0] == 5
    assert (folder / "sim.sedml-outputs" / "report.csv").is_file()
    assert "not a COMBINE archive" in run_file(folder / "model.xml", folder).failures[0]


def test_a_generator_that_is_repeated_word_for_word(tmp_path):
    text = generator("S", "v", v=S)
    out = run(tmp_path, document(generators={"S": text + text.replace("><", ">\n  <")}))
    assert (out["S"][0], out.warnings) == (5, [])


LOCAL = '<listOfLocalParameters><localParameter id="k" value="3"/></listOfLocalParameters>'


@pytest.mark.parametrize(
    ("target", "first"),
    [
        (path("parameter", "S"), 5),
        (path("species", "k", "initialConcentration"), 0.5),
        (K.replace("listOfParameters", "listOfParameter"), 0.5),
        (S.replace("sbml:", ""), 5),
        (S.replace("sbml:", "s:"), 5),
        (path("reaction", "loss") + "/sbml:kineticLaw/*/sbml:parameter[@id='k']/@value", 3),
        ('symbol="urn:sedml:symbol:S"', 5),
        (path("reaction", "death") + "/sbml:kineticLaw/*/sbml:parameter[@id='k']", None),
        (path("parameter", "loss") + "/sbml:kineticLaw", None),
        (f"{S}[@name='other']", None),
        ('symbol="urn:sedml:symbol:Q"', None),
    ],
)
def test_a_wrong_path_to_a_unique_id(tmp_path, target, first):
    text = sbml(DECAY).replace("</kineticLaw>", f"{LOCAL}</kineticLaw>", 1)
    out = run(tmp_path, document(v=target), files={"model.xml": text})
    if first is None:
        assert out.failures
    else:
        assert out["v"][0] == first
        assert "is taken" in out.warnings[0]


def test_a_change_with_a_wrong_path(tmp_path):
    change = f'<changeAttribute target="{path("species", "k")}" newValue="1"/>'
    assert_allclose(run(tmp_path, document([model(change)]))["S"], 5 * np.exp(-T), rtol=1e-6)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"../stray.txt": "text"}, "'../stray.txt' is outside the archive"),
        ({"a\\..\\..\\stray.txt": "text"}, "is outside the archive"),
        ({"manifest.xml": None, "sim.sedml": None}, "no manifest.xml and no SED-ML file"),
        ({"manifest.xml": manifest({})}, "lists no SED-ML file"),
        ({"manifest.xml": manifest({"../sim.sedml": True})}, "is outside the archive"),
        ({"manifest.xml": manifest({"sim.sedml": "yes"})}, "master must be true or false"),
        ({"manifest.xml": ENTITY + manifest({"sim.sedml": True})}, "entity declarations"),
        ({"sim.sedml": None}, "has no file './sim.sedml'"),
        ({"sim.sedml": document().replace("?>", f"?>{ENTITY}", 1)}, "entity declarations"),
        ({"sim.sedml": document()[:300]}, "cut off"),
        ({"sim.sedml": document(outputs=[report("S", id="../up")])}, "an id may hold only"),
        ({"sim.sedml": document(outputs=[report("S")] * 2)}, "its id is also that of"),
        ({"sim.sedml": document([model("<changeAll/>")])}, "'changeAll' is not part"),
        ({"sim.sedml": document().replace("<task ", '<task runs="5" ')}, "'runs' is not part"),
        ({"model.xml": None}, "has no file 'model.xml'"),
        ({"model.xml": ENTITY + "<sbml/>"}, "entity declarations"),
        ({"model.xml": composed("model.xml")}, "itself"),
    ],
)
def test_a_faulty_archive_fails_and_says_why(tmp_path, files, message):
    out = run(tmp_path, document(), files=files)
    assert message in out.failures[0]
    assert out.log["status"] == "FAILED"
    assert {each.name for each in tmp_path.iterdir()} == {"study.omex", "out"}


@pytest.mark.parametrize(("limit", "value"), [("ENTRIES", 3), ("UNPACKED_SIZE", 2**20)])
def test_an_archive_past_a_limit_is_refused(tmp_path, monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    assert not run(tmp_path, document()).failures
    (failure,) = run(tmp_path, document(), files={"zeros": bytes(2**20)}).failures
    assert "past the limit" in failure


def test_a_damaged_archive(tmp_path):
    archive = packed(tmp_path, document())
    whole = archive.read_bytes()
    start = whole.index(b"sim.sedml") + 30
    for data, message in [
        (whole[: len(whole) // 2], "cut off"),
        (whole[:start] + bytes(20) + whole[start + 20 :], "sim.sedml: it is damaged"),
    ]:
        archive.write_bytes(data)
        assert message in run_file(archive, tmp_path / "out").failures[0]


def published(data, name, folder):
    """Run an archive, check its layout, and give each array with the archive's own, by URI."""
    archive = data / "omex" / f"{name}.omex"
    out = run_file(archive, folder)
    assert not out.failures
    pairs = {}
    with (
        zipfile.ZipFile(archive) as entries,
        h5py.File(entries.open("reports.h5")) as theirs,
        h5py.File(folder / "reports.h5") as ours,
    ):
        for expected in json.loads(entries.read("expected-results.json"))["expectedPlots"]:
            assert (folder / f"{expected['id']}.pdf").is_file()
        for location, group in theirs.items():
            assert list(ours[location]) == list(group)
            for id, array in group.items():
                assert ours[array.name].shape == array.shape
                np.testing.assert_equal(dict(ours[array.name].attrs), dict(array.attrs))
                pairs[id] = (ours[array.name][:], array[:])
    return pairs


def assert_reproduced(ours, theirs):
    """Each data set is within 0.1% of its largest value."""
    scale = np.abs(theirs).max(axis=1, keepdims=True)
    assert_allclose(ours / scale, theirs / scale, atol=1e-3)


def period(report):
    """The mean time between the repressor's rises, in a report of the circadian clock."""
    time, repressor = report[0], report[3] / report[3].max()
    rises, armed = [], True
    for t, level in zip(time, repressor, strict=True):
        if armed and level > 0.5:
            rises.append(t)
        armed = level < 0.25 or (armed and level <= 0.5)
    return np.diff(rises).mean()


@pytest.mark.parametrize(
    "name", ["Elowitz-Nature-2000-Repressilator", "Tomida-EMBO-J-2003-NFAT-translocation"]
)
def test_published_deterministic_archives(data, tmp_path, name):
    for ours, theirs in published(data, name, tmp_path).values():
        assert_reproduced(ours, theirs)


@pytest.mark.parametrize("variant", ["", "-discrete-NRM", "-discrete-SSA"])
def test_published_circadian_clocks(data, tmp_path, monkeypatch, variant):
    monkeypatch.setattr("secrets.randbits", lambda bits: 1)  # these archives give no seed
    pairs = published(data, f"Vilar-PNAS-2002-minimal-circardian-clock{variant}", tmp_path)
    for id, (ours, theirs) in pairs.items():
        if not id.endswith(("Fig_1_c", "stoch")):
            assert_reproduced(ours, theirs)
        elif id.startswith("report"):
            assert_allclose(ours[0], theirs[0])
            assert_array_equal(ours[1:], ours[1:].round())
    if variant != "-discrete-SSA":  # which ends at time 2, within the first cycle
        # Every law is multiplied by the cell's size, so the clock runs that much faster than the
        # published 24 hours. The mean of its 33 cycles has a standard error of 0.5 hours.
        assert period(pairs["report_Fig_1_c"][0]) * CELL_SIZE == pytest.approx(24, abs=3)


@pytest.mark.parametrize(
    "name",
    [
        "ho1995_fig3.sedx",
        "lou2009_fig2-user.sedx",
        "stafford2000_fig2.sedx",
        "BorisEJBsteady.sedx",
        "L1V3_oscli-nested-pulse.omex",
        "L1V3_plotting-data-csv.omex",
        "case_10.omex",
    ],
)
def test_archives_of_the_sedml_test_suite_agree_with_roadrunner(data, name):
    pytest.importorskip("roadrunner")
    from benchmarks.sedml import TOLERANCE, outcome_of

    (archive,) = (data / "sedml-test-suite").rglob(name)
    outcome = outcome_of(archive)
    assert not outcome.failures
    assert outcome.points > 2 * outcome.unsure_points
    assert outcome.worst <= TOLERANCE
