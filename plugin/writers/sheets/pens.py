"""The pens and symbols of the sheets."""

from __future__ import annotations

from functools import cache

import numpy as np

from ...basics.arrays import Floats
from ...model.fittings import KINDS
from .. import colours
from ..symbols import SYMBOLS
from .drawing import INK, Box, Page, Pen

TINY, SMALL, NORMAL, HEADING, LARGE = 1.8, 2.1, 2.5, 3.0, 3.5
"""Sizes of text, as the em in millimetres."""
BORDER = Pen("FRAME", width=0.5)
RULE = Pen("FRAME", width=0.2)
GRID = Pen("GRID", "#d2d2d2", 0.08)
BAND = Pen("BANDS", width=0.13)
LEADER = Pen("LEADERS", "#555555", 0.1)
MATCH = Pen("MATCH-LINES", width=0.35, dashed=True)
GROUND = Pen("GROUND", colours.GROUND, 0.3)
PIPE = Pen("PIPE", width=0.5)
STATIC = Pen("STANDING-WATER", colours.STATIC, 0.25, dashed=True)
SURGE = Pen("SURGE", colours.SURGE, 0.25, dashed=True)
PART_FULL = Pen("PART-FULL", colours.PART_FULL, 1.6)
GAP = Pen("DEM-GAPS", colours.DEM_GAP, 0.6, dashed=True)
CONTOUR, INDEX_CONTOUR = Pen("CONTOURS", "#c9b08f", 0.1), Pen("CONTOURS", "#b08f63", 0.2)
MAP_GRID = Pen("MAP-GRID", "#9dbbd6", 0.1)
CONTOUR_TEXT, MAP_GRID_TEXT = colours.GROUND, "#2f618c"

SYMBOL_SCALE = 0.62
_OWN_LAYERS = {kind: kind.upper().replace("_", "-") + "S" for kind in (*KINDS, "offtake", "crossing")}


def grade_line(index: int) -> Pen:
    return Pen("GRADE-LINES", colours.case_colour(index), 0.35)


@cache
def _symbol(kind: str) -> tuple[Floats, Pen, Box]:
    outline = SYMBOLS[kind].outline * SYMBOL_SCALE
    layer = "CONTROLLING" if kind == "controlling" else _OWN_LAYERS.get(kind, "STRUCTURES")
    bounds = Box(*(outline.min(axis=0) + 0.01).tolist(), *(outline.max(axis=0) - 0.01).tolist())
    return outline, Pen(layer, INK, 0.13, fill=SYMBOLS[kind].colour), bounds


def draw_symbol(page: Page, kind: str, x: float, y: float) -> None:
    outline, pen, _ = _symbol(kind)
    page.line(outline + np.array([x, y]), pen)


def place_symbol(page: Page, kind: str, x: float, y: float) -> None:
    """Draw a symbol at a point or, where it would touch another, on a stalk straight above it."""
    left, bottom, right, top = _symbol(kind)[2]
    for rise in (*(step * 0.6 for step in range(18)), 0):
        box = Box(x + left, y + rise + bottom, x + right, y + rise + top)
        if page.is_free(box):
            break
    if rise:
        page.line([(x, y), (x, y + rise)], LEADER)
    page.take(box)
    draw_symbol(page, kind, x, y + rise)
