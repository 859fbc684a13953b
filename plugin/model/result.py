"""What a design comes to. Arrays hold a value for each station or, where it says so, each segment."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, reduce, wraps
from typing import Callable, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from ..basics.arrays import Floats
from ..basics.messages import Message, case_title, tr
from .catalogue import Catalogue, PipeType
from .design import Design
from .fittings import Bend, Fitting
from .profile import SAME_PLACE, Alignment, Finding, Profile
from .surge import SurgeGap, SurgeRun
from .verdict import Check, State, TestSection, verdict_of
from .water_main import Main, Node, Operation

VENT_SERVES = 50.0
"""A vent within this many metres of the top of a part-full reach lets air into it."""


@dataclass(frozen=True)
class PartFullReach:
    """A reach that runs as an open channel. Depths and velocity are those typical of it: the median."""

    start: float
    end: float
    fill_ratio: float
    depth: float
    normal_depth: float | None
    critical_depth: float
    velocity: float
    max_velocity: float
    jumps: tuple[float, ...]

    def breathes_through(self, outlet: float) -> bool:
        """It is only the last few metres before the outlet at this chainage, and so needs no vent of its own."""
        return self.end >= outlet - SAME_PLACE and outlet - self.start <= VENT_SERVES


@dataclass(frozen=True)
class PumpDuty:
    """A pump station at work. `node` is None at the source."""

    node: Node | None
    flow: float
    head: float
    needed: float
    """Below zero where the water has head to spare without it."""
    power: float
    yearly_energy: float
    shut_off: float | None
    controlling: int
    """The station that sets the head needed."""
    most_power: float = 0.0
    """The most that one of its pumps draws in any of the design's cases, which gives the size of the machine."""

    @property
    def least_head(self) -> float:
        """The head needed, as it is shown."""
        return max(self.needed, 0.0)

    @property
    def first(self) -> int:
        """The first station that it feeds."""
        return self.node.station + 1 if self.node else 0


@dataclass(frozen=True, eq=False)
class GradeLine:
    operation: Operation
    head: Floats
    floor: Floats
    """The least head allowed."""
    loss: Floats
    """Friction and local losses from the start."""
    flow: Floats
    """In each pipe of each segment."""
    velocity: Floats
    """Of each segment."""
    controlling: int
    pumps: tuple[PumpDuty, ...]
    shallow: tuple[tuple[int, int], ...] = ()
    """The stations just after a free surface, where pressure need only be positive."""
    fill: Floats | None = None
    """Depth over bore in each segment; None when the whole main runs full."""
    part_full: tuple[PartFullReach, ...] = ()
    surplus: float | None = None
    """With an open outlet: the head that the last reach is given beyond what it uses."""

    @property
    def pump(self) -> PumpDuty | None:
        return next((duty for duty in self.pumps if duty.node is None), None)

    @property
    def booster_controls(self) -> dict[int, float]:
        """The chainage of each booster that is needed, by its controlling station."""
        return {
            duty.controlling: duty.node.structure.at for duty in self.pumps if duty.node and duty.needed > 0
        }


@dataclass(frozen=True)
class Summit:
    chainage: float
    level: float
    pressure: float
    margin: float
    """Head to spare over the least allowed."""


@dataclass(frozen=True)
class Outage:
    """How the main does with one section out of service."""

    start: float
    end: float
    pump_head: float | None
    capacity: float | None
    margin: float


@dataclass(frozen=True)
class OutletDuty:
    velocity: float
    exit_loss: float
    valve_head: float | None
    needs_dissipator: bool


@dataclass(frozen=True, eq=False)
class CaseResult:
    """One case; for `out_of_service: each`, its worst section."""

    line: GradeLine
    asked_flow: float
    centreline: Floats
    controlling: int
    controlling_chainage: float
    residual_head: float
    capacity: float | None
    summits: tuple[Summit, ...]
    outlet: OutletDuty
    out_of_service: tuple[float, float] | None
    outages: tuple[Outage, ...]
    shortcuts: dict[str, float]
    duty_point: tuple[float, float] | None
    """Flow and head where the pump curve meets the system curve."""
    findings: tuple[Finding, ...] = ()

    @property
    def name(self) -> str:
        return self.line.operation.name

    @property
    def title(self) -> str:
        return case_title(self.name)

    @property
    def flow(self) -> float:
        return self.line.operation.flow

    @property
    def pressure(self) -> Floats:
        """Worked out afresh each time, so read it once."""
        return self.line.head - self.centreline

    @property
    def pump_head(self) -> float | None:
        return self.line.pump.head if self.line.pump else None

    @property
    def head_loss(self) -> float:
        return float(self.line.loss[-1])

    @property
    def controls(self) -> dict[int, str]:
        """The title of each controlling station: the case's own, and those of its boosters."""
        return {
            station: tr("Controls the booster at {at:chainage}", at=at)
            for station, at in self.line.booster_controls.items()
        } | {self.controlling: tr("Controlling point")}


@dataclass(frozen=True)
class Zone:
    """A length of one material, size and class."""

    start: float
    end: float
    pipe: PipeType
    count: int
    working_pressure: float
    design_pressure: float | None
    governed_by: str
    fixed: bool

    @property
    def title(self) -> str:
        return f"{self.count} × {self.pipe}" if self.count > 1 else str(self.pipe)

    @property
    def holds(self) -> bool:
        return self.pipe.rating is None or (self.design_pressure or 0) <= self.pipe.rating + 1e-3


@dataclass(frozen=True, eq=False)
class Envelope:
    """The extremes of every state that counts as working."""

    static: Floats
    """The level of standing water."""
    highest: Floats
    lowest: Floats
    """Of the flowing cases only."""
    surge_highest: Floats | None = None
    surge_lowest: Floats | None = None

    @property
    def surge(self) -> list[Floats]:
        """Both surge envelopes, or neither."""
        return [] if self.surge_highest is None else [self.surge_highest, self.surge_lowest]


@dataclass(frozen=True, eq=False)
class Draft:
    """Grade lines and classes, before any fitting or check. It has no verdict, and can only be drawn."""

    profile: Profile
    catalogue: Catalogue
    main: Main
    cases: tuple[CaseResult, ...]
    envelope: Envelope
    zones: tuple[Zone, ...]

    @property
    def design(self) -> Design:
        return self.main.design

    @property
    def alignment(self) -> Alignment:
        return self.main.alignment

    @property
    def name(self) -> str:
        return self.design.name or tr("Water main")

    @property
    def shut_line(self) -> Floats | None:
        """The highest working level, if a shut valve or a fault takes it above the cases and standing water."""
        drawn = reduce(np.maximum, (case.line.head for case in self.cases), self.envelope.static)
        return self.envelope.highest if (self.envelope.highest > drawn + 0.5).any() else None

    @property
    def length(self) -> float:
        return float(self.alignment.chainage[-1] - self.alignment.chainage[0])


@dataclass(frozen=True, eq=False)
class Result(Draft):
    fittings: tuple[Fitting, ...]
    states: tuple[State, ...]
    test_sections: tuple[TestSection, ...]
    operating_rules: tuple[Message, ...]
    assumptions: tuple[Message, ...]
    surge: tuple[SurgeRun, ...] = ()
    surge_gaps: tuple[SurgeGap, ...] | None = None
    """The events that could not be analysed; None until surge has been run."""
    checks: tuple[Check, ...] = ()
    bends: tuple[Bend, ...] = ()

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """Those of every check, errors first."""
        found = (finding for check in self.checks for finding in check.findings)
        return tuple(sorted(found, key=lambda finding: (finding.severity != "error", finding.start)))

    @property
    def verdict(self) -> str:
        return verdict_of(self.checks)

    @property
    def ok(self) -> bool:
        return all(finding.severity != "error" for finding in self.findings)

    @property
    def surge_pending(self) -> bool:
        """The design has surge events, and this result is from before they were run."""
        return bool(self.design.surge) and self.surge_gaps is None

    def case(self, name: str) -> CaseResult:
        return {case.name: case for case in self.cases}[name]


_Answer = TypeVar("_Answer")


def once_for_each(work: Callable[[Result], _Answer]) -> Callable[[Result], _Answer]:
    """Keep an answer that several outputs want, for as long as its result lives."""
    answers: WeakKeyDictionary[Result, _Answer] = WeakKeyDictionary()

    @wraps(work)
    def remembered(result: Result) -> _Answer:
        if result not in answers:
            answers[result] = work(result)
        return answers[result]

    return remembered


def controlling_points(result: Draft) -> dict[int, str]:
    """Return each controlling station with its title, which names its cases unless it controls them all."""
    controls = [case.controls for case in result.cases]
    points = {station: title for own in controls for station, title in own.items()}
    for station, title in points.items():
        names = [case.title for case, own in zip(result.cases, controls) if station in own]
        if len(names) == len(result.cases):
            continue
        if any(case.controlling == station for case in result.cases):
            points[station] = tr("Controls: {cases}", cases=names[:3])
        else:
            points[station] = tr("{name} ({unit})", name=title, unit=names[:3])
    return points
