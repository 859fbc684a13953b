"""Writes rows to a worksheet, laid out for a checker. Text is always text, whatever it starts with."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from typing import NamedTuple, Union

from ...basics.messages import Message
from .xlsx import DEFAULT_WIDTH, Formula, Look, Value, Workbook

_LINE = 15
"""The height of a line of text, in points."""
_BOLD = 0.9
"""The share of a column's characters that fit in bold."""
_SHORT = 15
"""A table with more rows may run on to another page."""
_HEADER = Look(bold=True, fill="E3EAF2", boxed=True, horizontal="center", vertical="center", wrap=True)


class Given(NamedTuple):
    """A number that the checker may change."""

    value: float


Entry = Union[Value, Given, Message]


class Column(NamedTuple):
    title: str
    width: float = 12
    shown: str = "0.00"


class Sheet:
    def __init__(self, book: Workbook, title: str, heading: str) -> None:
        self._sheet = book.add_sheet(title)
        self._columns: Sequence[Column] = ()
        self.row = self._header_row = 0
        self.heading(heading, 14)

    def _lines(self, text: object, columns: Iterable[int]) -> int:
        """Return the lines that wrapped text needs. Not every spreadsheet sizes its rows itself."""
        return _lines(str(text), sum(self._sheet.widths.get(index, DEFAULT_WIDTH) for index in columns))

    def reference(self, column: str, row: int) -> str:
        return f"'{self._sheet.name}'!${column}${row}"

    def linked(self, column: str, row: int) -> Formula:
        """Return a formula by which another sheet shows this cell."""
        value = self._sheet.rows[row][ord(column) - ord("A")][0]
        return Formula(self.reference(column, row), value.value if isinstance(value, Formula) else value)

    def heading(self, text: str, size: int = 11) -> None:
        self.row += 2 if self.row else 1
        self._sheet.rows[self.row] = [(str(text), Look(size=size, bold=True))]

    def note(self, text: object, across: int = 8) -> None:
        """Write a paragraph over several columns."""
        self.row += 1
        self._sheet.rows[self.row] = [(str(text), Look(vertical="top", wrap=True))]
        self._sheet.merged[self.row] = across
        self._sheet.heights[self.row] = _LINE * self._lines(text, range(1, across + 1))

    def header(self, columns: Sequence[Column], *, freeze: bool = False) -> None:
        self.row += 1
        self._header_row = self.row
        self._columns, widths = columns, self._sheet.widths
        self._sheet.rows[self.row] = [(column.title, _HEADER) for column in columns]
        for index, column in enumerate(columns, 1):
            widths[index] = column.width if freeze else max(column.width, widths.get(index, DEFAULT_WIDTH))
        lines = max(_lines(column.title, _BOLD * widths[index]) for index, column in enumerate(columns, 1))
        self._sheet.heights[self.row] = _LINE * lines + 3
        if freeze:
            self._sheet.headings, self._sheet.frozen = self.row, True

    def add(self, *values: Entry, shown: str | None = None) -> int:
        """Write a row of the table, and return its number."""
        self.row += 1
        if self.row - self._header_row > _SHORT and not self._sheet.headings:
            # Only one row can be repeated, so a sheet should have only one table that may be long.
            self._sheet.headings = self._header_row
        cells = self._sheet.rows[self.row] = []
        for index, (value, column) in enumerate(zip(values, self._columns), 1):
            is_text = isinstance(value, (str, Message))
            # No character is wider than two, so most cells need not be measured.
            if is_text and 2 * len(str(value)) >= column.width and (lines := self._lines(value, [index])) > 1:
                self._sheet.heights[self.row] = max(self._sheet.heights.get(self.row, 0), _LINE * lines)
            look = _in_table(shown or column.shown, isinstance(value, Given), is_text)
            cells.append((_stored(value), look))
        return self.row


@lru_cache(maxsize=1024)
def _lines(text: str, room: float) -> int:
    widths = [sum(1 + (char >= "\u2e80") for char in line) for line in textwrap.wrap(text, int(room) - 1)]
    return sum(math.ceil(width / (room - 1)) for width in widths) or 1


def _stored(value: Entry) -> Value:
    if isinstance(value, (str, Message)):
        return str(value)
    if isinstance(value, Given):
        return value.value
    return value if value is None or isinstance(value, Formula) else float(value)


@cache
def _in_table(shown: str, is_given: bool, is_text: bool) -> Look:
    look = Look(shown, boxed=True, vertical="top", wrap=is_text)
    if is_given:
        return look._replace(colour="0000FF", fill="FFF9E5")
    return look._replace(horizontal="left", indent=1) if is_text else look
