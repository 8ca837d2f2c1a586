"""A crane that follows a list of moves. It shares no code with the making of a call."""

import csv

from jaxstow.model.ship.vessel import slot_at


class Ship:
    def __init__(self, arrival):
        self.vessel, self.at, self.holder = arrival.vessel, {}, {}
        self.lengths = {box.id: box.length for box in arrival.boxes}
        for box in arrival.on_board:
            self.put(box.id, box.slot)

    def _slots(self, name, slot):
        i, j, k = slot
        return [(i, j, k), (i + 1, j, k)][: 1 if self.lengths[name] == 20 else 2]

    def put(self, name, slot):
        self.at[name] = slot
        self.holder |= dict.fromkeys(self._slots(name, slot), name)

    def _stack(self, slot):
        return self.vessel.cells[slot[0] // 2, slot[1], slot[2]][0]

    def in_the_way(self, name, slot):
        own, found = self._stack(slot), set()
        for i, j, k in self._slots(name, slot):
            found |= {self.holder.get((i, j, cell.tier)) for cell in own.cells if cell.tier > k}
        for stack in () if own.on_deck else self.vessel.stacks:
            if stack.on_deck and (stack.bay, stack.hatch) == (own.bay, own.hatch):
                sides = (2 * own.bay, 2 * own.bay + 1)
                found |= {self.holder.get((i, stack.row, cell.tier)) for cell in stack.cells for i in sides}
        return found - {None}

    def lift(self, name, position):
        slot = slot_at(self.vessel, position, self.lengths[name])
        assert self.at.pop(name) == slot
        assert not self.in_the_way(name, slot)
        for covered in self._slots(name, slot):
            del self.holder[covered]

    def set(self, name, position):
        slot = slot_at(self.vessel, position, self.lengths[name])
        assert name not in self.at
        assert not self.in_the_way(name, slot)
        for i, j, k in self._slots(name, slot):
            assert (i, j, k) not in self.holder
            below = [cell.tier for cell in self._stack(slot).cells if cell.tier < k and cell.slots[i % 2]]
            assert not below or (i, j, below[-1]) in self.holder, f"{name} is set on air"
        self.put(name, slot)


def replayed(arrival, path):
    """Where each box is after the moves in a CSV or a MOVINS."""
    ship = Ship(arrival)
    for name, off, position in (_movins if path.suffix == ".edi" else _table)(path):
        (ship.lift if off else ship.set)(name, position)
    return ship.at


def _table(path):
    for row in csv.DictReader(path.read_text().splitlines()):
        yield row["id"], bool(row["from"]), row["from"] or row["to"]


def _movins(path):
    for line in path.read_text("latin-1").splitlines():
        tag, *elements = line.rstrip("'").split("+")
        if tag == "HAN":
            off = elements[0] != "LOA"
        elif (tag, elements[0]) == ("LOC", "147"):
            position = elements[1].split(":")[0]
        elif tag == "EQD":
            yield elements[1], off, position
