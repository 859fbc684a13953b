"""What each measure is for and what happens without it; and, where nothing works, why."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...basics.messages import Message, later
from ...engineering.checks.surge import gap_messages
from ...hydraulics.surge.grid import atmosphere
from ...model.profile import Finding
from ...model.result import Result
from ...model.surge import DEVICES, Protection
from ...model.verdict import Check
from .kits import Kit, Move, Stroke, is_chosen
from .rig import LOW_MARGIN, PEAK_MARGIN, Rig

_PURPOSES = {
    "air_vessel": later("It feeds the main as the head falls, and cushions the water as it comes back."),
    "one_way_tank": later("It feeds the main whenever the head here falls below its water."),
    "air_valve": later("It lets air in before a vacuum forms, and lets it out slowly."),
    "relief_valve": later("It spills water to cut the peak, and needs a drain."),
    "flywheel": later("It keeps the pumps turning for longer. Ask the maker whether the motor can start it."),
}


class Measure(NamedTuple):
    """A device that is added, or the timing of a valve, whose `kind` is then "closing"."""

    kind: str
    at: float
    what: Message
    purpose: Message
    without: Message
    cost: float


def surge_check(result: Result) -> Check:
    return next(check for check in result.checks if check.name == "surge")


def new_errors(steady: Result, result: Result) -> list[Finding]:
    """Return the errors of other checks that only came with surge."""
    old = {item.code for item in steady.findings if item.severity == "error"}
    others = (item for check in result.checks if check.name != "surge" for item in check.findings)
    return [item for item in others if item.severity == "error" and item.code not in old]


def measures(rig: Rig, kit: Kit) -> Iterator[Measure]:
    if rig.failure(kit) is not None:
        return
    for item, whole in zip(kit.devices, rig.sized(kit, rig.all_scores(kit))):
        what = Message(
            "{name} at {at:chainage}: {size}.",
            name=Message(DEVICES[item.type]),
            at=item.at,
            size=_size(whole),
        )
        without = _without(rig, kit, Move(remove=(item,)))
        yield Measure(
            item.type, item.at, what, Message(_PURPOSES[item.type]), without, rig.costs.of_device(whole)
        )
    if kit.stroke and kit.stroke != rig.bare.stroke:
        purpose = Message("It slows the water gently.")
        if kit.stroke.after_trip:
            purpose = Message(
                "It starts to shut as the pumps trip, even with no power, and keeps the main full."
            )
        without = _without(rig, kit, Move(stroke=rig.bare.stroke))
        yield Measure("closing", rig.stretch.end, _stroke(kit.stroke, rig.stretch.end), purpose, without, 0.0)


def margins(after: Result, kits: Sequence[tuple[Rig, Kit]]) -> Iterator[Message]:
    """Say what margin was asked for, and name each stretch that passes without it."""
    passing = [(rig, kit) for rig, kit in kits if rig.failure(kit) is None]
    if any(kit != rig.bare for rig, kit in passing):
        yield Message(
            "The search asks for {low:head} above the least pressure allowed, and {share:share} below the peak "
            "that the strongest class allowed can bear.",
            low=LOW_MARGIN,
            share=PEAK_MARGIN,
        )
    for rig, _ in passing:
        if rig.is_narrow(after):
            yield Message(
                "{start:chainage} to {end:chainage} passes with little margin.",
                start=rig.stretch.start,
                end=rig.stretch.end,
            )


def _size(item: Protection) -> Message:
    if item.type == "air_vessel":
        return Message(
            "{volume:storage}, with {air:storage} of air in steady flow and an inlet that loses "
            "{loss:head} at that flow",
            volume=item.volume,
            air=item.air_volume,
            loss=item.inflow_loss,
        )
    if item.type == "one_way_tank":
        return Message(
            "{diameter:level} across, with water at {level:level}", **_keys(item, "diameter", "level")
        )
    if item.type == "flywheel":
        return Message("{inertia:g} kg m² on each pump", inertia=item.inertia)
    if item.type == "relief_valve":
        return Message("{size:g} mm, opening at {pressure:head}", **_keys(item, "size", "pressure"))
    release = item.release_size or (item.size or 0) / 10
    return Message("{size:g} mm for air in, and {release:g} mm for air out", size=item.size, release=release)


def _keys(item: Protection, *names: str) -> dict[str, object]:
    return {name: getattr(item, name) for name in names}


def _stroke(stroke: Stroke, at: float) -> Message:
    if stroke.first_opening is None:
        return Message("The valve at {at:chainage} shuts in {time:g} s.", at=at, time=stroke.time)
    return Message(
        "The valve at {at:chainage} shuts in {time:g} s, reaching {opening:share} of its stroke after {first:g} s.",
        at=at,
        time=stroke.time,
        opening=stroke.first_opening,
        first=stroke.first_time,
    )


def _without(rig: Rig, kit: Kit, move: Move) -> Message:
    less = kit.after(move)
    if (index := rig.failure(less)) is not None:
        return Message("Without it, {problem}", problem=_problem(rig, less, index))
    more = rig.class_cost(rig.all_scores(less)) - rig.class_cost(rig.all_scores(kit))
    if more > 0:
        currency = rig.result.design.prices.currency
        return Message(
            "Without it, stronger classes would cost about {cost:,.0f} {currency}.",
            cost=more,
            currency=currency,
        )
    if rig.strict.failure(less) is not None and rig.strict.failure(kit) is None:
        return Message("Without it, the pressures keep within their limits, but lose their margin.")
    if not any(item.type == "air_vessel" for item in less.devices):
        return Message("Without it, more air is drawn in, or stronger classes are needed.")
    if move.stroke:
        return Message("Without it, more air is drawn in, or a larger vessel is needed.")
    return Message(
        "Without it, the surge is within its limits only in other classes or with a larger vessel."
    )


def _problem(rig: Rig, kit: Kit, index: int) -> Message:
    score, event = rig.scores([kit], index, math.inf)[0], rig.events[index].event
    dry = [duty.protection for duty in score.duties if duty.ran_dry]
    if math.isinf(score.badness):
        problem = Message("the surge cannot be computed.")
    elif score.below.amount > 0:
        at = score.below.chainage
        level = np.interp(at, rig.result.alignment.chainage, rig.result.main.crown)
        problem = Message("the water column separates at {at:chainage}.", at=at)
        if score.lowest > 0.24 - atmosphere(level):
            problem = Message(
                "pressure falls to {pressure:head} over the crown at {at:chainage}; {needed:head} is needed.",
                pressure=score.lowest,
                at=at,
                needed=event.min_pressure,
            )
    elif dry:
        problem = Message(
            "{name} at {at:chainage} empties.", name=Message(DEVICES[dry[0].type]), at=dry[0].at
        )
    elif score.above.amount <= 0:
        problem = Message("the surge has not died down when the longest run ends.")
    else:
        problem = Message(
            "the peak at {at:chainage} is {amount:head} more than any class allowed there can bear.",
            at=score.above.chainage,
            amount=score.above.amount,
        )
    return Message('in the surge event "{name}", {problem}', name=event.name, problem=problem)


def obstacles(steady: Result, after: Result, kits: Sequence[tuple[Rig, Kit]]) -> Iterator[Message]:
    """Say why a design still does not pass its surge."""
    if airy := [item for item in steady.findings if item.code == "negative_pressure"]:
        yield Message("The steady flow must be mended first. {message}", message=airy[0].message)
        return
    said = [*gap_messages(after), *(_stuck(rig, kit) for rig, kit in kits if rig.failure(kit) is not None)]
    said += [
        Message("The classes that surge needs cause another error. {message}", message=item.message)
        for item in new_errors(steady, after)[:1]
    ]
    check = surge_check(after)
    yield from (
        said or [item.message for item in check.findings if item.severity == "error"][:3] or [check.note]
    )


def _stuck(rig: Rig, kit: Kit) -> Message:
    scores = rig.all_scores(kit, math.inf)
    index = max(range(len(scores)), key=lambda index: scores[index].badness)
    item = rig.events[index]
    is_own = not is_chosen(rig.result.design, item)
    if is_own and not item.event.air_valves and scores[index].below.amount > 0:
        advice = Message("Let this event count the main's air valves, or give it a slower stroke.")
    elif item.event.event == "valve_closure" and rig.result.design.surge[item.entry].time is not None:
        advice = Message("Give the valve a longer closing time, or leave the time to the event auto.")
    elif scores[index].below.amount > 0:
        advice = Message("Lay the pipe lower there, use a larger pipe, or end the stretch there with a tank.")
    else:
        advice = Message("Use a stronger material or a larger pipe there, or divide the stretch with a tank.")
    return Message(
        "{start:chainage} to {end:chainage}: no protection was found. With the best that was tried, {problem} {advice}",
        start=rig.stretch.start,
        end=rig.stretch.end,
        problem=_problem(rig, kit, index),
        advice=advice,
    )
