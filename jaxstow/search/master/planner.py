"""A beam search over the calls of a voyage, in NumPy.

Many trials load the same call side by side. In each, the ports choose from the furthest to the nearest, and
take the blocks where a cell costs least at random prices. After each call the cheaper trials take the place
of the dearer. The first call of the trial that ends cheapest is the plan.
"""

from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Bool, Float, Int, Shaped

from jaxstow.model.cargo.box import HIGH_CUBE_HEIGHT_MM, STANDARD_HEIGHT_MM
from jaxstow.model.rotation import NO_FORECAST, Forecast, MasterPlan
from jaxstow.problem.layout import Layout
from jaxstow.problem.ship import build_ship
from jaxstow.search.master.blocks import (
    BOXES,
    DRY_PAIR,
    EMPTY,
    KG_UNIT,
    LONE,
    REEFER_FORTY,
    REEFER_PAIR,
    TWO_REEFERS,
    Cells,
    Lots,
    build_blocks,
    is_tall,
    lots_of,
)

Mask = Bool[np.ndarray, "T R B W"]
Room = Int[np.ndarray, "3 R B W"]
"""The cells that each stack would take: of pairs, of either kind, and with a plug."""

_TRIALS = 64  # for a single call
_FEWEST_TRIALS, _MOST_TRIALS = 8, 16_384
_WORK_A_SECOND = 2.5e6  # trials times lots times stacks
_SURVIVORS = 0.25  # of the trials, after each call
_LOT_SURVIVORS = 0.15  # after each port's cargo, where there is only one call
_CHANCE = 0.6  # of what a new port in a block and its bay costs
_LAST_PART = 0.8  # a part that would be this share of what is left takes the rest too
_FULL = 0.6  # a voyage that fills this share of the cells, or of the plugs, must not waste any
_TALL_STACKS = 1.15  # times the share of high cubes: the stacks that are kept a tier lower for them
_UNEVEN = 30  # in restows, for cargo that lies a hundredth of the ship's length from where it should
_MISSED = 100  # in restows


class Prices(NamedTuple):
    """From the weights of the objective."""

    restow: float
    bay: float  # for each port in one
    block: float
    sealed: float  # a cell
    crane: float  # a move of a later port's long crane
    crane_here: float
    plug: float  # that a dry box wastes
    chance: float  # the spread of the random price of a block


class Offer(NamedTuple):
    """One way in which each block could take cargo."""

    room: Room
    overstows: Bool[np.ndarray, "R B W"]
    lifts: Mask | None = None  # what must come off first


def master_plans(
    layout: Layout, forecast: Forecast = NO_FORECAST, lifting: bool = False, seconds: float = 0, seed: int = 0
) -> list[MasterPlan]:
    """Plans for the `layout`'s boxes to load, the best first.

    With `lifting` they may restow boxes on board, to open a hatch or to save more restows later. `seconds`
    sets the number of trials, so that the plans do not hang on the machine's speed.
    """
    return _Beam(layout, forecast, seconds, seed).search(lifting)


def in_turn(room: Shaped[np.ndarray, "... n"], count: np.ndarray | int) -> Shaped[np.ndarray, "... n"]:
    """What each stack takes of `count` cells, when each is filled before the next."""
    return np.minimum(np.maximum(count - (room.cumsum(-1) - room), 0), room)


class _Beam:
    def __init__(self, layout: Layout, forecast: Forecast, seconds: float, seed: int) -> None:
        instance, ship = layout.instance, jax.device_get(build_ship(layout))
        self.layout, self.rules, self.forecast = layout, layout.rules, forecast
        self.random = np.random.default_rng(seed)
        others = (port for port in instance.port_order if port and port not in forecast.ports)
        self.ports = [*[*forecast.ports, *others][: EMPTY - 1], None]

        def calls_after(call: int) -> dict[str | None, int]:
            later = {port: n for n, port in reversed(list(enumerate(self.ports))) if n > call}
            return dict.fromkeys((*instance.port_order, *forecast.ports), len(self.ports) - 1) | later

        self.blocks = blocks = build_blocks(layout, ship, calls_after(-1))
        self.calls: list[Lots] = []
        for call, boxes in enumerate((layout.new, *forecast.loads[: EMPTY - 2]), -1):
            port_of = calls_after(call)
            self.calls.append(lots_of(layout, boxes, [port_of[box.port] for box in boxes], len(self.ports)))
        cargo = [*instance.boxes, *(box for boxes in forecast.loads for box in boxes)]
        self.mm = [
            int(np.median([box.height_mm for box in cargo if is_tall(box) == tall] or [usual]))
            for tall, usual in enumerate((STANDARD_HEIGHT_MM, HIGH_CUBE_HEIGHT_MM))
        ]
        self.weight = np.mean([lots.weight.max(0) for lots in self.calls], 0)  # of boxes that are restowed

        self.capacity = blocks.cells.sum(-1)
        self.in_bay = np.eye(layout.bays)[blocks.bay]
        self.lowered = (np.arange(blocks.stack.size) * 0.618 % 1).reshape(blocks.stack.shape) / _TALL_STACKS
        cells, plugs = self._peak_load()
        ahead = len(self.calls) > 1
        self.full = ahead and cells > _FULL * self.capacity.sum()
        self.spare_plugs = plugs > _FULL * (blocks.runs[2] > 0).sum()
        self.two_plugs = blocks.two_plugs & self.spare_plugs
        self.prices = self._prices(ahead)

        lots = sum(np.count_nonzero(lots.cells.any(1)) for lots in self.calls)
        trials = int(seconds * _WORK_A_SECOND / max(lots * (blocks.stack.size + 20), 1))
        self.trials = min(max(trials, _FEWEST_TRIALS), _MOST_TRIALS) if ahead else _TRIALS
        self.cells = Cells(*(grid.repeat(self.trials, 1) for grid in blocks.arrival))
        self.cost, self.origin = np.zeros(self.trials), np.arange(self.trials)
        self.moves = np.tile(ship.moves_off * float("long_crane" in self.rules.weights), (self.trials, 1))

    def _peak_load(self) -> tuple[int, int]:
        """The most cells, and the most with a reefer, that any leg needs."""
        port, kind = (grid[self.blocks.arrival.port < EMPTY].astype(int) for grid in self.blocks.arrival[:2])
        aboard = np.bincount(4 * port + np.minimum(kind, 3), minlength=4 * len(self.ports)).reshape(-1, 4)
        aboard = aboard + np.cumsum([lots.cells for lots in self.calls], 0)
        legs = np.array([cells[call:].sum(0) for call, cells in enumerate(aboard)])
        return legs.sum(1).max(), legs[:, ::2].sum(1).max()

    def _prices(self, ahead: bool) -> Prices:
        def weight(term: str) -> float:
            return max(float(self.rules.weights.get(term, 0)), 0.0)

        restow, crane = weight("overstow") or 100, weight("long_crane")
        if self.blocks.stack.shape[1] == 1:  # the stacks of a small ship: no crane or cover is shared
            return Prices(restow, 0, restow / 4, 0, 0, 0, restow / 10 * self.spare_plugs, restow)
        bay, block = weight("bay_ports"), weight("block_ports") or restow / 2 * ahead
        return Prices(
            restow * (1 + 2 * ahead),
            bay,
            block,
            2 * weight("sealed_space") or restow / 10 * ahead,
            crane,
            crane + weight("makespan"),
            restow / 2 * self.spare_plugs,
            _CHANCE * (bay + block + 1e-3),
        )

    def search(self, lifting: bool) -> list[MasterPlan]:
        arrival = self.blocks.arrival.port < EMPTY
        for call, lots in enumerate(self.calls):
            self.loaded = np.zeros(self.cells.port.shape, bool)
            self.demand = np.tile(lots.cells, (self.trials, 1, 1))
            if call:
                self.moves = np.zeros_like(self.moves)
                self._lift(self._with_those_above(self.cells.port == call - 1), call - 1)
            if (lifting or call) and "closed_hatch" in self.rules.rules:
                self._open_hatches()
            while self.demand.any():
                self._load_lot(lots, np.flatnonzero(self.demand.any((0, 2)))[-1], lifting or call > 0)
                if len(self.calls) == 1:
                    self._keep_the_cheapest(_LOT_SURVIVORS)
            if not call:
                lifted = arrival & ((self.cells.port == EMPTY) | self.loaded)
                first = np.where(self.loaded, self.cells.port, EMPTY), self.cells.kind.copy(), lifted
                self.origin = np.arange(self.trials)
            self._keep_the_cheapest(_SURVIVORS)
            self.cost += self._of_the_call()
        return [
            self._named(*(grid[:, trial] for grid in first)) for trial in list(dict.fromkeys(self.origin))[:3]
        ]

    def _keep_the_cheapest(self, share: float) -> None:
        """Copies of them take the places of the others. The cheapest comes first."""
        restows = self.prices.restow * self._boxes(self._overstowing()).sum((1, 2))
        ranked = np.argsort(self.cost + self._of_the_call() + restows + self._mixing(), kind="stable")
        # Trials that have the same stacks, in whatever order, count once.
        stacks = np.tensordot(self.random.random(len(self.cells.port)), self.cells.port, 1)
        ranked = ranked[np.sort(np.unique(np.sin(stacks).sum((1, 2)).round(9)[ranked], return_index=True)[1])]
        kept = np.resize(ranked[: max(int(share * self.trials), 1)], self.trials)
        self.cells, self.loaded = Cells(*(grid[:, kept] for grid in self.cells)), self.loaded[:, kept]
        for name in ("cost", "origin", "demand", "moves"):
            setattr(self, name, getattr(self, name)[kept])

    def _of_the_call(self) -> Float[np.ndarray, " R"]:
        return self.prices.crane_here * _busiest(self.moves) + self._unevenness()

    def _named(self, port: np.ndarray, kind: np.ndarray, lifted: np.ndarray) -> MasterPlan:
        def cells(mask: np.ndarray) -> list[tuple[int, int, int]]:
            level, block, place = np.nonzero(mask)
            i, j, k = self.layout.slots[level, 0, self.blocks.stack[block, place]].T.tolist()
            return list(zip((bay // 2 for bay in i), j, k, strict=True))

        taken, kind = port < EMPTY, np.where((kind == REEFER_PAIR) & self.two_plugs, TWO_REEFERS, kind)
        cargo = zip((self.ports[number] for number in port[taken]), kind[taken].tolist(), strict=True)
        return MasterPlan(
            dict(zip(cells(taken), cargo, strict=True)),
            frozenset(cells(lifted)),
            bool(self.spare_plugs),
            self.forecast,
        )

    # What is in the way.

    def _boxes(self, mask: Mask) -> Int[np.ndarray, "R B W"]:
        return mask.sum(0, np.int8) + (mask & (self.cells.kind <= DRY_PAIR)).sum(0, np.int8)

    def _with_those_above(self, wanted: Mask, opened: np.ndarray | bool = False) -> Mask:
        """The `wanted` cells, those above them, and those on their covers or on the `opened` ones."""
        on_deck, lifted = self.blocks.on_deck, wanted.copy()
        for level in range(1, len(lifted)):
            lifted[level] |= lifted[level - 1]
        opened = opened | (lifted[-1] & ~on_deck).any(-1, keepdims=True)
        return (lifted | (opened & on_deck)) & (self.cells.port < EMPTY)

    def _first_below(self, earliest: Int[np.ndarray, "R B W"]) -> Int[np.ndarray, "R B W"]:
        """For deck stacks, the `earliest` port in the hold."""
        on_deck = self.blocks.on_deck
        return np.where(on_deck, np.where(on_deck, EMPTY, earliest).min(-1, keepdims=True), np.int8(EMPTY))

    def _overstowing(self) -> Mask:
        port = self.cells.port
        earliest = np.minimum(np.minimum.accumulate(port), self._first_below(port.min(0)))
        return (port > earliest) & (port < EMPTY)

    def _lift(self, lifted: Mask, discharged: int = -1) -> None:
        """All but the boxes for the port `discharged` are to be loaded again."""
        port, kind = self.cells[:2]
        self.moves += self._boxes(lifted).sum(-1) @ self.in_bay
        at = np.nonzero(lifted & (port != discharged))
        kinds = np.where(kind[at] == LONE, DRY_PAIR, kind[at])
        np.add.at(self.demand, (at[1], port[at], kinds), 1)
        self.cost += self.prices.restow * np.bincount(at[1], BOXES[kinds], self.trials)
        for grid, blank in zip(self.cells, (EMPTY, 0, 0, 0), strict=True):
            np.putmask(grid, lifted, blank)

    def _open_hatches(self) -> None:
        """Where the cargo outnumbers the cells within reach, clear the covers that cost least for a cell."""
        blocks, present = self.blocks, self.cells.port < EMPTY
        free = (blocks.cells - present.sum(0, np.int8)).clip(0)
        restows = self._boxes(present & blocks.on_deck).sum(-1)
        sealed = (free * ~blocks.on_deck).sum(-1) * (restows > 0)
        lacking = (self.demand.sum((1, 2)) - free.sum((1, 2)) + sealed.sum(1))[:, None]
        sealed *= ~blocks.untouchable
        order = np.argsort(
            restows * (1 + self.random.random(sealed.shape)) / sealed.clip(1e-9, lacking.clip(1))
        )
        gained = np.take_along_axis(
            in_turn(np.take_along_axis(sealed, order, 1), lacking), order.argsort(), 1
        )
        self._lift(present & blocks.on_deck & (gained > 0)[..., None])

    # Loading.

    def _load_lot(self, lots: Lots, port: int, lifting: bool) -> None:
        """First where it is in nobody's way, and then the rest wherever it costs least."""
        left = self.demand[:, port].copy()
        self.demand[:, port] = 0
        weight = np.where(lots.weight[port] > 0, lots.weight[port], self.weight).round().astype(np.int16)
        mean = np.average(weight, weights=left.sum(0))
        mm = np.where(self.lowered < lots.tall[port], self.mm[1], self.mm[0]).astype(np.int16)
        loads = max(np.average(weight[:2], weights=left.sum(0)[:2] + 1e-9), 1), max(mean, 1), mm

        # A port's long crane falls as 1 / bays, and what the bays cost rises in step with them.
        boxes, prices = left @ BOXES, self.prices
        parts = np.sqrt(boxes * prices.crane / (prices.bay + prices.block + 1e-3)) * (not self.full)
        part = boxes / np.maximum((parts + self.random.random(self.trials)) // 1, 1)
        for freely in (False, True):
            if left.any():
                room, overstows, _ = offer = self._offer(self.cells, port, loads, freely)
                offers = [
                    Offer(room * (~overstows & where), overstows) for where in (~self.blocks.on_deck, True)
                ]
                if freely:
                    offers = [offers[1], offer, *([self._dug(port, loads)] if lifting else [])]
                taken, way = self._choose(port, left, offers, boxes if freely else part, freely)
                if (lifts := offers[-1].lifts) is not None:
                    self._lift(lifts & (way == len(offers) - 1)[..., None])
                self._put(port, taken, weight, mm)
        self.cost += _MISSED * prices.restow * (left @ BOXES)

    def _offer(self, cells: Cells, port: int, loads: tuple, freely: bool) -> Offer:
        """Unless `freely`, deck stacks keep to their moments."""
        blocks, rules, (pair, mean, mm) = self.blocks, self.rules, loads
        level, top = cells.level, cells.kind.max(0)
        at = level * np.intp(blocks.stack.size) + np.arange(blocks.stack.size).reshape(blocks.stack.shape)
        pairs, forties, plugs = blocks.runs.reshape(3, -1).take(at, 1)
        pairs = pairs * (top < REEFER_FORTY)

        weight, long = (
            cells.weight.sum(0, np.int16),
            (cells.weight * (cells.kind > DRY_PAIR)).sum(0, np.int16),
        )
        most = np.minimum(
            (blocks.max_mm - cells.mm.sum(0, np.int32)) / mm, (blocks.max_weight[1] - weight) / mean
        )
        if not freely and not self.full and rules.weights.get("stack_moment", 0) > 0:
            # n like boxes have a moment of n * n * kg * mm / 4.
            tiers = np.sqrt(4e6 * rules.max_stack_moment / (KG_UNIT * mean * mm))
            most = np.where(blocks.on_deck, np.minimum(most, tiers - level), most)
        closed = ~blocks.on_deck & (blocks.on_deck & (level > 0)).any(-1, keepdims=True)
        usable = (top != LONE) & ~(closed & ("closed_hatch" in rules.rules))
        room = np.minimum(most.clip(0, EMPTY).astype(np.int8), np.maximum(pairs, forties)) * usable
        bears = ((blocks.max_weight[0] - weight + long / 2) / pair).clip(0, EMPTY).astype(np.int8)
        earliest = cells.port.min(0)
        overstows = closed | (np.minimum(earliest, self._first_below(earliest)) < port)
        room = np.stack([np.minimum(pairs, bears), forties, plugs]).clip(None, room)
        return Offer(room, overstows)

    def _dug(self, port: int, loads: tuple) -> Offer:
        """The room that there is once the boxes for earlier ports are off, and the hatches open."""
        cells, blocks = self.cells, self.blocks
        spare = blocks.runs[1, 0] - cells.level - 1
        opened = (spare * ~blocks.on_deck > 0).any(-1, keepdims=True)
        untouched = ~self.loaded.any((0, -1)) & ~blocks.untouchable
        lifts = self._with_those_above(cells.port < port, opened) & untouched[..., None]
        left = Cells(np.where(lifts, np.int8(EMPTY), cells.port), *(grid * ~lifts for grid in cells[1:]))
        room, overstows, _ = self._offer(left, port, loads, True)
        return Offer(room * ~overstows, overstows, lifts)

    def _choose(
        self, port: int, left: np.ndarray, offers: list[Offer], part: np.ndarray, freely: bool
    ) -> tuple[Int[np.ndarray, "4 R B W"], Int[np.ndarray, "R B"]]:
        """The cells of each kind that the lot takes, and by which offer. It takes them off what is `left`."""
        blocks, prices, trial = self.blocks, self.prices, np.arange(self.trials)
        hold, spare = ~blocks.on_deck, self.spare_plugs and not freely
        room = np.stack([offer.room for offer in offers], 1)
        either = room[:2].max(0)
        pairs, plugs, cells = room[0].sum(-1), room[2].sum(-1), either.sum(-1)
        unplugged, in_hold = (either * (room[2] == 0)).sum(-1), (either * hold).sum(-1)
        two_plugs = (room[::2].min(0) * self.two_plugs).sum(-1)
        late = np.stack([(offer.overstows * own).sum(-1) for offer, own in zip(offers, either, strict=True)])

        present, mine = self.cells.port < EMPTY, self._boxes(self.cells.port == port)
        new_hold, new_deck = (prices.block * blocks.hatches * ~(mine * on).any(-1) for on in (hold, ~hold))
        level = present.sum(0, np.int8)
        still_open = ~(level * ~hold).any(-1)
        free = ((blocks.cells - level) * hold).sum(-1) * still_open
        free_plugs = ((blocks.runs[2, 0] - level).clip(0) * hold).sum(-1) * still_open
        opening = prices.bay + prices.block + 1e-3
        fixed = np.broadcast_to(prices.chance * self.random.random(free.shape), cells.shape).copy()
        if (lifts := offers[-1].lifts) is not None:
            fixed[-1] += prices.restow * self._boxes(lifts & ~self._overstowing()).sum(-1)
        in_bay, trim = mine.sum(-1) @ self.in_bay, self._trim(level.sum(-1))
        arm = self._arms() * opening

        taken, chosen = np.zeros((4, *level.shape), np.int8), np.full(free.shape, -1)
        while True:
            rest = np.maximum(left @ BOXES, 1)
            share = np.where(part / rest < _LAST_PART, part / rest, 1)[:, None]
            wanted = np.ceil(left * share).astype(int)
            short, long = wanted[:, 1:2], wanted[:, 3:]
            doubled = np.minimum(two_plugs, wanted[:, :1] // 2)
            others = plugs - (two_plugs if spare else doubled)
            reefers = np.minimum(others, wanted[:, ::2].sum(1, keepdims=True) - 2 * doubled)
            reefers = np.minimum(reefers + doubled, wanted[:, 2:3] + pairs)
            dry = unplugged + (cells - unplugged - plugs) * reefers / np.maximum(plugs, 1)
            dry = np.minimum(dry if spare else cells - reefers, long + np.minimum(pairs, short))
            count = (reefers + dry) * (chosen < 0)
            if not (count > 0).any():
                return taken, chosen

            moves = count * (rest / np.maximum(left.sum(1), 1))[:, None]
            below = np.minimum(count, in_hold if len(offers) > 2 or freely else count[0])
            sealed = prices.sealed * (free - below) + prices.plug * np.maximum(free_plugs - reefers, 0)
            cost = fixed + new_hold * (below > 0) + (new_deck + sealed) * (count > below)
            cost += prices.restow * moves * late / np.maximum(cells, 1) - prices.plug * doubled
            cost += prices.bay * (in_bay == 0)[:, blocks.bay] + moves * arm * trim[:, None]
            if prices.crane_here:
                cost += prices.crane_here * _longer_crane(self.moves, blocks.bay, moves, part)
                cost += prices.crane * _longer_crane(in_bay, blocks.bay, moves, part)
            each = np.where(count > 0, cost / np.maximum(count + spare * reefers, 1e-3), np.inf)
            way, block = np.divmod(
                each.transpose(1, 0, 2).reshape(self.trials, -1).argmin(1), len(blocks.bay)
            )
            able = count[way, trial, block] > 0

            more = _fill(room[:, way, trial, block] * able[:, None], wanted, spare, self.two_plugs[block])
            taken[:, trial, block] += more
            second = (more[REEFER_PAIR] * self.two_plugs[block]).sum(-1)
            chosen[trial[able], block[able]] = way[able]
            more = more.sum(-1).T
            left -= more
            # Each second reefer in a cell leaves two dry 20's to pair with each other.
            left[:, :2] += np.minimum(second, left[:, REEFER_PAIR])[:, None] * [-1, 1]
            for by_bay in (self.moves, in_bay):
                by_bay[trial, blocks.bay[block]] += more @ BOXES
            trim += more.sum(1) * self._arms()[block] * self._per_cell

    def _put(self, port: int, taken: Int[np.ndarray, "4 R B W"], weight: np.ndarray, mm: np.ndarray) -> None:
        cells = self.cells
        above = np.arange(len(cells.port), dtype=np.int8)[:, None, None, None] - cells.level
        ends = taken.cumsum(0, np.int8)
        at = np.nonzero((above >= 0) & (above < ends[-1]))
        kind = (above[at] >= ends[:3, at[1], at[2], at[3]]).sum(0)
        cells.port[at], cells.kind[at], cells.mm[at], cells.weight[at] = port, kind, mm[at[2:]], weight[kind]
        self.loaded[at] = True

    # What a departure is worth.

    def _arms(self) -> Float[np.ndarray, " B"]:
        """From the middle of the ship's cells, in ship's lengths. A ship afloat wants its cargo about it."""
        along = self.blocks.bay / self.layout.bays
        afloat = self.layout.vessel.hydrostatics is not None
        return (along - np.average(along, weights=self.capacity + 1e-9)) * afloat

    @property
    def _per_cell(self) -> float:
        return 10 / max(self.capacity.sum(), 1)

    def _trim(self, cells: Int[np.ndarray, "R B"]) -> Float[np.ndarray, " R"]:
        return cells @ self._arms() * self._per_cell

    def _unevenness(self) -> Float[np.ndarray, " R"]:
        """A stand-in for trim and shear: how far the cargo before each bay is from its share of the whole."""
        if self.layout.vessel.hydrostatics is None:
            return np.zeros(self.trials)
        before = (self.cells.level.sum(-1) @ self.in_bay).cumsum(1)
        room = (self.capacity @ self.in_bay).cumsum()
        off = (before - before[:, -1:] * room / room[-1]) / room[-1]
        return _UNEVEN * self.prices.restow * 100 * (off**2).mean(1)

    def _mixing(self) -> Float[np.ndarray, " R"]:
        """What the ports in blocks and bays cost, with their cranes, sealed cells and wasted plugs."""
        blocks, prices, (port, kind, *_) = self.blocks, self.prices, self.cells
        hold, present, cost = ~blocks.on_deck, port < EMPTY, np.zeros(self.trials)
        for number in range(len(self.ports)):
            if (mine := self._boxes(port == number)).any():
                in_bay = mine.sum(-1) @ self.in_bay
                cost += prices.block * sum((mine * on).any(-1) @ blocks.hatches for on in (hold, ~hold))
                cost += prices.bay * (in_bay > 0).sum(1) + prices.crane * _busiest(in_bay)
        level = present.sum(0, np.int8)
        sealed = hold & (level * ~hold).any(-1, keepdims=True)
        cost += prices.sealed * ((blocks.cells - level) * sealed).sum((1, 2))
        dry = (kind & 1 == 1) | (self.two_plugs & (kind != REEFER_PAIR))
        wasted = (blocks.runs[2, :-1, None] > 0) & np.where(present, dry, sealed)
        return cost + prices.plug * wasted.sum((0, 2, 3))


def _fill(
    room: Int[np.ndarray, "3 R W"], wanted: Int[np.ndarray, "R 4"], spare: bool, two_plugs: np.ndarray
) -> Int[np.ndarray, "4 R W"]:
    """The cells of each kind that one block takes. With `spare`, no plug is wasted."""
    for_pairs, for_forties, plugs = room
    doubled = in_turn(np.minimum(for_pairs, plugs) * two_plugs, wanted[:, :1] // 2)
    plugged = (np.minimum(room[:2], plugs) - doubled).clip(0) * ~(two_plugs & spare)
    left = wanted[:, ::2] - doubled.sum(1, keepdims=True) * [2, 0]
    reefer_pairs, reefer_forties = _split(plugged[0], plugged[1], left)
    reefer_pairs += doubled
    reefers = reefer_pairs + reefer_forties
    usable = (reefers >= plugs) | (not spare)
    pairs, forties = _split(
        (for_pairs - reefers).clip(0) * (usable & (reefer_forties == 0)),
        (for_forties - reefers).clip(0) * usable,
        wanted[:, 1::2],
    )
    return np.stack([reefer_pairs, pairs, reefer_forties, forties]).astype(np.int8)


def _split(
    for_pairs: np.ndarray, for_forties: np.ndarray, wanted: Int[np.ndarray, "R 2"]
) -> list[np.ndarray]:
    """The 20's are spread over the bottoms of the stacks, somewhat ahead of their share."""
    pairs, forties = wanted[:, :1], wanted[:, 1:]
    needed = in_turn(np.maximum(for_pairs, for_forties), pairs + forties)
    share = np.minimum(1.2 * pairs / np.maximum(pairs + forties, 1), 1)
    below = in_turn(np.minimum(for_pairs, np.ceil(needed * share).astype(int)), pairs)
    above = in_turn((np.minimum(for_forties, needed) - below).clip(0), forties)
    below += in_turn((for_pairs - below - above).clip(0), pairs - below.sum(1, keepdims=True))
    above += in_turn((for_forties - below - above).clip(0), forties - above.sum(1, keepdims=True))
    return [below, above]


def _busiest(moves: Float[np.ndarray, "R bays"]) -> Float[np.ndarray, " R"]:
    return (moves[:, :-1] + moves[:, 1:]).max(1)


def _longer_crane(moves: np.ndarray, bay: np.ndarray, more: np.ndarray, least: np.ndarray) -> np.ndarray:
    """By how much the busiest pair of bays grows past `least`, for `more` moves in each block by itself."""
    around = np.pad(moves, ((0, 0), (1, 1)))
    pair = (moves + np.maximum(around[:, :-2], around[:, 2:]))[:, bay]
    longest = np.maximum(pair.max(1), np.maximum(least, 1))[:, None]
    # A busy pair that is not the busiest yet is the next to be.
    return np.maximum(pair + more - longest, 0) + 0.2 * more * pair / longest
