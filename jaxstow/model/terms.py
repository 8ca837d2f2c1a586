"""The terms of the objective: the one table that configs, the judge, the kernels and the annealer go by."""

from typing import Any, Literal, NamedTuple

from jaxstow.model.errors import InputError, unknown

Data = Literal["ports", "rotation", "weights", "plugs", "tcgs", "vcgs", "hydrostatics", "tanks", "kept plan"]
"""What the files may or may not give. A term whose data are missing is listed as not checked."""


class Term(NamedTuple):
    unit: str
    needs: tuple[Data, ...]


TERMS = {
    "unloaded": Term("boxes", ()),
    "overstow": Term("boxes", ("ports", "rotation")),
    "hatch_overstow": Term("cells", ("ports", "rotation")),
    "makespan": Term("moves", ()),
    "vertical_moment": Term("t m", ("weights", "vcgs", "hydrostatics")),
    "block_ports": Term("ports", ("ports",)),
    "stack_ports": Term("ports", ("ports",)),
    "empty_stacks": Term("stacks", ()),
    "used_stacks": Term("stacks", ()),
    "plug_waste": Term("cells", ("plugs",)),
    "far_below": Term("ports", ("ports", "rotation")),
    "weight_order": Term("boxes", ("weights",)),
    "ballast": Term("t", ("weights", "tanks")),
    "heel": Term("t m", ("weights", "tcgs")),
    "heavy_on_light": Term("t", ("weights",)),
    "towers": Term("cells", ()),
    "stack_moment": Term("t m", ("weights",)),
    "bay_ports": Term("ports", ("ports",)),
    "long_crane": Term("moves", ("ports",)),
    "sealed_space": Term("slots", ()),
    "port_heel": Term("t m", ("ports", "weights", "tcgs")),
    "bay_heel": Term("t m", ("weights", "tcgs")),
    "margin": Term("reserves", ("weights", "hydrostatics")),
    "moved": Term("boxes", ("kept plan",)),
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
