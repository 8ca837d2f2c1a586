"""A late change to a planned ship: boxes are rolled and others added, and the plan is to change little."""

import random
from dataclasses import replace

import jaxstow
from bench.harness.options import Options
from bench.harness.results import Results
from bench.planner_day import day
from jaxstow.model.instance import Instance, Plan
from jaxstow.problem.build import build_problem
from jaxstow.reference.judge import judge
from jaxstow.run.cache import use_compilation_cache

_ROLLED, _ADDED = 30, 20


def run(options: Options, results: Results) -> None:
    use_compilation_cache()
    files = options.file("staf/OOCL-BEIJING.staf.txt"), options.file("baplie/v20_lbct.edi")
    seconds = options.seconds or options.pick(15, 1)
    for seed in range(options.seeds or options.pick(5, 1)):
        listed, changes = late_changes(day(files, options.pick(1500, 100) + _ADDED, seed), seed)
        sent, _ = solved(listed, seed, 2 * seconds)
        for name in options.parts(changes):
            instance = replace(changes[name], kept=sent)
            plan, valid_after = solved(instance, seed, seconds)
            verdict = judge(instance, plan)
            results.add(
                "plans",
                change=name,
                seed=seed,
                valid=verdict.feasible,
                valid_after_seconds=valid_after,
                moved=verdict.terms["moved"],
                more_overstow=verdict.terms["overstow"] - judge(listed, sent).terms["overstow"],
                more_hatch_overstow=verdict.terms["hatch_overstow"]
                - judge(listed, sent).terms["hatch_overstow"],
            )


def late_changes(whole: Instance, seed: int) -> tuple[Instance, dict[str, Instance]]:
    """The task with all but the last boxes of its list, and the same after each change."""
    draw, early = random.Random(seed), whole.to_load[:-_ADDED]
    rolled, weighed = set(draw.sample(early, _ROLLED)), draw.choice(early)
    corrected = replace(weighed, weight_kg=30_000 if (weighed.weight_kg or 0) < 15_000 else 4_000)
    listed = replace(whole, boxes=(*whole.on_board, *early))
    return listed, {
        "rolled-and-added": replace(whole, boxes=tuple(box for box in whole.boxes if box not in rolled)),
        "one-weight": replace(listed, boxes=tuple(corrected if b is weighed else b for b in listed.boxes)),
        "none": listed,
    }


def solved(instance: Instance, seed: int, seconds: float) -> tuple[Plan, float | None]:
    """The plan, and after how many seconds one was valid."""
    result = jaxstow.solve(build_problem(instance), seed=seed, time_limit=seconds)
    valid_after = next((past.seconds for past in result.history if past.unfitness == 0), None)
    return instance.plan_of(result.plan.tolist()), valid_after
