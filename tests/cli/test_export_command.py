"""`sbml-ssa export`."""

from functools import partial

import pytest
from command import command
from sbml_text import decay

import sbml_ssa as ssa

TEXT = decay(model='name="Zerfall é"')


@pytest.mark.filterwarnings("ignore::sbml_ssa.ModelWarning")
def test_the_command_writes_a_file_or_prints(tmp_path):
    source, target = tmp_path / "gene.xml", tmp_path / "edited.xml"
    source.write_text(TEXT, encoding="utf-8")
    expected = ssa.load(source).with_values({"k": 2}).with_delay("R", 3).to_sbml()
    call = partial(command, "export", source, "--set", "k=2", "--delay", "R=3")
    status, out, err = call()
    assert (status, out) == (0, expected) and "other tools will ignore" in err
    assert call("-o", target).status == 0 and target.read_text(encoding="utf-8") == expected
    assert "would overwrite the model" in call("-o", source).err
    assert "End its name with .xml" in call("-o", tmp_path / "a.csv").err
    assert "--scale belongs to a run" in call("--scale", 2).err
    assert source.read_text(encoding="utf-8") == TEXT
