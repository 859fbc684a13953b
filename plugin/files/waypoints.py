"""The waypoints of a GPX file, as the rows of a table."""

from __future__ import annotations

from xml.parsers import expat

from ..basics.errors import InputError
from .landxml import parse_xml


def read_waypoints(content: bytes) -> list[list[str]]:
    """A receiver also gives back the points that were loaded into it. Those have no elevation, and are left out."""
    try:
        rows = [
            [point.keys["lon"], point.keys["lat"], level]
            for point in parse_xml(content).all("wpt")
            if (level := "".join(text for each in point.all("ele") for text in each.text).strip())
        ]
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError("This GPX file is damaged or incomplete. Export it again.") from error
    if not rows:
        raise InputError("No waypoint has an elevation. Export the measured points as waypoints, or as CSV.")
    return [["longitude", "latitude", "elevation (m)"], *rows]
