"""The typical trench section, from the figures that the quantities are taken with."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

from ...basics import display
from ...basics.arrays import Floats
from ...basics.messages import tr
from ...basics.resources import data
from ...engineering.quantities import bed_width
from ...model.catalogue import PipeType
from ...model.construction import BEDDINGS, SOILS
from ...model.result import Result
from .. import colours
from . import pens
from .drawing import Box, Page, Pen
from .pagination import round_scale

_OUTLINE, _DIMENSION = Pen("TRENCH", width=0.35), Pen("TRENCH", width=0.1)
_BEDDING = Pen("TRENCH", width=0, fill=colours.GROUND_FILL)
_ROW = 4.5


class Trench(NamedTuple):
    pipe: PipeType
    pipes: int

    @property
    def name(self) -> str:
        name = f"{self.pipe.material or ''} {self.pipe.size_text}".strip()
        return f"{self.pipes} × {name}" if self.pipes > 1 else name

    @property
    def width(self) -> float:
        return bed_width(self.pipe, self.pipes)

    def least_depth(self, result: Result) -> float:
        return data("standards")["trench"]["bedding"] + self.pipe.outside + result.design.laying.cover


def _trenches(result: Result) -> list[Trench]:
    """Return one for each size of pipe, the longest first."""
    lengths: Counter[str] = Counter()
    trenches = {}
    for zone in result.zones:
        trench = Trench(zone.pipe, zone.count)
        trenches[trench.name] = trench
        lengths[trench.name] += round(zone.end - zone.start)
    return [trenches[name] for name, _ in lengths.most_common()]


def draw_trench(page: Page, result: Result, box: Box) -> None:
    laying, figures, trenches = result.design.laying, data("standards")["trench"], _trenches(result)
    drawing = Box(box.left + 20, box.top - 22 - min(box.height * 0.33, 80), box.right - 20, box.top - 22)
    scale, bottom = _section(page, result, trenches[0], drawing)
    x, room = box.middle[0], box.width - 6
    page.text(tr("Typical trench section"), x, box.top - 4, pens.HEADING, layer="TRENCH")
    caption = page.shortened(f"{trenches[0].name}, {tr(SOILS[laying.soil])}, 1:{scale}", pens.NORMAL, room)
    page.text(caption, x, box.top - 8.5, pens.NORMAL, layer="TRENCH")
    slopes = [f"{tr(title)} 1:{figures['side_slope'][soil]:g}" for soil, title in SOILS.items()]
    note = tr(
        "Drawn at the least cover; the profile gives the depth. Side slopes, vertical to horizontal: {slopes}. "
        "They are those of the quantities: the stability of the sides has not been checked.",
        slopes=slopes,
    )
    note += " " + tr("Side fill: {fill}.", fill=tr(BEDDINGS[laying.bedding]))
    y = bottom - 13
    for line in page.wrapped(note, pens.SMALL, room):
        page.text(line, box.left + 3, y, pens.SMALL, along=0, layer="NOTES")
        y -= 3
    _table(page, result, trenches, Box(box.left + 3, box.bottom + 2, box.right - 3, y))


def _section(page: Page, result: Result, trench: Trench, box: Box) -> tuple[int, float]:
    """Draw from the top of a box, and return the scale and the height of the trench's bed on the page."""
    laying, figures, outside = result.design.laying, data("standards")["trench"], trench.pipe.outside
    slope, bedding = figures["side_slope"][laying.soil], figures["bedding"]
    depth = trench.least_depth(result)
    top_width = trench.width + 2 * slope * depth
    scale = round_scale(max(top_width / box.width, depth / box.height) * 1000, fine=True)
    per_metre, middle = 1000 / scale, box.middle[0]
    bed = box.top - depth * per_metre

    def sides(height: float) -> list[tuple[float, float]]:
        half = (trench.width / 2 + slope * height) * per_metre
        return [(middle + side * half, bed + height * per_metre) for side in (-1, 1)]

    (left, _), (right, _) = sides(depth)
    page.line([*sides(0), *sides(bedding)[::-1]], _BEDDING)
    page.line(sides(bedding), _DIMENSION)
    page.line([sides(depth)[0], *sides(0), sides(depth)[1]], _OUTLINE)
    page.line([(left - 4, box.top), (right + 4, box.top)], pens.GROUND._replace(layer="TRENCH"))
    turns = np.linspace(0, 2 * np.pi, 61)
    ring = np.column_stack([np.cos(turns), np.sin(turns)]) * per_metre / 2
    for index in range(trench.pipes):
        x = middle + ((index + 0.5) / trench.pipes - 0.5) * trench.width * per_metre
        for diameter in {outside, trench.pipe.bore}:
            page.line(
                ring * diameter + (x, bed + (bedding + outside / 2) * per_metre),
                pens.BAND._replace(layer="TRENCH"),
            )
    heights = bed + np.cumsum([0, bedding, outside, laying.cover]) * per_metre
    for low, high, size in zip(heights, heights[1:], (bedding, outside, laying.cover)):
        _dimension(page, (right + 6, low), (right + 6, high), size)
        page.line(
            [(middle + trench.width / 2 * per_metre, low), (right + 7, low)], _DIMENSION._replace(dashed=True)
        )
    _dimension(page, (left - 6, bed), (left - 6, box.top), depth, side=-1)
    _dimension(page, (sides(0)[0][0], bed - 6), (sides(0)[1][0], bed - 6), trench.width)
    _dimension(page, (left, box.top + 4), (right, box.top + 4), top_width)
    halfway = sides(depth / 2)[0]
    page.text(f"1:{slope:g}", halfway[0] - 2, halfway[1] - 1, pens.SMALL, along=1, layer="TRENCH")
    for text, (low, high) in ((tr("Bedding"), heights[:2]), (tr("Backfill"), heights[2:])):
        page.text(
            text, middle, (low + high) / 2, pens.SMALL, layer="TRENCH", within=Box(left, low, right, high)
        )
    return scale, bed


def _dimension(page: Page, start: Floats, end: Floats, size: float, side: int = 1) -> None:
    page.line([start, end], _DIMENSION)
    for x, y in (start, end):
        page.line([(x - 0.7, y - 0.7), (x + 0.7, y + 0.7)], _OUTLINE)
    (x, y), text = np.add(start, end) / 2, display.show(size, "level")
    if start[1] == end[1]:
        page.text(text, x, y + 1.6, pens.SMALL, layer="TRENCH")
    else:
        page.text(text, x + 1.3 * side, y, pens.SMALL, along=float(side < 0), layer="TRENCH")


def _table(page: Page, result: Result, trenches: list[Trench], box: Box) -> None:
    rows = [[tr("Pipe"), tr("Outside diameter"), tr("Bed width"), tr("Least depth")]]
    rows += [
        [item.name, display.show(item.pipe.outside, "bore")]
        + [display.show(size, "level") for size in (item.width, item.least_depth(result))]
        for item in trenches
    ]
    room = int(box.height / _ROW)
    if len(rows) > room:
        rows[room - 1 :] = [[tr("… and {count} more", count=len(rows) - room + 1), "", "", ""]]
    edges = box.left + box.width * np.array([0, 0.34, 0.58, 0.79, 1])
    for index, row in enumerate(rows):
        for text, left, right in zip(row, edges, edges[1:]):
            cell = Box(left, box.top - (index + 1) * _ROW, right, box.top - index * _ROW)
            page.rectangle(cell, _DIMENSION)
            page.text(
                page.shortened(text, pens.SMALL, cell.width - 1), *cell.middle, pens.SMALL, layer="TRENCH"
            )
