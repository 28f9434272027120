"""The errors and the warning that the library raises."""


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
