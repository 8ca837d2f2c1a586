import pytest
from commands import Commands


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory, cache, endless):
    """The arguments of a run by steps, and its plan file on one device."""
    folder = tmp_path_factory.mktemp("unbroken")
    arguments = (*endless, "--steps", 1500, "--out", "plan.csv")
    Commands(folder, cache).run(*arguments)
    return arguments, (folder / "plan.csv").read_bytes()
