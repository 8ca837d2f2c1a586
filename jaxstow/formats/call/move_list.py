"""The list of moves as a file, by its suffix."""

from jaxstow.formats.common.atomic import suffix_of, write_atomic
from jaxstow.formats.common.text import FilePath
from jaxstow.formats.edifact import movins
from jaxstow.formats.edifact.baplie_dump import check_kept
from jaxstow.formats.tables.sheets import dump_delimited
from jaxstow.formats.tables.special_cargo import dump_hazards
from jaxstow.formats.tables.workbook import dump_workbook
from jaxstow.model.call.moves import Move, moves_of
from jaxstow.model.cargo.box import with_stated_weight
from jaxstow.model.instance import Instance
from jaxstow.model.plan import Plan

MOVES_FORMAT = 1

_SUFFIXES = (".csv", ".xlsx", ".edi")
_HEADER = (
    *("sequence", "move", "id", "from", "to", "size", "iso_type", "weight_kg", "port"),
    *("reefer", "imdg", "out_of_gauge", "moves_format"),
)


def check_moves_path(path: FilePath, instance: Instance) -> None:
    """Refuse now what `write_moves` would refuse after the search."""
    if suffix_of(path, _SUFFIXES, "the name of a list of moves") == ".edi":
        check_kept(instance)
        movins.dump_moves(instance, moves_of(instance, Plan({})))


def write_moves(path: FilePath, instance: Instance, plan: Plan) -> None:
    """Write the crane moves that `plan` takes as CSV, XLSX or MOVINS, by the suffix."""
    suffix = suffix_of(path, _SUFFIXES, "the name of a list of moves")
    moves = [move._replace(box=with_stated_weight(move.box)) for move in moves_of(instance, plan)]
    rows = [_HEADER, *(_row(number, move) for number, move in enumerate(moves, 1))]
    if suffix == ".edi":
        write_atomic(path, movins.dump_moves(instance, moves))
    else:
        write_atomic(path, dump_workbook(rows, "moves") if suffix == ".xlsx" else dump_delimited(rows))


def _row(number: int, move: Move) -> tuple[object, ...]:
    box, place = move.box, move.position or "i,j,k {},{},{}".format(*move.slot)
    return (
        *(number, move.kind, box.id, *((place, None) if move.off else (None, place))),
        *(box.length, box.type_code, box.weight_kg, box.port),
        *(int(box.reefer), dump_hazards(box.hazards)[0], int(box.out_of_gauge), MOVES_FORMAT),
    )
