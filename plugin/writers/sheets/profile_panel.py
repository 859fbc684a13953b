"""The profile itself: ground, pipe and grade lines at true scale, with datum breaks where they are needed."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ...basics import display
from ...basics.arrays import Floats, between, outline, round_step, thinned
from ...basics.messages import tr
from ...model.result import Result
from ...terrain.sampling import merge_stations, multiples, round_chainages
from . import pens
from .drawing import Box, Page, Pen
from .pagination import View, drawn_levels, round_scale

_CLEAR = 3.0
"""Millimetres kept between the lines and the edges of their panel."""
_NARROWEST = 12
_ROOMY = 45
"""A panel that is narrower than this, in millimetres, takes width from the one before it."""


class Panel(NamedTuple):
    """A stretch drawn above one datum, which is the level at the foot of its box."""

    start: float
    end: float
    box: Box
    datum: float
    scale: int

    def y(self, level: Floats) -> Floats:
        return self.box.bottom + (level - self.datum) * 1000 / self.scale

    @property
    def levels(self) -> Floats:
        """Those of its grid."""
        step = level_step(self.scale if self.box.height > 25 else int(self.scale * 0.7))
        return multiples(step, self.datum - 1e-6, self.datum + self.box.height * self.scale / 1000)


def level_step(scale: int) -> float:
    unit = display.unit("level").size
    return round_step(12.5 * scale / 1000 / unit) * unit


class ProfilePanels:
    def __init__(self, result: Result, view: View) -> None:
        self.result, self.view = result, view
        stations = result.alignment.chainage
        inside = between(stations, view.start, view.end)
        lines = [values[inside] for values in drawn_levels(result)]
        kept = outline(stations[inside], lines, int(view.parts.profile.width * 4) + 1)
        self._inside = inside if isinstance(kept, slice) else inside.start + kept
        self._chainage = np.concatenate([[view.start], stations[self._inside], [view.end]])
        self.pipe = self._cut(result.alignment.pipe)
        self.ground = None if result.alignment.ground is None else self._cut(result.alignment.ground)
        self.heads = [(self._cut(result.envelope.static), pens.STATIC)]
        self.heads += [
            (self._cut(case.line.head), pens.grade_line(index)) for index, case in enumerate(result.cases)
        ]

        self.heads += [(self._cut(heads), pens.SURGE) for heads in result.envelope.surge]

        box = view.parts.profile._replace(right=view.x(view.end))
        solid = [self.pipe] if self.ground is None else [self.pipe, self.ground]
        levels = [head for head, _ in self.heads]
        self.upper: Panel | None = None
        self.panels = self._datum_panels(box, solid + levels)
        if not view.is_key and (
            len(self.panels) > 3 or not all(self._fits(panel, solid + levels) for panel in self.panels)
        ):
            # The grade lines are too far above the pipe for its scale, so they get a strip of their own.
            strip = box._replace(bottom=box.top - max(box.height * 0.2, 11))
            low, high = min(map(np.min, levels)), max(map(np.max, levels))
            scale = max(round_scale((high - low) * 1000 / (strip.height - 5)), view.vertical)
            self.upper = Panel(
                view.start, view.end, strip, (low + high - (strip.height - 1.5) * scale / 1000) / 2, scale
            )
            self.panels = self._datum_panels(box._replace(top=strip.bottom - 1), solid)

    def _cut(self, values: Floats) -> Floats:
        stations = self.result.alignment.chainage
        start, end = np.interp([self.view.start, self.view.end - 1e-7], stations, values)
        return np.concatenate([[start], values[self._inside], [end]])

    def _fits(self, panel: Panel, lines: list[Floats]) -> bool:
        y = np.concatenate([panel.y(self._stretch(line, panel.start, panel.end)[1]) for line in lines])
        return bool(y.min() >= panel.box.bottom and y.max() <= panel.box.top)

    def _stretch(self, values: Floats, start: float, end: float) -> tuple[Floats, Floats]:
        inner = between(self._chainage, start, end)
        first, last = np.interp([start, end], self._chainage, values)
        return np.concatenate([[start], self._chainage[inner], [end]]), np.concatenate(
            [[first], values[inner], [last]]
        )

    def _datum_panels(self, box: Box, lines: list[Floats]) -> list[Panel]:
        view, metres = self.view, self.view.vertical / 1000
        at = merge_stations(self._chainage, multiples(view.step(1), view.start, view.end))
        levels = [np.interp(at, self._chainage, line) for line in lines]
        low, high = np.min(levels, axis=0), np.max(levels, axis=0)
        x, step = view.x(at), level_step(view.vertical) / 5

        def reach(stations: slice) -> int:
            """Return over how many of these steps one datum will do."""
            datum = (np.minimum.accumulate(low[stations]) - _CLEAR * metres) // step * step
            fitting = np.maximum.accumulate(high[stations]) <= datum + (box.height - _CLEAR) * metres
            return int(fitting.sum()) - 1

        edges = [0]
        while (first := edges[-1]) < len(at) - 1:
            least = int(np.searchsorted(x, x[first] + _NARROWEST))
            edges.append(min(max(first + reach(slice(first, None)), least), len(at) - 1))
        for index in range(len(edges) - 2, 0, -1):
            before, edge, after = edges[index - 1 : index + 2]
            wanted = int(np.searchsorted(x, max(x[after] - _ROOMY, (x[before] + x[after]) / 2)))
            edges[index] = min(edge, max(wanted, after - reach(slice(after, None, -1))))
        panels: list[Panel] = []
        for first, last in zip(edges, edges[1:]):
            lowest, highest = low[first : last + 1].min(), high[first : last + 1].max()
            # The lines stand a little below the middle of the panel.
            spare = max((box.height - 2 * _CLEAR) * metres - (highest - lowest) - step, 0)
            datum = (lowest - _CLEAR * metres - spare / 3) // step * step
            own = box._replace(left=x[first], right=x[last])
            start = float(at[first])
            if panels and panels[-1].datum == datum:
                start, own = panels[-1].start, own._replace(left=panels.pop().box.left)
            panels.append(Panel(start, float(at[last]), own, float(datum), view.vertical))
        return panels

    def point(self, chainage: float, *, on_ground: bool = False) -> tuple[float, float]:
        """Return where the pipe, or the ground, is on the page."""
        panel = next((panel for panel in self.panels if chainage <= panel.end), self.panels[-1])
        level = np.interp(
            chainage, self._chainage, self.ground if on_ground and self.ground is not None else self.pipe
        )
        return self.view.x(chainage), float(np.clip(panel.y(level), panel.box.bottom, panel.box.top))

    def draw(self, page: Page) -> None:
        for index, panel in enumerate(self.panels):
            self._axes(page, panel, is_first=not index)
            part_full = [
                (reach.start, reach.end) for case in self.result.cases for reach in case.line.part_full
            ]
            for ranges, values, pen in (
                (part_full, self.pipe, pens.PART_FULL),
                (self.result.profile.bridged, self.ground, pens.GAP),
            ):
                for start, end in ranges:
                    self._curve(page, panel, values, pen, start, end)
            for values, pen in [*self.heads, (self.ground, pens.GROUND), (self.pipe, pens.PIPE)]:
                self._curve(page, panel, values, pen)
        if self.upper:
            self._axes(page, self.upper, is_first=True)
            for values, pen in self.heads:
                self._curve(page, self.upper, values, pen)

    def label(self, page: Page) -> None:
        """Write the levels, after the symbols, which they give way to."""
        for index, panel in enumerate(self.panels):
            if index:
                # After a datum break they stand inside the panel, and must keep off the pipe and the ground.
                end = min(panel.start + 9 * self.view.horizontal / 1000, panel.end)
                for values in (values for values in (self.pipe, self.ground) if values is not None):
                    y = np.clip(panel.y(self._stretch(values, panel.start, end)[1]), 0, page.height)
                    page.take(Box(panel.box.left, y.min() - 0.2, self.view.x(end), y.max() + 0.2))
            _label_levels(page, panel, is_first=not index)
        if self.upper:
            _label_levels(page, self.upper, is_first=True)
            x, y = self.view.parts.frame.left + 1, self.upper.box.middle[1]
            page.text(tr("Grade lines"), x, y + 1.4, pens.SMALL, along=0)
            page.text(f"1:{self.upper.scale}", x, y - 1.4, pens.SMALL, along=0)
        title = tr("{name} ({unit})", name=tr("Level"), unit=display.unit("level").symbol)
        page.text(
            title, self.view.parts.frame.left + 9, self.panels[0].box.middle[1], pens.NORMAL, upright=True
        )

    def _curve(
        self,
        page: Page,
        panel: Panel,
        values: Floats | None,
        pen: Pen,
        start: float = -np.inf,
        end: float = np.inf,
    ) -> None:
        start, end = max(start, panel.start), min(end, panel.end)
        if values is not None and start < end:
            chainage, levels = thinned(*self._stretch(values, start, end), int(panel.box.width * 4) + 1)
            page.line(np.column_stack([self.view.x(chainage), panel.y(levels)]), pen, panel.box)

    def _axes(self, page: Page, panel: Panel, *, is_first: bool) -> None:
        box = panel.box
        for x in self.view.x(round_chainages(self.view.step(25), panel.start, panel.end)):
            page.line([(x, box.bottom), (x, box.top)], pens.GRID)
        if not is_first:
            page.line(
                [(box.left, box.bottom), (box.left, box.top)],
                pens.RULE._replace(layer="DATUM-BREAKS", dashed=True),
            )
        for y in panel.y(panel.levels).tolist():
            page.line([(box.left, y), (box.right, y)], pens.GRID)
            page.line(
                [(box.left - 1, y), (box.left, y)] if is_first else [(box.left, y), (box.left + 1, y)],
                pens.BAND,
            )
        if is_first:
            page.rectangle(box._replace(right=self.view.x(self.view.end)), pens.RULE)


def _label_levels(page: Page, panel: Panel, *, is_first: bool) -> None:
    box, unit = panel.box, display.unit("level").size
    for level in panel.levels.tolist():
        y, text = panel.y(level), f"{level / unit + 0.0:.7g}"
        if is_first:
            page.text(text, box.left - 1.5, max(y, box.bottom + 1.3), pens.SMALL, along=1, layer="LEVELS")
        else:
            write = partial(
                page.text, text, box.left + 1.3, size=pens.SMALL, along=0, layer="LEVELS", within=box
            )
            any(write(y + side) for side in (1.4, -1.4))
