import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public suites and models. Tests that need it are skipped without it."""
    folder = os.environ.get("SBML_SSA_DATA")
    if not folder:
        pytest.skip("SBML_SSA_DATA is not set")
    path = Path(folder).resolve()
    assert path.is_dir(), f"SBML_SSA_DATA is not a folder: {path}"
    return path
