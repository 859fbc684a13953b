"""Chooses an event's time step, and how many steps it may take."""

from __future__ import annotations

import math

import numpy as np

from ...basics.messages import Message
from ...model.surge import SurgeEvent
from .ending import Ending
from .grid import MOST_REACHES, Grid, Part
from .protectors import Protectors
from .stretches import NotModelled

_MOST_STEPS = 5_000_000
_MOST_TRAVELS = 1500
"""A run of no given duration may be lengthened to this many of a wave's travels from end to end."""
_USUAL_REACHES = 240
_USUAL_MOST_STEPS = 60_000
_MANY_STEPS, _SHORT_REACH = 6000, 15.0
_COARSER = 4


def choose_grid(
    event: SurgeEvent, part: Part, protectors: Protectors, duration: float, *, coarse: bool
) -> Grid:
    travel, coarser = part.travel, _COARSER if coarse else 1
    # Air valves act only at nodes, so a main with many has more.
    valves = min(len(protectors.items), 500)
    step = travel / max(_USUAL_REACHES / coarser, valves * (1 if coarse else 2))
    # On a short main, a slow event gains nothing from reaches of a metre or two.
    step = max(step, coarser * min(duration / _MANY_STEPS, _SHORT_REACH * travel / part.length.sum()))
    quickest = min(event.time or np.inf, event.stroke_time or np.inf)
    step = min(step, coarser * max(quickest / 20, travel / 2000))
    step = min(max(step, coarser * duration / _USUAL_MOST_STEPS), coarser * travel / 32, travel / 16)
    step = coarser * event.time_step if event.time_step else step
    exact = event.time_step is not None and not coarse
    while not (grid := part.grid(protectors.places, step, exact=exact)).is_stable:
        step /= 2
        if exact or travel / step > MOST_REACHES:
            raise NotModelled(unstable())
    return grid


def count_steps(grid: Grid, duration: float) -> int:
    steps = math.ceil(duration / grid.time_step - 1e-6)
    if steps > _MOST_STEPS:
        raise NotModelled(
            Message(
                "This needs {count} time steps; the limit is {most}. Shorten the duration.",
                count=steps,
                most=_MOST_STEPS,
            )
        )
    return steps


def plan_ending(
    event: SurgeEvent, part: Part, grid: Grid, moving: float, steps: int, *, brief: bool
) -> Ending:
    """`moving` is the time for which valves and pumps move, in seconds."""
    travel, moved = part.travel / grid.time_step, math.ceil(moving / grid.time_step)
    most = min(moved + max(round(_MOST_TRAVELS * travel), 4 * (steps - moved)), _MOST_STEPS)
    most = min(most, 2 * steps) if brief else most
    return Ending(
        (moved, steps, steps if event.duration else most),
        travel,
        has_offtakes=event.event != "pump_start" and bool((grid.draw > 1e-12).any()),
        shuts=event.stroke_time is not None,
    )


def unstable() -> Message:
    return Message("One reach loses too much head for the method to be stable. Give a shorter time_step.")
