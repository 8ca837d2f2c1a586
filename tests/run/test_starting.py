"""What spares a run its compiling: having nothing to load, and the cache."""

import os
import zlib
from dataclasses import replace

import numpy as np
import pytest
from compilations import compilations

import jaxstow
from jaxstow.formats.config import read_rules
from jaxstow.formats.examples import example_paths
from jaxstow.model.generate import generate
from jaxstow.problem.build import build_problem
from jaxstow.run.cache import tidy


def all_on_board(instance, plan):
    boxes = tuple(replace(box, slot=instance.slot_of(box, plan)) for box in instance.boxes)
    return build_problem(replace(instance, boxes=boxes))


def test_with_nothing_to_load_nothing_is_compiled_or_searched():
    problem = all_on_board(*generate(rules=read_rules("ship"), boxes=60))
    with compilations() as compiled:
        result = jaxstow.solve(problem)
        violations, terms = result.violations, result.terms
    assert compiled == [] and (result.steps, result.plan.shape, result.feasible) == (0, (0, 3), True)
    scores = jaxstow.evaluate(problem, result.plan, result.ballast)
    assert violations == scores.violations
    assert result.objective == pytest.approx(float(scores.objective), rel=1e-4)
    assert terms == pytest.approx({name: float(value) for name, value in scores.terms.items()}, rel=1e-4)


def test_with_nothing_to_load_the_ballast_is_still_lessened(data):
    folder = data / "larsen-pacino"
    instance = jaxstow.load(
        folder / "vessel_data/vessel_S.txt", folder / "container_instances/Vessel_S/VSLow1.txt", rules="ship"
    ).instance
    problem = build_problem(replace(instance, boxes=instance.on_board))
    with compilations() as compiled:
        result = jaxstow.solve(problem)
    dry = jaxstow.evaluate(problem, np.zeros((0, 3), int))
    assert len(compiled) == 1 and result.steps == 0
    assert dry.unfitness > 0 and result.feasible and result.ballast.any()


def test_a_program_is_kept_and_a_damaged_one_is_made_anew(commands, tmp_path):
    arguments = ("solve", *example_paths("paper"), "--config", "paper", "--steps", 0, "--population", 6)
    commands.environment |= {"XDG_CACHE_HOME": str(tmp_path), "JAX_LOG_COMPILES": "1"}
    first = commands.run(*arguments).stdout
    (entry,) = tmp_path.glob("jaxstow/*-program")
    whole = entry.read_bytes()
    for damaged in (whole[: len(whole) // 2], whole[:999] + bytes(9) + whole[1008:], whole):
        entry.write_bytes(damaged)
        again = commands.run(*arguments)
        assert again.stdout == first and ("jit(seed" in again.stderr) == (damaged != whole)
        assert zlib.decompress(entry.read_bytes())


def test_the_entries_used_longest_ago_make_way(tmp_path):
    entry = zlib.compress(b"code")
    for name, written, read in (("a", 1, 9), ("b", 2, 2), ("c", 3, 3), ("d", 4, 4)):
        (tmp_path / f"{name}-cache").write_bytes(entry)
        os.utime(tmp_path / f"{name}-cache", (read, written))
    (tmp_path / "empty-cache").touch()
    (tmp_path / "notes.txt").write_text("not ours")
    tidy(tmp_path, 2 * len(entry))
    assert {path.name for path in tmp_path.iterdir()} == {"a-cache", "d-cache", "notes.txt", "checked"}
