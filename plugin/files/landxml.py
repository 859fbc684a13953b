"""The alignments of a LandXML file, with their profiles, and the points of its surfaces."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Callable, NamedTuple
from xml.parsers import expat

import numpy as np

from ..basics.arrays import Floats, direction
from ..basics.equations import Equations
from ..basics.errors import InputError
from ..model.sources import LENGTH_UNITS
from .cad_files import arc
from .text_files import decode, read_bytes

MAX_MEGABYTES = 200
HEADS = "hydraulic grade line"
"""The description of a ProfAlign that holds heads, and is no pipe."""
_UNITS = {
    "meter": "m",
    "millimeter": "mm",
    "centimeter": "cm",
    "kilometer": "km",
    "foot": "ft",
    "feet": "ft",
    "ussurveyfoot": "us-ft",
    "inch": "in",
}
_STEP = math.radians(1)
"""Chords this short lose 13 mm in a kilometre of curve."""
_TURNS: dict[str, Callable[[Floats], Floats]] = {
    "clothoid": lambda u: u**2 / 2,
    "bloss": lambda u: u**3 - u**4 / 2,
    "cosine": lambda u: (u - np.sin(math.pi * u) / math.pi) / 2,
    "sinusoid": lambda u: u**2 / 2 + (np.cos(math.tau * u) - 1) / math.tau**2,
    "biquadratic": lambda u: np.where(u < 0.5, 2 * u**3 / 3, u - 0.5 + 2 * (1 - u) ** 3 / 3),
}
"""For each type of spiral, the integral of the share of its change in curvature, over the share u of its length."""
_AT_START = 0.006


class ProfileLine(NamedTuple):
    """One line of a profile, in metres, with its vertical curves made into short straights."""

    name: str
    is_ground: bool
    """A ProfSurf; otherwise a ProfAlign, which is a designed line."""
    chainage: Floats
    level: Floats
    holes: list[tuple[float, float]]
    """Where a surface line breaks off, and where it starts again, measured from its first point."""
    is_head: bool


class Alignment(NamedTuple):
    name: str
    vertices: Floats
    """Easting first, in the file's unit."""
    start: float
    length: float | None
    """As stated. Like the start, it is in metres."""
    profiles: list[ProfileLine]
    equations: Equations
    """In metres. Every other chainage here runs on without them, as LandXML's own do."""
    counts_down: bool
    """Its stations decrease beyond some equation."""
    other_spirals: list[str]
    """The types of spiral that are followed as clothoids, though they are not."""


@dataclass
class _Element:
    tag: str
    keys: dict[str, str]
    children: list[_Element] = field(default_factory=list)
    text: list[str] = field(default_factory=list)

    def all(self, *path: str) -> list[_Element]:
        found = [child for child in self.children if child.tag == path[0]]
        return [inner for child in found for inner in child.all(*path[1:])] if path[1:] else found

    def numbers(self) -> Floats:
        values = np.array("".join(self.text).replace(",", " ").split(), dtype=float)
        if not (np.abs(values) < 1e12).all():
            raise ValueError("no coordinate is so large")
        return values

    def number(self, name: str, default: float | None = None) -> float:
        value = float(self.keys[name] if default is None else self.keys.get(name, default))
        if not abs(value) < 1e12:
            raise ValueError("no length is so large")
        return value


def is_landxml(path: Path) -> bool:
    if path.suffix.lower() not in (".xml", ".landxml") or not path.is_file():
        return False
    return b"LandXML" in read_bytes(path, MAX_MEGABYTES)[:20_000].replace(b"\0", b"")


class LandXml:
    """Whatever its namespace, since national variants have their own."""

    def __init__(self, path: Path) -> None:
        self._name = path.name
        with self._refusing("LandXML"):
            root = parse_xml(read_bytes(path, MAX_MEGABYTES))
        units = next((each.keys for group in root.all("Units") for each in group.children), {})
        self.unit = self._unit(units.get("linearUnit"))
        self.height_unit = self._unit(units.get("elevationUnit")) or self.unit
        system = next((each.keys for each in root.all("CoordinateSystem")), {})
        code = system.get("epsgCode", "").strip()
        self.crs = f"EPSG:{code}" if code.isdecimal() and int(code) else system.get("ogcWktCode") or None
        self._survey_points = [*root.all("CgPoints", "CgPoint"), *root.all("CgPoints", "CgPoints", "CgPoint")]
        self._points = {point.keys.get("name"): point for point in self._survey_points}
        self._alignments = _by_name(root.all("Alignments", "Alignment"))
        self._surfaces = _by_name(root.all("Surfaces", "Surface"))
        self.alignments, self.surfaces = list(self._alignments), list(self._surfaces)

    def _unit(self, name: str | None) -> str | None:
        if name and name.lower() not in _UNITS:
            raise InputError(
                '{file} is in the unit "{unit}". Export it in metres or feet.', file=self._name, unit=name
            )
        return _UNITS[name.lower()] if name else None

    @contextmanager
    def _refusing(self, part: str) -> Iterator[None]:
        try:
            with np.errstate(all="raise", under="ignore"):
                yield
        except (expat.ExpatError, ArithmeticError, LookupError, TypeError, ValueError) as error:
            raise InputError(
                '{file} is damaged or incomplete in "{part}". Export it again as LandXML 1.2.',
                file=self._name,
                part=part,
            ) from error

    def points(self) -> Floats:
        """Return the easting, northing and level of each survey point that has a level."""
        with self._refusing("CgPoints"):
            rows = [each.numbers() for each in self._survey_points]
            return np.array([row[[1, 0, 2]] for row in rows if len(row) == 3]).reshape(-1, 3)

    def surface(self, name: str) -> Floats:
        """Return the easting, northing and level of each point, in the file's units."""
        with self._refusing(name):
            points = [
                each.numbers()[[1, 0, 2]] for each in self._surfaces[name].all("Definition", "Pnts", "P")
            ]
            return np.array(points).reshape(-1, 3)

    def alignment(self, name: str) -> Alignment:
        element, metres = self._alignments[name], LENGTH_UNITS[self.unit or "m"]
        pieces: list[Floats] = []
        for part in (part for group in element.all("CoordGeom") for part in group.children):
            if part.tag != "Feature":
                with self._refusing(f"{name}, {part.tag} {len(pieces) + 1}"):
                    pieces.append(self._piece(part))
                    if len(pieces) > 1 and np.hypot(*(pieces[-1][0] - pieces[-2][-1])) * metres > 0.5:
                        raise ValueError("it does not start where the last one ends")
        types = [each.keys.get("spiType", "clothoid") for each in element.all("CoordGeom", "Spiral")]
        with self._refusing(name):
            shift, equations = _equations(element, metres)
            return Alignment(
                name,
                np.vstack([piece[bool(index) :] for index, piece in enumerate(pieces)] or [np.empty((0, 2))]),
                element.number("staStart", 0) * metres + shift,
                element.number("length", 0) * metres or None,
                [line._replace(chainage=line.chainage + shift) for line in self._profiles(element, metres)],
                equations,
                any(each.keys.get("staIncrement") == "decreasing" for each in element.all("StaEquation")),
                sorted({kind for kind in types if kind.lower() not in _TURNS}),
            )

    def _point(self, part: _Element, tag: str) -> Floats:
        [point] = part.all(tag)
        values = point.numbers()
        return (values if len(values) else self._points[point.keys["pntRef"]].numbers())[[1, 0]]

    def _piece(self, part: _Element) -> Floats:
        if part.tag == "Chain":
            return np.vstack([self._points[name].numbers()[[1, 0]] for name in "".join(part.text).split()])
        start, end = self._point(part, "Start"), self._point(part, "End")
        if part.tag in ("Line", "IrregularLine"):
            lists = [(each, size) for size in (2, 3) for each in part.all(f"PntList{size}D")]
            return np.vstack(
                [start, *(each.numbers().reshape(-1, size)[:, 1::-1] for each, size in lists), end]
            )
        way = {"ccw": 1, "cw": -1}[part.keys["rot"]]
        if part.tag == "Curve":
            centre = self._point(part, "Center")
            turn = np.angle(complex(*(end - centre)) / complex(*(start - centre)))
            points = arc(centre, start, way * (way * turn % math.tau), _STEP)
        else:
            points = _spiral(part, start, end, way)
        if np.hypot(*(points[-1] - end)) > 0.01 * np.hypot(*np.diff(points, axis=0).T).sum() + 0.01:
            raise ValueError("its figures do not lead to its end")
        return np.vstack([points[:-1], end])

    def _profiles(self, element: _Element, metres: float) -> Iterator[ProfileLine]:
        scale = np.array([metres, LENGTH_UNITS[self.height_unit or "m"]])
        lines = [*element.all("Profile", "ProfSurf"), *element.all("Profile", "ProfAlign")]
        for name, line in _by_name(lines).items():
            if line.tag == "ProfSurf":
                rows = [each.numbers().reshape(-1, 2) for each in line.all("PntList2D")]
            else:
                rows = _design_line([each for each in line.children if each.tag != "Feature"])
            points = np.vstack([np.empty((0, 2)), *rows]) * scale
            if len(points) > 1:
                is_ground = line.tag == "ProfSurf"
                along = [each[:, 0] * metres - points[0, 0] for each in rows if is_ground and len(each)]
                holes = [(a[-1], b[0]) for a, b in zip(along, along[1:]) if b[0] - a[-1] > 1]
                yield ProfileLine(
                    name, is_ground, points[:, 0], points[:, 1], holes, line.keys.get("desc") == HEADS
                )


def _by_name(elements: list[_Element]) -> dict[str, _Element]:
    named: dict[str, _Element] = {}
    for index, element in enumerate(elements, 1):
        name = element.keys.get("name") or str(index)
        named[f"{name} ({index})" if name in named else name] = element
    return named


def _equations(alignment: _Element, metres: float) -> tuple[float, Equations]:
    """Return what an equation at the very start adds to every station, and the equations beyond it."""
    start = alignment.number("staStart", 0) * metres
    places: dict[float, float] = {}
    shift = 0.0
    for each in alignment.all("StaEquation"):
        ahead = each.number("staAhead") * metres
        if "staInternal" in each.keys:
            internal = each.number("staInternal") * metres
        else:
            internal = each.number("staBack") * metres - shift
        places[round(internal, 4)], shift = ahead, ahead - internal
    equations, shift, first = [], 0.0, 0.0
    for internal, ahead in sorted(places.items()):
        if internal <= start + _AT_START:
            first = ahead - internal
        elif abs(internal + shift - ahead) > _AT_START:
            equations.append((internal + shift, ahead))
        else:
            continue
        shift = ahead - internal
    return first, tuple(equations)


def _spiral(part: _Element, start: Floats, end: Floats, way: int) -> Floats:
    turn = _TURNS.get(part.keys.get("spiType", "").lower(), _TURNS["clothoid"])
    length = part.number("length")
    first, last = (way / (float(part.keys[name]) or math.inf) for name in ("radiusStart", "radiusEnd"))
    sharpest = max(abs(first), abs(last)) * length
    if not 0 <= sharpest < 4 * math.pi or part.tag != "Spiral":
        raise ValueError("this is no transition curve")
    count = max(math.ceil(sharpest / _STEP), 2)
    along = (np.arange(count * 16) + 0.5) / (count * 16)
    heading = length * (first * along + (last - first) * turn(along))
    own = np.insert(np.cumsum(direction(heading))[15::16], 0, 0) * length / len(along)
    points = complex(*start) + own * direction(np.angle(complex(*(end - start))) - np.angle(own[-1]))
    return np.column_stack([points.real, points.imag])


def _design_line(parts: list[_Element]) -> list[Floats]:
    """A circular vertical curve is taken as the parabola that has the same ends."""
    points = np.array([part.numbers()[[0, 1]] for part in parts]).reshape(-1, 2)
    rows = list(points[:, None])
    for index, part in enumerate(parts[1:-1], 1):
        half = abs(part.number("length", 0)) / 2
        before, after = part.number("lengthIn", half), part.number("lengthOut", half)
        if before > 0 and after > 0:
            back, on = np.diff(points[index - 1 : index + 2], axis=0)
            into, out = back[1] / back[0], on[1] / on[0]
            if part.tag == "CircCurve":
                slopes = math.atan(into), math.atan(out)
                radius = abs(part.number("radius", 0))
                tangent = radius * math.tan(abs(slopes[1] - slopes[0]) / 2) or half
                before, after = tangent * math.cos(slopes[0]), tangent * math.cos(slopes[1])
            middle = (out - into) * before * after / (2 * (before + after))
            x = np.concatenate([np.linspace(-before, 0, 11), np.linspace(0, after, 11)[1:]])
            rise = np.where(x < 0, into * x + middle * (1 + x / before) ** 2, 0)
            rise = np.where(x < 0, rise, out * x + middle * (1 - x / after) ** 2)
            rows[index] = points[index] + np.column_stack([x, rise])
    return rows


def parse_xml(content: bytes) -> _Element:
    inside = [_Element("", {})]

    def start(name: str, keys: dict[str, str]) -> None:
        inside.append(_Element(name.rpartition(":")[2], keys))
        # A surface's faces are most of a large file.
        if inside[-1].tag != "F":
            inside[-2].children.append(inside[-1])

    def refuse(*_: object) -> None:
        raise ValueError("no LandXML or GPX declares a document type, whose entities could fill the memory")

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler, parser.StartElementHandler = refuse, start
    parser.CharacterDataHandler = lambda text: inside[-1].text.append(text)
    parser.EndElementHandler = lambda _: inside.pop()
    # expat knows no Chinese code page, but takes text whatever encoding it declares.
    declared = re.match(rb"""<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", content, re.IGNORECASE)
    text = content.decode(declared[1].decode(), "replace") if declared else decode(content)
    parser.Parse(text.lstrip(), True)
    return inside[0].children[0]
