"""How a valve shuts and how pumps slow, against time."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...basics.messages import Message
from ...model.surge import SurgeEvent
from .devices import Schedule

_CHARACTERISTICS: dict[str, Schedule] = {
    "linear": lambda stroke: stroke,
    "equal_percentage": lambda stroke: (50**stroke - 1) / 49,
    "quick_opening": math.sqrt,
}


class RunDown(NamedTuple):
    speed: Schedule
    """As a share of the full speed."""
    halving: float
    note: Message


def opening(event: SurgeEvent) -> Schedule | None:
    """Return the end valve's flow coefficient over time, as a share of its steady one; None if it stays open."""
    if event.stroke_time is None:
        return None
    whole, delay, first = event.stroke_time, event.closing_delay or 0, event.first_time or 0
    left = 1 if event.first_opening is None else event.first_opening
    strokes, shares = zip(*sorted({0.0: 0.0, 1.0: 1.0, **dict(event.valve_curve)}.items()))
    curve = (
        (lambda stroke: float(np.interp(stroke, strokes, shares)))
        if event.valve_curve
        else _CHARACTERISTICS[event.characteristic]
    )

    def share(time: float) -> float:
        time -= delay
        if time >= whole:
            return 0.0
        if time <= 0:
            return 1.0
        return curve(
            1 - (1 - left) * time / first if time < first else left * (whole - time) / (whole - first)
        )

    return share


def ramp(start: float, length: float) -> Schedule:
    """Return an even rise from 0 to 1."""
    return lambda time: 1.0 if time >= start + length else (time - start) / length if time > start else 0.0


def estimated_inertia(kilowatts: float, rpm: float) -> float:
    """Return Thorley's estimate for a pump and its motor, in kg m².

    >>> round(estimated_inertia(100, 1000), 2)
    6.99
    """
    speed = rpm / 1000
    return 0.03768 * (kilowatts / speed**3) ** 0.9556 + 0.0043 * (kilowatts / speed) ** 1.48


def even_run_down(whole: float) -> RunDown:
    note = Message("The pumps slow evenly to a stop in {time:g} s.", time=whole)
    return RunDown(lambda time: 1 - time / whole if time < whole else 0.0, whole / 2, note)


def free_run_down(watts: float, most: float, rpm: float, given: float | None, flywheel: float) -> RunDown:
    """Return how one pump slows with its torque as the square of its speed: α = 1 / (1 + P t / (I ω²)).

    It draws `watts` now. Its inertia is the same in every case, so is estimated from the `most` that it draws.
    """
    watts = max(watts, 1e-9)
    inertia = estimated_inertia(max(watts, most) / 1000, rpm) if given is None else given
    halving = (inertia + flywheel) * (rpm * math.pi / 30) ** 2 / watts
    source = Message("estimated") if given is None else Message("given")
    if flywheel:
        source = Message(
            "{source}, and {added:.3g} kg m² more in its flywheel", source=source, added=flywheel
        )
    note = Message(
        "Each pump has an inertia of {inertia:.3g} kg m² ({source}) at {speed:g} rpm. "
        "Its torque goes as the square "
        "of its speed, which halves in {halving:.2f} s. Its check valve shuts as the flow stops.",
        inertia=inertia,
        source=source,
        speed=rpm,
        halving=halving,
    )
    return RunDown(lambda time: halving / (halving + time), halving, note)
