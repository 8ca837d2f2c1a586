"""What users read beside the manual: docstrings and notebooks."""

import dataclasses
import inspect
import json
import re
from pathlib import Path

import pytest

import jaxstow

PUBLIC = {name: getattr(module, name) for module in (jaxstow, jaxstow.search) for name in module.__all__}
OPAQUE = ("Problem", "Algorithm", "Strategy")  # users do not call these
NOTEBOOKS = sorted(Path(__file__).parents[1].glob("notebooks/*.ipynb"))


def parameters(thing):
    if inspect.isclass(thing) and not dataclasses.is_dataclass(thing):
        thing = thing.__init__
    return [name for name in inspect.signature(thing).parameters if name != "self" and name[0] != "_"]


@pytest.mark.parametrize("name", [*PUBLIC, "Problem.with_weights"])
def test_a_docstring_names_each_parameter(name):
    thing = PUBLIC.get(name, jaxstow.Problem.with_weights)
    text = thing.__doc__
    assert text and not text.startswith(f"{name}(")  # which a dataclass makes up
    # In backticks, or before the colon of a line under `Args:` or `Attributes:`.
    named = re.findall(r"`\**(\w+)[`=]", text)
    named += re.findall(r"\w+", " ".join(re.findall(r"^ +([\w, *]+): ", text, re.MULTILINE)))
    assert name in OPAQUE or [each for each in parameters(thing) if each not in named] == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_a_notebook_is_stored_without_outputs_and_uses_public_names(path):
    cells = [cell for cell in json.loads(path.read_text("utf-8"))["cells"] if cell["cell_type"] == "code"]
    assert cells and not any(cell["outputs"] or cell["execution_count"] for cell in cells)
    code = "\n".join("".join(cell["source"]) for cell in cells)
    assert set(re.findall(r"jaxstow\.(\w+)", code)) <= {*PUBLIC, "search"}
