"""A plan of runs, its workers, pools, checkpoints and progress."""
