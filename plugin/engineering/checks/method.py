"""Whether the calculation suits the main: its friction laws, and the ends of its outages."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...basics.arrays import Floats, Mask, places_of
from ...basics.messages import Message
from ...hydraulics.friction import TURBULENT, area
from ...model.friction import Friction
from ...model.options import LAW_NAMES
from ...model.profile import Finding
from ...model.result import CaseResult
from ...model.water_main import Main
from ..stationing import isolating_stations


def check_outage_ends(main: Main, cases: Sequence[CaseResult]) -> Iterator[Finding]:
    isolating = isolating_stations(main)
    for case in cases:
        for station in case.line.operation.outage or ():
            if station not in isolating:
                at = float(main.alignment.chainage[station])
                problem = Message("the section out of service ends where there is no cross-connection.")
                remedy = Message("One is assumed; add it to the structures, or move this end.")
                yield Finding("no_cross_connection", "warning", at, at, problem, remedy, case.name)


def check_law_ranges(main: Main, cases: Sequence[CaseResult]) -> Iterator[Finding]:
    """Warn once for each law that is used outside the range that its source states."""
    chainage = main.alignment.chainage
    edges = main.changes(case.line.operation for case in cases)
    laws = [main.span_at(segment).friction for segment in edges[:-1]]
    for friction, own in places_of(laws).items():
        segments, ends = edges[:-1][own], edges[1:][own]
        bore = main.bore[segments]
        outside, stated = np.zeros(len(segments), dtype=bool), None
        for case in cases:
            velocity = case.line.flow[segments] / area(bore)
            within, stated = _stated_range(friction, bore, velocity, velocity * bore / main.viscosity)
            outside |= ~within & (velocity > 0)
        if outside.any():
            first, last = segments[outside][0], ends[outside][-1]
            problem = Message(
                "{law} is used outside its stated range ({stated}).",
                law=Message(LAW_NAMES[str(friction.law)]),
                stated=stated,
            )
            remedy = Message("Look at the comparison of friction laws before relying on it.")
            yield Finding("law_range", "warning", chainage[first], chainage[last], problem, remedy)


def _stated_range(
    friction: Friction, bore: Floats, velocity: Floats, reynolds: Floats
) -> tuple[Mask, Message]:
    radius, n = bore / 4, friction.n or 0
    if friction.min_velocity or friction.max_velocity:
        low, high = friction.min_velocity or 0, friction.max_velocity or 20
        return (velocity >= low) & (velocity <= high), Message(
            "{low:velocity} to {high:velocity}", low=low, high=high
        )
    if friction.law == "hazen-williams":
        within = (reynolds >= 1e4) & (reynolds <= 2e6) & (velocity < 3) & (bore > 0.05)
        return within, Message("Re 10⁴ to 2×10⁶, below 3 m/s, bores above 50 mm")
    if friction.law == "manning":
        return (radius < 0.5) & (n < 0.02) & (reynolds > TURBULENT), Message(
            "turbulent flow, bores below 2 m, n below 0.02"
        )
    if friction.law == "pavlovsky":
        return (radius >= 0.1) & (radius <= 3) & (0.011 <= n <= 0.04), Message(
            "bores of 0.4 to 12 m, n 0.011 to 0.04"
        )
    if friction.law in ("colebrook", "colebrook-explicit"):
        return (reynolds >= TURBULENT) | (reynolds <= 2000), Message("not between Re 2,000 and 4,000")
    return (reynolds >= TURBULENT) | (friction.law == "darcy"), Message("turbulent flow")
