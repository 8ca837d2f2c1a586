"""Which dangerous boxes must keep apart and how far, as arrays.

Boxes with the same classes are of one kind. What two kinds demand is one integer, 0 for nothing:

- by slots, a reach: the bay, row and tier differences in `FIELD` bits each, highest first, under `_SET`.
  Reaches of which neither contains the other go into further layers;
- by distances, `FIELD` bits for each case of 0, 1 or 2 of the boxes on deck. See `_packed`.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Int32

from jaxstow.model.cargo import imdg
from jaxstow.model.cargo.box import Box
from jaxstow.model.errors import InputError
from jaxstow.model.ship import geometry
from jaxstow.problem.layout import Layout, Table, padded_to

Kind = tuple[tuple[str, ...], bool, bool]
"""A box's classes, whether it is open, and whether it must keep away from reefers."""

FIELD = 10
FIELD_MASK = (1 << FIELD) - 1
NEVER = 7  # as a number of spaces: no distance will do
MAX_PAIRS = 50_000_000

_SET = 1 << 3 * FIELD
_PAST_THE_BOW = 2**29  # mm


class SlotMap(NamedTuple):
    """What segregation by index differences needs of the ship."""

    indices: Int32[Table, "T S"]  # of each cell's fore slot, packed like a reach


class MetreMap(NamedTuple):
    """What segregation by distances needs of the ship, beside the measures in `Ship`."""

    bulkheads: Int32[Table, " bulkheads"]  # mm forward


class Hazards(NamedTuple):
    """The `D` boxes that something conflicts with. Every conflict has one of the first `leading` in it."""

    where: SlotMap | MetreMap
    box: Int32[Table, " D"]  # an index into all boxes; -1 for padding
    kind: Int32[Table, " D"]  # padding has the last, which demands nothing
    trait: Int32[Table, " D"]  # half its length in mm, shifted left by one, and 1 for an open unit
    by_kind: Int32[Table, "layers kinds kinds"]
    demands: Int32[Table, "layers leading D"]  # each pair once, and none between two boxes on board


def build_hazards(layout: Layout, ignition: bool) -> Hazards | None:
    """None where no two boxes can conflict. With `ignition`, flammable boxes are listed in any case."""
    segregation, imdg_rules = "segregation" in layout.rules.rules, layout.rules.segregation == "imdg"
    if not (segregation or ignition):
        return None
    boxes = dict([*enumerate(layout.new), *enumerate(layout.fixed, layout.boxes)])
    members: dict[Kind, list[int]] = {}
    for number, box in boxes.items():
        if box.classes:
            classes = layout.rules.segregation_classes(box) if segregation else ()
            members.setdefault((classes, box.open and imdg_rules, ignition and box.flammable), []).append(
                number
            )
    kinds = sorted(members, key=lambda kind: (-len(members[kind]), kind))
    by_kind = _demands_by_kind(layout, kinds)
    first, rest = _vertex_cover(np.bitwise_or.reduce(by_kind) != 0)
    rest += [number for number, kind in enumerate(kinds) if kind[2] and number not in first + rest]
    order = np.array([(n, kind) for kind in first + rest for n in members[kinds[kind]]], np.int32)
    # A small problem keeps an empty table, so that its compiled code serves the next one too.
    if not layout.has("hazards", len(order) > 0 or not layout.padded and layout.boxes <= 64):
        return None

    count, leading = len(order), sum(len(members[kinds[kind]]) for kind in first)
    if count * leading > MAX_PAIRS:
        raise InputError(f"{count:,} incompatible dangerous boxes make more than {MAX_PAIRS:,} pairs to test")
    numbers, kind = np.full((2, layout.size("dangerous", count, (8, 16, 32, 48, 64))), -1, np.int32)
    numbers[:count], kind[:count] = order.reshape(-1, 2).T
    kind %= by_kind.shape[1]
    rows = min(layout.size("leading", leading, (4, 8, 16, 24, 32)), len(kind))
    fixed = numbers >= layout.boxes + layout.pins
    demands = by_kind[:, kind[:rows]][:, :, kind] * np.triu(~(fixed[:rows, None] & fixed), 1)
    trait = np.array([_trait(boxes[n]) if n >= 0 else 0 for n in numbers], np.int32)
    return Hazards(_map(layout), numbers, kind, trait, by_kind, demands)


def _trait(box: Box) -> int:
    return geometry.LENGTH_MM[box.length] // 2 << 1 | box.open


def _demands_by_kind(layout: Layout, kinds: list[Kind]) -> Int32[np.ndarray, "layers kinds kinds"]:
    encode = _imdg_demands if layout.rules.segregation == "imdg" else _reaches
    pairs = [[encode(layout, first, second) for second in kinds] for first in kinds]
    layers = max((len(codes) for row in pairs for codes in row), default=0)
    size = layout.size("hazard kinds", len(kinds) + 1, (8, 16, 24, 32))
    demands = np.zeros((layout.size("layers", max(layers, 1)), size, size), np.int32)
    for first, row in enumerate(pairs):
        for second, codes in enumerate(row):
            demands[: len(codes), first, second] = codes
    return demands


def _vertex_cover(conflict: np.ndarray) -> tuple[list[int], list[int]]:
    """Kinds that take part in every conflict, and the others that have any. Early kinds stay out first."""
    cover: list[int] = []
    rest: list[int] = []
    for kind in np.flatnonzero(conflict.any(1)).tolist():
        (cover if conflict[kind, [kind, *rest]].any() else rest).append(kind)
    return cover, rest


def _reaches(layout: Layout, first: Kind, second: Kind) -> list[int]:
    """Each reach that no other contains."""
    reaches = layout.rules.reaches(first[0], second[0])
    return [
        _SET | _pack_indices(*(min(far, FIELD_MASK) for far in reach))
        for reach in sorted(reaches)
        if not any(other != reach and np.less_equal(reach, other).all() for other in reaches)
    ]


def _pack_indices(i: Table, j: Table, k: Table) -> Table:
    return i << 2 * FIELD | j << FIELD | k


def _imdg_demands(layout: Layout, first: Kind, second: Kind) -> list[int]:
    level = imdg.level(first[0], second[0])
    demands = (imdg.demand(level, first[1] + second[1], on_deck) for on_deck in range(3))
    code = sum(_packed(demand) << FIELD * on_deck for on_deck, demand in enumerate(demands) if demand)
    return [code] if code else []


def _packed(demand: imdg.Demand) -> int:
    """Spaces along (3 bits), spaces across (3), bulkheads (2), remote bulkhead (1), not above open (1)."""
    along = demand.along_mm // imdg.SPACE_ALONG_MM if demand.along_mm else NEVER
    across = demand.across_mm // imdg.SPACE_ACROSS_MM if demand.across_mm else NEVER
    ways = along | across << 3 | (demand.bulkheads or 0) << 6
    return ways | demand.remote_bulkhead << 8 | demand.not_above_open << 9


def _map(layout: Layout) -> SlotMap | MetreMap:
    vessel = layout.vessel
    if layout.rules.segregation == "slots":
        return SlotMap(_pack_indices(*np.moveaxis(layout.slots[:, 0], -1, 0)))
    bulkheads = np.array(geometry.bulkheads_mm(vessel), np.int32)
    return MetreMap(padded_to(layout.size("bulkheads", len(bulkheads)), bulkheads, _PAST_THE_BOW))
