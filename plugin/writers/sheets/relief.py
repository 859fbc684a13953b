"""The ground in a plan: contours on the strips, and shading on the key plan."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...basics import display
from ...basics.arrays import Floats, Pixels, round_step, runs
from ...model.design import Design
from ...readers.ground.opening import open_terrain
from ...terrain.crs import transform
from ...terrain.grid import Grid, cell_size, to_cells
from ...terrain.sampling import multiples
from . import pens
from .drawing import Box, Page
from .windows import Window

_MESH = 2.0
"""Millimetres between the levels that contours are drawn through."""
_MOST_CONTOURS = 40


class Relief(NamedTuple):
    """Levels from edge to edge of a box, with the top row first. `cell` is the DEM's, in metres."""

    window: Window
    levels: Floats
    cell: float


def read_reliefs(design: Design, windows: list[Window], mesh: float = _MESH) -> list[Relief]:
    """Leave out any window that the terrain does not reach."""
    if design.terrain is None:
        return []
    with open_terrain(design.terrain, design.origin.folder) as dem:
        return list(filter(None, [_read(dem, window, mesh) for window in windows]))


def _read(grid: Grid, window: Window, mesh: float) -> Relief | None:
    box = window.box
    x, y = np.meshgrid(
        np.linspace(box.left, box.right, int(box.width / mesh) + 2),
        np.linspace(box.top, box.bottom, int(box.height / mesh) + 2),
    )
    ground = window.to_ground(np.column_stack([x.ravel(), y.ravel()]))
    column, row = to_cells(grid, *transform(ground[:, 0], ground[:, 1], window.crs, grid.crs))
    levels, covered = np.full(x.size, np.nan), grid.covers(column, row)
    # A window of very many cells would read most of a large DEM, to show none of its detail.
    if not covered.any() or np.ptp(column[covered]) * np.ptp(row[covered]) > 3e8:
        return None
    levels[covered] = grid.levels(column[covered], row[covered])
    if np.isnan(levels).all():
        return None
    return Relief(window, levels.reshape(x.shape), cell_size(grid, column[covered][:1], row[covered][:1]))


def hillshade(design: Design, window: Window) -> Pixels | None:
    """Return pale relief, lit from the top left of the page."""
    if not (reliefs := read_reliefs(design, [window], 0.8)):
        return None
    _, levels, cell = reliefs[0]
    spacing = window.box.width / (levels.shape[1] - 1) * window.scale / 1000
    light = np.nan_to_num(sum(np.gradient(levels, spacing)))
    # Without this the DEM's cells would show as facets.
    for _ in range(min(round((cell / spacing) ** 2 / 2), 100)):
        edged = np.pad(light, 1, "edge")
        light = (edged[:-2, 1:-1] + edged[2:, 1:-1] + edged[1:-1, :-2] + edged[1:-1, 2:] + light) / 5
    grey = 232 + 22 * np.tanh(3 * light) - 22 * np.tanh(np.maximum(-light, 0) * 2)
    return np.repeat(np.where(np.isnan(levels), 255, grey).astype(np.uint8)[..., None], 3, axis=2)


def contours(values: Floats, level: float) -> list[Floats]:
    """Trace one level by marching squares, as lines of (column, row). A ring closes; a line stops at a NaN.

    >>> [line.tolist() for line in contours(np.array([[0, 4.0], [0, 2]]), 1)]
    [[[0.25, 0.0], [0.5, 1.0]]]
    """
    width, flat = values.shape[1], values.ravel()
    above = (values >= level).astype(np.int8)
    count = above[:-1, :-1] + above[:-1, 1:] + above[1:, 1:] + above[1:, :-1]
    row, column = np.nonzero(count & 3)
    corners = (row * width + column)[:, None] + [0, 1, width + 1, width]
    corners = corners[np.isfinite(flat[corners]).all(axis=1)]
    # Going round a cell, a line enters by a side that rises and leaves by the next one that falls.
    high = above.ravel()[corners]
    change = high[:, [1, 2, 3, 0]] - high
    cell, entry = np.nonzero(change > 0)
    leaving = (entry + (change[cell[:, None], (entry[:, None] + [1, 2, 3]) % 4] < 0).argmax(axis=1) + 1) % 4
    # A side is named by twice its first corner, and one more if it runs down a column.
    sides = 2 * corners[:, [0, 1, 3, 0]] + [0, 1, 0, 1]
    following = dict(zip(sides[cell, entry].tolist(), sides[cell, leaving].tolist()))
    chains = []
    for side in [*sorted(following.keys() - set(following.values())), *following]:
        if side in following:
            chains.append([side])
            while side in following:
                side = following.pop(side)
                chains[-1].append(side)
    if not chains:
        return []
    first, down = np.divmod(np.concatenate(chains), 2)
    share = (level - flat[first]) / (flat[first + np.where(down, width, 1)] - flat[first])
    points = np.column_stack([first % width + share * (1 - down), first // width + share * down])
    return np.split(points, np.cumsum([len(chain) for chain in chains[:-1]], dtype=int))


def contour_interval(reliefs: list[Relief]) -> float:
    """Return a round interval that keeps most contours a few millimetres apart."""
    rises = np.concatenate([np.hypot(*np.gradient(relief.levels)).ravel() for relief in reliefs])
    steep = np.percentile(np.append(rises[np.isfinite(rises)], 0), 85)
    span = max(np.nanmax(relief.levels) - np.nanmin(relief.levels) for relief in reliefs)
    unit = display.unit("level").size
    return round_step(max(4 * steep / unit, 2.5 * span / _MOST_CONTOURS / unit, 1)) * unit


def draw_contours(page: Page, relief: Relief, interval: float) -> None:
    """Draw them last, since they give way to all the text in the window."""
    box, levels, unit = relief.window.box, relief.levels, display.unit("level").size
    size = (box.width / (levels.shape[1] - 1), -box.height / (levels.shape[0] - 1))
    lines = []
    for level in multiples(interval, np.nanmin(levels) + 1e-6, np.nanmax(levels)).tolist():
        number, text = round(level / interval), f"{level / unit + 0.0:.7g}"
        for line in contours(levels, level):
            points = line * size + (box.left, box.top)
            lines.append((points, pens.CONTOUR if number % 5 else pens.INDEX_CONTOUR))
            for share in (0.25, 0.75, 0.5) if len(points) > 12 else ():
                x, y = points[int(len(points) * share)].tolist()
                if page.is_free(Box(x - 6, y - 3, x + 6, y + 3)) and page.text(
                    text, x, y, pens.TINY, layer="CONTOURS", colour=pens.CONTOUR_TEXT, within=box
                ):
                    break
    texts = np.reshape([text.box for text in page.texts if text.box.overlaps(box)], (-1, 4))
    left, bottom, right, top = (texts + np.array([-0.4, -0.2, 0.4, 0.2])).T
    for points, pen in lines:
        x, y = points[:, :1], points[:, 1:]
        for first, last in runs(~((left < x) & (x < right) & (bottom < y) & (y < top)).any(axis=1)):
            page.line(points[first : last + 1], pen)
