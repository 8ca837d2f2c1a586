import pytest
from commands import Commands

import jaxstow
from jaxstow.formats.examples import example_paths


@pytest.fixture(scope="session")
def paper():
    return jaxstow.load_example("paper")


@pytest.fixture(scope="session")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture
def commands(tmp_path, cache):
    commands = Commands(tmp_path, cache)
    yield commands
    commands.close()


@pytest.fixture(scope="session")
def endless(tmp_path_factory):
    """A `solve` on 8 islands that takes all its steps, since it has an objective."""
    config = tmp_path_factory.mktemp("endless") / "config.toml"
    config.write_text(
        '[rules]\ncheck = ["slot", "overlap"]\n[objective]\nunloaded = 1\n'
        '[search]\noperators = "paper"\nseeding = "random"\npopulation = 128\nislands = 8\n'
        "migrate_every = 10\n"
    )
    return "solve", *example_paths("feeder"), "--config", config, "--json"


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory, cache, endless):
    """The arguments of a run by steps, and its plan file on one device."""
    folder = tmp_path_factory.mktemp("unbroken")
    arguments = (*endless, "--steps", 1500, "--out", "plan.csv")
    Commands(folder, cache).run(*arguments)
    return arguments, (folder / "plan.csv").read_bytes()
