"""Which boxes share a gene, and in which order they drop into a stack."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
from jaxtyping import Int16

from jaxstow.model.cargo.box import Box
from jaxstow.problem.layout import AFT, FORE, LEVEL_BITS, Layout, weight_kg

Unit = tuple[int, ...]
"""One box, or two 20's in the order in which they drop, as rows of a plan."""

FEW_BOXES = 64  # up to so many, each box has a gene
_MOST_SINGLES = 0.25  # of the 20's


def units_in_order(layout: Layout, rows: Iterable[int], uneven_stacks: int) -> list[Unit]:
    """The units of these boxes. For each of the `uneven_stacks`, one 20' is kept single to level it."""
    if layout.genes_for is not None:
        return _units_as_planned(layout, layout.genes_for, list(rows))
    return sorted(_usual_units(layout, list(rows), uneven_stacks), key=partial(_place_in_order, layout))


def _usual_units(layout: Layout, rows: list[int], uneven_stacks: int) -> list[Unit]:
    boxes, rules = layout.new, layout.rules.rules
    twenties = [row for row in rows if not boxes[row].long]
    if "lone_twenty" in rules:
        units = _all_in_pairs(boxes, twenties)
    elif len(boxes) > FEW_BOXES:
        units = _pairs_of_a_kind(boxes, [row for row in twenties if is_plain(boxes[row])])
        units += [(row,) for row in twenties if not is_plain(boxes[row])]
    else:
        units = [(row,) for row in twenties]

    pairs = [unit for unit in units if len(unit) == 2]
    wanted = min(uneven_stacks, int(_MOST_SINGLES * len(twenties))) - (len(units) - len(pairs))
    parted = set(pairs[:: max(2 * len(pairs) // wanted, 1)]) if wanted > 1 else set()
    units = [unit for unit in units if unit not in parted] + [(row,) for unit in parted for row in unit]
    units += [(row,) for row in rows if boxes[row].long]
    return [tuple(sorted(unit, key=lambda row: -weight_kg(boxes[row]))) for unit in units]


def _place_in_order(layout: Layout, unit: Unit) -> tuple:
    some = [layout.new[row] for row in unit]
    last = any(box.bears_nothing or any(box.overhang[1:3]) or "top" in box.stow for box in some)
    heavy, far = -sum(map(weight_kg, some)) / len(some), -max(map(layout.port, some))
    dry = not any(box.reefer for box in some)  # plugs are low in a stack
    if "weight_order" in layout.rules.rules:
        return some[0].long, last, heavy, dry, far, unit
    return some[0].long, last, some[0].length, dry, far, heavy, unit


def _units_as_planned(layout: Layout, plan: Int16[np.ndarray, "N 3"], rows: list[int]) -> list[Unit]:
    """In the usual order, except that no unit comes before one that stands under it in the `plan`."""
    boxes, ashore = layout.new, []
    cells: dict[tuple[int, int], dict[int, int]] = defaultdict(dict)  # by stack and level, then by column
    for row, slot in zip(rows, map(tuple, plan[rows].tolist()), strict=True):
        place = layout.place_of(boxes[row], slot)
        column, stack = divmod(place >> LEVEL_BITS, layout.stacks)
        if place == layout.nowhere or cells[stack, place & 31].setdefault(column, row) != row:
            ashore.append(row)

    ranked = [(_place_in_order(layout, unit), 0, unit) for unit in _usual_units(layout, ashore, 0)]
    kg = layout.fixed_grid(weight_kg)
    for (stack, level), cell in cells.items():
        kg[level, list(cell), stack] = [weight_kg(boxes[row]) for row in cell.values()]
    rank_under: dict[int, tuple] = defaultdict(tuple)
    for (stack, level), cell in sorted(cells.items()):
        # The decoder puts the first 20' of a cell on the heavier of the two under it.
        aft_first = level > 0 and kg[level - 1, AFT, stack] > kg[level - 1, FORE, stack]
        in_turn = tuple(cell[column] for column in sorted(cell, reverse=bool(aft_first)))
        paired = cell.keys() == {FORE, AFT} and _may_share_a_gene(layout, *(boxes[row] for row in in_turn))
        for unit in [in_turn] if paired else [(row,) for row in in_turn]:
            rank_under[stack] = max(rank_under[stack], _place_in_order(layout, unit))
            ranked.append((rank_under[stack], len(ranked), unit))
    return [unit for *_, unit in sorted(ranked)]


def _may_share_a_gene(layout: Layout, one: Box, other: Box) -> bool:
    """No search can part a pair, so unlike 20's stay single where the rules allow that."""
    alike = is_plain(one) and is_plain(other) and (one.port, one.height_mm) == (other.port, other.height_mm)
    return "lone_twenty" in layout.rules.rules or alike and len(layout.new) > FEW_BOXES


def is_plain(box: Box) -> bool:
    """Whether it asks nothing of its place but room."""
    return not (box.reefer or box.hazards or box.stow or box.bears_nothing or any(box.overhang))


def _pairs_of_a_kind(boxes: Sequence[Box], rows: list[int]) -> list[Unit]:
    """Of one port and height, and next to each other in weight. Of an odd number the lightest is single."""
    kinds = defaultdict(list)
    for row in sorted(rows, key=lambda row: -weight_kg(boxes[row])):
        kinds[boxes[row].port, boxes[row].height_mm].append(row)
    return [unit for kind in kinds.values() for unit in _two_by_two(kind)]


def _all_in_pairs(boxes: Sequence[Box], rows: list[int]) -> list[Unit]:
    """Where no 20' may stand alone. Two reefers would need two plugs, and two hazards might not agree."""
    plain = [row for row in rows if is_plain(boxes[row])]
    units: list[Unit] = []
    left = []
    for row in (row for row in rows if not is_plain(boxes[row])):
        if not plain:
            left.append(row)
            continue
        mate = min(plain, key=lambda other: _unlike(boxes[row], boxes[other]))
        plain.remove(mate)
        units.append((row, mate))
    alike = _pairs_of_a_kind(boxes, plain)
    left += [unit[0] for unit in alike if len(unit) == 1]
    left.sort(key=lambda row: (boxes[row].height_mm, -weight_kg(boxes[row])))
    return units + [unit for unit in alike if len(unit) == 2] + _two_by_two(left)


def _unlike(one: Box, other: Box) -> tuple[bool, bool, int]:
    return one.height_mm != other.height_mm, one.port != other.port, abs(weight_kg(one) - weight_kg(other))


def _two_by_two(rows: list[int]) -> list[Unit]:
    return [tuple(rows[at : at + 2]) for at in range(0, len(rows), 2)]
