"""The parts of a design that steer the optimiser and the route search."""

from __future__ import annotations

from dataclasses import dataclass

from ..basics.errors import InputError
from ..basics.keys import (
    HEAD,
    Chainage,
    Count,
    Crs,
    File,
    Flag,
    Group,
    ListOf,
    Quantity,
    Row,
    Size,
    Text,
    key,
)

_COORDINATE = Quantity("number", -1e9, 1e9)
POINT = Row((_COORDINATE, _COORDINATE), "[-2.118, 55.652]")


@dataclass(frozen=True)
class Optimise:
    sizes: tuple[float, ...] = key(
        ListOf(Size(), 200), "Sizes", "The sizes allowed. Blank: all in the catalogue.", ()
    )
    materials: tuple[str, ...] = key(
        ListOf(Text(), 20), "Materials", "The materials allowed. Blank: each pipe keeps its own.", ()
    )
    min_length: float | None = key(
        Quantity("length", 0, 1e7, "length"),
        "Shortest length",
        "Of one size. Blank: 2 to 5 % of the main, up to 2 km.",
    )
    change_price: float | None = key(
        Quantity("number", 0, 1e15),
        "Price of a change",
        "Of size; one of class counts a third. It steers the choice only. Blank: 0.03 % of the capital cost.",
    )
    structures: bool = key(Flag(), "Add structures", "Let it site tanks, reducing valves and boosters.", True)


@dataclass(frozen=True)
class Area:
    """A layer that the route search takes account of. A bare file name will do for one."""

    file: str = key(File("any"), "File", "A vector file or, for costs, a raster too.", ...)
    buffer: float = key(
        Quantity("length", 0, 1e5, "length"), "Buffer", "Widens each feature on every side.", 0.0
    )
    factor: float | None = key(
        Quantity("number", 0.05, 1e6), "Cost factor", "Multiplies the cost of pipe and trench there."
    )
    field: str | None = key(Text(), "Factor field", "The field that holds each feature's factor.")
    price: float | None = key(
        Quantity("number", 0, 1e15), "Price", "For each crossing. Blank: as under Prices."
    )
    layer: str | None = key(Text(), "Layer", "Needed when the file has several layers.")
    where: str | None = key(Text(), "Filter", "An SQL condition that picks the features.")
    crs: str | None = key(Crs(), "CRS", "Such as EPSG:4326. It replaces the file's own.")


_AREAS = ListOf(Group(Area, short="file"), 50)


@dataclass(frozen=True)
class SpurEnd:
    """The place that an offtake serves, where that is off the main."""

    at: float = key(Chainage(), "At", "Its chainage, such as 2+054.", ...)
    to: tuple[float, float] = key(POINT, "Place served", "Where the spur ends. Easting first.", ...)
    crs: str | None = key(Crs(), "CRS", "Of these points. Blank: the DEM's.")
    min_pressure: float | None = key(HEAD, "Pressure needed", "At the far end of the spur.")
    at_tee: float | None = key(
        HEAD, "Pressure at the tee", "What the search gave the offtake. If you change that, yours is used."
    )


@dataclass(frozen=True)
class Routing:
    start: tuple[float, float] | None = key(POINT, "Start", "Easting first. Blank: where the route starts.")
    end: tuple[float, float] | None = key(POINT, "End", "Easting first. Blank: where the route ends.")
    via: tuple[tuple[float, float], ...] = key(
        ListOf(POINT, 20), "Via", "Points to pass through, in order.", ()
    )
    crs: str | None = key(Crs(), "CRS", "Of these points. Blank: the DEM's.")
    alternatives: int = key(Count(1, 8), "Alternatives", "How many different routes to look for.", 3)
    slope_cost: float = key(
        Quantity("number", 0, 1000), "Steep slope", "A gradient s multiplies the cost by 1 + this × s².", 2.0
    )
    side_slope_cost: float = key(
        Quantity("number", 0, 1000), "Side slope", "A cross-fall s multiplies the cost by 1 + this × s².", 4.0
    )
    max_slope: float = key(
        Quantity("share", 0.01, 10, "share"), "Steepest ground", "Steeper ground is a warning.", 0.3
    )
    trials: int = key(
        Count(0, 100_000), "Trials", "Moves of a vertex to try on the best route. 0: refine nothing.", 200
    )
    spur_price: float | None = key(
        Quantity("number", 0, 1e15), "Spur price", "For a metre, laid. Blank: from the catalogue."
    )
    spurs: tuple[SpurEnd, ...] = key(
        ListOf(Group(SpurEnd), 10_000), "Spurs", "The places of offtakes that lie off the route.", ()
    )
    avoid: tuple[Area, ...] = key(_AREAS, "No-go areas", "Polygons, or lines and points with a buffer.", ())
    costs: tuple[Area, ...] = key(
        _AREAS, "Dearer ground", "Polygons with a factor, or a raster of factors.", ()
    )
    corridors: tuple[Area, ...] = key(
        _AREAS, "Corridors", "Lines to follow, such as roads. Blank factor: 0.8.", ()
    )
    crossings: tuple[Area, ...] = key(_AREAS, "Priced crossings", "Lines that cost something to cross.", ())

    def __post_init__(self) -> None:
        unused = {
            "avoid": ("factor", "field", "price"),
            "costs": ("price",),
            "corridors": ("price",),
            "crossings": ("factor", "field", "buffer"),
        }
        for group, names in unused.items():
            for index, area in enumerate(getattr(self, group)):
                for name in (name for name in names if getattr(area, name)):
                    raise InputError(
                        '"{name}" has no meaning under {group}. Remove it.', name=name, group=group
                    ).at(group, index, name)
