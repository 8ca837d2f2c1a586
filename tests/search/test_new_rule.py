"""A rule that is added to a copy of the package, as CONTRIBUTING.md says, holds everywhere."""

import json
import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from jaxstow.fitness import native

ROOT = Path(__file__).parents[2]
PROGRAM = """
import json, sys
sys.meta_path[:] = [finder for finder in sys.meta_path if "editable" not in type(finder).__module__]
import numpy as np
import jaxstow
from jaxstow.reference.judge import judge

def counts(plans):
    instance = strict.instance
    judged = [judge(instance, instance.plan_of(plan)).violations for plan in np.array(plans).tolist()]
    scored = jaxstow.evaluate(strict, plans).violations["heavy_boxes"].tolist()
    assert scored == [found["heavy_boxes"] for found in judged]
    return judged

from dataclasses import replace
from jaxstow.problem.build import build_problem
loose = jaxstow.generate(boxes=100, fill=0.6, dangerous=0, on_board=0.2, rules="paper", seed=1)
rules = loose.instance.asked_rules
rules = replace(rules, rules=(*rules.rules, "heavy_boxes"))
strict = build_problem(replace(loose.instance, asked_rules=rules))
genes = np.random.default_rng(0).integers(0, strict.open_stacks // 2, (8, strict.genes))
found = {"without": counts(jaxstow.decode(loose, genes)), "decoded": counts(jaxstow.decode(strict, genes))}
for operators in ("stacks", "decoder"):
    start = jaxstow.decode(loose, genes)[0]
    result = jaxstow.solve(strict, operators=operators, start=start, steps=400, population=16, islands=1)
    found[operators] = counts(result.plan[None])
print(json.dumps(found))
"""


@pytest.mark.slow
def test_it_is_counted_and_both_searches_keep_it(tmp_path, cache):
    for folder in ("jaxstow", "configs"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("examples", "src"))
    steps = (ROOT / "CONTRIBUTING.md").read_text("utf-8").partition("## Add a rule")[2]
    files = "model/stack_rules.py", "reference/rules/limits.py"
    for file, code in zip(files, re.findall(r"```python\n(.*?) *```", steps, re.S), strict=False):
        with open(tmp_path / "jaxstow" / file, "a", encoding="utf-8") as source:
            source.write(f"\n\n{textwrap.dedent(code)}")
    for folder in native.__path__:
        for built in Path(folder).glob("libkernel.so"):
            shutil.copy(built, tmp_path / "jaxstow/fitness/native")
    variables = os.environ | {
        "PYTHONPATH": str(tmp_path),
        "JAX_COMPILATION_CACHE_DIR": str(cache / "jaxstow"),
    }
    done = subprocess.run([sys.executable, "-c", PROGRAM], cwd=tmp_path, env=variables, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()

    found = json.loads(done.stdout)
    assert sum(plan["heavy_boxes"] > 0 for plan in found["without"]) >= 4
    assert not any(plan["heavy_boxes"] for plan in found["decoded"])
    assert [sum(found[search][0].values()) for search in ("stacks", "decoder")] == [0, 0]
