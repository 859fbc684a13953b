"""When no sizes will do: what stands in the way, and what the engine finds would do instead."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from math import inf

from ...basics.errors import InputError
from ...basics.messages import Message
from ...engineering.quantities import take_off
from ...engineering.sizing import best_sized
from ...model.design import Design
from ...model.friction import Friction
from ...model.operating import OperatingRule
from ...model.parts import Pump
from ...model.result import Result
from .schemes import Workshop, works

_MOST_MATERIALS = 3


def obstacle(workshop: Workshop) -> Message:
    """Name what stops the largest pipes allowed if they lack head, or else the design that came nearest."""
    widest = workshop.trial(workshop.nearest(1e3)).result
    margins = [
        (float((case.line.head - case.line.floor).min()), index) for index, case in enumerate(widest.cases)
    ]
    margin, index = min(margins)
    case = widest.cases[index]
    if margin < -1e-3:
        station = int((case.line.head - case.line.floor).argmin())
        lever = Message("the pump head") if case.line.pump else Message("the water level that feeds it")
        remedy = Message(
            "Raise {lever} by {short:head}, or lower the pipe or its need there by as much.",
            lever=lever,
            short=-margin,
        )
        if case.capacity:
            remedy = Message(
                "{a} {b}", a=remedy, b=Message("Or lower the flow to {flow:flow}.", flow=case.capacity)
            )
        return Message(
            'No design works: even with the largest pipes allowed, case "{case}" is {short:head} short of '
            "head at {at:chainage}. {remedy}",
            case=case.name,
            short=-margin,
            at=widest.alignment.chainage[station],
            remedy=remedy,
        )
    nearest = min(
        workshop.trials.values(), key=lambda trial: (_failing(trial.result), trial.merit.cost)
    ).result
    worst = max(
        (item for item in nearest.findings if item.severity == "error"),
        key=lambda item: item.end - item.start,
    )
    return Message(
        "No design was found that works. The nearest still fails: {finding}", finding=worst.message
    )


def _failing(result: Result) -> float:
    """Return the length that is in error, with a metre for each fault at a point."""
    return sum(item.end - item.start + 1 for item in result.findings if item.severity == "error")


def remedies(workshop: Workshop, below: float = inf) -> Iterator[Message]:
    """Yield changes beyond the optimiser's brief, each in one size, that work and cost less than `below`."""
    design, catalogue = workshop.design, workshop.catalogue
    free = [index for index, pipe in enumerate(design.pipes) if not pipe.locked and pipe.bore is None]
    tried = {
        option.pipe.material
        for stretch in workshop.stretches
        if stretch.is_free
        for option in stretch.options
    }

    def in_inches(material: str) -> bool:
        return catalogue.pipes(material)[0].in_inches

    def designed(changed: Design) -> list[Result]:
        with suppress(InputError):
            found = best_sized(changed, workshop.profile, catalogue, free)
            return [found] if found and works(found) and take_off(found).whole_life_cost < below else []
        return []

    def described(change: Message, result: Result) -> Message:
        span = next(span for span in result.main.spans if span.entry == free[0])
        return Message(
            "{change}: {material} {size} works, at a whole-life cost of {cost:,.0f} {currency}.",
            change=change,
            material=span.pipe.material,
            size=f"{span.count} × " * (span.count > 1) + span.pipe.size_text,
            cost=take_off(result).whole_life_cost,
            currency=design.prices.currency,
        )

    def in_other_materials(changed: Design) -> list[Result]:
        own = catalogue.material(str(design.pipes[free[0]].material))
        others = [
            result
            for material in catalogue.materials
            if material not in tried and in_inches(material) == in_inches(own)
            for result in designed(_made_of(changed, free, material))
        ]
        return sorted(others, key=lambda result: take_off(result).whole_life_cost)

    for result in (others := in_other_materials(design)[:_MOST_MATERIALS]):
        yield described(Message("Another material"), result)
    if any(item.type == "pressure_reducing_valve" for item in design.structures):
        for result in designed(_with_rule(design, "reducing", "backed")):
            yield described(Message("A valve that shuts on overpressure, beside each reducing valve"), result)
    if design.optimise.sizes and (found := designed(design)):
        yield described(Message("Another size"), found[0])
    elif design.source.pump:
        for result in designed(_with_rule(design, "all", "interlocked")):
            yield described(Message("Pumps that stop before any valve can shut"), result)
    else:
        pumped = replace(design, source=replace(design.source, pump=Pump()))
        for result in designed(pumped) or ([] if others or below < inf else in_other_materials(pumped)[:1]):
            if head := max(case.pump_head or 0 for case in result.cases):
                yield described(Message("A booster of {head:head} at the source", head=head), result)


def _with_rule(design: Design, valves: str, rule: str) -> Design:
    return replace(design, operating_rules=(OperatingRule(valves=valves, rule=rule), *design.operating_rules))


def _made_of(design: Design, entries: list[int], material: str) -> Design:
    pipes = [
        replace(pipe, material=material, pressure_class=None, min_class=None, joint=None, friction=Friction())
        if index in entries
        else pipe
        for index, pipe in enumerate(design.pipes)
    ]
    return replace(design, pipes=tuple(pipes))
