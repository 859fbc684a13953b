"""Checks of one case: pressure, delivery, velocity, pumps and part-full flow."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...basics.messages import Message
from ...hydraulics.circular import sweeping_velocity
from ...hydraulics.friction import area
from ...hydraulics.reaches import held_level, split
from ...model.profile import Finding
from ...model.result import CaseResult
from ...model.verdict import Usage
from ...model.water_main import Main, at_stations
from ..shutting import relief_valves
from .stretches import SHORTFALL, joined_runs, shortfalls

_ABSURD_VELOCITY = 30


def check_case(main: Main, case: CaseResult, *, name_outage: bool = False) -> list[Finding]:
    checks = (_pressure, _delivery, _velocity, _pumps, _reliefs, _open_outlet, _part_full)
    findings = [replace(finding, case=case.name) for check in checks for finding in check(main, case)]
    if name_outage and case.out_of_service:
        start, end = case.out_of_service
        template = Message("with {start:chainage} to {end:chainage} out of service,", start=start, end=end)
        return [replace(f, problem=Message("{a} {b}", a=template, b=f.problem)) for f in findings]
    return findings


def flow_usages(main: Main, case: CaseResult) -> Iterator[Usage]:
    """Yield how near the case comes to its limits. A head that Gradeline found is just enough, and tells nothing."""
    line, chainage, facts = case.line, main.alignment.chainage, {"case": case.name}
    velocity = line.flow / area(main.bore) * (main.alignment.length > 0)
    if limit := main.design.max_velocity:
        what = Message(
            'In case "{case}" the velocity is {velocity:velocity}; the limit is {limit:velocity}.',
            velocity=velocity.max(),
            limit=limit,
            **facts,
        )
        yield Usage(float(velocity.max() / limit), float(chainage[velocity.argmax()]), what)
    if case.capacity:
        what = Message(
            'In case "{case}" the flow is {flow:flow}; the main carries {capacity:flow}.',
            flow=case.flow,
            capacity=case.capacity,
            **facts,
        )
        yield Usage(case.flow / case.capacity, case.controlling_chainage, what)
    for duty in (duty for duty in line.pumps if duty.head > 0 and abs(duty.head - duty.needed) > SHORTFALL):
        what = Message(
            'In case "{case}" the pumps must give {needed:head}, and give {head:head}.',
            needed=duty.least_head,
            head=duty.head,
            **facts,
        )
        yield Usage(duty.least_head / duty.head, float(chainage[duty.first]), what)


def _pressure(main: Main, case: CaseResult) -> Iterator[Finding]:
    line = case.line
    if (line.head - line.floor).min() >= -SHORTFALL:
        return
    chainage = main.alignment.chainage
    floor = np.minimum(line.floor, main.crown + main.design.min_pressure)
    if line.fill is not None:
        # Only an offtake can ask for head beside air, and that is a matter of delivery.
        floor[at_stations(line.fill < 1)] = -np.inf
    for start, end, worst in shortfalls(chainage, line.head - floor):
        needed = max(floor[worst] - main.crown[worst], 0)
        # A shortfall must show in figures given to the centimetre.
        short = max(needed + main.crown[worst] - line.head[worst], 0.01)
        problem = Message(
            "pressure falls to {pressure:head} over the crown; {needed:head} is needed.",
            pressure=needed - short,
            needed=needed,
        )
        remedy = _more_head(main, case, worst, short)
        yield Finding("low_pressure", "error", start, end, problem, remedy).peaking(chainage[worst], short)
    floor = np.minimum(floor, main.crown)
    for start, end, worst in shortfalls(chainage, line.head - floor):
        height = main.crown[worst] - line.head[worst]
        problem = Message(
            "the pipe rises {height:head} above the grade line, so it would draw in air and not carry this flow.",
            height=height,
        )
        remedy = Message("Lay the pipe lower or go round the summit, if the grade line cannot be raised.")
        yield Finding("negative_pressure", "error", start, end, problem, remedy).peaking(
            chainage[worst], height
        )


def _more_head(main: Main, case: CaseResult, station: int, short: float) -> Message:
    """Return the cure for too little head at a station, which depends on what feeds it."""
    line = case.line
    reaches = [reach for reach in split(main) if reach.first <= station]
    if line.fill is not None and len(reaches) == len(split(main)):
        return Message(
            "An open outlet cannot hold this pressure. Fit a valve at the outlet, or lay the pipe lower."
        )
    for reach in reversed(reaches):
        if reach.feeder and reach.fed_by == "pressure_reducing_valve":
            if line.head[reach.first] >= held_level(reach.feeder) - SHORTFALL:
                return Message(
                    "Set the valve at {at:chainage} {short:head} higher, or use a larger pipe below it.",
                    at=reach.feeder.structure.at,
                    short=short,
                )
        elif reach.feeder and reach.fed_by == "booster":
            return Message(
                "Raise the head of the booster at {at:chainage} by {short:head}, or use a larger pipe upstream.",
                at=reach.feeder.structure.at,
                short=short,
            )
        elif line.pump and not reach.feeder:
            return Message("Raise the pump head by {short:head}, or use a larger pipe upstream.", short=short)
        else:
            break
    if case.capacity:
        return Message(
            "Use a larger pipe upstream, raise the water level that feeds it by {short:head}, "
            "or lower the flow to {capacity:flow}.",
            short=short,
            capacity=case.capacity,
        )
    return Message("Raise the water level that feeds it by {short:head}, or add a pump.", short=short)


def _delivery(main: Main, case: CaseResult) -> Iterator[Finding]:
    """Check the heads that the outlet, tanks, boosters and offtakes ask for."""
    line, operation, pipe = case.line, case.line.operation, main.alignment.pipe
    wanted: list[tuple[int, float | None, Message]] = [
        (len(pipe) - 1, operation.outlet_level, Message("the outlet"))
    ]
    for node in main.nodes:
        if node.type == "break_tank":
            wanted.append((node.station, held_level(node, operation), Message("the tank")))
        elif node.structure.min_pressure is not None:
            wanted.append(
                (node.station, pipe[node.station] + node.structure.min_pressure, Message("the booster"))
            )
    for station, offtake in main.offtakes:
        wanted.append((station, offtake.head_needed(pipe[station]), Message("the offtake")))
    for station, level, user in wanted:
        if level is not None and line.head[station] < level - SHORTFALL:
            at = float(main.alignment.chainage[station])
            problem = Message(
                "the grade line arrives at {head:level}; {user} needs {level:level}.",
                head=line.head[station],
                user=user,
                level=level,
            )
            remedy = _more_head(main, case, station, level - line.head[station])
            yield Finding("low_delivery", "error", at, at, problem, remedy)


def _velocity(main: Main, case: CaseResult) -> Iterator[Finding]:
    chainage, line = main.alignment.chainage, case.line
    low, high = main.design.velocity.low, main.design.max_velocity
    real = main.alignment.length > 0
    velocity = line.velocity if line.fill is None else line.flow / area(main.bore)
    for first, last in joined_runs(chainage, real & (velocity > high + 1e-9)):
        worst = first + int(velocity[first : last + 1].argmax())
        problem = Message(
            "velocity reaches {velocity:velocity}; the limit is {limit:velocity}.",
            velocity=velocity[worst],
            limit=high,
        )
        bore = main.bore[worst] * np.sqrt(velocity[worst] / high) if high else main.bore[worst]
        remedy = Message("Use a bore of at least {bore:bore}.", bore=bore)
        if velocity[worst] > _ABSURD_VELOCITY:
            remedy = Message("Check the flow's unit: in a design file, a bare number is in m³/s.")
        found = Finding("high_velocity", "error", chainage[first], chainage[last + 1], problem, remedy)
        yield found.peaking(chainage[worst], velocity[worst] - high)
    for first, last in joined_runs(chainage, real & (velocity < low - 1e-9)):
        problem = Message(
            "velocity falls to {velocity:velocity}; below {limit:velocity} silt settles and water ages.",
            velocity=velocity[first : last + 1].min(),
            limit=low,
        )
        remedy = Message("Use a smaller pipe, or plan to flush it.")
        yield Finding("low_velocity", "warning", chainage[first], chainage[last + 1], problem, remedy)


def _pumps(main: Main, case: CaseResult) -> Iterator[Finding]:
    for duty in case.line.pumps:
        at = duty.node.structure.at if duty.node else float(main.alignment.chainage[0])
        pump = duty.node.structure.pump if duty.node else main.design.source.pump
        if duty.needed < -SHORTFALL and duty.head == 0:
            problem = Message(
                "no pumping is needed here: there is {spare:head} to spare.", spare=-duty.needed
            )
            yield Finding(
                "pump_not_needed", "warning", at, at, problem, Message("Consider leaving the pump out.")
            )
        pressure = case.line.head[duty.first] - main.alignment.pipe[duty.first]
        if pump and pump.pressure_limit is not None and pressure > pump.pressure_limit + SHORTFALL:
            problem = Message(
                "the pumps give a pressure of {pressure:head}, and are limited to {limit:head}.",
                pressure=pressure,
                limit=pump.pressure_limit,
            )
            yield Finding(
                "over_limit", "error", at, at, problem, Message("Raise the limit, or use a larger pipe.")
            )
        if pump and len(pump.curve) > 1:
            each = duty.flow / ((None if duty.node else case.line.operation.pumps) or pump.count)
            if not pump.curve[0][0] * 0.999 <= each <= pump.curve[-1][0] * 1.001:
                problem = Message("each pump passes {flow:flow}, which is outside its curve.", flow=each)
                remedy = Message("Give more of the curve, or choose other pumps.")
                yield Finding("off_pump_curve", "warning", at, at, problem, remedy)
    if case.duty_point and case.duty_point[0] < case.asked_flow * (1 - 1e-4):
        at = float(main.alignment.chainage[0])
        problem = Message(
            "the pumps deliver only {duty:flow} of the {asked:flow} asked for.",
            duty=case.duty_point[0],
            asked=case.asked_flow,
        )
        remedy = Message("Run more or stronger pumps, or use a larger pipe.")
        yield Finding("low_flow", "error", at, at, problem, remedy)


def _reliefs(main: Main, case: CaseResult) -> Iterator[Finding]:
    for station, valve in relief_valves(main):
        pressure = case.line.head[station] - main.alignment.pipe[station]
        if pressure > (valve.pressure or 0):
            problem = Message(
                "the relief valve opens at {limit:head}, and the pressure is {pressure:head}.",
                limit=valve.pressure,
                pressure=pressure,
            )
            yield Finding("over_limit", "error", valve.at, valve.at, problem, Message("Set it higher."))


def _open_outlet(main: Main, case: CaseResult) -> Iterator[Finding]:
    chainage = main.alignment.chainage
    if (case.line.surplus or 0) > 0.05:
        at = float(chainage[split(main)[-1].first])
        problem = Message(
            "there is {surplus:head} more head than this flow uses, and an open outlet does not hold it back.",
            surplus=case.line.surplus,
        )
        remedy = Message("The result assumes that the flow is throttled here; provide a valve for that.")
        yield Finding("surplus_head", "warning", at, at, problem, remedy)
    if case.outlet.needs_dissipator:
        problem = Message(
            "water leaves the open outlet at {velocity:velocity}.", velocity=case.outlet.velocity
        )
        remedy = Message("Provide an energy dissipator, or end with a larger or flatter pipe.")
        yield Finding("outlet_velocity", "warning", chainage[-1], chainage[-1], problem, remedy)


def _part_full(main: Main, case: CaseResult) -> Iterator[Finding]:
    alignment = main.alignment
    for reach in case.line.part_full:
        problem = Message(
            "the pipe runs {fill:share} full at atmospheric pressure, at up to {velocity:velocity}.",
            fill=reach.fill_ratio,
            velocity=reach.max_velocity,
        )
        remedy = Message("Vent the top of this reach, or fit a valve at the outlet to keep the pipe full.")
        if reach.breathes_through(alignment.chainage[-1]):
            remedy = Message("It draws air from the open outlet, and needs no vent.")
        yield Finding("part_full", "warning", reach.start, reach.end, problem, remedy)
        below = int(np.searchsorted(alignment.chainage, reach.end, side="right")) - 1
        if below >= len(main.bore):
            continue
        # Air drawn in where the pipe fills must pass the whole fall below it.
        falling = np.append(np.diff(alignment.pipe[below:]) < 0, False)
        fall = slice(below, below + max(int(falling.argmin()), 1))
        slope = float(
            (-np.diff(alignment.pipe[below : fall.stop + 1]) / np.maximum(alignment.length[fall], 1e-9)).max()
        )
        needed = sweeping_velocity(main.bore[below], slope)
        velocity = case.line.flow[below] / area(main.bore[below])
        if slope > 0 and velocity < needed:
            problem = Message(
                "air drawn in where the pipe fills is not swept down the slope: that takes {needed:velocity}, "
                "and the water moves at {velocity:velocity}.",
                needed=needed,
                velocity=velocity,
            )
            remedy = Message("Vent the pipe just below where it fills, or air will blow back.")
            yield Finding(
                "air_not_swept", "warning", reach.end, alignment.chainage[fall.stop], problem, remedy
            )
