"""The result in words, for the terminal, the Processing log and the dock."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby

from ...basics.display import show
from ...basics.messages import later, tr
from ...engineering.quantities import take_off
from ...model.fittings import KINDS
from ...model.options import LAW_NAMES
from ...model.parts import STRUCTURES
from ...model.profile import Finding
from ...model.result import CaseResult, PumpDuty, Result, Zone
from ...model.verdict import CHECKS, STATUSES, VERDICTS, Check, governor_message
from ...studies.friction_comparison import compare_laws
from ...studies.uncertainty.trials import uncertainty_of
from .fitting_report import fitting_lines
from .surge_report import surge_lines
from .uncertainty_report import class_lines, range_lines, sureness_line, survey_lines

MOST_LISTED = 12
SHORTCUTS = {
    "all_losses_plus_highest_lift": later("all losses plus the highest lift"),
    "split_at_highest_summit": later("one split at the highest summit"),
    "end_to_end": later("end-to-end balance"),
}
Section = tuple[str, list[str]]


def unchecked(result: Result) -> str:
    missing = [tr(CHECKS[check.name]) for check in result.checks if check.status == "not_checked"]
    return tr("not checked: {checks}", checks=missing) if missing else ""


def verdict(result: Result, more_warnings: Sequence[Finding] = ()) -> str:
    """Return the verdict, with what it leaves out."""
    errors = sum(finding.severity == "error" for finding in result.findings)
    parts = [tr("errors: {count}", count=errors)] if errors else []
    if missing := unchecked(result):
        parts.append(missing)
    if warnings := len(result.findings) - errors + len(more_warnings):
        parts.append(tr("warnings: {count}", count=warnings))
    word = tr(VERDICTS[result.verdict])
    return tr("{name} ({unit})", name=word, unit=tr("; ").join(parts)) if parts else word


def status_text(check: Check) -> str:
    return (
        tr("Passed with warnings")
        if check.status == "passed" and check.findings
        else tr(STATUSES[check.status])
    )


def check_line(check: Check) -> str:
    status = status_text(check)
    if check.worst and check.status != "not_checked":
        status = tr(
            "{status}, {ratio:.2f} at {at:chainage}",
            status=status,
            ratio=check.worst.ratio,
            at=check.worst.chainage,
        )
    return tr("{name}: {status}. {note}", name=tr(CHECKS[check.name]), status=status, note=check.note)


def field_test_lines(result: Result) -> Iterator[str]:
    for section in result.test_sections:
        yield tr(
            "{start:chainage} to {end:chainage}  to level {head:level}: {gauge:pressure} at {at:chainage}; {leakage}",
            start=section.start,
            end=section.end,
            head=section.head,
            gauge=section.gauge,
            at=section.lowest_at,
            leakage=tr("judged by its fall in pressure")
            if section.leakage is None
            else tr("leakage up to {flow:leakage}", flow=section.leakage),
        )


def headline(case: CaseResult) -> str:
    if case.pump_head is not None:
        return tr(
            "Pump head {head:head}, controlled at {at:chainage}",
            head=case.pump_head,
            at=case.controlling_chainage,
        )
    return tr(
        "Capacity {flow:flow}, controlled at {at:chainage}", flow=case.capacity, at=case.controlling_chainage
    )


def full_headline(result: Result, case: CaseResult) -> str:
    """With the boosters, which may lift more than the source's pumps do."""
    parts = [headline(case)]
    for pump in case.line.pumps:
        if pump.node:
            own = tr("booster at {at:chainage}, {head:head}", at=pump.node.structure.at, head=pump.head)
            if pump.needed > 0:
                at = result.alignment.chainage[pump.controlling]
                own = tr("{booster}, controlled at {at:chainage}", booster=own, at=at)
            parts.append(own)
    return tr("; ").join(parts)


def finding_line(finding: Finding) -> str:
    if finding.severity == "error":
        return tr("Error. {message}", message=finding.message)
    return tr("Warning. {message}", message=finding.message)


def report_text(result: Result) -> str:
    title = tr(
        "{name}, {length:distance}: {verdict}",
        name=result.name,
        length=result.length,
        verdict=verdict(result),
    )
    return sections_text(f"{title}\n{sureness_line(result)}".strip(), report_sections(result))


def sections_text(title: str, sections: Sequence[Section]) -> str:
    return "\n\n".join([title, *("\n  ".join([heading, *lines]) for heading, lines in sections if lines)])


def report_sections(result: Result) -> list[Section]:
    checks = [check_line(check) for check in result.checks if check.status != "not_applicable"]
    return [
        (tr("Checks, with demand over capacity"), checks),
        (tr("Operating rules"), [str(rule) for rule in result.operating_rules]),
        *(
            (tr('Case "{case}", {flow:flow}', case=case.name, flow=case.flow), list(_case(result, case)))
            for case in result.cases
        ),
        (tr("How sure is the answer?"), _sureness(result)),
        (tr("Pressure classes"), shortened(list(_zones(result)))),
        (tr("Field test"), shortened(list(field_test_lines(result)))),
        (tr("Restraint and valves"), list(fitting_lines(result))),
        (tr("Surge"), list(surge_lines(result))),
        (tr("Quantities"), list(_quantities(result))),
        (tr("Findings"), shortened([finding_line(finding) for finding in result.findings])),
        (
            tr('Other friction laws, smooth to rough, in case "{case}"', case=result.cases[0].name),
            list(_laws(result)),
        ),
        (tr("Assumptions"), [str(assumption) for assumption in result.assumptions]),
    ]


def _sureness(result: Result) -> list[str]:
    if (doubt := uncertainty_of(result)) is None:
        return []
    classes = shortened(list(class_lines(doubt)))
    return [*range_lines(result, doubt), *survey_lines(doubt), *classes, *map(str, doubt.assumptions)]


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Return a table's rows as lines. A Chinese character is two columns wide."""

    def width(text: str) -> int:
        return sum(1 + (char >= "\u2e80") for char in text)

    widths = [max(map(width, column)) for column in zip(*rows)]
    return [
        "  ".join(cell + " " * (most - width(cell)) for cell, most in zip(row, widths)).rstrip()
        for row in rows
    ]


def shortened(lines: list[str]) -> list[str]:
    if len(lines) <= MOST_LISTED + 1:
        return lines
    return [*lines[:MOST_LISTED], tr("… and {count} more, in summary.json.", count=len(lines) - MOST_LISTED)]


def _case(result: Result, case: CaseResult) -> Iterator[str]:
    line = case.line
    yield full_headline(result, case)
    if case.out_of_service:
        start, end = case.out_of_service
        if case.outages:
            yield tr(
                "Of {count} sections, the worst to have out of service is {start:chainage} to {end:chainage}.",
                count=len(case.outages),
                start=start,
                end=end,
            )
        else:
            yield tr(
                "One pipe is out of service from {start:chainage} to {end:chainage}.", start=start, end=end
            )
    yield tr(
        "Losses {loss:head}; pressure {low:head} to {high:head}; velocity up to {velocity:velocity}.",
        loss=case.head_loss,
        low=case.pressure.min(),
        high=case.pressure.max(),
        velocity=line.velocity.max(),
    )
    if case.summits:
        margins = [
            f"{show(summit.chainage, 'chainage')} ({show(summit.margin, 'head')})"
            for summit in case.summits[:4]
        ]
        yield tr("Next summits, with their margin: {summits}.", summits=margins)
    yield from _pumps(case)
    for node in result.main.nodes:
        if node.type in ("break_tank", "pressure_reducing_valve"):
            drop = line.head[node.station] - line.head[node.station + 1]
            yield tr(
                "{kind} at {at:chainage}: takes {drop:head}.",
                kind=tr(STRUCTURES[node.type]),
                at=node.structure.at,
                drop=drop,
            )
    yield from shortened(list(part_full_lines(case)))
    yield outlet_line(case)


def part_full_lines(case: CaseResult) -> Iterator[str]:
    for reach in case.line.part_full:
        yield tr(
            "Part-full from {start:chainage} to {end:chainage}: {fill:share} full at {velocity:velocity}.",
            start=reach.start,
            end=reach.end,
            fill=reach.fill_ratio,
            velocity=reach.velocity,
        )


def outlet_line(case: CaseResult) -> str:
    outlet = case.outlet
    if outlet.valve_head is not None:
        return tr(
            "Outlet: {velocity:velocity}; its valve must take {head:head}.",
            velocity=outlet.velocity,
            head=outlet.valve_head,
        )
    return tr(
        "Open outlet: {velocity:velocity}, losing {loss:head}; {need}.",
        velocity=outlet.velocity,
        loss=outlet.exit_loss,
        need=tr("it needs a dissipator") if outlet.needs_dissipator else tr("it needs no dissipator"),
    )


def pump_line(pump: PumpDuty) -> str:
    station = tr("Booster at {at:chainage}", at=pump.node.structure.at) if pump.node else tr("Pump station")
    if pump.head == 0 and pump.needed <= 0:
        return tr(
            "{station}: idle; there is {spare:head} to spare without it.", station=station, spare=-pump.needed
        )
    return tr(
        "{station}: {head:head} ({needed:head} needed), {power:power}, {energy:energy} a year.",
        station=station,
        head=pump.head,
        needed=pump.least_head,
        power=pump.power,
        energy=pump.yearly_energy,
    )


def _pumps(case: CaseResult) -> Iterator[str]:
    yield from map(pump_line, case.line.pumps)
    if case.duty_point:
        yield tr(
            "Duty point with no throttling: {flow:flow} at {head:head}.",
            flow=case.duty_point[0],
            head=case.duty_point[1],
        )
    if case.shortcuts and case.line.pumps[0].needed > 0:
        errors = {method: head - case.line.pumps[0].needed for method, head in case.shortcuts.items()}
        signed = {method: "+" * (error > 0.005) + show(error, "head") for method, error in errors.items()}
        parts = [
            f"{tr(SHORTCUTS[method])} {show(head, 'head')} ({signed[method]})"
            for method, head in case.shortcuts.items()
        ]
        yield tr("Shortcuts would give: {parts}.", parts=parts)


def zone_line(zone: Zone) -> str:
    return tr(
        "{start:chainage} to {end:chainage}  {pipe}: rated {rating:pressure}, needs {needed:pressure} ({cause})",
        start=zone.start,
        end=zone.end,
        pipe=zone.title,
        rating=zone.pipe.rating,
        needed=zone.design_pressure,
        cause=governor_message(zone.governed_by),
    ) + ("" if zone.holds else "  " + tr("TOO WEAK"))


def _zones(result: Result) -> Iterator[str]:
    return (zone_line(zone) for zone in result.zones if zone.design_pressure is not None)


def _quantities(result: Result) -> Iterator[str]:
    bill = take_off(result)
    counts = {
        title: sum(item.count for item in result.fittings if item.kind == kind)
        for kind, title in KINDS.items()
    }
    yield tr(
        "{pipe:length} of pipe; {volume:volume} of excavation.",
        pipe=sum(item.quantity for item in bill.items if item.group == "pipe"),
        volume=sum(item.quantity for item in bill.items if item.keys.get("kind") == "excavation"),
    )
    counts[later("Crossing")] = len(result.profile.crossings)
    yield tr("{parts}", parts=[f"{tr(title)} × {count}" for title, count in counts.items() if count])
    yield tr(
        "Capital {capital:,.0f} {currency}; with energy, {whole:,.0f} over its life. {note}",
        capital=bill.capital,
        currency=result.design.prices.currency,
        whole=bill.whole_life_cost,
        note=bill.note,
    )


def _laws(result: Result) -> Iterator[str]:
    for law, trials in groupby(compare_laws(result)[1:], lambda trial: trial.law):
        values = [
            show(trial.capacity or 0, "flow") if trial.pump_head is None else show(trial.pump_head, "head")
            for trial in trials
        ]
        yield tr("{place}: {message}", place=tr(LAW_NAMES[law]), message=" / ".join(values))


def case_headline(result: Result, case: CaseResult) -> str:
    """Return the headline, with the case's name if there are several."""
    return (
        headline(case)
        if len(result.cases) == 1
        else tr("{place}: {message}", place=case.title, message=headline(case))
    )


def hardest_case(result: Result) -> CaseResult:
    """Return the case by which designs are compared: that of most pump head, or else the nearest to its capacity."""
    return max(
        result.cases,
        key=lambda case: (
            round(sum(duty.head for duty in case.line.pumps), 3),
            case.flow / max(case.capacity or 0, 1e-9),
        ),
    )


def in_hardest_case(result: Result, text: str) -> str:
    """Put that case's name after a figure, if there are several."""
    if len(result.cases) == 1 or not text:
        return text
    return tr("{name} ({unit})", name=text, unit=hardest_case(result).title)


def study_notes(result: Result) -> list[str]:
    """Say what a study's costs and verdicts leave out."""
    notes = []
    if any(case.line.pumps for case in result.cases):
        notes.append(tr("Energy is that of the first case, for all the pump's hours."))
    if result.design.offtake_layer and any(each.min_pressure for each in result.design.offtakes):
        notes.append(tr("Pressures in the offtake layer are met at the main, not at its points."))
    return notes


def class_range(result: Result) -> str:
    """Return the weakest and the strongest class, such as PN6 – PN16."""
    pipes = sorted(
        (zone.pipe for zone in result.zones if zone.pipe.rating), key=lambda pipe: pipe.rating or 0
    )
    ends = pipes[:1] + pipes[-1:]
    # Materials name their classes on different scales: GRP's PN1.6 is PE's PN16.
    mixed = len({pipe.material for pipe in pipes}) > 1
    return " – ".join(dict.fromkeys(f"{pipe.material} " * mixed + str(pipe.pressure_class) for pipe in ends))
