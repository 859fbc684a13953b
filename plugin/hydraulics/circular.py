"""Uniform and critical flow in a part-full circular pipe."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..basics.arrays import Floats
from ..basics.errors import InputError
from ..basics.units import GRAVITY
from ..model.friction import Friction
from .friction import area, gradient

_FULLEST = 0.938
"""Manning's flow is greatest at this fill."""


def wetted(fill: Floats | float, bore: float) -> tuple[Floats, Floats, Floats]:
    """Return the area, hydraulic radius and surface width at a fill (depth over bore).

    With fill = sin²(θ/4): A = D²(θ − sin θ)/8 and R = D(1 − sin θ/θ)/4.

    >>> [round(float(value), 4) for value in wetted(0.75, 1)]
    [0.6319, 0.3017, 0.866]
    """
    angle = 4 * np.arcsin(np.sqrt(fill))
    return (
        bore**2 * (angle - np.sin(angle)) / 8,
        bore * (1 - np.sin(angle) / angle) / 4,
        bore * np.sin(angle / 2),
    )


def channel_gradient(
    friction: Friction, flow: float, bore: float, fill: Floats | float, viscosity: float
) -> Floats:
    """Return the friction gradient: that of a full pipe with the same velocity and hydraulic radius."""
    wet, radius, _ = wetted(fill, bore)
    return gradient(friction, flow / wet * area(4 * radius), 4 * radius, viscosity)


def critical_fill(flow: float, bore: float) -> float:
    """Return the fill at which Q² T = g A³."""

    def excess(fill: float) -> float:
        wet, _, width = wetted(fill, bore)
        return GRAVITY * wet**3 - flow**2 * width

    low, high = 1e-4, 1 - 1e-6
    return low if excess(low) >= 0 else high if excess(high) <= 0 else _root(excess, low, high)


def crest_fill(flow: Floats, bore: Floats) -> Floats:
    """Return the head over the invert, in bores, that a sharp crest holds in the full pipe behind it.

    It is the least specific energy, less the full pipe's velocity head.

    >>> crest_fill(np.array([0, 0.7707, 100]), np.ones(3)).round(2).tolist()
    [0.0, 0.65, 1.0]
    """
    fills = np.linspace(1e-3, 1, 200) ** 2
    wet, _, width = wetted(fills, 1)
    critical = wet**3 / width
    held = fills + critical / 2 * (wet**-2 - area(1) ** -2)
    return np.interp(flow**2 / (GRAVITY * bore**5), critical[:-1], held[:-1], right=1)


def sweeping_velocity(bore: float, slope: float) -> float:
    """Return the full-bore velocity that carries air down a slope (its sine): (0.825 + 0.25√sin t)√(gD)."""
    return (0.825 + 0.25 * max(slope, 0) ** 0.5) * (GRAVITY * bore) ** 0.5


@dataclass(frozen=True)
class UniformFlow:
    """Steady uniform flow in a circular pipe, in SI units."""

    flow: float
    bore: float
    slope: float
    fill: float
    velocity: float
    critical_depth: float
    froude: float


def uniform_flow(
    friction: Friction,
    viscosity: float,
    *,
    flow: float | None = None,
    bore: float | None = None,
    slope: float | None = None,
    fill: float | None = None,
) -> UniformFlow:
    """Find the one of flow, bore, slope and fill that is not given. Of two fills, it is the lower."""
    values: dict[str, Floats] = {"flow": flow, "bore": bore, "slope": slope, "fill": fill}
    unknown = [name for name, value in values.items() if value is None]
    if len(unknown) != 1:
        raise InputError("Give three of flow, bore, slope and fill, and leave the fourth blank.")
    if any(value is not None and value <= 0 for value in values.values()) or (fill or 0) > 1:
        raise InputError("Flow, bore and slope must be above zero, and the fill between 0 and 1.")

    def excess(tried: float) -> float:
        now = {**values, unknown[0]: tried}
        return float(
            channel_gradient(friction, now["flow"], now["bore"], now["fill"], viscosity) - now["slope"]
        )

    low, high = {"flow": (1e-9, 1e4), "bore": (1e-3, 30), "slope": (0, 1), "fill": (1e-4, _FULLEST)}[
        unknown[0]
    ]
    if excess(low) * excess(high) > 0:
        raise InputError(
            "No part-full pipe has these values. Try a larger bore, a steeper slope or less flow."
        )
    values[unknown[0]] = _root(excess, low, high)
    wet, _, width = wetted(values["fill"], values["bore"])
    velocity = float(values["flow"] / wet)
    return UniformFlow(
        **values,
        velocity=velocity,
        critical_depth=critical_fill(values["flow"], values["bore"]) * values["bore"],
        froude=velocity * float(width / (GRAVITY * wet)) ** 0.5,
    )


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    from scipy.optimize import brentq

    return float(brentq(function, low, high, xtol=1e-14, rtol=1e-12))
