"""One run, through its events, discontinuities, delays and samples, for any method.

`run.Run` owns the loop. Its parts are compiled apart and joined by hooks.
"""
