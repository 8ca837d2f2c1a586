"""Workbooks: XLSX, XLS and ODS in, XLSX out."""

import io
import json
import subprocess
import sys
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from jaxstow.formats.common.text import MAX_FILE_BYTES, FilePath, quoted
from jaxstow.formats.tables.sheets import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Merged, Sheet, SheetRow, trimmed
from jaxstow.model.errors import InputError

MAX_UNPACKED_BYTES = 256 * 2**20
_MAX_SECONDS = 60
_MAX_CELL_CHARS = 32767  # Excel's own limit
_SIGNATURES = {b"PK\x03\x04": "XLSX", b"\xd0\xcf\x11\xe0": "XLS"}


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
    return [Sheet(sheet["name"], _rows(sheet, path), sheet["hidden"]) for sheet in found]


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


def _rows(sheet: dict[str, Any], path: FilePath) -> list[SheetRow]:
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
