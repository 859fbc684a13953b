"""The data bands under the profile."""

from __future__ import annotations

import math
from bisect import bisect_left, insort
from collections.abc import Iterable
from functools import partial

import numpy as np

from ...basics import display
from ...basics.arrays import Floats, between, turning_points
from ...basics.errors import known
from ...basics.messages import later, tr
from ...basics.resources import data
from ...model.construction import BANDS, STRAIGHT
from ...model.result import Result
from ...terrain.sampling import round_chainages
from .. import colours
from . import pens
from .drawing import INK, LINE_HEIGHT, Box, Page, Pen
from .marks import Mark
from .pagination import View
from .pens import SMALL, TINY
from .plan_strip import LEAST_TURN

_LEVELS = ("head", "pressure", "ground", "centreline", "invert", "cover", "depth")
_TURNS = later("L {angle:.1f}°"), later("R {angle:.1f}°")
_CRESTS = later("S {angle:.1f}°"), later("C {angle:.1f}°")
_PITCH = SMALL * LINE_HEIGHT + 0.35


class Bands:
    def __init__(self, result: Result) -> None:
        self.result = result
        alignment = result.alignment
        self.grades: Floats = alignment.grades
        if self.grades is None:
            self.grades = alignment.chainage[
                np.sort([0, *np.concatenate(turning_points(alignment.pipe)), len(alignment.pipe) - 1])
            ]
        self.palette = colours.class_colours(zone.pipe for zone in result.zones)
        self._crests = np.reshape([(bend.chainage, bend.in_profile) for bend in result.bends], (-1, 2)).T

    def draw(self, page: Page, view: View, marks: list[Mark]) -> int:
        """Return how many angles found no room."""
        left_out = 0
        regular = round_chainages(view.step(25), view.start, view.end)
        places = [
            view.start,
            view.end,
            *(mark.chainage for mark in sorted(marks, key=lambda mark: mark.rank)),
        ]
        grades = () if view.is_key else self.grades[between(self.grades, view.start, view.end)]
        columns = _apart(view, [*places, *grades, *regular])
        levels, axis = self._levels(columns), view.parts.profile.bottom
        # A tick beside a figure would read as a minus sign, so they all stand on the profile's axis.
        for x in view.x(np.array(columns)).tolist() if view.parts.bands else ():
            page.line([(x, axis), (x, axis + 1)], pens.BAND)
        for name, whole in view.parts.bands.items():
            box = whole._replace(right=view.x(view.end))
            self._heading(page, name, Box(view.parts.frame.left, box.bottom, box.left, box.top))
            page.rectangle(box, pens.RULE)
            if name == "gradient":
                self._gradients(page, view, box)
            elif name == "pipe":
                self._pipes(page, view, box)
            elif name == "angle":
                plan = known(self.result.profile.plan)
                turns = np.where(np.abs(plan.angles) >= LEAST_TURN, plan.angles, 0)
                left_out += _angles(page, view, box, plan.vertices, turns, _TURNS)
            elif name == "vertical_angle":
                left_out += _angles(page, view, box, self._crests[0], self._crests[1].round(1), _CRESTS)
            elif name == "test":
                self._tests(page, view, box)
            else:
                _figures(page, view, box, columns, levels.get(name))
        return left_out

    def _heading(self, page: Page, name: str, box: Box) -> None:
        title, unit = tr(BANDS[name]), display.unit("level").symbol
        if name in _LEVELS or name == "gradient":
            title = tr("{name} ({unit})", name=title, unit=f"%, {unit}" if name == "gradient" else unit)
        lines = page.wrapped(title, SMALL, box.width - 4)
        if name in ("head", "pressure") and len(self.result.cases) > 1:
            lines.append(page.shortened(self.result.cases[0].title, SMALL, box.width - 4))
        page.rectangle(box, pens.RULE)
        for index, line in enumerate(lines):
            page.text(
                line,
                box.left + 1,
                box.middle[1] + ((len(lines) - 1) / 2 - index) * 2.65,
                SMALL,
                along=0,
                layer="BANDS",
            )

    def _levels(self, columns: list[float]) -> dict[str, Floats]:
        """Where two pipes meet, the invert is that of the one downstream; cover and depth are the larger's."""
        main, alignment = self.result.main, self.result.alignment
        # Only the stations on each side of a column are read.
        after = np.searchsorted(alignment.chainage, columns, side="right")
        near = np.unique(np.clip([after - 1, after], 0, len(alignment.length)))
        along = partial(np.interp, columns, alignment.chainage[near])
        sides = np.clip([np.searchsorted(alignment.chainage, columns), after], 1, len(alignment.length)) - 1
        pipes = [(main.span_at(up).pipe, main.span_at(down).pipe) for up, down in sides.T.tolist()]
        bore, outside = np.transpose([(down.bore, max(up.outside, down.outside)) for up, down in pipes])
        head, pipe = along(self.result.cases[0].line.head[near]), along(alignment.pipe[near])
        values = {"head": head, "pressure": head - pipe, "centreline": pipe, "invert": pipe - bore / 2}
        if alignment.ground is not None:
            ground, at = along(alignment.ground[near]), np.array(columns)
            depth = np.maximum(ground - pipe + outside / 2 + data("standards")["trench"]["bedding"], 0)
            for start, end in (reach.ends for reach in main.design.laying.reaches if reach.type in STRAIGHT):
                depth[(start < at) & (at < end)] = np.nan
            values.update(ground=ground, cover=ground - pipe - outside / 2, depth=depth)
        return values

    def _tests(self, page: Page, view: View, box: Box) -> None:
        for number, test in enumerate(self.result.test_sections, 1):
            if test.end > view.start and test.start < view.end:
                cell = box._replace(
                    left=view.x(max(test.start, view.start)), right=view.x(min(test.end, view.end))
                )
                page.line([(cell.right, cell.bottom), (cell.right, cell.top)], pens.BAND)
                short = tr("Test {number}: {text}", number=number, text=display.show(test.gauge, "pressure"))
                whole = tr(
                    "{test} at {at:chainage}, to level {head:level}",
                    test=short,
                    at=test.lowest_at,
                    head=test.head,
                )
                any(
                    page.text(text, *cell.middle, SMALL, layer="BANDS", within=cell)
                    for text in (whole, short, str(number))
                )

    def _gradients(self, page: Page, view: View, box: Box) -> None:
        alignment = self.result.alignment
        inner = between(self.grades, view.start, view.end)
        near = self.grades[max(inner.start - 1, 0) : inner.stop + 1]
        rises = np.diff(np.interp(near, alignment.chainage, alignment.pipe))
        for start, end, rise in zip(near.tolist(), near[1:].tolist(), rises.tolist()):
            cell = box._replace(left=view.x(max(start, view.start)), right=view.x(min(end, view.end)))
            low, high = cell.middle[1] + np.sign(rise) * cell.height / 2 * np.array([-1, 1])
            page.line([(cell.left, low), (cell.right, high)], pens.BAND._replace(colour="#999999"))
            page.line([(cell.right, cell.bottom), (cell.right, cell.top)], pens.BAND)
            # Each figure sits in the corner that the diagonal leaves free.
            figures = f"{abs(rise) / max(end - start, 1e-9) * 100:.2f}", display.number(end - start, "length")
            for text, y, at_left in zip(figures, (cell.top - 1.4, cell.bottom + 1.4), (rise > 0, rise <= 0)):
                x = cell.left + 0.35 if at_left else cell.right - 0.35
                page.text(text, x, y, SMALL, along=float(not at_left), layer="BANDS", within=cell)

    def _pipes(self, page: Page, view: View, box: Box) -> None:
        for zone in self.result.zones:
            if zone.end > view.start and zone.start < view.end:
                cell = box._replace(
                    left=view.x(max(zone.start, view.start)), right=view.x(min(zone.end, view.end))
                )
                page.rectangle(
                    cell._replace(top=cell.bottom + 1.1),
                    Pen("PRESSURE-CLASSES", width=0, fill=self.palette[zone.pipe]),
                )
                if cell.width > 1:
                    page.line([(cell.right, cell.bottom), (cell.right, cell.top)], pens.BAND)
                name = zone.title
                choices = [
                    f"{name}, {display.show(zone.end - zone.start, 'length')}",
                    name,
                    zone.pipe.pressure_class or "",
                ]
                if not zone.holds:
                    choices = [f"{choice} {tr('TOO WEAK')}" for choice in choices] + choices[2:]
                (x, y), colour = cell.middle, INK if zone.holds else colours.ERROR
                for text in choices:
                    if page.text(text, x, y + 0.7, SMALL, layer="BANDS", within=cell, colour=colour):
                        break


def _figures(page: Page, view: View, box: Box, columns: list[float], levels: Floats | None) -> None:
    """Write levels, or else the chainages themselves."""
    if levels is None:
        texts = [
            display.chainage_label(at, decimals=int(abs(at - round(at)) > 0.05 and not display.is_us()))
            for at in columns
        ]
    else:
        texts = ["-" if math.isnan(value) else display.number(value, "level") for value in levels.tolist()]
    first, y = box.left + _PITCH / 2, box.middle[1]
    for x, text in zip(view.x(np.array(columns)).tolist(), texts):
        size = min(SMALL, (box.height - 1.1) / page.text_width(text, 1))
        page.text(text, max(min(x, box.right - _PITCH / 2), first), y, size, upright=True, layer="BANDS")


def _angles(
    page: Page, view: View, box: Box, chainage: Floats, angles: Floats, words: tuple[str, str]
) -> int:
    """Write the largest first, and return how many found no room.

    The words are for a negative angle and a positive one.
    """
    own = np.flatnonzero((chainage >= view.start) & (chainage <= view.end) & (angles != 0))
    left_out = len(own)
    own = own[np.argsort(-np.abs(angles[own]), kind="stable")][: int(box.width)]
    for x, angle in zip(view.x(chainage[own]).tolist(), angles[own].tolist()):
        text, y = tr(words[angle > 0], angle=abs(angle)), box.middle[1] - 0.45
        if any(page.text(text, x, y, TINY, along=along, layer="BANDS", within=box) for along in (0.5, 0, 1)):
            page.take(page.texts[-1].box.widened(0.7))
            page.line([(x, box.top), (x, box.top - 1.1)], pens.BAND)
            left_out -= 1
    return left_out


def _apart(view: View, wanted: Iterable[float]) -> list[float]:
    """Take chainages in order of importance, leaving out any too near one already taken."""
    taken: list[float] = []
    metres = view.horizontal / 1000
    for at in wanted:
        after = bisect_left(taken, at)
        # The figures at the two ends are moved inward, off the frame.
        gaps = [
            (abs(at - other), 1.5 if other in (view.start, view.end) else 1)
            for other in taken[max(after - 1, 0) : after + 1]
        ]
        if all(gap >= pitches * _PITCH * metres for gap, pitches in gaps):
            insort(taken, at)
    return taken
