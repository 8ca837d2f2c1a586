"""The one table of places where a box may not stand: for `stow_place`, over-length and a user's place rules.

Seeding leaves such boxes to the local moves, and no move puts one at a refused place.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Int32, UInt32

from jaxstow.fitness.arrays import gather, take
from jaxstow.model.bit_masks import to_mask
from jaxstow.problem.layout import AFT, FORE, LONG, Table, level_mask
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal import encoding
from jaxstow.search.anneal.stacks import Room, StackTables
from jaxstow.search.hooks import PlaceRule

_PLACES_A_CALL = 2**22


class RefusalTables(NamedTuple):
    kind: Int32[Table, " N"]  # boxes of one kind are refused the same places; 0 none
    levels: Int32[Table, "kinds 2 L"]  # a bit for each refused level


def build_refusals(
    problem: Problem, stacks: StackTables, room: Room, place_rules: Sequence[PlaceRule]
) -> RefusalTables | None:
    """None where every box may stand wherever it fits."""
    layout, own = problem.layout, jax.device_get(problem.refusals)
    if own is None and not place_rules and not layout.pins:
        return None
    level = np.arange(layout.levels, dtype=np.uint32)[:, None, None]
    under_pin, by_rules = level_mask(room.under_pin), _by_place_rules(problem, place_rules)
    kinds = {np.zeros((2, layout.stacks), np.uint32).tobytes(): 0}
    kind = np.zeros(layout.boxes, np.int32)
    for number, box in enumerate(layout.new):
        refused = next(by_rules) if place_rules else np.zeros_like(under_pin)
        if own is not None and own.kind[number]:
            by_column = np.bitwise_or.reduce(own.levels[own.kind[number]])
            refused = refused | by_column[[LONG, LONG] if box.long else [FORE, AFT]]
        if not encoding.bears(layout, box):
            refused = refused | under_pin
        kind[number] = kinds.setdefault(refused.tobytes(), len(kinds))
    if own is None and len(kinds) == 1:
        return None

    rows = layout.size("refusal kinds", len(kinds), (8, 16, 32, 64))
    levels = np.zeros((rows, 2, layout.stacks), np.uint32)
    for masks, number in kinds.items():
        refused = np.frombuffer(masks, np.uint32).reshape(2, -1) >> level & 1
        levels[number] = level_mask(np.take_along_axis(refused, room.real_level, 0))
    return RefusalTables(kind, stacks.of(levels).astype(np.int32))


def _by_place_rules(problem: Problem, rules: Sequence[PlaceRule]) -> Iterator[UInt32[np.ndarray, "2 S"]]:
    """For each box in turn. The rules are asked about every place once, some boxes at a time."""
    slots = problem.layout.slots
    count = min(max(_PLACES_A_CALL // slots.size, 1), problem.size)

    @jax.jit
    def refused(problem: Problem, box: Int32[Array, " n"]) -> UInt32[Array, "n 2 S"]:
        places = jnp.where(problem.long[box, None, None, None, None], slots[:, LONG:], slots[:, :LONG])
        boxes = jnp.broadcast_to(box[:, None, None, None], places.shape[:-1])
        broken = sum(jnp.asarray(rule(problem, boxes, places)) != 0 for rule in rules)
        return to_mask(jnp.moveaxis(jnp.broadcast_to(broken, boxes.shape), 1, 0) > 0)

    for first in range(0, problem.size, count):
        with jax.ensure_compile_time_eval():
            masks = np.asarray(refused(problem, np.minimum(first + np.arange(count), problem.size - 1)))
        yield from masks


def with_refusals(tables: RefusalTables, words: Int32[Array, "*T 2 2 L"]) -> Int32[Array, "*T 3 2 L"]:
    """The ORDER and IDENTITY words of boxes, and after them REFUSED for the columns that they are in."""
    box, columns = encoding.box_number(words[..., encoding.IDENTITY, :, :]), tables.levels[0].size
    index = gather(tables.kind, box) * columns + jnp.arange(columns).reshape(2, -1)
    refused = jnp.where(box >= 0, gather(tables.levels.ravel(), index), 0)
    return jnp.concatenate([words, refused[..., None, :, :]], -3)


def is_refused(tables: RefusalTables, column: Int32[Array, "2 N"], level: Array) -> Bool[Array, "2 N"]:
    """For each box at a `level` of both columns of its stack, given as indices into a flattened `[2, L]`."""
    return take(tables.levels.ravel(), tables.kind * tables.levels[0].size + column) >> level & 1 == 1
