"""The `sbml-ssa` command: arguments in, library calls, text out.

Modules here import the library inside their functions, so that `--help` answers at once.
"""

from sbml_ssa.cli.app import main

__all__ = ["main"]
