"""Writes alignment.xml: LandXML 1.2, with the ground, the pipe and the grade lines as profiles."""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from shapely.geometry import LineString

from ..basics import progress
from ..basics.arrays import Floats, blocks
from ..basics.equations import in_force, regions
from ..basics.messages import tr
from ..basics.resources import version
from ..files.landxml import HEADS
from ..model.profile import SAME_PLACE
from ..model.result import Result
from ..model.sources import LENGTH_UNITS
from ..terrain.crs import flat_crs, is_on_earth, plan_crs, transform, unit_length
from .office import xml_text
from .reports.report import full_headline, verdict
from .stamps import stamped_signature

_METRIC = (
    '<Metric linearUnit="meter" areaUnit="squareMeter" volumeUnit="cubicMeter" temperatureUnit="celsius" '
    'pressureUnit="HPA"/>'
)
_IMPERIAL = (
    '<Imperial linearUnit="{}" areaUnit="squareFoot" volumeUnit="cubicYard" temperatureUnit="fahrenheit" '
    'pressureUnit="inHG"/>'
)
_UNITS = {"m": _METRIC, "ft": _IMPERIAL.format("foot"), "us-ft": _IMPERIAL.format("USSurveyFoot")}
# How far, in metres, a point that is left out may lie from the line that is written.
_IN_PLAN, _OF_LEVELS, _OF_HEADS = 0.01, 1e-5, 0.002


def write_landxml(result: Result, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(line + "\n" for line in _lines(result))


def _lines(result: Result) -> Iterator[str]:
    plan, chainage, now = result.profile.plan, result.alignment.chainage, datetime.datetime.now()
    crs = flat_crs(plan) if plan else ""
    size = unit_length(crs) if plan else 1.0
    own = next((name for name in _UNITS if math.isclose(LENGTH_UNITS[name], size, rel_tol=1e-8)), None)
    unit, name = LENGTH_UNITS[own or "m"], xml_text(result.name)
    yield f'<?xml version="1.0" encoding="UTF-8"?>\n<!-- {stamped_signature()} -->'
    yield (
        '<LandXML xmlns="http://www.landxml.org/schema/LandXML-1.2" version="1.2" '
        f'date="{now:%Y-%m-%d}" time="{now:%H:%M:%S}">\n<Units>{_UNITS[own or "m"]}</Units>'
    )
    # A grid in some other unit is written in metres, and is then no longer that grid.
    if plan and own and is_on_earth(crs):
        system = plan_crs(crs)
        authority, _, code = (system.code or "").partition(":")
        known = f'epsgCode="{code}"' if authority == "EPSG" else f'ogcWktCode="{xml_text(system.wkt)}"'
        yield f'<CoordinateSystem name="{xml_text(system.name)}" {known}/>'
    yield f'<Application name="Gradeline" version="{version()}"/>'
    east, north = (
        transform(plan.x, plan.y, plan.crs, crs) if plan else (np.array([0, result.length]), np.zeros(2))
    )
    corners = _simplified(np.multiply(north, size), np.multiply(east, size), _IN_PLAN)
    yield (
        f'<Alignments><Alignment name="{name}" length="{result.length / unit:.4f}" '
        f'staStart="{chainage[0] / unit:.4f}" desc="{xml_text(_description(result, corners))}">\n<CoordGeom>'
    )
    points = list(_pairs(corners / unit))
    yield from (
        f"<Line><Start>{start}</Start><End>{end}</End></Line>" for start, end in zip(points, points[1:])
    )
    yield "</CoordGeom>"
    for (back, ahead), region in zip(in_force(), regions(in_force())):
        stations = {"staInternal": region.end, "staBack": back, "staAhead": ahead}
        yield "<StaEquation " + " ".join(f'{key}="{at / unit:.4f}"' for key, at in stations.items()) + "/>"
    yield f'<Profile name="{name}">'
    yield from _profiles(result, unit)
    yield "</Profile>"
    yield from _features(result, unit)
    yield "</Alignment></Alignments></LandXML>"


def _description(result: Result, corners: Floats) -> str:
    if result.profile.plan is None:
        return tr("The design has no route: this straight line only carries its profiles.")
    on_grid = np.hypot(*np.diff(corners, axis=0).T).sum()
    if abs(on_grid - result.length) < 0.05:
        return ""
    return tr(
        "Stations are the design's chainage, {length:level} in all; on this grid the line is {grid:level} long. "
        "For the two to agree, design on a projected route with measure: grid.",
        length=result.length,
        grid=on_grid,
    )


def _profiles(result: Result, unit: float) -> Iterator[str]:
    alignment, envelope = result.alignment, result.envelope

    def points(levels: Floats, tolerance: float) -> Iterator[str]:
        line = _simplified(alignment.chainage, levels, tolerance)
        # A tank or valve has two heads at one chainage, but stations must advance.
        apart = 2 * SAME_PLACE * np.arange(len(line))
        line[:, 0] = np.maximum.accumulate(line[:, 0] - apart) + apart
        return _pairs(line / unit)

    if alignment.ground is not None:
        yield f'<ProfSurf name="{tr("Ground")}" state="existing"><PntList2D>'
        yield from points(alignment.ground, _OF_LEVELS)
        yield "</PntList2D></ProfSurf>"
    heads = [(tr("Grade line ({case})", case=case.name), case.line.head) for case in result.cases]
    heads += [(tr("Standing water"), envelope.static)]
    heads += zip((tr("Greatest head in surge"), tr("Least head in surge")), envelope.surge)
    for index, (name, levels) in enumerate([(tr("Pipe centreline"), alignment.pipe), *heads]):
        yield f'<ProfAlign name="{xml_text(name)}" ' + (f'desc="{HEADS}">' if index else 'state="proposed">')
        yield from (f"<PVI>{point}</PVI>" for point in points(levels, _OF_HEADS if index else _OF_LEVELS))
        yield "</ProfAlign>"


def _features(result: Result, unit: float) -> Iterator[str]:
    def feature(code: str, facts: Mapping[str, object]) -> str:
        listed = "".join(
            f'<Property label="{label}" value="{xml_text(value)}"/>' for label, value in facts.items()
        )
        return f'<Feature code="{code}">{listed}</Feature>'

    yield feature("design", {"verdict": result.verdict, "note": verdict(result)})
    for case in result.cases:
        yield feature("case", {"name": case.name, "note": full_headline(result, case)})
    for zone in result.zones:
        ends = {"staStart": f"{zone.start / unit:.3f}", "staEnd": f"{zone.end / unit:.3f}"}
        yield feature("zone", {**ends, "pipe": zone.pipe, "count": zone.count})
    for item in result.fittings:
        at = f"{item.chainage / unit:.3f}"
        yield feature("fitting", {"station": at, "kind": item.kind, "name": item.title, "count": item.count})


def _simplified(x: Floats, y: Floats, tolerance: float) -> Floats:
    pieces: list[Floats] = []
    for own in blocks(len(x) - 1):
        progress.advance()
        line = LineString(np.column_stack([values[own.start : own.stop + 1] for values in (x, y)]))
        pieces.append(np.array(line.simplify(tolerance, preserve_topology=False).coords)[bool(pieces) :])
    return np.vstack(pieces)


def _pairs(points: Floats) -> Iterator[str]:
    for own in blocks(len(points)):
        yield from (f"{first:.4f} {second:.4f}" for first, second in points[own].tolist())
