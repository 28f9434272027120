"""The contract between the driver and an exact method."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, ClassVar

from sbml_ssa.jit.struct import Struct


class Solver(Struct):
    """The base of an exact method. It answers one question: which channel fires next, and when.

    A solver knows nothing of SBML, events or output. It sees the model through `net`:

    - `net.channels` is the number of channels, which are numbered from 0.
    - `net.time` is the time of the last jump or change.
    - `net.propensity(j)` is finite, never negative, and constant until the next call of
      `start`, `fired` or `changed`.
    - `net.affected(cause)` gives the channels whose propensity may have changed, for a `for` loop.
      After a firing it includes the channel that fired. It is good until the next such call.
    - `net.uniform()` lies strictly between 0 and 1, and `net.exponential()` has mean 1. Draw from
      these alone, and let `start` reset all else, or seeds will not repeat a run.

    An object serves many runs, one after another. Name the class in the entry-point group
    `sbml_ssa.solvers`.
    """

    #: The name that `method=` takes.
    name: ClassVar[str]
    #: One line for `sbml-ssa methods`.
    summary: ClassVar[str] = ""
    #: Whether numba compiles the methods. Attributes must then be numbers, which keep the type that
    #: `__init__` gives them, or numpy arrays, which the methods can only index with one integer.
    compiled: ClassVar[bool] = False
    #: The kinds of model that it accepts. The driver does the work for these two.
    handles: ClassVar[frozenset[str]] = frozenset({"varying-rates", "delays"})
    #: The keyword arguments of `__init__` that `options=` may set, with their defaults.
    options: ClassVar[Mapping[str, Any]] = MappingProxyType({})

    def __init__(self, net: Any) -> None:
        """Make room for `net.channels` channels. This always runs in Python."""

    def start(self, net: Any) -> None:
        """A run starts. Forget the last one."""

    def next(self, net: Any) -> tuple[float, int]:
        """The time and channel of the next firing, or infinity and any channel if there is none.

        The driver keeps the answer across outputs, and asks again only after one of the other
        three calls.
        """
        raise NotImplementedError(f"{type(self).__name__} must define next")

    def fired(self, net: Any, j: int) -> None:
        """Channel `j` has fired as `next` said, and the counts have changed."""
        self.changed(net, j)

    def changed(self, net: Any, cause: int) -> None:
        """The state was changed from outside, and the last answer is void.

        `cause` means something only to `net.affected`.
        """
