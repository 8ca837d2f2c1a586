"""CSV with any usual separator, and cells that a spreadsheet must keep as text."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice

from jaxstow.formats.common.text import FilePath
from jaxstow.formats.tables.sheets.sheet import (
    HEADER_ROWS,
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_ROWS,
    Row,
    Sheet,
    trimmed,
)
from jaxstow.model.errors import InputError

_SEPARATORS = ",;\t|"
_HEAD_CHARS = 2**16
_MAX_LINES = 2**21  # blank ones too: a spreadsheet may save its million empty rows

_FORMULA = re.compile(r"'*[-=+@\t\r]")  # what a spreadsheet would run
_TEXT_FORMULA = re.compile(r'="([^"]*)"')


def read_delimited(text: str, path: FilePath, headings_in: Callable[[Sequence[str]], int]) -> Sheet:
    """Split at the separator that shows the most known headings in one row."""
    if text.count("\n") > _MAX_LINES:
        raise InputError(f"has more than {_MAX_LINES:,} lines", path)
    separator = max(_SEPARATORS, key=lambda sign: _fit(text[:_HEAD_CHARS], sign, headings_in))
    if text.count(separator) > 2 * MAX_CELLS:
        raise InputError(f"has more than {MAX_CELLS:,} cells", path)
    rows = list(islice(_rows(text, separator, path), MAX_ROWS + 1))
    if len(rows) > MAX_ROWS:
        raise InputError(f"has more than {MAX_ROWS:,} rows", path)
    return Sheet(None, rows, unfinished=not text.endswith("\n"))


def dump_delimited(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return text.getvalue()


def as_text(cell: str) -> str:
    """The cell behind an apostrophe where a spreadsheet would run it as a formula. Reading undoes it."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def _fit(head: str, separator: str, headings_in: Callable[[Sequence[str]], int]) -> tuple[int, int]:
    lines = islice((line for line in head.split("\n") if line.strip(_SEPARATORS + " ")), HEADER_ROWS)
    rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    return max(map(headings_in, rows), default=0), sum(map(len, rows))


def _rows(text: str, separator: str, path: FilePath) -> Iterator[Row]:
    # Blanks after a closing quote would stop the strict reader.
    text = re.sub(f'(?<!")" +(?=[{separator}\n]|\\Z)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line, gap = 1, False
    try:
        for cells in reader:
            if any(cells) and any(tidy := [cell and _plain(cell) for cell in cells]):
                if any(tidy[MAX_COLUMNS:]):
                    raise InputError(f"has more than {MAX_COLUMNS:,} columns", path, f"line {line}")
                if reader.line_num > line and _swallows_rows(cells, separator):
                    raise csv.Error
                yield Row(f"line {line}", tidy[:MAX_COLUMNS], gap)
                gap = False
            else:
                gap = True
            line = reader.line_num + 1
    except csv.Error as error:
        cause = "a cell is too long" if "limit" in str(error) else "a cell's quotes do not pair up"
        raise InputError(f"{cause}; the file is damaged or cut off", path, f"line {line}") from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Two stray quotes on different lines make one cell of the rows between them."""
    whole_row = max(len(cells) - 1, 1)
    return any("\n" in cell and cell.count(separator) >= whole_row for cell in cells)


def _plain(cell: str) -> str:
    cell = trimmed(cell)
    if cell.startswith("'") and _FORMULA.match(cell):
        return cell[1:]
    if cell.startswith('="') and (formula := _TEXT_FORMULA.fullmatch(cell)):
        return formula[1]
    return cell
