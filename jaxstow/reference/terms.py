"""The terms of the objective, before their weights: a function for each name in `model.terms.TERMS`."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator

from jaxstow.model.call.moves import hatch_of
from jaxstow.model.rules import RESERVED_RULES, TOWER_TIERS, RuleSet
from jaxstow.model.ship.geometry import offset_mm
from jaxstow.reference import stability
from jaxstow.reference.rules.limits import top_heavy
from jaxstow.reference.stowage import SIDES, LoadedStack, Placed, Stowage

vertical_moment = stability.vertical_moment


def unloaded(stowage: Stowage) -> int:
    return len(stowage.ashore)


def overstow(stowage: Stowage) -> int:
    blocking: set[Placed] = set()
    for loaded in stowage.stacks:
        for column in loaded.columns:
            earliest = math.inf
            for here in column.values():
                blocking.update(placed for placed in here if placed.port > earliest)
                earliest = min(earliest, *(placed.port for placed in here))
    return len(blocking)


def hatch_overstow(stowage: Stowage) -> int:
    latest_first = sorted((p for p in stowage.placed if not p.stack.on_deck), key=lambda p: -p.port)
    earliest_below = {hatch_of(placed.stack): placed.port for placed in latest_first}

    def in_the_way(placed: Placed) -> bool:
        if placed.stack.on_deck:
            return placed.port > earliest_below.get(hatch_of(placed.stack), math.inf)
        return placed.new and hatch_of(placed.stack) in stowage.covers

    return sum(any(map(in_the_way, here)) for here in stowage.cells())


def makespan(stowage: Stowage) -> int:
    return busiest_pair(_loads(stowage))


def _loads(stowage: Stowage) -> Counter[int]:
    """The boxes that are loaded at this call, by 40' bay."""
    earlier = stowage.instance.loaded_earlier
    return Counter(p.stack.bay for p in stowage.placed if p.new and p.box.id not in earlier)


def busiest_pair(moves: Counter[int]) -> int:
    """The most moves in two neighbouring bays, which one crane must work."""
    return max((count + moves[bay + 1] for bay, count in moves.items()), default=0)


def crane_moves(stowage: Stowage) -> tuple[Counter[int], dict[str | None, Counter[int]]]:
    """By 40' bay: the moves of this call, and those of each later port, in calling order."""
    later: dict[str | None, Counter[int]] = defaultdict(Counter)
    for placed in sorted(stowage.placed, key=lambda placed: placed.port):
        later[placed.box.port][placed.stack.bay] += 1
    return stowage.instance.moves_off + _loads(stowage), dict(later)


def long_crane(stowage: Stowage) -> int:
    here, later = crane_moves(stowage)
    return sum(map(busiest_pair, (here, *later.values())))


def bay_ports(stowage: Stowage) -> int:
    return len({(placed.stack.bay, placed.port) for placed in stowage.placed})


def sealed_space(stowage: Stowage) -> int:
    covered = {hatch_of(placed.stack) for placed in stowage.placed if placed.stack.on_deck}
    holds = (held for held in stowage.beside if not held.stack.on_deck)
    return sum(
        cell.slots[side] and cell.tier not in held.columns[side]
        for held in holds
        if hatch_of(held.stack) in covered
        for cell in held.stack.cells
        for side in SIDES
    )


def block_ports(stowage: Stowage) -> int:
    return len({(hatch_of(placed.stack), placed.stack.on_deck, placed.port) for placed in stowage.placed})


def stack_ports(stowage: Stowage) -> int:
    return sum(len({placed.port for placed in loaded.boxes}) for loaded in stowage.stacks)


def empty_stacks(stowage: Stowage) -> int:
    return len(stowage.vessel.stacks) - len(stowage.stacks)


def used_stacks(stowage: Stowage) -> int:
    return len(stowage.stacks)


def plug_waste(stowage: Stowage) -> int:
    return sum(here[0].cell.plugs > 0 and not all(p.box.reefer for p in here) for here in stowage.cells())


def far_below(stowage: Stowage) -> int:
    return sum(placed.port + 1 for placed in stowage.placed if not placed.stack.on_deck)


def weight_order(stowage: Stowage) -> int:
    return sum(1 for _ in top_heavy(loaded for loaded in stowage.stacks if loaded.stack.on_deck))


def heavy_on_light(stowage: Stowage) -> float:
    kg = 0
    for placed, base, _ in top_heavy(stowage.stacks):
        tolerance, factor = stowage.rules.heavy_on_light(placed.stack.on_deck)
        kg += factor * max(0, placed.kg - sum(under.kg for under in base) - tolerance)
    return kg / 1000


def heels(stowage: Stowage, group: Callable[[Placed], Hashable]) -> dict[Hashable, float]:
    """The transverse moment of each group of boxes, in t m to starboard."""
    kg_mm: Counter[Hashable] = Counter()
    for placed in stowage.placed:
        kg_mm[group(placed)] += placed.kg * offset_mm(stowage.vessel, placed.stack)
    return {name: moment / 1e6 for name, moment in kg_mm.items()}


def heel(stowage: Stowage) -> float:
    return sum(map(abs, heels(stowage, lambda placed: None).values()), 0.0)


def port_heel(stowage: Stowage) -> float:
    return sum(map(abs, heels(stowage, lambda placed: placed.port).values()), 0.0)


def bay_heel(stowage: Stowage) -> float:
    return sum(map(abs, heels(stowage, lambda placed: placed.stack.bay).values()), 0.0)


def towers(stowage: Stowage) -> int:
    count = 0
    for loaded in stowage.stacks:
        if loaded.stack.on_deck:
            floor = loaded.stack.cells[0].tier - 1  # a missing neighbour gives no more shelter than bare deck
            port, starboard = stowage.beside[loaded]
            flanks = [(port, starboard)]
            flanks += [(stowage.beside[port][0], starboard)] if port else []
            flanks += [(port, stowage.beside[starboard][1])] if starboard else []
            sheltered = min(max(other.top if other else floor for other in pair) for pair in flanks)
            count += sum(tier - sheltered >= TOWER_TIERS for tier in loaded.tiers)
    return count


def deck_moments(stowage: Stowage) -> Iterator[tuple[LoadedStack, float]]:
    """Each deck stack with cargo, and the moment of its worse column about its foot, in t m."""

    def moment(loaded: LoadedStack, side: int) -> float:
        """Each end of a box takes half of its weight. Of overlapping boxes the heaviest counts."""
        heaviest = {tier: max(placed.kg for placed in here) for tier, here in loaded.columns[side].items()}
        centre_mm = {
            tier: loaded.base_mm(side, tier) + loaded.tallest_mm(side, tier) / 2 for tier in heaviest
        }
        return sum(kg / 2 * centre_mm[tier] for tier, kg in heaviest.items()) / 1e6

    for loaded in stowage.stacks:
        if loaded.stack.on_deck:
            yield loaded, max(moment(loaded, side) for side in SIDES)


def stack_moment(stowage: Stowage) -> float:
    limit = stowage.rules.max_stack_moment
    return sum((max(moment - limit, 0) for _, moment in deck_moments(stowage)), 0.0)


def moved(stowage: Stowage) -> int:
    instance = stowage.instance
    kept = instance.kept.slots if instance.kept else {}
    staying = {placed.box.id for placed in stowage.placed if kept.get(placed.box.id) == placed.slot}
    return sum(box.id in kept and box.id not in staying for box in instance.boxes if box.slot is None)


def margin(stowage: Stowage) -> float:
    """Each rule counts with its worst place, in the worse sailing condition."""
    rules, conditions = stowage.rules, stability.conditions_of(stowage)
    total = 0.0
    for rule in (rule for rule in RESERVED_RULES if rule in rules.rules):
        places = (place for ship in conditions for place in _room_and_reserve(rule, ship, rules))
        used = max((1 - room / reserve for room, reserve in places if reserve > 0), default=0)
        total += min(max(used, 0), 1)
    return total


def _room_and_reserve(rule: str, ship: stability.Stability, rules: RuleSet) -> Iterator[tuple[float, float]]:
    """For each side of a limit: how far the ship is within it, and how much of that is the reserve."""
    share = rules.reserve_share
    if rule in ("shear", "bending"):
        for value, low, high in getattr(ship, rule):
            yield high - value, share * abs(high)
            if low is not None:
                yield value - low, share * abs(low)
    elif ship.gm is None:  # off the hydrostatic table
        return
    elif rule == "gm":
        yield ship.gm - ship.min_gm, rules.gm_reserve
    elif rule == "list":
        yield ship.tcg_tolerance - abs(ship.tcg), share * ship.tcg_tolerance
    elif rule == "trim" and ship.trim is not None and ship.trim_window:
        low, high = ship.trim_window
        yield min(ship.trim - low, high - ship.trim), share * (high - low)
    elif ship.max_draft and ship.draft_fore is not None and ship.draft_aft is not None:
        yield ship.max_draft - max(ship.draft_fore, ship.draft_aft), share * ship.max_draft


def ballast(stowage: Stowage) -> float:
    carried = {tank.name: filled for tank, filled in stability.water(stowage)}
    before = (stowage.rules.ballast and stowage.instance.arrival_ballast) or carried
    pumped = sum(abs(carried.get(name, 0) - before.get(name, 0)) for name in {*carried, *before})
    return sum(carried.values(), 0.0) + pumped
