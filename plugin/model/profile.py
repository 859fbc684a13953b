"""Levels along a route, and the pipe laid in them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Floats
from ..basics.equations import Equations, equated, in_force
from ..basics.messages import Message

MAX_STATIONS = 2_100_000
MAX_LENGTH = 5_000_000.0
SAME_PLACE = 1e-3
"""Chainages closer than this, in metres, are one station."""


@dataclass(frozen=True)
class Finding:
    """Something that the engineer must know. An error fails the design; a warning does not."""

    code: str
    severity: str
    start: float
    end: float
    problem: Message
    remedy: Message
    case: str | None = None
    worst_at: float | None = None
    """Where the stretch is worst, if one place is."""
    excess: float = 0.0
    """How far it is past its limit there. It ranks findings of one code."""

    @property
    def place(self) -> float:
        return self.start if self.worst_at is None else self.worst_at

    def peaking(self, at: float, excess: float) -> Finding:
        return replace(self, worst_at=float(at), excess=float(excess))

    @property
    def message(self) -> Message:
        with equated(self.problem.equations or in_force()):
            place = Message("{start:chainage} to {end:chainage}", start=self.start, end=self.end)
            if self.end - self.start < 1:
                place = Message("{at:chainage}", at=self.start)
        if self.case is not None:
            place = Message('{place}, case "{case}"', place=place, case=self.case)
        return Message("{place}: {problem} {remedy}", place=place, problem=self.problem, remedy=self.remedy)


@dataclass(frozen=True, eq=False)
class Plan:
    """A measured route: points close enough that position is linear in chainage between them."""

    chainage: Floats
    x: Floats
    y: Floats
    crs: str
    vertices: Floats
    """The chainage of each vertex that was drawn."""
    angles: Floats
    """The turn at each vertex, in degrees, positive to the right."""
    note: Message
    assumptions: tuple[Message, ...] = ()
    """What was chosen in reading it."""
    findings: tuple[Finding, ...] = ()
    equations: Equations = ()
    """The station equations that came with it."""

    def position(self, chainage: Floats | float) -> tuple[Floats, Floats]:
        return np.interp(chainage, self.chainage, self.x), np.interp(chainage, self.chainage, self.y)


@dataclass(frozen=True)
class Crossing:
    chainage: float
    name: str
    angle: float
    """Between the two lines, 0 to 90 degrees."""


Stretch = tuple[float, float]


class Remark(NamedTuple):
    chainage: float
    text: Message | str
    is_major: bool = False
    """It is a station equation or an end of the survey, which even the key sheet shows."""


class Residuals(NamedTuple):
    """The survey's ground less the DEM's, at each surveyed point where the DEM has a level."""

    chainage: Floats
    values: Floats

    @property
    def spread(self) -> float:
        """The sample's standard deviation."""
        return float(self.values.std(ddof=int(len(self.values) > 1)))


@dataclass(frozen=True, eq=False)
class Profile:
    """Levels by chainage: of the ground, of the pipe's centreline where a survey gives it, or both."""

    chainage: Floats
    ground: Floats | None
    pipe: Floats | None = None
    plan: Plan | None = None
    surveyed: bool = False
    assumptions: tuple[Message, ...] = ()
    findings: tuple[Finding, ...] = ()
    crossings: tuple[Crossing, ...] = ()
    inverts: bool = False
    """`pipe` holds the invert, and the centreline is half a bore above it."""
    survey_points: Floats | None = None
    """The survey's own chainages, if a DEM has added others."""
    surveyed_stretches: tuple[Stretch, ...] = ()
    """Where the ground is from a survey. Any other ground is from the DEM."""
    residuals: Residuals | None = None
    remarks: tuple[Remark, ...] = ()

    @property
    def dem_stretches(self) -> list[Stretch]:
        """Where the ground is from the DEM."""
        edges = np.concatenate(
            [self.chainage[:1], np.ravel(self.surveyed_stretches), self.chainage[-1:]]
        ).tolist()
        between = zip(edges[::2], edges[1::2]) if self.ground is not None else ()
        return [(start, end) for start, end in between if end - start > SAME_PLACE]

    @property
    def rests_on_dem(self) -> bool:
        """Some of the pipe's levels come from a DEM."""
        return self.pipe is None and bool(self.dem_stretches)

    @property
    def bridged(self) -> list[tuple[float, float]]:
        """The ranges whose levels were interpolated over a gap in the DEM."""
        return [(finding.start, finding.end) for finding in self.findings if finding.code == "dem_gap"]


@dataclass(frozen=True, eq=False)
class Alignment:
    """The pipe's centreline at every station. A tank, valve or booster has two: arriving and leaving."""

    chainage: Floats
    ground: Floats | None
    pipe: Floats
    length: Floats
    """Of each segment, along the pipe."""
    grades: Floats | None
    """The chainages of the vertical intersection points; None for a pipe at constant cover."""

    def station(self, chainage: float) -> int:
        """Return the first station at a key node's chainage."""
        return int(np.searchsorted(self.chainage, chainage - SAME_PLACE))

    def position(self, chainage: Floats) -> Floats:
        """Return fractional station numbers. At a tank or valve it is the arriving station."""
        stations = self.chainage
        after = np.clip(np.searchsorted(stations, chainage), 1, len(stations) - 1)
        return after - (stations[after] - chainage) / np.maximum(stations[after] - stations[after - 1], 1e-12)

    def surface(self, station: int) -> float:
        """Return the ground level at a station, or the centreline where the ground is not known."""
        return float((self.pipe if self.ground is None else self.ground)[station])
