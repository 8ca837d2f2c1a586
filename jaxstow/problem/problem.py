"""An instance as a pytree of arrays: what the compiled code takes as an argument."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float32, Int, Int16, Int32

from jaxstow.model.display import Displayed
from jaxstow.model.errors import InputError
from jaxstow.model.instance import Instance
from jaxstow.model.terms import check_term, checked_weight
from jaxstow.problem.boxes import Boxes
from jaxstow.problem.fixed_boxes import Grids, StackLimits, StackState
from jaxstow.problem.hazards import Hazards
from jaxstow.problem.hull import Hull
from jaxstow.problem.layout import Layout, Table, as_int16
from jaxstow.problem.ship import Ship, Slots
from jaxstow.problem.special_cargo import Ignition, Refusals, Units


class UnitBoxes(NamedTuple):
    """The two boxes of each unit."""

    row: Int32[Table, "2 G"]  # in a plan; -1 for no box
    kg: Int32[Table, "2 G"]
    mm: Int32[Table, "2 G"]
    flags: Int32[Table, "2 G"]


class StackGenes(NamedTuple):
    """`S` is the number of open stacks here."""

    units: UnitBoxes
    start: StackState
    limits: StackLimits
    bay_and_row: Int32[Table, "2 S"]  # the `i` of the fore side, and `j`
    tier: Int32[Table, "T S"]
    number: Int32[Table, " stacks"]  # the gene that names each of the ship's stacks, or -1
    no_units: Int16[Table, "N 3"]  # the plan with every unit ashore; it has the boxes under pins
    # The units by port, and for each unit where its port starts and ends there.
    same_port: Int32[Table, "3 G"]
    counts: Int32[Table, "3"]  # the genes, the stacks and the levels, without padding


@dataclass(frozen=True)
class Shape:
    """What is fixed at compile time, beside the sizes of the arrays."""

    rules: tuple[str, ...]
    terms: tuple[str, ...]
    stacks: int
    levels: int
    bays: int
    hatches: int
    ports: int
    tanks: int
    pins: int
    cpu: bool
    kernel: str  # as it was asked for: auto, native or jax
    stacked_centres: bool = False  # see `RuleSet.box_centres`

    def wants(self, *names: str) -> bool:
        return any(name in self.rules or name in self.terms for name in names)


@jax.tree_util.register_pytree_node_class
@dataclass(frozen=True, eq=False, repr=False)
class Problem(Displayed):
    """A vessel, its cargo and a rule set, from `jaxstow.load`. It is a pytree: pass it through `jit`."""

    shape: Shape
    ship: Ship
    slots: Slots
    boxes: Boxes
    grids: Grids
    weights: Float32[Table, " terms"]
    hazards: Hazards | None  # these are None where nothing needs them
    refusals: Refusals | None
    units: Units | None
    ignition: Ignition | None
    hull: Hull | None
    gene_table: StackGenes = None  # type: ignore[assignment]  # built from the rest
    kernel_tables: Int32[Table, " words"] | None = None
    _layout: Layout | None = None
    _build: Callable[..., "Problem"] | None = None  # `build_problem`, which imports this module
    copies: dict[Any, "Problem"] = field(default_factory=dict)  # for the next call: on devices, or padded

    @property
    def size(self) -> int:
        """`N`, the number of boxes to load."""
        return self.boxes.real.shape[-1]

    @property
    def genes(self) -> int:
        """`G`, the number of stack genes: one for each box to load, or for a pair of 20's."""
        return self.gene_table.units.row.shape[-1]

    @property
    def open_stacks(self) -> int:
        """`S`, the number of stacks that a gene can name."""
        return self.gene_table.tier.shape[-1]

    @property
    def own_sizes(self) -> Int32[Array, "3"]:
        """`size`, `genes` and `open_stacks` without the padding of a batch."""
        boxes = self.boxes.real.sum(-1, dtype=jnp.int32)
        return jnp.concatenate([boxes[..., None], self.gene_table.counts[..., :2]], -1)

    @property
    def gene_boxes(self) -> Int32[Array, "G 2"]:
        """The boxes of each gene, as rows of a plan. The second is -1 but for a pair of 20's."""
        return jnp.swapaxes(self.gene_table.units.row, -1, -2)

    @property
    def stack_bay(self) -> Int32[Array, " S"]:
        """For each stack that a gene can name, the `i` of its fore slots and its 40's."""
        return self.gene_table.bay_and_row[..., 0, :]

    @property
    def stack_row(self) -> Int32[Array, " S"]:
        """Likewise its `j`."""
        return self.gene_table.bay_and_row[..., 1, :]

    @property
    def stack_on_deck(self) -> Bool[Array, " S"]:
        """Likewise whether it stands on deck, and not in a hold."""
        i, j, k = self.stack_bay, self.stack_row, self.gene_table.tier[0]
        return self.slots.on_deck[i, j, k] | self.slots.on_deck[i + 1, j, k]

    @property
    def extent(self) -> Int32[Array, "3"]:
        """How many bays, rows and tiers `i`, `j` and `k` run over."""
        return self.ship.extent

    @property
    def long(self) -> Bool[Array, " N"]:
        """Which boxes are 40' or 45'."""
        return self.boxes.long

    @property
    def weight(self) -> Float32[Array, " N"]:
        """Of each box to load, in tonnes; 0 where the files give none."""
        return self.boxes.weight_kg[..., : self.size].astype("float32") / 1000

    @property
    def height(self) -> Float32[Array, " N"]:
        """Of each box to load, in metres."""
        return self.boxes.height_mm[..., : self.size].astype("float32") / 1000

    @property
    def port(self) -> Int32[Array, " N"]:
        """The place of each box's port of discharge in the rotation, from 0. No port comes after the last."""
        return self.boxes.port[..., : self.size]

    @property
    def reefer(self) -> Bool[Array, " N"]:
        """Which boxes to load need a plug."""
        return self.boxes.reefer[..., : self.size]

    @property
    def ids(self) -> tuple[str, ...]:
        """The ids of the boxes to load, in the order of a plan's rows."""
        return tuple(box.id for box in self.instance.to_load)

    @property
    def has_layout(self) -> bool:
        return self._layout is not None

    @property
    def layout(self) -> Layout:
        if self._layout is None:
            raise TypeError("this problem went through a JAX transformation and holds its arrays only")
        return self._layout

    @property
    def instance(self) -> Instance:
        return self.layout.instance

    def with_weights(self, **weights: ArrayLike) -> "Problem":
        """The same problem with other weights for some of its terms. Nothing is compiled anew for it.

        `weights` has a number for each of those terms; at 0 the term is still scored. Inside a JAX
        transformation a weight may be a traced scalar; the result is then for pure functions only.
        """
        asked = self.instance.asked_rules.weights if self.has_layout else ()
        for term in weights:
            check_term(term)
            if term not in self.shape.terms and term not in asked:
                raise InputError(
                    f"this problem does not score {term!r}; load it with weights={{{term!r}: 0}}"
                )
        known = {
            term: weight if isinstance(weight, jax.core.Tracer) else checked_weight(term, weight)
            for term, weight in weights.items()
        }
        if self._layout is None or any(isinstance(weight, jax.core.Tracer) for weight in known.values()):
            values = jnp.asarray(self.weights)
            for number, term in enumerate(self.shape.terms):
                if term in known:
                    values = values.at[..., number].set(jnp.asarray(known[term], jnp.float32))
            return replace(self, weights=values, copies={})
        layout = self._layout.with_weights(known)
        with jax.ensure_compile_time_eval():
            values = jax.device_put(np.array([layout.rules.weights[t] for t in self.shape.terms], np.float32))
        padded = {key: copy.with_weights(**known) for key, copy in self.copies.items() if type(key) is tuple}
        return replace(self, weights=values, _layout=layout, copies=padded)

    def with_genes_for(self, plan: Int[ArrayLike, "N 3"]) -> "Problem":
        """The same problem with its 20's paired, and its units ordered, as in `plan`.

        `encode` then loses next to nothing of that plan. The number of genes may differ.
        """
        slots = np.asarray(plan)
        if slots.shape != (self.size, 3) or slots.dtype.kind not in "iu":
            raise ValueError(f"plan must be integers of the shape [{self.size}, 3], not {list(slots.shape)}")
        return self.rebuilt(genes_for=as_int16(slots).copy())

    def rebuilt(self, **changes: Any) -> "Problem":
        """With other values for some arguments of `build_problem`."""
        layout, shape = self.layout, self.shape
        assert self._build is not None
        same = {name: getattr(layout, name) for name in ("instance", "padded", "genes_for", "least")}
        return self._build(**same | {"cpu": shape.cpu, "kernel": shape.kernel} | changes)

    def __repr__(self) -> str:
        return f"Problem({self.size} boxes to load, rules={self.shape.rules}, terms={self.shape.terms})"

    def tree_flatten(self) -> tuple[list[Any], Shape]:
        # The instance stays behind: as static data it would make every problem compile anew.
        return [getattr(self, name) for name in _ARRAYS], self.shape

    @classmethod
    def tree_unflatten(cls, shape: Shape, arrays: list[Any]) -> "Problem":
        return cls(shape, *arrays)


_NO_ARRAYS = ("shape", "_layout", "_build", "copies")
_ARRAYS = [part.name for part in fields(Problem) if part.name not in _NO_ARRAYS]
