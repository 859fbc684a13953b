"""Runs a design's surge events, with the searches that they ask for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Callable

import numpy as np

from ..basics import progress
from ..basics.arrays import Floats
from ..basics.units import GRAVITY, PASCALS_PER_METRE
from ..hydraulics.friction import area
from ..hydraulics.surge.events import Event
from ..hydraulics.surge.grid import wave_speed
from ..hydraulics.surge.stretches import NotModelled, place_of
from ..hydraulics.surge.trials import Trial, run_trials
from ..model.result import CaseResult, Result
from ..model.surge import Protection, SurgeEvent, SurgeGap, SurgeRun
from ..model.water_main import Main
from .checks.stretches import SHORTFALL
from .checks.surge import least_heads
from .pressure_rules import derating, surge_allowance
from .surge_events import Planned, devices_in, plan_events
from .surge_memory import NotRun, SurgeMemory, run_key

_PRECISION = 1.03


def hardest_stop(result: Result) -> tuple[float, CaseResult, int]:
    """Return the greatest a v / g along the main in any case, with that case and segment."""
    main, stops = result.main, []
    speeds = main.by_segment([wave_speed(span.pipe) or 0 for span in main.spans])
    for case in result.cases:
        at = main.changes([case.line.operation])[:-1]
        rises = speeds[at] * case.line.flow[at] / area(main.bore[at]) / GRAVITY
        stops.append((float(rises.max()), case, int(at[rises.argmax()])))
    return max(stops, key=lambda stop: stop[0])


def surge_limits(main: Main, case: CaseResult, event: SurgeEvent) -> tuple[Floats, Floats]:
    """Return the greatest head that the pipes as laid may have in an event, and the least, at each station."""
    design, pipes = main.design, [span.pipe for span in main.spans]
    holds = main.by_segment(
        [
            (pipe.rating or np.inf)
            * surge_allowance(design.pressure_rule, pipe.material)
            * derating(design, pipe)
            for pipe in pipes
        ]
    )
    # The step across a tank, valve or booster is no pipe.
    holds = np.pad(np.where(main.alignment.length > 0, holds, np.inf), 1, constant_values=np.inf)
    upper = main.alignment.pipe + np.minimum(holds[:-1], holds[1:]) / PASCALS_PER_METRE
    return upper, least_heads(main, case, event) - SHORTFALL


def run_events(
    result: Result, earlier: Sequence[SurgeRun], memory: SurgeMemory, *, may_run: bool
) -> tuple[list[SurgeRun], list[SurgeGap]]:
    """Searches are made only in the first round, against the classes that steady flow needs."""
    planned, runs, gaps = plan_events(result), [], []
    for index, item in enumerate(planned):
        event, devices = item.event, devices_in(result, item.event)
        found = [
            run.found
            for run in earlier
            if event.find and (run.entry, run.case) == (item.entry, item.case.name)
        ]
        key = run_key(item.case.line, result.main, event, devices, found)
        try:
            if item.forbidden:
                raise NotModelled(item.forbidden)
            with progress.stage(index / len(planned), (index + 1) / len(planned)):
                run = memory.runs.get(key) or _Search(result.main, item, devices).run(found, may_run=may_run)
        except NotModelled as why:
            gaps.append(SurgeGap(event.name, item.stretch.start, item.stretch.end, why.message))
            continue
        memory.keep(key, run)
        named = replace(run.event, name=event.name, case=event.case, watch=event.watch)
        runs.append(replace(run, event=named, case=item.case.name, entry=item.entry))
    return runs, gaps


class _Search:
    """An event, with the closing time or air volume that it may ask to have found."""

    def __init__(self, main: Main, planned: Planned, protection: list[Protection]) -> None:
        self._main, self._case, self._event = main, planned.case, planned.event
        self._protection, self._stretch = protection, planned.stretch

    def run(self, found: Sequence[float | None], *, may_run: bool) -> SurgeRun:
        """`found` holds what an earlier round found, if there was one."""
        given = Event(self._main, self._case.line, *self._trial(None))
        if not may_run:
            # Setting it up is quick, and shows whether there would be any run to remember.
            given.column(cavities=True)
            raise NotRun
        value = found[0] if found else self._search(given.part.travel) if self._event.find else None
        chosen = given if value is None else Event(self._main, self._case.line, *self._trial(value))
        return replace(chosen.run(), found=value)

    def _trial(self, value: float | None) -> Trial:
        event, protection = self._event, self._protection
        if value is not None and event.find == "closing_time":
            first_time = event.first_time and event.first_time / (event.time or 1) * value
            event = replace(event, time=value, first_time=first_time, duration=None)
        elif event.find == "closing_time" and event.time is None:
            event = replace(event, time=0.0)
        elif value is not None:
            start, end = self._stretch.start, self._stretch.end
            at = end if event.event == "valve_closure" else place_of(self._main, event)[1][0].at
            vessels = (
                item for item in protection if item.type == "air_vessel" and start - 1 <= item.at <= end + 1
            )
            vessel = next(vessels, Protection(at, "air_vessel", value))
            others = [item for item in protection if item is not vessel]
            protection = [replace(vessel, air_volume=value, volume=None), *others]
            event = replace(event, duration=None)
        return Trial(event, protection)

    def _search(self, travel: float) -> float | None:
        main, case = self._main, self._case
        upper, lower = surge_limits(main, case, self._event)

        def is_safe(value: float) -> bool:
            return run_trials(main, case.line, [self._trial(value)], upper, lower)[0].within_limits

        if self._event.find == "closing_time":
            return _least_safe(is_safe, travel, travel * 2048)
        column = case.flow * travel
        return _least_safe(is_safe, column / 256, column * 512)


def _least_safe(is_safe: Callable[[float], bool], least: float, most: float) -> float | None:
    """Return the least value that is safe, along with a few above it: surge does not always fall steadily."""
    low, high = None, least
    while high <= most:
        if not is_safe(high):
            low, high = high, high * 2
            continue
        while low and high / low > _PRECISION:
            middle = (low * high) ** 0.5
            low, high = (low, middle) if is_safe(middle) else (middle, high)
        digits = 10 ** (np.floor(np.log10(high)) - 2)
        high = float(np.ceil(high / digits) * digits)
        unsafe = next((high * factor for factor in (1.25, 1.1, 1) if not is_safe(high * factor)), None)
        if unsafe is None:
            return float(f"{high:.3g}")
        low, high = unsafe, unsafe * 1.25
    return None
