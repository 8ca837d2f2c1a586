"""Plan files: written by their suffix, read by their content."""

import json
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from jaxstow.formats.benchmarks import delgado
from jaxstow.formats.common.atomic import check_writable, write_atomic
from jaxstow.formats.common.carried import BALLAST, SEGMENTS
from jaxstow.formats.common.placing import Entry, locate
from jaxstow.formats.common.text import FilePath, quoted, read_bytes
from jaxstow.formats.edifact import baplie, movins
from jaxstow.formats.edifact.findings import Findings, id_stem
from jaxstow.formats.edifact.messages import holds
from jaxstow.formats.edifact.segment import UNKNOWN
from jaxstow.formats.read import text_in
from jaxstow.formats.tables import plan_table
from jaxstow.model.call.making import port_key
from jaxstow.model.cargo.box import ASHORE, Slot
from jaxstow.model.errors import InputError, unknown
from jaxstow.model.instance import Instance
from jaxstow.model.plan import Plan
from jaxstow.model.ship.positions import position_of

_WRITERS: dict[str, Callable[[Instance, Plan], bytes]] = {
    ".csv": plan_table.dump_csv,
    ".xlsx": plan_table.dump_xlsx,
    ".json": plan_table.dump_json_plan,
    ".edi": baplie.dump_plan,
}
_FULL_TANK = 1 + 1e-6  # single precision may round a full tank up


class Listing(NamedTuple):
    """What a plan file says, before it is held against the cargo."""

    path: FilePath
    entries: list[Entry]
    ballast: dict[str, float]
    voyage: Mapping[str, str] = {}  # as in `Cargo.details`
    own: bool = False  # whether it is a BAPLIE that jaxstow wrote


def write_plan(path: FilePath, instance: Instance, plan: Plan) -> None:
    """Write CSV, XLSX, JSON or BAPLIE, by the suffix."""
    write_atomic(path, _writer(path, instance)(instance, plan))


def check_plan_path(path: FilePath, instance: Instance) -> None:
    """Refuse now what `write_plan` would refuse after the search."""
    if _writer(path, instance) is baplie.dump_plan:
        baplie.check_kept(instance)
    check_writable(path)


def read_plan(path: FilePath, instance: Instance) -> Plan:
    """The plan in a file. A box that it does not list is ashore."""
    return plan_from(read_listing(path, instance.headings), instance)


def read_listing(path: FilePath, columns: Mapping[str, str] | None = None) -> Listing:
    """A plan in any format. Of a MOVINS the load section counts."""
    data = read_bytes(path)
    text = text_in(data, path)
    if delgado.recognises(text):
        if (recorded := delgado.parse_plan(text, path)) is None:
            raise InputError("records no plan", path)
        return Listing(path, [Entry(name, slot, None) for name, slot in recorded.slots.items()], {})
    if movins.recognises(text):
        loading = movins.read_loading(text, path, [], Findings())
        entries = [Entry(id_stem(box), None, box.position) for box in loading.boxes]
        return Listing(path, entries, {}, loading.voyage)
    if baplie.recognises(text):
        ours, cargo = bool(baplie.OWN_NUMBER.search(text)), baplie.parse_cargo(text, path)
        entries = [Entry(b.id, None, b.position, placed=ours and not b.on_arrival) for b in cargo.boxes]
        return Listing(path, entries, baplie.parse_ballast(text, path), cargo.details, ours)
    return Listing(path, *plan_table.read_plan_table(data, path, columns))


def plan_from(listing: Listing, instance: Instance) -> Plan:
    """The slot that it gives a pinned box is kept for `check_pins`; the pin is what counts."""
    path = listing.path
    return Plan(_slots(listing.entries, instance, path), checked_ballast(listing.ballast, instance, path))


def restows_in(listing: Listing, instance: Instance) -> list[str]:
    """The boxes on board that a departure plan has elsewhere, or says that it loaded again."""
    boxes, found = {box.id: box for box in instance.on_board}, []
    for entry in listing.entries:
        if box := boxes.get(entry.id):
            with suppress(ValueError):  # `plan_from` words it
                if (
                    entry.placed
                    or locate(instance.vessel, box.length, entry.slot, entry.position) != box.slot
                ):
                    found.append(box.id)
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
    ballast = json.loads(instance.details.get(BALLAST, "{}"))
    source, ours = paths[-1] if paths else None, False
    for path in filter(lambda path: Path(path).is_file(), paths):  # a pipe cannot be read again
        text = text_in(read_bytes(path), path)
        alone = len(set(map(Path, paths))) == 1
        if alone and delgado.recognises(text) and (recorded := delgado.parse_plan(text, path)):
            return instance, recorded
        if holds(text, "BAPLIE") and (tanks := baplie.parse_ballast(text, path)):
            ballast, source = tanks, path
        ours |= bool(baplie.OWN_NUMBER.search(text))
    emptied, plan = instance.unloaded()
    if not ours and not emptied.on_board:
        emptied = replace(emptied, loaded_earlier=_loaded_earlier(instance))
    return emptied, replace(plan, ballast=checked_ballast(ballast, instance, source))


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
    suffix = Path(path).suffix.lower()
    if suffix not in _WRITERS:
        raise InputError(f"a plan's file name must end in one of {', '.join(_WRITERS)}", path)
    if suffix == ".edi":
        for box in instance.on_board:
            came_so = box.position and SEGMENTS in box.details
            if box.slot and not came_so and position_of(instance.vessel, box.length, box.slot) is None:
                cause = f"box {quoted(box.id)} is on board at no position of this vessel"
                raise InputError(f"{cause}, and a BAPLIE would lose it; write CSV, XLSX or JSON", path)
    return _WRITERS[suffix]


def _slots(entries: Iterable[Entry], instance: Instance, path: FilePath) -> dict[str, Slot]:
    boxes = {box.id: box for box in instance.boxes}
    slots: dict[str, Slot] = {}
    seen: dict[str, str | None] = {}
    for entry in entries:
        name = f"box {quoted(entry.id)}"
        if entry.id not in boxes:
            if any(box.id == entry.id for box in instance.call.discharged):
                raise InputError(f"{name} is discharged at {instance.call.port}", path, entry.place)
            raise InputError(f"{name} is in none of the cargo files", path, entry.place)
        if entry.id in seen:
            first = f", first on {seen[entry.id]}" if seen[entry.id] else ""
            raise InputError(f"{name} is listed twice{first}", path, entry.place)
        seen[entry.id] = entry.place
        box = boxes[entry.id]
        try:
            slot = locate(instance.vessel, box.length, entry.slot, entry.position) or ASHORE
        except ValueError as error:
            raise InputError(f"{name}: {error}", path, entry.place) from None
        if box.slot is not None and slot != box.slot:
            raise InputError(f"{name} is already on board, and a plan cannot move it", path, entry.place)
        if box.slot is None and slot != ASHORE:
            slots[box.id] = slot
    return slots


def checked_ballast(
    ballast: Mapping[str, float], instance: Instance, path: FilePath | None
) -> dict[str, float]:
    """The tonnes by tank, refused unless the vessel has each tank and it holds that much."""
    hull = instance.vessel.hydrostatics
    capacities = {tank.name: tank.capacity for tank in hull.tanks} if hull else {}
    for name, tonnes in ballast.items():
        if not capacities:
            raise InputError(f"tank {quoted(name)} is filled, but the vessel has no tanks", path, "ballast")
        if name not in capacities:
            raise InputError(unknown("tank", name[:60], capacities), path, "ballast")
        if not 0 <= tonnes <= capacities[name] * _FULL_TANK:
            span = f"0 to {capacities[name]:g} t"
            raise InputError(f"tank {quoted(name)} holds {span}, not {quoted(tonnes)}", path, "ballast")
    return {name: float(tonnes) for name, tonnes in ballast.items()}
