"""A page in millimetres of paper, from its lower left corner. Every sheet format is written from these."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, groupby
from typing import NamedTuple

import numpy as np
from shapely import geometry

from ...basics.arrays import Floats, Pixels
from ..fonts import Metrics

INK = "#000000"
LINE_HEIGHT = 1.22
"""The room that a line of text takes, in ems."""
POINTS = 72 / 25.4
"""To the millimetre."""
DASHES = (2.0, 1.0)
_BASELINE = 0.345
"""How far a line's baseline lies below its middle, in ems."""
_CELL = 10.0
# Chinese may break after any character, though not before its punctuation. A number stays with its unit.
_WORDS = re.compile(r"[\u2e80-\uffff][，。；：）、]*|(?:[\d.]+ )?[^\s\u2e80-\uffff]+[，。；：）、]*\s*|\s+")


class Box(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom

    @property
    def middle(self) -> tuple[float, float]:
        return (self.left + self.right) / 2, (self.bottom + self.top) / 2

    @property
    def corners(self) -> list[tuple[float, float]]:
        return [
            (self.left, self.bottom),
            (self.right, self.bottom),
            (self.right, self.top),
            (self.left, self.top),
        ]

    def widened(self, by: float) -> Box:
        return Box(self.left - by, self.bottom, self.right + by, self.top)

    def overlaps(self, other: Box) -> bool:
        return (
            self.left < other.right
            and other.left < self.right
            and self.bottom < other.top
            and other.bottom < self.top
        )

    def holds(self, other: Box) -> bool:
        return (
            self.left <= other.left
            and other.right <= self.right
            and self.bottom <= other.bottom
            and other.top <= self.top
        )


class Pen(NamedTuple):
    """`layer` is the CAD layer. A pen with a fill draws closed shapes; one with no width, only their fill."""

    layer: str
    colour: str = INK
    width: float = 0.18
    dashed: bool = False
    fill: str | None = None


class Line(NamedTuple):
    points: Floats
    pen: Pen


def _height(line: Line) -> int:
    """Grids and contours go under the other lines, and symbols over them."""
    pen = line.pen
    return -1 if pen.layer in ("GRID", "MAP-GRID", "CONTOURS") else bool(pen.fill and pen.width)


class Text(NamedTuple):
    """Text that fills `box`: level, or else `upright` and read from the right. `size` is its em."""

    text: str
    box: Box
    size: float
    upright: bool
    layer: str
    colour: str
    along: float = 0.0
    """Where it is anchored, should another font make it longer or shorter: 0 at its start, and 1 at its end."""

    @property
    def origin(self) -> tuple[float, float]:
        """The start of its baseline."""
        (x, y), drop = self.box.middle, _BASELINE * self.size
        return (x + drop, self.box.bottom) if self.upright else (self.box.left, y - drop)


def printable(text: str) -> str:
    """Return text with a space for each line break or control character."""
    return text if text.isprintable() else "".join(char if char.isprintable() else " " for char in text)


def path_text(lines: list[Line], points: Floats, move: str, draw: str, close: str) -> str:
    """Return lines as a path in PDF or SVG. `points` are those of them all; `move` and `draw` format one."""
    pattern = "".join([move + draw * (len(line.points) - 1) + close for line in lines])
    return pattern % tuple(points.ravel().tolist())


class Picture(NamedTuple):
    pixels: Pixels
    box: Box


class Page:
    def __init__(self, width: float, height: float, metrics: Metrics) -> None:
        self.width, self.height, self.metrics = width, height, metrics
        self.pictures: list[Picture] = []
        self.logo: Picture | None = None
        """It is among the pictures too, and is the only one that CAD gets."""
        self.lines: list[Line] = []
        self.texts: list[Text] = []
        self._taken: dict[tuple[int, int], list[Box]] = defaultdict(list)

    def line(self, points: Floats, pen: Pen, within: Box | None = None) -> None:
        points = np.asarray(points, dtype=float)
        if len(points) < 2:
            return
        if within is None or within.holds(Box(*points.min(axis=0), *points.max(axis=0))):
            self.lines.append(Line(points, pen))
            return
        clipped = geometry.LineString(points).intersection(geometry.box(*within))
        for part in getattr(clipped, "geoms", [clipped]):
            if part.geom_type == "LineString" and not part.is_empty:
                self.lines.append(Line(np.array(part.coords), pen))

    def strokes(self) -> Iterator[tuple[Pen, list[Line], Floats]]:
        """Yield each run of lines in one pen, with all their points."""
        for pen, run in groupby(sorted(self.lines, key=_height), lambda line: line.pen):
            lines = list(run)
            yield pen, lines, np.concatenate([line.points for line in lines])

    def rectangle(self, box: Box, pen: Pen) -> None:
        self.line(box.corners if pen.fill else [*box.corners, box.corners[0]], pen)

    def text_width(self, text: str, size: float) -> float:
        return self.metrics.width(text) * size

    def shortened(self, text: str, size: float, room: float) -> str:
        text = " ".join(printable(text[:400]).split())
        if self.text_width(text, size) <= room:
            return text
        while text and self.text_width(text + "…", size) > room:
            text = text[:-1]
        return text + "…"

    def wrapped(self, text: str, size: float, room: float) -> list[str]:
        if self.text_width(text, size) <= room:
            return [" ".join(printable(text).split())]
        lines = [""]
        for word in _WORDS.findall(text):
            if lines[-1] and self.text_width((lines[-1] + word).rstrip(), size) > room:
                lines.append("")
            lines[-1] += word
            while len(lines[-1]) > 1 and self.text_width(lines[-1].rstrip(), size) > room:
                # A word that is longer than the line is broken, so that none of it is lost.
                widths = list(accumulate(self.text_width(char, size) for char in lines[-1][:400]))
                fitting = max(bisect_left(widths, room), 1)
                lines[-1:] = lines[-1][:fitting], lines[-1][fitting:]
        return [self.shortened(line, size, room) for line in lines]

    def text(
        self, text: str, x: float, y: float, size: float, *, along: float = 0.5, upright: bool = False,
        layer: str = "TEXT", colour: str = INK, within: Box | None = None,
    ) -> bool:  # fmt: skip
        """Write text, unless it would touch other text or leave `within`, and say whether it was written.

        The point is on the text's middle line: at its start if `along` is 0, at its end if 1.
        """
        text, x, y = printable(text), float(x), float(y)
        length, half = self.text_width(text, size), size * LINE_HEIGHT / 2
        if upright:
            box = Box(x - half, y - along * length, x + half, y + (1 - along) * length)
        else:
            box = Box(x - along * length, y - half, x + (1 - along) * length, y + half)
        if not text or (within and not within.holds(box)) or not self.is_free(box):
            return False
        self.take(box)
        self.texts.append(Text(text, box, size, upright, layer, colour, along))
        return True

    def _cells(self, box: Box) -> list[list[Box]]:
        rows = range(int(box[1] // _CELL), int(box[3] // _CELL) + 1)
        columns = range(int(box[0] // _CELL), int(box[2] // _CELL) + 1)
        return [self._taken[column, row] for column in columns for row in rows]

    def is_free(self, box: Box) -> bool:
        left, bottom, right, top = box
        for cell in self._cells(box):
            for other in cell:
                if left < other[2] and other[0] < right and bottom < other[3] and other[1] < top:
                    return False
        return True

    def take(self, box: Box) -> None:
        """Keep later text and symbols off a box."""
        for cell in self._cells(box):
            cell.append(box)
