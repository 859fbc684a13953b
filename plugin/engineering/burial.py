"""How hard the ground presses each pipe: its deflection, buckling and flotation under soil, traffic and water."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np

from ..basics.arrays import Floats, Indices, Mask, blocks
from ..basics.errors import known
from ..basics.resources import data, standard
from ..mechanics import flotation, iron_cover, loads, rings
from ..model import materials
from ..model.catalogue import PipeType
from ..model.construction import BEDDINGS, STRAIGHT, TRAFFIC
from ..model.water_main import Main
from ..terrain.laying import by_reach, cover_needed, flooded, of_types

_FREE_SAFETY = 2.0
"""On the vacuum, for a pipe with no soil round it."""


@dataclass(frozen=True)
class Ground:
    """What lies round each segment."""

    shallowest: Floats
    deepest: Floats
    """The least and the most cover, at the segment's two ends."""
    water_table: Floats
    """Its least depth below the surface; negative where water stands above that."""
    drier: Floats
    """How much deeper it lies at the end with the most cover, and at the other: two columns."""
    traffic: Indices
    bedding: Indices
    """Positions in TRAFFIC and BEDDINGS."""
    in_air: Mask

    def of(self, segments: slice | Indices) -> Ground:
        return Ground(*(getattr(self, field.name)[segments] for field in fields(self)))

    def over_crown(self) -> tuple[Floats, Floats]:
        """Return the heights of soil and of water, in two rows: under the deepest cover, and the shallowest."""
        cover = np.array([self.deepest, self.shallowest])
        return cover, cover - self.water_table - self.drier.T

    def bedded(self, bedding: str) -> Ground:
        return replace(self, bedding=np.full(len(self.bedding), list(BEDDINGS).index(bedding)))


def ground_round(main: Main) -> Ground:
    """With no ground levels, the pipe is taken to have just its cover."""
    laying, alignment = main.design.laying, main.alignment
    chainage = alignment.chainage
    if alignment.ground is None:
        covers = [cover_needed(laying, chainage)] * 2
    else:
        depth, outside = (
            alignment.ground - alignment.pipe,
            main.by_segment([s.pipe.outside for s in main.spans]),
        )
        covers = [end - outside / 2 for end in (depth[:-1], depth[1:])]

    def positions(name: str, options: dict[str, str]) -> Indices:
        return by_reach(laying, chainage, name, list(options).index).astype(np.int8)

    return Ground(
        np.maximum(np.minimum(*covers), 0),
        np.maximum(np.maximum(*covers), 0),
        *_water_table(main, covers),
        positions("traffic", TRAFFIC),
        positions("bedding", BEDDINGS),
        of_types(laying, chainage, STRAIGHT),
    )


def _water_table(main: Main, covers: list[Floats]) -> tuple[Floats, Floats]:
    """A reach's water level raises the water table to it, in the ground or above."""
    laying, alignment = main.design.laying, main.alignment
    table = by_reach(laying, alignment.chainage, "water_table", float)
    drier = np.zeros((len(table), 2))
    for reach, own in flooded(laying, alignment.chainage):
        cover = np.maximum([end[own] for end in covers], 0)
        radius = main.by_segment([span.pipe.outside / 2 for span in main.spans])[own]
        depth = (
            cover + radius + [alignment.pipe[:-1][own], alignment.pipe[1:][own]] - known(reach.water_level)
        )
        depth = np.minimum(np.where(cover[0] >= cover[1], depth, depth[::-1]), table[own] + drier[own].T)
        table[own] = depth.min(axis=0)
        drier[own] = (depth - table[own]).T
    return table, drier


def is_known(pipe: PipeType) -> bool:
    return bool(materials.empty_weight(pipe) and (materials.is_rigid(pipe) or materials.ring(pipe)))


def usages(pipe: PipeType, ground: Ground) -> dict[str, Floats]:
    """Return demand over capacity in each segment, for each way in which this pipe can fail."""
    parts = [
        {name: np.maximum(*ends) for name, ends in _at_both_ends(pipe, ground.of(own)).items()}
        for own in blocks(len(ground.deepest))
    ]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def worst_end(pipe: PipeType, ground: Ground, name: str) -> tuple[float, float]:
    """Return the cover, and the water over the crown, at the worse end of the first segment.

    Traffic can make that the shallower.
    """
    end = _at_both_ends(pipe, ground)[name][:, 0].argmax()
    cover, water = ground.over_crown()
    return float(cover[end, 0]), float(water[end, 0])


def worst_chainage(main: Main, pipe: PipeType, ground: Ground, name: str, segment: int) -> float:
    """Return the end of a segment that is its `worst_end`. `ground` is that of the segment alone."""
    alignment, ends = main.alignment, slice(segment, segment + 2)
    if ground.in_air[0]:
        return float(alignment.chainage[segment])
    cover, water = worst_end(pipe, ground, name)
    crowns = alignment.pipe[ends] + pipe.outside / 2
    covers = np.full(2, cover) if alignment.ground is None else alignment.ground[ends] - crowns
    # Of two ends with the same cover, standing water presses harder on the lower.
    order = np.lexsort((crowns * (water > cover), np.abs(covers - cover).round(6)))
    return float(alignment.chainage[ends][order[0]])


def holds(pipe: PipeType, ground: Ground) -> Mask:
    return np.maximum.reduce(list(usages(pipe, ground).values())) <= 1


def _at_both_ends(pipe: PipeType, ground: Ground) -> dict[str, Floats]:
    """Return two rows for each way of failing: under the deepest cover, and under the shallowest."""
    cover, water = ground.over_crown()
    facts, soil = data("standards")["burial"], standard("soil_weight")
    held = flotation.hold_down(pipe.outside, materials.empty_weight(pipe), cover, soil, water)
    found = {"flotation": standard("flotation_safety") * flotation.uplift(pipe.outside, water) / held}
    ring = materials.ring(pipe)
    if ring is None:
        return {"flotation": found["flotation"] * ~ground.in_air}
    beddings = [facts["bedding"][name] for name in BEDDINGS]
    modulus = np.array([bedding["modulus"] for bedding in beddings])[ground.bedding]
    traffic, earth = traffic_pressure(pipe, ground, cover), loads.earth_pressure(cover, soil, water)
    if (allowance := materials.service_allowance(pipe)) is not None:
        wall = materials.wall(pipe) or 0
        found["ring-bending"], found["ring-deflection"] = iron_cover.iron_usage(
            load_on_iron(pipe, ground, cover, traffic),
            pipe.outside,
            wall,
            wall - (materials.structural_wall(pipe) or 0),
            trench=np.array([bedding["iron_trench"] for bedding in beddings])[ground.bedding],
            service=allowance,
        )
    else:
        # Only the earth stays long enough for the bedding to creep.
        load = standard("deflection_lag") * soil * cover + traffic
        sag = rings.deflection(load, ring.short_stiffness, ring.diameter, modulus, lag=1)
        found["ring-deflection"] = sag / ring.deflection_limit
    support, buoyancy = rings.soil_support(cover, ring.diameter), loads.buoyancy_factor(cover, water)
    short = rings.buried_buckling(
        ring.short_stiffness, ring.diameter, modulus, support=support, buoyancy=buoyancy
    )
    long, vacuum = (
        short * (ring.long_stiffness / ring.short_stiffness) ** 0.5,
        data("standards")["air_valves"]["draining_pressure"],
    )
    found["ring-buckling"] = rings.buckling_safety(cover, ring.diameter) * np.maximum(
        (earth + np.maximum(vacuum, traffic)) / short, earth / long
    )
    if not ground.in_air.any():
        return found
    free = _FREE_SAFETY * vacuum / rings.free_buckling(ring.short_stiffness, ring.diameter, ring.poisson)
    return {
        name: np.where(ground.in_air, free * (name == "ring-buckling"), own) for name, own in found.items()
    }


def load_on_iron(pipe: PipeType, ground: Ground, cover: Floats, traffic: Floats) -> Floats:
    """AWWA's load for a road is worked another way, so heavier traffic is kept above it and lighter below."""
    on_road = iron_cover.trench_load(cover, pipe.outside)
    otherwise = standard("soil_weight") * cover + traffic
    other = np.where(_under(ground, "heavy"), np.maximum(on_road, otherwise), np.minimum(on_road, otherwise))
    return np.where(_under(ground, "road"), on_road, other)


def traffic_pressure(pipe: PipeType, ground: Ground, cover: Floats) -> Floats:
    pressure = loads.h20_pressure(cover)
    if (heavy := _under(ground, "heavy")).any():
        main_road = loads.iso_traffic_pressure(cover, pipe.nominal_mm / 1000, beta=1.5)
        pressure = np.maximum(pressure, main_road * heavy)
    if (field := _under(ground, "field")).any():
        wheel = loads.wheel_pressure(cover, data("standards")["burial"]["field_wheel"])
        pressure = np.where(field, np.minimum(pressure, wheel), pressure)
    return pressure * ~_under(ground, "none")


def _under(ground: Ground, traffic: str) -> Mask:
    return ground.traffic == list(TRAFFIC).index(traffic)
