"""The hydraulic grade line of one case.

Working upstream, each reach needs at its start the greatest of floor + loss over its stations; where that
falls is its controlling point. Working downstream, each reach then gets what its feeder gives.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable, NamedTuple

import numpy as np

from ..basics import progress
from ..basics.arrays import Floats, runs
from ..model.parts import Pump
from ..model.result import GradeLine, PumpDuty
from ..model.water_main import Main, Operation
from .flows import Losses, Runs
from .friction import area
from .part_full import OpenReach
from .pumps import curve_head, power
from .reaches import Reach, held_level, split

TOLERANCE = 1e-6
"""Heads that differ by less than this, in metres, are equal."""
_LARGEST_FLOW = 1e4


class Need(NamedTuple):
    """The head that a reach needs at its start, and the station that sets it."""

    head: float
    controlling: int


@dataclass(frozen=True, eq=False)
class _State:
    losses: Losses
    floor: Floats
    needs: list[Need]
    shallow: list[tuple[int, int]]
    open_reach: OpenReach | None


class Solver:
    """Solves one case of one main, at its own flow or at any other."""

    def __init__(self, main: Main, operation: Operation) -> None:
        self.main = main
        self.operation = operation
        self.runs = Runs(main, operation)
        self.runs.check_supply(operation)
        self.reaches = split(main)
        self.is_open = main.design.outlet.control == "open"
        self._demands = self._levels_demanded()

    def solve(self, flow: float | None = None) -> GradeLine:
        """Return the grade line at a flow: by default the case's, or the duty flow if nothing throttles the pumps."""
        operation = self.operation
        if flow is not None:
            operation = replace(operation, flow=flow)
        elif self.runs_free():
            operation = replace(operation, flow=self.greatest_flow()[0])
        state = self._state(operation.flow)
        loss = state.losses.cumulative
        head = np.empty(len(loss))
        pumps = []
        for reach, need in zip(self.reaches, state.needs):
            level = self._surface(reach)
            if level is None:
                level = head[reach.first - 1] if reach.feeder else operation.source_level
                if reach.feeder and reach.fed_by == "pressure_reducing_valve":
                    level = min(level, held_level(reach.feeder))
                elif pump := self.pump(reach):
                    lift = Need(need.head - level + pump.station_loss, need.controlling)
                    pumps.append(self._duty(reach, pump, state.losses, lift))
                    level += pumps[-1].head - pump.station_loss
            head[reach.stations] = level + loss[reach.first] - loss[reach.stations]
        line = GradeLine(
            operation,
            head,
            state.floor,
            loss,
            self.runs.spread(state.losses.each),
            self.runs.spread(state.losses.each / area(self.runs.bore)),
            state.needs[0].controlling,
            tuple(pumps),
            tuple(state.shallow),
        )
        return self._opened(line, state.open_reach) if state.open_reach else line

    def system_head(self, flow: float) -> tuple[float, int]:
        """Return the pump head that a flow needs at the source, and the station that controls it."""
        need = self._state(flow).needs[0]
        pump = self.main.design.source.pump or Pump()
        return need.head - self.operation.source_level + pump.station_loss, need.controlling

    def greatest_flow(self) -> tuple[float, int]:
        """Return the capacity of a gravity main or the duty flow of a pump curve, and what limits it."""
        limit = largest_flow(lambda flow: -self._shortfall(flow).head, self.operation.flow)
        return limit, self._shortfall(limit * (1 + 1e-6) + 1e-12).controlling

    def needs(self, flow: float) -> tuple[Floats, list[Need]]:
        """Return the least head allowed at each station, and what each reach needs, at a flow."""
        state = self._state(flow)
        return state.floor, state.needs

    def starts_under_water(self, reach: Reach, floor: Floats) -> bool:
        """No flow changes the pressure at the water surface itself, so there it limits nothing."""
        surface = self._surface(reach)
        return surface is not None and floor[reach.first] <= surface and reach.last > reach.first

    def fixed_lift(self, reach: Reach, losses: Losses) -> float | None:
        """Return what a booster with a head or curve of its own adds to the head."""
        pump = self.pump(reach)
        if pump is None or not self._has_fixed_head(reach):
            return None
        return self._duty(reach, pump, losses, Need(0, reach.first)).head - pump.station_loss

    def _shortfall(self, flow: float) -> Need:
        progress.advance()
        state = self._state(flow)
        if pump := self.main.design.source.pump:
            given = curve_head(pump, flow, self.operation.pumps) - pump.station_loss
            return Need(state.needs[0].head - self.operation.source_level - given, state.needs[0].controlling)
        shortfalls = []
        for reach, need in zip(self.reaches, state.needs):
            if reach.fed_by != "booster":
                level = (
                    held_level(reach.feeder, self.operation) if reach.feeder else self.operation.source_level
                )
                shortfalls.append(Need(need.head - level, need.controlling))
        return max(shortfalls)

    def runs_free(self) -> bool:
        pump = self.main.design.source.pump
        has_curve = bool(pump and pump.curve) and self.operation.pump_head is None
        return has_curve and self.is_open and all(self._has_fixed_head(reach) for reach in self.reaches[1:])

    def _state(self, flow: float) -> _State:
        losses = self.runs.losses(flow)
        loss, floor = losses.cumulative, self._with_demands(self.main.crown + self.main.design.min_pressure)
        needs: list[Need] = []
        shallow, open_reach, passed_up = [], None, None
        for reach in reversed(self.reaches):
            if self.is_open and reach is self.reaches[-1]:
                open_reach = OpenReach(self.runs, losses, reach.first, self.operation.outlet_level)
                need = Need(open_reach.head_needed, open_reach.controlling)
            else:
                shallow += self._relax_near_surface(reach, floor, loss)
                need = self._need(reach, floor, loss)
            if passed_up and passed_up.head + loss[reach.last] - loss[reach.first] > need.head:
                need = Need(passed_up.head + loss[reach.last] - loss[reach.first], passed_up.controlling)
            needs.append(need)
            passed_up = self._need_upstream(reach, need, losses)
        return _State(losses, floor, needs[::-1], shallow[::-1], open_reach)

    def _need(self, reach: Reach, floor: Floats, loss: Floats) -> Need:
        needed = floor[reach.stations] + loss[reach.stations]
        if self.starts_under_water(reach, floor):
            needed[0] = -np.inf
        worst = int(needed.argmax())
        return Need(float(needed[worst] - loss[reach.first]), reach.first + worst)

    def _need_upstream(self, reach: Reach, need: Need, losses: Losses) -> Need | None:
        """Return what a reach's need asks of the water arriving at its feeder."""
        if reach.feeder and reach.fed_by == "pressure_reducing_valve":
            return Need(min(need.head, held_level(reach.feeder)), need.controlling)
        lift = self.fixed_lift(reach, losses)
        return None if lift is None else Need(need.head - lift, need.controlling)

    def _surface(self, reach: Reach) -> float | None:
        """Return the level of the free water surface that feeds a reach, if one does."""
        if reach.feeder:
            return held_level(reach.feeder, self.operation) if reach.fed_by == "break_tank" else None
        return None if self.main.design.source.pump else self.operation.source_level

    def pump(self, reach: Reach) -> Pump | None:
        if reach.feeder:
            return (reach.feeder.structure.pump or Pump()) if reach.fed_by == "booster" else None
        return self.main.design.source.pump

    def _has_fixed_head(self, reach: Reach) -> bool:
        pump = self.pump(reach)
        return bool(reach.feeder and pump and (pump.curve or reach.feeder.structure.head is not None))

    def _duty(self, reach: Reach, pump: Pump, losses: Losses, needed: Need) -> PumpDuty:
        flow = float(losses.total[self.runs.of(min(reach.first, len(self.main.bore) - 1))])
        count = None if reach.feeder else self.operation.pumps
        head = reach.feeder.structure.head if reach.feeder else self.operation.pump_head
        if head is None:
            head = max(curve_head(pump, flow, count) if pump.curve else needed.head, 0.0)
        watts = power(pump, flow, head)
        shut_off = curve_head(pump, 0) if pump.curve else None
        energy = watts * self.main.design.running_hours(pump) * 3600
        return PumpDuty(
            reach.feeder, flow, float(head), float(needed.head), watts, energy, shut_off, needed.controlling
        )

    def _levels_demanded(self) -> dict[int, float]:
        """Return the heads that the outlet, tanks, boosters and offtakes need, by station."""
        pipe = self.main.alignment.pipe
        wanted = [(len(pipe) - 1, self.operation.outlet_level)]
        wanted += [
            (node.station, held_level(node, self.operation))
            for node in self.main.nodes
            if node.type == "break_tank"
        ]
        wanted += self.pressures_demanded()
        return dict(sorted((station, level) for station, level in wanted if level is not None))

    def pressures_demanded(self) -> list[tuple[int, float]]:
        """Return the station and level of each demand that goes by the level of the pipe or the ground."""
        pipe = self.main.alignment.pipe
        wanted = [(at, offtake.head_needed(pipe[at])) for at, offtake in self.main.offtakes]
        wanted += [
            (node.station, pipe[node.station] + node.structure.min_pressure)
            for node in self.main.nodes
            if node.structure.min_pressure is not None
        ]
        return [(at, level) for at, level in wanted if level is not None]

    def _with_demands(self, floor: Floats, first: int = 0) -> Floats:
        """Raise a floor that starts at station `first`, in place, to the heads demanded along it."""
        for station, level in self._demands.items():
            if 0 <= station - first < len(floor):
                floor[station - first] = max(floor[station - first], level)
        return floor

    def _relax_near_surface(self, reach: Reach, floor: Floats, loss: Floats) -> list[tuple[int, int]]:
        """Ask only for positive pressure after a free surface, until the pipe lies deep enough.

        That is where still water would give the least pressure or, if the pressure is then still rising
        towards it, where it gets there. Otherwise the capacity would depend on the station step.
        It also ends at a climb so high that a surface above it would give the least pressure from the start.
        """
        surface = self._surface(reach)
        if surface is None:
            return []
        depth = surface - self.main.crown[reach.stations] - self.main.design.min_pressure
        if depth[0] >= 0:
            return []
        count = len(depth)
        if (depth >= 0).any():
            count = int((depth >= 0).argmax())
            margin = (depth - loss[reach.stations] + loss[reach.first])[count:]
            rising = (np.diff(margin) > 0) | (
                self.main.alignment.length[reach.first + count : reach.last] == 0
            )
            count += int(np.append((margin[:-1] < TOLERANCE) & rising, False).argmin())
        climbs = self.main.alignment.pipe[reach.first + 1 : reach.first + count] > surface - depth[0]
        near = slice(reach.first, reach.first + 1 + int(np.append(climbs, True).argmax()))
        floor[near] = self._with_demands(self.main.alignment.pipe[near].copy(), reach.first)
        return [(near.start, near.stop - 1)]

    def _opened(self, line: GradeLine, reach: OpenReach) -> GradeLine:
        """Let the last reach drain to its open outlet, if it is given the head to carry the flow at all."""
        first, main = reach.first, self.main
        surplus = float(line.head[first] - reach.head_needed)
        if surplus < -1e-4 or line.operation.flow == 0:
            line.floor[first:] = self._with_demands(main.crown[first:].copy(), first)
            return replace(line, surplus=surplus)
        surface = reach.water_surface()
        line.head[first:] = surface.head
        loss = np.concatenate([line.loss[:first], line.loss[first] + surface.head[0] - surface.head])
        velocity = np.concatenate([line.velocity[:first], surface.velocity])
        # Beside air at atmospheric pressure no head can give the least pressure.
        low = surface.head < main.crown[first:] + main.design.min_pressure
        for a, b in runs(low):
            if b == len(low) - 1 or (surface.head <= main.crown[first:])[a : b + 1].any():
                line.floor[first + a : first + b + 1] = self._with_demands(
                    np.full(b - a + 1, -np.inf), first + a
                )
        fill = np.concatenate([np.ones(first), surface.fill])
        return replace(
            line, loss=loss, velocity=velocity, fill=fill, part_full=surface.reaches, surplus=surplus
        )


def largest_flow(margin: Callable[[float], float], guess: float, *, precision: float = 1e-9) -> float:
    """Return the largest flow at which a falling margin is not negative; zero if there is none."""
    from scipy.optimize import brentq

    low = high = guess
    while margin(high) >= 0:
        if high > _LARGEST_FLOW:
            return high
        low, high = high, high * 3
    while low == high or margin(low) < 0:
        if low < guess * 1e-5:
            return 0.0
        low, high = low / 3, low
    return float(brentq(margin, low, high, xtol=1e-14, rtol=precision))
