"""The terms of the objective: the one table that configs, the judge, the kernels and the annealer go by."""

from typing import Any, Literal, NamedTuple

from jaxstow.model.errors import InputError, unknown

Data = Literal["ports", "rotation", "weights", "plugs", "tcgs", "vcgs", "hydrostatics", "tanks", "kept plan"]
"""What the files may or may not give. A term whose data are missing is listed as not checked."""


class Term(NamedTuple):
    unit: str
    needs: tuple[Data, ...]
    price: str  # the module of `search/anneal/prices` that tells the local moves what it costs


TERMS = {
    "unloaded": Term("boxes", (), "quay"),
    "overstow": Term("boxes", ("ports", "rotation"), "overstow"),
    "hatch_overstow": Term("cells", ("ports", "rotation"), "blocks"),
    "makespan": Term("moves", (), "cranes"),
    "vertical_moment": Term("t m", ("weights", "vcgs", "hydrostatics"), "stability"),
    "block_ports": Term("ports", ("ports",), "blocks"),
    "stack_ports": Term("ports", ("ports",), "stack_use"),
    "empty_stacks": Term("stacks", (), "stack_use"),
    "used_stacks": Term("stacks", (), "stack_use"),
    "plug_waste": Term("cells", ("plugs",), "plugs"),
    "far_below": Term("ports", ("ports", "rotation"), "overstow"),
    "weight_order": Term("boxes", ("weights",), "weight_order"),
    "ballast": Term("t", ("weights", "tanks"), "stability"),
    "heel": Term("t m", ("weights", "tcgs"), "heel"),
    "heavy_on_light": Term("t", ("weights",), "weight_order"),
    "towers": Term("cells", (), "neighbours"),
    "stack_moment": Term("t m", ("weights",), "stack_moment"),
    "bay_ports": Term("ports", ("ports",), "bay_ports"),
    "long_crane": Term("moves", ("ports",), "cranes"),
    "sealed_space": Term("slots", (), "sealed_space"),
    "port_heel": Term("t m", ("ports", "weights", "tcgs"), "heel"),
    "bay_heel": Term("t m", ("weights", "tcgs"), "heel"),
    "margin": Term("reserves", ("weights", "hydrostatics"), "stability"),
    "moved": Term("boxes", ("kept plan",), "moved"),
}


MAX_WEIGHT = 10**9


def check_term(name: str) -> None:
    """Refuse a name that is no term."""
    if name not in TERMS:
        raise InputError(unknown("term", str(name)[:60], TERMS))


def checked_weight(term: str, weight: Any) -> float:
    """A term's weight from Python as a float. It may be a NumPy or JAX scalar."""
    check_term(term)
    value = weight.item() if getattr(weight, "shape", None) == () else weight
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= MAX_WEIGHT:
        wanted = f"a number from {-MAX_WEIGHT:,} to {MAX_WEIGHT:,}"
        raise InputError(f"the weight of {term!r} must be {wanted}, not {value!r:.60}")
    return float(value)


def terms_needing(data: Data) -> tuple[str, ...]:
    return tuple(name for name, term in TERMS.items() if data in term.needs)
