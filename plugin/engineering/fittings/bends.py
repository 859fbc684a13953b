"""Finds each change of direction, and makes it in the joints, by bending the pipe, or with bends."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations_with_replacement, compress

import numpy as np

from ...basics.arrays import Floats, Indices, Mask
from ...basics.messages import Message
from ...mechanics.thrust import bend_thrust
from ...model.construction import REPLACES
from ...model.fittings import Bend, Fitting
from ...model.profile import SAME_PLACE
from .blocks import bed_at, unaided
from .site import Site

STANDARD = (11.25, 22.5, 45.0, 90.0)
_SETS = [(angle,) for angle in STANDARD], list(combinations_with_replacement(STANDARD[::-1], 2))
_MADE = np.array(["joints", "curved", "standard", "special"], dtype=object)
_GIVEN = {"bend_90": 90.0, "bend_45": 45.0}
SLIGHT = 0.25
"""Any pipe is laid to this many degrees, so a lesser angle is not scheduled. Its thrust still counts."""
_STRAIGHT = 0.005
_ONE_FITTING = 2.0


class Corners:
    """Every change of direction, as arrays. Angles are in degrees."""

    def __init__(self, site: Site) -> None:
        at, before, after, across = _with_listed(site, *_merged(site, *_vertices(site)))
        self.at, self.in_plan, self.in_profile = at, across, np.degrees(before - after)
        self.angle = _angle(before, after, across)
        self.span, self.outside = site.weaker_span(at)
        pipes, segments = site.pipes, site.segment(at)
        velocity = np.max([case.line.velocity[segments] for case in site.cases], axis=0)
        self.force = bend_thrust(self.outside, self.angle, site.demands.at(at), velocity)
        share = (np.sin(before) - np.sin(after)) / np.maximum(2 * np.sin(np.radians(self.angle) / 2), 1e-12)
        self.upward = self.force * np.clip(share, -1, 1)
        self._length, self._radius = pipes.length[self.span], pipes.radius[self.span]
        self._joint_angle, self._stray = pipes.joint_angle[self.span], site.rules.curve_offset
        bed = bed_at(site, at, self.outside, pipes.weight[self.span])
        self._usage = unaided(bed, self._length, self.force, self.upward) * ~pipes.tied[self.span]
        legs = np.diff(at, prepend=site.ends[0], append=site.ends[1])
        self._room = np.minimum(legs[:-1], legs[1:]) / 2

    def _joints(self, angle: Floats) -> tuple[Indices, Mask]:
        """Return how many joints share an angle, and whether the curve that they make will do."""
        joints = np.maximum(np.ceil(angle / np.maximum(self._joint_angle, 1e-3) - 1e-9), 1)
        # A block holds one joint only, so along a curve each pipe must hold its own share of the thrust.
        held = np.ceil(self._usage * angle / np.maximum(self.angle, _STRAIGHT))
        joints = np.where(joints > 1, np.clip(held, joints, 1e6), 1)
        half, each = np.radians(angle) / 2, np.maximum(np.radians(angle) / joints / 2, 1e-12)
        radius = self._length / (2 * np.sin(each))
        tangent = radius * np.sin(half - each) / np.cos(half)
        stray = tangent * np.sin(half) - radius * (
            np.where(joints % 2, 1, np.cos(each)) - np.cos(half - each)
        )
        return joints.astype(int), (self._joint_angle > 0) & self._fits(tangent, stray)

    def _curves(self, angle: Floats) -> Mask:
        half = np.maximum(np.radians(angle) / 2, 1e-6)
        return self._fits(self._radius * np.tan(half), self._radius * (1 / np.cos(half) - 1))

    def _fits(self, tangent: Floats, stray: Floats) -> Mask:
        return (tangent <= self._room + SAME_PLACE) & (stray <= self._stray + 1e-6)

    def bends(self) -> tuple[Bend, ...]:
        joints, in_joints = self._joints(self.angle)
        curved, standard = self._curves(self.angle), np.zeros(len(joints), dtype=bool)
        joints, left = joints * in_joints, ~in_joints & ~curved & (self.angle >= SLIGHT)
        pieces: list[tuple[float, ...]] = [()] * len(joints)
        for sets in _SETS:
            if not left.any():
                break
            totals = np.array([sum(each) for each in sets])
            nearest = np.abs(self.angle[:, None] - totals).argmin(axis=1)
            rest = np.abs(self.angle - totals[nearest])
            needed, spreads = self._joints(rest)
            # The bend's own two joints stand in its block, and need no room.
            own = rest <= 2 * self._joint_angle
            suits = left & ((rest < SLIGHT) | own | spreads | self._curves(rest))
            needed = np.where(own, np.ceil(rest / np.maximum(self._joint_angle, 1e-3)), needed * spreads)
            joints[suits] = (needed * (rest >= SLIGHT))[suits]
            standard, left = standard | suits, left & ~suits
            for index in np.flatnonzero(suits).tolist():
                pieces[index] = sets[nearest[index]]
        for index in np.flatnonzero(left).tolist():
            pieces[index] = (round(float(self.angle[index]), 1),)
        made = _MADE[np.argmax([in_joints, curved, standard, left], axis=0)]
        columns = [values.tolist() for values in (self.at, self.angle, self.in_plan, self.in_profile, made)]
        rows = zip(*columns, pieces, joints.tolist(), self.force.tolist())
        return tuple(map(Bend._make, compress(rows, (self.angle >= SLIGHT).tolist())))


def bend_fittings(site: Site, bends: tuple[Bend, ...]) -> Iterator[Fitting]:
    made = [bend for bend in bends if bend.pieces]
    spans, _ = site.weaker_span(np.array([bend.chainage for bend in made]))
    for bend, span in zip(made, spans.tolist()):
        at, reason = bend.chainage, Message("bend of {angle:.1f}°", angle=bend.angle)
        count, pipe = site.pipes_at(at), site.main.spans[span].pipe
        size, inches, prefixes = round(pipe.nominal_mm), pipe.in_inches, (pipe.size_prefix, pipe.size_prefix)
        for piece in bend.pieces:
            yield Fitting(
                "bend", at, reason, count, size, bend.made, in_inches=inches, angle=piece, prefixes=prefixes
            )


def _angle(before: Floats, after: Floats, across: Floats) -> Floats:
    """Return the true angle between two legs, from their slopes in radians and the turn in plan."""
    level = np.cos(before) * np.cos(after) * np.sin(np.radians(across) / 2) ** 2
    return np.degrees(2 * np.arcsin(np.sqrt(np.minimum(np.sin((before - after) / 2) ** 2 + level, 1))))


def _vertices(site: Site) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the chainage of each, the slopes before and after it, and its turn in plan."""
    plan = site.profile.plan
    places, turns = (plan.vertices[1:-1], plan.angles[1:-1]) if plan else (np.zeros(0), np.zeros(0))
    at = np.union1d(site.breaks[1:-1], places)
    at = at[np.diff(at, prepend=-np.inf) > SAME_PLACE]
    across = np.bincount(at.searchsorted(places, "right") - 1, turns, len(at)).astype(float)
    before, after = np.arctan(site.slopes(at, site.breaks))
    turning = _angle(before, after, across) >= _STRAIGHT
    return at[turning], before[turning], after[turning], across[turning]


def _with_listed(
    site: Site, at: Floats, before: Floats, after: Floats, across: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """A bend that is listed for its loss is one more, in plan, unless the main already turns half as far there."""
    left, more = _angle(before, after, across), []
    for item in (node.structure for node in site.main.nodes if node.structure.fitting in _GIVEN):
        angle = _GIVEN[item.fitting or ""]
        if len(same := np.flatnonzero((np.abs(at - item.at) <= REPLACES) & (left >= angle / 2))):
            left[same[0]] -= angle
        else:
            more.append((item.at, 0, 0, angle))
    rows = np.vstack([np.column_stack([at, before, after, across]), *more])
    at, before, after, across = rows[rows[:, 0].argsort(kind="stable")].T
    return at, before, after, across


def _merged(
    site: Site, at: Floats, before: Floats, after: Floats, across: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Make one of the gentle vertices that fall on one pipe, so that a finely drawn curve keeps its thrust.

    A turn in plan and one in profile with no room for a pipe between them are one compound bend too.
    """
    angle, length = _angle(before, after, across), site.pipes.length[site.span_numbers(at)]
    gentle = angle < min(site.rules.min_bend, STANDARD[0] / 2)
    starts, first = np.ones(len(at), dtype=bool), 0
    in_plan = np.abs(across) > np.degrees(np.abs(before - after))
    compound = (in_plan[1:] != in_plan[:-1]) & (np.diff(at) < _ONE_FITTING)
    together = compound | gentle[1:] & gentle[:-1] & (np.diff(at) < length[1:])
    for index in (np.flatnonzero(together) + 1).tolist():
        first = index - 1 if starts[index - 1] else first
        starts[index] = at[index] - at[first] >= length[index]
    if starts.all():
        return at, before, after, across
    firsts = np.flatnonzero(starts)
    lasts = np.append(firsts[1:], len(at)) - 1
    sharpest = np.lexsort((angle, starts.cumsum()))[lasts]
    return at[sharpest], before[firsts], after[lasts], np.add.reduceat(across, firsts)
