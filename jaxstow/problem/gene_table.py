"""The arrays of a problem that give stack genes their meaning. `stack_genes.py` builds them."""

from typing import NamedTuple

from jaxtyping import Int16, Int32

from jaxstow.problem.layout import Table
from jaxstow.problem.starting_state import StackLimits, StackState


class UnitBoxes(NamedTuple):
    """The two boxes of each unit."""

    row: Int32[Table, "2 G"]  # in a plan; -1 for no box
    kg: Int32[Table, "2 G"]
    mm: Int32[Table, "2 G"]
    flags: Int32[Table, "2 G"]


class StackGenes(NamedTuple):
    """`S` is the number of open stacks here."""

    units: UnitBoxes
    start: StackState
    limits: StackLimits
    bay_and_row: Int32[Table, "2 S"]  # the `i` of the fore side, and `j`
    tier: Int32[Table, "T S"]
    number: Int32[Table, " stacks"]  # the gene that names each of the ship's stacks, or -1
    no_units: Int16[Table, "N 3"]  # the plan with every unit ashore; it has the boxes under pins
    same_port: Int32[
        Table, "3 G"
    ]  # the units by port, and for each unit where its port starts and ends there
    counts: Int32[Table, "3"]  # the genes, the stacks and the levels, without padding
