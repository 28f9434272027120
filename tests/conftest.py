import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_works():
    """A shell's background job starts with SIGINT ignored or blocked, and so would its children."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])


@pytest.fixture(scope="session")
def data():
    """The folder of public suites and models. Tests that need it are skipped without it."""
    folder = os.environ.get("SBML_SSA_DATA")
    if not folder:
        pytest.skip("SBML_SSA_DATA is not set")
    path = Path(folder).resolve()
    assert path.is_dir(), f"SBML_SSA_DATA is not a folder: {path}"
    return path
