"""Air valves, after AWWA M51: at summits, part-full reaches and sharp convex changes of grade, and on long runs."""

from __future__ import annotations

from bisect import bisect_left, insort
from collections.abc import Sequence

import numpy as np

from ...basics.arrays import Floats, places_of
from ...basics.messages import Message
from ...basics.resources import data
from ...hydraulics.appurtenances import ATMOSPHERE, air_flux, gravity_flow
from ...hydraulics.friction import area
from ...model.fittings import Fitting
from ...model.profile import SAME_PLACE
from ...model.result import VENT_SERVES
from ..spacing import fill_gaps
from .sections import Sections, Spot
from .site import Site

SHARP = 0.05
"""A change of gradient of at least this gets a valve, unless another is within a quarter of the spacing."""
_NEAREST_BURST = 50.0
"""A nearer one is taken to be this many metres away, since friction alone does not limit its flow."""


def air_valve_places(site: Site, sections: Sections) -> list[Spot]:
    places = _with_part_full_tops(site, sections)
    vented = sorted([*(spot.chainage for spot in places), *site.ends, *site.tanks])
    if (grades := site.main.alignment.grades) is not None:
        before, after = site.slopes(grades, grades)
        sharp = np.flatnonzero((before - after >= SHARP) & (before * after > 0))
        for index in sharp[np.argsort(after[sharp] - before[sharp], kind="stable")].tolist():
            at = float(grades[index])
            later = bisect_left(vented, at)
            if min(vented[later] - at, at - vented[later - 1]) > site.rules.air_valve_spacing / 4:
                insort(vented, at)
                reason = Message("the fall steepens") if after[index] < 0 else Message("the rise flattens")
                places.append(Spot(at, reason))
    # A run ends at a low point too, where a valve would find no air.
    long_run = Message("long run: one at least every {spacing:length}", spacing=site.rules.air_valve_spacing)
    gaps = fill_gaps([*vented, *site.lows], site.rules.air_valve_spacing)
    return places + [Spot(at, long_run) for at in gaps]


def _with_part_full_tops(site: Site, sections: Sections) -> list[Spot]:
    """Return the sections' vents, and one for each part-full reach that has none. A tank's drowned mouth is no vent."""
    places, reason = list(sections.vents), Message("top of a part-full reach")
    reaches = (reach for case in site.cases for reach in case.line.part_full)
    for at in sorted(reach.start for reach in reaches if not reach.breathes_through(site.ends[1])):
        section = sections.number(at, 1)
        if not any(
            abs(spot.chainage - at) <= VENT_SERVES and sections.number(spot.chainage, spot.side) == section
            for spot in places
        ):
            places.append(Spot(at, reason, int(at - sections.edges[section - 1] <= SAME_PLACE)))
    return places


def size_air_valves(site: Site, sections: Sections, places: Sequence[Spot]) -> list[Fitting]:
    """Size each for filling the main and for a burst below it, whichever needs the larger orifice."""
    rules, at = data("standards")["air_valves"], np.array([spot.chainage for spot in places])
    side = np.array([spot.side for spot in places])
    segments = site.segment(at, side)
    bore = site.main.bore[segments]
    filling = rules["filling_velocity"] * area(bore) * (1 + rules["filling_pressure"] / ATMOSPHERE)
    # Water leaves by the steeper side; at a mere change of grade, some still arrives from the other.
    others = np.unique([*sections.turns, *at])
    before, after = site.slopes(at, others)
    falls = np.maximum([before, -after], _steepest_falls(site, others)[:, others.searchsorted(at)])
    falls = falls * [side <= 0, side >= 0]
    leaving = _flow_down(site, segments, falls)
    before, after = before * (side <= 0), after * (side >= 0)
    burst = np.maximum(np.maximum(*leaving) + np.minimum(np.minimum(*leaving), 0), 0)
    orifice = np.maximum(
        filling / air_flux(rules["filling_pressure"]), burst / air_flux(-rules["draining_pressure"])
    )
    needed = np.maximum(np.sqrt(4 / np.pi * orifice), bore * rules["least_share"]) * 1000
    sizes = np.array(rules["sizes"], dtype=float)
    number = np.ceil((needed / sizes[-1]) ** 2).astype(int)
    size = sizes[np.minimum(np.searchsorted(sizes, needed / np.sqrt(number)), len(sizes) - 1)]
    # On a rise, air moves on with the water, so a valve there need not release it under pressure.
    rising = (before > 0) & (after > 0)
    columns = number, size, rising, np.maximum(filling, burst), falls.max(axis=0)
    return [
        site.fitting(
            "air_valve",
            spot.chainage,
            spot.reason,
            side=spot.side,
            each_pipe=each_pipe,
            size=nominal,
            variety="air_vacuum" if rises else "combination",
            air_flow=flow,
            fall=fall,
        )
        for spot, each_pipe, nominal, rises, flow, fall in zip(
            places, *(values.tolist() for values in columns)
        )
    ]


def _steepest_falls(site: Site, places: Floats) -> Floats:
    """Return the steepest line from each place down to a burst before the next: a row upstream, and one downstream."""
    breaks, falls = site.breaks, np.full((2, len(places)), -np.inf)
    after = places[1:-1].searchsorted(breaks) + 1
    for row, own in zip(falls, (after, after - 1)):
        drop = site.pipe_level(places)[own] - site.pipe_level(breaks)
        slope = drop / np.maximum(np.abs(breaks - places[own]), _NEAREST_BURST)
        np.maximum.at(row, own[drop > 0], slope[drop > 0])
    return falls


def _flow_down(site: Site, segments: Floats, slope: Floats) -> Floats:
    """Return the gravity flow away from each valve; negative where the pipe rises from it."""
    main, flow, fall = site.main, np.zeros(slope.shape), np.sin(np.arctan(np.abs(slope)))
    spans = main.span_starts.searchsorted(segments, "right") - 1
    for friction, with_it in places_of(span.friction for span in main.spans).items():
        own = np.isin(spans, with_it)
        flow[:, own] = gravity_flow(friction, main.bore[segments[own]], fall[:, own], main.viscosity)
    return flow * np.sign(slope)
