"""The plan that is checked, held against the cargo files. All that its own file states is judged too."""

from dataclasses import replace

from jaxstow.formats.call.kept import check_ship
from jaxstow.formats.merge import notes_on
from jaxstow.formats.plans import Listing
from jaxstow.model.call.making import BoxIndex
from jaxstow.model.cargo.stricter import differences, stricter
from jaxstow.model.instance import Instance

_SHOWN = 5  # boxes in a note


def with_plan_data(instance: Instance, listing: Listing) -> Instance:
    """The task with each box as the stricter of the two files has it. Another ship's plan is refused."""
    notes = check_ship(instance, listing, judged=True)
    index, boxes, found = BoxIndex(instance.boxes), {}, dict[str, list[str]]()
    for planned in listing.boxes():
        if listed := index.get(planned.id):
            boxes[listed.id] = stricter(listed, planned)
            for what, here, there in differences(listed, planned):
                found.setdefault(what, []).append(f"{listed.id[:40]} has {here}, not {there}")
    for what, cases in found.items():
        shown = "; ".join(cases[:_SHOWN]) + "; ..." * (len(cases) > _SHOWN)
        finding = f"boxes of another {what} than in the cargo files, judged by the stricter"
        notes.append(f"{finding}: {len(cases):,} ({shown})")
    merged = tuple(boxes.get(box.id, box) for box in instance.boxes)
    return replace(instance, boxes=merged, notes=(*instance.notes, *notes_on(listing.path, notes)))


def without_missing(instance: Instance, listing: Listing) -> Instance:
    """The task in which the boxes on board that a plan of the whole ship lacks are ashore."""
    listed = {entry.id for entry in listing.entries}
    missing = {box.id for box in instance.on_board} - listed
    if not missing or not (listing.whole_ship or 2 * len(missing) <= len(instance.on_board)):
        return instance
    note = f"boxes on board that this plan lacks, judged as left ashore: {len(missing):,}"
    note += "" if instance.call.port else "; if they were discharged, name the port with --port"
    boxes = tuple(replace(b, slot=None, position=None) if b.id in missing else b for b in instance.boxes)
    return replace(instance, boxes=boxes, notes=(*instance.notes, *notes_on(listing.path, [note])))
