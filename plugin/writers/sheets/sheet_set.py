"""The whole set, drawn a page at a time: the key sheet, the profile sheets, and the general notes."""

from __future__ import annotations

from bisect import bisect_left
from functools import cached_property, partial

from ...basics import display
from ...basics.errors import InputError
from ...basics.messages import tr
from ...model.construction import PAPERS
from ...model.result import Result
from ..fonts import Metrics, font_for, has_glyphs
from . import pens
from .bands import Bands
from .drawing import Page
from .logo import read_logo
from .marks import draw_leaders, list_marks
from .notes import draw_column, note_columns, note_sections
from .pagination import View, paginate
from .plan_strip import PlanStrips
from .profile_panel import ProfilePanels
from .title_block import Foot
from .trench import draw_trench
from .windows import Backdrop

_COLUMN = 130
"""About the width of a column of notes, in millimetres."""


class SheetSet:
    """Pages are kept once drawn, since each format is written from the same ones."""

    def __init__(self, result: Result, backdrop: Backdrop | None = None) -> None:
        self.result, self._backdrop, keys = result, backdrop, result.design.sheets
        self.views = paginate(result)
        self._pages: dict[int, Page] = {}
        self._marks, sections = list_marks(result), note_sections(result)
        words = [result.name, keys.project, keys.number, keys.date, keys.company, tr("Ground level")]
        words += [field.caption + field.text for field in keys.fields]
        words += [*(mark.title for mark in self._marks), *(note for _, notes in sections for note in notes)]
        self.metrics = _metrics("".join(set("".join(words))))

        parts = self.views[0].parts
        body = parts.frame._replace(bottom=parts.foot.top)
        width = body.width / round(body.width / _COLUMN)
        self._columns = [
            body._replace(left=body.left + index * width, right=body.left + (index + 1) * width)
            for index in range(round(body.width / width))
        ]
        notes, each = note_columns(self._blank(), result, sections, self._columns[0]), len(self._columns)
        # The trench section has the last column of the first sheet of notes.
        notes.insert(each - 1, [])
        self._notes = [notes[first : first + each] for first in range(0, len(notes), each)]
        logo = read_logo(result.design.origin.folder, keys.logo) if keys.logo else None
        self._foot = Foot(result, parts.foot, logo, len(self), len(self.views) + 1)

    def __len__(self) -> int:
        return len(self.views) + len(self._notes)

    @cached_property
    def _bands(self) -> Bands:
        return Bands(self.result)

    @cached_property
    def _plans(self) -> PlanStrips | None:
        plan = self.result.profile.plan
        return PlanStrips(self.result, plan, self._backdrop) if plan else None

    def _blank(self) -> Page:
        return Page(*PAPERS[self.result.design.sheets.paper], self.metrics)

    def page(self, index: int) -> Page:
        if index not in self._pages:
            page = self._blank()
            (self._profile if index < len(self.views) else self._general_notes)(page, index)
            page.rectangle(self.views[0].parts.frame, pens.BORDER)
            self._pages[index] = page
        return self._pages[index]

    def _general_notes(self, page: Page, index: int) -> None:
        for rows, box in zip(self._notes[index - len(self.views)], self._columns):
            draw_column(page, rows, box)
        if index == len(self.views):
            box = self._columns[-1]
            page.line([(box.left, box.bottom), (box.left, box.top)], pens.RULE)
            draw_trench(page, self.result, box)
        self._foot.draw(page, index + 1)

    def _profile(self, page: Page, index: int) -> None:
        view = self.views[index]
        first, last = (bisect_left(self._marks, (at,)) for at in (view.start - 1e-6, view.end + 1e-6))
        marks = [mark for mark in self._marks[first:last] if mark.rank <= 1 or not view.is_key]
        panels = ProfilePanels(self.result, view)
        panels.draw(page)
        unlabelled = draw_leaders(page, view, panels, marks)
        panels.label(page)
        unlabelled += self._bands.draw(page, view, marks)
        if view.is_key:
            self._sheet_index(page, view)
        else:
            self._match_lines(page, index)
        if self._plans and view.parts.plan:
            unlabelled += self._plans.draw(page, view, view.parts.plan, marks)
        self._foot.draw(page, index + 1, view, marks, unlabelled)

    def _sheet_index(self, page: Page, key: View) -> None:
        box = key.parts.profile
        page.text(tr("Sheet"), key.parts.frame.left + 1, box.top - 2, pens.SMALL, along=0)
        for number, view in enumerate(self.views[1:], 2):
            page.line([(key.x(view.end), box.top), (key.x(view.end), box.top - 4)], pens.BAND)
            x = key.x((view.start + view.end) / 2)
            if page.text(str(number), x, box.top - 2, pens.SMALL, layer="MATCH-LINES", within=box):
                page.take(page.texts[-1].box.widened(1))
        page.line([(box.left, box.top - 4), (key.x(key.end), box.top - 4)], pens.BAND)

    def _match_lines(self, page: Page, index: int) -> None:
        view = self.views[index]
        box = view.parts.profile
        for other, at, x in (
            (index - 1, view.start, view.parts.frame.left + 3.5),
            (index + 1, view.end, view.x(view.end) + 3),
        ):
            if 1 <= other < len(self.views):
                page.line([(view.x(at), box.bottom), (view.x(at), box.top)], pens.MATCH)
                text = tr(
                    "Match line {at}: see sheet {number}", at=display.chainage_label(at), number=other + 1
                )
                write = partial(page.text, size=pens.SMALL, along=0, upright=True, layer="MATCH-LINES")
                if not write(text, x, box.bottom + 2):
                    write(tr("See sheet {number}", number=other + 1), x, box.bottom + 2)


def _metrics(words: str) -> Metrics:
    path = font_for(words)
    if not has_glyphs(path, "".join(char for char in words if "\u4e00" <= char <= "\u9fa5")):
        raise InputError(
            "No installed font has the Chinese characters of these sheets. "
            "Install one, such as WenQuanYi Micro Hei, or leave the sheets out of the outputs."
        )
    return Metrics(path)
