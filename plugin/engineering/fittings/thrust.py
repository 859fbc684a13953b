"""Every unbalanced force along the main."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ...basics.arrays import runs
from ...basics.messages import Message
from ...basics.resources import data
from ...mechanics.thrust import end_thrust, reducer_thrust, slope_pull
from ...model.fittings import VARIETIES, Fitting
from .bends import Corners
from .site import Site


class Thrust(NamedTuple):
    """A force on one of any parallel pipes."""

    chainage: float
    variety: str
    cause: Message | None
    """None for a bend, of which there are many that need no words."""
    span: int
    force: float
    upward: float = 0.0
    angle: float = 0.0
    """Of a bend."""
    branch: float = 0.0
    """The outside diameter of a tee's branch."""
    always: bool = False
    """It gets a block however small it is."""
    number: int | None = None
    """Of such forces, if not one on each pipe."""
    leg: int = 0
    """The side on which pipe could hold it: -1 upstream, 1 downstream, or 0 if both must."""
    side: int = 0
    """That of its fitting."""

    @property
    def reason(self) -> Message:
        return self.cause or Message("bend of {angle:.1f}°", angle=self.angle)


def at_bends(site: Site, corners: Corners) -> list[Thrust]:
    if site.pipes.tied.all() and not site.rules.added:
        # With no socket to pull out and no block to put anywhere, none of them matters.
        return []
    turning, lift = np.abs(corners.in_plan) >= np.minimum(1, corners.angle / 2), corners.in_profile
    sloping = np.abs(lift) >= np.minimum(1, corners.angle / 2)
    varieties = np.where(
        turning, np.where(sloping, "compound", "horizontal"), np.where(lift > 0, "crest", "sag")
    )
    sharp = (corners.angle >= site.rules.min_bend - 1e-6) & ~site.pipes.tied[corners.span]
    columns = corners.at, varieties, corners.span, corners.force, corners.upward, corners.angle, sharp
    return [
        Thrust(at, variety, None, span, force, upward, angle, 0.0, always)
        for at, variety, span, force, upward, angle, always in zip(*(values.tolist() for values in columns))
    ]


def at_fittings(site: Site, fittings: Sequence[Fitting]) -> Iterator[Thrust]:
    """Yield the thrust of each tee, reducer and valve in the line. A shut valve has the far side drained."""
    at = np.array([fitting.chainage for fitting in fittings])
    spans, outside = site.weaker_span(at)
    before, after = (site.span_numbers(at, side) for side in (-1, 1))
    pressures = site.demands.at(at, side=np.array([fitting.side for fitting in fittings]))
    columns = spans, outside, before, site.pipes.outside[before], site.pipes.outside[after], pressures
    for fitting, span, larger, arriving, one, other, pressure in zip(
        fittings, *(values.tolist() for values in columns)
    ):
        place, count = fitting.chainage, fitting.count
        if fitting.kind == "tee":
            branch = larger if fitting.branch == fitting.size else min(_outside(fitting.branch or 0), larger)
            reason = Message("{a} {b}", a=fitting.reason, b=fitting.size_text)
            force = end_thrust(branch, pressure)
            yield Thrust(place, "tee", reason, span, force, branch=branch, number=count, side=fitting.side)
        elif fitting.kind == "reducer":
            force, leg = float(reducer_thrust(one, other, pressure)), -1 if one > other else 1
            yield Thrust(place, "reducer", fitting.reason, span, force, number=count, leg=leg)
        elif fitting.variety in ("inlet", "outlet"):
            # The pipe ends at a structure here, so even a fused one is anchored.
            reason = Message("shut outlet valve" if fitting.variety == "outlet" else "shut inlet valve")
            force = end_thrust(one, pressure)
            yield Thrust(place, "end", reason, arriving, force, always=True, number=count, leg=-1, side=-1)
        elif fitting.variety not in ("relief", "surge_air"):
            yield Thrust(
                place, "valve", Message(fitting.noun), span, end_thrust(larger, pressure), number=count
            )


def _outside(nominal: float) -> float:
    """Return the outside diameter of a branch, as that of ductile iron to within 2 mm.

    >>> [round(_outside(size), 3) for size in (150, 300, 600)]
    [0.172, 0.326, 0.635]
    """
    return 1.03 * nominal / 1000 + 0.0171


def on_slopes(site: Site) -> Iterator[Thrust]:
    """Yield one thrust for each steep stretch. Socketed pipe has an anchor to each; other pipe hangs from the top."""
    main, pipes, steep = site.main, site.pipes, data("standards")["restraint"]["steep"]
    edges = np.union1d(site.breaks, site.chainage[main.span_starts])
    run = np.diff(edges)
    middle, gradients = edges[:-1] + run / 2, np.diff(site.pipe_level(site.breaks)) / np.diff(site.breaks)
    slope, spans = gradients[site.breaks[1:-1].searchsorted(middle)], site.span_numbers(middle)
    lengths, tied = run * np.hypot(1, slope), pipes.tied[spans]
    pulls = slope_pull(pipes.weight[spans], np.degrees(np.arctan(slope)), friction=steep)
    for kind, rising in product((~tied, tied), (1, -1)):
        for first, last in runs(kind & (rising * slope > steep)):
            own, start, end = slice(first, last + 1), float(edges[first]), float(edges[last + 1])
            if tied[first]:
                top, span = (end, spans[last]) if rising > 0 else (start, spans[first])
                reason = Message(VARIETIES["slope"])
                yield Thrust(top, "slope", reason, int(span), float(pulls[own] @ lengths[own]), leg=rising)
            elif (numbers := lengths[own] / pipes.length[spans[own]]).sum() >= 1:
                reason = Message(
                    "one to each pipe from {start:chainage} to {end:chainage}, on a slope of up to {slope:share}",
                    start=start,
                    end=end,
                    slope=np.abs(slope[own]).max(),
                )
                each = pulls[own] * pipes.length[spans[own]]
                span, force = int(spans[own][each.argmax()]), float(each.max())
                count = math.ceil(numbers.sum()) * max(main.spans[index].count for index in spans[own])
                yield Thrust((start + end) / 2, "slope", reason, span, force, always=True, number=count)
