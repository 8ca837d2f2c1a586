"""The cargo counted by port of discharge."""

from typing import NamedTuple

from jaxstow.reference.stowage import Placed, Stowage
from jaxstow.report.call import stays_on_board
from jaxstow.report.figures import number

HEADINGS = ("port", "on board", "loaded", "ashore", "TEU", "tonnes", "reefers", "dangerous", "OOG")


class PortCargo(NamedTuple):
    """All but `ashore` count the boxes at a place that is for them."""

    port: str | None
    on_board: int
    loaded: int
    ashore: int
    teu: int
    tonnes: float
    reefers: int
    dangerous: int
    out_of_gauge: int


def by_port(stowage: Stowage) -> list[PortCargo]:
    """In the order of the rotation, and boxes with no port last. Empty if no box has a port."""
    ports = sorted({box.port for box in stowage.instance.boxes}, key=stowage.instance.port_order.__getitem__)
    if ports == [None]:
        return []
    stowed: dict[str | None, list[Placed]] = {port: [] for port in ports}
    for placed in stowage.placed:
        stowed[placed.box.port].append(placed)
    return [_counted(port, stowed[port], stowage) for port in ports]


def port_rows(stowage: Stowage) -> list[tuple[str, ...]]:
    """`by_port` as text, under HEADINGS."""
    return [
        (port or "none", *(number(figure, 1) for figure in figures)) for port, *figures in by_port(stowage)
    ]


def _counted(port: str | None, stowed: list[Placed], stowage: Stowage) -> PortCargo:
    on_board = sum(stays_on_board(stowage.instance, placed.box) for placed in stowed)
    return PortCargo(
        port,
        on_board=on_board,
        loaded=len(stowed) - on_board,
        ashore=sum(box.port == port for box in stowage.ashore),
        teu=sum(len(placed.sides) for placed in stowed),
        tonnes=sum(placed.kg for placed in stowed) / 1000,
        reefers=sum(placed.box.reefer for placed in stowed),
        dangerous=sum(bool(placed.box.hazards) for placed in stowed),
        out_of_gauge=sum(placed.box.out_of_gauge for placed in stowed),
    )
