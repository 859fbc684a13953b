"""The chapters on valves and on quantities, summed so that they stay short on a long main."""

from __future__ import annotations

from collections import Counter

from ...basics.arrays import places_of
from ...basics.display import chainage_label, number, unit
from ...basics.messages import tr
from ...basics.resources import data
from ...engineering.quantities import Item, take_off
from ...hydraulics.appurtenances import AIR_DENSITY, ATMOSPHERE, DISCHARGE
from ...model.fittings import KINDS, VALVE_KINDS, Fitting
from ...model.profile import SAME_PLACE
from ...model.result import Result
from ..reports.report import check_line
from .report import Report, foremost, part_note

_KINDS = {"m": "length", "m3": "volume", "kW": "power"}


def add_valves(report: Report, result: Result) -> None:
    valves = [item for item in result.fittings if item.kind in VALVE_KINDS]
    if not valves:
        return
    rules = result.design.fittings
    report.chapter(tr("Valves"))
    report.paragraph(
        tr(
            "Air valves are placed at summits, at sharp changes of grade, and every {air:length} on long runs. Line "
            "valves are placed at most {line:distance} apart, and washouts at the low points of each section that "
            "they shut off. Each valve is rated for the pressure where it stands.",
            air=rules.air_valve_spacing,
            line=rules.line_valve_spacing,
        ),
        tr("The engineer has added or removed some fittings.") if rules.added or rules.removed else "",
        leads=True,
    )
    ordered = sorted(
        valves, key=lambda item: (VALVE_KINDS.index(item.kind), item.noun, item.size or 0, item.rating or 0)
    )
    rows = []
    for (noun, size), places in places_of((item.noun, item.size_text) for item in ordered).items():
        ratings: Counter[str] = Counter()
        for item in (ordered[place] for place in places):
            ratings[item.rating_text or "–"] += item.count
        by_rating = tr("{parts}", parts=[f"{rating} × {count}" for rating, count in ratings.items()])
        rows.append([tr(noun), size, sum(ratings.values()), by_rating])
    report.table(tr("Valves"), [tr("Type"), tr("Size"), tr("Number"), tr("Rating")], rows)
    in_line = [item for item in valves if item.kind in ("line_valve", "control_valve")]
    listed = foremost(in_line, lambda item: item.kind == "control_valve", 24)
    report.table(
        tr("Line and control valves"),
        [tr("Chainage"), tr("Type"), tr("Size"), tr("Rating"), tr("Number"), tr("Stages")],
        (
            [
                chainage_label(item.chainage),
                tr(item.noun),
                item.size_text,
                item.rating_text,
                item.count,
                item.stages,
            ]
            for item in listed
        ),
        part_note(listed, in_line),
    )
    report.paragraph(check_line(next(check for check in result.checks if check.name == "valves")))
    if vents := [item for item in valves if item.air_flow]:
        _work_air_valve(report, result, max(vents, key=lambda item: item.air_flow or 0))


def _work_air_valve(report: Report, result: Result, valve: Fitting) -> None:
    rules, beside = data("standards")["air_valves"], valve.chainage + (valve.side or 1) * SAME_PLACE
    values = {"D": result.main.bore[result.alignment.chainage[1:-1].searchsorted(beside)], "p_a": ATMOSPHERE}
    values |= {
        "v": rules["filling_velocity"],
        "p_f": rules["filling_pressure"],
        "C": DISCHARGE,
        "ρ": AIR_DENSITY,
    }
    report.section(tr("Sizing an air valve"))
    report.paragraph(
        tr(
            "The greatest duty is at {at:chainage}. Filling the bore D at a velocity v drives out a flow Q of free "
            "air, of density ρ at the atmosphere's pressure (Pa). A square metre of orifice with a discharge "
            "coefficient C passes q, where r is the lower absolute pressure over the higher:",
            at=valve.chainage,
        ),
        leads=True,
    )
    nozzle = "√(7 × (r^(10/7) − r^(12/7)) / (ρ × p_a))"
    values["Q_f"] = report.work("Q_f", "(π / 4) × D^2 × v × (1 + p_f / p_a)", "m³/s", 4, values)
    values["r"] = ATMOSPHERE / (ATMOSPHERE + rules["filling_pressure"])
    values["q_f"] = report.work("q_f", f"C × (p_a + p_f) × {nozzle}", "m/s", 1, values)
    needs = ["√(4 × Q_f / (π × q_f))", f"{rules['least_share']:g} × D"]
    if (valve.air_flow or 0) > values["Q_f"] * (1 + 1e-9):
        report.paragraph(
            tr(
                "A burst draws in {flow:.3f} m³/s at {vacuum:g} kPa of vacuum: what the full bore carries down a fall "
                "of {fall:.1%}, less any water that still arrives.",
                flow=valve.air_flow,
                vacuum=rules["draining_pressure"] / 1e3,
                fall=valve.fall,
            ),
            leads=True,
        )
        values |= {"Q_b": valve.air_flow, "r": 1 - rules["draining_pressure"] / ATMOSPHERE}
        values["q_b"] = report.work("q_b", f"C × p_a × {nozzle}", "m/s", 1, values)
        needs.insert(1, "√(4 × Q_b / (π × q_b))")
    report.paragraph(
        tr(
            "Valves here: {count} × {size}. Each pipe needs an orifice of diameter d:",
            count=valve.count,
            size=valve.size_text,
        ),
        leads=True,
    )
    report.work("d", f"1000 × max({', '.join(needs)})", "mm", 0, values)


def _line_name(item: Item) -> str:
    """Fittings of one kind make one line, whatever their size."""
    kind = str(item.keys.get("kind"))
    return tr(KINDS[kind]) if item.group == "fitting" and kind in KINDS else str(item.name)


def add_quantities(report: Report, result: Result) -> None:
    bill, prices = take_off(result), result.design.prices
    report.chapter(tr("Quantities"))
    report.paragraph(
        tr("The works come to {capital:,.0f} {currency}.", capital=bill.capital, currency=prices.currency),
        tr(
            "With energy over {life:g} years, discounted at {rate:.1%}, the whole-life cost is "
            "{whole:,.0f} {currency}.",
            life=prices.life,
            rate=prices.discount_rate,
            whole=bill.whole_life_cost,
            currency=prices.currency,
        )
        if bill.energy_cost
        else "",
        bill.note,
        leads=True,
    )
    rows: list[list[str | None]] = []
    for (name, measure), places in places_of((_line_name(item), item.unit) for item in bill.items).items():
        items, kind = [bill.items[place] for place in places], _KINDS.get(measure)
        quantity = sum(item.quantity for item in items) * (1e3 if measure == "kW" else 1)
        shown = [number(quantity, kind), unit(kind).symbol] if kind else [f"{quantity:.0f}", tr("each")]
        priced = all(item.price is not None for item in items)
        rows.append([name, *shown, f"{sum(item.cost for item in items):,.0f}" if priced else "–"])
    rows.append([tr("Capital cost"), None, None, f"{bill.capital:,.0f}"])
    headings = [
        tr("Item"),
        tr("Quantity"),
        tr("Unit"),
        tr("{name} ({unit})", name=tr("Cost"), unit=prices.currency),
    ]
    report.table(tr("Quantities"), headings, rows)
