"""The first ten minutes on a GPU: its results against the judge, then its speed.

It runs from a checkout with JAX, NumPy, SciPy, optax, jaxtyping, rich and typer alone, on any device.
"""

import os
import shutil
import subprocess
import sys
import traceback
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from math import isclose
from pathlib import Path
from tempfile import TemporaryDirectory

import jax
import jax.numpy as jnp
import numpy as np

import jaxstow
from bench.harness.checks import Disagreement
from bench.harness.options import Options
from bench.harness.processes import probe
from bench.harness.results import Results
from bench.peers import plain_jax
from jaxstow import search
from jaxstow.fitness.memory import check_population, explaining_exhaustion
from jaxstow.fitness.native import library
from jaxstow.model.cargo.box import Overhang
from jaxstow.model.instance import Instance, Plan, PortCall
from jaxstow.model.rules import RULES
from jaxstow.model.ship.geometry import offset_mm
from jaxstow.model.ship.hydrostatics import Booklet, Level, Point, Weight
from jaxstow.model.terms import TERMS
from jaxstow.problem.build import build_problem
from jaxstow.profiling.self_check import check_against_judge, differences
from jaxstow.profiling.timings import median_seconds, seconds_of
from jaxstow.reference.judge import judge

FAILED = "FAILED"

_BOXES, _SIZES = 2_000, (256, 4_096, 65_536, 1_048_576)
_DISTINCT = 1_024  # plans; a larger population repeats them
_LONGEST_CALL = 2.0  # seconds
_KEPT_BY_THE_DECODER = ("slot", "overlap", "twenty_on_forty", "uneven_base", "support", "stack_height")
_ENDLESS = {"base": "paper", "objective": {"used_stacks": 1}}  # with no objective, a search ends when valid
_SEARCHES = {"stacks": "ship", "decoder": "ship", "paper": _ENDLESS}


def run(options: Options, results: Results) -> None:
    parts = {
        "judge": judge_rows,
        "searches": search_rows,
        "evaluators": evaluator_rows,
        "native": native_rows,
    }
    for name in options.parts(parts):
        try:
            for row in parts[name](options):
                results.add(row.pop("table", name), **row)
        except Exception as error:
            results.add(name, result=_failure(error))
    cells = (cell for rows in results.tables.values() for row in rows for cell in row.values())
    if failed := sum(str(cell).startswith(FAILED) for cell in cells):
        print(results.markdown(), flush=True)
        raise Disagreement(f"{failed} cells of the tables say {FAILED}")


def _tried(function: Callable, *arguments):
    try:
        return function(*arguments)
    except Exception as error:
        return _failure(error)


def _failure(error: Exception) -> str:
    traceback.print_exception(error)
    return f"{FAILED}: {' '.join(str(error).split())[:200]}"


def judge_rows(options: Options) -> Iterator[dict]:
    """The evaluator and the decoder, on ships that between them have every rule and term."""
    covered = set()
    for name, instance in _ships_with_everything(options.pick(600, 120)).items():
        problem = build_problem(instance, kernel="jax")
        covered |= {*problem.shape.rules, *problem.shape.terms}
        yield {
            "ship": name,
            "rules": len(problem.shape.rules),
            "terms": len(problem.shape.terms),
            "evaluate": _tried(_check_evaluator, problem),
            "decoder": _tried(_check_decoder, problem),
        }
    if missing := sorted({*RULES, *TERMS} - covered):
        raise Disagreement(f"no ship has {', '.join(missing)}")


def _ships_with_everything(boxes: int) -> dict[str, Instance]:
    def generated(**rules) -> Instance:
        return jaxstow.generate(boxes=boxes, dangerous=0.2, on_board=0.3, rules=rules, kernel="jax").instance

    bare = generated(base="paper", objective={"heel": 1})
    stacks = tuple(replace(stack, tcg=offset_mm(bare.vessel, stack) / 1000) for stack in bare.vessel.stacks)
    full = generated(base="ship", check=RULES, objective=dict.fromkeys(TERMS, 1))
    special = [{"overhang": Overhang(top=400, port=300)}, {"stow": ("deck",)}, {"stow": ("top",)}, *[{}] * 12]
    return {
        "no hydrostatics": replace(bare, vessel=replace(bare.vessel, stacks=stacks, hydrostatics=None)),
        "larsen-pacino": generated(base="larsen-pacino"),
        "all rules and terms": replace(
            full,
            vessel=_with_a_booklet(full.vessel),
            boxes=tuple(replace(box, **special[n % len(special)]) for n, box in enumerate(full.boxes)),
            call=PortCall("FIRST"),
            kept=Plan({box.id: slot for box, slot in zip(full.to_load, _some_plan(full), strict=True)}),
        ),
    }


def _with_a_booklet(vessel):
    """A stability booklet for a barge with the generated ship's displacements."""
    hull = vessel.hydrostatics
    bow, stern = hull.frames[0].lcg + 8, hull.frames[-1].lcg - 8
    levels = tuple(
        Level(4 + n / 2, point.displacement, point.min_lcg, 0.0, point.displacement / 100, point.km)
        for n, point in enumerate(hull.points)
    )
    light = Weight(sum(frame.light_weight for frame in hull.frames), 0.0, 0.0, hull.frames[0].light_vcg)
    eye = Point(stern + 5, max(cell.vcg for _, cell in vessel.cells.values()) + 3)
    booklet = Booklet(bow - stern, stern, bow, levels, light, (), eye, 7.0, (-0.5, 1.0), 1.0, None)
    return replace(vessel, hydrostatics=replace(hull, booklet=booklet))


def _some_plan(instance: Instance) -> list[tuple]:
    """Each box in the lowest cell of a stack."""
    stacks = instance.vessel.stacks * len(instance.to_load)
    return [(2 * stack.bay, stack.row, stack.cells[0].tier) for stack in stacks[: len(instance.to_load)]]


def _random_genes(problem: jaxstow.Problem, size: int) -> np.ndarray:
    return np.random.default_rng(1).integers(problem.open_stacks, size=(size, problem.genes), dtype=np.int16)


def _check_evaluator(problem: jaxstow.Problem) -> str:
    return f"{check_against_judge(problem, jax.default_backend())} plans agree"


def _check_decoder(problem: jaxstow.Problem) -> str:
    genes = _random_genes(problem, 4)
    plans, scores = np.asarray(jaxstow.decode(problem, genes)), jaxstow.evaluate_genes(problem, genes)
    wrong = differences(problem, plans, np.zeros((len(plans), 0)), scores)
    # The judge has confirmed these counts.
    wrong += [f"it breaks {rule}" for rule in _KEPT_BY_THE_DECODER if np.any(scores.violations.get(rule, 0))]
    if (plans[..., 0] < 0).mean() > 0.9:
        wrong.append("it leaves nearly all boxes ashore")
    if wrong:
        raise Disagreement("; ".join(wrong))
    return f"{len(plans)} plans agree"


def search_rows(options: Options, kernel: str = "jax") -> Iterator[dict]:
    """Each search with its defaults for the device: one step, its speed, and one seed twice."""
    for operators, rules in _SEARCHES.items():
        problem = jaxstow.generate(
            boxes=options.pick(_BOXES, 120), rules=options.pick(rules, _ENDLESS), kernel=kernel
        )
        speed = _tried(_time_search, problem, operators, options.seconds or options.pick(5, 0.2))
        row = {"search": operators, **(speed if isinstance(speed, dict) else {"speed": speed})}
        if kernel == "jax":
            row["one_step"] = _tried(_check_step, problem, operators)
            row["one_seed_twice"] = _tried(_check_repeat, problem, operators, row.get("steps", 0) // 3 + 1)
        yield row


def _time_search(problem: jaxstow.Problem, operators: str, seconds: float) -> dict:
    result = jaxstow.solve(problem, operators=operators, time_limit=seconds)
    _check_plan(problem, result.plan, result.ballast, result.unfitness, result.objective)
    after_seeding = result.seconds["search"] - result.history[0].seconds
    return {
        "population": result.settings["population"],
        "steps": result.steps,
        "children_per_second": result.steps * result.settings["children"] / after_seeding,
        "unfitness": result.unfitness,
        "objective": result.objective,
        "compile_seconds": result.seconds["compile"],
    }


def _check_step(problem: jaxstow.Problem, operators: str) -> str:
    """From random plans, so that children are good enough to replace some."""
    key, algorithm = jax.random.key(0), search.configure(problem, operators=operators, seeding="random")
    state = search.init(key, problem, algorithm)
    before, after = state.population, search.step(key, problem, algorithm, state)[0].population
    changed = np.asarray((before.plans != after.plans).any((1, 2)))
    for n in (members := np.argsort(~changed, kind="stable")[:4]):
        _check_plan(problem, after.plans[n], after.ballast[n], after.unfitness[n], after.objective[n])
    return f"{len(members)} members agree, {changed[members].sum()} of them new"


def _check_plan(problem: jaxstow.Problem, plan, ballast, unfitness, objective) -> None:
    instance = problem.instance
    verdict = judge(instance, instance.plan_of(np.asarray(plan).tolist(), np.asarray(ballast).tolist()))
    breaches = sum(verdict.violations.values())
    if breaches != unfitness or not isclose(verdict.objective, objective, rel_tol=1e-3, abs_tol=1):
        raise Disagreement(f"scored {unfitness} and {objective}, judged {breaches} and {verdict.objective}")


def _check_repeat(problem: jaxstow.Problem, operators: str, steps: int) -> str:
    islands = jax.device_count()  # as under a time limit, so that nothing is compiled anew
    first, second = (jaxstow.solve(problem, operators=operators, steps=steps, islands=islands) for _ in "12")
    if differing := (first.plan != second.plan).any(1).sum() + (first.ballast != second.ballast).sum():
        raise Disagreement(f"{differing} boxes or tanks differ after {steps} steps")
    return f"the same plan after {steps:,} steps"


def evaluator_rows(options: Options, kernel: str = "jax") -> Iterator[dict]:
    """Plans a second, on plans from random stack genes. `copy` reads and writes the population once."""
    for rules in options.pick(("paper", "ship"), ("paper",)):
        problem = jaxstow.generate(boxes=options.pick(_BOXES, 120), rules=rules, kernel=kernel)
        genes = jnp.asarray(_random_genes(problem, options.pick(_DISTINCT, 4)))
        plans = jaxstow.decode(problem, genes)
        # The function, its input, and how many populations it may hold in memory.
        contenders = {
            "copy": (jax.jit(jnp.copy), plans, 3),
            "evaluate": (partial(jaxstow.evaluate, problem), plans, 3),
            "evaluate_genes": (partial(jaxstow.evaluate_genes, problem), genes, 3),
        }
        if rules == "paper" and kernel == "jax":  # the peer knows no other rules
            contenders["jit(vmap)"] = plain_jax.build(problem.instance), plans, 30
        rates = dict.fromkeys(contenders, np.inf)
        for size in options.pick(_SIZES, _SIZES[:1]):
            for name, rate in rates.items():
                if isinstance(rate, str) or size / rate > _LONGEST_CALL:
                    rates[name] = "left out"
                else:
                    rates[name] = _tried(_rate, problem, size, *contenders[name])
            row = {"rules": rules, "boxes": problem.size, "plans": size, **rates}
            if not any(isinstance(rates[name], str) for name in ("copy", "evaluate")):
                row["copy_times_as_fast"] = rates["copy"] / rates["evaluate"]
            yield row


def _rate(problem: jaxstow.Problem, size: int, function: Callable, some: jax.Array, copies: int):
    try:
        check_population(problem, size, copies)
        with explaining_exhaustion(problem, size):
            call = partial(function, jnp.tile(some, (size // len(some), *[1] * (some.ndim - 1))))
            seconds_of(call)  # it compiles
            return size / median_seconds({size: call})[size]
    except jaxstow.InputError as error:
        if "would fit" not in str(error):
            raise
        return "no memory"


def native_rows(options: Options) -> Iterator[dict]:
    """The same timings with the C++ kernel on this host's CPU, in a process that sees no GPU."""
    variables = {**os.environ, "JAX_PLATFORMS": "cpu"}
    with TemporaryDirectory() as folder:
        if library() is None:
            if options.quick or not shutil.which("cmake"):
                yield {"result": "the kernel is not built; without --quick, CMake would build it"}
                return
            source, python = Path(__file__).parents[1], f"-DPython_EXECUTABLE={sys.executable}"
            for step in (
                ["-S", source, "-B", ".", "-DCMAKE_BUILD_TYPE=Release", python],
                ["--build", ".", "-j"],
            ):
                subprocess.run(["cmake", *step], cwd=folder, stdout=sys.stderr, check=True)
            variables["JAXSTOW_KERNEL_LIBRARY"] = str(Path(folder, "libkernel.so"))
        yield from probe("native_rows", variables=variables, quick=options.quick, seconds=options.seconds)
