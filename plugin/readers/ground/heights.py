"""Settles the unit of a terrain's heights, and says what they are measured from."""

from __future__ import annotations

import re

from ...basics.display import FOOT
from ...basics.errors import InputError
from ...basics.messages import Message
from ...model.sources import LENGTH_UNITS, Terrain
from ...terrain.crs import plan_crs, unit_length
from ...terrain.grid import Doubt

LOWEST, HIGHEST = -500.0, 8900.0
"""No land lies outside these levels, so any value that does marks a void."""


def beyond_earth(name: str, value: float) -> Doubt:
    problem = Message(
        "{file} has values such as {value:.6g}, higher than any ground.", file=name, value=value
    )
    return problem, Message("If the DEM is in decimetres or another unit, set height_unit.")


def unit_named(text: str) -> str | None:
    unit = text.strip().lower()
    if metric := re.fullmatch(r"(c|d|m|centi|deci|milli)?(m|met(er|re)s?|米)( a(bove .*|[.msl]+))?", unit):
        return (metric[1] or "")[:1] + "m"
    if re.search(r"f(oo|ee)?t|英尺", unit):
        return "us-ft" if "us" in unit else "ft"
    return None if unit in ("", "unknown", "unspecified", "none", "1") else unit


def height_scale(
    terrain: Terrain,
    stated: str | None,
    own_crs: str | None,
    crs: str,
    notes: list[Message],
    doubts: list[Doubt],
) -> float:
    """Return the metres in a unit of height, and add how that was settled to the notes and doubts.

    `stated` is the unit that the file gives its values, and `own_crs` the CRS that it gives.
    """
    given = plan_crs(terrain.crs) if terrain.crs and plan_crs(terrain.crs).height_unit else None
    system = given or plan_crs(own_crs or crs)
    if system.is_ellipsoidal:
        problem = Message(
            "the DEM's heights are ellipsoidal: they can be tens of metres off those above the sea."
        )
        remedy = Message(
            "Convert it with a geoid model, or give every other level as an ellipsoidal height too."
        )
        doubts.append((problem, remedy))
        notes.append(Message("Heights are ellipsoidal, as the DEM's CRS says, and are not converted."))
    if terrain.height_unit:
        note = Message("The DEM's heights are read in {unit}, as the design says.", unit=terrain.height_unit)
        notes.append(note)
        return LENGTH_UNITS[terrain.height_unit]
    of_crs = unit_named(system.height_unit)
    unit = stated or of_crs
    if unit is None:
        notes.append(
            Message("The DEM does not state its height unit: metres are assumed. If not, set height_unit.")
        )
        if not plan_crs(crs).is_geographic and abs(unit_length(crs) - FOOT) < 0.001:
            problem = Message("the DEM's CRS is in feet, but its heights are taken as metres.")
            doubts.append((problem, Message("Set height_unit to m or ft, whichever is true.")))
        return 1.0
    if unit not in LENGTH_UNITS:
        raise InputError('The DEM gives its heights in "{unit}". Set height_unit to m or ft.', unit=unit).at(
            "height_unit"
        )
    if of_crs in LENGTH_UNITS and abs(LENGTH_UNITS[of_crs] / LENGTH_UNITS[unit] - 1) > 0.001:
        if given:
            raise InputError(
                "The DEM gives its heights in {unit}, but its CRS in {other}. Set height_unit to the true one.",
                unit=unit,
                other=of_crs,
            ).at("height_unit")
        problem = Message(
            "the DEM gives its heights in {unit}, but its CRS in {other}.", unit=unit, other=of_crs
        )
        doubts.append((problem, Message("Set height_unit to m or ft, whichever is true.")))
    notes.append(
        Message("The DEM's heights are read in {unit}, as the design's CRS says.", unit=unit)
        if given and not stated
        else Message("The DEM's heights are read in {unit}, as its file says.", unit=unit)
    )
    return LENGTH_UNITS[unit]
