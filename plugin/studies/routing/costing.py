"""The cost by which routes are ranked, and how near a failing one comes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely.geometry
from shapely.prepared import prep

from ...basics.arrays import Floats
from ...basics.errors import known
from ...basics.messages import Message
from ...basics.units import PASCALS_PER_METRE
from ...engineering.checks.stretches import joined_runs
from ...engineering.quantities import Bill, take_off
from ...model.profile import Finding
from ...model.result import CaseResult, Result
from ...model.studies import Routing
from ...terrain.crs import transform
from .candidates import Line
from .landscape import Landscape, raster_factors
from .rates import steepness
from .spurs import Places, Spur

LONG_STEEP = 100.0
"""Steep ground is a finding where it runs for this many metres."""
_SLOPE_STEP = 20.0
"""On a drawn route, slope is measured along the line, over this many metres."""
_OF_HEAD = {"low_pressure", "negative_pressure", "low_delivery", "low_flow", "excess_pressure", "no_class"}


def head_to_spare(case: CaseResult) -> float:
    line = case.line
    if line.pump and line.pump.needed > line.pump.head + 1e-3:
        return line.pump.head - line.pump.needed
    return float((line.head - line.floor).min()) if line.surplus is None else line.surplus


@dataclass(frozen=True, eq=False)
class Alternative:
    result: Result
    bill: Bill
    surcharge: float
    """For dearer ground, corridors and priced crossings."""
    steep_cost: float
    steep_length: float
    """Over ground steeper than the limit."""
    spurs: tuple[Spur, ...]
    crossings: int
    trespasses: bool
    findings: tuple[Finding, ...]
    """Of the route itself; the design's are in its result."""
    line: Line | None
    """None for the user's own route."""

    @property
    def spur_cost(self) -> float:
        return sum(spur.cost for spur in self.spurs)

    @property
    def spur_length(self) -> float:
        return sum(spur.length for spur in self.spurs)

    @property
    def capital(self) -> float:
        return self.bill.capital + self.surcharge + self.steep_cost + self.spur_cost

    @property
    def energy(self) -> float:
        return self.bill.energy_cost

    @property
    def whole_life_cost(self) -> float:
        return self.capital + self.energy

    @property
    def ok(self) -> bool:
        return self.result.ok and not self.trespasses

    @property
    def verdict(self) -> str:
        return "fails" if self.trespasses else self.result.verdict

    @cached_property
    def errors(self) -> list[Finding]:
        """The first error of each kind."""
        errors = [finding for finding in self.result.findings if finding.severity == "error"]
        return list({finding.code: finding for finding in errors[::-1]}.values())[::-1]

    @cached_property
    def head_short(self) -> float:
        return 0.0 if self.result.ok else max(0.0, *(-head_to_spare(case) for case in self.result.cases))

    @cached_property
    def miss(self) -> float:
        """The metres of head that it lacks or cannot bear, and one more for each other kind of error."""
        over = [
            known(zone.design_pressure) - known(zone.pipe.rating)
            for zone in self.result.zones
            if not zone.holds
        ]
        others = sum(finding.code not in _OF_HEAD for finding in self.errors)
        return self.head_short + max(over, default=0) / PASCALS_PER_METRE + others

    @property
    def nearness(self) -> float:
        """The miss, in steps of about 3 %, so that cost decides between failures that are much alike."""
        return float(np.ceil(np.log1p(self.miss / 0.1) / 0.03))

    @cached_property
    def merit(self) -> tuple[bool, bool, float, float]:
        """Less is better."""
        return self.trespasses, not self.result.ok, self.nearness, self.whole_life_cost


def as_drawn(result: Result) -> Alternative:
    """Return a design at the cost of its own bill, where there is no other route to compare it with."""
    laid, limit = result.alignment, (result.design.routing or Routing()).max_slope
    chainage = np.linspace(*laid.chainage[[0, -1]], int(result.length / _SLOPE_STEP) + 2)
    levels = np.interp(chainage, laid.chainage, laid.pipe if laid.ground is None else laid.ground)
    slope = np.abs(np.diff(levels) / np.diff(chainage))
    return Alternative(
        result=result,
        bill=take_off(result),
        surcharge=0.0,
        steep_cost=0.0,
        steep_length=float((slope > limit).mean() * result.length),
        spurs=(),
        crossings=len(result.profile.crossings),
        trespasses=False,
        findings=tuple(_steep_ground(chainage, slope, limit)),
        line=None,
    )


def costed(result: Result, line: Line | None, landscape: Landscape, places: Places) -> Alternative:
    land, rules, plan, bill = landscape.land, landscape.rules, known(result.profile.plan), take_off(result)
    chainage = np.linspace(*plan.chainage[[0, -1]], int(result.length / landscape.step) + 2)
    x, y = plan.position(chainage)
    lie = landscape.ground.at(*landscape.from_map(x, y, plan.crs).T)
    along, square = (
        np.nan_to_num(np.diff(lie.level) / np.diff(chainage)),
        (lie.square[1:] + lie.square[:-1]) / 2,
    )
    slope = np.sqrt(np.maximum(square, along**2))

    factors, tolls, crossings, trespasses = np.ones(len(along)), 0.0, len(result.profile.crossings), False
    if land.factors or land.rasters or land.crossings or land.avoid:
        route = shapely.geometry.LineString(np.column_stack(transform(plan.x, plan.y, plan.crs, land.crs)))
        middles = np.column_stack(transform((x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2, plan.crs, land.crs))
        for raster in land.rasters:
            factors *= raster_factors(raster, middles, land.crs)
        for geometry, factor in (shape for shape in land.factors if shape.geometry.intersects(route)):
            inside = prep(geometry)
            factors[[inside.contains(shapely.geometry.Point(point)) for point in middles]] *= factor
        for lines, price in land.crossings:
            shared = route.intersection(lines)
            count = 0 if shared.is_empty else len(getattr(shared, "geoms", [shared]))
            tolls, crossings = tolls + count * price, crossings + count
        trespasses = any(route.intersection(shape.geometry).length > 1 for shape in land.avoid)

    built = sum(item.cost for item in bill.items if item.group in ("pipe", "earthwork"))
    spurs = places.spurs(result)
    return Alternative(
        result=result,
        bill=bill,
        surcharge=float(built * (factors.mean() - 1) + tolls),
        steep_cost=float(built * (factors * (steepness(rules, along, square) - 1)).mean()),
        steep_length=float((slope > rules.max_slope).mean() * result.length),
        spurs=spurs,
        crossings=crossings,
        trespasses=trespasses,
        findings=(
            *_steep_ground(chainage, slope, rules.max_slope),
            *places.findings(result, spurs),
        ),
        line=line,
    )


def _steep_ground(chainage: Floats, slope: Floats, limit: float) -> Iterator[Finding]:
    steep, step = slope > limit, chainage[1] - chainage[0]
    for first, last in joined_runs(chainage, steep):
        if steep[first : last + 1].sum() * step < LONG_STEEP:
            continue
        problem = Message(
            "the ground slopes at up to {slope:.0%}; the limit is {limit:.0%}.",
            slope=slope[first : last + 1].max(),
            limit=limit,
        )
        remedy = Message("Check that it is stable and that plant can work there, or make it a no-go area.")
        yield Finding("steep_ground", "warning", chainage[first], chainage[last + 1], problem, remedy)
