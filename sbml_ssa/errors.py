"""The errors and the warning that the library raises."""

import inspect
import warnings
from pathlib import Path

_PACKAGE = str(Path(__file__).parent / "_")[:-1]


class SSAError(Exception):
    """The base of every error that is not a bad argument."""


class ModelError(SSAError):
    """The model cannot be read, or makes no sense."""


class UnsupportedError(ModelError):
    """The model is valid, but not for this library or this method."""


class SimulationError(SSAError):
    """A run could not go on. The message names the run, the time and the cause."""


class ModelWarning(UserWarning):
    """A choice was made for the model that may change the result."""


def warn(message: str) -> None:
    """Give a `ModelWarning` that points at the user's line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ModelWarning, stacklevel=level)
