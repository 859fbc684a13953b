"""Turns a file or pasted text into cells, before anything is known of what they mean."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Callable, NamedTuple

from ...basics.equations import REGION
from ...basics.errors import InputError, within
from ...basics.units import parse_chainage, parse_quantity, plain
from ...files.spreadsheets import Cell, read_spreadsheets
from ...files.text_files import decode, guessed_encoding, read_bytes
from ...files.waypoints import read_waypoints

MAX_MEGABYTES = 50
MAX_ROWS = 1_000_000
MAX_COLUMNS = 200
SAMPLE = 100
"""So many rows are enough to tell how a table is laid out."""
# A spreadsheet's error, such as #REF!, starts like a comment, but its row must not vanish.
_COMMENT = re.compile(r"//|#(?![A-Z/0_]+[!?]$|N/A$|##+$)")
_PREFIX = re.compile(r"(?i)[^\W\d]{1,8}[.: ]*(?=-?\d+ ?[-+] ?\d)|(?:ch|sta)[.: ]*(?=-?\d)")
Cells = Sequence[Sequence[Cell]]


class Grid(NamedTuple):
    """A sheet of a workbook, or one way of splitting a text."""

    sheet: str
    sample: Cells
    whole: Callable[[], Cells]
    delimiter: str = ""


class Source(NamedTuple):
    name: str
    grids: list[Grid]
    is_workbook: bool = False
    guessed_encoding: str | None = None
    hidden_sheets: Sequence[str] = ()


def open_source(path: Path, encoding: str | None = None) -> Source:
    content = read_bytes(path, MAX_MEGABYTES)
    with within(path.name):
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(
                "This is an old or protected Excel file. Save it as XLSX or CSV, with no password."
            )
        if content.startswith(b"PK\x03\x04"):
            hidden: list[str] = []
            sheets = read_spreadsheets(content, MAX_ROWS + 1, MAX_COLUMNS, hidden)
            grids = [Grid(sheet.name, sheet.cells[:SAMPLE], sheet.cells.copy) for sheet in sheets]
            return Source(path.name, grids or [Grid("", [], list)], True, None, hidden)
        if path.suffix.lower() == ".gpx":
            rows = read_waypoints(content)
            return Source(path.name, [Grid("", rows[:SAMPLE], rows.copy)], True)
        source = text_source(decode(content, encoding), path.name)
        return source._replace(guessed_encoding=None if encoding else guessed_encoding(content))


def text_source(text: str, name: str) -> Source:
    """Split the text at each delimiter that it may use, the likeliest first."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    start = "\n".join(text.split("\n", SAMPLE)[:SAMPLE])
    splits = [(mark, partial(_delimited, mark)) for mark in "\t;|,；，" if mark in start]
    splits += [(" ", partial(_spaced, gap)) for gap in (r"\s{2,}", r"\s+(?![\s(\[（])")]
    with within(name):
        return Source(name, [Grid("", split(start), partial(split, text), mark) for mark, split in splits])


def _delimited(delimiter: str, text: str) -> Cells:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        return list(islice(reader, MAX_ROWS + 1))
    except csv.Error as error:
        raise InputError("A quotation mark is not closed, or a cell is too long. Mend that cell.") from error


def _spaced(gap: str, text: str) -> Cells:
    return [re.split(gap, line.strip()) for line in text.split("\n", MAX_ROWS + 1)]


def text_of(cell: Cell) -> str:
    return "" if cell is None else plain(str(cell))


def cell_at(row: Sequence[Cell], index: int) -> Cell:
    return row[index] if index < len(row) else None


def is_comment(row: Sequence[Cell]) -> bool:
    return bool(_COMMENT.match(next(filter(None, map(text_of, row)), "")))


def is_blank(row: Sequence[Cell]) -> bool:
    """A comment or a ruled line is blank too."""
    return not any(text_of(cell).strip("-=:+|` ") for cell in row) or is_comment(row)


def bare_text(cell: Cell) -> str:
    """Return a number's text without the marks that spreadsheets put round it, and a foot mark as ft."""
    text = text_of(cell).lstrip("'=").strip('"')
    return text[:-1] + " ft" if text.endswith(("'", "′")) else text


def plain_chainage(text: str) -> str:
    """Return a chainage without the name of its line, and the first of the two in a station equation.

    >>> plain_chainage("干1+200"), plain_chainage("K0-050"), plain_chainage("K1+200=K1+700")
    ('1+200', '-k0+050', 'k1+200')
    """
    text, in_km = text.partition("=")[0].strip(), ""
    if prefix := _PREFIX.match(text):
        text, in_km = text[prefix.end() :], "k" * prefix[0].lower().endswith("k")
    text = re.sub(r"^0-(?=\d{3}\b)", "-0+", text)
    return "-" + in_km + text[1:] if text.startswith("-") else in_km + text


def line_prefix(text: str) -> str:
    """Return the name of the line that stands before a chainage.

    >>> line_prefix("干1+200"), line_prefix("AK1+200"), line_prefix("K1+200"), line_prefix("Ch. 120")
    ('干', 'A', '', '')
    """
    prefix = _PREFIX.match(text)
    return re.sub(r"^(CH|STA)$|K$", "", prefix[0].upper().strip(".: ")) if prefix else ""


def rough_number(cell: Cell) -> float | None:
    """Return about what number a cell holds, whatever it measures: enough to tell one column from another."""
    if isinstance(cell, (int, float)):
        return float(cell)
    text = REGION.sub("", bare_text(cell)[:60])
    try:
        if re.search(r"\d ?[-+] ?\d", text):
            chainage = plain_chainage(text)
            return parse_chainage(chainage + " ft" * bool(re.search(r"^-?\d+\+\d\d(\.\d*)?$", chainage)))
        return parse_quantity(plain_chainage(text), "length", decimal=".")
    except InputError:
        return None


def letter(index: int) -> str:
    """Return a column's name in a spreadsheet.

    >>> letter(0), letter(27)
    ('A', 'AB')
    """
    return (letter(index // 26 - 1) if index >= 26 else "") + chr(65 + index % 26)
