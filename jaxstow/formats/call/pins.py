"""Pin files: a table of ids and positions, or the load section and the void cells of a MOVINS."""

from collections.abc import Iterator
from dataclasses import replace

from jaxstow.formats.common.placing import Entry
from jaxstow.formats.common.text import FilePath, quoted, read_bytes
from jaxstow.formats.edifact import movins
from jaxstow.formats.edifact.findings import Findings, id_stem
from jaxstow.formats.edifact.messages import is_edifact
from jaxstow.formats.merge import notes_on
from jaxstow.formats.plans import located, with_listed_ids
from jaxstow.formats.read import text_in
from jaxstow.formats.tables.plan_table import read_plan_table
from jaxstow.model.call.making import BoxIndex, Pin, port_key
from jaxstow.model.cargo.box import ASHORE, NOWHERE, Box
from jaxstow.model.cargo.type_codes import type_code_of, type_in_bay
from jaxstow.model.errors import InputError
from jaxstow.model.instance import Instance
from jaxstow.model.lost_cells import with_void


def read_pins(path: FilePath, instance: Instance) -> tuple[Instance, list[Pin]]:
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
    cells = sorted(
        (cell for cell in loading.boxes if cell.position), key=lambda cell: cell.position in either
    )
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
