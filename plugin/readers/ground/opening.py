"""Opens a design's terrain, whatever it is made of: rasters, contours, spot heights, or several of these."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path

from ...basics.errors import InputError
from ...basics.messages import Message, distinct
from ...files.raster_files import default_reader
from ...files.raster_memory import Reader, remembering
from ...files.text_files import existing_file
from ...model.sources import Terrain
from ...terrain.grid import Grid
from ...terrain.mosaic import Mosaic
from ...terrain.sampling import NoLevels
from ..features import listed
from .dem import Dem, by_grid
from .rasters import Tile, is_within_file, tiles_of
from .spot_heights import holds_spot_heights, may_hold_spot_heights, triangulated


@contextmanager
def open_terrain(terrain: Terrain, folder: Path, reader: Reader | None = None) -> Iterator[Grid]:
    reader = reader or remembering(default_reader())
    notes: list[Message] = []
    tiles: list[Tile] = []
    vectors: list[Path] = []
    tiles_before = 0
    for name in terrain.dem:
        path = None if is_within_file(name) else existing_file(folder, name)
        if not (path and holds_spot_heights(path)):
            try:
                tiles += tiles_of(folder, name, terrain, reader, notes)
                continue
            except InputError as error:
                if error.key or not (path and may_hold_spot_heights(path)):
                    raise
        tiles_before = tiles_before if vectors else len(tiles)
        vectors.append(path)
    with ExitStack() as files:
        # Beside a drawing, which needs a CRS, a raster keeps its own.
        is_placed = vectors and all(tile.header.crs for tile in tiles)
        rasters = replace(terrain, crs=None) if is_placed else terrain
        groups = by_grid(tiles, rasters)
        grids: list[Grid] = [files.enter_context(closing(Dem(group, rasters, reader))) for group in groups]
        if vectors:
            place = sum(group[0] in tiles[:tiles_before] for group in groups)
            grids.insert(place, triangulated(vectors, terrain))
        grid = (
            grids[0]
            if len(grids) == 1
            else Mosaic(", ".join(listed([each.name for each in grids], 3)), grids)
        )
        grid.assumptions[:0] = distinct(notes)
        try:
            yield grid
        except NoLevels as error:
            for dem in (each for each in grids if isinstance(each, Dem) and each.too_high):
                raise InputError(
                    "{file} has values such as {value:.6g} under the route, higher than any ground. "
                    "If they are in decimetres, centimetres, millimetres or feet, set height_unit.",
                    file=dem.name,
                    value=dem.too_high,
                ).at("terrain", "height_unit") from error
            raise
