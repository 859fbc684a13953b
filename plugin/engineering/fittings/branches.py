"""Tees and reducers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ...basics.messages import Message
from ...basics.resources import data, standard
from ...hydraulics.friction import area
from ...model.fittings import Fitting
from ...model.parts import STRUCTURES
from ...model.surge import DEVICES
from .site import Site

_SAME_SIZE = 0.002


def size_for(needed: float) -> float:
    """Return the least usual nominal size, in mm, with this area of bore; the largest, if none has."""
    sizes = data("standards")["valves"]["sizes"]
    return float(next((size for size in sizes if area(size / 1000) >= needed), sizes[-1]))


def tees(site: Site, valves: Sequence[Fitting]) -> Iterator[tuple[Fitting, bool]]:
    """Yield each tee, and whether its branch pushes. A valve that is bolted to the branch balances it."""
    main = site.main

    def tee(at: float, reason: Message, branch: float | None = None, side: int = 0) -> Fitting:
        size, prefix = site.nominal(at, side), site.span(at, side).pipe.size_prefix
        branch, prefixes = (branch, (prefix, "DN")) if branch and branch <= size else (size, (prefix, prefix))
        return site.fitting("tee", at, reason, side=side, size=size, branch=branch, prefixes=prefixes)

    nouns = {noun: Message(noun) for noun in {valve.noun for valve in valves}}
    for valve in valves:
        if valve.kind in ("air_valve", "washout") or valve.variety in ("relief", "surge_air"):
            balanced = valve.kind == "air_valve" or valve.variety == "surge_air"
            yield tee(valve.chainage, nouns[valve.noun], valve.size, valve.side), not balanced
    for station, offtake in main.offtakes:
        branch = size_for(abs(offtake.flow) * max(offtake.peak_factor, 1) / standard("branch_velocity"))
        reason = Message("Offtake") if offtake.flow >= 0 else Message("Inflow")
        yield tee(float(site.chainage[station]), reason, branch), True
    for item in (node.structure for node in main.nodes):
        if item.type == "cross_connection" or "tee" in (item.fitting or ""):
            yield tee(item.at, Message(STRUCTURES[item.type])), True
    for device in main.design.surge_protection:
        if device.type not in ("air_valve", "relief_valve", "flywheel"):
            yield tee(site.within(device.at), Message(DEVICES[device.type])), True
    for one, other in zip(main.spans, main.spans[1:]):
        if one.count != other.count:
            side = 1 if other.count > one.count else -1
            yield tee(float(site.chainage[other.first]), Message("pipes divide or join"), side=side), True


def reducers(site: Site) -> Iterator[Fitting]:
    for one, other in zip(site.main.spans, site.main.spans[1:]):
        at, step = float(site.chainage[other.first]), abs(one.pipe.outside - other.pipe.outside)
        if one.entry != other.entry and step > _SAME_SIZE and not site.is_tank(at):
            ends = [(site.nominal(at, side), site.span(at, side).pipe.size_prefix) for side in (-1, 1)]
            (large, small), prefixes = zip(*sorted(ends, reverse=True))
            count, reason = min(one.count, other.count), Message("change of size")
            yield site.fitting(
                "reducer", at, reason, count=count, size=large, branch=small, prefixes=prefixes
            )
