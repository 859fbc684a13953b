"""The changes that may cure a failure, and those that may make a kit cheaper."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...basics.errors import known
from ...basics.resources import data
from ...hydraulics.surge.stretches import Station
from ...hydraulics.surge.timing import estimated_inertia
from ...model.surge import Protection
from .kits import Kit, Move, Stroke, is_chosen, preferred
from .rig import Rig, Score

MOST_FLYWHEEL = 10
"""Times the inertia of its pump and motor. A motor could hardly start a heavier one."""
TALLEST_TANK = 15.0
WIDEST_TANK = 20.0
MOST_AIR = 500.0
_LONGEST_STROKE = 1800.0
_SHORTEST_STROKE = 15.0
_VALVES_AT_ONCE = 6
VALVE_SPACING = 150.0
"""A strict search adds no two air valves nearer than this, unless a structure parts them."""
_SIZED_BY = {"air_vessel": "air_volume", "one_way_tank": "diameter", "flywheel": "inertia"}
_FIRST_STAGE = 0.1


class Moves:
    def __init__(self, rig: Rig) -> None:
        self._rig, self._result, self._stretch = rig, rig.result, rig.stretch
        self._main, self._chainage = rig.result.main, rig.result.alignment.chainage
        own = slice(self._stretch.first, self._stretch.last)
        self._flow = max(max(float(item.case.line.flow[own].max()) for item in rig.events), 1e-4)
        self._flow *= self._main.span_at(own.start).count
        self._column = self._flow * (self._stretch.end - self._stretch.start) / 1000
        """About the water that flows while a wave crosses the stretch: the scale of a vessel or tank."""

    def cures(self, kit: Kit, index: int, score: Score) -> Iterator[Move]:
        dry = [duty.protection for duty in score.duties if duty.ran_dry]
        for item in (item for item in dry if item in kit.devices):
            yield from self._resized(item, 1, 3, 5)
        lows = score.lows or [min(self._main.alignment.station(item.at), self._stretch.last) for item in dry]
        if lows:
            yield from self._air_valves(kit, lows)
            # The worst may lie between two stations.
            between = self._within(round(score.below.chainage))
            yield from self._added(kit, Protection(between, "air_valve", size=self._valve_size(lows[0])), 0)
            yield from self._tanks(kit, lows[0])
            yield from self._feeds(kit, index, lows[0])
        if score.above.amount > 0:
            yield from self.against_peak(kit, index, score.peak_station)
        yield from self.timings(kit, index)

    def against_peak(self, kit: Kit, index: int, station: int) -> Iterator[Move]:
        closing = self._rig.events[index].event.event == "valve_closure"
        feeder = self._feeder(station)
        origin = self._stretch.last if closing or not feeder else self._outlet_of(feeder)
        for place in dict.fromkeys([station, origin]):
            at = self._beside(place)
            working = self._at(self._result.envelope.highest - self._main.alignment.pipe, at)
            relief = Protection(at, "relief_valve", size=self._valve_size(place), pressure=_set(working))
            yield from self._added(kit, relief, 0, 3)
        for item in kit.devices:
            if item.type == "air_vessel":
                for steps in (-5, 5):
                    yield _swap(item, inflow_loss=preferred(known(item.inflow_loss), steps))
            elif item.type == "air_valve" and item.release_size is None:
                yield _swap(item, release_size=float(max(round(known(item.size) / 40), 2)))
        yield from self._feeds(kit, index, station)

    def timings(self, kit: Kit, index: int) -> Iterator[Move]:
        if not kit.stroke:
            return
        stroke, design, item = kit.stroke, self._result.design, self._rig.events[index]
        if not is_chosen(design, item):
            return
        auto, usual = design.surge[item.entry], known(self._rig.bare.stroke).time
        if item.event.event == "pump_trip" and not stroke.after_trip:
            if auto.closing_time is not None or auto.valve_curve:
                return
            stroke = stroke._replace(after_trip=True)
            yield Move(stroke=stroke)
        if auto.time is not None:
            return
        for factor in (0.25, 0.5, 2, 4) if self._stretch.stations else (2, 4):
            time = 5.0 * round(stroke.time * factor / 5)
            if max(usual / 8, _SHORTEST_STROKE) <= time <= min(8 * usual, max(2 * usual, _LONGEST_STROKE)):
                yield Move(stroke=_staged(stroke, time, stroke.first_opening))
        for opening in (0.3, 0.1):
            yield Move(stroke=_staged(stroke, stroke.time, opening))

    def savings(self, kit: Kit) -> Iterator[Move]:
        yield from self.removals(kit)
        for item in (item for item in kit.devices if item.type != "air_valve"):
            yield from self._resized(item, -1, -2, -4)

    def removals(self, kit: Kit) -> Iterator[Move]:
        yield from (Move(remove=(item,)) for item in kit.devices)
        if kit.stroke != self._rig.bare.stroke:
            yield Move(stroke=self._rig.bare.stroke)

    def _air_valves(self, kit: Kit, lows: Sequence[int]) -> Iterator[Move]:
        valves = [Protection(self._beside(at), "air_valve", size=self._valve_size(at)) for at in lows]
        yield from self._added(kit, valves[0], 0)
        new: list[Protection] = []
        for valve in valves[:_VALVES_AT_ONCE]:
            if not self._like([*kit.devices, *new], valve):
                new.append(valve)
        if len(new) > 1:
            yield Move(add=tuple(new))

    def _tanks(self, kit: Kit, station: int) -> Iterator[Move]:
        at = self._beside(station)
        crown = self._at(self._main.crown, at)
        head = min(self._at(case.line.head, at) for case in self._result.cases)
        level = math.floor(10 * min(head - 0.5, crown + TALLEST_TANK)) / 10
        if level > crown + 1:
            diameter = preferred(min(max(math.sqrt(self._column / (level - crown)), 1), WIDEST_TANK))
            yield from self._added(kit, Protection(at, "one_way_tank", diameter=diameter, level=level), 0, 4)
        for item in kit.devices:
            if item.type == "one_way_tank" and item.at != at:
                yield from self._resized(item, 2)

    def _feeds(self, kit: Kit, index: int, station: int) -> Iterator[Move]:
        """Yield vessels and flywheels: at the pumps above a place or, with none, at the booster or valve below."""
        event, feeder = self._rig.events[index].event, self._feeder(station)
        suctions = [item.node.station for item in self._stretch.stations if item.node]
        place = self._outlet_of(feeder) if feeder else min(suctions, default=self._stretch.last)
        at = round(feeder.at, 2) if feeder else self._beside(place)
        # A tank's own chainage belongs to the stretch above it too.
        at += bool(self._stretch.first and at <= self._stretch.start)
        pressure = float(self._rig.events[index].case.pressure[place])
        air, loss = preferred(min(max(self._column / 8, 0.1), MOST_AIR)), preferred(max(pressure, 10))
        yield from self._added(kit, Protection(at, "air_vessel", air, inflow_loss=loss), 0, 6, 12, 18)
        if (
            feeder
            and event.event != "pump_start"
            and not (event.event == "pump_trip" and event.time is not None)
        ):
            heaviest = self._heaviest(feeder.at)
            if not any(item.type == "flywheel" for item in self._result.design.surge_protection):
                wheel = Protection(round(feeder.at, 2), "flywheel", inertia=heaviest)
                yield from self._added(kit, wheel, 0)

    def _added(self, kit: Kit, item: Protection, *steps: int) -> Iterator[Move]:
        """Yield a new device in these sizes or, if the kit has one like it there, larger sizes of that."""
        if old := self._like(kit.devices, item):
            yield from self._resized(old, *((1, 2, 4, 8) if item.type == "air_vessel" else (2,)))
        else:
            yield from (Move(add=move.add) for move in self._resized(item, *steps))

    def _like(self, devices: Sequence[Protection], item: Protection) -> Protection | None:
        """Return the device of the same type that already serves a place."""
        reach = VALVE_SPACING if self._rig.is_strict and item.type == "air_valve" else 0
        cuts = [node.structure.at for node in self._main.nodes]
        for other in (other for other in devices if other.type == item.type):
            start, end = sorted((item.at, other.at))
            if start == end or (end - start < reach and not any(start < at <= end for at in cuts)):
                return other
        return None

    def _resized(self, item: Protection, *steps: int) -> Iterator[Move]:
        for step in steps:
            if item.size:
                sizes = _valve_sizes(item.type)
                index = sizes.index(item.size) + step
                if 0 <= index < len(sizes) and sizes[index] <= max(self._nominal(item.at), sizes[0]):
                    yield _swap(item, size=float(sizes[index]))
                continue
            name = _SIZED_BY[item.type]
            least, most = {"air_volume": (0.05, MOST_AIR), "diameter": (1, WIDEST_TANK)}.get(name) or (
                0.01,
                self._heaviest(item.at),
            )
            if least <= (value := preferred(getattr(item, name), step)) <= most:
                yield _swap(item, **{name: value})

    def _heaviest(self, at: float) -> float:
        main, item = self._main, self._rig.events[0]
        first = min(main.pump_stations, key=lambda first: abs(main.pump_stations[first][0] - at))
        watts = next(duty.most_power for duty in item.case.line.pumps if duty.first == first)
        own = estimated_inertia(max(watts, 100) / 1000, item.event.speed)
        return preferred(MOST_FLYWHEEL * own * 1.001, -1)

    def _feeder(self, station: int) -> Station | None:
        above = [item for item in self._stretch.stations if self._outlet_of(item) <= station]
        return above[-1] if above else None

    def _outlet_of(self, station: Station) -> int:
        return station.node.station + 1 if station.node else 0

    def _beside(self, station: int) -> float:
        """Return a whole chainage within the stretch, on a station's own side of any valve or booster."""
        at, after = self._chainage[station], self._chainage[min(station + 1, len(self._chainage) - 1)]
        is_below = station > 0 and self._chainage[station - 1] == at
        at = math.floor(at - 1) if after == at else math.ceil(at) if is_below else round(at)
        return self._within(at)

    def _within(self, at: float) -> float:
        return float(min(max(at, math.ceil(self._stretch.start + 1)), math.floor(self._stretch.end - 1)))

    def _at(self, values: Any, at: float) -> float:
        return float(np.interp(at, self._chainage, values))

    def _nominal(self, at: float) -> float:
        segment = min(self._main.alignment.station(at), self._stretch.last - 1)
        return self._main.span_at(segment).pipe.nominal_mm

    def _valve_size(self, station: int) -> float:
        """Return a size that both kinds of valve come in, about a fifth of the pipe's."""
        sizes = sorted(set(_valve_sizes("air_valve")) & set(_valve_sizes("relief_valve")))
        return float(min(sizes, key=lambda size: abs(size - self._nominal(self._chainage[station]) / 5)))


def _valve_sizes(kind: str) -> list[float]:
    return data("standards")["air_valves" if kind == "air_valve" else "valves"]["sizes"]


def _set(working: float) -> float:
    """Return a relief valve's set pressure, clear of all that the main sees in service."""
    return float(math.ceil(max(1.05 * working, working + 3, 3)))


def _swap(item: Protection, **changes: Any) -> Move:
    return Move((item,), (replace(item, **changes),))


def _staged(stroke: Stroke, time: float, opening: float | None) -> Stroke:
    first = float(max(round(time * _FIRST_STAGE), 1)) if opening else None
    return stroke._replace(time=time, first_time=first, first_opening=opening)
