"""The chapter on the choice of pipe, in which the main is designed again in the neighbouring sizes."""

from __future__ import annotations

from itertools import groupby

from ...basics.display import chainage_label, number
from ...basics.messages import tr
from ...engineering.quantities import take_off
from ...engineering.sizing import resized
from ...model.construction import JOINTS
from ...model.materials import usual_joint
from ...model.result import Result
from ...model.verdict import CHECKS
from ..reports.report import class_range
from .report import MOST_ROWS, Report, cell, part_note, titled

MOST_STATIONS = 500_000
"""Three designs of more than this would not fit in the memory that one job may take."""


def sizes_text(result: Result) -> str:
    names = (" ".join(filter(None, (zone.pipe.material, zone.pipe.size_text))) for zone in result.zones)
    counted = (f"{zone.count} × " * (zone.count > 1) + name for zone, name in zip(result.zones, names))
    return tr("{parts}", parts=list(dict.fromkeys(counted)))


def add_pipe_choice(report: Report, result: Result) -> None:
    report.chapter(tr("Choice of pipe"))
    report.paragraph(tr("The main is laid in {pipes}.", pipes=sizes_text(result)), leads=True)
    rows = _lengths(result)
    report.table(
        tr("The pipes adopted"),
        [
            tr("From"),
            tr("To"),
            tr("Material"),
            tr("Size"),
            tr("Pipes in parallel"),
            tr("Joint"),
            titled(tr("Greatest velocity"), "velocity"),
        ],
        rows[:MOST_ROWS],
        part_note(rows[:MOST_ROWS], rows),
    )
    _add_options(report, result)


def _lengths(result: Result) -> list[list[object]]:
    main, chainage, rows = result.main, result.alignment.chainage, []
    for (material, size, count, joint), group in groupby(
        main.spans,
        lambda span: (
            span.pipe.material,
            span.pipe.size_text,
            span.count,
            main.design.pipes[span.entry].joint or usual_joint(span.pipe),
        ),
    ):
        spans = list(group)
        first, last = spans[0].first, spans[-1].last
        fastest = max(case.line.velocity[first:last].max() for case in result.cases)
        ends = chainage_label(chainage[first]), chainage_label(chainage[last])
        rows.append([*ends, material, size, count, joint and tr(JOINTS[joint]), number(fastest, "velocity")])
    return rows


def _add_options(report: Report, result: Result) -> None:
    if len(result.alignment.chainage) > MOST_STATIONS:
        report.paragraph(
            tr("Other sizes were not compared: that needs a longer terrain.step on so long a main.")
        )
        return
    smaller, larger = resized(result, -1), resized(result, 1)
    # Surge may have raised the adopted classes, and the others are designed without it.
    adopted = (resized(result, 0) if result.surge and (smaller or larger) else None) or result
    titles = tr("One size smaller"), tr("As adopted"), tr("One size larger")
    options = {title: option for title, option in zip(titles, (smaller, adopted, larger)) if option}
    if len(options) == 1:
        return
    report.section(tr("The options compared"))
    report.paragraph(
        tr(
            "The main was designed again with every pipe that is not locked one size smaller, and one size larger. "
            'Each option is checked in every case, without surge. Heads and capacities are for case "{case}".',
            case=result.cases[0].name,
        ),
        tr(
            "Surge adds to the classes or fittings, so the figures for the size adopted differ from those elsewhere."
        )
        if adopted.main.spans != result.main.spans or take_off(adopted).capital != take_off(result).capital
        else "",
        leads=True,
    )
    bills, currency = (
        {title: take_off(option) for title, option in options.items()},
        result.design.prices.currency,
    )
    priced = all(item.price is not None for bill in bills.values() for item in bill.items)
    columns = [_figures(option, currency if priced else None) for option in options.values()]
    report.table(
        tr("The options compared"),
        [tr("Item"), *options],
        (
            [name, *(column[name] for column in columns)]
            for name in columns[0]
            if any(each[name] for each in columns)
        ),
        bills[titles[1]].note if priced else "",
    )
    sound = [title for title, option in options.items() if option.ok]
    if not sound:
        report.paragraph(tr("None of these passes its checks, so a change of one size is not the remedy."))
    elif priced:
        best = min(sound, key=lambda title: bills[title].whole_life_cost)
        saving = 1 - bills[best].whole_life_cost / (bills[titles[1]].whole_life_cost or 1)
        report.paragraph(_judgement(options[best], adopted, saving))


def _judgement(best: Result, adopted: Result, saving: float) -> str:
    if best is adopted:
        return tr("Of the options that pass their checks, the one adopted has the least whole-life cost.")
    if not adopted.ok:
        return tr("The size adopted fails a check; with {pipes} none fails.", pipes=sizes_text(best))
    if saving < 0.01:
        return tr("The one adopted is within 1 % of the least whole-life cost of these options.")
    return tr(
        "At these prices {pipes} would cost {saving:.1%} less over its life, and fails no check. The reason for "
        "keeping the size adopted should be recorded here.",
        pipes=sizes_text(best),
        saving=saving,
    )


def _figures(option: Result, currency: str | None) -> dict[str, str | None]:
    case, bill = option.cases[0], take_off(option)
    failed = [tr(CHECKS[check.name]) for check in option.checks if check.status == "failed"]
    costs = {tr("Capital cost"): bill.capital, tr("Whole-life cost"): bill.whole_life_cost}
    return {
        tr("Pipe"): sizes_text(option),
        tr("Classes"): class_range(option),
        titled(tr("Greatest velocity"), "velocity"): cell(
            max(each.line.velocity.max() for each in option.cases), "velocity"
        ),
        titled(tr("Losses"), "head"): cell(case.head_loss, "head"),
        titled(tr("Pump head needed"), "head"): cell(
            case.line.pump.least_head if case.line.pump else None, "head"
        ),
        **{
            titled(
                tr("Head needed at the booster at {at:chainage}", at=pump.node.structure.at), "head"
            ): cell(pump.least_head, "head")
            for pump in case.line.pumps
            if pump.node
        },
        titled(tr("Capacity"), "flow"): cell(case.capacity, "flow"),
        titled(tr("Yearly energy"), "energy"): cell(bill.yearly_energy * 3.6e6 or None, "energy"),
        **{
            tr("{name} ({unit})", name=name, unit=currency): f"{cost:,.0f}"
            for name, cost in costs.items()
            if currency is not None
        },
        tr("Checks that fail, surge apart"): tr("; ").join(failed) or tr("Nothing"),
    }
