"""Small models for tests, typed in Antimony."""

import sbml_ssa as ssa


def model_from(text, **options):
    """Load Antimony text. `=>` is an irreversible reaction and `->` a reversible one."""
    return ssa.load(text + "\n", **options)
