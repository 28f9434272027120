"""How large an experiment may be."""

#: Entries of an archive, and their bytes once unpacked.
ENTRIES = 10_000
UNPACKED_SIZE = 512 * 2**20
#: Simulations that one task may run.
SIMULATIONS = 1_000_000
#: Numbers that the tasks of one document may record, and that one output may hold.
VALUES = 100_000_000
#: Levels of repeated tasks. Each adds two dimensions, and HDF5 has 32.
TASK_DEPTH = 10
#: Variables of a steady state, whose matrices are dense.
STEADY_STATE = 2_000
#: Rows, and columns, of a figure.
FIGURE_SIDE = 20
#: Models, data generators or styles that derive from one another.
CHAIN = 50
