"""The list of moves, replayed on the arrival plan."""

import random
from dataclasses import replace
from pathlib import Path

import pytest
from replay import Ship, replayed

from jaxstow.formats.plans import write_plan
from jaxstow.formats.port_call import with_call, write_moves
from jaxstow.formats.read import read_cargo, read_instance
from jaxstow.formats.tables.sheets import read_workbook
from jaxstow.model.cargo.box import Box
from jaxstow.model.instance import Instance, Plan
from jaxstow.model.rules import RuleSet
from jaxstow.model.ship.vessel import Cell, Stack, Vessel
from jaxstow.reference.judge import judge

RULES = RuleSet("stacking", ("slot", "overlap", "support"))
SAMPLES = Path(__file__).parents[1] / "samples"


def stow(draw, instance, boxes):
    """Drop each box on a random stack that a crane can reach and that bears it."""
    ship, slots = Ship(instance), {}
    cells = [(stack, cell) for stack in instance.vessel.stacks for cell in stack.cells]
    for box in boxes:
        for stack, cell in draw.sample(cells, len(cells)):
            slot = (2 * stack.bay + (0 if box.long else draw.randrange(2)), stack.row, cell.tier)
            own = [(slot[0] + side, *slot[1:]) for side in range(1 + box.long)]
            borne = cell == stack.cells[0] or all((i, j, k - 1) in ship.holder for i, j, k in own)
            free = ship.holder.keys().isdisjoint(own) and not ship.in_the_way(box.id, slot)
            if borne and free and (not stack.on_deck or draw.random() < 0.15):  # so that the holds fill too
                ship.put(box.id, slot)
                slots[box.id] = slot
                break
    return slots


def random_arrival(draw):
    bays, rows, below, above = (draw.randint(1, 3) for _ in range(4))
    cells = [Cell(k) for k in range(below + above)]
    stacks = tuple(
        Stack(bay, row, tuple(cells[below:] if on_deck else cells[:below]), on_deck, hatch=row // 2)
        for bay in range(bays)
        for row in range(rows)
        for on_deck in (False, True)
    )
    vessel = Vessel("RANDOM", (2 * bays, rows, len(cells)), stacks)
    count = 2 * bays * rows * len(cells)
    boxes = [Box(f"B{n}", draw.choice((20, 40)), 9000, port=draw.choice("ABC")) for n in range(count)]
    empty = Instance(vessel, tuple(boxes), RULES, ("A", "B", "C"))
    slots = stow(draw, empty, boxes)
    return replace(empty, boxes=tuple(replace(box, slot=slots.get(box.id)) for box in boxes))


@pytest.mark.parametrize("seed", range(40))
def test_a_random_call_ends_in_its_departure_plan(seed, tmp_path):
    draw = random.Random(seed)
    arrival = random_arrival(draw)
    asked = [box.id for box in draw.sample(arrival.on_board, seed % 2)]
    call = with_call(arrival, "A", restow=asked)

    ship, discharged = Ship(arrival), {box.id for box in arrival.on_board if box.port == "A"}
    lifted = {*discharged, *asked}
    while more := {other for name in lifted for other in ship.in_the_way(name, ship.at[name])} - lifted:
        lifted |= more
    assert {box.id for box in call.call.discharged} == discharged
    assert set(call.call.restows) == lifted - discharged

    plan = Plan(stow(draw, call, call.to_load))
    assert judge(call, plan).feasible
    departure = {box.id: box.slot for box in call.on_board} | dict(plan.slots)
    for name in ("moves.csv", "moves.edi"):
        write_moves(tmp_path / name, call, plan)
        assert replayed(arrival, tmp_path / name) == departure


def test_a_real_call_loses_nothing(data, tmp_path):
    vessel, bay_plan = data / "staf/OOCL-BEIJING.staf.txt", data / "baplie/v20_lbct.edi"
    if not (vessel.exists() and bay_plan.exists()):
        pytest.skip("the files are missing")
    arrival = read_instance(vessel, bay_plan, rotation="USLGB,TWKHH,CNXMN,HKHKG,CNYTN,CNDCB")
    call = with_call(arrival, "uslgb", restow="bay=6")
    assert len(call.call.discharged) == 1699
    assert call.call.restows
    for name in ("moves.csv", "moves.edi"):
        write_moves(tmp_path / name, call, Plan({}))
        assert replayed(arrival, tmp_path / name) == {box.id: box.slot for box in call.on_board}

    write_plan(tmp_path / "departure.edi", call, Plan(call.call.restows))
    following = read_instance(vessel, tmp_path / "departure.edi")
    staying = [box for box in arrival.boxes if box.port != "USLGB"]
    assert [replace(box, on_arrival=False) for box in following.boxes] == staying
    assert following.rotation == ("TWKHH", "CNXMN", "HKHKG", "CNYTN", "CNDCB", "USLGB")
    voyage = with_call(following, "TWKHH").details
    assert (voyage["departure_port"], voyage["next_port"], voyage["voyage"]) == ("TWKHH", "CNXMN", "042")
    assert "USLGB" not in voyage["baplie_heading"]


def sample_call():
    boxes = (
        Box("OFF", 40, 20000, port="A", slot=(0, 0, 0)),
        Box("OVER", 40, 10000, port="B", slot=(0, 0, 1)),
        Box("NEW", 40, 8000, port="B"),
    )
    vessel = Vessel("SAMPLE", (2, 1, 2), (Stack(0, 0, (Cell(0), Cell(1))),))
    arrival = Instance(vessel, boxes, RULES, ("A", "B"))
    return arrival, with_call(arrival, "A"), Plan({"OVER": (0, 0, 0), "NEW": (0, 0, 1)})


def test_the_kept_samples(tmp_path):
    arrival, call, plan = sample_call()
    for name in ("moves-1.csv", "moves-1.edi"):
        assert replayed(arrival, SAMPLES / name) == plan.slots
    assert [(box.id, box.position) for box in read_cargo(SAMPLES / "moves-1.edi").boxes] == [
        ("NEW", "0020004")
    ]
    pinned = with_call(arrival, "A", pin=SAMPLES / "moves-1.edi").pinned
    assert {box.id: box.pin for box in pinned} == plan.slots

    write_moves(tmp_path / "moves.csv", call, plan)
    assert (tmp_path / "moves.csv").read_text() == (SAMPLES / "moves-1.csv").read_text()
    write_moves(tmp_path / "moves.xlsx", call, plan)
    for path in (tmp_path / "moves.xlsx", SAMPLES / "moves-1.xlsx"):
        (sheet,) = read_workbook(path.read_bytes(), path)
        assert [row.cells[1:5] for row in sheet.rows[1:]] == [
            ["restow", "OVER", "0020004", ""],
            ["discharge", "OFF", "0020002", ""],
            ["restow", "OVER", "", "0020002"],
            ["load", "NEW", "", "0020004"],
        ]
