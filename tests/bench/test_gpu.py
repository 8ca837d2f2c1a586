import json
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import jaxstow
from bench import gpu
from bench.harness.checks import Disagreement
from bench.harness.options import Options
from bench.harness.results import Results

ROOT = Path(__file__).parents[2]
ON_A_GPU_HOST = {"jax", "jaxstow", "jaxtyping", "ml_dtypes", "numpy", "optax", "rich", "scipy", "typer"}


@pytest.mark.slow
def test_it_runs_to_its_end_with_few_packages_and_no_kernel(tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    required = sum(project["optional-dependencies"].values(), project["dependencies"])
    blocked = {re.match(r"[\w-]+", name)[0].replace("-", "_") for name in required} - ON_A_GPU_HOST
    program = (
        f"import runpy, sys; sys.modules.update(dict.fromkeys({blocked})); "
        "runpy.run_module('bench', run_name='__main__')"
    )
    variables = {"JAXSTOW_KERNEL_LIBRARY": "none", "JAX_PLATFORMS": "cpu", "JAX_NUM_CPU_DEVICES": "1"}
    line = [sys.executable, "-c", program, "gpu", "--quick", "--out", tmp_path]
    done = subprocess.run(line, cwd=ROOT, env=os.environ | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-4000:]
    tables = json.loads((tmp_path / "gpu.json").read_text())["tables"]
    assert [row["evaluate"] for row in tables["judge"]] == ["8 plans agree"] * 3
    assert [row["one_seed_twice"][:13] for row in tables["searches"]] == ["the same plan"] * 3
    assert all(tables["evaluators"][0][name] > 0 for name in ("evaluate", "evaluate_genes", "jit(vmap)"))
    assert "not built" in tables["native"][0]["result"]


def test_it_goes_on_past_a_failure_and_ends_by_saying_so(tmp_path, monkeypatch):
    def broken(*_):
        raise RuntimeError("the device fell over")

    monkeypatch.setattr(jaxstow, "use_all_cores", lambda: 1)
    monkeypatch.setattr(gpu, "_check_evaluator", broken)
    monkeypatch.setattr(gpu, "_check_decoder", lambda _: "went on")
    monkeypatch.setattr(gpu, "native_rows", broken)
    results = Results(tmp_path, "gpu", quick=True)
    with pytest.raises(Disagreement, match="4 cells"):
        gpu.run(Options(quick=True, only=("judge", "native")), results)
    assert [row["decoder"] for row in results.tables["judge"]] == ["went on"] * 3
    assert results.tables["native"] == [{"result": "FAILED: the device fell over"}]
