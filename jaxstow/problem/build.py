"""From the model to a problem."""

from collections.abc import Mapping
from dataclasses import replace

import jax
import numpy as np
from jaxtyping import Int16

from jaxstow.model.instance import Instance
from jaxstow.model.rules import STABILITY_RULES, needing
from jaxstow.model.terms import TERMS
from jaxstow.problem.boxes import build_boxes
from jaxstow.problem.grids import build_grids
from jaxstow.problem.hazards import build_hazards
from jaxstow.problem.hull import build_hull
from jaxstow.problem.kernel_tables import MAX_STACKS, build_kernel_tables
from jaxstow.problem.layout import Layout
from jaxstow.problem.problem import Problem, Shape
from jaxstow.problem.ship import build_ship
from jaxstow.problem.slots import build_slots
from jaxstow.problem.special_cargo import build_ignition, build_refusals, build_units
from jaxstow.problem.stack_genes import build_stack_genes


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
    rules, hydrostatics = instance.rules, instance.vessel.hydrostatics
    shape = Shape(
        rules=rules.rules,
        terms=tuple(name for name in TERMS if name in rules.weights),
        stacks=layout.stacks,
        levels=layout.levels,
        bays=layout.bays,
        hatches=layout.hatches,
        ports=layout.ports if {*rules.rules, *rules.weights} & {*needing("ports")} else 0,
        tanks=layout.size("tanks", len(hydrostatics.tanks) if hydrostatics and rules.ballast else 0),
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
