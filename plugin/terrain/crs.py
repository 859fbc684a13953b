"""Coordinate systems, and true distances in them."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from ..model.arrays import Floats
from ..model.errors import InputError
from ..model.profile import Plan

METRES_PER_DEGREE = 111_320.0


@lru_cache(maxsize=32)
def parse_crs(text: str) -> CRS:
    try:
        return CRS.from_user_input(int(text) if text.isdecimal() else text)
    except (ProjError, ValueError) as error:
        raise InputError('"{text}" is not a known CRS. Write it like EPSG:4326.', text=text[:60]).at(
            "crs"
        ) from error


@lru_cache(maxsize=32)
def plan_crs(text: str) -> CRS:
    """Return the horizontal part of a CRS."""
    crs = parse_crs(text)
    return crs.sub_crs_list[0] if crs.is_compound else crs


@lru_cache(maxsize=32)
def crs_code(text: str) -> str | None:
    code = plan_crs(text).to_json_dict().get("id")
    return code and f"{code['authority']}:{code['code']}"


def crs_name(text: str) -> str:
    return plan_crs(text).name + (f" ({crs_code(text)})" if crs_code(text) else "")


def crs_text(text: str) -> str:
    """Return a CRS as a design file should give it: by its code, if it has one."""
    return crs_code(text) or plan_crs(text).to_wkt()


def unit_length(text: str) -> float:
    """Return the size of the CRS's unit in metres; only roughly, for an angular one."""
    crs = plan_crs(text)
    factor = crs.axis_info[0].unit_conversion_factor
    return math.degrees(factor) * METRES_PER_DEGREE if crs.is_geographic else factor


def is_on_earth(text: str) -> bool:
    """Say whether the CRS is tied to the earth, as a site grid is not."""
    return plan_crs(text).geodetic_crs is not None


@lru_cache(maxsize=32)
def _transformer(source: str, target: str | None) -> Transformer | None:
    start = plan_crs(source)
    end = start.geodetic_crs if target is None else plan_crs(target)
    if start.equals(end, ignore_axis_order=True):
        return None
    try:
        return Transformer.from_crs(start, end, always_xy=True)
    except ProjError as error:
        raise InputError(
            "Coordinates cannot be converted from {source} to {target}. Give both layers their true CRS.",
            source=start.name,
            target=end.name,
        ).at("crs") from error


def transform(x: Floats, y: Floats, source: str, target: str | None) -> tuple[Floats, Floats]:
    """Convert coordinates, easting first. A target of None is the source's own longitude and latitude."""
    transformer = _transformer(source, target)
    if transformer is None:
        return x, y
    # Lists, because pyproj takes an array of one element for a scalar.
    new_x, new_y = transformer.transform(*((x, y) if len(x) > 1 else (x.tolist(), y.tolist())))
    return np.asarray(new_x), np.asarray(new_y)


def legs(x: Floats, y: Floats, crs: str, *, on_grid: bool = False) -> tuple[Floats, Floats]:
    """Return the length (m) and the bearing (degrees) from each point to the next."""
    if on_grid or not is_on_earth(crs):
        east, north = np.diff(x), np.diff(y)
        return np.hypot(east, north) * unit_length(crs), np.degrees(np.arctan2(east, north))
    geodetic = plan_crs(crs).geodetic_crs
    degrees = math.degrees(geodetic.axis_info[0].unit_conversion_factor)
    lon, lat = (values * degrees for values in transform(x, y, crs, None))
    wrong = ~((np.abs(lat) <= 90) & (np.abs(lon) <= 360))
    if wrong.any():
        raise InputError(
            "The point {x:.10g}, {y:.10g} is nowhere on earth in {crs}. Give the true CRS, and easting first.",
            x=x[wrong][0],
            y=y[wrong][0],
            crs=crs_name(crs),
        ).at("crs")
    # The last leg is padding, for the same reason as in transform.
    bearing, _, length = geodetic.get_geod().inv(lon, lat, np.roll(lon, -1), np.roll(lat, -1))
    return length[:-1], bearing[:-1]


def flat_crs(plan: Plan) -> str:
    """Return the route's CRS if its grid keeps distances within 1 %, or else the route's UTM zone."""
    if not is_on_earth(plan.crs):
        return plan.crs
    if not plan_crs(plan.crs).is_geographic:
        on_grid, on_ground = (legs(plan.x, plan.y, plan.crs, on_grid=flag)[0].sum() for flag in (True, False))
        if abs(on_grid / on_ground - 1) < 0.01:
            return plan.crs
    middle = slice(len(plan.x) // 2, len(plan.x) // 2 + 1)
    return utm_zone(
        *(float(value[0]) for value in transform(plan.x[middle], plan.y[middle], plan.crs, "EPSG:4326"))
    )


def utm_zone(longitude: float, latitude: float) -> str:
    return f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) % 360 // 6)}"
