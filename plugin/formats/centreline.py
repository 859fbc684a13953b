"""The centreline in three dimensions: the points that define it, and its KML."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..model.arrays import Floats, blocks
from ..model.display import chainage_label
from ..model.profile import SAME_PLACE, Plan
from ..model.result import Result, Zone
from ..terrain.crs import transform
from ..terrain.sampling import merge_stations, multiples
from .output_folder import signature
from .vector_files import Layer, default_library


def centreline_stations(result: Result, plan: Plan | None, cuts: Floats) -> Floats:
    """Return every chainage at which the pipe bends, with `cuts`: sorted stations that include both its ends."""
    alignment = result.alignment
    if alignment.grades is None:
        return alignment.chainage[np.append(alignment.length > 0, True)]
    return merge_stations(cuts, np.concatenate([alignment.grades, plan.vertices if plan else []]))


def zone_ends(result: Result) -> Floats:
    return np.unique([end for zone in result.zones for end in (zone.start, zone.end)])


def zone_lines(result: Result, plan: Plan) -> Iterator[tuple[Zone, Floats]]:
    """Yield each zone with the chainages of its vertices; in pieces, if they are too many for one polyline."""
    stations = centreline_stations(result, plan, zone_ends(result))
    for zone in result.zones:
        own = stations[slice(*np.searchsorted(stations, [zone.start, zone.end + SAME_PLACE / 2]))]
        for piece in blocks(len(own) - 1):
            yield zone, own[piece.start : piece.stop + 1]


def write_kml(result: Result, plan: Plan, path: Path) -> None:
    alignment, shapes, rows = result.alignment, [], []
    for zone, vertices in zone_lines(result, plan):
        start, end = vertices[[0, -1]]
        # A leg that is straight on the user's map is not straight on the globe.
        chainage = merge_stations(vertices, multiples(500, start, end))
        level = np.interp(chainage, alignment.chainage, alignment.pipe)
        shapes.append(np.column_stack([*transform(*plan.position(chainage), plan.crs, "EPSG:4326"), level]))
        rows.append((f"{zone.pipe}, {chainage_label(start)} – {chainage_label(end)}", signature()))
    default_library().write(
        path, Layer("centreline", "LineStringZ", {"Name": str, "Description": str}, shapes, rows), "EPSG:4326"
    )
