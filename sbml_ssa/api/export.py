"""What `Model.to_sbml` does."""

import gzip
import os

from sbml_ssa.errors import warn
from sbml_ssa.exporter.export import sbml_of
from sbml_ssa.model.elements import Definition
from sbml_ssa.results import files

_SUFFIXES = (".xml", ".sbml", ".xml.gz", ".sbml.gz")


def exported(definition: Definition, path: str | os.PathLike[str] | None) -> str:
    """The model's SBML, which is also written to the file, if there is one."""
    target = None if path is None else files.as_path(path)  # type: ignore[arg-type]
    if target and not target.name.lower().endswith(_SUFFIXES):
        raise ValueError(f"Cannot write SBML to {path}. End its name with .xml, .sbml or .xml.gz.")
    text, notes = sbml_of(definition)
    for note in notes:
        warn(note)
    if target:
        is_gzipped = target.suffix.lower() == ".gz"
        with files.atomic(target) as draft:
            draft.write_bytes(
                gzip.compress(text.encode(), mtime=0) if is_gzipped else text.encode()
            )
    return text
