"""Whether the surge events cover the main, and what they find."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from ...basics.arrays import Floats
from ...basics.messages import Message, later
from ...hydraulics.friction import area
from ...hydraulics.surge.ending import is_growth
from ...hydraulics.surge.stretches import Stretch, place_of, stretches
from ...model.profile import Finding
from ...model.result import CaseResult, Result
from ...model.surge import DEVICES, DeviceDuty, SurgeEvent, SurgeRun
from ...model.verdict import Check, not_applicable
from ...model.water_main import Main
from ..surge_events import can_shut, needs, unmet, valve_rules
from .strength import Strength
from .stretches import joined_runs, shortfalls

_SMALL_POCKET = 0.01
"""Air that empties more than this share of the main is no longer a pocket."""
_USUAL_PEAK = 1.5
"""Chinese practice holds the peak to this many times the working pressure."""
_AT_STATION = 100.0
"""A device this far below a pump station, in metres, serves as one at it."""
_ENLARGED = {
    "air_vessel": later("the air vessel at {at:chainage}"),
    "flywheel": later("the flywheel at {at:chainage}"),
    "relief_valve": later("the relief valve at {at:chainage}"),
}


def check_surge(result: Result, strength: Strength) -> Check:
    main, rules = result.main, valve_rules(result)
    findings = [found for run in result.surge for found in _Findings(main, result.case(run.case), run)]
    disturbed = [stretch for stretch in stretches(main) if stretch.stations or can_shut(stretch, rules)]
    if not (disturbed or result.surge or result.surge_gaps):
        return not_applicable("surge", Message("No pump can trip, and no outlet or inlet can shut."))
    missing = None
    if result.surge_gaps is None:
        missing = (
            Message("Surge has not been run.") if result.design.surge else Message("There is no surge event.")
        )
    elif gaps := [
        *gap_messages(result),
        *(gap for stretch in disturbed for gap in _uncovered(result, stretch, rules)),
        *(_cut_short(run) for run in result.surge if run.is_cut_short),
        *_from_no_flow(result),
    ]:
        missing = reduce(lambda a, b: Message("{a} {b}", a=a, b=b), gaps)
    check = strength.check("surge", findings, missing=missing)
    return replace(check, findings=tuple(_advised(result, finding) for finding in check.findings))


def _advised(result: Result, finding: Finding) -> Finding:
    """Give a pipe that is too weak the advice that suits the event which loads it."""
    if finding.code not in ("no_class", "excess_pressure"):
        return finding
    middle = (finding.start + finding.end) / 2
    run = max(result.surge, key=lambda run: np.interp(middle, result.alignment.chainage, run.highest))
    remedy = Message("{a} {b}", a=_peak_remedy(result.main, run), b=finding.remedy)
    return replace(finding, remedy=remedy)


def gap_messages(result: Result) -> Iterator[Message]:
    for gap in result.surge_gaps or ():
        yield Message(
            '{start:chainage} to {end:chainage}: "{name}" could not be analysed. {reason}',
            start=gap.start,
            end=gap.end,
            name=gap.name,
            reason=gap.reason,
        )


def _uncovered(result: Result, stretch: Stretch, rules: dict[int, str]) -> Iterator[Message]:
    """A stretch between free water surfaces needs every event that auto would run in it."""
    if any(gap.start == stretch.start for gap in result.surge_gaps or ()):
        return
    made = [(run.event, result.case(run.case)) for run in result.surge]
    if missing := [
        Message("{name} ({unit})", name=need.name, unit=case.title) if len(result.cases) > 1 else need.name
        for need in needs(result, stretch, rules)
        for case in unmet(result, stretch, need, made)
    ]:
        yield Message(
            "{start:chainage} to {end:chainage} still needs: {events}. Add the event auto, with no case.",
            start=stretch.start,
            end=stretch.end,
            events=missing,
        )


def _from_no_flow(result: Result) -> Iterator[Message]:
    """A run shows nothing if the flow that it starts from cannot exist."""
    for case in (case for case in result.cases if any(run.case == case.name for run in result.surge)):
        if any(finding.code == "negative_pressure" for finding in case.findings):
            yield Message(
                'In case "{case}" the steady flow already draws in air. Mend that first.', case=case.title
            )


def _cut_short(run: SurgeRun) -> Message:
    return Message(
        '{start:chainage} to {end:chainage}: "{name}" ended at {time:.4g} s, perhaps before its worst moment.',
        start=run.chainage[0],
        end=run.chainage[-1],
        name=run.event.name,
        time=run.times[-1],
    )


def least_heads(main: Main, case: CaseResult, event: SurgeEvent) -> Floats:
    """Return the least head allowed at each station. Surge is not blamed for what is low in steady flow."""
    return np.minimum(main.crown + event.min_pressure, case.line.head)


def pocket_share(main: Main, duty: DeviceDuty, length: float) -> float:
    """Return the air at a valve over the most that is still a pocket, in a full pipe of this length."""
    if duty.protection.type != "air_valve" or not duty.most:
        return 0.0
    span = main.span_at(min(main.alignment.station(duty.protection.at), len(main.bore) - 1))
    return duty.most / (area(span.pipe.bore) * span.count * _SMALL_POCKET * length)


class _Findings:
    def __init__(self, main: Main, case: CaseResult, run: SurgeRun) -> None:
        self._main, self._case, self._run = main, case, run
        self._stretch, self._stations = place_of(main, run.event)

    def __iter__(self) -> Iterator[Finding]:
        run = self._run
        parted = [] if run.separated_at is None else list(self._separations())
        yield from parted
        yield from (
            low
            for low in self._too_low()
            if all(low.end < own.start or own.end < low.start for own in parted)
        )
        yield from self._high_peak()
        yield from self._devices()
        if run.event.find and run.found is None:
            problem = Message("the search found no safe value; the event is shown as it was given.")
            low = run.separated_at is not None or any(self._too_low())
            remedy = self._against_vacuum(run.origin) if low else _peak_remedy(self._main, self._run)
            yield self._finding("no_safe_value", "error", run.chainage[[0, -1]], problem, remedy)
        if run.is_cut_short or (run.separated_at is None and self._is_growing()):
            problem = Message("the main had not settled when the run ended.")
            remedy = Message("Give the event a longer duration.")
            yield self._finding("surge_unfinished", "warning", run.chainage[[0, -1]], problem, remedy)

    def _finding(
        self, code: str, severity: str, ends: Sequence[float], problem: Message, remedy: Message
    ) -> Finding:
        named = Message('in the surge event "{name}", {problem}', name=self._run.event.name, problem=problem)
        return Finding(code, severity, float(ends[0]), float(ends[-1]), named, remedy, self._run.case)

    def _when(self, at: float, *, highest: bool) -> float:
        run = self._run
        heads = run.history[int(highest), :, run.node(at)]
        # The first time that it is as good as reached, since a swing without friction returns to it.
        extreme = heads.max() if highest else heads.min()
        return float(run.times[(np.abs(heads - extreme) < 0.01).argmax()])

    def _against_vacuum(self, at: float) -> Message:
        event = self._run.event
        if event.event == "pump_start":
            return Message("Start the pumps more slowly, or fit an air valve here.")
        if not self._stations:
            return Message(
                "Close more slowly or in two stages, or fit an air valve here. A stronger class does not help."
            )
        below = [station.at for station in self._stretch.stations if station.at <= at] or [self._run.origin]
        remedy = Message(
            "Feed the main as the pumps stop: with an air vessel or a flywheel at {at:chainage}, or a one-way "
            "tank or an air valve here. A stronger class does not help.",
            at=below[-1],
        )
        reach = below[-1] - 0.5, max(at, below[-1] + _AT_STATION)
        if device := _standing(self._main, ("air_vessel", "flywheel"), *reach):
            remedy = Message(
                "Enlarge {device}, or add a one-way tank or an air valve here. A stronger class does not help.",
                device=device,
            )
        if event.stroke_time is None and not self._stretch.is_open:
            return Message(
                "{a} {b}", a=remedy, b=Message("If the main drains, shut its end with a closing_time.")
            )
        return remedy

    def _separations(self) -> Iterator[Finding]:
        run = self._run
        for first, last in joined_runs(run.chainage, run.cavities > 0):
            problem = Message(
                "the water column separates, from {time:.1f} s on. Peaks after that are uncertain by 15 % or more.",
                time=run.parted_at[first : last + 1].min(),
            )
            ends = run.chainage[[first, last]]
            remedy = self._against_vacuum(_sided(run.chainage)[first])
            worst = first + int(run.cavities[first : last + 1].argmax())
            found = self._finding("column_separation", "error", ends, problem, remedy)
            yield found.peaking(run.chainage[worst], run.cavities[worst])

    def _too_low(self) -> Iterator[Finding]:
        """The nodes count as well as the stations: between two air valves, pressure is lower than at either."""
        main, run, stations = self._main, self._run, self._main.alignment.chainage
        crown, lowest = np.interp(run.chainage, stations, main.crown), run.history[0].min(axis=0)
        allowed = np.minimum(crown + run.event.min_pressure, run.history[0, 0])
        places = np.append(_sided(stations), _sided(run.chainage))
        order = places.argsort(kind="stable")
        margin = np.append(run.lowest - least_heads(main, self._case, run.event), lowest - allowed)[order]
        pressure = np.append(run.lowest - main.crown, lowest - crown)[order]
        for start, end, worst in shortfalls(np.append(stations, run.chainage)[order], margin):
            at = float(places[order[worst]])
            problem = Message(
                "pressure falls to {pressure:head} over the crown at {time:.1f} s; {needed:head} is needed.",
                pressure=pressure[worst],
                time=self._when(at, highest=False),
                needed=run.event.min_pressure,
            )
            yield self._finding(
                "surge_low_pressure", "error", (start, end), problem, self._against_vacuum(at)
            ).peaking(at, -margin[worst])

    def _high_peak(self) -> Iterator[Finding]:
        alignment, own = self._main.alignment, self._run.own
        pressure, working = (self._run.highest - alignment.pipe)[own], float(self._case.pressure[own].max())
        if self._main.design.pressure_rule == "gb" and pressure.max() > _USUAL_PEAK * working > 0:
            at = alignment.chainage[own][pressure.argmax()]
            problem = Message(
                "the peak at {time:.1f} s is {times:.2f} times the steady pressure; Chinese practice holds it "
                "to 1.5.",
                time=self._when(_sided(alignment.chainage)[own][pressure.argmax()], highest=True),
                times=pressure.max() / working,
            )
            remedy = _peak_remedy(self._main, self._run)
            if not self._stretch.stations and self._at_rest(at) > _USUAL_PEAK * working:
                remedy = Message(
                    "The standing water alone is above that, so neither a slower closure nor a relief valve "
                    "helps. Accept it if the classes bear it, or divide the stretch with a tank."
                )
            yield self._finding("surge_peak", "warning", [at], problem, remedy)

    def _at_rest(self, at: float) -> float:
        """Return the pressure about which a place swings at the end of the run."""
        run, alignment = self._run, self._main.alignment
        head = run.history[:, run.times > 0.8 * run.times[-1], run.node(at)].mean()
        return float(head - np.interp(at, alignment.chainage, alignment.pipe))

    def _devices(self) -> Iterator[Finding]:
        main, run = self._main, self._run
        for duty in run.devices:
            item = duty.protection
            if duty.ran_dry:
                problem = Message(
                    "{name} empties at {time:.1f} s and lets air into the main.",
                    name=Message(DEVICES[item.type]),
                    time=duty.dry_at,
                )
                remedy = Message("Make it wider.")
                if item.type == "air_vessel":
                    remedy = Message(
                        "Give it a total volume of more than {volume:storage}.", volume=duty.most
                    )
                yield self._finding("surge_tank_empties", "error", [item.at], problem, remedy)
            length = float(np.ptp(run.chainage))
            if (share := pocket_share(main, duty, length)) > 1:
                problem = Message(
                    "air empties {length:length} of the main. The model keeps air at its valve, so what "
                    "follows is uncertain.",
                    length=share * _SMALL_POCKET * length,
                )
                remedy = Message(
                    "Shut the outlet when the pumps stop, or add a one-way surge tank; refill slowly."
                )
                yield self._finding("surge_air_pocket", "warning", [item.at], problem, remedy)

    def _is_growing(self) -> bool:
        history, times = self._run.history, self._run.times
        early = history[:, : times.searchsorted(0.9 * times[-1]) + 1]
        grown = max(
            (early[0].min(axis=0) - history[0].min(axis=0)).max(),
            (history[1].max(axis=0) - early[1].max(axis=0)).max(),
        )
        return is_growth(grown, np.ptp(history, axis=(0, 1)).max())


def _sided(chainage: Floats) -> Floats:
    """A booster or valve has two stations at one chainage. Return a little less for the one above it."""
    return chainage - 1e-3 * (np.diff(chainage, append=np.inf) == 0)


def _standing(main: Main, kinds: Sequence[str], start: float, end: float) -> Message | None:
    """Name a device between two chainages, of the first of these kinds that the design has there."""
    there = [item for item in main.design.surge_protection if start <= item.at <= end]
    named = (Message(_ENLARGED[kind], at=item.at) for kind in kinds for item in there if item.type == kind)
    return next(named, None)


def _peak_remedy(main: Main, run: SurgeRun) -> Message:
    """Return what can lower the peak of this event."""
    stretch, stopping = place_of(main, run.event)
    if run.separated_at is not None:
        return Message("The peak follows the collapse of a cavity, so cure the low pressure first.")
    kinds = ("relief_valve",) if run.event.event == "valve_closure" else ("air_vessel", "relief_valve")
    if device := _standing(main, kinds, stretch.start - 0.5, stretch.end + 0.5):
        return {
            "pump_start": Message("Start the pumps more slowly, or enlarge {device}.", device=device),
            "pump_trip": Message(
                "Enlarge {device}; give any vessel more loss at its inlet; let air valves release air more slowly.",
                device=device,
            ),
            "valve_closure": Message(
                "Close more slowly or in two stages, or enlarge {device} or set it lower.", device=device
            ),
        }[run.event.event]
    if run.event.event == "pump_start":
        return Message("Start the pumps more slowly, or add an air vessel or a relief valve.")
    if run.event.event == "pump_trip":
        return Message(
            "Add an air vessel with a loss at its inlet, or a relief valve; let air valves release air more slowly."
        )
    if stretch.stations and not stopping:
        return Message(
            "Close more slowly, or add protection. The pumps keep running, so the main reaches their shut-off "
            "head however slowly it closes: stop them first, or add a relief valve."
        )
    return Message("Close more slowly or in two stages, or add a relief valve.")
