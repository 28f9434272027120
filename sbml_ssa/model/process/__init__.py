"""A model as a jump process: numbered slots of one state vector, and formulas that read them."""
