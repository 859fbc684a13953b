"""The centreline in three dimensions: the points that define it, and its KML."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..model.arrays import Floats
from ..model.display import chainage_label
from ..model.profile import Plan
from ..model.result import Result
from ..terrain.crs import transform
from ..terrain.sampling import merge_stations, multiples
from .output_folder import signature
from .vector_files import Layer, default_library


def centreline_stations(result: Result, plan: Plan | None) -> Floats:
    """Return every chainage at which the pipe bends or changes."""
    alignment = result.alignment
    ends = np.unique([end for zone in result.zones for end in (zone.start, zone.end)])
    bends = alignment.chainage if alignment.grades is None else alignment.grades
    return merge_stations(ends, np.concatenate([bends, plan.vertices if plan else []]))


def write_kml(result: Result, plan: Plan, path: Path) -> None:
    alignment = result.alignment
    # A leg that is straight on the user's map is not straight on the globe.
    stations = merge_stations(centreline_stations(result, plan), multiples(500, *plan.chainage[[0, -1]]))
    points = np.column_stack(
        [
            *transform(*plan.position(stations), plan.crs, "EPSG:4326"),
            np.interp(stations, alignment.chainage, alignment.pipe),
        ]
    )
    shapes = [points[(stations >= zone.start) & (stations <= zone.end)] for zone in result.zones]
    rows = [
        (f"{zone.pipe}, {chainage_label(zone.start)} – {chainage_label(zone.end)}", signature())
        for zone in result.zones
    ]
    default_library().write(
        path, Layer("centreline", "LineStringZ", {"Name": str, "Description": str}, shapes, rows), "EPSG:4326"
    )
