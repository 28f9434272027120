"""From a process to a `CompiledModel`: tables, scalar code and vector lanes."""
