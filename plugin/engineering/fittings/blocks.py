"""What the ground holds by itself, and the concrete or the restrained length that holds the rest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats, Indices, Mask, blocks
from ...basics.resources import data, standard
from ...basics.units import PASCALS_PER_METRE
from ...hydraulics.friction import area
from ...mechanics import flotation, thrust
from ...mechanics.thrust import SAFETY, Soil
from .site import Site

STEP = 0.05
"""A block's height is a multiple of this, in metres."""
LONGEST = 2000.0
"""A restrained length beyond this, in metres, is no choice."""
_ROUND_THE_PIPE = 0.15
_NO_LIFT = 0.01
"""This share of a thrust, upward, comes from the rounding of levels, and any block's weight holds it."""
_HALVINGS = 12
_SOME = 1e-6
"""Stands in for no resistance."""


class Bed(NamedTuple):
    """The pipe and the ground at some places. Forces are for a metre of pipe, less any buoyancy."""

    outside: Floats
    cover: Floats
    water_table: Floats
    strength: Floats
    """What undisturbed ground bears; 0 in a tunnel or on a bridge."""
    weight: Floats
    """Of the full pipe and the soil over it."""
    friction: Floats
    bearing: Floats

    def of(self, own: Indices | Mask) -> Bed:
        return Bed(*(values[own] for values in self))


class Concrete(NamedTuple):
    width: Floats
    height: Floats
    length: Floats
    face: Floats
    volume: Floats
    by_weight: Mask
    usage: Floats


def _soil(unit_weight: Floats) -> Soil:
    facts = data("standards")["restraint"]
    return Soil(unit_weight, facts["friction_angle"], 0, facts["friction_share"], 0, facts["bearing_share"])


def bed_at(site: Site, at: Floats, outside: Floats, weight: Floats) -> Bed:
    """Take the worse of each place's two sides; at a portal or an abutment, the buried one."""
    ground = site.ground
    before, after = site.segment(at, -1), site.segment(at)
    before = np.where(ground.in_air[before], after, before)
    after = np.where(ground.in_air[after], before, after)
    cover, table, strength = (
        np.minimum(values[before], values[after])
        for values in (ground.shallowest, ground.water_table, site.soil_strength)
    )
    return _bed(outside, weight, cover, table, strength, ~ground.in_air[after])


def _bed(
    outside: Floats, weight: Floats, cover: Floats, table: Floats, strength: Floats, buried: Mask
) -> Bed:
    cover, table = cover * buried, np.where(buried, table, np.inf)
    drowned = np.clip(1 - table / (cover + outside / 2), 0, 1)
    soil = _soil(standard("soil_weight") - PASCALS_PER_METRE * drowned)
    own = np.maximum(weight - flotation.uplift(outside, cover - table), _SOME)
    return Bed(
        outside,
        cover,
        table,
        strength * buried,
        weight=own + soil.unit_weight * cover * outside,
        friction=thrust.pipe_friction(outside, cover, own, soil),
        bearing=thrust.pipe_bearing(outside, cover, soil) * buried,
    )


class Grip:
    """What the ground holds along the main, summed from its start: DIPRA's Ff, and Ff + Rs/2 beside a bend.

    Past each end, the pipe is taken to go on as it is there.
    """

    def __init__(self, site: Site) -> None:
        ground, pipes, count = site.ground, site.pipes, len(site.chainage) - 1
        self._chainage = np.concatenate(
            [[site.ends[0] - 2 * LONGEST], site.chainage, [site.ends[1] + 2 * LONGEST]]
        )
        self._sums = sums = np.zeros((2, count + 3))
        for own in blocks(count):
            spans = site.main.span_starts.searchsorted(np.arange(own.start, own.stop), "right") - 1
            soil = ground.shallowest[own], ground.water_table[own], site.soil_strength[own]
            bed = _bed(pipes.outside[spans], pipes.weight[spans], *soil, ~ground.in_air[own])
            sums[:, own.start + 2 : own.stop + 2] = bed.friction, bed.friction + bed.bearing / 2
        sums[:, [1, -1]] = sums[:, [2, -2]]
        sums[:, 1:] *= np.diff(self._chainage)
        sums.cumsum(axis=1, out=sums)

    def _up_to(self, at: Floats, bears: Mask) -> Floats:
        return np.where(bears, *(np.interp(at, self._chainage, sums) for sums in self._sums[::-1]))

    def between(self, one: Floats, other: Floats, bears: Mask = False) -> Floats:
        """Return the pull that the pipe between two chainages may hold."""
        return np.abs(self._up_to(one, bears) - self._up_to(other, bears)) / SAFETY

    def length(self, at: Floats, pull: Floats, bears: Mask, leg: int) -> Floats:
        """Return how much pipe holds a pull: downstream for a leg of 1, and upstream for -1."""
        wanted = self._up_to(at, bears) + leg * SAFETY * pull
        ends = (np.interp(wanted, sums, self._chainage) for sums in self._sums[::-1])
        return np.abs(np.where(bears, *ends) - at) * (pull > 0)


def unaided(bed: Bed, length: Floats, force: Floats, upward: Floats) -> Floats:
    """Return demand over capacity for one pipe of this length: its weight holds a lift, and friction the rest."""
    lift = np.maximum(upward, 0)
    return SAFETY * (lift / bed.weight + _rest(force, lift) / bed.friction) / length


def _rest(force: Floats, part: Floats) -> Floats:
    return np.sqrt(np.maximum(force**2 - part**2, 0))


def size_blocks(bed: Bed, force: Floats, upward: Floats, axial: Mask) -> Concrete:
    """Return a bearing block where nothing lifts and the ground is deep enough; else one that holds by weight.

    Against an `axial` thrust a block is a collar, and the pipe takes up part of its face.
    """
    level, lift, down = _rest(force, upward), np.maximum(upward, 0), np.maximum(-upward, 0)
    hole = area(bed.outside) * axial
    # It is twice as wide as it is high or long, so its face and its base are equal.
    needed = thrust.bearing_area(np.maximum(level, down), np.maximum(bed.strength, _SOME))
    least = bed.outside + 2 * _ROUND_THE_PIPE * axial
    height = STEP * np.ceil(np.maximum(np.sqrt((needed + hole) / 2), least) / STEP)
    face = 2 * height**2 - hole
    # No higher than half the depth to its base, unless it is pressed down so hard that it cannot slide.
    deep = height <= (bed.cover + bed.outside / 2 + height / 2) / 2
    bears = (
        (bed.strength > 0) & (lift <= _NO_LIFT * force) & (deep | (SAFETY * level <= _base_friction() * down))
    )
    bearing = Concrete(2 * height, height, height, face, face * height, ~bears, needed / face)

    low = np.ceil((bed.outside + 2 * _ROUND_THE_PIPE) / STEP) - 1
    high = low + 2**_HALVINGS
    for _ in range(_HALVINGS if not bears.all() else 0):
        middle = (low + high) / 2
        holds = _by_weight(bed, STEP * middle, hole, level, lift, down).usage <= 1
        low, high = np.where(holds, low, middle), np.where(holds, middle, high)
    heavy = _by_weight(bed, STEP * high, hole, level, lift, down)
    return Concrete(*(np.where(bears, one, other) for one, other in zip(bearing, heavy)))


def _base_friction() -> float:
    return data("standards")["restraint"]["base_friction"]


def _by_weight(bed: Bed, height: Floats, hole: Floats, level: Floats, lift: Floats, down: Floats) -> Concrete:
    """It is square in plan, half as wide again as it is high, and as deep as the pipe or flush with the ground."""
    width = 1.5 * height
    volume = (width * height - area(bed.outside)) * width
    top = np.maximum(bed.cover + bed.outside / 2 - height / 2, 0)
    wet = bed.water_table < top + height
    lifting = thrust.gravity_volume(lift, submerged=wet) / volume
    weight = volume * (thrust.CONCRETE - PASCALS_PER_METRE * wet)
    soil = _soil(standard("soil_weight") - PASCALS_PER_METRE * wet)
    earth = thrust.sliding_resistance(
        0,
        width,
        top,
        top + height,
        friction=0,
        unit_weight=soil.unit_weight,
        friction_angle=soil.friction_angle,
    )
    face = width * height - hole
    earth = np.minimum(earth / (width * height), bed.strength) * face
    grip = _base_friction() * weight * np.maximum(1 - lifting, 0)
    sliding = SAFETY * level / (grip + earth + _SOME)
    sinking = thrust.bearing_area(down, np.where(bed.strength > 0, bed.strength, np.inf)) / width**2
    usage = np.maximum(np.maximum(lifting, sliding), sinking)
    return Concrete(width, height, width, face, volume, np.ones(len(height), dtype=bool), usage)
