"""The one driver: it moves a run through firings, events, rate rules and outputs, for any method.

`run.Run` owns the loop. Its parts are compiled apart and joined by hooks.
"""
