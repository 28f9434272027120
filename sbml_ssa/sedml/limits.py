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
#: Models that derive from one another.
CHAIN = 50
