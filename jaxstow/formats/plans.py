"""Plan files: written by their suffix, read by their content, and held against the cargo files."""

import json
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from jaxstow.formats.benchmarks import delgado
from jaxstow.formats.common.files import check_writable, notes_on, read_bytes, suffix_of, write_atomic
from jaxstow.formats.common.placing import BALLAST, SEGMENTS, Entry, locate
from jaxstow.formats.edifact import baplie, movins
from jaxstow.formats.edifact.baplie_dump import check_kept, dump_plan
from jaxstow.formats.edifact.findings import Findings, id_stem
from jaxstow.formats.edifact.messages import holds, is_edifact
from jaxstow.formats.edifact.remarks import OWN_NUMBER
from jaxstow.formats.edifact.syntax import UNKNOWN, plain
from jaxstow.formats.read import text_in
from jaxstow.formats.tables import plan_table
from jaxstow.formats.tables.load_list import read_load_list
from jaxstow.model.call.making import BoxIndex
from jaxstow.model.cargo.box import (
    ASHORE,
    NOWHERE,
    Box,
    Slot,
    differences,
    id_key,
    stricter,
    with_stated_weight,
)
from jaxstow.model.errors import FilePath, InputError, blaming, first_few, quoted, unknown
from jaxstow.model.instance import Instance, Plan
from jaxstow.model.rotation import port_key
from jaxstow.model.ship.vessel import Vessel, indices, join_position, position_of, split_position

_WRITERS: dict[str, Callable[[Instance, Plan], bytes]] = {
    ".csv": plan_table.dump_csv,
    ".xlsx": plan_table.dump_xlsx,
    ".json": plan_table.dump_json_plan,
    ".edi": dump_plan,
}
_FULL_TANK = 1 + 1e-6  # single precision may round a full tank up

_MOST_STRAYS = 0.05  # the share of a plan's boxes that may be at places which its own ship lacks
_FEW_STRAYS = 10


class Listing(NamedTuple):
    """What a plan file says, before it is held against the cargo."""

    path: FilePath
    entries: list[Entry]  # one a box, with its id as the cargo files spell it
    ballast: Mapping[str, float] = {}
    voyage: Mapping[str, str] = {}  # as in `Cargo.details`
    own: bool = False  # whether it is a BAPLIE that jaxstow wrote
    whole_ship: bool = False  # whether its format lists the boxes that came with the ship too
    boxes: Callable[[], tuple[Box, ...]] = tuple  # reads its own data of them


def write_plan(path: FilePath, instance: Instance, plan: Plan) -> None:
    """Write CSV, XLSX, JSON or BAPLIE, by the suffix."""
    instance = as_stated(instance)
    write_atomic(path, _writer(path, instance)(instance, plan))


def as_stated(instance: Instance) -> Instance:
    """Without the weights and places that were assumed for its boxes, which a file must not hand on."""
    return replace(instance, boxes=tuple(map(with_stated_weight, instance.boxes))).as_stated_places()


def check_plan_path(path: FilePath, instance: Instance) -> None:
    """Refuse now what `write_plan` would refuse after the search."""
    if _writer(path, as_stated(instance)) is dump_plan:
        check_kept(instance)
    check_writable(path)


def read_plan(path: FilePath, instance: Instance) -> Plan:
    """The plan in a file. A box that it does not list is ashore."""
    return plan_from(read_listing(path, instance), instance)


def read_listing(path: FilePath, instance: Instance) -> Listing:
    """A plan in any format. Of a MOVINS the load section counts."""
    listing = _listing(read_bytes(path), path, instance)
    return listing._replace(entries=with_listed_ids(listing.entries, instance, path))


def _listing(data: bytes, path: FilePath, instance: Instance) -> Listing:
    text = text_in(data, path)
    if delgado.recognises(text):
        if (recorded := delgado.parse_plan(text, path)) is None:
            raise InputError("records no plan", path)
        return Listing(path, [Entry(name, slot, None) for name, slot in recorded.slots.items()])
    if holds(text, "MOVINS"):
        loading = movins.read_loading(text, path, Findings())
        entries = [Entry(id_stem(box), None, box.position) for box in loading.boxes]
        return Listing(path, entries, {}, loading.voyage, boxes=lambda: tuple(loading.boxes))
    if is_edifact(text):
        ours, cargo = bool(OWN_NUMBER.search(text)), baplie.parse_cargo(text, path)
        entries = [Entry(b.id, None, b.position, placed=ours and not b.on_arrival) for b in cargo.boxes]
        ballast = json.loads(cargo.details.get(BALLAST, "{}"))
        return Listing(path, entries, ballast, cargo.details, ours, True, lambda: cargo.boxes)

    def boxes() -> tuple[Box, ...]:
        lengths = {id_key(box.id): box.length for box in instance.boxes}
        return read_load_list(data, path, instance.headings, lengths)[1].boxes

    entries, ballast, voyage = plan_table.read_plan_table(data, path, instance.headings)
    return Listing(path, entries, ballast, voyage, False, any(entry.placed for entry in entries), boxes)


def with_listed_ids(entries: list[Entry], instance: Instance, path: FilePath) -> list[Entry]:
    """The entries, with ids spelt as the cargo files spell them. A box that has two is refused."""
    index, found = BoxIndex((*instance.boxes, *instance.call.discharged)), dict[str, Entry]()
    for entry in entries:
        name = box.id if (box := index.get(entry.id)) else entry.id
        if name in found:
            first = f", first on {found[name].place}" if found[name].place else ""
            raise InputError(f"box {quoted(name)} is listed twice{first}", path, entry.place)
        found[name] = entry._replace(id=name)
    return list(found.values())


def located(entries: list[Entry], instance: Instance, path: FilePath) -> list[tuple[Entry, Box, Slot]]:
    """Each entry with its box and its slot, which is ASHORE where it has none."""
    boxes, found = {box.id: box for box in instance.as_stated_places().boxes}, []
    for entry in entries:
        name = f"box {quoted(entry.id)}"
        if (box := boxes.get(entry.id)) is None:
            gone = any(box.id == entry.id for box in instance.call.discharged)
            cause = f"is discharged at {instance.call.port}" if gone else "is in none of the cargo files"
            raise InputError(f"{name} {cause}", path, entry.place)
        with blaming(path, entry.place, name):
            slot = locate(instance.vessel, box.length, entry.slot, entry.position) or ASHORE
        as_it_came = entry.position and entry.position == box.position
        found.append((entry, box, (as_it_came and box.slot) or slot))
    return found


def plan_from(listing: Listing, instance: Instance) -> Plan:
    """The slot that it gives a pinned box is kept for `check_pins`; the pin is what counts."""
    slots, room = {}, {box.id: box.slot for box in instance.on_board}
    for entry, box, slot in located(listing.entries, instance, listing.path):
        if box.slot is not None and slot not in (box.slot, room[box.id]):
            cause = f"box {quoted(box.id)} is already on board, and a plan cannot move it"
            raise InputError(cause, listing.path, entry.place)
        if box.slot is None and slot != ASHORE:
            slots[box.id] = slot
    return Plan(slots, checked_ballast(listing.ballast, instance, listing.path))


def restows_in(entries: list[Entry], instance: Instance) -> list[str]:
    """The boxes on board that a departure plan has elsewhere, or says that it loaded again."""
    boxes, found = {box.id: box for box in instance.on_board}, []
    for entry in entries:
        if box := boxes.get(entry.id):
            with suppress(ValueError):  # `plan_from` words it
                slot = locate(instance.vessel, box.length, entry.slot, entry.position)
                found += [box.id] * (entry.placed or slot != box.slot)
    return found


def check_pins(plan: Plan, instance: Instance, path: FilePath | None) -> None:
    """Refuse a plan that has a pinned box elsewhere."""
    for box in instance.pinned:
        if box.pin and plan.slots.get(box.id, box.pin) != box.pin:
            place = position_of(instance.vessel, box.length, box.pin)
            raise InputError(f"box {quoted(box.id)} is pinned to {place}, and a plan cannot move it", path)


def recorded_plan(instance: Instance, *paths: FilePath) -> tuple[Instance, Plan]:
    """The plan that the input files themselves hold, with the instance to judge it on.

    Every box with a position counts as newly placed, so that no breach is excused. The exceptions are a plan
    of ours and a Delgado file by itself, which both tell their plan from the boxes that were on board.
    """
    # A pipe cannot be read again.
    texts = {Path(path): text_in(read_bytes(path), path) for path in paths if Path(path).is_file()}
    for path, text in texts.items() if len(set(map(Path, paths))) == 1 else ():
        if delgado.recognises(text) and (recorded := delgado.parse_plan(text, path)):
            return instance, recorded
    emptied, plan = instance.unloaded()
    if not emptied.on_board and not any(map(OWN_NUMBER.search, texts.values())):
        emptied = replace(emptied, loaded_earlier=_loaded_earlier(instance))
    ballast = json.loads(instance.details.get(BALLAST, "{}"))
    return emptied, replace(plan, ballast=checked_ballast(ballast, instance, paths[-1] if paths else None))


def _loaded_earlier(instance: Instance) -> frozenset[str]:
    """The boxes to which a bay plan gives another port of loading than the port in its heading."""
    if not (port := instance.details.get("departure_port")):
        return frozenset()
    return frozenset(
        box.id
        for box in instance.on_board
        if SEGMENTS in box.details
        and port_key(box.details.get("load_port", port)) not in (port_key(port), port_key(UNKNOWN))
    )


def _writer(path: FilePath, instance: Instance) -> Callable[[Instance, Plan], bytes]:
    suffix = suffix_of(path, _WRITERS, "a plan's file name")
    for box in instance.on_board if suffix == ".edi" else ():
        if box.slot and not box.position and position_of(instance.vessel, box.length, box.slot) is None:
            cause = f"box {quoted(box.id)} is on board at no position of this vessel"
            raise InputError(f"{cause}, and a BAPLIE would lose it; write CSV, XLSX or JSON", path)
    return _WRITERS[suffix]


def checked_ballast(
    ballast: Mapping[str, float], instance: Instance, path: FilePath | None
) -> dict[str, float]:
    """The tonnes by tank, refused unless the vessel has each tank and it holds that much."""
    capacities = {tank.name: tank.capacity for tank in instance.vessel.tanks}
    for name, tonnes in ballast.items():
        if not capacities:
            cause = f"tank {quoted(name)} is filled, but the vessel has no tanks"
            raise InputError(f"{cause}; give its stability file with --stability", path, "ballast")
        if name not in capacities:
            raise InputError(unknown("tank", name[:60], capacities), path, "ballast")
        if not 0 <= tonnes <= capacities[name] * _FULL_TANK:
            span = f"0 to {capacities[name]:g} t"
            raise InputError(f"tank {quoted(name)} holds {span}, not {quoted(tonnes)}", path, "ballast")
    return {name: float(tonnes) for name, tonnes in ballast.items()}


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
