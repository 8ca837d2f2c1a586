"""The order of ports: one spelling for each, the rotation that counts, and cargo that is out of turn."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from os import PathLike

from jaxstow.model.call.making import port_key
from jaxstow.model.cargo.box import Box
from jaxstow.model.errors import InputError
from jaxstow.model.instance import Instance

Rotations = Sequence[tuple[str | PathLike[str], Sequence[str]]]
"""Each with the file that gives it."""


def settle_ports(
    boxes: Sequence[Box], given: Rotations, asked: Sequence[str] | None
) -> tuple[tuple[Box, ...], tuple[str, ...] | None]:
    """The boxes with one spelling a port, and the rotation: the one asked for, else one of those `given`."""
    spellings = {port_key(box.port): box.port for box in reversed(boxes) if box.port is not None}
    if asked is None:
        rotation = _rotation_in(given, spellings)
    else:
        rotation = [
            port.strip() for port in (asked.split(",") if isinstance(asked, str) else map(str, asked))
        ]
        _check_rotation(rotation, "--rotation")
        if missing := sorted(spellings[key] for key in spellings.keys() - set(map(port_key, rotation))):
            names = ", ".join(repr(name[:40]) for name in missing[:12]) + ", ..." * (len(missing) > 12)
            raise InputError(f"it must name every port of discharge, but lacks {names}", "--rotation")
    settled = tuple(
        box
        if box.port is None or box.port == (port := spellings[port_key(box.port)])
        else replace(box, port=port)
        for box in boxes
    )
    return settled, tuple(spellings.get(port_key(port), port) for port in rotation) if rotation else None


def _check_rotation(rotation: Sequence[str], source: str | PathLike[str]) -> None:
    seen = set()
    for port in rotation:
        if not port:
            raise InputError("the rotation has an empty name", source)
        if port_key(port) in seen:
            raise InputError(f"the rotation names {port[:40]!r} twice; keep the call that discharges", source)
        seen.add(port_key(port))


def _rotation_in(given: Rotations, ports: Iterable[str]) -> Sequence[str] | None:
    """The longest rotation that names every port, if the others keep its order."""
    for path, rotation in given:
        _check_rotation(rotation, path)
    complete = [(path, rotation) for path, rotation in given if set(ports) <= set(map(port_key, rotation))]
    if not complete:
        return None
    source, longest = max(complete, key=lambda pair: len(pair[1]))
    order = {port_key(port): place for place, port in enumerate(longest)}
    for path, rotation in given:
        places = [order[key] for key in map(port_key, rotation) if key in order]
        if places != sorted(places):
            raise InputError(f"its order of ports is not that of {source}; give one with --rotation", path)
    return longest


def refuse_later_cargo(instance: Instance) -> None:
    """A box that is loaded between this port and its own is not on the quay here."""
    order = {port_key(port): place for place, port in enumerate((instance.rotation or ())[:-1])}
    for box in instance.boxes:
        later = order.get(port_key(load_port := box.details.get("load_port", "")))
        new = box.slot is None and box.id not in instance.call.restows
        if new and later is not None and later < instance.port_order[box.port]:
            raise InputError(
                f"box {box.id[:40]!r} is loaded at {load_port}, between {instance.call.port} and its port; "
                "leave the cargo of later ports out of this call's load list"
            )
