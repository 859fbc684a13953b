"""The foot of a sheet: its legend, its notes and its title block."""

from __future__ import annotations

import datetime
from collections.abc import Sequence

from ...basics import display
from ...basics.arrays import Pixels
from ...basics.messages import tr
from ...model.result import Result
from .. import colours
from ..reports.report import verdict
from ..symbols import SYMBOLS, TITLES
from . import pens
from .drawing import INK, LINE_HEIGHT, Box, Page, Pen, Picture
from .marks import Mark
from .notes import case_notes, datum_note, units_note
from .pagination import View
from .pens import LARGE, NORMAL, SMALL, TINY

_ROW = 2.75


class Foot:
    """`count` is the number of sheets, and `notes_sheet` the first of the general notes."""

    def __init__(self, result: Result, box: Box, logo: Pixels | None, count: int, notes_sheet: int) -> None:
        self._result, self._box, self._logo, self._count = result, box, logo, count
        self._keys = result.design.sheets
        self._fields = [(field.caption, field.text) for field in self._keys.fields] or [
            (caption, "") for caption in (tr("Designed"), tr("Checked"), tr("Approved"))
        ]
        self._verdict = verdict(result)
        self._see = tr("Read with the general notes on sheet {number}.", number=notes_sheet)
        self._notes = [units_note(result), datum_note(result), *case_notes(result)]
        if any(run.separated_at for run in result.surge):
            self._notes.insert(0, tr("The column separates, so the peaks are uncertain."))

    def draw(
        self,
        page: Page,
        number: int,
        view: View | None = None,
        marks: Sequence[Mark] = (),
        unlabelled: int = 0,
    ) -> None:
        """A sheet with no view is one of the general notes."""
        foot, small = self._box, self._box.width < 300
        titles = foot._replace(left=foot.right - (92 if small else 112))
        columns = (len(self._fields) + 2) // 3
        width = ((30, 42, 54) if small else (36, 56, 72))[columns - 1]
        signed = titles._replace(left=titles.left - width, right=titles.left)
        has_owner = bool(self._keys.company or self._keys.logo)
        owner = signed._replace(left=signed.left - (28 if small else 40) * has_owner, right=signed.left)
        page.rectangle(foot, pens.RULE)
        page.rectangle(foot._replace(left=owner.left), pens.BORDER)
        self._titles(page, titles, number, view)
        for index, row in ((index, row) for index in range(columns) for row in range(3)):
            left = signed.left + index * width / columns
            caption, text = [*self._fields, ("", ""), ("", "")][3 * index + row]
            _cell(page, _third(signed, row)._replace(left=left, right=left + width / columns), caption, text)
        if has_owner:
            self._owner(page, owner)
        if view:
            legend = foot._replace(right=foot.left + (58 if small else 70))
            page.rectangle(legend, pens.RULE)
            _legend(page, self._result, marks, legend)
            self._write_notes(page, view, unlabelled, foot._replace(left=legend.right, right=owner.left))

    def _owner(self, page: Page, box: Box) -> None:
        most = 6 if self._logo is None else 3
        wrapped = {
            size: page.wrapped(self._keys.company, size, box.width - 2) for size in (NORMAL, SMALL, TINY)
        }
        size = next(
            (size for size in (NORMAL, SMALL) if len(wrapped[size]) <= len(wrapped[SMALL]) < most), TINY
        )
        lines, row = [line for line in wrapped[size][:most] if line], size * LINE_HEIGHT + 0.1
        top = box.middle[1] + len(lines) * row / 2
        if self._logo is not None:
            top = box.bottom + 1 + len(lines) * row
            room = Box(box.left + 1.5, top + 0.5, box.right - 1.5, box.top - 1.5)
            (x, y), (rows, columns) = room.middle, self._logo.shape[:2]
            half = min(room.width / columns, room.height / rows) / 2
            fitted = Box(x - columns * half, y - rows * half, x + columns * half, y + rows * half)
            page.logo = Picture(self._logo, fitted)
            page.pictures.append(page.logo)
        for index, line in enumerate(lines):
            page.text(line, box.middle[0], top - (index + 0.5) * row, size, layer="TITLE-BLOCK")

    def _titles(self, page: Page, box: Box, number: int, view: View | None) -> None:
        keys, name = self._keys, page.shortened(self._result.name, NORMAL, box.width / 2)
        if view is None:
            title = tr("{name}: general notes", name=name)
        elif view.is_key:
            title = tr("{name}: key sheet", name=name)
        else:
            ends = display.chainage_label(view.start), display.chainage_label(view.end)
            title = tr("{name}: profile, {start} to {end}", name=name, start=ends[0], end=ends[1])
        _cell(page, _third(box, 0), tr("Project"), keys.project or self._result.name, LARGE)
        _cell(page, _third(box, 1), tr("Title"), title, LARGE)
        scales = tr("H 1:{across}  V 1:{up}", across=view.horizontal, up=view.vertical) if view else ""
        left = box.left
        for share, caption, text in (
            (0.36, tr("Scales at {paper}", paper=keys.paper), scales or tr("As shown")),
            (0.21, tr("Date"), keys.date or datetime.date.today().isoformat()),
            (0.26, tr("Drawing number"), keys.number),
            (0.17, tr("Sheet"), tr("{number} of {count}", number=number, count=self._count)),
        ):
            _cell(page, _third(box, 2)._replace(left=left, right=left + share * box.width), caption, text)
            left += share * box.width

    def _write_notes(self, page: Page, view: View, unlabelled: int, box: Box) -> None:
        """Those that find no room are among the general notes."""
        notes = [self._see, *self._notes]
        if unlabelled:
            notes.insert(
                1, tr("Labels left out for lack of room: {count}. See the schedules.", count=unlabelled)
            )
        if view.is_steep:
            notes.insert(0, tr("This sheet is steep, so its vertical scale is 1:{up}.", up=view.vertical))
        numbered = [(f"{index}. {note}", INK) for index, note in enumerate(notes, 1)]
        y = box.top - 2.1
        for note, colour in [(self._verdict, colours.VERDICTS[self._result.verdict]), *numbered]:
            lines = page.wrapped(note, SMALL, box.width - 3)
            if y - (len(lines) - 0.5) * _ROW < box.bottom:
                break
            for line in lines:
                page.text(line, box.left + 1.5, y, SMALL, along=0, layer="NOTES", colour=colour)
                y -= _ROW


def _third(box: Box, row: int) -> Box:
    return box._replace(bottom=box.top - (row + 1) * box.height / 3, top=box.top - row * box.height / 3)


def _cell(page: Page, box: Box, caption: str, text: str, size: float = NORMAL) -> None:
    page.rectangle(box, pens.RULE)
    caption = page.shortened(caption, 1.7, box.width - 1.2)
    page.text(caption, box.left + 0.8, box.top - 1.35, 1.7, along=0, layer="TITLE-BLOCK", colour="#555555")
    size = max(min(size, (box.width - 2) / max(page.text_width(text, 1), 1)), TINY)
    (x, y), text = box.middle, page.shortened(text, size, box.width - 1.9)
    page.text(text, x, y - 1.2, size, layer="TITLE-BLOCK")


def _legend(page: Page, result: Result, marks: Sequence[Mark], box: Box) -> None:
    entries: list[tuple[Pen | str, str]] = (
        [] if result.alignment.ground is None else [(pens.GROUND, tr("Ground"))]
    )
    entries += [(pens.PIPE, tr("Pipe centreline")), (pens.STATIC, tr("Standing water"))]
    entries += [
        (pens.grade_line(index), tr("Grade line: {case}", case=case.name))
        for index, case in enumerate(result.cases[:5])
    ]
    entries += [(pens.SURGE, tr("Surge envelope"))] * bool(result.surge)
    entries += [(pens.PART_FULL, tr("Part-full"))] * any(case.line.part_full for case in result.cases)
    entries += [(pens.GAP, tr("DEM gap bridged"))] * bool(result.profile.bridged)
    marked = {mark.symbol for mark in marks}
    entries += [(kind, tr(title)) for kind, title in TITLES.items() if kind in marked]
    # Those that find no room come last, and have labels on their leaders.
    entries = entries[: 2 * int((box.height - 1) / (SMALL * LINE_HEIGHT))]
    rows = max((len(entries) + 1) // 2, 7)
    # The words shrink to fit. If that is not enough, the first column, with the names of cases, is cut.
    first, second = (
        max((page.text_width(title, 1) for _, title in own), default=0)
        for own in (entries[:rows], entries[rows:])
    )
    room = box.width - (16 if second else 8.5)
    size = max(min(SMALL, (room - 0.1) / (first + second)), TINY)
    rooms = max(room - second * size - 0.05, room * 0.4), room * 0.6
    for index, (look, title) in enumerate(entries):
        column, row = divmod(index, rows)
        x = box.left + 1.5 + column * (min(rooms[0], max(first * size, room / 2)) + 7.5)
        y = box.top - (row + 0.5) * (box.height - 1) / rows - 0.5
        if isinstance(look, Pen):
            page.line([(x, y), (x + 5, y)], look)
        else:
            pens.draw_symbol(page, look, x + 2.5, y - SYMBOLS[look].rise * pens.SYMBOL_SCALE)
        page.text(page.shortened(title, size, rooms[column]), x + 6, y, size, along=0, layer="LEGEND")
