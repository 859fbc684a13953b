"""Reads the layers that steer a route search, in any CRS, into one flat one."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
from shapely import ops
from shapely.geometry import LineString, Point, Polygon
from shapely.geometry.base import BaseGeometry

from ..basics.arrays import Floats
from ..basics.errors import InputError, under
from ..basics.keys import Document, Quantity
from ..basics.messages import Message, distinct
from ..model.sources import Terrain
from ..model.studies import Area, Routing
from ..studies.routing.landscape import Land, Shape
from ..terrain.crs import transform, unit_length
from .features import read_parts
from .ground.opening import open_terrain

CORRIDOR_FACTOR = 0.8
_RASTERS = (".tif", ".tiff", ".img", ".asc", ".vrt")
_STRAIGHT = 500.0
"""Longer edges are divided before they are projected, since they bend."""


def read_land(
    rules: Routing, folder: Path, crs: str, cell: float, crossing_price: float, files: ExitStack
) -> Land:
    """`cell` is the DEM's cell size: a corridor with no buffer is made wide enough to hold a path."""
    avoid, factors, rasters, crossings = [], [], [], []
    notes: list[Message] = []
    for index, area in enumerate(rules.avoid):
        with under("avoid", index):
            avoid += [Shape(geometry) for geometry in _buffered(area, folder, crs, 0.01, notes).values()]
    for group, usual, least in (("costs", None, cell / 2), ("corridors", CORRIDOR_FACTOR, 1.5 * cell)):
        for index, area in enumerate(getattr(rules, group)):
            with under(group, index):
                if area.file.lower().endswith(_RASTERS):
                    if area.factor or area.field or area.buffer:
                        raise InputError(
                            "A raster's cells are its factors. Remove the factor, field and buffer."
                        )
                    cost = Terrain((area.file,), area.crs, "m", band=1)
                    rasters.append(files.enter_context(open_terrain(cost, folder)))
                    continue
                for factor, geometry in _buffered(area, folder, crs, least, notes).items():
                    if not (value := factor or usual):
                        raise InputError("Give this layer a factor, or name the field that holds one.").at(
                            "factor"
                        )
                    factors.append(Shape(geometry, value))
    for index, area in enumerate(rules.crossings):
        with under("crossings", index):
            lines = ops.unary_union(
                [shape for shape, _ in _shapes(area, folder, crs, ("LineString",), notes)]
            )
            crossings.append(Shape(lines, crossing_price if area.price is None else area.price))
    return Land(crs, avoid, factors, rasters, crossings, tuple(distinct(notes)))


def _buffered(
    area: Area, folder: Path, crs: str, least: float, notes: list[Message]
) -> dict[float | None, BaseGeometry]:
    """Return a layer's features as areas, joined by their factor."""
    groups: dict[float | None, list[BaseGeometry]] = {}
    for shape, values in _shapes(area, folder, crs, ("Polygon", "LineString", "Point"), notes):
        factor = area.factor
        if area.field:
            if area.field not in values:
                raise InputError(
                    'There is no field "{field}". The fields are: {fields}.',
                    field=area.field,
                    fields=list(values),
                ).at("field")
            factor = (
                (area.factor or 1.0)
                if values[area.field] is None
                else Quantity("number", 0.05, 1e6).read(values[area.field])
            )
        width = area.buffer or (0 if shape.geom_type == "Polygon" else least)
        # A buffer's arcs are drawn as chords, so it is made a little wider to keep the full distance.
        parts = [shape] if shape.is_valid else list(ops.polygonize(ops.unary_union(shape.boundary)))
        groups.setdefault(factor, []).extend(
            part.buffer(width * 1.005 / unit_length(crs), 8) for part in parts
        )
    return {factor: ops.unary_union(shapes) for factor, shapes in groups.items()}


def _shapes(
    area: Area, folder: Path, crs: str, kinds: tuple[str, ...], notes: list[Message]
) -> Iterator[tuple[BaseGeometry, Document]]:
    refusals = []
    for kind in kinds:
        try:
            parts, rows, own_crs = read_parts(
                folder, kind, area.file, area.layer, area.where, area.crs, beside=crs, notes=notes
            )
        except InputError as error:
            # A layer need not have every kind of shape, but any other fault stands.
            if "shapes" not in error.message.values or error.key != ("file",):
                raise
            refusals.append(error)
            continue
        for part, values in zip(parts, rows):
            rings = [
                _projected(ring, own_crs, crs)
                for ring in (part if kind == "Polygon" else [np.atleast_2d(part)])
            ]
            with suppress(ValueError):  # too few vertices to be a shape
                if np.isfinite(np.concatenate(rings)).all():
                    yield (
                        Polygon(rings[0], rings[1:])
                        if kind == "Polygon"
                        else Point(rings[0][0])
                        if kind == "Point"
                        else LineString(rings[0]),
                        values,
                    )
    if len(refusals) == len(kinds):
        raise refusals[0]


def _projected(vertices: Floats, source: str, target: str) -> Floats:
    parts = np.clip(
        np.ceil(np.hypot(*np.diff(vertices, axis=0).T) * unit_length(source) / _STRAIGHT), 1, 2000
    ).astype(int)
    drawn = np.insert(np.cumsum(parts), 0, 0)
    x, y = (np.interp(np.arange(drawn[-1] + 1), drawn, values) for values in vertices.T)
    return np.column_stack(transform(x, y, source, target))
