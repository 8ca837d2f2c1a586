"""A plan file held against the cargo files: the plan that was sent and is kept, or one that is checked."""

import re
from collections.abc import Mapping
from dataclasses import replace

from jaxstow.formats.common.placing import Entry, locate
from jaxstow.formats.common.text import first_few, quoted
from jaxstow.formats.edifact.syntax import UNKNOWN, plain
from jaxstow.formats.merge import notes_on
from jaxstow.formats.plans import Listing, checked_ballast
from jaxstow.model.call.making import BoxIndex
from jaxstow.model.cargo.box import ASHORE, NOWHERE, Slot
from jaxstow.model.cargo.stricter import differences, stricter
from jaxstow.model.errors import InputError, blaming
from jaxstow.model.instance import Instance
from jaxstow.model.plan import Plan
from jaxstow.model.ship.positions import indices, join_position, split_position
from jaxstow.model.ship.vessel import Vessel

_MOST_STRAYS = 0.05  # the share of a plan's boxes that may be at places which its own ship lacks
_FEW_STRAYS = 10


def with_kept(instance: Instance, listing: Listing) -> Instance:
    """The task with the plan in `listing` as its kept plan. That of another ship or cargo is refused."""
    path, notes = listing.path, check_ship(instance, listing, judged=False)
    slots, positions = dict[str, Slot](), dict[str, str]()
    for entry in listing.entries:
        with blaming(path, entry.place, f"box {quoted(entry.id)}"):
            slot = _slot(instance.vessel, entry)
        if slot != ASHORE:
            slots[entry.id] = slot
            if entry.position:
                positions[entry.id] = join_position(*split_position(entry.position))
    new = [box for box in instance.boxes if box.slot is None and box.id not in instance.call.restows]
    if not any(box.id in slots for box in new or instance.boxes):
        found = f"its first is {quoted(next(iter(slots)))}" if slots else "it places none"
        raise InputError(f"this plan shares no box with the load list; boxes go by id, and {found}", path)
    try:
        ballast = checked_ballast(listing.ballast, instance, path)
    except InputError as error:
        ballast = {}
        notes.append(f"its ballast is not kept: {error.cause}")
    all_notes = (*instance.notes, *notes_on(path, notes))
    return replace(instance, kept=Plan(slots, ballast), kept_positions=positions, notes=all_notes)


def _slot(vessel: Vessel, entry: Entry) -> Slot:
    """The position tells the length, which the load list may have changed or may no longer give."""
    slot = None if entry.slot == ASHORE else entry.slot
    if entry.position is None:
        return slot or ASHORE
    usual, other = (20, 40) if split_position(entry.position)[0] % 2 else (40, 20)
    found = locate(vessel, usual, None, entry.position)
    return locate(vessel, other if found == NOWHERE else usual, slot, entry.position) or ASHORE


def check_ship(instance: Instance, listing: Listing, judged: bool) -> list[str]:
    """Refuse another ship's plan, by its heading or by its places. Lesser doubts are returned as notes.

    In a plan to be `judged` a wrong place is a breach, so only many numbers that the vessel lacks are a sign.
    """
    vessel, strays, at_odds, allowed = instance.vessel, [], 0, _FEW_STRAYS * judged
    placed = [entry for entry in listing.entries if entry.position or entry.slot not in (None, ASHORE)]
    for entry in placed:
        try:
            slot = _slot(vessel, entry)
        except ValueError:
            slot, at_odds = NOWHERE, at_odds + 1
        if slot == NOWHERE or not (judged or vessel.cell_for(20, slot) or vessel.cell_for(40, slot)):
            strays.append(entry)
    if at_odds == 1 == len(strays):  # a row that was edited by halves, which its reader words
        strays = []
    ours, theirs, notes = _ship_in(instance.details), _ship_in(listing.voyage), []
    names = [*filter(None, map(_letters, (ours.get("vessel", ""), instance.vessel.name)))]
    name = _letters(theirs.get("vessel", ""))
    shared = [key for key in ours if key in theirs]
    same = any(_letters(ours[key]) == _letters(theirs[key]) for key in shared if key != "vessel")
    same |= bool(name) and any(name in own or own in name for own in names)
    doubted = bool(name or shared) and not same
    if doubted:
        key = "vessel" if name else shared[0]
        whose = f"{quoted(theirs[key])}, not {quoted(ours.get(key, instance.vessel.name))}"
        # A profile is often named after its class, so its name alone counts only against a name that
        # jaxstow took from a profile too.
        if shared or len(strays) > allowed or (listing.own and theirs.keys() == {"vessel"}):
            raise InputError(f"this is a plan of another ship: {whose}", listing.path)
        notes.append(f"it names the ship {whose}, and is read since its places are on this vessel")
    if strays:
        first = strays[0].position or indices(strays[0].slot or ASHORE)
        found = f"{len(strays):,} of its {len(placed):,} boxes are at places that this vessel does not have"
        if len(strays) > max(_MOST_STRAYS * len(placed), same, allowed):
            cause = f"this is a plan of another ship: {found} or numbers otherwise, the first at {first}"
            raise InputError(cause, listing.path)
        notes.append(f"{found}, the first at {first}")
    return notes


def _ship_in(voyage: Mapping[str, str]) -> dict[str, str]:
    keys = ("imo_number", "call_sign", "vessel")
    return {key: voyage[key] for key in keys if _letters(voyage.get(key, "")) not in ("", UNKNOWN)}


def _letters(name: str) -> str:
    """What is left of a name in a BAPLIE, without its spaces and signs."""
    return re.sub(r"\W|_", "", plain(name, 35).upper())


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
        finding = f"boxes of another {what} than in the cargo files, judged by the stricter"
        notes.append(f"{finding}: {len(cases):,} ({first_few(cases, 5, '; ')})")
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
