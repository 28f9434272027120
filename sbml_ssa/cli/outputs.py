"""Checks on the paths that results go to, made before the run."""

from pathlib import Path

_SUFFIXES = {
    "-o": (".xlsx", ".nc", ".csv"),
    "--plot": (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".eps"),
}


def check_outputs(model: Path, output: Path | None, plot: Path | None, what: str = "model") -> None:
    """Refuse a path that is the model's, has an unknown format, or cannot be written."""
    from sbml_ssa.results.files import as_path, check_writable

    for flag, path in (("-o", output), ("--plot", plot)):
        if path is None:
            continue
        if as_path(path).exists() and model.exists() and as_path(path).samefile(model):
            raise ValueError(f"{flag} {path} would overwrite the {what}. Give another file.")
        if path.suffix.lower() not in _SUFFIXES[flag]:
            *others, last = _SUFFIXES[flag]
            raise ValueError(f"{flag} {path}: The name must end in {', '.join(others)} or {last}.")
        check_writable(path)
