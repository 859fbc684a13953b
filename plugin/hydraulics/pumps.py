"""Pump curves, read as EPANET reads them so that an exported model behaves alike."""

from __future__ import annotations

import math

import numpy as np

from ..basics.units import PASCALS_PER_METRE
from ..model.parts import Pump


def curve_head(pump: Pump, flow: float, count: int | None = None) -> float:
    """Return the head of `count` pumps in parallel at a total flow; negative beyond their run-out.

    One point (Q₁, H₁) is the parabola 4/3 H₁ − H₁/3 (Q/Q₁)². Three points, the first at zero flow, are
    H₀ − B Q^C. Any other curve is straight between its points and beyond its ends.

    >>> curve_head(Pump(curve=((0.1, 60.0),), count=2), 0.2), curve_head(Pump(curve=((0.1, 60.0),)), 0)
    (60.0, 80.0)
    """
    each = flow / (count or pump.count)
    flows, heads = zip(*pump.curve)
    if len(flows) == 1:
        return heads[0] * (4 - (each / flows[0]) ** 2) / 3
    if len(flows) == 3 and flows[0] == 0:
        exponent = math.log((heads[0] - heads[2]) / (heads[0] - heads[1])) / math.log(flows[2] / flows[1])
        return heads[0] - (heads[0] - heads[1]) * (each / flows[1]) ** min(exponent, 20)
    leg = min(max(int(np.searchsorted(flows, each)), 1), len(flows) - 1)
    return heads[leg] + (each - flows[leg]) * (heads[leg] - heads[leg - 1]) / (flows[leg] - flows[leg - 1])


def estimated_head(pump: Pump, duty: tuple[float, float], flow: float) -> float:
    """Return the head of pumps with no curve: on the parabola from their shut-off head through a flow and head.

    >>> [round(estimated_head(Pump(), (0.1, 60.0), flow), 6) for flow in (0, 0.05, 0.1)]
    [80.0, 75.0, 60.0]
    """
    share = flow / duty[0] if duty[0] else 0.0
    return duty[1] * (pump.shut_off - (pump.shut_off - 1) * share**2)


def power(pump: Pump, flow: float, head: float) -> float:
    """Return the electrical power in watts: ρ g Q H / η.

    >>> round(power(Pump(efficiency=0.75), 0.2, 100) / 1000, 1)
    261.6
    """
    return PASCALS_PER_METRE * flow * head / pump.efficiency
