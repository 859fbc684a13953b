"""Writes an XLSX file (ECMA-376): text, numbers and formulas, in the few looks that the calculation book has.

No library does this here. openpyxl can crash QGIS through lxml, and neither it nor XlsxWriter can be imported
without files that the plugin repository's scan refuses.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import NamedTuple, Union

from ..office import RELATIONS, SCHEMAS, Part, save_package

_MAIN = f'xmlns="{SCHEMAS}/spreadsheetml/2006/main"'
_FIRST_OWN_FORMAT = 164
_LONGEST_NAME = 31
DEFAULT_WIDTH = 13


class Formula(NamedTuple):
    """A formula of our own making, without its equals sign."""

    text: str
    value: float | str | None
    """What a viewer that does not calculate shows."""


Value = Union[Formula, str, float, None]


class Look(NamedTuple):
    shown: str = "General"
    size: int = 11
    bold: bool = False
    colour: str = "000000"
    fill: str | None = None
    boxed: bool = False
    horizontal: str = "general"
    vertical: str = "bottom"
    wrap: bool = False
    indent: int = 0


@dataclass
class Worksheet:
    """Printed on A4, landscape, one page wide. Rows and columns count from 1."""

    name: str
    rows: dict[int, list[tuple[Value, Look]]] = field(default_factory=dict)
    heights: dict[int, float] = field(default_factory=dict)
    widths: dict[int, float] = field(default_factory=dict)
    merged: dict[int, int] = field(default_factory=dict)
    """The rows whose first cell spans several columns, and how many."""
    headings: int | None = None
    """The row that is printed again on every later page."""
    frozen: bool = False
    """That row stays in view too, with the first column."""


class Workbook:
    def __init__(self) -> None:
        self._sheets: list[Worksheet] = []

    def add_sheet(self, title: str) -> Worksheet:
        """Add a sheet, under the nearest name that spreadsheets allow."""
        plain = "".join(char if char.isprintable() and char not in "[]:*?/\\'" else " " for char in title)
        taken = {sheet.name.casefold() for sheet in self._sheets}
        names = (
            plain[: _LONGEST_NAME - len(ending)].strip() + ending
            for ending in ("", *(f" {number}" for number in range(2, len(taken) + 2)))
        )
        self._sheets.append(Worksheet(next(name for name in names if name.casefold() not in taken)))
        return self._sheets[-1]

    def save(self, path: Path, author: str, comment: str) -> None:
        looks = {Look(): 0}
        sheets = [
            Part(f"xl/worksheets/sheet{number}.xml", "worksheet", "".join(_worksheet(sheet, looks)))
            for number, sheet in enumerate(self._sheets, 1)
        ]
        main = Part("xl/workbook.xml", "sheet.main", _workbook(self._sheets))
        styles = Part("xl/styles.xml", "styles", _styles(list(looks)))
        save_package(path, "spreadsheetml", [main, *sheets, styles], author, comment)


def letter(column: int) -> str:
    """Return a column's name.

    >>> letter(1), letter(26), letter(27), letter(703)
    ('A', 'Z', 'AA', 'AAA')
    """
    before, last = divmod(column - 1, 26)
    return (letter(before) if before else "") + chr(ord("A") + last)


def _workbook(sheets: list[Worksheet]) -> str:
    listed = "".join(
        f'<sheet name="{escape(sheet.name)}" sheetId="{number}" r:id="rId{number}"/>'
        for number, sheet in enumerate(sheets, 1)
    )
    titles = "".join(
        f'<definedName name="_xlnm.Print_Titles" localSheetId="{index}">'
        f"'{escape(sheet.name)}'!${sheet.headings}:${sheet.headings}</definedName>"
        for index, sheet in enumerate(sheets)
        if sheet.headings
    )
    return (
        f'<workbook {_MAIN} xmlns:r="{RELATIONS}"><bookViews><workbookView/></bookViews><sheets>{listed}</sheets>'
        + (titles and f"<definedNames>{titles}</definedNames>")
        + '<calcPr calcId="124519" fullCalcOnLoad="1"/></workbook>'
    )


def _worksheet(sheet: Worksheet, looks: dict[Look, int]) -> Iterator[str]:
    """Yield the sheet's parts in the order that the standard fixes, numbering new looks as they are met."""
    last = f"{letter(max([1, *map(len, sheet.rows.values())]))}{max(sheet.rows, default=1)}"
    yield f'<worksheet {_MAIN}><sheetPr><pageSetUpPr fitToPage="1"/></sheetPr><dimension ref="A1:{last}"/>'
    yield '<sheetViews><sheetView showGridLines="0" workbookViewId="0">'
    if sheet.headings and sheet.frozen:
        yield f'<pane xSplit="1" ySplit="{sheet.headings}" topLeftCell="B{sheet.headings + 1}" '
        yield 'activePane="bottomRight" state="frozen"/>'
    yield f'</sheetView></sheetViews><sheetFormatPr defaultColWidth="{DEFAULT_WIDTH}" defaultRowHeight="15"/>'
    if sheet.widths:
        yield "<cols>"
        for column, width in sorted(sheet.widths.items()):
            yield f'<col min="{column}" max="{column}" width="{width}" customWidth="1"/>'
        yield "</cols>"
    yield "<sheetData>"
    for row, cells in sorted(sheet.rows.items()):
        height = f' ht="{sheet.heights[row]}" customHeight="1"' if row in sheet.heights else ""
        content = "".join(
            f'<c r="{letter(column)}{row}" s="{looks.setdefault(look, len(looks))}"{_content(value)}</c>'
            for column, (value, look) in enumerate(cells, 1)
        )
        yield f'<row r="{row}"{height}>{content}</row>'
    yield "</sheetData>"
    if sheet.merged:
        spans = (f'<mergeCell ref="A{row}:{letter(across)}{row}"/>' for row, across in sheet.merged.items())
        yield f"<mergeCells>{''.join(spans)}</mergeCells>"
    yield '<pageMargins left="0.5" right="0.5" top="0.6" bottom="0.7" header="0.3" footer="0.35"/>'
    yield '<pageSetup paperSize="9" fitToHeight="0" orientation="landscape"/>'
    yield "<headerFooter><oddFooter>&amp;C&amp;A  &amp;P / &amp;N</oddFooter></headerFooter></worksheet>"


def _content(value: Value) -> str:
    """Return the rest of a cell's opening tag, and what the cell holds."""
    if isinstance(value, Formula):
        formula = f"<f>{escape(value.text, quote=False)}</f>"
        if isinstance(value.value, str):
            return f' t="str">{formula}<v>{_text(value.value)}</v>'
        return f">{formula}{_number(value.value)}"
    if isinstance(value, str):
        return f' t="inlineStr"><is><t xml:space="preserve">{_text(value)}</t></is>'
    return f">{_number(value)}"


def _number(value: float | None) -> str:
    return f"<v>{value:.16g}</v>" if value is not None and math.isfinite(value) else ""


def _text(text: str) -> str:
    shown = "".join(char for char in text[:32_000] if char.isprintable() or char == "\n")
    # A spreadsheet would read _x0041_ as the code of a character.
    return re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", escape(shown, quote=False))


def _styles(looks: list[Look]) -> str:
    def listed(tag: str, items: list[str]) -> str:
        return f'<{tag} count="{len(items)}">{"".join(items)}</{tag}>' if items else ""

    own = dict.fromkeys(look.shown for look in looks if look.shown != "General")
    formats = {shown: number for number, shown in enumerate(own, _FIRST_OWN_FORMAT)}
    fonts = list(dict.fromkeys((look.bold, look.size, look.colour) for look in looks))
    # The first two fills are reserved.
    fills = [None, None, *dict.fromkeys(look.fill for look in looks if look.fill)]
    patterns = ['<patternFill patternType="none"/>', '<patternFill patternType="gray125"/>']
    patterns += [
        f'<patternFill patternType="solid"><fgColor rgb="FF{fill}"/></patternFill>' for fill in fills[2:]
    ]
    sides = ("left", "right", "top", "bottom")
    box = "".join(f'<{side} style="thin"><color rgb="FFBBBBBB"/></{side}>' for side in sides)
    parts = {
        "numFmts": [
            f'<numFmt numFmtId="{number}" formatCode="{escape(shown)}"/>' for shown, number in formats.items()
        ],
        "fonts": [
            f'<font>{"<b/>" * bold}<sz val="{size}"/><color rgb="FF{colour}"/><name val="Calibri"/></font>'
            for bold, size, colour in fonts
        ],
        "fills": [f"<fill>{pattern}</fill>" for pattern in patterns],
        "borders": ["<border><left/><right/><top/><bottom/></border>", f"<border>{box}</border>"],
        "cellStyleXfs": ['<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>'],
        "cellXfs": [
            f'<xf numFmtId="{formats.get(look.shown, 0)}" fontId="{fonts.index((look.bold, look.size, look.colour))}" '
            f'fillId="{fills.index(look.fill)}" borderId="{look.boxed:d}" xfId="0" applyNumberFormat="1" '
            'applyFont="1" applyFill="1" applyBorder="1" applyAlignment="1">'
            f'<alignment horizontal="{look.horizontal}" vertical="{look.vertical}" wrapText="{look.wrap:d}" '
            f'indent="{look.indent}"/></xf>'
            for look in looks
        ],
        "cellStyles": ['<cellStyle name="Normal" xfId="0" builtinId="0"/>'],
    }
    return f"<styleSheet {_MAIN}>{''.join(listed(*part) for part in parts.items())}</styleSheet>"
