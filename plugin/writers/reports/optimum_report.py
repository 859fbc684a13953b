"""An optimum in words, and for summary.json."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby
from math import inf

from ...basics.keys import Document
from ...basics.messages import tr
from ...engineering.quantities import take_off
from ...model.design import Design
from ...model.parts import STRUCTURES
from ...model.result import Result, Zone
from ...model.surge import DEVICES
from ...model.verdict import VERDICTS
from ...studies.optimiser.schemes import Parts
from ...studies.optimiser.search import SIMPLER_WITHIN, Optimum
from .report import (
    aligned,
    case_headline,
    finding_line,
    hardest_case,
    sections_text,
    shortened,
    study_notes,
    verdict,
)
from .summary import int_if_whole


def zone_size(zone: Zone) -> str:
    return f"{zone.count} × " * (zone.count > 1) + zone.pipe.size_text


def size_lines(result: Result) -> list[str]:
    lines = []
    for (material, size), zones in groupby(
        result.zones, lambda zone: (zone.pipe.material or "", zone_size(zone))
    ):
        own = list(zones)
        lines.append(
            tr("{start:chainage} to {end:chainage}", start=own[0].start, end=own[-1].end)
            + f"  {material} {size}"
        )
    return shortened(lines)


def added_lines(design: Design, before: Design) -> list[str]:
    structures = design.structures[len(before.structures) :]
    devices = design.surge_protection[len(before.surge_protection) :]
    added = [(STRUCTURES[item.type], item.at, item.level) for item in structures]
    added += [(DEVICES[item.type], item.at, item.level) for item in devices]
    return [
        tr("Added: {name} at {at:chainage}", name=tr(name), at=at)
        if level is None
        else tr("Added: {name} at {at:chainage}, level {level:level}", name=tr(name), at=at, level=level)
        for name, at, level in added
    ]


def named_designs(optimum: Optimum) -> list[tuple[str, Result]]:
    designs = [(tr("Your design"), optimum.before)]
    if optimum.obstacle is None:
        designs.append((tr("Cheapest"), optimum.after))
    return designs + ([(tr("Simplest"), optimum.simplest)] if optimum.simplest else [])


def _table(optimum: Optimum) -> list[str]:
    """Return the designs side by side."""
    currency = optimum.before.design.prices.currency
    money = [
        tr("{name} ({unit})", name=name, unit=currency)
        for name in (tr("Capital cost"), tr("Energy"), tr("Whole-life cost"))
    ]
    columns = [
        [
            "",
            *money,
            tr("Changes of size"),
            tr("Changes of class"),
            tr("Tanks, reducing valves, boosters"),
            tr("Check"),
        ]
    ]
    for name, result in named_designs(optimum):
        bill = take_off(result)
        costs = (f"{cost:,.0f}" for cost in (bill.capital, bill.energy_cost, bill.whole_life_cost))
        columns.append([name, *costs, *map(str, Parts.of(result)), tr(VERDICTS[result.verdict])])
    return aligned(list(zip(*columns)))


def _described(result: Result, before: Result) -> list[str]:
    case = hardest_case(result)
    lines = [f"{verdict(result)}  {case_headline(result, case)}", *size_lines(result)]
    lines += added_lines(result.design, before.design)
    lines += [
        tr("The booster at {at:chainage} lifts {head:head}.", at=duty.node.structure.at, head=duty.head)
        for duty in case.line.pumps
        if duty.node
    ]
    lines += [
        tr("The reducing valve at {at:chainage} has nothing to do. Remove it.", at=node.structure.at)
        for node in result.main.nodes
        if node.type == "pressure_reducing_valve"
        and result.envelope.highest[node.station] <= (node.structure.level or -inf)
    ]
    if result.design.min_zone_length != before.design.min_zone_length:
        lines.append(
            tr("The shortest zone is raised to {length:length}.", length=result.design.min_zone_length)
        )
    if len(result.design.surge) > len(before.design.surge):
        lines.append(tr("Surge events are added, to cover every stretch or to time a valve."))
    if result is not before:
        lines += shortened(list(map(finding_line, result.findings)))
    return lines


def optimum_title(optimum: Optimum) -> str:
    if optimum.obstacle:
        return str(optimum.obstacle)
    change = optimum.after_bill.whole_life_cost / max(optimum.before_bill.whole_life_cost, 1e-9) - 1
    if change > 5e-4 and optimum.before.verdict in ("passes", optimum.after.verdict) and optimum.before.ok:
        return tr(
            "The design found costs {change:.1%} more than yours. It keeps to the least velocity, "
            "and to the limits on sizes and changes.",
            change=change,
        )
    return tr(
        "Whole-life cost changes by {change:+.1%}. "
        "With these structures and fittings, other sizes and classes could save at most another {gap:.2%}.",
        change=change,
        gap=optimum.gap,
    )


def optimum_text(optimum: Optimum) -> str:
    by_size = aligned(
        [
            [cost.typed_size, f"{cost.capital + cost.energy:,.0f}", tr(VERDICTS[cost.verdict])]
            for cost in optimum.by_size
        ]
    )
    if len(optimum.after.design.structures) > len(optimum.before.design.structures):
        by_size.append(tr("Each has the added structures."))
    if len(optimum.before.design.pipes) > 1:
        by_size.append(tr("Locked pipes stay, and other materials take the nearest bore."))
    works = optimum.obstacle is None
    instead = (
        tr("What would cost less with no added structure, in steady flow")
        if works
        else tr("What would do, in steady flow")
    )
    return sections_text(
        optimum_title(optimum),
        [
            (instead, list(map(str, optimum.remedies))),
            (tr("Side by side") if works else tr("Your sizes are kept"), _table(optimum)),
            *((name, _described(result, optimum.before)) for name, result in named_designs(optimum)),
            (tr("Whole-life cost with one size throughout and no surge"), by_size),
            (tr("Assumptions"), list(_notes(optimum))),
        ],
    )


def _notes(optimum: Optimum) -> Iterator[str]:
    after = optimum.after
    if optimum.bound is not None:
        yield tr(
            "The lower bound is {bound:,.0f}. It holds for the structures and fittings of this design.",
            bound=optimum.bound,
        )
        if optimum.slower_saves:
            yield tr(
                "Cheaper sizes were passed over, since they run below {least:velocity} in some case. "
                "Lower the least velocity to allow them.",
                least=after.design.velocity.low,
            )
        if any(case.capacity for case in after.cases):
            yield tr(
                "The sizes may leave no head to spare. To keep some, raise the least pressure or the local losses."
            )
        if optimum.simplest is None:
            yield tr("No simpler design was found within {share:.0%} of the cheapest.", share=SIMPLER_WITHIN)
    yield str(optimum.after_bill.note)
    yield from study_notes(after)


def _design_keys(result: Result) -> Document:
    return {"cost": take_off(result).whole_life_cost, "verdict": result.verdict, **Parts.of(result)._asdict()}


def optimum_keys(optimum: Optimum) -> Document:
    return {
        "feasible": optimum.obstacle is None,
        "obstacle": optimum.obstacle,
        "remedies": list(optimum.remedies),
        "cost_before": optimum.before_bill.whole_life_cost,
        "cost_after": optimum.after_bill.whole_life_cost,
        "lower_bound": optimum.bound,
        "gap": optimum.gap,
        "cheapest": None if optimum.obstacle else _design_keys(optimum.after),
        "simplest": optimum.simplest and _design_keys(optimum.simplest),
        "by_size": [
            {
                "size": int_if_whole(cost.size),
                "capital": cost.capital,
                "energy": cost.energy,
                "ok": cost.works,
                "verdict": cost.verdict,
            }
            for cost in optimum.by_size
        ],
    }
