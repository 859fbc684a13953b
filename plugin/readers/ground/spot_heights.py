"""Contours and spot heights, from vector layers, drawings, LandXML surfaces and lists of points."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from ...basics import display
from ...basics.arrays import Floats
from ...basics.errors import InputError, known
from ...basics.messages import Message, distinct
from ...basics.resources import standard
from ...files.companions import last_changed
from ...files.landxml import LandXml, is_landxml
from ...model.sources import Terrain
from ...terrain.crs import full_circle, may_be_degrees, near_longitude, transform
from ...terrain.grid import Doubt
from ...terrain.proj import SITE_GRID, plan_crs
from ...terrain.tin import Tin, along_contours
from ..drawing_units import drawing_scale, given_scale
from ..features import Contents, archive_members, left_unread, listed, no_crs, no_such_layer, read_layers
from ..surveys.xyz_lists import LIST_ENDINGS, is_gridded, is_list, read_list
from .heights import HIGHEST, LOWEST, beyond_earth, height_scale
from .level_fields import levelled
from .rasters import RASTER_ENDINGS

MAX_POINTS = 3_000_000
_VECTORS = (".dxf", ".shp", ".geojson", ".kml", ".kmz", ".gpx", ".fgb", ".gml", ".tab", ".mif")
_EITHER = (".gpkg", ".gdb", ".json", ".sqlite", *LIST_ENDINGS)
_KINDS = ("Point", "LineString", "Polygon")
_ABOVE_ZERO = 10.0
"""Where nearly all levels are further than this from zero, a zero is a level that was never filled in."""


@dataclass
class _Levels:
    """Of one layer or file, as stored."""

    name: str
    spots: Floats
    lines: list[Floats]
    crs: str | None = None
    is_drawing: bool = False
    unit: str | None = None
    height_unit: str | None = None
    in_drawing_units: bool = False
    """The levels are the drawing's own Z."""
    is_in_metres: bool = False
    """The levels had a unit in their heading, and are converted already."""


@dataclass
class _Said:
    notes: list[Message] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    layers: list[str] = field(default_factory=list)


def holds_spot_heights(path: Path) -> bool:
    ending = path.suffix.lower()
    if ending == ".zip":
        members = [name.lower() for name in archive_members(path)]
        is_vector = any(name.endswith((*_VECTORS, ".gpkg")) for name in members)
        return is_vector and not any(name.endswith(RASTER_ENDINGS) for name in members)
    return ending in _VECTORS or is_landxml(path) or (ending in LIST_ENDINGS and not is_gridded(path))


def may_hold_spot_heights(path: Path) -> bool:
    """Say whether a file that is no raster is worth reading as vectors."""
    return path.suffix.lower() in _EITHER


def triangulated(paths: Sequence[Path], terrain: Terrain) -> Tin:
    """The last surface is kept, since the panel samples it again at every move of the route."""
    stamps = (*map(last_changed, paths), display.is_us())
    tin = copy.copy(
        _triangulated(tuple(path.resolve() for path in paths), replace(terrain, step=None), stamps)
    )
    tin.assumptions = list(tin.assumptions)
    return tin


@lru_cache(maxsize=1)
def _triangulated(paths: tuple[Path, ...], terrain: Terrain, _stamps: object) -> Tin:
    said, name = _Said(), ", ".join(listed([path.name for path in paths], 3))
    sources = [each for path in paths for each in _read(path, terrain, said, alone=len(paths) == 1)]
    present = {layer.casefold() for layer in (*said.layers, "entities")}
    if len(paths) == len(terrain.dem) and (
        lacking := [n for n in terrain.layer if n.casefold() not in present]
    ):
        raise no_such_layer(name, lacking[0], said.layers)
    if not sources:
        raise InputError("No levels were found in {file}. Check the layer and the filter.", file=name).at(
            "dem"
        )
    crs = terrain.crs or next((each.crs for each in sources if each.crs), None)
    for each in sources:
        if not (terrain.crs or each.crs) and (crs or may_be_degrees(np.vstack([each.spots, *each.lines]))):
            raise no_crs(each.name)
    crs = crs or SITE_GRID
    placed = [_in_metres(each, terrain, crs, said) for each in sources]
    spots, contours = (np.vstack(part) for part in zip(*placed))
    spots, contours = _without_voids(spots, contours, terrain, said)
    count = len(spots) + len(contours)
    if not 3 <= count <= MAX_POINTS:
        raise InputError(
            "{file} has {count} usable levels; from 3 to {most} are needed. Check the layer, or clip it to the route.",
            file=name,
            count=count,
            most=MAX_POINTS,
        ).at("dem")
    middle = (spots if len(spots) else contours)[0, 0]
    for points in (spots, contours):
        points[:, 0] = near_longitude(points[:, 0], middle, crs)
    tin = Tin(name, crs, spots, contours, max(standard("max_gap"), terrain.max_gap or 0))
    tin.assumptions = distinct(said.notes)
    tin.doubts = list({str(doubt[0]): doubt for doubt in said.doubts}.values())
    return tin


def _read(path: Path, terrain: Terrain, said: _Said, *, alone: bool) -> list[_Levels]:
    if is_list(path):
        points = read_list(path, terrain)
        said.notes += points.notes
        said.doubts += () if terrain.height_unit else points.doubts
        crs = None if points.crs == SITE_GRID else points.crs
        spots = np.column_stack([points.x, points.y, known(points.z)])
        return [_Levels(path.name, spots, [], crs, is_in_metres=points.has_level_unit)]
    if is_landxml(path):
        return _surfaces(path, terrain, said)
    contents = read_layers(path, _KINDS, terrain.layer, terrain.where, every=alone and len(terrain.dem) == 1)
    if not contents.layers and not contents.is_drawing and len(contents.others) == 1 and not alone:
        # The layers that are named are those of another file.
        contents = read_layers(path, _KINDS, (), terrain.where)
    said.layers += [*contents.layers, *contents.others]
    return _layers(contents, terrain, said)


def _several(file: str, names: list[str]) -> InputError:
    return InputError(
        "{file} has levels in several layers. Name those of the ground as layer: {known}.",
        file=file,
        known=listed(names, 60),
    ).at("layer")


def _surfaces(path: Path, terrain: Terrain, said: _Said) -> list[_Levels]:
    file = LandXml(path)
    said.layers += file.surfaces
    if not file.surfaces and len(points := file.points()):
        said.notes.append(Message("{file} has no surface, so its survey points are read.", file=path.name))
        return [_Levels(path.name, points, [], file.crs, True, file.unit, file.height_unit)]
    asked = [name.casefold() for name in terrain.layer]
    used = [name for name in file.surfaces if name.casefold() in asked or not asked]
    if len(used) > 1 and not terrain.layer:
        raise _several(path.name, used)
    if used and (left := [name for name in file.surfaces if name not in used]):
        said.notes.append(left_unread(path.name, used, left))
    said.notes.append(
        Message("The points of {file} are triangulated afresh; its own faces are not used.", file=path.name)
    )
    surfaces = [points for name in used if len(points := file.surface(name))]
    return [_Levels(path.name, each, [], file.crs, True, file.unit, file.height_unit) for each in surfaces]


def _layers(contents: Contents, terrain: Terrain, said: _Said) -> list[_Levels]:
    found, refusals = {}, {}
    for layer, shapes in contents.layers.items():
        try:
            found[layer] = levelled(contents, layer, shapes, terrain)
        except InputError as error:
            refusals[layer] = error
    in_doubt = [layer for layer, error in refusals.items() if "candidates" in error.message.values]
    if not (terrain.layer or (terrain.where and contents.is_drawing)) and len(found) + len(in_doubt) > 1:
        raise _several(contents.name, [*found, *in_doubt])
    if refusals and (in_doubt or not found or any(layer in terrain.layer for layer in refusals)):
        raise refusals[(in_doubt or list(refusals))[0]]
    said.notes += (
        [*contents.notes(list(found)), *(note for each in found.values() for note in each.notes)]
        if found
        else []
    )
    said.doubts += contents.doubts(list(found))
    name = contents.name
    sources = [
        _Levels(
            name,
            each.spots,
            each.lines,
            contents.crs.get(layer),
            height_unit=each.unit,
            in_drawing_units=each.is_z,
        )
        for layer, each in found.items()
    ]
    return [replace(each, is_drawing=contents.is_drawing, unit=contents.unit) for each in sources]


def _in_metres(source: _Levels, terrain: Terrain, crs: str, said: _Said) -> tuple[Floats, Floats]:
    """Return the spot heights and ends of contours, then the points along them; in metres, NaN for a void."""
    own = terrain.crs or source.crs or crs
    lines = [line for line in source.lines if np.isfinite(line).all()]
    if lines and full_circle(own):
        # Points are added along each leg, which must not lead the long way round the globe.
        east = near_longitude(np.concatenate([line[:, 0] for line in lines]), lines[0][0, 0], own)
        parts = np.split(east, np.cumsum([len(line) for line in lines])[:-1])
        lines = [np.column_stack([x, line[:, 1:]]) for x, line in zip(parts, lines)]
    # A triangle from a level that was never filled in must not be divided into likely ones.
    lines = [
        part
        for line in lines
        for part in ([line] if line[:, 2].all() or not line[:, 2].any() else line[:, None])
    ]
    spots = source.spots[np.isfinite(source.spots).all(axis=1)]
    ends, inner = along_contours(lines) if lines else (spots[:0], spots[:0])
    spots = np.vstack([spots, ends])
    points = np.vstack([spots, inner])
    if not len(points):
        return points, points
    stated, factor = source.height_unit, 1.0
    if terrain.unit or source.is_drawing:
        factor, unit, note = (
            given_scale(source.name, terrain.unit, own)
            if terrain.unit
            else drawing_scale(source.name, points, source.unit, own)
        )
        said.notes.append(note)
        stated = unit if source.is_drawing and source.in_drawing_units else stated
        is_open = not (stated or terrain.height_unit or source.is_in_metres or plan_crs(own).height_unit)
        if is_open and unit in ("ft", "us-ft", "in", "yd"):
            raise InputError(
                "{file} is drawn in {unit}, and does not state the unit of its levels. Set height_unit.",
                file=source.name,
                unit=unit,
            ).at("height_unit")
        if stated in ("mm", "cm", "in") and not terrain.height_unit and np.abs(points[:, 2]).max() < HIGHEST:
            raise InputError(
                "{file} is drawn in {unit}, but its levels, up to {most:g}, look like metres. Set height_unit.",
                file=source.name,
                unit=stated,
                most=points[:, 2].max(),
            ).at("height_unit")
    metres = 1.0
    if not source.is_in_metres:
        metres = height_scale(terrain, stated, source.crs, own, said.notes, said.doubts)
    levels = np.where(np.isin(points[:, 2], (*terrain.nodata, -999, -9999)), np.nan, points[:, 2] * metres)
    # Voids are marked with one value or two, but ground has many.
    if len(above := np.unique(levels[levels > HIGHEST])) > 2:
        said.doubts.append(beyond_earth(source.name, above[len(above) // 2] / metres))
    points = np.column_stack([*transform(points[:, 0] * factor, points[:, 1] * factor, own, crs), levels])
    return points[: len(spots)], points[len(spots) :]


def _without_voids(spots: Floats, contours: Floats, terrain: Terrain, said: _Said) -> tuple[Floats, Floats]:
    points = np.vstack([spots, contours])
    level = points[:, 2]
    usable = (level >= LOWEST) & (level <= HIGHEST) & (np.abs(points[:, :2]) < 1e9).all(axis=1)
    others = np.abs(level[usable & (level != 0)])
    if not terrain.zero_is_level and len(others) and np.percentile(others, 1) > _ABOVE_ZERO:
        # The contour of zero belongs with those of 20 and 40.
        steps = np.unique(np.abs(contours[:, 2][np.isfinite(contours[:, 2])]))
        in_series = len(steps) > 2 and abs(steps[2] - 2 * steps[1]) < 1e-6
        usable &= (level != 0) | in_series
    if not usable.all():
        said.notes.append(
            Message(
                "{count} points are left out, since their level is a void, or is zero among high ground.",
                count=int((~usable).sum()),
            )
        )
    return spots[usable[: len(spots)]], contours[usable[len(spots) :]]
