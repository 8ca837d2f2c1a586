"""What a new plan changes in the kept one."""

from typing import Literal, NamedTuple

from jaxstow.model.cargo.box import ASHORE, Box, Slot
from jaxstow.model.instance import Instance, Plan
from jaxstow.model.ship.vessel import indices, place_name

ChangeKind = Literal["dropped", "left ashore", "moved", "added"]
KINDS: tuple[ChangeKind, ...] = ("dropped", "left ashore", "moved", "added")


class Change(NamedTuple):
    """One box whose place differs. A `dropped` box is no longer listed; one `left ashore` still is."""

    kind: ChangeKind
    id: str
    before: str | None  # its position in the kept plan; None for the quay
    after: str | None
    slot_before: Slot | None
    slot_after: Slot | None


def changes_of(instance: Instance, plan: Plan) -> list[Change]:
    """The changes from `instance.kept` to `plan`, in the order of KINDS and then by place.

    There are none without a kept plan. One that lists only boxes to load says nothing of those on board.
    """
    if instance.kept is None:
        return []
    kept, listed = instance.kept.slots, {box.id for box in instance.boxes}
    changes = [
        Change("dropped", name, instance.kept_positions.get(name) or indices(slot), None, slot, None)
        for name, slot in kept.items()
        if name not in listed
    ]
    whole_ship = any(box.id in kept for box in instance.on_board)
    for box in instance.boxes:
        if box.slot is None or whole_ship:
            changes += filter(None, [_change(instance, box, kept.get(box.id), instance.slot_of(box, plan))])
    return sorted(changes, key=lambda one: (KINDS.index(one.kind), one.slot_after or one.slot_before, one.id))


def _change(instance: Instance, box: Box, old: Slot | None, new: Slot) -> Change | None:
    vessel = instance.vessel
    before = old and (instance.kept_positions.get(box.id) or place_name(vessel, box.length, old))
    if new == ASHORE:
        return Change("left ashore", box.id, before, None, old, None) if old else None
    after = place_name(vessel, box.length, new, box.position)
    # By position, since a 20' that has become a 40' changes its bay's number in the same slot.
    return None if before == after else Change("moved" if old else "added", box.id, before, after, old, new)
