"""Going on from the states in which earlier runs ended, perhaps with another model.

`continuation` decides what carries over, from `values` and `events`. `checks` has the refusals.
"""
