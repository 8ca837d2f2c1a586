"""A CSV or a workbook as sheets of text. Nothing here knows what the table is about."""

from collections.abc import Callable

from jaxstow.formats.common.text import FilePath, decode, encoding_of
from jaxstow.formats.tables.sheets.delimited import read_delimited
from jaxstow.formats.tables.sheets.sheet import Sheet
from jaxstow.formats.tables.sheets.workbook import read_workbook, workbook_format


def read_sheets(
    data: bytes, path: FilePath, headings_in: Callable[[list[str]], int]
) -> tuple[str, list[Sheet], list[str]]:
    """The name of the file's format, its sheets, and notes for the user.

    `headings_in` counts the headings that the caller knows in a row, which tells a CSV's separator.
    """
    if kind := workbook_format(data):
        return kind, read_workbook(data, path), []
    encoding = encoding_of(data)
    notes = [] if encoding.startswith(("utf", "ascii")) else [f"not Unicode; read as {encoding}"]
    return "CSV", [read_delimited(decode(data, path), path, headings_in)], notes
