"""How a plan works at the quay, for the terminal and the page alike: cargo by port, cranes and heel."""

from collections import Counter
from typing import Any, NamedTuple

from jaxstow.reference import terms
from jaxstow.reference.stowage import Placed, Stowage
from jaxstow.report.call import stays_on_board
from jaxstow.report.figures import number

PORT_HEADINGS = ("port", "on board", "loaded", "ashore", "TEU", "tonnes", "reefers", "dangerous", "OOG")


def by_port(stowage: Stowage) -> list[dict[str, Any]]:
    """In the order of the rotation, and boxes with no port last. Empty if no box has a port."""
    instance, rows = stowage.instance, []
    ports = sorted({box.port for box in instance.boxes}, key=instance.port_order.__getitem__)
    if ports == [None]:
        return []
    stowed_for: dict[str | None, list[Placed]] = {port: [] for port in ports}
    for placed in stowage.placed:
        stowed_for[placed.box.port].append(placed)
    for port, stowed in stowed_for.items():
        on_board = sum(stays_on_board(instance, placed.box) for placed in stowed)
        ashore = sum(box.port == port for box in stowage.ashore)
        row = {"port": port, "on_board": on_board, "loaded": len(stowed) - on_board, "ashore": ashore}
        rows.append(row | totals(stowed))
    return rows


def port_rows(stowage: Stowage) -> list[tuple[str, ...]]:
    """`by_port` as text, under PORT_HEADINGS."""
    rows = (row.values() for row in by_port(stowage))
    return [(port or "none", *(number(figure, 1) for figure in figures)) for port, *figures in rows]


def totals(stowed: list[Placed]) -> dict[str, Any]:
    return {
        "teu": sum(len(placed.sides) for placed in stowed),
        "tonnes": sum(placed.kg for placed in stowed) / 1000,
        "reefers": sum(placed.box.reefer for placed in stowed),
        "dangerous": sum(bool(placed.box.hazards) for placed in stowed),
        "out_of_gauge": sum(placed.box.out_of_gauge for placed in stowed),
    }


STAND_IN = (
    "stack_moment is jaxstow's own stand-in for lashing, from no class rule. Lashing itself is not checked."
)
_WORST_STACKS = 5


class Table(NamedTuple):
    term: str  # whose figures it lays out
    title: str
    align: str  # `<` or `>` for each column
    headings: tuple[str, ...]
    rows: list[tuple[str, ...]]
    note: str  # how to read it


def operation_tables(stowage: Stowage) -> list[Table]:
    """The crane split, the worst deck stacks and the heel by port: those whose terms are scored."""
    makers = {"long_crane": crane_split, "stack_moment": deck_stacks, "port_heel": heel_by_port}
    tables = (make(stowage) for term, make in makers.items() if term in stowage.rules.weights)
    return [table for table in tables if table.rows]


class CraneWork(NamedTuple):
    call: str
    moves: Counter[int]  # by 40' bay
    long_crane: list[int]  # its one or two bays


def crane_work(stowage: Stowage) -> list[CraneWork]:
    """This call, then each later port: those that have moves."""
    here, later = terms.crane_moves(stowage)
    calls = [(stowage.instance.call.port or "this call", here)]
    calls += [(port or "no port", moves) for port, moves in later.items()]

    def long_crane(moves: Counter[int]) -> list[int]:
        first = max(sorted(moves), key=lambda bay: moves[bay] + moves[bay + 1])
        return [bay for bay in (first, first + 1) if moves[bay]]

    return [CraneWork(call, moves, long_crane(moves)) for call, moves in calls if moves]


def crane_split(stowage: Stowage) -> Table:
    """A row for each of `crane_work`. The long cranes add up to `long_crane`."""
    names = stowage.names

    def row(call: str, moves: Counter[int], bays: list[int]) -> tuple[str, ...]:
        total, longest, pair = moves.total(), terms.busiest_pair(moves), "+".join(map(names.bay, bays))
        by_bay = " ".join(f"{names.bay(bay)}:{moves[bay]}" for bay in sorted(moves))
        return call, f"{total:,}", f"{longest:,}", pair, f"{total / longest:.1f}", by_bay

    return Table(
        "long_crane",
        "Crane split",
        "<>><><",
        ("call", "moves", "long crane", "at bays", "cranes", "moves by bay"),
        [row(*work) for work in crane_work(stowage)],
        "Two neighbouring bays have room for one crane, and the busiest two, the long crane, set the time in "
        "port. Cranes are the moves over the long crane's. Later ports count their discharge alone.",
    )


class CraneGrid(NamedTuple):
    """The crane split with a column for each bay, where the terminal has a list."""

    bays: list[str]  # from the stern, as in the side view
    rows: list[list[tuple[int, bool]]]  # for each call and bay: its moves, and if they are the long crane's


def crane_grid(stowage: Stowage) -> CraneGrid:
    """Idle bays have a column too, so that neighbours in the grid are neighbours on the ship."""
    calls = crane_work(stowage)
    worked = {bay for work in calls for bay in work.moves}
    bays = sorted(worked | {stack.bay for stack in stowage.vessel.stacks}, reverse=True)
    rows = [[(work.moves[bay], bay in work.long_crane) for bay in bays] for work in calls]
    return CraneGrid([stowage.names.bay(bay) for bay in bays], rows)


def deck_stacks(stowage: Stowage) -> Table:
    """The deck stacks with the greatest moments, the worst first."""
    names, limit = stowage.names, stowage.rules.max_stack_moment
    stacks = sorted(terms.deck_moments(stowage), key=lambda found: -found[1])
    over = sum(moment > limit for _, moment in stacks)
    rows: list[tuple[str, ...]] = [
        (
            names.bay(loaded.stack.bay),
            names.row(loaded.stack.row),
            str(len(loaded.tiers)),
            number(sum(placed.kg for placed in loaded.boxes) / 1000, 1),
            f"{moment:,.0f}",
            f"{moment - limit:,.1f}" if moment > limit else "",
        )
        for loaded, moment in stacks[:_WORST_STACKS]
    ]
    return Table(
        "stack_moment",
        f"Worst deck stacks: {over:,} of {len(stacks):,} over {number(limit)} t m",
        "<<>>>>",
        ("bay", "row", "tiers", "tonnes", "moment, t m", "over by"),
        rows,
        f"The moment is the weight on one end of a stack times its height above the foot. {STAND_IN}",
    )


def heel_by_port(stowage: Stowage) -> Table:
    """Each port's transverse moment, and that of the cargo that stays. The first add up to `port_heel`."""
    moments = terms.heels(stowage, lambda placed: placed.box.port)
    left, rows = sum(moments.values()), list[tuple[str, ...]]()
    for port in (port for port in stowage.instance.port_order if port in moments):
        left -= moments[port]
        rows.append((port or "no port", _sided(moments[port]), _sided(left)))
    # With no rotation it is not known what stays on board.
    columns = 3 if stowage.instance.rotation else 2
    return Table(
        "port_heel",
        "Heel by port",
        "<>>"[:columns],
        ("port", "its cargo", "cargo left after it")[:columns],
        [row[:columns] for row in rows],
        "Heeling moments. As a port's cargo comes off, the ship heels the other way.",
    )


def _sided(moment: float) -> str:
    return f"{abs(moment):,.0f} t m to {'starboard' if moment > 0 else 'port'}" if round(moment) else "0 t m"
