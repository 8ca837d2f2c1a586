"""The ports of a voyage: one spelling for each, their order, and the cargo that the later ones load."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from jaxstow.model.cargo.box import Box, Slot
from jaxstow.model.errors import FilePath, InputError, first_few, quoted

Rotations = Sequence[tuple[FilePath, Sequence[str]]]
"""Each with the file that gives it."""


class Forecast(NamedTuple):
    """The calls after this one. A port may come twice."""

    ports: tuple[str, ...] = ()
    loads: tuple[tuple[Box, ...], ...] = ()  # by call; those after the last that loads may be missing


NO_FORECAST = Forecast()


class MasterPlan(NamedTuple):
    """For one call. Cells are named by their 40' bay, row and tier."""

    cells: Mapping[Slot, tuple[str | None, int]]  # the port and the kind of the cargo that each gets
    lifted: frozenset[Slot]  # the cells whose boxes are restowed first
    spare_plugs: bool  # whether reefers need nearly all of them
    forecast: Forecast


def port_key(port: str) -> str:
    """`US LAX` and `uslax` are one port."""
    return unicodedata.normalize("NFKC", port).replace(" ", "").rstrip(".").casefold()


def loads_by_call(ports: Sequence[str], boxes: Iterable[Box]) -> tuple[list[tuple[Box, ...]], list[Box]]:
    """The boxes that each call loads, and those that none can take to their port.

    Of two calls at its port of loading, a box takes the one that keeps it on board the shortest.
    """
    keys = list(map(port_key, ports))
    loads, others = [list[Box]() for _ in ports], []
    call_for: dict[tuple[str, str], tuple[int, int]] = {}
    for legs in range(len(keys) - 1, 0, -1):
        for call in reversed(range(len(keys) - legs)):
            call_for[keys[call], keys[call + legs]] = call, call + legs
    for box in boxes:
        if trip := call_for.get((port_key(box.details.get("load_port", "")), port_key(box.port or ""))):
            loads[trip[0]].append(replace(box, port=ports[trip[1]]))
        else:
            others.append(box)
    return list(map(tuple, loads)), others


def settle_ports(
    boxes: Sequence[Box], given: Rotations, asked: Sequence[str] | None
) -> tuple[tuple[Box, ...], tuple[str, ...] | None]:
    """The boxes with one spelling a port, and the rotation: the one asked for, else one of those `given`."""
    spellings = {port_key(box.port): box.port for box in reversed(boxes) if box.port is not None}
    if asked is None:
        rotation = _rotation_in(given, spellings)
    else:
        rotation = port_names(asked)
        _check_rotation(rotation, "--rotation")
        if missing := sorted(spellings[key] for key in spellings.keys() - set(map(port_key, rotation))):
            names = first_few(map(quoted, missing), 12)
            raise InputError(f"it must name every port of discharge, but lacks {names}", "--rotation")
    spelt = {box.port: None if box.port is None else spellings[port_key(box.port)] for box in boxes}
    settled = tuple(
        box if box.port == spelt[box.port] else replace(box, port=spelt[box.port]) for box in boxes
    )
    return settled, tuple(spellings.get(port_key(port), port) for port in rotation) if rotation else None


def port_names(rotation: Sequence[str]) -> list[str]:
    """From a list, or from one text with commas."""
    return [
        port.strip() for port in (rotation.split(",") if isinstance(rotation, str) else map(str, rotation))
    ]


def _check_rotation(rotation: Sequence[str], source: FilePath) -> None:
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
