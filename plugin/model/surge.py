"""Surge events and protection as a design states them, and what a run of one comes to."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Floats, Mask
from ..basics.errors import InputError
from ..basics.keys import (
    HEAD,
    LEVEL,
    Chainage,
    Choice,
    Flag,
    ListOf,
    Quantity,
    Row,
    Text,
    ValveSize,
    key,
)
from ..basics.messages import Message, later
from ..basics.resources import standard
from .options import EVENTS, SEARCHES

# The keys that each kind of event cannot have.
NOT_EVENT_KEYS = {
    "valve_closure": ("inertia", "closing_time", "closing_delay"),
    "pump_trip": (),
    "pump_start": ("find", "inertia", "closing_time", "closing_delay", "trip_all", "offtakes"),
    "auto": ("at", "find", "trip_all"),
}
DEVICES = {
    "air_vessel": later("Air vessel"),
    "surge_tank": later("Open surge tank"),
    "one_way_tank": later("One-way surge tank"),
    "air_valve": later("Air valve"),
    "relief_valve": later("Relief valve"),
    "flywheel": later("Flywheel"),
}
# The keys that each device must have, and those that it may.
DEVICE_KEYS = {
    "air_vessel": (("air_volume",), ("volume", "inflow_loss", "outflow_loss")),
    "surge_tank": (("diameter",), ("inflow_loss", "outflow_loss")),
    "one_way_tank": (("diameter", "level"), ("outflow_loss",)),
    "air_valve": (("size",), ("release_size",)),
    "relief_valve": (("size", "pressure"), ()),
    "flywheel": (("inertia",), ()),
}
_TIME = Quantity("time", 0, 1e5)
_SHARE = Quantity("share", 0, 1, "share")


@dataclass(frozen=True)
class SurgeEvent:
    name: str = key(Text(), "Name", "Such as slam or power cut.", "")
    event: str = key(
        Choice(EVENTS), "Event", "auto runs a trip at each station and a closure at each valve.", "auto"
    )
    time: float | None = key(
        _TIME,
        "Time",
        "The valve's whole closing time; the pumps' run-up; or their even run-down, instead of inertia.",
    )
    find: str | None = key(
        Choice(SEARCHES),
        "Search for",
        "Safe means within the classes that steady flow needs, and above the least pressure in surge.",
    )
    case: str | None = key(Text(), "Case", "The steady case that it starts from. Blank: the first.")
    at: float | None = key(
        Chainage(),
        "At",
        "The tank whose inlet shuts, or the pump station. Blank: the outlet, or the first station.",
    )
    first_time: float | None = key(
        _TIME, "First stage", "For a closure in two stages: how long the first takes."
    )
    first_opening: float | None = key(
        _SHARE, "Opening after it", "The share of the stroke left after the first stage."
    )
    characteristic: str = key(
        Choice(
            {
                "linear": later("Linear"),
                "equal_percentage": later("Equal percentage"),
                "quick_opening": later("Quick opening"),
            }
        ),
        "Characteristic",
        "How the valve's flow coefficient follows its stroke.",
        "linear",
    )
    valve_curve: tuple[tuple[float, float], ...] = key(
        ListOf(Row((_SHARE, _SHARE), "[50 %, 25 %]"), 100),
        "Valve curve",
        "Stroke and flow coefficient, instead of a characteristic.",
        (),
    )
    inertia: float | None = key(
        Quantity("number", 0, 1e6), "Inertia (kg m²)", "Of one pump and its motor. Blank: estimated."
    )
    speed: float = key(Quantity("number", 100, 20_000), "Speed (rpm)", "Of the pump.", standard("pump_speed"))
    air_valves: bool = key(
        Flag(), "Use the air valves", "Count the main's own air valves as protection.", False
    )
    min_pressure: float = key(
        Quantity("head", -10, 1000, "head"),
        "Least pressure",
        "Over the crown, during this event.",
        standard("surge_min_pressure"),
    )
    wave_speed: float | None = key(
        Quantity("velocity", 50, 1600, "velocity"), "Wave speed", "Blank: from each pipe's wall."
    )
    duration: float | None = key(Quantity("time", 1e-3, 1e5), "Duration", "Blank: Gradeline chooses.")
    time_step: float | None = key(Quantity("time", 1e-6, 100), "Time step", "Blank: Gradeline chooses.")
    watch: tuple[float, ...] = key(
        ListOf(Chainage(), 6), "Plot at", "Chainages at which to plot head against time.", ()
    )
    trip_all: bool = key(Flag(), "Trip all", "Every pump station between the same two tanks trips.", False)
    closing_time: float | None = key(
        _TIME, "Closing after a trip", "The outlet or inlet below shuts in this time. Blank: it stays open."
    )
    closing_delay: float | None = key(_TIME, "Delay", "From the trip until that valve starts to shut.")
    offtakes: str | None = key(
        Choice({"fixed": later("Fixed"), "by_pressure": later("By pressure")}),
        "Offtakes",
        "Whether their flow follows the pressure. Blank: fixed, except in the trips that auto chooses.",
    )
    regulating: bool = key(
        Flag(),
        "Regulating",
        "Reducing valves throttle to hold their level, instead of keeping their opening.",
        False,
    )

    @property
    def stroke_time(self) -> float | None:
        """How long the valve at the end of the stretch takes to shut; None if it stays open."""
        return self.time if self.event == "valve_closure" else self.closing_time

    def __post_init__(self) -> None:
        closing = self.event == "valve_closure"
        shuts = closing or self.event == "auto" or self.closing_time is not None
        for name in (
            *NOT_EVENT_KEYS[self.event],
            *(() if shuts else ("first_time", "first_opening", "valve_curve")),
        ):
            if getattr(self, name) not in (None, ()) and getattr(self, name) is not False:
                raise InputError(
                    'This {type} has no "{name}". Remove it, or change the type.', type=self.event, name=name
                ).at(name)
        if self.closing_delay is not None and self.closing_time is None:
            raise InputError("A valve closure needs its closing time, such as 60 s.").at("closing_time")
        if self.event == "pump_start" and self.time is None:
            raise InputError("A pump start needs its run-up time, such as 10 s.").at("time")
        if self.find == "closing_time" and not closing:
            raise InputError("Only a valve closure has a closing time. Change the event or the search.").at(
                "find"
            )
        if closing and self.time is None and (self.find != "closing_time" or self.first_time is not None):
            raise InputError("A valve closure needs its closing time, such as 60 s.").at("time")
        if self.event == "pump_trip" and self.time and self.inertia is not None:
            raise InputError("Give a pump's inertia or its run-down time, not both.").at("time")
        if (self.first_time is None) != (self.first_opening is None) or (self.first_time or 0) > (
            (self.closing_time if self.event == "pump_trip" else self.time) or 0
        ):
            raise InputError(
                "Two stages need the first one's time, within the whole, and the opening after it."
            ).at("first_time")


@dataclass(frozen=True)
class Protection:
    at: float = key(Chainage(), "At", "Its chainage, such as 2+054.", ...)
    type: str = key(Choice(DEVICES), "Type", "Such as air_vessel.", ...)
    air_volume: float | None = key(
        Quantity("volume", 1e-6, 1e6), "Air volume", "In a vessel, during steady flow."
    )
    diameter: float | None = key(Quantity("length", 0.01, 500, "level"), "Diameter", "Of a tank.")
    level: float | None = key(LEVEL, "Water level", "Of the water in a one-way tank.")
    size: float | None = key(ValveSize(), "Valve size", "Of a valve's orifice, in mm, on each pipe.")
    release_size: float | None = key(
        ValveSize(), "Release size", "Of an air valve's outflow orifice. Blank: a tenth of its size."
    )
    pressure: float | None = key(
        HEAD, "Set pressure", "A relief valve starts to open here, and is fully open 10 % higher."
    )
    inflow_loss: float | None = key(HEAD, "Loss inward", "Into a vessel or tank, at the main's steady flow.")
    outflow_loss: float | None = key(
        HEAD, "Loss outward", "Out of a vessel or tank, at the main's steady flow."
    )
    volume: float | None = key(
        Quantity("volume", 1e-6, 1e6), "Total volume", "Of a vessel. Blank: it is taken never to empty."
    )
    inertia: float | None = key(
        Quantity("number", 0, 1e6), "Inertia (kg m²)", "Of the flywheel on each pump of the station."
    )

    def __post_init__(self) -> None:
        needed, optional = DEVICE_KEYS[self.type]
        for name, value in list(vars(self).items())[2:]:
            if value is None and name in needed:
                raise InputError('This {type} needs "{name}". Give it.', type=self.type, name=name).at(name)
            if value is not None and name not in needed + optional:
                raise InputError(
                    'This {type} has no "{name}". Remove it, or change the type.', type=self.type, name=name
                ).at(name)
        if self.volume is not None and self.volume <= (self.air_volume or 0):
            raise InputError("A vessel must hold water as well as its air. Raise its volume.").at("volume")


@dataclass(frozen=True)
class DeviceDuty:
    """The least and the most of a vessel's or valve's air (m³), a tank's level (m), or a relief valve's flow."""

    protection: Protection
    least: float
    most: float
    dry_at: float | None = None
    """When a tank or vessel ran out of water, if it did."""

    @property
    def ran_dry(self) -> bool:
        return self.dry_at is not None


class SurgeGap(NamedTuple):
    """An event that could not be analysed, its stretch, and why."""

    name: str
    start: float
    end: float
    reason: Message


@dataclass(frozen=True, eq=False)
class SurgeRun:
    """`highest` and `lowest` are heads at the main's stations; the rest is on the run's own grid."""

    event: SurgeEvent
    case: str
    highest: Floats
    lowest: Floats
    chainage: Floats
    times: Floats
    """The end of each slice of the run."""
    history: Floats
    """The lowest and the highest head in each slice at each node."""
    cavities: Floats
    """The largest vapour cavity at each node, in m³."""
    parted_at: Floats
    """When each node first had one; infinite if never."""
    time_step: float
    wave_speeds: tuple[float, float]
    adjustment: float
    devices: tuple[DeviceDuty, ...]
    assumptions: tuple[Message, ...]
    stations: tuple[int, int]
    """The first and last of the pipe that it was run on. Elsewhere the heads are the steady ones."""
    origin: float
    """The chainage of the valve or station that starts it."""
    entry: int = 0
    """The index of the design's event that it comes from."""
    found: float | None = None
    """The closing time or air volume that a search found; None if there was no search, or no safe value."""
    is_cut_short: bool = False
    """Whether it ended when something worse may still have been to come."""

    @property
    def own(self) -> slice:
        return slice(self.stations[0], self.stations[1] + 1)

    @cached_property
    def reached(self) -> Mask:
        """Whether the run says anything of each station."""
        reached = np.zeros(len(self.highest), dtype=bool)
        reached[self.own] = True
        return reached

    def node(self, chainage: float) -> int:
        """Return the nearest node. Of the two at a booster or valve, its own chainage gives the one below."""
        below = min(max(int(self.chainage.searchsorted(chainage, "right")), 1), len(self.chainage) - 1)
        return below - int(chainage - self.chainage[below - 1] < self.chainage[below] - chainage)

    @property
    def separated_at(self) -> float | None:
        return float(self.parted_at.min()) if self.cavities.any() else None
