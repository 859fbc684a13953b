"""The symbol of everything that stands on a main. The map, the live profile, the overview and the sheets draw these."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..basics.arrays import Floats
from ..basics.messages import later
from ..model.fittings import KINDS
from ..model.parts import STRUCTURES
from ..model.surge import DEVICES
from .colours import BLUE, ERROR, GREEN, GREY, ORANGE, PINK, PIPE, SKY, VERMILION, WHITE


def _ring(*radii: float) -> list[tuple[float, float]]:
    turns = np.linspace(0, 2 * np.pi, len(radii), endpoint=False)
    return list(zip(radii * np.sin(turns), radii * np.cos(turns)))


_ARM = np.array([(-0.2, 0.2), (-0.2, 1), (0.2, 1)])
_SHAPES = {
    "triangle": [(0, 1), (1, -1), (-1, -1)],
    "square": [(-1, 1), (1, 1), (1, -1), (-1, -1)],
    "diamond": _ring(*[1] * 4),
    "pentagon": _ring(*[1] * 5),
    "hexagon": _ring(*[1] * 6),
    "circle": _ring(*[1] * 16),
    "star": _ring(*[1, 0.38] * 5),
    "cross_fill": [*_ARM, *_ARM[:, ::-1] * (1, -1), *-_ARM, *_ARM[:, ::-1] * (-1, 1)],
}
"""QGIS's simple markers, by its names for them, two units across."""


class Symbol(NamedTuple):
    shape: str
    colour: str
    size: float
    """Across the shape, in millimetres on the map. The other drawings scale it."""
    turns: tuple[int, ...] = ()
    """For each of these, the shape hangs from the point by its tip, turned so many degrees clockwise."""
    closer_than: int = 0
    """The map scale from which there is room for a fitting of this kind."""

    @property
    def outline(self) -> Floats:
        """Its corners in millimetres from its point, with y upward."""
        corners = np.array(_SHAPES[self.shape], dtype=float)
        hung = [
            (corners - (0, 1)) @ [[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]]
            for turn in np.radians(self.turns)
        ]
        return np.vstack(hung or [corners]) * self.size / 2

    @property
    def rise(self) -> float:
        """How far its middle stands above its point."""
        heights = self.outline[:, 1]
        return float(heights.min() + heights.max()) / 2


SYMBOLS = {
    "source": Symbol("circle", BLUE, 3.8),
    "outlet": Symbol("square", BLUE, 3.4),
    "summit": Symbol("triangle", WHITE, 3.4),
    "controlling": Symbol("triangle", ERROR, 5.2),
    "crossing": Symbol("diamond", WHITE, 3.2),
    "offtake": Symbol("circle", SKY, 3.0),
    "event": Symbol("star", ORANGE, 4.6),
    "pin": Symbol("diamond", PIPE, 3.4),
    "break_tank": Symbol("square", SKY, 3.8),
    "pressure_reducing_valve": Symbol("diamond", ORANGE, 4.6),
    "booster": Symbol("pentagon", GREEN, 4.6),
    "check_valve": Symbol("triangle", GREEN, 2.2, (90, 270)),
    "cross_connection": Symbol("cross_fill", WHITE, 4.2),
    "fitting": Symbol("circle", WHITE, 2.4),
    "air_vessel": Symbol("hexagon", PINK, 4.2),
    "surge_tank": Symbol("square", PINK, 3.6),
    "one_way_tank": Symbol("diamond", PINK, 4.4),
    "relief_valve": Symbol("star", PINK, 5.0),
    "flywheel": Symbol("cross_fill", PINK, 3.4),
    "air_valve": Symbol("triangle", SKY, 3.0, (180,), 40_000),
    "washout": Symbol("triangle", ORANGE, 3.0, (0,), 40_000),
    "line_valve": Symbol("triangle", VERMILION, 2.2, (90, 270), 150_000),
    "thrust_block": Symbol("square", GREY, 1.8, (), 15_000),
    "control_valve": Symbol("triangle", WHITE, 2.2, (90, 270), 5_000),
    "bend": Symbol("circle", GREY, 1.6, (), 10_000),
    "tee": Symbol("hexagon", GREY, 2.0, (), 2_000),
    "reducer": Symbol("pentagon", GREY, 2.4, (), 15_000),
    "surge_device": Symbol("circle", PINK, 1.6, (), 2_000),
    "marker_post": Symbol("square", WHITE, 1.5, (), 10_000),
}
TITLES = {
    "controlling": later("Controlling point"),
    **KINDS,
    **STRUCTURES,
    **DEVICES,
    "offtake": later("Offtake"),
    "crossing": later("Crossing"),
    "summit": later("Summit"),
    "source": later("Source"),
    "outlet": later("Outlet"),
}
"""In the order of a legend."""
