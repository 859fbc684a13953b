"""Raster tiles on one grid, as levels in metres."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...basics.arrays import Floats, Indices, Mask
from ...basics.errors import InputError, known
from ...basics.messages import Message
from ...files.raster_files import Header, RasterFile
from ...files.raster_memory import Reader
from ...model.profile import Finding
from ...model.sources import Terrain
from ...terrain.crs import may_be_degrees, near_longitude, plan_crs
from ...terrain.grid import Doubt, bilinear, centre_crossings, columns_round, doubt_at
from ...terrain.mosaic import NOTICED_STEP
from ...terrain.proj import SITE_GRID, same_crs
from ..features import listed, no_crs
from .heights import HIGHEST, LOWEST, beyond_earth, height_scale, unit_named
from .rasters import Tile, matrix_of

_USUAL_VOIDS = (-999, 9999)
_CACHED_CELLS = 8_000_000
"""GDAL keeps every block that it has read until its file is closed, so files are closed after this many."""
_OPEN_FILES = 32
_EDGE = 1e-3


def _crs_of(tile: Tile, given: str | None) -> str:
    header = tile.header
    if header.is_picture:
        raise InputError(
            "{file} is a colour picture, not a DEM. Choose a raster of ground levels.", file=tile.name
        )
    if tuple(header.geotransform) == (0, 1, 0, 0, 0, 1) or not abs(np.linalg.det(matrix_of(header))) > 0:
        raise InputError("{file} has no position on the map. Georeference it first.", file=tile.name)
    crs = given or header.crs
    if not crs and may_be_degrees((matrix_of(header) @ [[0, header.width], [0, header.height], [1, 1]]).T):
        raise no_crs(tile.name)
    return crs or SITE_GRID


def _stated_unit(header: Header) -> str | None:
    return unit_named(header.unit or (plan_crs(header.crs).height_unit if header.crs else ""))


def _box(tile: Tile, first: Tile, crs: str) -> tuple[int, int, int, int] | None:
    """Return the columns and rows that a tile takes on the grid of the first, if it is on that grid."""
    header, matrix = tile.header, matrix_of(tile.header)
    matrix[0, 2:] = near_longitude(matrix[0, 2:], first.header.geotransform[0], crs)
    corners = np.array([[0, header.width, 0], [0, 0, header.height], [1, 1, 1]])
    placed = np.linalg.solve(matrix_of(first.header), matrix @ corners)[:2]
    corner = np.round(placed[:, :1])
    if np.abs(placed - corner - corners[:2]).max() > 0.05:
        return None
    column, row = corner.ravel().astype(int)
    return column, row, column + header.width, row + header.height


def by_grid(tiles: Sequence[Tile], terrain: Terrain) -> list[list[Tile]]:
    """Group the tiles that share a grid and a unit of height."""
    groups: list[list[Tile]] = []
    units = {_stated_unit(tile.header) for tile in tiles}
    if not terrain.height_unit and None in units and units - {None, "m"}:
        raise InputError("The DEM's tiles have heights in different units. Convert them to one.")
    for tile in tiles:
        crs, unit = _crs_of(tile, terrain.crs), _stated_unit(tile.header) or "m"
        for group in groups:
            first = group[0]
            alike = terrain.height_unit or unit == (_stated_unit(first.header) or "m")
            if (
                alike
                and same_crs(crs, terrain.crs or first.header.crs or SITE_GRID)
                and _box(tile, first, crs)
            ):
                group.append(tile)
                break
        else:
            groups.append([tile])
    return groups


class Dem:
    """Implements `terrain.grid.Grid`. Close it, so that Windows lets go of its files."""

    def __init__(self, tiles: Sequence[Tile], terrain: Terrain, reader: Reader) -> None:
        self._reader, self._tiles, self._voids = reader, tiles, terrain.nodata
        self._open: dict[int, RasterFile] = {}
        self._cached = 0
        self.too_high: float | None = None
        """A value that was read, and would be a level in a smaller unit."""
        self.assumptions: list[Message] = []
        self.doubts: list[Doubt] = []
        self.name = ", ".join(listed([tile.name for tile in tiles], 3))
        self.crs, header = _crs_of(tiles[0], terrain.crs), tiles[0].header
        self._place_tiles()
        stating = next((tile.header for tile in tiles if _stated_unit(tile.header)), header)
        self._metres = height_scale(
            terrain, unit_named(stating.unit), stating.crs, self.crs, self.assumptions, self.doubts
        )
        if header.is_byte and header.scale == 1:
            problem = Message(
                "{file} holds only whole numbers from 0 to 255, as a hillshade does.", file=self.name
            )
            self.doubts.append((problem, Message("Make sure that it holds ground levels.")))
        rows, columns = header.block
        tiled = rows > 1 and columns <= 2048
        self.chunk = (
            (max(rows, 256), max(columns, 256)) if tiled else (int(np.clip(2e6 // columns, 8, 256)), 1024)
        )

    def close(self) -> None:
        while self._open:
            self._open.popitem()[1].close()
        self._cached = 0

    def _file(self, index: int) -> RasterFile:
        if self._cached > _CACHED_CELLS or len(self._open) > _OPEN_FILES:
            self.close()
        if index not in self._open:
            self._open[index] = self._reader(self._tiles[index].path, self._tiles[index].band)
        return self._open[index]

    def _place_tiles(self) -> None:
        first = matrix_of(self._tiles[0].header)
        boxes = [known(_box(tile, self._tiles[0], self.crs)) for tile in self._tiles]
        left, top = np.min(boxes, axis=0)[:2]
        self._boxes = np.array(boxes) - [left, top, left, top]
        self.width, self.height = (int(extent) for extent in self._boxes.max(axis=0)[2:])
        self.matrix = first @ np.array([[1, 0, left], [0, 1, top], [0, 0, 1]])
        low, high = self._boxes[:, :2], self._boxes[:, 2:]
        # Neighbouring tiles often share a row or a few of cells.
        if any(
            (
                (np.minimum(high[:index], high[index]) - np.maximum(low[:index], low[index])).min(axis=1) > 2
            ).any()
            for index in range(1, len(boxes))
        ):
            self.assumptions.append(Message("Where the DEM's tiles overlap, the first listed is used."))

    def method(self, cell: float, step: float) -> Message:
        return Message(
            "Ground levels are bilinear from {dem} ({cell:level} cells): every {step:level}, and at every vertex, "
            "summit and low point.",
            dem=self.name,
            cell=cell,
            step=step,
        )

    def _round_the_globe(self, column: Floats) -> Floats:
        circle = columns_round(self)
        if circle is None:
            return column
        beyond = np.isfinite(column) & (
            (column < -1) | (column > self.width + 1) | (self.width > circle - 0.5)
        )
        return np.where(beyond, np.nan_to_num(column) % circle, column)

    def levels(self, column: Floats, row: Floats) -> Floats:
        return bilinear(self, self._round_the_globe(column), row)

    def kinks(self, chainage: Floats, column: Floats, row: Floats) -> Floats:
        return np.concatenate([centre_crossings(chainage, cells) for cells in (column, row)])

    def doubts_along(self, chainage: Floats, column: Floats, row: Floats) -> Iterator[Finding]:
        """Yield values too high for metres, and where the line passes between tiles that disagree on a cell."""
        if self.too_high:
            yield doubt_at(chainage[0], chainage[-1], *beyond_earth(self.name, self.too_high))
        across, down = self._round_the_globe(column).astype(int), row.astype(int)
        for index, (left, top, right, bottom) in enumerate(self._boxes if len(self._boxes) > 1 else ()):
            on = np.flatnonzero((across >= left) & (across < right) & (down >= top) & (down < bottom))
            for at in on[[0, -1]].tolist() if len(on) else ():
                window = self._file(index).read(int(down[at] - top), int(across[at] - left), 1, 1)
                own = self._in_metres(self._tiles[index].header, *window)[0, 0]
                if abs(step := own - self.cells(down[at : at + 1], across[at : at + 1])[0]) > NOTICED_STEP:
                    problem = Message(
                        "{file} differs by {step:level} from the tile that is used here.",
                        file=self._tiles[index].name,
                        step=step,
                    )
                    remedy = Message("Check that both have the same height datum and unit.")
                    yield doubt_at(chainage[at], chainage[at], problem, remedy)
                    break

    def covers(self, column: Floats, row: Floats) -> Mask:
        column = self._round_the_globe(column)
        covered = np.zeros(len(column), dtype=bool)
        for left, top, right, bottom in self._boxes + np.array([-1, -1, 1, 1]) * _EDGE:
            covered |= (column >= left) & (column <= right) & (row >= top) & (row <= bottom)
        return covered

    def read(self, row: int, column: int, rows: int, columns: int) -> Floats:
        levels = np.full((rows, columns), np.nan, dtype=np.float32)
        for header, top, left, stored, mask in self._windows(row, column, row + rows, column + columns):
            part = levels[top - row :, left - column :][: stored.shape[0], : stored.shape[1]]
            np.copyto(part, self._in_metres(header, stored, mask), where=np.isnan(part))
        return levels

    def cells(self, row: Indices, column: Indices) -> Floats:
        box = int(row.min()), int(column.min()), int(row.max()) + 1, int(column.max()) + 1
        levels = np.full(row.shape, np.nan)
        for header, top, left, stored, mask in self._windows(*box):
            down, across = row - top, column - left
            own: Mask = ...
            if len(self._boxes) > 1:
                own = np.isnan(levels) & (np.minimum(down, across) >= 0)
                own &= (down < stored.shape[0]) & (across < stored.shape[1])
            at = down[own] * stored.shape[1] + across[own]
            levels[own] = self._in_metres(header, stored.take(at), None if mask is None else mask.take(at))
        return levels

    def _windows(
        self, top: int, left: int, bottom: int, right: int
    ) -> Iterator[tuple[Header, int, int, Floats, Mask | None]]:
        """Yield what each tile has of a window: its header, where the part starts, its values and its mask."""
        starts = np.maximum(self._boxes[:, :2], [left, top])
        sizes = np.minimum(self._boxes[:, 2:], [right, bottom]) - starts
        for index in np.flatnonzero(sizes.min(axis=1) > 0).tolist():
            (column, row), (columns, rows) = starts[index].tolist(), sizes[index].tolist()
            x, y = self._boxes[index, :2].tolist()
            header = self._tiles[index].header
            yield header, row, column, *self._file(index).read(row - y, column - x, rows, columns)
            self._cached += max(rows, header.block[0]) * max(columns, header.block[1])

    def _in_metres(self, header: Header, stored: Floats, mask: Mask | None) -> Floats:
        low, high = sorted(
            (limit / self._metres - header.offset) / header.scale for limit in (LOWEST, HIGHEST)
        )
        valid = (stored >= low) & (stored <= high)
        # Voids are marked with one value or two, but ground has many.
        if (
            self.too_high is None
            and len(above := np.unique(stored[(stored > high) & (stored < 1000 * high)])) > 2
        ):
            self.too_high = float(above[len(above) // 2])
        usual = _USUAL_VOIDS[: 1 + (self._metres == 1)] if header.scale == 1 else ()
        for void in (header.nodata, *self._voids, *usual):
            if void is not None and low <= void <= high:
                valid &= stored != (stored.dtype.type(void) if stored.dtype.kind == "f" else void)
        if mask is not None:
            valid &= mask > 0
        levels = np.where(valid, stored, np.float64("nan"))
        if (header.scale, header.offset, self._metres) == (1, 0, 1):
            return levels
        return (levels.astype(float) * header.scale + header.offset) * self._metres
