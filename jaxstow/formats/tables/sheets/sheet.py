"""Rows of text, whatever kind of file they came from."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

MAX_BOXES = 200_000
MAX_ROWS = 250_000  # that hold anything
MAX_CELLS = 10_000_000
MAX_COLUMNS = 1000
HEADER_ROWS = 100  # the header stands among so many rows that hold anything


class Merged(NamedTuple):
    """The first cell of a merged range, as seen from another cell of it."""

    text: str
    column: int
    above: bool  # it is in an earlier row


class Row(NamedTuple):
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


class Sheet(NamedTuple):
    """A sheet of a workbook, or a whole CSV, which has no name."""

    name: str | None
    rows: list[Row]  # with no blank ones
    hidden: bool = False
    unfinished: bool = False  # text whose last line has no line end
    code_page: str | None = None  # of text that is not Unicode; a guess


# Copying from web pages and mail brings along spaces that cannot be seen.
_BLANKS = " \t\n\r\f\v\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"


def trimmed(cell: str) -> str:
    return cell.strip(_BLANKS)
