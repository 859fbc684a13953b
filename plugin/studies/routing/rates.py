"""What a metre of main costs. The search, the refinement and the ranking all take their prices from here."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import under
from ...basics.resources import data
from ...basics.units import PASCALS_PER_METRE
from ...engineering.pressure_rules import allowed_pressure
from ...engineering.quantities import bed_width, pipe_price, trench_section
from ...engineering.stationing import PipeChoice, pipe_choice
from ...hydraulics.friction import gradient
from ...model.catalogue import Catalogue
from ...model.design import Design
from ...model.studies import Routing

NEAR_SOURCE = 300.0
"""Below a free surface, the least pressure is asked for in full only after this many metres."""
_UNDER_A_CURVE = 1 / 6
"""Straight grades of length L lie about this × L² × its curvature deeper than the ground asks."""


class PipeRate(NamedTuple):
    """One pipe and its trench, by the metre."""

    pressures: Floats
    built: Floats
    """At each of those pressures, with the least cover."""
    friction: Floats
    """The gradient at each, since a stronger class can have a smaller bore."""
    deeper: tuple[float, float]
    """What a further depth d adds: the factors of d and of d²."""
    sag: float
    """The further depth for each unit of the ground's curvature."""

    def at(self, pressure: Floats) -> Floats:
        return np.interp(pressure, self.pressures, self.built)

    def gradient(self, pressure: Floats) -> Floats:
        return np.interp(pressure, self.pressures, self.friction)

    def digging(self, curvature: Floats) -> Floats:
        """Return the cost of the depth that straight grades need under ground that is not straight."""
        depth = self.sag * curvature
        return depth * (self.deeper[0] + self.deeper[1] * depth)


class Rates(NamedTuple):
    pipes: tuple[PipeRate, ...]
    per_head: float
    """The energy and the pump power that a metre of head costs."""
    gradient: float
    """Of the first pipe."""
    source_level: float
    pumped: bool
    shut_off: float
    """The head that the pipe must bear, as a share of the pumps' duty."""
    cover: float
    min_pressure: float

    def floor(self, level: Floats, distance: Floats) -> Floats:
        """Return the least head over ground that lies so far from the source."""
        share = 1 if self.pumped else np.minimum(distance / NEAR_SOURCE, 1)
        return level - self.cover + self.min_pressure * share


def steepness(rules: Routing, along: Floats, square: Floats) -> Floats:
    """Return the factor on pipe and trench, from the gradient along the main and the square of the steepest.

    >>> round(float(steepness(Routing(), 0.3, 0.5**2)), 6)  # 1 + 2 × 0.3² + 4 × 0.4²
    1.82
    """
    return 1 + rules.slope_cost * along**2 + rules.side_slope_cost * np.maximum(square - along**2, 0)


def pipe_rate(design: Design, choice: PipeChoice, count: int = 1, unavoidable: float = np.inf) -> PipeRate:
    """Pressure beyond the strongest class is very dear, unless it is no more than every route must bear."""
    prices, laying, first = design.prices, design.laying, choice.classes[0]
    trench, width = data("standards")["trench"], bed_width(first, count)
    depth, side = laying.cover + first.outside + trench["bedding"], trench["side_slope"][laying.soil]
    moved = getattr(prices, laying.soil) + prices.backfill
    dug = trench_section(width, depth, laying.soil) * moved
    dug += trench_section(width, trench["bedding"], laying.soil) * (prices.bedding - prices.backfill)
    built = np.array([count * (pipe_price(pipe, prices) or 0) + dug for pipe in choice.classes])
    heads = (
        np.array([min(allowed_pressure(design, pipe), 1e8) for pipe in choice.classes]) / PASCALS_PER_METRE
    )
    friction = np.array(
        [float(gradient(choice.friction, design.flow / count, pipe.bore, 1e-6)) for pipe in choice.classes]
    )
    # Each step up in class is a short ramp, which a search can feel.
    ramps = np.column_stack([0.92 * heads, heads]).ravel()[:-2]
    most = min(max(0.97 * heads[-1], unavoidable), 1e8)
    return PipeRate(
        np.maximum.accumulate(np.append(ramps, most + np.array([0, 25, 500]))),
        np.append(np.repeat(built, 2)[1:], built[-1] * np.array([15, 60])),
        np.append(np.repeat(friction, 2)[1:], friction[[-1, -1]]) * (1 + design.minor_losses),
        ((width + 2 * side * depth) * moved, side * moved),
        _UNDER_A_CURVE * laying.min_grade_length**2 * (laying.method == "graded"),
    )


def design_rates(design: Design, catalogue: Catalogue, levels: Floats) -> Rates:
    """`levels` are those of the ground at the start, the via points and the end."""
    choices = []
    for index, pipe in enumerate(design.pipes):
        with under("pipes", index):
            choices.append(pipe_choice(pipe, catalogue))
    prices, pump, first = design.prices, design.source.pump, choices[0]
    bore = first.classes[len(first.classes) // 3].bore
    slope = float(gradient(first.friction, design.flow / design.pipes[0].count, bore, 1e-6))
    per_head, shut_off = 0.0, 1.0
    if pump:
        kilowatts = PASCALS_PER_METRE * design.flow / pump.efficiency / 1000
        per_head = kilowatts * (
            design.running_hours(pump) * prices.tariff * prices.present_worth + prices.pump_power
        )
        ruled = any(rule.valves == "all" and rule.rule != "free" for rule in design.operating_rules)
        shut_off = 1.0 if ruled else pump.shut_off
    source = float(levels[0]) if design.source.level is None else design.source.level
    unavoidable = source + bool(pump) * shut_off * max(levels.max() - source, 0) - levels.min()
    return Rates(
        tuple(
            pipe_rate(design, choice, pipe.count, unavoidable) for choice, pipe in zip(choices, design.pipes)
        ),
        per_head,
        slope * (1 + design.minor_losses),
        source,
        bool(pump),
        shut_off,
        design.laying.cover,
        design.min_pressure,
    )
