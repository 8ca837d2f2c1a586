"""The port letters and the stack weights of the print."""

from hypothesis import given, strategies as st
from ragged_ships import plans_for, ragged_instance

from jaxstow.reference.rules.limits import stack_weight
from jaxstow.reference.stowage import SIDES, Stowage
from jaxstow.report.drawing import column_weight, port_letters


def test_a_letter_comes_from_the_place_and_not_from_the_country():
    ports = ["USLGB", "USLAX", "CNXMN", "Rotterdam", "B", "P07"]
    assert [port_letters(ports)[port] for port in ports] == ["G", "L", "M", "R", "B", "07"]


@given(st.lists(st.text("ABX1 -é港", max_size=6), max_size=40))
def test_letters_differ_and_do_not_hang_on_the_rotation(ports):
    letters = port_letters(ports)
    assert len(set(letters.values())) == len(set(ports)) and all(letters.values())
    assert letters == port_letters(reversed(ports))


def test_a_stack_is_over_its_printed_limit_exactly_when_the_judge_says_so():
    seen = set()
    for seed in range(30):
        instance = ragged_instance(seed, "ship")
        stowage = Stowage(instance, instance.plan_of(plans_for(instance, 1, seed)[0].tolist()))
        broken = {finding.boxes[0].id for finding in stack_weight(stowage)}
        for loaded in stowage.stacks:
            columns = [column_weight(loaded, side) for side in SIDES]
            over = any(limit is not None and load > limit for _, load, limit in columns)
            assert over == any(placed.box.id in broken for placed in loaded.boxes)
            seen.add(over)
    assert seen == {False, True}
