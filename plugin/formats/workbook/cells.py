"""Writes rows to a worksheet, laid out for a checker. Text is always text, whatever it starts with."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...model.messages import Message
from ..bundled import load

_LINE = 15
"""The height of a line of text, in points."""


class Formula(str):
    """A formula of our own making, without its equals sign."""


class Given(NamedTuple):
    """A number that the checker may change."""

    value: float


class Column(NamedTuple):
    title: str
    width: float = 12
    shown: str = "0.00"


class Sheet:
    def __init__(self, book: Any, title: str, heading: str) -> None:
        self._styles = load("openpyxl.styles")
        self.name = "".join(
            char if char.isprintable() and char not in "[]:*?/\\'" else " " for char in title
        )[:31].strip()
        self.sheet = book.create_sheet(self.name)
        self.name = self.sheet.title
        self.sheet.sheet_view.showGridLines = False
        self.sheet.page_setup.orientation, self.sheet.page_setup.paperSize = "landscape", 9
        self.sheet.page_setup.fitToHeight, self.sheet.sheet_properties.pageSetUpPr.fitToPage = 0, True
        self.sheet.page_margins.left = self.sheet.page_margins.right = 0.5
        self.sheet.oddFooter.center.text = "&A  &P / &N"
        thin = self._styles.Side("thin", color="BBBBBB")
        self._border = self._styles.Border(thin, thin, thin, thin)
        self._looks: dict[tuple, Any] = {}
        self._columns: Sequence[Column] = ()
        self.row = 0
        self.heading(heading, 14)

    def _font(self, size: int = 11, **look: Any) -> Any:
        return self._styles.Font("Calibri", size, **look)

    def _lines(self, text: Any, columns: Iterable[int]) -> int:
        """Return the lines that wrapped text needs. Not every spreadsheet sizes its rows itself."""
        room = sum(self.sheet.column_dimensions[letter(index)].width for index in columns)
        widths = [
            sum(1 + (char >= "\u2e80") for char in line) for line in textwrap.wrap(str(text), int(room) - 1)
        ]
        return sum(math.ceil(width / room) for width in widths) or 1

    def reference(self, column: str, row: int) -> str:
        return f"'{self.name}'!${column}${row}"

    def _put(self, column: int, value: Any) -> Any:
        cell = self.sheet.cell(self.row, column)
        if isinstance(value, Formula):
            cell.value = f"={value}"
        elif isinstance(value, (str, Message)):
            cell.value = "".join(char for char in str(value)[:32_000] if char.isprintable() or char == "\n")
            cell.data_type = "s"
        else:
            value = value.value if isinstance(value, Given) else value
            cell.value = value.item() if isinstance(value, np.generic) else value
        return cell

    def heading(self, text: str, size: int = 11) -> None:
        self.row += 2 if self.row else 1
        self._put(1, text).font = self._font(bold=True, size=size)

    def note(self, text: Any, across: int = 8) -> None:
        """Write a paragraph over several columns."""
        self.row += 1
        self._put(1, text).alignment = self._styles.Alignment(wrap_text=True, vertical="top")
        self.sheet.merge_cells(start_row=self.row, end_row=self.row, start_column=1, end_column=across)
        self.sheet.row_dimensions[self.row].height = _LINE * self._lines(text, range(1, across + 1))

    def header(self, columns: Sequence[Column], *, freeze: bool = False) -> None:
        self.row += 1
        self._columns = columns
        for index, column in enumerate(columns, 1):
            cell = self._put(index, column.title)
            cell.font, cell.border = self._font(bold=True), self._border
            cell.fill = self._styles.PatternFill("solid", fgColor="E3EAF2")
            cell.alignment = self._styles.Alignment(wrap_text=True, horizontal="center", vertical="center")
            dimension = self.sheet.column_dimensions[letter(index)]
            dimension.width = column.width if freeze else max(column.width, dimension.width)
        lines = max(self._lines(column.title, [index]) for index, column in enumerate(columns, 1))
        self.sheet.row_dimensions[self.row].height = _LINE * lines + 3
        if freeze:
            self.sheet.freeze_panes = f"B{self.row + 1}"
            self.sheet.print_title_rows = f"${self.row}:${self.row}"

    def add(self, *values: Any, shown: str | None = None) -> int:
        """Write a row of the table, and return its number."""
        self.row += 1
        for index, (value, column) in enumerate(zip(values, self._columns), 1):
            cell = self._put(index, value)
            is_text = cell.data_type == "s"
            look = shown or column.shown, isinstance(value, Given), column.width >= 40, is_text
            if look[2] and is_text and (lines := self._lines(value, [index])) > 1:
                row = self.sheet.row_dimensions[self.row]
                row.height = max(row.height or 0, _LINE * lines)
            # Setting a style's parts is slow, so each look is made once and then shared.
            if look not in self._looks:
                cell.number_format, cell.border = look[0], self._border
                cell.alignment = self._styles.Alignment(
                    "left" if is_text else None, "top", wrap_text=look[2], indent=int(is_text)
                )
                if look[1]:
                    cell.font, cell.fill = (
                        self._font(color="0000FF"),
                        self._styles.PatternFill("solid", fgColor="FFF9E5"),
                    )
                self._looks[look] = cell._style
            cell._style = self._looks[look]
        return self.row


def letter(column: int) -> str:
    return load("openpyxl.utils").get_column_letter(column)
