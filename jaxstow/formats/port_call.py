"""The files of a port call: a planner's orders and pins in, and the list of moves out."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from jaxstow.formats.common.files import (
    notes_on,
    own_sources,
    read_bytes,
    suffix_of,
    with_sources,
    write_atomic,
)
from jaxstow.formats.common.placing import BALLAST, PIECE, Entry
from jaxstow.formats.edifact import movins
from jaxstow.formats.edifact.baplie_dump import check_kept
from jaxstow.formats.edifact.findings import Findings, id_stem
from jaxstow.formats.edifact.heading import leaving
from jaxstow.formats.edifact.messages import is_edifact
from jaxstow.formats.plans import (
    checked_ballast,
    located,
    read_listing,
    restows_in,
    with_kept,
    with_listed_ids,
)
from jaxstow.formats.read import text_in
from jaxstow.formats.tables.plan_table import read_plan_table
from jaxstow.formats.tables.sheets import dump_delimited, dump_workbook
from jaxstow.formats.tables.special_cargo import dump_hazards
from jaxstow.model.call.making import BoxIndex, Pin, make_call, refuse_later_cargo, with_pins
from jaxstow.model.call.misplaced import after_lifting, with_room_for_misplaced
from jaxstow.model.call.moves import Move, moves_of
from jaxstow.model.call.room import with_void
from jaxstow.model.cargo.box import ASHORE, NOWHERE, Box, with_stated_weight
from jaxstow.model.cargo.type_codes import type_code_of, type_in_bay
from jaxstow.model.errors import FilePath, InputError, quoted
from jaxstow.model.instance import Instance, Plan
from jaxstow.model.rotation import port_key
from jaxstow.model.ship.vessel import indices

MOVES_FORMAT = 1

_SUFFIXES = (".csv", ".xlsx", ".edi")
_HEADER = (
    *("sequence", "move", "id", "from", "to", "size", "iso_type", "weight_kg", "port"),
    *("reefer", "imdg", "out_of_gauge", "moves_format"),
)


def with_call(
    instance: Instance,
    port: str | None = None,
    pin: FilePath | None = None,
    block: Iterable[str] | None = None,
    restow: Iterable[str] | None = None,
    keep: FilePath | None = None,
    ballast: Mapping[str, float] | None = None,
) -> Instance:
    """The task of the call. `pin` is a pin file and `keep` a plan file, whose restows are lifted again.

    `ballast` has the tonnes on arrival by tank, and beats the arrival plan's. The others are as for
    `make_call`, or single texts.
    """
    if ballast is not None:
        instance = replace(instance, arrival_ballast=checked_ballast(ballast, instance, "--ballast"))
    elif port is not None and BALLAST in instance.details and (hull := instance.vessel.hydrostatics):
        recorded = json.loads(instance.details[BALLAST])
        water = {t.name: min(max(recorded[t.name], 0), t.capacity) for t in hull.tanks if t.name in recorded}
        instance = replace(instance, arrival_ballast=water or None)
    with own_sources() as hashes:
        kept, shifted = None if keep is None else read_listing(keep, instance), []
    if kept and port is not None:
        # A plan of ours says which boxes it lifts, even if they have since moved.
        shifted = restows_in([entry for entry in kept.entries if entry.placed] or kept.entries, instance)
    called = make_call(with_room_for_misplaced(instance), port, _texts(block), [*_texts(restow), *shifted])
    instance = after_lifting(called, instance.vessel)
    instance = with_kept(instance, kept) if kept else instance
    call, boxes = instance.call, instance.boxes
    if call.port is not None:
        refuse_later_cargo(instance)
        following = instance.rotation[0] if instance.rotation and len(instance.rotation) > 1 else None
        instance = replace(instance, details=leaving(instance.details, call.port, following))
    # The shares of one piece of break bulk cannot part, so they go back where they were.
    pins = {b.id: Pin(b.id, call.restows[b.id]) for b in boxes if b.id in call.restows and PIECE in b.details}
    with own_sources() as of_pins:
        instance, given = (instance, []) if pin is None else _read_pins(pin, instance)
    instance = with_pins(instance, list((pins | {one.id: one for one in given}).values()))
    return with_sources(instance, (*hashes, *of_pins), port=port, block=block, restow=restow, ballast=ballast)


def has_left(instance: Instance, port: str) -> bool:
    """Whether the files hold the departure plan of a call at this port."""
    key = port_key(port)
    waiting = any(port_key(box.port or "") == key for box in instance.on_board)
    next_round = bool(instance.rotation and port_key(instance.rotation[-1]) == key)
    return port_key(instance.details.get("departure_port", "")) == key and (next_round or not waiting)


def _texts(given: Iterable[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else list(map(str, given or ()))


def _read_pins(path: FilePath, instance: Instance) -> tuple[Instance, list[Pin]]:
    """The task with the file's void cells and notes, and its pins. A row with no position pins nothing."""
    data = read_bytes(path)
    text = text_in(data, path)
    if is_edifact(text):
        loading = movins.read_loading(text, path, findings := Findings())
        unplaced = (id_stem(box) for box in loading.boxes if not box.position)
        findings.add("boxes with no position, which are not pinned", *unplaced)
        notes = (*instance.notes, *notes_on(path, findings.notes()))
        instance = with_void(replace(instance, notes=notes), loading.void)
        entries = list(_instructed(loading, path, instance))
    else:
        entries = read_plan_table(data, path, instance.headings)[0]
    pins = []
    for entry, box, slot in located(with_listed_ids(entries, instance, path), instance, path):
        if slot == NOWHERE and box.slot != slot:
            cause = f"the vessel has no position {entry.position} for a {box.length}' box"
            raise InputError(f"box {quoted(box.id)}: {cause}", path, entry.place)
        if slot != ASHORE and slot != box.slot:
            pins.append(Pin(box.id, slot, path, entry.place))
    return instance, pins


def _instructed(loading: movins.Loading, path: FilePath, instance: Instance) -> Iterator[Entry]:
    """A cell with no container number takes the box of its kind that is nearest in weight."""
    either = set(loading.may_be_live)
    # Those that may take a live reefer or an idle one come last, and get what the others leave.
    cells = [cell for cell in loading.boxes if cell.position]
    cells.sort(key=lambda cell: cell.position in either)
    index = BoxIndex(instance.boxes)
    named = {box.id for cell in cells if (box := index.get(id_stem(cell)))}
    free: dict[tuple[object, ...], list[tuple[Box, tuple[bool, bool]]]] = {}
    for box in instance.to_load:
        if box.id not in named:
            free.setdefault(_kind(box), []).append((box, _build(box)))
    for cell in cells:
        name, place = id_stem(cell), f"cell {cell.position}"
        if not cell.id and not index.get(name):
            like, build = free.get(_kind(cell), []), _build(cell)
            gaps = [
                (own != build, abs((box.weight_kg or 0) - (cell.weight_kg or 0)), n)
                for n, (box, own) in enumerate(like)
                if box.reefer == cell.reefer or cell.position in either
            ]
            if not gaps:
                cause = "it has no container number, and no box to load is left of its size, port and kind"
                raise InputError(f"{cause}; to load the message's own boxes, give it as cargo", path, place)
            name = like.pop(min(gaps)[-1])[0].id
        yield Entry(name, None, cell.position, place)


def _kind(box: Box) -> tuple[object, ...]:
    return box.length, box.height_mm, port_key(box.port or ""), frozenset(box.classes)


def _build(box: Box) -> tuple[bool, bool]:
    """Whether it is a reefer, live or not, and whether it is open."""
    return box.reefer or type_in_bay(type_code_of(box), 40).reefer, box.open


def check_moves_path(path: FilePath, instance: Instance) -> None:
    """Refuse now what `write_moves` would refuse after the search."""
    if suffix_of(path, _SUFFIXES, "the name of a list of moves") == ".edi":
        check_kept(instance)
        movins.dump_moves(instance, moves_of(instance, Plan({})))


def write_moves(path: FilePath, instance: Instance, plan: Plan) -> None:
    """Write the crane moves that `plan` takes as CSV, XLSX or MOVINS, by the suffix."""
    suffix = suffix_of(path, _SUFFIXES, "the name of a list of moves")
    moves = [move._replace(box=with_stated_weight(move.box)) for move in moves_of(instance, plan)]
    rows = [_HEADER, *(_row(number, move) for number, move in enumerate(moves, 1))]
    if suffix == ".edi":
        write_atomic(path, movins.dump_moves(instance, moves))
    else:
        write_atomic(path, dump_workbook(rows, "moves") if suffix == ".xlsx" else dump_delimited(rows))


def _row(number: int, move: Move) -> tuple[object, ...]:
    box, place = move.box, move.position or indices(move.slot)
    return (
        *(number, move.kind, box.id, *((place, None) if move.off else (None, place))),
        *(box.length, box.type_code, box.weight_kg, box.port),
        *(int(box.reefer), dump_hazards(box.hazards)[0], int(box.out_of_gauge), MOVES_FORMAT),
    )
