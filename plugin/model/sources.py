"""The parts of a design that say where its route, levels and offtakes are read from."""

from __future__ import annotations

from dataclasses import dataclass

from ..basics.display import FOOT
from ..basics.errors import InputError
from ..basics.keys import (
    LEVEL,
    Choice,
    Count,
    Crs,
    File,
    Flag,
    Group,
    ListOf,
    Quantity,
    Row,
    SurveyChainage,
    Text,
    key,
)
from ..basics.messages import later
from ..basics.units import UNITS, split_list
from .options import SURVEYED_LEVELS
from .studies import POINT
from .table_keys import Named, TableKeys, columns_key, encoding_key, sheet_key, units_key
from .uncertainty import DemError

MAX_VERTICES = 500_000
LENGTH_UNITS = {
    "m": 1.0,
    "mm": 0.001,
    "cm": 0.01,
    "km": 1000.0,
    "ft": FOOT,
    "us-ft": 1200 / 3937,
    "in": 0.0254,
    "dm": 0.1,
    "yd": 3 * FOOT,
}
_DRAWING_UNITS = Choice(
    {
        "m": later("Metres"),
        "mm": later("Millimetres"),
        "cm": later("Centimetres"),
        "km": later("Kilometres"),
        "ft": later("Feet"),
        "us-ft": later("US survey feet"),
        "in": later("Inches"),
        "dm": later("Decimetres"),
        "yd": later("Yards"),
    }
)
_HEIGHT_UNITS = Choice(
    {
        "m": later("Metres"),
        "ft": later("Feet"),
        "us-ft": later("US survey feet"),
        "mm": later("Millimetres"),
        "cm": later("Centimetres"),
        "dm": later("Decimetres"),
    }
)


@dataclass(frozen=True)
class Route:
    file: str | None = key(File("lines"), "File", "A vector file, DXF or LandXML with the line.")
    layer: str | None = key(Text(), "Layer", "The layer, CAD layer or alignment, if the file has several.")
    where: str | None = key(Text(), "Filter", "An SQL condition that picks the features.")
    coordinates: tuple[tuple[float, float], ...] = key(
        ListOf(POINT, MAX_VERTICES),
        "Vertices",
        "The line itself, easting first, instead of a file.",
        (),
    )
    crs: str | None = key(
        Crs(), "CRS", "Such as EPSG:4326, or local for a site grid. It replaces the file's own."
    )
    reverse: bool = key(Flag(), "Reverse", "Start at the other end.", False)
    start_chainage: float | None = key(
        SurveyChainage(), "Start chainage", "Blank: 0+000, or where the survey starts."
    )
    measure: str = key(
        Choice({"ground": later("On the ground"), "grid": later("On the map grid")}),
        "Measure",
        "True distance on the ellipsoid, or distance in the projection.",
        "ground",
    )
    unit: str | None = key(
        _DRAWING_UNITS, "Drawing unit", "Blank: what the file says, or else that of the CRS."
    )
    table: TableKeys = key(Group(TableKeys), "Table", "How a list of points is read.", TableKeys())

    def __post_init__(self) -> None:
        if bool(self.file) == bool(self.coordinates):
            raise InputError("A route needs a file or coordinates, and not both.").at("file")


@dataclass(frozen=True)
class Terrain:
    dem: tuple[str, ...] = key(
        ListOf(File("raster"), 2000),
        "DEM",
        "A raster of ground levels or its tiles; or contours and spot heights.",
        ...,
    )
    crs: str | None = key(
        Crs(), "CRS", "Such as EPSG:4326, or local for a site grid. It replaces the file's own."
    )
    height_unit: str | None = key(_HEIGHT_UNITS, "Height unit", "Blank: what the file says, or else metres.")
    nodata: tuple[float, ...] = key(
        ListOf(Quantity("number"), 20), "No-data values", "Values that mark voids, beside the file's own.", ()
    )
    step: float | None = key(
        Quantity("length", 0.05, 5000, "length"), "Station step", "Blank: at least one station in each cell."
    )
    max_gap: float | None = key(
        Quantity("length", 0, 1e5, "length"),
        "Longest gap",
        "Gaps in the DEM up to this are bridged. Blank: 200 m or three cells.",
    )
    band: int | None = key(Count(1, 10_000), "Band", "The band that holds the levels, if there are several.")
    layer: tuple[str, ...] = key(
        ListOf(Text(), 2000), "Layers", "The layers with levels, or the rasters to take from an archive.", ()
    )
    where: str | None = key(Text(), "Filter", "An SQL condition that picks the features.")
    field: tuple[str, ...] = key(
        ListOf(Text(), 20),
        "Level field",
        "The field with the level of a contour or point, or Z for its own.",
        (),
    )
    unit: str | None = key(
        _DRAWING_UNITS, "Drawing unit", "Blank: what the file says, or else that of the CRS."
    )
    zero_is_level: bool = key(
        Flag(), "Zero is a level", "Zeros beside high ground are true levels, not voids.", False
    )
    table: TableKeys = key(Group(TableKeys), "Table", "How a list of points is read.", TableKeys())
    error: DemError | None = key(
        Group(DemError, short="product"), "Error of the DEM", "Blank: its levels are taken as exact."
    )

    def __post_init__(self) -> None:
        if not self.dem:
            raise InputError('"{name}" is empty. Give at least one.', name="dem").at("dem")


@dataclass(frozen=True)
class Transformation:
    source: str = key(Crs(), "From CRS", "Such as EPSG:4214.", ..., name="from")
    target: str = key(Crs(), "To CRS", "Such as EPSG:4326.", ..., name="to")
    operation: str = key(Text(), "Operation", "A PROJ pipeline between the two, easting first.", ...)
    name: str = key(Text(), "Name", "Shown among the assumptions.", "")

    def __post_init__(self) -> None:
        # A code or a name would bring its own order of axes, and so could swap them unseen.
        if not self.operation.lstrip().startswith(("+proj=", "proj=")):
            raise InputError("Give the operation as a PROJ pipeline, which starts with +proj=.").at(
                "operation"
            )


@dataclass(frozen=True)
class Datum:
    transformations: tuple[Transformation, ...] = key(
        ListOf(Group(Transformation), 200), "Datum transformations", "They replace PROJ's own choices.", ()
    )
    defaults: tuple[Transformation, ...] = key(
        ListOf(Group(Transformation), 200),
        "Default transformations",
        "Those of QGIS, where none was chosen.",
        (),
    )
    map_crs: str | None = key(Crs(), "Map CRS", "The CRS in which the layers are seen to line up.")


@dataclass(frozen=True)
class Survey:
    file: str | None = key(File("table"), "File", "A table of levels, by chainage or by coordinates.")
    points: tuple[tuple[float, float], ...] = key(
        ListOf(Row((SurveyChainage(), LEVEL), "[0+100, 35.2]")),
        "Points",
        "Chainage and level, instead of a file.",
        (),
    )
    pasted: str | None = key(Text(), "Pasted text", "The table itself, instead of a file.")
    levels: str = key(
        Choice(SURVEYED_LEVELS),
        "Levels of",
        "What the levels in the table are.",
        "ground",
    )
    sheet: str | None = sheet_key()
    encoding: str | None = encoding_key()
    columns: Named = columns_key()
    column_units: Named = units_key()
    crs: str | None = key(
        Crs(), "CRS", "Of the table's coordinates. Blank: the route's, or else a site grid."
    )
    equations: tuple[tuple[float, float], ...] = key(
        ListOf(Row((SurveyChainage(), SurveyChainage()), "[1+200, 1+700]"), 200),
        "Station equations",
        "The chainage back, then the chainage ahead, of each place that has two.",
        (),
    )
    max_gap: float | None = key(
        Quantity("length", 1, 1e7, "length"),
        "Longest gap",
        "A longer one is filled from the DEM, or questioned. Blank: 500 m or ten times the usual spacing.",
    )

    def __post_init__(self) -> None:
        if sum(map(bool, (self.file, self.points, self.pasted))) != 1:
            raise InputError("A survey needs a file, points or pasted text, and only one of them.").at("file")
        for index, (before, after) in enumerate(zip(self.equations, self.equations[1:]), 1):
            if after[0] <= before[1]:
                raise InputError("Give the station equations in their order along the main.").at(
                    "equations", index
                )

    @property
    def table(self) -> TableKeys:
        return TableKeys(self.sheet, self.encoding, self.columns, self.column_units)


def typed_equations(text: str) -> list[list[str]]:
    """Return station equations typed on one line as a design holds them.

    >>> typed_equations("1+200 = 1+700; 5+000=4+950")
    [['1+200', '1+700'], ['5+000', '4+950']]
    """
    return [[side.strip() for side in pair.split("=")] for pair in split_list(text)]


@dataclass(frozen=True)
class OfftakeLayer:
    file: str = key(
        File("points"), "File", "Points with a flow field; name, min_pressure and peak_factor too.", ...
    )
    flow_unit: str = key(Choice({name: name for name in UNITS["flow"]}), "Flow unit", "Such as L/s.", ...)
    flow_field: str = key(Text(), "Flow field", "The field that holds the flow.", "flow")
    layer: str | None = key(Text(), "Layer", "Needed when the file has several layers of points.")
    where: str | None = key(Text(), "Filter", "An SQL condition that picks the features.")
    crs: str | None = key(Crs(), "CRS", "Such as EPSG:4326. It replaces the file's own.")
    max_offset: float = key(
        Quantity("length", 0, 1e5, "length"),
        "Farthest offset",
        "A point farther from the route is refused.",
        500.0,
    )


@dataclass(frozen=True)
class CrossingLayer:
    file: str = key(File("lines"), "File", "A vector file of lines.", ...)
    name: str = key(Text(), "Name", "What the lines are, such as Road.", "")
    name_field: str = key(Text(), "Name field", "The field that names each line.", "name")
    layer: str | None = key(Text(), "Layer", "Needed when the file has several layers of lines.")
    where: str | None = key(Text(), "Filter", "An SQL condition that picks the features.")
    crs: str | None = key(Crs(), "CRS", "Such as EPSG:4326. It replaces the file's own.")
