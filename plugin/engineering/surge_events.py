"""Chooses the surge events that a main needs, and fits the design's own to its operating rules."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..basics.display import show
from ..basics.errors import InputError, under
from ..basics.messages import Message, tr
from ..hydraulics.surge.grid import wave_speed
from ..hydraulics.surge.stretches import SAME_STRUCTURE, Stretch, place_of, stretches
from ..model.fittings import Fitting
from ..model.options import EVENTS
from ..model.result import CaseResult, GradeLine, Result
from ..model.surge import Protection, SurgeEvent
from ..model.water_main import Main
from .shutting import line_valves, shuttable
from .stationing import on_main

_USUAL_CLOSING = 60.0
_ROUND_TRIPS = 10
"""With no closing time given, a valve takes at least this many of a wave's round trips."""
_USUAL_WAVE_SPEED = 1000.0
_CHAINAGE = re.compile(r"[-A-Z]*\d+\+[\d.]+")


class Planned(NamedTuple):
    """An event with its blanks filled in. `entry` is the index of the design's event that it comes from."""

    entry: int
    event: SurgeEvent
    case: CaseResult
    stretch: Stretch
    forbidden: Message | None = None
    """Why it cannot happen, if so."""


class Need(NamedTuple):
    """Something that can happen in a stretch, and the cases in which it may be worst."""

    name: Message
    event: SurgeEvent
    cases: list[CaseResult]


def plan_events(result: Result) -> list[Planned]:
    """Return the design's own events and then, if it asks for them, those that the main needs besides."""
    rules, automatic = valve_rules(result), None
    planned: list[Planned] = []
    for entry, event in enumerate(result.design.surge):
        with under("surge", entry):
            event = _checked(result, event)
            if event.event == "auto":
                if automatic:
                    raise InputError("One auto event is enough. Remove this one.").at("event")
                automatic = entry, event
                continue
            stretch = place_of(result.main, event)[0]
        event = replace(event, name=_name(result, stretch, rules, event, planned))
        case = result.case(event.case) if event.case else result.cases[0]
        planned.append(_ruled(Planned(entry, event, case, stretch), rules))
    if automatic:
        own = list(planned)
        for stretch in stretches(result.main):
            planned += (_ruled(item, rules) for item in _chosen(result, stretch, rules, own, *automatic))
    return planned


def needs(result: Result, stretch: Stretch, rules: dict[int, str]) -> Iterator[Need]:
    """Yield a trip of each station alone and of all together, and a closure of the valve at the end."""
    trips = [(Message("Pump trip at {at:chainage}", at=item.at), item.at, False) for item in stretch.stations]
    if len(trips) > 1:
        first = stretch.stations[0].at
        trips.append((Message("Joint pump trip from {at:chainage}", at=first), first, True))
    events = [(name, SurgeEvent(event="pump_trip", at=at, trip_all=joint)) for name, at, joint in trips]
    if can_shut(stretch, rules):
        name = Message("Valve closure at {at:chainage}", at=stretch.end)
        events.append((name, SurgeEvent(event="valve_closure", at=stretch.end, time=0.0)))
    for name, event in events:
        cases: list[CaseResult] = []
        for case in result.cases:
            if not any(_outdoes(stretch, event, other, case) for other in cases):
                cases = [*(other for other in cases if not _outdoes(stretch, event, case, other)), case]
        yield Need(name, event, cases)


def unmet(
    result: Result, stretch: Stretch, need: Need, events: Sequence[tuple[SurgeEvent, CaseResult]]
) -> list[CaseResult]:
    """Return the cases of a need that none of these events, each with its own case, stands for."""
    kind = _kind(result, need.event)
    made = [case for event, case in events if _kind(result, event) == kind]
    return [case for case in need.cases if not any(_outdoes(stretch, need.event, own, case) for own in made)]


def valve_rules(result: Result) -> dict[int, str]:
    """Return, by station, the operating rule of each inlet and outlet, and "backed" for such reducing valves."""
    valves = shuttable(result.main, line_valves(result.main, result.profile))
    return {
        valve.station: "backed" if valve.backed else valve.rule
        for valve in valves
        if valve.backed or valve.kind in ("inlet", "outlet")
    }


def can_shut(stretch: Stretch, rules: dict[int, str]) -> bool:
    return rules.get(stretch.last, "locked_open") != "locked_open"


def devices_in(result: Result, event: SurgeEvent) -> list[Protection]:
    """Return the design's protection, with its own air valves if the event counts them."""
    stations = [at for at, _ in result.main.pump_stations.values()]
    for index, item in enumerate(result.design.surge_protection):
        with under("surge_protection", index, "at"):
            on_main(result.profile, item.at)
            if item.type == "flywheel" and all(abs(item.at - at) > SAME_STRUCTURE for at in stations):
                raise InputError("A flywheel belongs at a pump station. Give it the chainage of one.")
    own = [
        Protection(item.chainage, "air_valve", size=_joint_size(result.main, item))
        for item in result.fittings
        if item.kind == "air_valve" and event.air_valves
    ]
    return [*result.design.surge_protection, *own]


def _joint_size(main: Main, valve: Fitting) -> float:
    """Return the size of one air valve that equals all those side by side on one pipe."""
    segment = main.alignment.station(valve.chainage + 1e-3 * valve.side)
    pipes = main.span_at(min(segment, len(main.bore) - 1)).count
    return (valve.size or 0) * math.sqrt(max(valve.count // pipes, 1))


def _checked(result: Result, event: SurgeEvent) -> SurgeEvent:
    names = [case.name for case in result.cases]
    if event.case not in (None, *names):
        raise InputError(
            'There is no case "{name}". The cases are: {known}.', name=event.case, known=names
        ).at("case")
    with under("watch"):
        return replace(event, watch=tuple(on_main(result.profile, at) for at in event.watch))


def _name(
    result: Result, stretch: Stretch, rules: dict[int, str], event: SurgeEvent, earlier: list[Planned]
) -> str:
    """A name such as "Valve closure at K2+603" follows its valve or station when the route changes.

    Beside the events that `auto` chooses, one with no name is called as they are.
    """
    if not event.name and any(other.event == "auto" for other in result.design.surge):
        for need in needs(result, stretch, rules):
            if _kind(result, need.event) == _kind(result, event):
                if all(item.event.name != str(need.name) for item in earlier):
                    return str(need.name)
                case = result.case(event.case) if event.case else result.cases[0]
                return tr("{name} ({unit})", name=need.name, unit=case.title)
    for need in needs(result, stretch, rules) if _CHAINAGE.search(event.name) else ():
        usual = str(need.name)
        is_usual = _CHAINAGE.sub("", event.name).startswith(_CHAINAGE.sub("", usual))
        if is_usual and _kind(result, need.event) == _kind(result, event):
            return _CHAINAGE.sub(show(need.event.at or 0, "chainage"), event.name, count=1)
    return event.name or tr(EVENTS[event.event])


def _kind(result: Result, event: SurgeEvent) -> tuple[str, int, frozenset[float]]:
    """Return what happens in an event and where, whatever its settings."""
    stretch, stations = place_of(result.main, event)
    return event.event, stretch.first, frozenset(item.at for item in stations if event.event == "pump_trip")


def _ruled(item: Planned, rules: dict[int, str]) -> Planned:
    event, rule = item.event, rules.get(item.stretch.last)
    if event.event != "valve_closure" and event.closing_time is None:
        return item
    if rule == "locked_open":
        return item._replace(
            forbidden=Message("Its valve is locked open. Remove the closure, or the operating rule.")
        )
    if rule == "interlocked" and item.stretch.stations and event.event == "valve_closure":
        return item._replace(event=replace(event, trip_all=True))
    return item


def _chosen(
    result: Result,
    stretch: Stretch,
    rules: dict[int, str],
    own: Sequence[Planned],
    entry: int,
    auto: SurgeEvent,
) -> Iterator[Planned]:
    """Yield what the design's `own` events leave out. One of those is run again from any case that it misses."""
    for need in needs(result, stretch, rules):
        like = [item for item in own if _kind(result, item.event) == _kind(result, need.event)]
        cases = unmet(result, stretch, need, [(item.event, item.case) for item in like])
        if auto.case:
            cases = [] if like else [result.case(auto.case)]
        event = like[0].event if like else _filled_in(result, stretch, rules, need, auto)
        for case in cases:
            name = tr("{name} ({unit})", name=event.name, unit=case.title)
            named = replace(event, name=name if like or len(cases) > 1 else event.name, case=case.name)
            yield Planned(like[0].entry if like else entry, named, case, stretch)


def _filled_in(
    result: Result, stretch: Stretch, rules: dict[int, str], need: Need, auto: SurgeEvent
) -> SurgeEvent:
    reducing = [
        rules.get(node.station)
        for node in result.main.nodes
        if node.type == "pressure_reducing_valve" and stretch.first <= node.station < stretch.last
    ]
    regulating, at = auto.regulating or set(reducing) == {"backed"}, need.event.at
    keys: dict[str, Any] = {"air_valves": True, "regulating": regulating, "at": at, "name": str(need.name)}
    if need.event.event == "valve_closure":
        return replace(
            auto,
            event="valve_closure",
            time=_closing_time(result, stretch, auto) if auto.time is None else auto.time,
            inertia=None,
            closing_time=None,
            closing_delay=None,
            offtakes=auto.offtakes or ("by_pressure" if rules[stretch.last] == "interlocked" else None),
            **keys,
        )
    if not can_shut(stretch, rules) or auto.closing_time is None:
        keys.update(closing_time=None, closing_delay=None, valve_curve=())
    return replace(
        auto,
        event="pump_trip",
        trip_all=need.event.trip_all,
        time=None,
        inertia=auto.inertia if at == next(iter(result.main.pump_stations.values()))[0] else None,
        offtakes=auto.offtakes or "by_pressure",
        # Stages are timed for the closure, so the closing after a trip has one.
        first_time=None,
        first_opening=None,
        **keys,
    )


def _closing_time(result: Result, stretch: Stretch, event: SurgeEvent) -> float:
    main = result.main
    speeds = [event.wave_speed or wave_speed(span.pipe) or _USUAL_WAVE_SPEED for span in main.spans]
    travel = (main.alignment.length / main.by_segment(speeds))[stretch.first : stretch.last].sum()
    # To the minute, so that a change of class seldom changes it.
    return _USUAL_CLOSING * max(math.ceil(2 * _ROUND_TRIPS * travel / _USUAL_CLOSING), 1)


def _outdoes(stretch: Stretch, event: SurgeEvent, case: CaseResult, other: CaseResult) -> bool:
    """Return whether an event is at least as hard from `case`: between the same levels, with no less flow."""

    def levels(line: GradeLine) -> tuple:
        given = line.operation
        return (
            (given.source_level, given.pump_head) if stretch.first == 0 else given.low_tanks,
            given.low_tanks if stretch.tank else given.outlet_level,
        )

    flow, less = (item.line.flow[stretch.first : stretch.last] for item in (case, other))
    is_closure = event.event == "valve_closure"
    if is_closure and less[-1] <= 1e-9 < flow[-1]:
        return True
    # What the offtakes go on drawing keeps the head down behind a shut valve.
    draws_more = is_closure and np.ptp(flow) > np.ptp(less) + 1e-9
    return levels(case.line) == levels(other.line) and bool((flow >= less - 1e-9).all()) and not draws_more
