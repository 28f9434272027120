"""`sbml-ssa methods`."""

from sbml_ssa.cli.console import aligned


def methods() -> None:
    """List the methods, with those that other packages add."""
    from sbml_ssa.steppers.methods import methods as known_methods

    rows = [("method", "exact", "also handles", "options", "what it is")]
    for method in known_methods().values():
        options = ", ".join(_option(name, default) for name, default in method.options.items())
        handles = ", ".join(sorted(method.handles))
        exact = "exact" if method.exact else "not exact"
        rows.append((method.name, exact, handles or "-", options or "-", method.summary))
    print(aligned(rows))


def _option(name: str, default: object) -> str:
    return name if default is None else f"{name}={default}"
