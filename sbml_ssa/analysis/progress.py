"""A bar for work that is not counted in runs."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from sbml_ssa.execution.progress import delay_of_bar, notice_of_compiling
from sbml_ssa.locks import PREPARING
from sbml_ssa.stderr import STDERR

_WITH_SHARE, _WITHOUT = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}]", "{desc} [{elapsed}]"

#: Takes the share that is done, or NaN if that is unknown, and a few words.
Show = Callable[[float, str], None]


@contextmanager
def progress_bar(wanted: bool | None) -> Iterator[Show]:
    """A bar on stderr, if one is wanted."""
    if not (wanted is None or isinstance(wanted, bool | np.bool_)):
        raise ValueError(f"progress must be True, False or None, not {wanted!r}.")
    with notice_of_compiling(wanted):
        if (delay := delay_of_bar(wanted)) is None:
            yield lambda done, words: None
            return
        from tqdm import tqdm

        settings = {"miniters": 0, "leave": not delay, "dynamic_ncols": True, "delay": delay}
        with tqdm(file=STDERR, total=1.0, bar_format=_WITHOUT, **settings) as bar:

            def show(done: float, words: str) -> None:
                with PREPARING:  # tqdm holds a lock of its own, which a fork must not copy
                    bar.bar_format = _WITHOUT if math.isnan(done) else _WITH_SHARE
                    bar.set_description_str(words, refresh=False)
                    bar.n = 0.0 if math.isnan(done) else min(done, 1.0)
                    bar.last_print_n = min(bar.last_print_n, bar.n)
                    bar.update(0)

            yield show
