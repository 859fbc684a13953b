"""Writes the sheets, and the centreline in three dimensions, for CAD."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from itertools import chain
from pathlib import Path
from typing import IO
from unicodedata import normalize

import numpy as np

from ...basics import progress
from ...basics.arrays import Floats
from ...basics.display import chainage_label
from ...files.bundled import load
from ...model.profile import Plan
from ...model.result import Result
from ...terrain.crs import crs_name, flat_crs, transform, unit_length
from .. import colours
from ..map.centreline import zone_lines
from ..stamps import stamped_signature
from .drawing import INK, Box, Line, Page, Pen, Picture, Text, printable
from .logo import traced
from .sheet_set import SheetSet

_GAP = 20
"""Between sheets in model space, which is in millimetres of paper."""
_CAPITALS = 0.7
"""CAD sizes text by its capitals, which are this much of the em."""
_WEIGHTS = (5, 9, 13, 18, 25, 35, 50, 70, 100, 140)
_MILLIMETRES, _METRES, _FEET = 4, 6, 2
_LABEL = 2.5
"""The height of a fitting's label beside the centreline, in metres."""
_XY = " 10\n%.4f\n 20\n%.4f\n"
_XYZ = _XY + " 30\n%.4f\n"
_SECOND = " 11\n%.4f\n 21\n%.4f\n 31\n%.4f\n"


@cache
def _colour(colour: str) -> str:
    """Black is left to CAD, which turns it white on black. Its own grey also shows on both, and outshines nothing."""
    if colour == INK:
        return ""
    return " 62\n8\n" if len(set(colours.rgb(colour))) == 1 else f"420\n{int(colour[1:], 16)}\n"


@cache
def _stroke(pen: Pen) -> str:
    weight = min(_WEIGHTS, key=lambda weight: abs(weight - pen.width * 100))
    return "  6\nDASHED\n" * pen.dashed + f"370\n{weight}\n" + _colour(pen.colour)


class _Drawing:
    """ezdxf makes the tables. The entities go straight to a spool, which is far faster and takes no memory."""

    def __init__(self, version: str, units: int, spool: IO[str]) -> None:
        ezdxf = load("ezdxf")
        self.document = ezdxf.new(version, units=units)
        self.document.header["$LWDISPLAY"] = 1
        self.document.linetypes.add("DASHED", [3.0, 2.0, -1.0], description="Dashed")
        self.document.styles.add("LATIN", font="arial.ttf")
        self.document.styles.add("CHINESE", font="simhei.ttf")
        self._space, self._spool = self.document.modelspace().layout_key, spool
        self._layers: set[str] = set()

    def add(self, kind: str, layer: str, tags: str, owner: str = "") -> str:
        """Write an entity, and return its handle."""
        if layer not in self._layers and layer not in self.document.layers:
            self.document.layers.add(layer)
        self._layers.add(layer)
        handle = self.document.entitydb.handles.next()
        self._spool.write(
            f"  0\n{kind}\n  5\n{handle}\n330\n{owner or self._space}\n100\nAcDbEntity\n  8\n{layer}\n{tags}"
        )
        return handle

    def spelt(self, text: str) -> str:
        """Return text with a plain character for any that the code page lacks, as GBK lacks ³."""
        return "".join(
            char
            if char.encode(self.document.encoding, "ignore")
            else normalize("NFKD", char).encode("ascii", "ignore").decode() or "_"
            for char in text
        )

    def text(
        self, text: str, point: Floats, height: float, layer: str, *, rotation: float, anchor: int = 0
    ) -> None:
        """The point is at its start, middle or end, for an `anchor` of 0, 1 or 2.

        It has its layer's colour, since those that suit paper are too dark for CAD's screen.
        """
        style, place = "CHINESE" if max(text) >= "\u2e80" else "LATIN", tuple(point)
        # "%%", "^", "\U+" and "\M+" start control codes in DXF text.
        safe = printable(text).replace("%%", "%%%%%%").replace("^", "^ ")
        if "\\" in safe:
            safe = re.sub(r"\\(?=[UuMm]\+)", r"\\U+005C", safe)
        self.add(
            "TEXT",
            layer,
            f"100\nAcDbText\n{_XYZ % place} 40\n{height:.4f}\n  1\n{safe}\n 50\n{rotation}\n"
            f"  7\n{style}\n 72\n{anchor}\n{_SECOND % place}100\nAcDbText\n 73\n2\n",
        )

    def polyline(self, points: Floats, layer: str, colour: str) -> None:
        """Add one in three dimensions."""
        start = f"100\nAcDb3dPolyline\n 66\n1\n{_XYZ % (0, 0, 0)} 70\n8\n"
        owner = self.add("POLYLINE", layer, _colour(colour) + start)
        vertex = f"100\nAcDbVertex\n100\nAcDb3dPolylineVertex\n{_XYZ} 70\n32\n"
        for point in points.tolist():
            self.add("VERTEX", layer, vertex % tuple(point), owner)
        self.add("SEQEND", layer, "", owner)

    def layout(self, name: str, page: Page, shift: float) -> None:
        """Add a tab that plots one sheet on its own paper, at 1:1."""
        layout, size = self.document.layouts.new(name), (page.width, page.height)
        layout.page_setup(size, margins=(0, 0, 0, 0), units="mm", scale=(1, 1))
        x, y = page.width / 2, page.height / 2
        # CAD never plots this layer, so the window has no edge. Status 1 is the paper's own.
        window = layout.add_viewport((x, y), size, (x + shift, y), page.height)
        window.dxf.layer, window.dxf.status = "Defpoints", 2

    def save(self, path: Path, whole: Box, shown: Box) -> None:
        self._spool.seek(0)
        space = self.document.modelspace().dxf
        space.extmin, space.extmax = (whole.left, whole.bottom, 0), (whole.right, whole.top, 0)
        self.document.header["$EXTMIN"], self.document.header["$EXTMAX"] = space.extmin, space.extmax
        self.document.set_modelspace_vport(1.1 * max(shown.height, shown.width / 1.4), shown.middle)
        rest = io.StringIO()
        self.document.write(rest)
        head, entities, tail = rest.getvalue().partition("  2\nENTITIES\n")
        with path.open("w", encoding=self.document.output_encoding, errors="dxfreplace") as file:
            # CAD drops comments as it saves, so a drawing that has been worked on no longer counts as ours.
            file.writelines(chain([f"999\n{stamped_signature()}\n", head, entities], self._spool, [tail]))


@contextmanager
def _spool(path: Path) -> Iterator[IO[str]]:
    # Not from tempfile, which on Windows tries name after name for ever in a folder that it may not write to.
    spool = path.with_suffix(".part")
    try:
        with spool.open("w+", encoding="utf-8", errors="dxfreplace") as file:
            yield file
    finally:
        spool.unlink(missing_ok=True)


def write_sheets_dxf(sheets: SheetSet, path: Path) -> None:
    with _spool(path) as spool:
        drawing = _Drawing("R2010", _MILLIMETRES, spool)
        for index in range(len(sheets)):
            with progress.stage(index / len(sheets), (index + 1) / len(sheets)):
                page: Page = sheets.page(index)
            shift = index * (page.width + _GAP)
            for line in (line for _, lines, _ in page.strokes() for line in lines):
                _add_line(drawing, line, shift)
            for text in page.texts:
                _add_text(drawing, text, shift)
            if page.logo:
                _add_logo(drawing, page.logo, shift)
            drawing.layout(f"{index + 1:03}", page, shift)
        drawing.document.layouts.delete("Layout1")
        drawing.save(path, Box(0, 0, shift + page.width, page.height), Box(0, 0, page.width, page.height))


def _add_line(drawing: _Drawing, line: Line, shift: float) -> None:
    pen, count, values = line.pen, len(line.points), line.points.ravel().tolist()
    values[::2] = [x + shift for x in values[::2]]
    if count == 2:
        ends = (_XYZ + _SECOND) % (*values[:2], 0, *values[2:], 0)
        drawing.add("LINE", pen.layer, f"{_stroke(pen)}100\nAcDbLine\n{ends}")
        return
    corners = _XY * count % tuple(values)
    if pen.fill and pen.fill != colours.WHITE:
        drawing.add(
            "HATCH",
            pen.layer,
            f"{_colour(pen.fill)}100\nAcDbHatch\n{_XYZ % (0, 0, 0)}210\n0.0\n220\n0.0\n230\n1.0\n"
            f"  2\nSOLID\n 70\n1\n 71\n0\n 91\n1\n 92\n3\n 72\n0\n 73\n1\n 93\n{count}\n{corners}"
            " 97\n0\n 75\n1\n 76\n1\n 98\n0\n",
        )
    if pen.width:
        shape = f"100\nAcDbPolyline\n 90\n{count}\n 70\n{bool(pen.fill):d}\n{corners}"
        drawing.add("LWPOLYLINE", pen.layer, _stroke(pen) + shape)


def _add_logo(drawing: _Drawing, logo: Picture, shift: float) -> None:
    """It is one block, which can be redefined in CAD for every sheet at once."""
    box, blocks = logo.box, drawing.document.blocks
    if "LOGO" not in blocks:
        block = blocks.new("LOGO")
        for colour, rings in traced(logo.pixels):
            hatch = block.add_hatch(color=7, dxfattribs={"hatch_style": 0})
            hatch.rgb = colour
            for ring in rings:
                hatch.paths.add_polyline_path((ring * (box.width, box.height)).round(3).tolist(), flags=0)
    place = _XYZ % (box.left + shift, box.bottom, 0)
    drawing.add("INSERT", "TITLE-BLOCK", f"100\nAcDbBlockReference\n  2\nLOGO\n{place}")


def _add_text(drawing: _Drawing, text: Text, shift: float) -> None:
    box, anchor = text.box, min(max(round(2 * text.along), 0), 2)
    x, y = box.middle
    x, y = (
        (x, box.bottom + anchor * box.height / 2) if text.upright else (box.left + anchor * box.width / 2, y)
    )
    point, height = (x + shift, y, 0), text.size * _CAPITALS
    drawing.text(text.text, point, height, text.layer, rotation=90 * text.upright, anchor=anchor)


def write_centreline_dxf(result: Result, plan: Plan, path: Path) -> None:
    """Write a 3D polyline for each zone, in the route's CRS or, if that is no flat one, in its UTM zone."""
    crs, alignment = flat_crs(plan), result.alignment
    unit = unit_length(crs)

    def place(chainage: Floats) -> Floats:
        level = np.interp(chainage, alignment.chainage, alignment.pipe) / unit
        return np.column_stack([*transform(*plan.position(np.asarray(chainage)), plan.crs, crs), level])

    palette = colours.class_colours(zone.pipe for zone in result.zones)
    corners = place(plan.vertices)
    with _spool(path) as spool:
        # This one goes on maps. Later versions are in UTF-8, which QGIS reads as if it were the code page.
        drawing = _Drawing("R2004", _METRES if unit > 0.5 else _FEET, spool)
        titles = [f"  {item.title} {chainage_label(item.chainage)}" for item in result.fittings]
        if max("".join([*titles, *map(str, palette), crs_name(crs)])) >= "\u2e80":
            drawing.document.encoding = "gbk"
        for zone, chainage in zone_lines(result, plan):
            progress.advance()
            layer = re.sub(r"[^\w.-]", "_", drawing.spelt(f"PIPE-{zone.pipe}"))[:200]
            drawing.polyline(place(chainage), layer, palette[zone.pipe])
        # Points are drawn as crossed circles.
        drawing.document.header["$PDMODE"], drawing.document.header["$PDSIZE"] = 34, _LABEL / 2 / unit
        at = np.array([item.chainage for item in result.fittings])
        points = place(at)
        east, north, _ = (place(at + 1) - place(at - 1)).T
        # Labels stand square to the main, and side by side where they would meet.
        ahead, room = np.arctan2(north, east), 1.6 * _LABEL * np.arange(len(at))
        aside = (np.maximum.accumulate(at - room) + room - at) / unit
        spots = points + aside[:, None] * np.column_stack([np.cos(ahead), np.sin(ahead), 0 * ahead])
        turns = (np.degrees(ahead) % 180 - 90).round(2)
        for fitting, text, point, spot, turn in zip(
            result.fittings, titles, points.tolist(), spots.tolist(), turns.tolist()
        ):
            layer = fitting.kind.upper().replace("_", "-") + "S"
            drawing.add("POINT", layer, "100\nAcDbPoint\n" + _XYZ % tuple(point))
            drawing.text(drawing.spelt(text), spot, _LABEL / unit, f"{layer}-TEXT", rotation=turn)
        whole = Box(
            *(corners[:, :2].min(axis=0) - 100 / unit).tolist(),
            *(corners[:, :2].max(axis=0) + 100 / unit).tolist(),
        )
        drawing.text(
            drawing.spelt(crs_name(crs)),
            (whole.left, whole.bottom + 5 / unit, 0),
            5 / unit,
            "NOTES",
            rotation=0,
        )
        drawing.save(path, whole, whole)
