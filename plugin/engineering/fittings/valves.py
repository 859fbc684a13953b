"""Washouts, line valves and marker posts."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...basics.arrays import blocks
from ...basics.messages import Message
from ...basics.resources import data
from ...hydraulics.appurtenances import draining_time
from ...hydraulics.friction import area
from ...model.fittings import Fitting
from ...model.profile import SAME_PLACE
from ..spacing import fill_gaps
from .sections import Sections, Spot
from .site import Site


def size_washouts(
    site: Site, sections: Sections, places: Sequence[Spot], given: float | None = None
) -> list[Fitting]:
    """The time is for the pipe that falls to it, as far as the nearest summit or shut valve."""
    main, turns = site.main, sections.turns
    at, side = np.array([spot.chainage for spot in places]), np.array([spot.side for spot in places])
    before, after = np.searchsorted(turns, [at - SAME_PLACE, at + SAME_PLACE])
    ends = np.where([side > 0, side < 0], at, turns[np.clip([before - 1, after], 0, len(turns) - 1)])
    first, last = np.searchsorted(site.chainage, ends - SAME_PLACE)
    own = site.segment(at, side)
    nominal = main.by_segment(site.valve_sizes)[own]
    most, usual = np.array(data("standards")["washouts"], dtype=float).T
    sizes = np.full(len(at), given) if given else np.minimum(nominal, usual[most[:-1].searchsorted(nominal)])
    # Each segment that drains, and the washout that it drains by.
    washouts = np.arange(len(at)).repeat(last - first)
    offsets, levels, times = last - (last - first).cumsum(), site.pipe_level(at), np.zeros(len(at))
    for block in blocks(len(washouts)):
        washout = washouts[block]
        segments = np.arange(block.start, block.stop) + offsets[washout]
        above = np.array([site.level[segments], site.level[segments + 1]]) - levels[washout]
        volumes = area(main.bore[segments]) * main.alignment.length[segments] * (above.sum(axis=0) >= 0)
        # The washout leaves by the invert, so the centreline has half a bore of head over it.
        low, high = np.maximum(above, 0) + main.bore[own][washout] / 2
        times += np.bincount(washout, draining_time(volumes, low, high, sizes[washout] / 1000), len(at))
    return [
        site.fitting("washout", spot.chainage, spot.reason, side=spot.side, size=size, draining_time=seconds)
        for spot, size, seconds in zip(places, sizes.tolist(), times.tolist())
    ]


def line_valves(site: Site) -> list[Fitting]:
    return [
        site.fitting(
            "line_valve",
            valve.chainage,
            valve.reason,
            each_pipe=valve.each_pipe,
            size=valve.size or site.valve_size(valve.chainage),
            added=valve.added,
        )
        for valve in site.in_line
    ]


def marker_posts(site: Site) -> list[Fitting]:
    places = {crossing.chainage: Message("crossing") for crossing in site.profile.crossings}
    if plan := site.profile.plan:
        places.update(
            dict.fromkeys(plan.vertices[np.abs(plan.angles) >= site.rules.min_bend].tolist(), Message("bend"))
        )
    spacing = site.rules.marker_spacing
    reason = Message("long run: one at least every {spacing:length}", spacing=spacing)
    places.update(dict.fromkeys(fill_gaps([*site.ends, *places], spacing), reason))
    return [Fitting("marker_post", at, why) for at, why in places.items()]
