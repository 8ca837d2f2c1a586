"""The package's layout: imports go one way."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "jaxstow"
LAYERS = [
    "model",
    "formats",
    "problem",
    "fitness",
    "reference",
    "search",
    "run",
    "profiling",
    "report",
    "cli",
]
MODULES = sorted(PACKAGE.glob("*/**/*.py"))


def imports(path):
    """Every dotted name, those inside functions and for type checkers too."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_no_package_imports_from_a_later_one():
    assert {path.relative_to(PACKAGE).parts[0] for path in MODULES} == set(LAYERS)
    backward = []
    for path in MODULES:
        layer = path.relative_to(PACKAGE).parts[0]
        # The package's own names stand on all layers but the command line.
        allowed = {*LAYERS[: LAYERS.index(layer) + 1], *["__version__"] * (layer == "cli")}
        own = [name for name in imports(path) if name.split(".")[0] == "jaxstow"]
        backward += [f"{path}: {name}" for name in own if name.partition(".")[2].split(".")[0] not in allowed]
    assert backward == []


def test_no_modules_import_each_other_in_a_circle():
    paths = {".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path for path in MODULES}
    paths = {name.removesuffix(".__init__"): path for name, path in paths.items()}

    def module_of(name):
        return name if name in paths else name.rpartition(".")[0]

    needs = {name: {*map(module_of, imports(path))} & paths.keys() for name, path in paths.items()}
    assert "jaxstow.model.rules" in needs["jaxstow.model.instance"]
    TopologicalSorter(needs).prepare()  # its CycleError names the circle
