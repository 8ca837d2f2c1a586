"""Rows of text, from CSV with any usual separator and from XLSX, XLS and ODS; and back to CSV and XLSX."""

import csv
import io
import json
import re
import subprocess
import sys
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from itertools import islice
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from jaxstow.formats.common.files import MAX_FILE_BYTES, write_atomic
from jaxstow.model.errors import FilePath, InputError, quoted

MAX_BOXES = 200_000
MAX_ROWS = 250_000  # that hold anything
MAX_CELLS = 10_000_000
MAX_COLUMNS = 1000
HEADER_ROWS = 100  # the header stands among so many rows that hold anything

_SEPARATORS = ",;\t|"
_HEAD_CHARS = 2**16
_MAX_LINES = 2**21  # blank ones too: a spreadsheet may save its million empty rows

_FORMULA = re.compile(r"'*[-=+@\t\r]")  # what a spreadsheet would run
_TEXT_FORMULA = re.compile(r'="([^"]*)"')

# Copying from web pages and mail brings along spaces that cannot be seen.
_BLANKS = " \t\n\r\f\v\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"

MAX_UNPACKED_BYTES = 256 * 2**20
_MAX_SECONDS = 60
_MAX_CELL_CHARS = 32767  # Excel's own limit
_SIGNATURES = {b"PK\x03\x04": "XLSX", b"\xd0\xcf\x11\xe0": "XLS"}


class Merged(NamedTuple):
    """The first cell of a merged range, as seen from another cell of it."""

    text: str
    column: int
    above: bool  # it is in an earlier row


class SheetRow(NamedTuple):
    """One row of text that is not blank."""

    place: str  # such as "line 7"
    cells: list[str]  # an error as a spreadsheet shows it; a merged range in its first cell alone
    after_gap: bool = False  # a blank row comes before it
    hidden: bool = False
    merged: Mapping[int, Merged] = MappingProxyType({})  # by column

    def cell(self, column: int) -> str:
        """What the user sees in this column: the cell's text, or that of the merged range over it."""
        if column in self.merged:
            return self.merged[column].text
        return self.cells[column] if column < len(self.cells) else ""

    def source(self, column: int) -> int:
        """The column in which that text stands."""
        return self.merged[column].column if column in self.merged else column

    def is_from_above(self, column: int) -> bool:
        return column in self.merged and self.merged[column].above

    @property
    def filled(self) -> list[str]:
        """The start of each cell that is not empty."""
        return [cell[:200] for cell in self.cells if cell]


class Sheet(NamedTuple):
    """A sheet of a workbook, or a whole CSV, which has no name."""

    name: str | None
    rows: list[SheetRow]  # with no blank ones
    hidden: bool = False
    unfinished: bool = False  # text whose last line has no line end
    code_page: str | None = None  # of text that is not Unicode; a guess


def trimmed(cell: str) -> str:
    return cell.strip(_BLANKS)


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


def dump_delimited(rows: Iterable[Sequence[object]]) -> bytes:
    """A cell that a spreadsheet would run as a formula goes behind an apostrophe, which reading takes off."""
    text = io.StringIO()
    for row in rows:
        safe = (f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row)
        csv.writer(text, lineterminator="\n").writerow(safe)
    return text.getvalue().encode()


def _fit(head: str, separator: str, headings_in: Callable[[Sequence[str]], int]) -> tuple[int, int]:
    lines = islice((line for line in head.split("\n") if line.strip(_SEPARATORS + " ")), HEADER_ROWS)
    rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    return max(map(headings_in, rows), default=0), sum(map(len, rows))


def _rows(text: str, separator: str, path: FilePath) -> Iterator[SheetRow]:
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
                yield SheetRow(f"line {line}", tidy[:MAX_COLUMNS], gap)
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


def write_records(path: FilePath, rows: Iterable[Mapping[str, Any]]) -> None:
    """The rows must have the same keys, which become the headings."""
    records = list(rows)
    write_atomic(path, dump_delimited([*map(list, records[:1]), *(list(row.values()) for row in records)]))


def workbook_format(data: bytes) -> str | None:
    """`XLSX`, `XLS` or `ODS` by the file's first bytes; None for any other file."""
    return "ODS" if data[30:38] == b"mimetype" and data[:2] == b"PK" else _SIGNATURES.get(data[:4])


def read_workbook(data: bytes, path: FilePath) -> list[Sheet]:
    """Its worksheets as text. `path` is for errors."""
    if (kind := workbook_format(data)) != "XLS":
        _check_archive(data, path)
    script, limits = Path(__file__).with_name("workbook_process.py"), (MAX_CELLS, MAX_FILE_BYTES)
    command = [sys.executable, "-P", *map(str, (script, kind, *limits))]
    try:
        answer = subprocess.run(command, input=data, capture_output=True, timeout=_MAX_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        raise InputError(f"the workbook was not read within {_MAX_SECONDS} s; save it as CSV", path) from None
    found = "it needs too much memory" if answer.returncode else json.loads(answer.stdout)
    if isinstance(found, str):
        raise InputError(f"cannot be read as a workbook: {quoted(found, 120)}; save it as XLSX or CSV", path)
    return [Sheet(sheet["name"], _rows_of_sheet(sheet, path), sheet["hidden"]) for sheet in found]


def dump_workbook(rows: Iterable[Sequence[object]], name: str) -> bytes:
    """One sheet whose first row is its header. A string is always written as text."""
    from xlsxwriter import Workbook

    data = io.BytesIO()
    with Workbook(data, {"in_memory": True}) as workbook:
        workbook.set_properties({"created": datetime(2000, 1, 1)})  # the same plan gives the same bytes
        sheet = workbook.add_worksheet(name)
        bold, text = workbook.add_format({"bold": True}), workbook.add_format({"num_format": "@"})
        for number, row in enumerate(rows):
            for column, value in enumerate(row):
                if isinstance(value, str) and len(value) > _MAX_CELL_CHARS:
                    raise InputError(f"{quoted(value)} is too long for a cell of XLSX; write CSV or JSON")
                if isinstance(value, str):
                    sheet.write_string(number, column, value, text if number else bold)
                elif value is not None:
                    sheet.write_number(number, column, value)
        sheet.freeze_panes(1, 1)
        sheet.autofit()
    return data.getvalue()


def _rows_of_sheet(sheet: dict[str, Any], path: FilePath) -> list[SheetRow]:
    """The filled rows of a `workbook_process.Worksheet`."""
    cells = [(row, column, text) for row, column, raw in sheet["cells"] if (text := trimmed(raw))]
    numbers = sorted({row for row, _, _ in cells})
    width = max((column + 1 for _, column, _ in cells), default=0)
    if len(numbers) > MAX_ROWS or width > MAX_COLUMNS or len(numbers) * width > MAX_CELLS:
        limits = f"{MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells"
        raise InputError(f"has more than {limits}", path, f"sheet {quoted(sheet['name'])}")
    grid = {number: [""] * width for number in numbers}
    for row, column, text in cells:
        grid[row][column] = text
    merged: dict[int, dict[int, Merged]] = {number: {} for number in numbers}
    cells_left, hidden = MAX_CELLS, set(sheet["hidden_rows"])
    for top, left, bottom, right in sheet["merged"]:
        if top in grid and left < width and (text := grid[top][left]):
            rows = numbers[bisect_left(numbers, top) : bisect_right(numbers, bottom)]
            columns = range(left, min(right + 1, width))
            if (cells_left := cells_left - len(rows) * len(columns)) < 0:
                raise InputError(f"its merged ranges span more than {MAX_CELLS:,} cells", path)
            for row in rows:
                merged[row] |= dict.fromkeys(columns[row == top :], Merged(text, left, row > top))
    return [
        SheetRow(f"row {n + 1}", grid[n], n > 0 and n - 1 not in grid, n in hidden, merged[n]) for n in grid
    ]


def _check_archive(data: bytes, path: FilePath) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
        raise InputError("the workbook is damaged or cut off", path) from None
    if unpacked > MAX_UNPACKED_BYTES:
        raise InputError(f"unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MiB", path)
