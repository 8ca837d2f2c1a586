import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public benchmark and sample files."""
    folder = os.environ.get("JAXSTOW_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("JAXSTOW_DATA does not name the data folder")
    return Path(folder)
