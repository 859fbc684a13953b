"""The plan above the profile: the route over its ground, with a grid and the coordinates of its bends."""

from __future__ import annotations

from itertools import product

import numpy as np

from ...basics import display
from ...basics.arrays import Floats, round_step
from ...basics.messages import tr
from ...model.profile import Plan
from ...model.result import Result
from ...terrain.crs import unit_length
from ...terrain.sampling import multiples, round_chainages
from .. import colours
from . import pens
from .drawing import INK, LINE_HEIGHT, Box, Page, Pen, Picture
from .marks import RESTRAINT, Mark, precedence
from .pagination import View
from .relief import contour_interval, draw_contours, hillshade, read_reliefs
from .windows import Backdrop, FlatRoute, Window, rotation

LEAST_TURN = 0.5
"""Degrees. The sheets take the route as straight through a vertex that turns less."""
_THIN = Pen("PLAN", INK, 0.13)
_ARROW = np.array([(0, 1), (0.35, -0.8), (0, -0.45), (-0.35, -0.8), (0, 1.55)]) * 2.6


class PlanStrips:
    def __init__(self, result: Result, plan: Plan, backdrop: Backdrop | None) -> None:
        self.result, self.plan, self.backdrop, self.route = result, plan, backdrop, FlatRoute(plan)
        self.palette = colours.class_colours(zone.pipe for zone in result.zones)

    def draw(self, page: Page, view: View, box: Box, marks: list[Mark]) -> int:
        """Return how many bends had to go without their coordinates."""
        design = self.result.design
        windows = [self.route.whole(view, box)] if view.is_key else self.route.strips(view, box)
        left_out = sum(self._window(page, view, window, marks) for window in windows)
        captions = [tr("Plan"), f"1:{windows[0].scale}"]
        captions.append(tr("Grid in {unit}", unit="m" if unit_length(self.route.crs) > 0.5 else "ft"))
        if view.is_key and not self.backdrop and (shade := hillshade(design, windows[0])) is not None:
            page.pictures.append(Picture(shade, box))
        if not view.is_key and (reliefs := read_reliefs(design, windows)):
            interval, unit = contour_interval(reliefs), display.unit("level")
            for relief in reliefs:
                draw_contours(page, relief, interval)
            captions.append(tr("Contours: {step:g} {unit}", step=interval / unit.size, unit=unit.symbol))
        for index, caption in enumerate(captions):
            page.text(caption, view.parts.frame.left + 1, box.top - 2 - 3 * index, pens.SMALL, along=0)
        return left_out

    def _window(self, page: Page, view: View, window: Window, marks: list[Mark]) -> int:
        if self.backdrop and (pixels := self.backdrop(window)) is not None:
            page.pictures.append(Picture(pixels, window.box))
        self._pipe(page, window)
        page.rectangle(window.box, pens.RULE)
        # What stands where two windows meet is drawn in the later one.
        last = window.end + (1e-6 if window.end == view.end else -1e-6)
        own = [mark for mark in marks if window.start - 1e-6 <= mark.chainage <= last]
        own = sorted((mark for mark in own if mark.rank < RESTRAINT), key=precedence)
        for mark, (x, y) in zip(own, self._on_paper(window, [mark.chainage for mark in own]).tolist()):
            if mark.symbol != "remark":
                pens.place_symbol(page, mark.symbol, x, y)
        # No label may land on the route.
        start, end = self._seen(window)
        count = int((end - start) * 1000 / window.scale / 2) + 2
        for x, y in self._on_paper(window, np.linspace(start, end, count)).tolist():
            if window.box.overlaps(spot := Box(x - 0.7, y - 0.7, x + 0.7, y + 0.7)):
                page.take(spot)
        _north(page, window)
        left_out = 0 if view.is_key else self._coordinates(page, window)
        self._ticks(page, view, window)
        _grid(page, window)
        return left_out

    def _on_paper(self, window: Window, chainage: Floats) -> Floats:
        return window.to_paper(self.route.at(chainage))

    def _seen(self, window: Window) -> tuple[float, float]:
        """Return the chainages to which the route runs on, dashed, beyond a window's own."""
        beyond, (first, last) = window.box.height * window.scale / 500, self.plan.chainage[[0, -1]]
        return max(window.start - beyond, first), min(window.end + beyond, last)

    def _pipe(self, page: Page, window: Window) -> None:
        def draw(start: float, end: float, pen: Pen) -> None:
            if start < end:
                page.line(window.to_paper(self.route.stretch(start, end)), pen, window.box)

        (first, last), dashed = self._seen(window), Pen("PLAN", "#666666", 0.3, dashed=True)
        draw(first, window.start, dashed)
        draw(window.end, last, dashed)
        draw(window.start, window.end, Pen("PLAN", INK, 1.1))
        for zone in self.result.zones:
            pen = Pen("PRESSURE-CLASSES", self.palette[zone.pipe], 0.75)
            draw(max(zone.start, window.start), min(zone.end, window.end), pen)

    def _ticks(self, page: Page, view: View, window: Window) -> None:
        step = view.step(50 * window.scale / view.horizontal)
        inner = round_chainages(step, window.start + step / 5, window.end - step / 5)
        chainage = np.concatenate([[window.start, window.end], inner])
        here, ahead, behind = (self._on_paper(window, chainage + shift) for shift in (0, 1, -1))
        along = (ahead - behind) / np.maximum(np.hypot(*(ahead - behind).T), 1e-12)[:, None]
        for at, (x, y), (dx, dy) in zip(chainage.tolist(), here.tolist(), along.tolist()):
            across, up = (-dy, dx) if dx >= 0 else (dy, -dx)
            page.line([(x - 1.5 * across, y - 1.5 * up), (x + 1.5 * across, y + 1.5 * up)], _THIN)
            label = display.chainage_label(at)
            for shift, side in product((0, -0.6, 0.6), (3.6, -3.6, 6.5, -6.5)):
                # Beside a steep stretch, a label starts or ends at its spot, and so runs away from the pipe.
                anchor = min(max(0.5 - 1.5 * (across if side > 0 else -across), 0), 1) + shift
                spot = x + side * across, y + side * up
                if page.text(label, *spot, pens.SMALL, along=anchor, layer="PLAN", within=window.box):
                    break

    def _coordinates(self, page: Page, window: Window) -> int:
        """Label the ends of the main and its bends, the sharpest first. Return how many had no room."""
        vertices, turns = self.plan.vertices, np.abs(self.plan.angles)
        turns[[0, -1]] = 180
        inside = (vertices >= window.start - 1e-6) & (vertices <= window.end + 1e-6)
        own = np.flatnonzero(inside & (turns >= LEAST_TURN))
        chainage = vertices[own[np.argsort(-turns[own], kind="stable")]]
        # More than this would hide the plan.
        shown = chainage[: int(window.box.width * window.box.height / 1000) + 2]
        ground, written = self.route.at(shown), 0
        for at, (east, north), point in zip(
            shown.tolist(), ground.tolist(), window.to_paper(ground).tolist()
        ):
            lines = [display.chainage_label(at, decimals=2), f"E {east:.2f}", f"N {north:.2f}"]
            written += _call_out(page, point, lines, window.box)
        return len(chainage) - written


def _call_out(page: Page, point: list[float], lines: list[str], within: Box) -> bool:
    (x, y), row = point, pens.TINY * LINE_HEIGHT + 0.02
    width, height = max(page.text_width(line, pens.TINY) for line in lines) + 0.6, row * len(lines)
    for gap, aside, up, rightward in product((3, 6, 0, 10, -3), (2, 7, 14), (False, True), (True, False)):
        left, bottom = x + aside if rightward else x - aside - width, y + gap if up else y - gap - height
        box = Box(left, bottom, left + width, bottom + height)
        edge, (near, far) = box.left if rightward else box.right, box[1::2] if up else box[3::-2]
        # The leader must cross no other label.
        spots = [(x + share * (edge - x), y + share * (near - y)) for share in (0.2, 0.4, 0.6, 0.8)]
        leader = [Box(a - 0.2, b - 0.2, a + 0.2, b + 0.2) for a, b in spots if np.hypot(a - x, b - y) > 3]
        if within.holds(box) and all(map(page.is_free, [box, *leader])):
            page.line([(x, y), (edge, near), (edge, far)], _THIN._replace(layer="COORDINATES"))
            for index, line in enumerate(lines):
                middle = box.top - (index + 0.5) * row
                page.text(line, left + 0.3, middle, pens.TINY, along=0, layer="COORDINATES")
            for taken in (box, *leader):
                page.take(taken)
            return True
    return False


def _north(page: Page, window: Window) -> None:
    box = window.box
    spots = list(product((box.left + 5.5, box.right - 5.5, box.middle[0]), (box.top - 5.5, box.bottom + 5.5)))
    x, y = next(((x, y) for x, y in spots if page.is_free(Box(x - 5, y - 5, x + 5, y + 5))), spots[0])
    arrow = _ARROW @ rotation(window.turn) + (x, y)
    page.line(arrow[:4], Pen("PLAN", INK, 0.1, fill=INK))
    page.text("N", arrow[4, 0], arrow[4, 1], pens.SMALL, layer="PLAN")
    page.take(Box(x - 3, y - 3, x + 3, y + 3))


def _grid(page: Page, window: Window) -> None:
    box = window.box
    corners = window.to_ground(np.array(box.corners))
    low, high = corners.min(axis=0), corners.max(axis=0)
    step = round_step(min(max(box.height * 1.2, 50), 80) * window.units_per_mm)
    for axis, letter in enumerate("EN"):
        for value in multiples(step, low[axis], high[axis]).tolist():
            ends, before = np.array([low, high]), len(page.lines)
            ends[:, axis] = value
            page.line(window.to_paper(ends), pens.MAP_GRID, box)
            for line in page.lines[before:]:
                _grid_label(page, f"{letter} {value + 0.0:.0f}", line.points, box)


def _grid_label(page: Page, text: str, ends: Floats, box: Box) -> None:
    """Write it on its line, as near an end as there is room."""
    (x, y), (far_x, far_y) = sorted(ends[[0, -1]].tolist(), key=lambda point: point[::-1])
    length = max(np.hypot(far_x - x, far_y - y), 1e-6)
    for inward, from_far in product((1.6, 2.5, 4, 7, 12), (False, True)):
        share = 1 - inward / length if from_far else inward / length
        spot = x + share * (far_x - x), y + share * (far_y - y)
        if page.text(text, *spot, pens.TINY, layer="MAP-GRID", colour=pens.MAP_GRID_TEXT, within=box):
            page.take(page.texts[-1].box.widened(1.5))
            break
