"""A call that a terminal planned: the same ship, discharges and loads, beside the terminal's own plan."""

from dataclasses import replace

import jaxstow
from bench.harness.options import Options
from bench.harness.results import Results
from jaxstow.formats.read import read_instance
from jaxstow.model.call.making import make_call
from jaxstow.model.instance import Instance, Plan
from jaxstow.problem.build import build_problem
from jaxstow.reference.judge import judge
from jaxstow.reference.stowage import Stowage
from jaxstow.reference.terms import busiest_pair, crane_moves, deck_moments
from jaxstow.run.cache import use_compilation_cache

_ROTATION = ("USLGB", "TWKHH", "CNXMN", "HKHKG", "CNYTN", "CNDCB")
_NO_WORSE = ("bay_ports", "long_crane_here", "long_cranes_later", "sealed_space", "port_heel", "bay_heel")


def run(options: Options, results: Results) -> None:
    use_compilation_cache()
    instance, sailed = recorded_call(options)
    theirs = results.add("plans", plan="the terminal's", **figures(instance, sailed))
    problem = build_problem(instance)
    for seed in range(options.seeds or options.pick(5, 1)):
        result = jaxstow.solve(problem, seed=seed, time_limit=options.seconds or options.pick(60, 1))
        ours = figures(instance, instance.plan_of(result.plan.tolist()))
        worse = [name for name in _NO_WORSE if ours[name] > theirs[name]]
        results.add("plans", plan=f"seed {seed}", **ours, worse_in=", ".join(worse) or "nothing")


def recorded_call(options: Options) -> tuple[Instance, Plan]:
    """The file's boxes for the first port are the arrival plan. The terminal loaded all others there."""
    files = options.file("staf/OOCL-BEIJING.staf.txt"), options.file("baplie/v20_lbct.edi")
    recorded = read_instance(*files, rotation=_ROTATION)
    loaded = {box.id: box.slot for box in recorded.boxes if box.slot and box.port != _ROTATION[0]}
    boxes = (replace(box, slot=None, position=None) if box.id in loaded else box for box in recorded.boxes)
    return make_call(replace(recorded, boxes=tuple(boxes)), _ROTATION[0]), Plan(loaded)


def figures(instance: Instance, plan: Plan) -> dict:
    verdict, stowage = judge(instance, plan), Stowage(instance, plan)
    here, later = crane_moves(stowage)
    return {
        "valid": verdict.feasible,
        "broken": {rule: count for rule, count in verdict.violations.items() if count},
        "worst_deck_column_tm": max((moment for _, moment in deck_moments(stowage)), default=0),
        "long_crane_here": busiest_pair(here),
        "long_cranes_later": sum(map(busiest_pair, later.values())),
    } | {
        name: verdict.terms[name]
        for name in ("overstow", "hatch_overstow", "bay_ports", "block_ports", *_NO_WORSE[3:])
    }
