"""A front beside separate solves with other weights and beside NSGA-II, each in the same time."""

from dataclasses import replace

import moocore
import numpy as np
from matplotlib.figure import Figure

import jaxstow
from bench.harness.cases import list_files
from bench.harness.options import Options
from bench.harness.results import Results
from bench.peers import nsga2
from jaxstow.formats.read import read_instance
from jaxstow.model.call.making import make_call
from jaxstow.model.instance import Instance
from jaxstow.problem.build import build_problem
from jaxstow.run.cache import use_compilation_cache
from jaxstow.run.front.objectives import REST, Objectives, objectives_for

_CASES = {"VMMed1": ("vertical_moment", REST), "terminal": ("bay_ports", "long_crane")}
_ROTATION = ("USLGB", "TWKHH", "CNXMN", "HKHKG", "CNYTN", "CNDCB")
_SIZE = 16
_REFERENCE = 1.1  # where 0 is the best and 1 the worst of the plans that no method's plans dominate


def run(options: Options, results: Results) -> None:
    use_compilation_cache()
    seconds, names = options.seconds or options.pick(60, 2), options.parts(_CASES)
    figure = Figure((6 * len(names), 4.5), layout="constrained")
    for name, panel in zip(names, figure.subplots(1, len(names), squeeze=False)[0], strict=True):
        instance, aims = objectives_for(_instance(options, name), _CASES[name])
        problem = build_problem(instance)
        for seed in range(options.seeds or 1):
            fronts = compare(problem, aims, seconds, seed)
            for method, volume in hypervolumes(fronts).items():
                best = (
                    dict(zip(aims.names, fronts[method].min(0).tolist(), strict=True))
                    if len(fronts[method])
                    else {}
                )
                results.add(
                    name, method=method, seed=seed, plans=len(fronts[method]), hypervolume=volume, best=best
                )
            if REST in aims.names:
                plain = jaxstow.solve(problem, seed=seed, time_limit=seconds)
                rest, ours = float(aims.values(plain.terms)[-1]), float(fronts["front"][:, -1].min())
                results.add(
                    f"{name}, rest", seed=seed, solve=rest, front=ours, per_cent_over=100 * (ours / rest - 1)
                )
        for method, points in fronts.items():
            panel.plot(*points.T, "o", label=method)
        panel.set(title=name, xlabel=aims.names[0], ylabel=aims.names[1])
        panel.legend()
    figure.savefig(results.path(".png"), dpi=110)


def compare(problem: jaxstow.Problem, aims: Objectives, seconds: float, seed: int) -> dict[str, np.ndarray]:
    """Each method's valid and undominated points, by the judge."""

    def points(plans) -> np.ndarray:
        verdicts = [jaxstow.check(problem, *arrays) for arrays in plans]
        valid = [aims.values(verdict["terms"]) for verdict in verdicts if verdict["feasible"]]
        return moocore.filter_dominated(np.array(valid)) if valid else np.empty((0, 2))

    front = jaxstow.front(problem, aims.names, _SIZE, seed=seed, time_limit=seconds)
    if not front:
        raise jaxstow.InputError(f"the front has no valid plan after {seconds} s")
    ours = points((result.plan, result.ballast) for result in front)
    solves = [
        jaxstow.solve(problem.with_weights(**weights), seed=seed + number, time_limit=seconds / _SIZE)
        for number, weights in enumerate(_spread(aims, ours, front[0].terms))
    ]
    evolved, _ = nsga2.run(problem, aims.values, 2, seconds, seed)
    return {
        "front": ours,
        "separate solves": points((result.plan, result.ballast) for result in solves),
        "NSGA-II": points((plan, None) for plan in np.unique(evolved, axis=0)),
    }


def hypervolumes(fronts: dict[str, np.ndarray]) -> dict[str, float]:
    """As shares of the box from the ideal point to the reference point."""
    joint = moocore.filter_dominated(np.concatenate(list(fronts.values())))
    ideal, extent = joint.min(0), np.where(np.ptp(joint, axis=0) > 0, np.ptp(joint, axis=0), 1)
    return {
        method: moocore.hypervolume((points - ideal) / extent, ref=[_REFERENCE] * 2) / _REFERENCE**2
        if len(points)
        else 0.0
        for method, points in fronts.items()
    }


def _spread(aims: Objectives, known: np.ndarray, terms: dict[str, float]):
    """Weights from end to end. The solves get the front's extent for free; a user would guess it."""
    extent = np.maximum(np.ptp(known, axis=0), 1)
    others = sum(abs(weight * terms[term]) for term, weight in aims.others.items())
    for share in np.linspace(0.02, 0.98, _SIZE):
        factors = np.array([share, 1 - share]) / extent
        scale = factors[-1] if REST in aims.names else factors @ known.max(0) / others
        yield aims.term_weights(factors / scale)


def _instance(options: Options, name: str) -> Instance:
    if name != "terminal":
        return read_instance(*list_files(options, name))
    files = options.file("staf/OOCL-BEIJING.staf.txt"), options.file("baplie/v20_lbct.edi")
    sailed = read_instance(*files, rotation=_ROTATION)
    ashore = {"slot": None, "position": None, "on_arrival": False}
    boxes = (box if box.port == _ROTATION[0] else replace(box, **ashore) for box in sailed.boxes)
    return make_call(replace(sailed, boxes=tuple(boxes)), _ROTATION[0])
