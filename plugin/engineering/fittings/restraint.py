"""Gives a block to each thrust that the pipe cannot hold, and checks that none is left without."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...basics.arrays import Floats, Indices, Mask
from ...basics.messages import Message
from ...basics.units import PASCALS_PER_METRE
from ...hydraulics.friction import area
from ...mechanics.thrust import end_thrust, poisson_pull, straight_length
from ...model.construction import REPLACES, SAME_FITTING, FittingEdit
from ...model.fittings import Block, Fitting
from ...model.profile import SAME_PLACE, Finding
from ...model.verdict import Check, Usage, judged
from .blocks import LONGEST, Grip, bed_at, size_blocks, unaided
from .site import Site
from .thrust import Thrust


class _Held:
    """Some thrusts as arrays, with what the pipe does about each by itself."""

    def __init__(self, site: Site, thrusts: Sequence[Thrust]) -> None:
        columns = dict(zip(Thrust._fields, zip(*thrusts)))

        def column(name: str, kind: type = float) -> Floats:
            return np.array(columns.get(name, ()), dtype=kind)

        pipes, span = site.pipes, column("span", int)
        self.at, self.force, self.upward = column("chainage"), column("force"), column("upward")
        self.angle, self.branch, self.leg = column("angle"), column("branch"), column("leg", int)
        self.tied, self.always, self.pipe_length = (
            pipes.tied[span],
            column("always", bool),
            pipes.length[span],
        )
        self.bed = bed_at(site, self.at, pipes.outside[span], pipes.weight[span])
        self.usage = unaided(self.bed, self.pipe_length, self.force, self.upward)
        # At a bend this is DIPRA's p A tan(θ/2), with no bearing where the pipe lifts.
        is_bend = self.angle > 0
        self.pull = self.force / np.where(
            is_bend, 2 * np.maximum(np.cos(np.radians(self.angle) / 2), 1e-6), 1
        )
        self.bears = is_bend & (self.upward <= 0.05 * self.force)
        # Those within half a pipe of each other are taken to load the same one.
        order, self._pipe = self.at.argsort(kind="stable"), np.zeros(len(span), dtype=int)
        self._pipe[order[1:]] = (np.diff(self.at[order]) > self.pipe_length[order[1:]] / 2).cumsum()

    def on_its_pipe(self, values: Floats | Mask) -> Floats:
        """Return, for each, the sum of the values of all the thrusts on the same pipe."""
        return np.bincount(self._pipe, values)[self._pipe]

    def lengths(self, site: Site, grip: Grip, own: Indices) -> Floats:
        """Return the restrained length that would hold each of these. At a tee it is the branch that is restrained."""
        at, pull, branch, leg = self.at[own], self.pull[own], self.branch[own], self.leg[own]
        along = (grip.length(at, pull, self.bears[own], side) * (leg != -side) for side in (-1, 1))
        friction = bed_at(site, at, branch + 1e-6, PASCALS_PER_METRE * area(branch)).friction
        return np.where(branch > 0, straight_length(pull, friction), np.maximum(*along))


def _changes_of_joint(site: Site) -> Indices:
    """Return each span that is tied where the one before is socketed, or the other way about."""
    return np.flatnonzero(np.diff(site.pipes.tied)) + 1


def _at_changes_of_joint(site: Site, grip: Grip, thrusts: Sequence[Thrust]) -> Iterator[Thrust]:
    """Yield the pull on the last socket: from a pipe that pressure shortens, and from any thrust too near to fade."""
    pipes, changes = site.pipes, _changes_of_joint(site).tolist()
    if not changes:
        return
    held, edges = _Held(site, thrusts), np.append(site.chainage[site.main.span_starts], site.ends[1])
    pulling = held.tied & (held.branch == 0) & ~held.always & (held.usage > 1)
    # No joint carries more than a dead end's thrust, and those beside a bend carry all of it.
    tension = np.where(held.angle > 0, end_thrust(held.bed.outside, site.demands.at(held.at)), held.force)
    middles = (pipes.outside + [span.pipe.bore for span in site.main.spans]) / 2
    at_starts, at_ends = site.demands.at(edges[:-1], side=1), site.demands.at(edges[1:], side=-1)
    bounds = [0, *changes, len(pipes.tied)]
    for before, change, after in zip(bounds, changes, bounds[2:]):
        at, ahead = float(edges[change]), bool(pipes.tied[change])
        spans = np.arange(change, after) if ahead else np.arange(before, change)
        own = pulling & (held.at >= edges[spans[0]]) & (held.at <= edges[spans[-1] + 1])
        taken = grip.between(held.at[own], at, held.bears[own]) / held.pull[own]
        left = (tension[own] * (1 - taken)).max(initial=0)
        # Restrained joints pass on the pull of a fused pipe beyond them.
        near, pressures = (spans, at_starts) if ahead else (spans + 1, at_ends)
        shortening = poisson_pull(middles[spans], pressures[spans], pipes.poisson[spans])
        force = float(left + (shortening - grip.between(edges[near], at)).max(initial=0))
        if force > 0 and not site.is_tank(at):
            tied, socketed = (change, change - 1) if ahead else (change - 1, change)
            reason, always = Message("socketed pipe meets pipe that pulls on it"), bool(pipes.poisson[tied])
            yield Thrust(at, "transition", reason, socketed, force, always=always, leg=socketed - tied)


def _loose(site: Site, held: _Held) -> Floats:
    """Return demand over capacity for each thrust with no block."""
    # A tee pushes a tied main sideways, so the tied length about it must hold it.
    sockets = site.chainage[site.main.span_starts[_changes_of_joint(site)]]
    tees = np.flatnonzero(held.tied & (held.branch > 0))
    sockets = np.concatenate([[-np.inf], sockets, [np.inf]])
    after = sockets.searchsorted(held.at[tees])
    room = 2 * np.minimum(sockets[after] - held.at[tees], held.at[tees] - sockets[after - 1])
    share = (held.always | ~held.tied).astype(float)
    share[tees] = held.pipe_length[tees] / np.maximum(room, held.pipe_length[tees])
    return held.usage * share


def restrain(
    site: Site, found: Sequence[Thrust], added: Sequence[FittingEdit]
) -> tuple[list[Fitting], Check]:
    grip = Grip(site)
    thrusts = [*found, *_at_changes_of_joint(site, grip, found)]
    for edit in added:
        if all(abs(thrust.chainage - edit.at) > REPLACES for thrust in thrusts):
            span = int(site.span_numbers(np.array([edit.at]))[0])
            thrusts.append(Thrust(edit.at, "horizontal", Message("placed by the engineer"), span, 0.0))
    held = _Held(site, thrusts)
    alone = _loose(site, held)
    wanted = held.always | (alone > 1)
    # Where one pipe cannot hold several together, those that take more than an even share of it get blocks.
    small = alone * ~wanted
    wanted |= (held.on_its_pipe(small) > 1) & (small * held.on_its_pipe(small > 0) > 1)
    blocked, own = wanted.copy(), np.zeros(len(thrusts), dtype=bool)
    for edit in (edit for edit in site.rules.removed if edit.type == "thrust_block"):
        blocked[_nearest(held, np.flatnonzero(blocked), edit.at, SAME_FITTING)] = False
    for edit in added:
        # It goes first to a thrust that has lost its block.
        for free in (wanted & ~blocked, wanted & ~own, ~own):
            if len(chosen := _nearest(held, np.flatnonzero(free), edit.at, REPLACES)):
                blocked[chosen] = own[chosen] = True
                break
    places = np.flatnonzero(blocked)
    axial = ((held.branch == 0) & (held.angle == 0))[places]
    *concrete, usage = size_blocks(held.bed.of(places), held.force[places], held.upward[places], axial)
    blocks = []
    columns = places, held.lengths(site, grip, places), *concrete
    for index, length, *size in zip(*(values.tolist() for values in columns)):
        thrust = thrusts[index]
        suits = thrust.variety != "slope" and held.bed.strength[index] > 0 and 0 < length <= LONGEST
        blocks.append(
            site.fitting(
                "thrust_block",
                thrust.chainage,
                thrust.reason,
                count=thrust.number or site.pipes_at(thrust.chainage),
                side=thrust.side,
                variety=thrust.variety,
                force=thrust.force,
                added=bool(own[index]),
                block=Block._make([*size, length if suits else None]),
            )
        )
    loose = held.on_its_pipe(alone * ~blocked) * (alone > 0)
    # A slope's pull is what friction leaves over, so nothing but its anchors holds it.
    lost = [
        index
        for index in np.flatnonzero(wanted & ~blocked).tolist()
        if loose[index] > 1 or thrusts[index].variety == "slope"
    ]
    loose[places] = usage
    worst = np.lexsort((alone, loose))[-1:].tolist()
    usages = [_usage(thrusts[index], loose[index], blocked[index]) for index in worst]
    return blocks, judged(
        "restraint", (_unrestrained(thrusts[index]) for index in lost), usages, missing=_unknown(site)
    )


def _nearest(held: _Held, among: Indices, at: float, within: float) -> Indices:
    """Return the nearest, or none. Of several at one place, it is the greatest."""
    distance = np.abs(held.at[among] - at)
    near = distance <= within
    return among[near][np.lexsort((-held.force[among][near], np.round(distance[near] / SAME_PLACE)))[:1]]


def _usage(thrust: Thrust, ratio: float, blocked: bool) -> Usage | None:
    if blocked:
        what = Message(
            "A thrust of {force:force} on its block ({reason}).", force=thrust.force, reason=thrust.reason
        )
    else:
        what = Message(
            "A thrust of {force:force} with no block ({reason}).", force=thrust.force, reason=thrust.reason
        )
    return Usage(float(ratio), thrust.chainage, what) if ratio > 0 else None


def _unrestrained(thrust: Thrust) -> Finding:
    problem = Message(
        "its block has been removed, and the pipe cannot hold the thrust of {force:force} ({reason}).",
        force=thrust.force,
        reason=thrust.reason,
    )
    remedy = Message("Put the block back, or give this length of pipe restrained joints.")
    return Finding("unrestrained", "error", thrust.chainage, thrust.chainage, problem, remedy)


def _unknown(site: Site) -> Message | None:
    if site.pipes.known.all():
        return None
    return Message(
        "The joint or the outside diameter of the pipe at {at:chainage} is not known, so its blocks are a guide "
        "only. Give its material, size and joint.",
        at=site.chainage[site.main.span_starts[site.pipes.known.argmin()]],
    )
