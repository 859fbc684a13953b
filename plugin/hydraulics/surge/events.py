"""Sets one event up on one steady case, and runs it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...basics import progress
from ...basics.arrays import Floats
from ...basics.errors import known
from ...basics.messages import Message
from ...model.parts import Pump
from ...model.result import GradeLine, PumpDuty
from ...model.surge import DeviceDuty, Protection, SurgeEvent, SurgeRun
from ...model.water_main import Main, Node
from ..friction import area, velocity_head
from ..pumps import curve_head
from ..reaches import held_level
from . import devices as kit
from . import timing
from .grid import Part
from .marching import Column, March
from .protectors import Protectors
from .steps import choose_grid, count_steps, plan_ending, unstable
from .stretches import SAME_STRUCTURE, NotModelled, Station, place_of

_OPEN_VALVE_ZETA = 0.2


class Event:
    """It can be run once. A `coarse` grid has about a quarter of the reaches, and serves for searching.

    So does a `brief` run, which is lengthened to no more than twice what was planned.
    """

    def __init__(
        self,
        main: Main,
        line: GradeLine,
        event: SurgeEvent,
        protection: Sequence[Protection],
        *,
        coarse: bool = False,
        brief: bool = False,
    ) -> None:
        self.main, self.line, self.event = main, line, event
        self.stretch, self._acting = place_of(main, event)
        if self.stretch.is_open and event.stroke_time is not None:
            raise NotModelled(Message("The outlet is open, so it has no valve to shut. Give it one."))
        self.part = Part(main, line, self.stretch.first, self.stretch.last_full(line), event.wave_speed)
        if event.event == "valve_closure" and self.part.flow[-1] <= 1e-9:
            raise NotModelled(
                Message(
                    "The offtakes leave no flow for this valve, and their own closure is not modelled. "
                    "Make the last of them the outlet."
                )
            )
        self._starting = event.event == "pump_start"
        self._notes: list[Message] = []
        self._protectors = Protectors(self.part, protection)
        self._run_downs = {station: self._run_down(station, protection) for station in self.stretch.stations}
        self._pumps: dict[Station, kit.Pumps] = {}
        self.placed: list[tuple[int, kit.Protector]] = []

        moving = max(event.time or 0, (event.closing_delay or 0) + (event.stroke_time or 0))
        duration = event.duration or moving + self._settling()
        self.grid = choose_grid(event, self.part, self._protectors, duration, coarse=coarse)
        self.steps = count_steps(self.grid, duration)
        self.is_brief = brief
        self.ending = plan_ending(event, self.part, self.grid, moving, self.steps, brief=brief)
        if (self.grid.head < self.grid.vapour).any():
            raise NotModelled(Message("The steady case already falls to vapour pressure. Mend that first."))
        self._first_heads = self._still_water() if self._starting else self.grid.head
        self.before = (
            self._on_stations(self._first_heads) if self._starting else line.head[self.part.stations]
        )
        """The head at each station of the full pipe before the event."""

    def run(self) -> SurgeRun:
        grid, column = self.grid, self.column(cavities=True)
        march, ending = March([column]), self.ending
        slices = [np.array([column.head, column.head])]
        lowest, highest = slices[0].copy()
        with np.errstate(all="ignore"):
            while not ending.is_over:
                progress.advance(min(column.count / self.steps, 1))
                column.lowest[:], column.highest[:] = np.inf, -np.inf
                march.advance(ending.edges[len(slices)] - column.count)
                if not np.abs(column.head).max() < 1e6:
                    raise NotModelled(unstable())
                slices.append(np.array([column.lowest, column.highest], dtype=np.float32))
                lowest, highest = np.minimum(lowest, column.lowest), np.maximum(highest, column.highest)
                ending.look(column, lowest, highest, self.placed)
        parted = np.where(march.parted > 0, march.parted * grid.time_step, np.inf)
        chainage = self.main.alignment.chainage[self.part.stations]
        return SurgeRun(
            event=self.event,
            case=self.line.operation.name,
            highest=self.along_main(highest),
            lowest=self.along_main(lowest),
            chainage=np.interp(grid.places, self.part.stations, chainage),
            times=np.array(ending.edges) * grid.time_step,
            history=np.stack(slices, axis=1).astype(np.float32),
            cavities=march.cavities,
            parted_at=parted,
            time_step=grid.time_step,
            wave_speeds=(float(self.part.speeds.min()), float(self.part.speeds.max())),
            adjustment=grid.adjustment,
            devices=self.duties(),
            assumptions=(*self._notes, *self._trips()),
            stations=(self.part.first, self.part.last),
            origin=self.stretch.end if self.event.event == "valve_closure" else self._acting[0].at,
            is_cut_short=ending.is_cut_short,
        )

    def column(self, *, cavities: bool) -> Column:
        """Return the water as it is before the event, with every device in its place."""
        grid, held = self.grid, []
        devices: dict[int, list[kit.Device]] = defaultdict(list)
        last, source = len(grid.flow), next((item for item in self.stretch.stations if not item.node), None)
        if source:
            level = self.line.operation.source_level
            devices[0].append(kit.Intake(level, self._station(source, level, 0, 0)))
        else:
            held.append(0)
        if self.stretch.is_open:
            held.append(last)
            at = self.main.alignment.chainage[self.part.last]
            self._notes.append(Message("The full pipe ends at {at:chainage}, at a fixed level.", at=at))
        else:
            devices[last].append(self._end_valve())
        between = {reach: self._link(reach, node) for reach, node in grid.links.items()}

        draw = grid.draw.copy()
        if self._starting:
            grid, draw = replace(grid, head=self._first_heads, flow=0 * grid.flow), 0 * draw
        elif self.event.offtakes == "by_pressure":
            pipe = np.interp(grid.places, self.part.stations, self.main.alignment.pipe[self.part.stations])
            for node in np.flatnonzero((draw > 1e-12) & (grid.head > pipe + 0.01)).tolist():
                coefficient = draw.item(node) / math.sqrt(grid.head[node] - pipe[node])
                devices[node].append(kit.Valve(coefficient, pipe.item(node), two_way=False))
                draw[node] = 0
                self._note(Message("Each offtake draws as an orifice does, by the pressure on it."))
        for node, protector in self._protectors.on(self.grid, self._first_heads):
            devices[node].append(protector)
            self.placed.append((node, protector))
            if protector.protection.type == "air_valve" and not protector.protection.release_size:
                self._note(
                    Message(
                        "An air valve with no release size lets air out through a tenth of its size. The real "
                        "one must be no quicker, so it must be of a non-slam kind."
                    )
                )
        return Column(replace(grid, draw=draw), devices, between, held, cavities=cavities)

    def along_main(self, heads: Floats) -> Floats:
        """Return a head at every station of the main, from one at each node. The rest of it stays steady."""
        whole = self.line.head.copy()
        whole[self.part.stations] = self.before + self._on_stations(heads - self._first_heads)
        return whole

    def duties(self) -> tuple[DeviceDuty, ...]:
        acting = {id(protector.protection): protector.duty() for _, protector in self.placed}
        duties = (acting.get(id(item), DeviceDuty(item, 0.0, 0.0)) for item in self._protectors.items)
        return tuple(
            sorted(duties, key=lambda duty: (duty.protection.type == "air_valve", duty.protection.at))
        )

    def _on_stations(self, by_node: Floats) -> Floats:
        return np.interp(self.part.stations, self.grid.places, by_node)

    def _note(self, note: Message) -> None:
        if all(note.template != other.template for other in self._notes):
            self._notes.append(note)

    def _settling(self) -> float:
        """Return how long to run, at first, once the valves and pumps have moved."""
        travel = self.part.travel
        halving = max(
            (self._run_downs[item].halving for item in self._acting if not self._starting), default=0
        )
        return max(24 * travel, min(10 * halving, 200 * travel), 1.5 * self._protectors.swing())

    def _still_water(self) -> Floats:
        """Return the heads with the pumps stopped and the main full, held up by its check valves."""
        grid, pipe = self.grid, self.main.alignment.pipe
        cuts = [
            reach + 1
            for reach, node in grid.links.items()
            if node.type != "fitting" and not node.structure.bypass
        ]
        is_pumped = any(station.node is None for station in self.stretch.stations)
        level = self.line.operation.source_level if is_pumped else grid.head.item(0)
        heads = np.empty(len(grid.head))
        for first, after in zip([0, *cuts], [*cuts, len(heads)]):
            if first or is_pumped:
                level = max(level, float(grid.crown[first:after].max()))
            heads[first:after] = level
        end = grid.head.item(-1) if self.stretch.is_open else self._delivery_level()
        if self.stretch.is_open:
            if pipe[int(grid.places[first]) : self.part.last + 1].max() > end + self.main.bore.max():
                raise NotModelled(
                    Message("The main drains when its pumps stop, and filling is not modelled.")
                )
            if first and heads[first - 1] > end:
                raise NotModelled(
                    Message("The main flows with its pumps stopped, so they never start from rest.")
                )
            heads[first:] = end
        heads[first:] = np.maximum(heads[first:], end)
        return heads

    def _delivery_level(self) -> float:
        """Return the level that the end valve discharges to: the water's, or else the pipe's own."""
        tank, operation = self.stretch.tank, self.line.operation
        level = held_level(tank, operation) if tank else operation.outlet_level
        return max(float(self.main.alignment.pipe[self.part.last]), -np.inf if level is None else level)

    def _duty(self, station: Station) -> tuple[PumpDuty, Pump, int]:
        """Return a station's duty, its pump, and how many run."""
        duty = next(duty for duty in self.line.pumps if duty.node == station.node)
        pump = self.main.pump_stations[duty.first][1]
        return duty, pump, (None if station.node else self.line.operation.pumps) or pump.count

    def _run_down(self, station: Station, protection: Sequence[Protection]) -> timing.RunDown:
        event, (duty, _, count) = self.event, self._duty(station)
        if event.event == "pump_trip" and event.time is not None and event.inertia is None:
            return timing.even_run_down(event.time)
        flywheel = sum(
            item.inertia or 0
            for item in protection
            if item.type == "flywheel" and abs(item.at - station.at) <= SAME_STRUCTURE
        )
        given = event.inertia if station in self._acting[:1] else None
        return timing.free_run_down(duty.power / count, duty.most_power, event.speed, given, flywheel)

    def _station(self, station: Station, suction: float, node: int, reach: int) -> kit.Pumps:
        """Return the pumps that deliver to a node."""
        grid, (duty, pump, count) = self.grid, self._duty(station)
        # Pumps that pass nothing in this case still need a scale for their curve.
        flow, lift = max(grid.flow.item(reach), 1e-6), grid.head.item(node) - suction
        shut_off, linear = pump.shut_off * duty.head, 0.0
        if duty.shut_off and (station.node or self.line.operation.pump_head is None):
            shut_off, halfway = duty.shut_off, curve_head(pump, flow / 2, count)
            linear = float(np.clip(3 * shut_off - 4 * halfway + duty.head, 0, 0.9 * (shut_off - duty.head)))
            note = Message(
                "The pump curve is taken as the parabola through its shut-off head and its duty point."
            )
        else:
            note = Message(
                "With no pump curve, the shut-off head is taken as {share:.1%} of the duty head.",
                share=pump.shut_off,
            )
        self._notes.append(_at(station, note))
        curve = shut_off, linear / flow, max(shut_off - lift - linear, 1e-7) / flow**2
        if self._starting:
            pumps = kit.Pumps(curve, timing.ramp(0, known(self.event.time)), 0.0)
        else:
            level, crown = self.main.alignment.pipe[duty.first], self.main.crown[duty.first]
            limit = max(level + (pump.pressure_limit or np.inf), grid.head[node] + 0.5)
            cut_outs = float(min(crown, suction - 0.5)), float(limit)
            trips_at = 0.0 if station in self._acting else math.inf
            pumps = kit.Pumps(curve, self._run_downs[station].speed, trips_at, cut_outs)
        self._pumps[station] = pumps
        return pumps

    def _trips(self) -> Iterator[Message]:
        """Say what each station did."""
        if self._starting:
            yield Message(
                "The pumps reach full speed evenly in {time:g} s, from a full main at rest with its offtakes shut.",
                time=self.event.time,
            )
            return
        has_store = any(isinstance(device, kit.Store) for _, device in self.placed)
        if self._acting and has_store and (self.grid.draw > 1e-12).any():
            yield Message(
                "Vessels and tanks are checked for the surge alone. If the pumps stay off, shut the offtakes "
                "before they drain the main."
            )
        for station, pumps in self._pumps.items():
            if 0 < pumps.changes_at < math.inf:
                yield _at(
                    station,
                    Message(
                        "The pumps must trip at {time:.1f} s, when their suction fails or they reach their "
                        "pressure limit.",
                        time=pumps.changes_at,
                    ),
                )
            is_running = pumps.changes_at == math.inf
            yield _at(
                station, Message("The pumps keep running.") if is_running else self._run_downs[station].note
            )

    def _link(self, reach: int, node: Node) -> kit.Device:
        grid, structure = self.grid, node.structure
        if node.type == "booster":
            station = next(station for station in self.stretch.stations if station.node is node)
            return self._station(station, grid.head.item(reach), reach + 1, reach)
        drop = grid.head.item(reach) - grid.head.item(reach + 1)
        coefficient = grid.flow.item(reach) / math.sqrt(drop) if drop > 1e-12 else math.inf
        if node.type == "pressure_reducing_valve" and self.event.regulating:
            self._note(Message("A reducing valve throttles at once to hold its level, and opens no further."))
            return kit.Valve(coefficient, two_way=False, ceiling=held_level(node))
        if node.type == "pressure_reducing_valve":
            self._note(Message("A reducing valve keeps its steady opening, and passes no flow back."))
        if node.type != "check_valve":
            return kit.Valve(coefficient, two_way=node.type == "fitting")
        velocity = structure.reverse_velocity or 0.0
        self._notes.append(
            Message(
                "The check valve at {at:chainage} shuts at a reverse velocity of {velocity:velocity}.",
                at=structure.at,
                velocity=velocity,
            )
        )
        segment = node.station - self.part.first
        bypass = self.part.count.item(segment) * area((structure.bypass or 0) / 1000)
        return kit.CheckValve(
            coefficient, velocity * self.part.area.item(segment), bypass, shut=self._starting
        )

    def _end_valve(self) -> kit.Device:
        grid, last, level = self.grid, self.part.last, self._delivery_level()
        least = _OPEN_VALVE_ZETA * velocity_head(self.line.velocity.item(last - 1)) + 1e-9
        drop = max(grid.head.item(-1) - level, least)
        self._notes.append(
            Message(
                "The valve at {at:chainage} takes {drop:head} in steady flow; any stroke starts from that opening.",
                at=self.stretch.end,
                drop=drop,
            )
        )
        opening, drowned = timing.opening(self.event), bool(level > self.main.alignment.pipe[last])
        if opening:
            self._notes.append(
                Message(
                    "It shuts in {time:g} s, starting at {delay:g} s.",
                    time=self.event.stroke_time,
                    delay=self.event.closing_delay or 0,
                )
            )
        if not self._starting:
            level = grid.head.item(-1) - drop
        elif self._first_heads[-1] > level + 1e-6:
            opening = timing.ramp(self.part.travel, known(self.event.time))
            self._notes.append(
                Message("It holds the main full until the first wave comes, then opens evenly.")
            )
        return kit.Valve(grid.flow.item(-1) / math.sqrt(drop), level, opening, two_way=drowned)


def _at(station: Station, note: Message) -> Message:
    return Message("{place}: {message}", place=Message("{at:chainage}", at=station.at), message=note)
