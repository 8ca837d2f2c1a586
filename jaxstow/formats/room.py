"""Refusing cargo that cannot fit, before any search."""

from collections.abc import Iterator

from jaxstow.formats.common.text import FilePath
from jaxstow.model.call.lifting import footprint
from jaxstow.model.errors import InputError
from jaxstow.model.instance import Instance
from jaxstow.model.lost_cells import covered_slots


def check_room(instance: Instance, file: FilePath | None = None) -> None:
    """Refuse more cargo than room where the only question is whether all of it can be stowed.

    Under a rule set with an objective, the best plan for what does fit is still of use: the search
    runs, and the boxes left ashore are named.
    """
    rules = instance.asked_rules
    if "unloaded" not in rules.rules or rules.weights:
        return
    for needed, free, what in _demands(instance):
        if needed > free:
            raise InputError(f"more cargo than room: {needed:,} {what} to load, and room for {free:,}", file)


def _demands(instance: Instance) -> Iterator[tuple[int, int, str]]:
    vessel, boxes = instance.vessel, instance.to_load
    taken = {slot for box in instance.on_board for slot in covered_slots(vessel, box)}
    taken |= {slot for box in instance.pinned if box.pin for slot in footprint(box, box.pin)}
    taken.update(instance.call.blocked)
    free = [
        (cell, [side for side in (0, 1) if cell.slots[side] and (2 * bay + side, row, tier) not in taken])
        for (bay, row, tier), (_, cell) in vessel.cells.items()
    ]
    whole = [cell for cell, sides in free if len(sides) == 2]
    yield sum(1 + box.long for box in boxes), sum(len(sides) for _, sides in free), "TEU"
    room = {
        20: sum(cell.takes20[side] for cell, sides in free for side in sides),
        40: sum(cell.takes40 for cell in whole),
        45: sum(cell.takes45 for cell in whole),
    }
    for length, places in room.items():
        yield sum(box.length == length for box in boxes), places, f"boxes of {length}'"
    long_cells = sum(cell.takes40 or cell.takes45 for cell in whole)
    yield sum(box.long for box in boxes), long_cells, "boxes of 40' and 45'"
