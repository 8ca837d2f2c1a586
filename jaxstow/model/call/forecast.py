"""The cargo of later ports, and what a master plan makes of it for this call."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from jaxstow.model.cargo.box import Box, Slot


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
