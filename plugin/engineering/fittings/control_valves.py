"""The valves that the design itself calls for, whether they cavitate, and the pressure rating of every valve."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...basics.messages import Message
from ...basics.resources import data
from ...basics.units import GRAVITY, PASCALS_PER_METRE
from ...hydraulics.appurtenances import DISCHARGE, FULLY_OPEN
from ...hydraulics.friction import area
from ...hydraulics.reaches import held_level
from ...mechanics.cavitation import LEAST_INDEX, cavitation_index, stages_needed, vapour_pressure
from ...model.fittings import CONTROL_VALVES, Fitting
from ...model.parts import STRUCTURES
from ...model.profile import Finding
from ...model.verdict import Usage
from ...model.water_main import Node
from ..pressure_rules import water_temperature
from .branches import size_for
from .site import Site


def control_valves(site: Site) -> tuple[list[Fitting], list[Finding]]:
    design, valves, findings = site.main.design, [], []

    def add(variety: str, at: float, reason: Message, station: int = 0, below: Sequence[float] = ()) -> None:
        """`below` is the head beyond a valve that throttles, in each case."""
        side = -1 if variety in ("inlet", "outlet") else 0
        stages, finding = _cavitation(site, variety, station, below) if below else (None, None)
        size = site.valve_size(at, side)
        valves.append(
            site.fitting("control_valve", at, reason, side=side, size=size, variety=variety, stages=stages)
        )
        findings.extend([finding] if finding else [])

    for node in site.main.nodes:
        item, reason = node.structure, Message(STRUCTURES[node.type])
        if item.type == "pressure_reducing_valve":
            add(
                "reducing",
                item.at,
                reason,
                node.station,
                [case.line.head[node.station + 1] for case in site.cases],
            )
            valves += [_relief(site, node, item.relief)] if item.relief is not None else []
        elif item.type == "break_tank" and item.inlet != "overflows":
            add(
                "inlet",
                item.at,
                reason,
                node.station,
                [held_level(node, case.line.operation) for case in site.cases],
            )
        elif item.type in ("booster", "check_valve") or "valve" in (item.fitting or ""):
            add({"booster": "inlet", "check_valve": "check"}.get(item.type, "stop"), item.at, reason)
    if design.outlet.control == "valve":
        below = [case.line.head[-1] - (case.outlet.valve_head or 0) for case in site.cases]
        add("outlet", site.ends[1], Message("Outlet"), len(site.level) - 1, below)
    for device in design.surge_protection:
        if variety := {"relief_valve": "relief", "air_valve": "surge_air"}.get(device.type):
            at, reason = site.within(device.at), Message("Surge protection")
            valves.append(site.fitting("control_valve", at, reason, size=device.size, variety=variety))
    return valves, findings


def _relief(site: Site, node: Node, opens: float) -> Fitting:
    """It passes all that the failed reducing valve does. Where one as large as the pipe will not, there are more."""
    at, flow = node.structure.at, site.shut.spill(node)
    needed = flow / site.span(at).count / (DISCHARGE * math.sqrt(2 * GRAVITY * FULLY_OPEN * max(opens, 0.1)))
    number = max(math.ceil(needed / area(site.valve_size(at) / 1000)), 1)
    reason = Message(
        "opens at {opens:head}, and passes {flow:flow} if the reducing valve fails open",
        opens=opens,
        flow=flow,
    )
    size = min(size_for(needed / number), site.valve_size(at))
    return site.fitting("control_valve", at, reason, each_pipe=number, side=1, size=size, variety="relief")


def _cavitation(site: Site, variety: str, station: int, below: Sequence[float]) -> tuple[int, Finding | None]:
    level, at = float(site.level[station]), float(site.chainage[station])
    vapour = vapour_pressure(water_temperature(site.main.design), level)
    # A valve above the water that it feeds discharges to the air.
    upstream, downstream = PASCALS_PER_METRE * np.maximum(
        np.array([[case.line.head[station] for case in site.cases], below]) - level, 0
    )
    worst = int(cavitation_index(upstream, downstream, vapour=vapour).argmin())
    high, low = upstream[worst], downstream[worst]
    stages = int(stages_needed(high, low, vapour=vapour))
    if stages == 1:
        return stages, None
    problem = Message(
        "{valve} takes the pressure from {high:head} to {low:head}, and will cavitate: its index is {index:.2f}, "
        "and {least:.2f} is needed.",
        valve=Message(CONTROL_VALVES[variety]),
        high=high / PASCALS_PER_METRE,
        low=low / PASCALS_PER_METRE,
        index=cavitation_index(high, low, vapour=vapour),
        least=LEAST_INDEX,
    )
    remedy = Message("Take the head in {stages} stages, or use a valve that is made for it.", stages=stages)
    return stages, Finding("cavitation", "warning", at, at, problem, remedy, site.cases[worst].name)


def rate_valves(
    site: Site, valves: Sequence[Fitting]
) -> tuple[list[Fitting], list[Finding], Iterator[Usage]]:
    """Give each the least PN that bears its working, occasional and test pressures."""
    facts, at = data("standards")["valves"], np.array([valve.chainage for valve in valves])
    side = np.array([valve.side for valve in valves])
    working, occasional, test = (
        site.demands.at(at, [kind], side) for kind in ("working", "occasional", "test")
    )
    # As for the pipes, only EN 805 lets a surge go above the rating.
    occasional = occasional / (facts["surge_factor"] if site.main.design.pressure_rule == "en805" else 1)
    tested = [(test - add) / factor for factor, add in facts["bears_in_test"]]
    needed = np.maximum.reduce([working, occasional, *tested])
    offered = np.array(facts["ratings"]) * 1e5
    ratings = offered[offered[:-1].searchsorted(needed - 1e-3)]
    rated = [valve.rated(rating) for valve, rating in zip(valves, ratings.tolist())]

    def usage(index: int) -> Usage:
        what = Message(
            "{valve} needs a rating of {needed:pressure}, and has {rating}.",
            valve=Message(rated[index].noun),
            needed=needed[index],
            rating=rated[index].rating_text,
        )
        return Usage(float(needed[index] / ratings[index]), rated[index].chainage, what)

    remedy = Message("Lower the pressure here with a break-pressure tank or a booster.")
    findings = [
        Finding("no_valve_rating", "error", over.chainage, over.chainage, over.what, remedy)
        for over in map(usage, np.flatnonzero(needed > ratings + 1e-3).tolist())
    ]
    return rated, findings, map(usage, (needed / ratings).argsort()[-1:].tolist())
