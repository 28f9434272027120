"""`python -m sbml_ssa` is the `sbml-ssa` command."""

from sbml_ssa.cli import main

if __name__ == "__main__":
    main()
