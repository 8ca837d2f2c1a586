"""Between files and arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from jaxtyping import ArrayLike, Float, Float32, Int, Int16

from jaxstow.fitness.native import check_kernel
from jaxstow.formats import plans
from jaxstow.formats.common.files import notes_on
from jaxstow.formats.config import RuleSource, read_rules
from jaxstow.formats.examples import PORTS_OF_CALL, example_paths
from jaxstow.formats.port_call import with_call
from jaxstow.formats.read import read_cargo, read_instance
from jaxstow.model.call.making import with_restows
from jaxstow.model.cargo.box import Box
from jaxstow.model.errors import FilePath, InputError
from jaxstow.model.generate import generate as generate_instance
from jaxstow.model.instance import Instance, Plan
from jaxstow.model.rotation import NO_FORECAST, Forecast, loads_by_call
from jaxstow.model.settings import Settings
from jaxstow.problem.build import build_problem
from jaxstow.problem.layout import Layout, as_int16
from jaxstow.problem.problem import Problem

PlanLike = Int[ArrayLike, "N 3"]
BallastLike = Float[ArrayLike, " tanks"] | None
PlanArrays = tuple[Int16[np.ndarray, "N 3"], Float32[np.ndarray, " tanks"]]

_MASTER_PLAN_SECONDS = 10  # in place of a time limit


def load(
    vessel: FilePath,
    *cargo: FilePath,
    rules: RuleSource | None = None,
    rotation: Sequence[str] | None = None,
    columns: Mapping[str, str] | None = None,
    kernel: str = "auto",
    port: str | None = None,
    pin: FilePath | None = None,
    block: Sequence[str] = (),
    restow: Sequence[str] = (),
    stability: FilePath | None = None,
    keep: FilePath | None = None,
    weights: Mapping[str, float] | None = None,
    forecast: FilePath | None = None,
    open_hatches: bool = False,
    ballast: Mapping[str, float] | None = None,
) -> Problem:
    """Read a vessel and its cargo, in any of the formats that are known by their content.

    Args:
        vessel: the vessel's file.
        *cargo: bay plans and load lists. A box with a position is on board, and one without is to load.
        rules: a rule set's name, a file, or a dict such as `{"base": "ship", "min_gm": 0.5}`. By default
            it follows the vessel's format.
        rotation: the ports of discharge in calling order.
        columns: a load list's heading for each field.
        kernel: what scores plans: `native` (C++, on a CPU), `jax`, or `auto` for the native one where it
            can run.
        port: the port of call, whose boxes are discharged.
        pin: a file of fixed places. Pinned boxes are no rows of a plan.
        block: slots to keep empty, such as `"bay=46"`.
        restow: boxes or slots to clear.
        stability: a stability file, for draft, trim, list, GM and the line of sight.
        keep: the plan that was sent, from which the term `moved` counts.
        weights: by term; they beat those of the rule set. At 0 a term is still scored.
        forecast: a load list of later ports' cargo. The search then follows a master plan for all of it.
        open_hatches: whether to restow boxes where that makes room for the cargo, or saves restows later.
        ballast: the tonnes in each tank on arrival, by its name. They beat those of an arrival plan.

    Returns:
        The problem, whose plans are `[N, 3]` for its `N` boxes to load.

    Raises:
        InputError: for a bad file or option.
    """
    instance = read_instance(
        vessel, *cargo, rules=rules, rotation=rotation, columns=columns, port=port, stability=stability
    )
    instance = with_call(instance, port, pin, block, restow, keep, ballast)
    if weights is not None:
        instance = replace(instance, asked_rules=instance.asked_rules.with_weights(weights))
    return problem_of(with_forecast(instance, forecast, open_hatches), kernel)


def with_forecast(instance: Instance, path: FilePath | None, open_hatches: bool) -> Instance:
    """The task with a master plan for the forecast in that file, and with the restows that it may ask for."""
    if open_hatches and instance.call.port is None:
        raise InputError("hatches are closed only in a port call; name it with --port", "--open-hatches")
    if path is None:
        if not open_hatches:
            return instance
        return replace(with_master_plan(instance, NO_FORECAST, True), master_plan=None)
    if not instance.rotation:
        raise InputError("a forecast needs the order of ports; give it with --rotation", path)
    if instance.kept:
        raise InputError("a kept plan leaves no room to follow a forecast; give one or the other", path)
    noted, loads = read_forecast(path, instance, instance.rotation)
    while loads and not loads[-1]:
        loads.pop()
    return with_master_plan(noted, Forecast(instance.rotation, tuple(loads)), open_hatches)


def read_forecast(
    path: FilePath, instance: Instance, ports: Sequence[str]
) -> tuple[Instance, list[tuple[Box, ...]]]:
    """The task with the file's notes, and the boxes that each call at the `ports` is expected to load."""
    cargo = read_cargo(path, instance.headings or None)
    if cargo.boxes and not any(box.details.get("load_port") for box in cargo.boxes):
        raise InputError("a forecast needs each row's port of loading; give it a column POL", path)
    loads, others = loads_by_call(ports, cargo.boxes)
    notes = [f"boxes that are not carried between two later ports, left out: {len(others):,}"] * bool(others)
    return replace(instance, notes=(*instance.notes, *notes_on(path, notes))), loads


def with_master_plan(
    instance: Instance, forecast: Forecast, lifting: bool, settings: Settings | None = None
) -> Instance:
    """With `lifting`, boxes on board may become restows. It takes about half of the time limit."""
    from jaxstow.search.master.planner import master_plans  # scoring alone does not need the search

    seconds, seed = (settings and settings.time_limit) or _MASTER_PLAN_SECONDS, settings and settings.seed
    plan = master_plans(Layout(instance), forecast, lifting, seconds / 2, seed or 0)[0]
    lifted = [b.id for b in instance.on_board if b.slot and (b.slot[0] // 2, *b.slot[1:]) in plan.lifted]
    return replace(with_restows(instance, lifted), master_plan=plan)


def problem_of(instance: Instance, kernel: str) -> Problem:
    """The instance as arrays. A `kernel` that cannot run is refused."""
    problem = build_problem(instance, kernel=kernel)
    check_kernel(kernel, problem.shape.cpu)
    return problem


def load_example(name: str, rules: RuleSource | None = None, kernel: str = "auto") -> Problem:
    """Read a bundled problem.

    Args:
        name: `paper`, `feeder`, `large` or `call`.
        rules: as for `load`.
        kernel: as for `load`.

    Returns:
        The problem. That of `call` is at its port of call.
    """
    return load(*example_paths(name), rules=rules, kernel=kernel, port=PORTS_OF_CALL.get(name))


def generate(
    *,
    boxes: int | None = None,
    teu: int | None = None,
    fill: float = 0.85,
    dangerous: float = 0.05,
    on_board: float = 0.0,
    ports: int = 6,
    rules: RuleSource = "ship",
    seed: int = 0,
    kernel: str = "auto",
) -> Problem:
    """Make up a vessel and its cargo, for which a valid plan exists.

    Args:
        boxes: how many boxes there are.
        teu: the size of the vessel, in place of `boxes`.
        fill: TEU used over TEU.
        dangerous: the share of the boxes that hold dangerous goods.
        on_board: the share of the boxes that are on board already.
        ports: how many ports of discharge there are.
        rules: as for `load`.
        seed: the same seed gives the same problem on any machine.
        kernel: as for `load`.

    Returns:
        The problem whose files the command `jaxstow generate` writes.
    """
    shares = {"fill": fill, "dangerous": dangerous, "on_board": on_board}
    rule_set = read_rules(rules)
    instance, _ = generate_instance(rules=rule_set, boxes=boxes, teu=teu, ports=ports, seed=seed, **shares)
    return problem_of(instance, kernel)


def read_plan(path: FilePath, problem: Problem) -> PlanArrays:
    """Read a plan file. A box that it does not list is ashore.

    Args:
        path: a table, JSON, a BAPLIE or a MOVINS.
        problem: from `load`, with every box that the file names.

    Returns:
        The plan as int16 `[N, 3]`, and its ballast as float32 tonnes `[tanks]`.
    """
    return arrays_of(problem.instance, plans.read_plan(path, problem.instance))


def write_plan(path: FilePath, problem: Problem, plan: PlanLike, ballast: BallastLike = None) -> None:
    """Write a plan with every box's data, atomically. A read-only file is not replaced.

    Args:
        path: its suffix picks the format: `.csv`, `.xlsx`, `.json`, or `.edi` for BAPLIE.
        problem: from `load`.
        plan: integers `[N, 3]`.
        ballast: tonnes `[tanks]`. With None the tanks are empty. What a tank cannot hold is refused.
    """
    named = plan_of(problem.instance, plan, ballast)
    plans.checked_ballast(named.ballast, problem.instance, path)
    plans.write_plan(path, problem.instance, named)


def plan_of(instance: Instance, plan: PlanLike, ballast: BallastLike) -> Plan:
    """Integers `[N, 3]` and tonnes `[tanks]` as a plan by the names of boxes and tanks."""
    slots = np.asarray(plan)
    if slots.shape != (len(instance.to_load), 3):
        raise ValueError(f"a plan must have the shape [{len(instance.to_load)}, 3], not {list(slots.shape)}")
    if ballast is not None and np.size(ballast) and np.shape(ballast) != (len(instance.vessel.tanks),):
        shape = list(np.shape(ballast))
        raise ValueError(f"the ballast must have a value for each tank, not the shape {shape}")
    # By way of text, so that a float32 of 12.3 is written as 12.3.
    tonnes = [] if ballast is None else [float(str(water)) for water in np.asarray(ballast)]
    return instance.plan_of(slots.tolist(), tonnes)


def arrays_of(instance: Instance, plan: Plan) -> PlanArrays:
    """The inverse of `plan_of`: int16 `[N, 3]` and float32 `[tanks]`."""
    slots = np.array([instance.slot_of(box, plan) for box in instance.to_load], object)  # of any size
    water = [plan.ballast.get(tank.name, 0) for tank in instance.tanks]
    return as_int16(slots).reshape(-1, 3), np.array(water, np.float32)
