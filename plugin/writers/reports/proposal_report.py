"""A proposal as a table, in words, and for summary.json."""

from __future__ import annotations

from collections.abc import Iterator

from ...basics.display import show
from ...basics.keys import Document
from ...basics.messages import tr
from ...model.design import Design
from ...model.verdict import VERDICTS
from ...studies.optimiser.schemes import Parts
from ...studies.proposal.options import LITTLE_HEAD, Option, Proposal
from .optimum_report import added_lines, size_lines, zone_size
from .report import (
    aligned,
    class_range,
    finding_line,
    hardest_case,
    in_hardest_case,
    sections_text,
    shortened,
    study_notes,
)
from .route_report import remarks, route_verdict


def named_options(proposal: Proposal) -> list[tuple[str, Option]]:
    return [(tr("Option {rank}", rank=rank), each) for rank, each in enumerate(proposal.options, 1)]


def option_file(rank: int) -> str:
    return "design.yaml" if rank == 1 else f"option-{rank}.yaml"


def _pump_head(option: Option) -> float | None:
    """Of all its stations together."""
    pumps = hardest_case(option.result).line.pumps
    return sum(duty.head for duty in pumps) if pumps else None


def _pipes(option: Option) -> str:
    zones = sorted(option.result.zones, key=lambda zone: (zone.pipe.size or zone.pipe.bore, zone.count))
    sizes = " – ".join(dict.fromkeys(map(zone_size, (zones[0], zones[-1]))))
    return f"{', '.join(filter(None, option.materials))} {sizes}".strip()


def _cells(option: Option) -> dict[str, str]:
    route, result = option.route, option.result

    def shown(value: float | None, kind: str) -> str:
        return "" if value is None else show(value, kind)

    money = zip(
        (tr("Capital cost"), tr("Energy"), tr("Whole-life cost")),
        (route.capital, route.energy, route.whole_life_cost),
    )
    return {
        tr("Check"): tr(VERDICTS[route.verdict]),
        tr("Length"): show(result.length, "distance"),
        tr("Pipes"): _pipes(option),
        tr("Classes"): class_range(result),
        tr("Pump head"): in_hardest_case(result, shown(_pump_head(option), "head")),
        tr("Capacity"): in_hardest_case(result, shown(hardest_case(result).capacity, "flow")),
        tr("Head to spare"): shown(option.spare_head, "head"),
        tr("Tanks, reducing valves, boosters"): str(Parts.of(result).structures),
        tr("Surge devices"): "" if option.is_unprotected else str(len(result.design.surge_protection)),
        tr("Deepest trench"): shown(option.deepest, "level"),
        tr("Steep ground"): shown(route.steep_length or None, "distance"),
        tr("Spurs"): shown(route.spur_length or None, "distance"),
        **{
            tr("{name} ({unit})", name=name, unit=result.design.prices.currency): f"{cost:,.0f}"
            for name, cost in money
        },
    }


def proposal_table(proposal: Proposal) -> list[list[str]]:
    """Return a row of names, and then a row for each figure that any option has."""
    cells = [_cells(option) for option in proposal.options]
    rows = [
        [name, *(each[name] or "–" for each in cells)] for name in cells[0] if any(e[name] for e in cells)
    ]
    return [["", *(name for name, _ in named_options(proposal))], *rows]


def reasons(proposal: Proposal) -> Iterator[str]:
    """Say why the first option stands before each of the others."""
    (_, first), *others = named_options(proposal)
    if not first.route.ok:
        yield tr("Nothing was found that passes. Option 1 comes nearest.")
        yield from map(str, first.obstacles)
    elif not others and first.route.verdict == "passes":
        yield tr("It passes, and is the only option offered.")
    elif not others:
        yield tr("It is the only option offered, and could not be fully checked.")
    for name, other in others:
        ours, theirs = first.rank, other.rank
        more = theirs.cost / max(ours.cost, 1e-9) - 1
        if not other.route.ok:
            yield tr("{name} fails, and is no nearer to passing.", name=name)
        elif other.is_unprotected:
            yield tr(
                "{name} is not protected against surge, since this main is slow to design, and its cost leaves "
                "that out. To finish it, use it and run Protect.",
                name=name,
            )
        elif theirs.verdict > ours.verdict:
            yield tr("{name} could not be fully checked.", name=name)
        elif more >= 0:
            yield tr("{name} costs {more:.1%} more over its life.", name=name, more=more)
        elif theirs.too_deep > ours.too_deep:
            yield tr(
                "{name} costs {less:.1%} less, but its trench is up to {depth:level} deep.",
                name=name,
                less=-more,
                depth=other.deepest,
            )
        else:
            yield tr(
                "{name} costs {less:.1%} less, but has only {spare:head} of head to spare.",
                name=name,
                less=-more,
                spare=other.spare_head,
            )


def option_remarks(option: Option) -> list[str]:
    """Say why it fails, and what the route or the design warns of."""
    lines = remarks(option.route)
    if option.route.ok and option.spare_head is not None and option.spare_head < LITTLE_HEAD:
        lines.insert(
            0,
            tr(
                "It has only {spare:head} of head to spare. Survey the levels first.", spare=option.spare_head
            ),
        )
    warnings = [finding_line(item) for item in option.result.findings if item.severity != "error"]
    return [*shortened(lines), *shortened(warnings)]


def option_lines(option: Option, asked: Design) -> list[str]:
    result = option.result
    parts = added_lines(result.design, asked)
    return [route_verdict(option.route), *size_lines(result), *parts, *option_remarks(option)]


def proposal_notes(proposal: Proposal) -> list[str]:
    return [
        *map(str, proposal.assumptions),
        str(proposal.options[0].route.bill.note),
        *dict.fromkeys(note for option in proposal.options for note in study_notes(option.result)),
        tr("The search gives no proof that nothing is cheaper."),
        tr("Confirm the protection with a specialist surge program and the makers' data."),
    ]


def proposal_text(proposal: Proposal) -> str:
    return sections_text(
        proposal.options[0].result.name,
        [
            (tr("Side by side"), aligned(proposal_table(proposal))),
            (tr("Why option 1"), list(reasons(proposal))),
            (tr("Chosen for you"), list(map(str, proposal.choices))),
            *((name, option_lines(option, proposal.asked)) for name, option in named_options(proposal)),
            (tr("Assumptions"), proposal_notes(proposal)),
        ],
    )


def proposal_keys(proposal: Proposal) -> Document:
    return {
        "reasons": list(reasons(proposal)),
        "choices": list(proposal.choices),
        "assumptions": proposal_notes(proposal),
        "options": [
            {
                "rank": rank,
                "file": option_file(rank),
                "ok": option.route.ok,
                "verdict": option.route.verdict,
                "pumped": option.is_pumped,
                "materials": option.materials,
                "length_m": option.result.length,
                "case": hardest_case(option.result).name,
                "pump_head_m": _pump_head(option),
                "capacity_m3s": hardest_case(option.result).capacity,
                "spare_head_m": option.spare_head,
                "deepest_trench_m": option.deepest,
                "steep_length_m": option.route.steep_length,
                "spur_length_m": float(option.route.spur_length),
                "capital": float(option.route.capital),
                "energy": float(option.route.energy),
                "whole_life_cost": float(option.route.whole_life_cost),
                "remarks": option_remarks(option),
            }
            for rank, option in enumerate(proposal.options, 1)
        ],
    }
