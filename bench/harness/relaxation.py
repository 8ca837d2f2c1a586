"""A linear programme whose optimum no valid plan beats, under the rule set `larsen-pacino`.

It decides how many boxes of each kind go into each stack, in fractions, and not in which order. So it knows
what the boxes on board and the ship's limits cost, but not what new boxes do to each other in a stack.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array

from jaxstow.model.instance import Instance, Plan
from jaxstow.model.ship.geometry import offset_mm
from jaxstow.reference.judge import judge
from jaxstow.reference.stowage import SIDES, LoadedStack, Stowage

Sum = Iterable[tuple[int, float]]
"""Variables, each with its factor."""


class Kind(NamedTuple):
    long: bool
    port: int
    reefer: bool
    mm: int
    tonnes: float

    @property
    def cells(self) -> float:
        return 1 if self.long else 0.5


class Programme:
    """Variables from 0 up, and sums of them that must not pass a limit."""

    def __init__(self) -> None:
        self.costs: list[float] = []
        self.rows: list[tuple[list[tuple[int, float]], float]] = []

    def variable(self, cost: float = 0) -> int:
        self.costs.append(cost)
        return len(self.costs) - 1

    def at_most(self, terms: Sum, limit: float = 0) -> None:
        self.rows.append((list(terms), limit))

    def total(self, terms: Sum) -> int:
        """A variable that equals the sum."""
        terms = [*terms, (variable := self.variable(), -1)]
        self.at_most(terms)
        self.at_most((term, -factor) for term, factor in terms)
        return variable

    def least_cost(self, more_rows: list) -> float:
        rows = self.rows + more_rows
        row, column, factor = zip(
            *((n, *term) for n, (terms, _) in enumerate(rows) for term in terms), strict=True
        )
        matrix = csr_array((factor, (row, column)), (len(rows), len(self.costs)))
        found = linprog(self.costs, matrix, [limit for _, limit in rows], method="highs-ipm")
        if found.status not in (0, 2):
            raise RuntimeError(found.message)
        return found.fun if found.success else math.inf


def lower_bound(instance: Instance) -> float:
    """For an instance under `larsen-pacino` with no gap under a box on board."""
    return _Relaxation(instance).least_objective()


class _Relaxation(Programme):
    def __init__(self, instance: Instance) -> None:
        super().__init__()
        self.instance, self.before = instance, Stowage(instance, Plan({}, {}))
        self.weight = defaultdict(float, instance.rules.weights)
        self.kinds = Counter(
            Kind(box.long, instance.port_order[box.port], box.reefer, box.height_mm, box.weight_kg / 1000)
            for box in instance.to_load
        )
        self.ports = 1 + max(instance.port_order.values())
        self.loads: dict[LoadedStack, dict[Kind, int]] = {}  # the variables for the boxes in each stack
        hatches = defaultdict(list)
        for loaded in self.before.beside:
            hatches[loaded.stack.bay, loaded.stack.hatch].append(loaded)
        for stacks in hatches.values():
            self._add_hatch(stacks)
        self._add_cargo()

    def least_objective(self) -> float:
        """The hull's limits are linear between two hydrostatic points, so the cases are solved apart."""
        hull, vessel = self.instance.vessel.hydrostatics, self.instance.vessel
        fixed, fixed_heel = np.array([frame.light_weight for frame in hull.frames], float), 0.0
        for placed in self.before.placed:
            fixed[placed.stack.bay] += placed.kg / 1000
            fixed_heel += placed.kg * offset_mm(vessel, placed.stack) / 1e6
        new = {
            at: self.total((n, kind.tonnes) for kind, n in load.items()) for at, load in self.loads.items()
        }
        by_bay = [self.total((n, 1) for at, n in new.items() if at.stack.bay == b) for b in range(len(fixed))]
        for sign in (1, -1):
            arms = (
                (n, sign * offset_mm(vessel, at.stack) / 1000 - hull.tcg_tolerance) for at, n in new.items()
            )
            self.at_most(arms, hull.tcg_tolerance * fixed.sum() - sign * fixed_heel)

        def row(factors: np.ndarray, limit: float) -> tuple:
            return list(zip(by_bay, factors, strict=True)), limit - factors @ fixed

        table = [point.displacement for point in hull.points]
        full = fixed.sum() + sum(kind.tonnes * count for kind, count in self.kinds.items())
        upper = int(np.clip(np.searchsorted(table, full), 1, len(table) - 1))
        point, all_bays, bay = hull.points[upper], np.ones(len(fixed)), np.arange(len(fixed))
        lcg = np.array([frame.lcg for frame in hull.frames])
        low, high = np.array([frame.buoyancy[upper - 1 : upper + 1] for frame in hull.frames]).T
        sinking = (high - low) / (table[upper] - table[upper - 1])
        net, lift = np.eye(len(fixed)) - sinking[:, None], low - sinking * table[upper - 1]
        limits = [row(lcg, point.max_lcg * table[upper]), row(-lcg, -point.min_lcg * table[upper])]
        for number, frame in enumerate(hull.frames):
            ahead, arms = 1.0 * (bay <= number), (bay < number) * (lcg - frame.lcg)
            for factors, limit in (
                (ahead, frame.max_shear),
                (-ahead, -frame.min_shear),
                (arms, frame.max_bending),
            ):
                limits.append(row(factors @ net, limit + factors @ lift))
        lighter = [row(all_bays, table[upper - 1])]  # with so much ashore, the hull's limits are dropped
        empty = judge(self.instance, Plan({}, {})).objective - self.weight["unloaded"] * self.kinds.total()
        return empty + min(self.least_cost(limits), self.least_cost(lighter))

    def _add_cargo(self) -> None:
        ashore = {kind: self.variable(self.weight["unloaded"]) for kind in self.kinds}
        for kind, count in self.kinds.items():
            boxes = [ashore[kind], *(load[kind] for load in self.loads.values() if kind in load)]
            for sign in (1, -1):
                self.at_most(((n, sign) for n in boxes), sign * count)
        if sum(count for kind, count in self.kinds.items() if not kind.long) % 2 and all(
            map(_is_level, self.loads)
        ):
            self.at_most(((n, -1) for kind, n in ashore.items() if not kind.long), -1)
        makespan = self.variable(self.weight["makespan"])
        for bay in {at.stack.bay for at in self.loads}:
            pair = (load for at, load in self.loads.items() if at.stack.bay in (bay, bay + 1))
            self.at_most([(makespan, -1), *((n, 1) for load in pair for n in load.values())])

    def _add_hatch(self, stacks: list[LoadedStack]) -> None:
        hold, deck = ([at for at in stacks if at.stack.on_deck == on_deck] for on_deck in (False, True))
        first = min((placed.port for at in hold for placed in at.boxes), default=self.ports)
        covered, weight = any(at.boxes for at in deck), self.weight["hatch_overstow"]
        # For each port before the first that the hold has: whether it gets a box for that one or an earlier.
        above = Counter(max(placed.port for placed in here) for at in deck for here in at.tiers.values())
        gets = [self.variable(weight * above[port + 1]) for port in range(first)]
        for earlier, later in zip(gets, gets[1:], strict=False):
            self.at_most([(earlier, 1), (later, -1)])

        for block in (hold, deck):
            there = {placed.port for at in block for placed in at.boxes}
            opens = {
                p: self.variable(self.weight["block_ports"]) for p in range(self.ports) if p not in there
            }
            for at in block:
                room = self._add_stack(at)
                if not (room and _is_level(at)):
                    continue
                load, overstows = self.loads[at], self.variable(weight)
                for kind, n in load.items():
                    self.costs[n] += weight * kind.cells * (kind.port > first if block is deck else covered)
                for port, is_open in opens.items():
                    self.at_most([(is_open, -room), *_cells(load, range(port, port + 1))])
                for port, has in enumerate(gets):
                    if block is hold:
                        self.at_most([(has, -room), *_cells(load, range(port + 1))])
                    else:
                        self.at_most(
                            [(has, room), (overstows, -1), *_cells(load, range(port + 1, first + 1))], room
                        )
            # Without these, a port with few boxes would pay for a small share of a block.
            for kind, count in self.kinds.items():
                boxes = [(self.loads[at][kind], 1) for at in block if kind in self.loads.get(at, ())]
                if boxes and kind.port in opens:
                    self.at_most([(opens[kind.port], -count), *boxes])
                if boxes and kind.port < first and block is hold:
                    self.at_most([(gets[kind.port], -count), *boxes])

    def _add_stack(self, at: LoadedStack) -> int:
        """Returns the most cells that it may get."""
        stack, weight, level = at.stack, self.weight, _is_level(at)
        free = [cell for cell in stack.cells if any(cell.tier not in column for column in at.columns)]
        if free and free[0].tier < at.top:
            raise ValueError(f"a box on board has a gap under it, in bay {stack.bay} and row {stack.row}")
        used_mm = min(sum(at.tallest_mm(side, tier) for tier in at.tiers) for side in SIDES)
        free_mm, heights = (stack.max_height_mm or 10**6) - used_mm, sorted({kind.mm for kind in self.kinds})
        room = min(len(free), free_mm // heights[0])
        if room < 1:
            return 0

        base = [placed.kg / 1000 for placed in at.tiers.get(at.top, ())] if level else []
        earliest = [min((p.port for p in at.boxes if side in p.sides), default=math.inf) for side in SIDES]
        plugs = [cell.plugs > 0 for cell in free[:room]]
        load = self.loads[at] = {}
        for kind in self.kinds:
            outweighs = base and kind.tonnes > (sum(base) if kind.long else max(base)) + 1e-9
            on_forty = not kind.long and any(placed.box.long for placed in at.boxes)
            if not (outweighs or on_forty or kind.mm > free_mm or (kind.reefer and not any(plugs))):
                cost = weight["overstow"] * (kind.port > (min if kind.long else max)(earliest))
                cost += weight["far_below"] * (kind.port + 1) * (not stack.on_deck)
                load[kind] = self.variable(cost + weight["vertical_moment"] * kind.tonnes * free[0].vcg)

        used = self.variable(-weight["empty_stacks"] * (not at.boxes))
        self.at_most([(used, 1)], 1)

        def limit(most: float, each) -> None:
            self.at_most([(used, -most), *((n, kind.cells * each(kind)) for kind, n in load.items())])

        limit(room, lambda kind: 1)
        limit(sum(plugs), lambda kind: kind.reefer)
        if len(heights) > 1 and room * heights[-1] > free_mm:
            # The line from the most high boxes in a full stack to the most in a stack with one box less.
            in_full = (free_mm - room * heights[0]) // (heights[1] - heights[0])
            more = max(free_mm // heights[1] - in_full, 0)
            limit(room * more + in_full, lambda kind: more + (kind.mm > heights[0]))
        twenties, forties = (
            sum(p.kg for p in at.boxes if p.box.long == long) / 1000 for long in (False, True)
        )
        if stack.max_weight40_kg is not None:
            limit(max(stack.max_weight40_kg / 1000 - twenties / 2 - forties, 0), lambda kind: kind.tonnes)
        if stack.max_weight20_kg is not None:
            spare = max(stack.max_weight20_kg / 1000 - (twenties + forties) / 2, 0)
            limit(spare, lambda kind: kind.tonnes / (1 + kind.long))
        if level and any(plugs) and plugs == sorted(plugs, reverse=True):  # a stack fills from the bottom
            dry = ((n, kind.cells * (np.mean(plugs) - kind.reefer)) for kind, n in load.items())
            self.at_most([(self.variable(weight["plug_waste"]), -1), *dry])
        return room


def _is_level(at: LoadedStack) -> bool:
    """False where a single 20' could fill a cell. Less is then asked of the stack."""
    return at.columns[0].keys() == at.columns[1].keys() and all(all(cell.slots) for cell in at.stack.cells)


def _cells(load: dict[Kind, int], ports: range) -> Sum:
    return ((n, kind.cells) for kind, n in load.items() if kind.port in ports)
