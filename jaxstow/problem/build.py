"""From the model to a problem: in its own sizes, or padded to share compiled code or go through `vmap`."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import jax
import numpy as np
from jaxtyping import Int16

from jaxstow.model.errors import InputError
from jaxstow.model.instance import Instance
from jaxstow.model.rules import STABILITY_RULES, needing
from jaxstow.model.terms import TERMS
from jaxstow.problem.boxes import build_boxes
from jaxstow.problem.fixed_boxes import build_grids
from jaxstow.problem.hazards import build_hazards
from jaxstow.problem.hull import build_hull
from jaxstow.problem.kernel_tables import MAX_STACKS, build_kernel_tables
from jaxstow.problem.layout import MAX_BOXES, Layout, bucket, padded_to, round_up
from jaxstow.problem.problem import Problem, Shape
from jaxstow.problem.ship import build_ship, build_slots
from jaxstow.problem.special_cargo import build_ignition, build_refusals, build_units
from jaxstow.problem.stack_genes import build_stack_genes

_SMALL_SHIP = 12  # stacks; `Layout` gives all such ships the same sizes
_KERNEL_WORDS, _KERNEL_WORDS_A_SLOT = 2**16, 128  # more than the tables of any usual list take


def build_problem(
    instance: Instance,
    padded: bool = False,
    cpu: bool | None = None,
    kernel: str = "auto",
    genes_for: Int16[np.ndarray, "N 3"] | None = None,
    least: Mapping[str, int] | None = None,
) -> Problem:
    """The `instance` as arrays on JAX's default device.

    `padded`, `genes_for` and `least` are as for `Layout`, and `kernel` as for `load`. `cpu` says whether to
    build the native kernel's tables and to size a search for a CPU. By default it follows the device of JAX.
    """
    layout = Layout(instance, padded, genes_for, least)
    rules = instance.rules
    shape = Shape(
        rules=rules.rules,
        terms=tuple(name for name in TERMS if name in rules.weights),
        stacks=layout.stacks,
        levels=layout.levels,
        bays=layout.bays,
        hatches=layout.hatches,
        ports=layout.ports if {*rules.rules, *rules.weights} & {*needing("ports")} else 0,
        tanks=layout.size("tanks", len(instance.tanks)),
        pins=layout.pins,
        cpu=jax.default_backend() == "cpu" if cpu is None else cpu,
        kernel=kernel,
        stacked_centres=rules.box_centres == "stacked",
    )
    ship, boxes, ignition = build_ship(layout), build_boxes(layout), build_ignition(layout)
    problem = Problem(
        shape,
        ship,
        build_slots(layout, ship),
        boxes,
        build_grids(layout, ship, boxes, shape.ports),
        np.array([rules.weights[name] for name in shape.terms], np.float32),
        build_hazards(layout, ignition is not None),
        build_refusals(layout),
        build_units(layout),
        ignition,
        build_hull(layout, ship) if shape.wants(*STABILITY_RULES, "vertical_moment", "ballast") else None,
    )
    problem = replace(problem, gene_table=build_stack_genes(layout, problem))
    if shape.cpu and kernel != "jax" and layout.stacks <= MAX_STACKS:
        problem = replace(problem, kernel_tables=build_kernel_tables(layout, problem))
    with jax.ensure_compile_time_eval():
        return replace(jax.device_put(problem), _layout=layout, _build=build_problem)


def batch(problems: Iterable[Problem]) -> Problem:
    """Several problems as one with a leading axis, for `jax.vmap`.

    Args:
        problems: their ships, lists and weights may differ.

    Returns:
        A problem whose `size`, `genes` and `open_stacks` are the largest. Each member's own rows, genes and
        tanks come first and mean what they meant; `own_sizes` counts them.

    Raises:
        InputError: if the problems do not check the same rules and terms, or pin unlike numbers of boxes.
    """
    problems = list(problems)
    if not problems or not all(isinstance(one, Problem) and one.has_layout for one in problems):
        raise TypeError("batch takes one or more problems from load, load_example or generate")
    for number, problem in enumerate(problems):
        _check_alike(problems[0], problem, number)
    first, sizes = problems[0].shape, dict[str, int]()
    # A part that only the padding brings in has sizes of its own, so the second pass may still raise some.
    while sizes != (sizes := _largest(problems)) or not sizes:
        problems = [
            one.rebuilt(least=sizes, padded=False, cpu=first.cpu, kernel=first.kernel) for one in problems
        ]
    tables = [one.kernel_tables for one in problems]
    kernel_tables = None
    if all(table is not None for table in tables):
        words = max(np.asarray(table).size for table in tables)
        kernel_tables = np.stack([padded_to(words, np.asarray(table), 0) for table in tables])
    members = (replace(one, kernel_tables=None) for one in problems)
    stacked = jax.tree.map(lambda *arrays: np.stack(arrays), *members)
    return jax.device_put(replace(stacked, kernel_tables=kernel_tables))


def padded_problem(problem: Problem, whole_ship: bool = False) -> Problem:
    """In sizes that similar problems share, or in those of the `whole_ship`, which all its lists share."""
    if problem.layout.padded:
        return problem
    if (key := ("padded", whole_ship)) not in problem.copies:
        least = _sizes_of_ship(problem.layout) if whole_ship else {}
        problem.copies[key] = problem.rebuilt(padded=True, least=least)
    return problem.copies[key]


def _sizes_of_ship(layout: Layout) -> dict[str, int]:
    """A list that needs more doubles them. Special cargo slows a search, so a list with none goes without."""
    if len(layout.vessel.stacks) <= _SMALL_SHIP:
        return {}
    slots = min(bucket(int(layout.exists.sum()), (160,)), MAX_BOXES // 3)
    most = bucket(slots * 2 // 3, (160,))  # a full ship, if half the boxes are 40's
    sizes = {"boxes": most, "genes": most, "fixed": slots, "levels": layout.levels, "ports": 16}
    sizes |= {"stacks with room": len(layout.vessel.stacks), "urgency": 1}
    sizes["kernel words"] = _KERNEL_WORDS_A_SLOT * slots + _KERNEL_WORDS
    boxes, plugs = layout.instance.boxes, int(layout.by_cell(lambda cell: cell.plugs).sum())
    if any(box.hazards or box.stow or box.bears_nothing or any(box.overhang) for box in boxes):
        parts = ("hazards", "refusals", "special units", "over-wide", "ignition")
        sizes |= dict.fromkeys(parts, 1)
        sizes |= dict.fromkeys(("dangerous", "leading"), round_up(slots // 24 + 1, 64))
        sizes |= dict.fromkeys(("flammables", "units"), round_up(slots // 48 + 1, 32))
        sizes |= {"reefers": round_up(plugs or slots // 8, 64), "hazard kinds": 64, "refusal kinds": 64}
    return sizes


def _largest(problems: list[Problem]) -> dict[str, int]:
    axes = {axis for one in problems for axis in one.layout.sizes} - {"kernel words"}
    return {axis: max(one.layout.sizes.get(axis, 0) for one in problems) for axis in axes}


def _check_alike(first: Problem, other: Problem, number: int) -> None:
    def traits(problem: Problem) -> dict[str, object]:
        shape, rules, booklet = problem.shape, problem.instance.rules, problem.instance.vessel.booklet
        options = ("segregation", "lcg_window", "trim_correction", "bending", "box_centres")
        return {
            **{f"whether {name} is checked": True for name in shape.rules},
            **{f"whether {name} is scored": True for name in shape.terms},
            **{f"the setting {name}": getattr(rules, name) for name in options},
            "the number of pinned boxes": shape.pins,
            "the conditions of the stability file": booklet and len(booklet.conditions),
        }

    own, others = traits(first), traits(other)
    for what in own | others:
        if own.get(what) != others.get(what):
            raise InputError(f"problems 0 and {number} of a batch differ in {what}")
