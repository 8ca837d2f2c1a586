"""A workbook on standard input to JSON on standard output: a list of `Worksheet`s, or the cause of a failure.

It runs as a process of its own, since a small workbook can make its reader take all memory or time.
"""

import contextlib
import io
import json
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product

_MEMORY_BYTES = 2 * 2**30
_NOT_CALCULATED = "#UNCALCULATED"  # a formula that was saved without its result


@dataclass
class Worksheet:
    """Rows and columns count from 0."""

    name: str
    hidden: bool
    hidden_rows: list[int] = field(default_factory=list)
    merged: list[tuple[int, ...]] = field(default_factory=list)  # first row and column, then last
    cells: list[tuple[int, int, str]] = field(default_factory=list)  # row, column and text

    def put(self, row: int, column: int, value: object, number_format: str = "") -> None:
        """Add a cell as a spreadsheet shows it: 0.5 may be 50 %, and 15 digits are all that count."""
        if type(value) in (int, float) and "%" in number_format:
            is_fraction = "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format)  # else the sign is mere text
            value = f"{float(str(value)) * (100 if is_fraction else 1):.15g}%"
        text = f"{value:.15g}" if isinstance(value, float) else str(value).replace("\r\n", "\n")
        if value is not None and text:
            self.cells.append((row, column, text))


def _xlsx(data: bytes) -> Iterator[Worksheet]:
    from openpyxl import load_workbook
    from openpyxl.cell.text import Text
    from openpyxl.reader import excel
    from openpyxl.utils.escape import unescape
    from openpyxl.xml.functions import fromstring

    # openpyxl's own undoes half of the escapes, after which `_x000D_` could be that text or a line end.
    excel.read_string_table = lambda file: [Text.from_tree(node).content for node in fromstring(file.read())]
    book, results = load_workbook(io.BytesIO(data), keep_links=False), None
    for source in book.worksheets:
        sheet = Worksheet(source.title, source.sheet_state != "visible")
        sheet.hidden_rows = [number - 1 for number, row in source.row_dimensions.items() if row.hidden]
        for left, top, right, bottom in (merged.bounds for merged in source.merged_cells):
            sheet.merged.append((top - 1, left - 1, bottom - 1, right - 1))
        for cell in source._cells.values():  # `iter_rows` would make every cell up to the last with a border
            value = cell.value
            if cell.data_type == "f":
                results = results or load_workbook(io.BytesIO(data), keep_links=False, data_only=True)
                result = results[source.title].cell(cell.row, cell.column)
                value = _NOT_CALCULATED if (result.value, result.data_type) == (None, "n") else result.value
            value = unescape(value) if isinstance(value, str) else value
            sheet.put(cell.row - 1, cell.column - 1, value, cell.number_format)
        yield sheet


def _xls(data: bytes) -> Iterator[Worksheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=sys.stderr)
    formats = {key: found.format_str or "" for key, found in book.format_map.items()}
    for source in book.sheets():
        sheet = Worksheet(source.name, source.visibility != 0)
        sheet.hidden_rows = [number for number, row in source.rowinfo_map.items() if row.hidden]
        sheet.merged = [(top, left, below - 1, past - 1) for top, below, left, past in source.merged_cells]
        for row, cells in enumerate(source.get_rows()):
            for column, cell in enumerate(cells):
                value = cell.value
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    value = xlrd.error_text_from_code.get(value, "#ERROR!")
                elif cell.ctype == xlrd.XL_CELL_DATE:
                    with contextlib.suppress(OverflowError):
                        value = xlrd.xldate_as_datetime(value, book.datemode)
                sheet.put(row, column, value, formats.get(book.xf_list[cell.xf_index].format_key, ""))
        yield sheet


def _ods(data: bytes) -> Iterator[Worksheet]:
    from odfdo import Cell, Document

    book = Document(io.BytesIO(data))
    for source in book.body.tables:
        name, rows = source.name or "", range(0)
        sheet = Worksheet(name, bool(source.style) and not book.get_table_displayed(name))
        for row in source.get_elements(".//table:table-row"):
            repeats = row.get_attribute_integer("table:number-rows-repeated") or 1
            rows = range(rows.stop, rows.stop + repeats)
            if row.get_attribute("table:visibility") in ("collapse", "filter"):
                sheet.hidden_rows += rows
            columns = range(0)
            for cell in (child for child in row.children if isinstance(child, Cell)):
                columns = range(columns.stop, columns.stop + (cell.repeated or 1))
                value = cell.float if cell.type in ("float", "percentage", "currency") else cell.value
                if cell.get_attribute("calcext:value-type") == "error":
                    value = "#ERROR!"
                for place in product(rows, columns) if value is not None else ():
                    sheet.put(*place, value, "%" if cell.type == "percentage" else "")
                width, height = (max(span, 1) for span in cell.span_area())
                if width * height > 1:
                    sheet.merged.append((rows[0], columns[0], rows[0] + height - 1, columns[0] + width - 1))
        yield sheet


def _read(data: bytes, kind: str, most_cells: int, most_chars: int) -> list[object]:
    sheets = list({"XLSX": _xlsx, "XLS": _xls, "ODS": _ods}[kind](data))
    lengths = [len(text) for sheet in sheets for _, _, text in sheet.cells]
    if len(lengths) > most_cells or sum(lengths) > most_chars:
        raise ValueError("it holds too many cells, or too much text")
    if not sheets:
        raise ValueError("it has no worksheet")
    return [vars(sheet) for sheet in sheets]


if __name__ == "__main__":
    sys.modules["numpy"] = None  # type: ignore[assignment]  # openpyxl would import it, and its threads
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system can
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    try:
        print(json.dumps(_read(sys.stdin.buffer.read(), sys.argv[1], *map(int, sys.argv[2:]))))
    except Exception as error:
        print(json.dumps(str(error) or "it needs too much memory"))
