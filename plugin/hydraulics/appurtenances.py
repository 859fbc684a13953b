"""The physics behind air valves and washouts."""

from __future__ import annotations

import numpy as np

from ..basics.arrays import Floats
from ..basics.units import GRAVITY
from ..model.friction import Friction
from ..model.surge import Protection
from .friction import area, gradient

ATMOSPHERE = 101_325.0
AIR_DENSITY = 1.225
"""At one atmosphere and 15 °C, the state in which air flows are stated."""
DISCHARGE = 0.6
FULLY_OPEN = 1.1
"""A relief valve is, at this many times its set pressure."""
_GAMMA = 1.4


def air_flux(gauge: float) -> float:
    """Return the free air (m³/s) that passes a square metre of orifice: out above zero gauge, else in.

    Isentropic nozzle flow. AWWA M51 gives a 4 in orifice 1,516 scfm out at 2 psi, and 2,007 in at 5 psi.

    >>> [round(air_flux(psi * 6894.76) * area(0.1016) * 2118.88, -2) for psi in (2, -5)]
    [1500.0, 2000.0]
    """
    low, high = (ATMOSPHERE, ATMOSPHERE + gauge) if gauge > 0 else (ATMOSPHERE + gauge, ATMOSPHERE)
    ratio = max(low / high, 0.528)
    expansion = 2 * _GAMMA / (_GAMMA - 1) * (ratio ** (2 / _GAMMA) - ratio ** (1 + 1 / _GAMMA))
    return DISCHARGE * (expansion * high * AIR_DENSITY * high / ATMOSPHERE) ** 0.5 / AIR_DENSITY


def relief_flow(valve: Protection, pressure: float) -> float:
    """Return what a relief valve passes under a pressure head.

    >>> valve = Protection(0, "relief_valve", size=100, pressure=50)
    >>> [round(relief_flow(valve, pressure), 3) for pressure in (50, 52.5, 60)]
    [0.0, 0.076, 0.162]
    """
    opening = float(np.clip((pressure / max(valve.pressure or 0, 1e-9) - 1) / (FULLY_OPEN - 1), 0, 1))
    return opening * DISCHARGE * area((valve.size or 0) / 1000) * (2 * GRAVITY * max(pressure, 0)) ** 0.5


def gravity_flow(friction: Friction, bore: Floats, slope: Floats, viscosity: float) -> Floats:
    """Return the full-bore flow whose friction equals the slope, as when a main bursts below."""
    flow = area(bore)
    # Every law is close to a square, so this settles in a few rounds.
    for _ in range(6):
        flow = np.minimum(
            flow * np.sqrt(slope / np.maximum(gradient(friction, flow, bore, viscosity), 1e-12)),
            30 * area(bore),
        )
    return flow


def draining_time(volume: Floats, one: Floats, other: Floats, orifice: Floats) -> Floats:
    """Return the seconds in which a straight length drains, from the heights of its two ends above the washout.

    One that falls right to it takes 2W / (Cd a √(2gH)).

    >>> round(float(draining_time(100.0, 0.0, 20.0, 0.1)))
    2143
    """
    roots = np.sqrt(np.maximum(one, 1e-9)) + np.sqrt(np.maximum(other, 1e-9))
    return 2 * volume / roots / (DISCHARGE * area(orifice) * (2 * GRAVITY) ** 0.5)
