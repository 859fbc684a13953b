"""Chosen surge protection in words, and for summary.json."""

from __future__ import annotations

from collections.abc import Iterator

from ...basics.display import show
from ...basics.keys import Document
from ...basics.messages import tr
from ...engineering.quantities import take_off
from ...model.result import Result
from ...model.verdict import VERDICTS
from ...studies.protection.protect import Protected
from .report import aligned, finding_line, sections_text, shortened
from .surge_report import surge_keys


def protection_title(protected: Protected) -> str:
    if protected.obstacles:
        return tr("No protection was found that passes.")
    if not any(measure.cost for measure in protected.measures):
        return tr("Surge passes with no more devices.")
    return tr(
        "Surge passes with devices that cost {cost:,.0f} {currency}.",
        cost=sum(measure.cost for measure in protected.measures),
        currency=protected.after.design.prices.currency,
    )


def _design_keys(result: Result) -> Document:
    """Pressures are at the centreline, as they are for each event."""
    highest, lowest = [head - result.alignment.pipe for head in result.envelope.surge] or [None, None]
    in_events = [surge_keys(result, run)["min_pressure_m"] for run in result.surge]
    return {
        "cost": take_off(result).whole_life_cost,
        "verdict": result.verdict,
        "max_pressure_m": None if highest is None else highest.max(),
        "min_pressure_m": None if lowest is None else min([lowest.min(), *in_events]),
    }


def _table(protected: Protected) -> list[str]:
    cost = tr("{name} ({unit})", name=tr("Whole-life cost"), unit=protected.after.design.prices.currency)
    columns = [["", tr("Greatest pressure"), tr("Least pressure"), cost, tr("Check")]]
    for name, result in ((tr("Before"), protected.before), (tr("After"), protected.after)):
        keys = _design_keys(result)
        heads = [keys["max_pressure_m"], keys["min_pressure_m"]]
        pressures = ["" if head is None else show(head, "head") for head in heads]
        columns.append([name, *pressures, f"{keys['cost']:,.0f}", tr(VERDICTS[result.verdict])])
    return aligned(list(zip(*columns)))


def _measures(protected: Protected) -> Iterator[str]:
    currency = protected.after.design.prices.currency
    for measure in protected.measures:
        yield str(measure.what) + (f"  {measure.cost:,.0f} {currency}" if measure.cost else "")
        yield f"  {measure.purpose}"
        yield f"  {measure.without}"
    if rest := round(_other_costs(protected)):
        yield tr(
            "Classes, other fittings and energy change the cost by {cost:+,.0f} {currency}.",
            cost=rest,
            currency=currency,
        )


def _other_costs(protected: Protected) -> float:
    """Return the part of the change in whole-life cost that is not the price of a measure."""
    change = take_off(protected.after).whole_life_cost - take_off(protected.before).whole_life_cost
    return change - sum(measure.cost for measure in protected.measures)


def protection_text(protected: Protected) -> str:
    after = protected.after
    classes = [
        tr("{start:chainage} to {end:chainage}", start=zone.start, end=zone.end) + f"  {zone.title}"
        for zone in protected.strengthened
    ]
    left = [
        finding_line(item)
        for check in after.checks
        for item in check.findings
        if (check.name == "surge") != (item.severity == "error")
    ]
    notes = [
        *([tr("The event auto is added, so that every stretch is covered.")] if protected.added_auto else []),
        *map(str, protected.margins),
        tr("The pressures side by side are at the centreline."),
        str(take_off(after).note),
        tr("The search gives no proof that nothing is cheaper."),
        tr("Confirm the protection with a specialist surge program and the makers' data."),
    ]
    return sections_text(
        protection_title(protected),
        [
            (tr("What is in the way"), list(map(str, protected.obstacles))),
            (tr("Surge protection"), list(_measures(protected))),
            (tr("Stronger classes, for surge"), shortened(classes)),
            (tr("Side by side"), _table(protected)),
            (tr("Findings"), shortened(left)),
            (tr("Assumptions"), notes),
        ],
    )


def protection_keys(protected: Protected) -> Document:
    return {
        "feasible": not protected.obstacles,
        "obstacles": list(protected.obstacles),
        "before": _design_keys(protected.before),
        "after": _design_keys(protected.after),
        "other_costs": _other_costs(protected),
        "margins": list(protected.margins),
        "measures": [
            {
                "type": measure.kind,
                "chainage_m": measure.at,
                "description": measure.what,
                "purpose": measure.purpose,
                "without": measure.without,
                "cost": measure.cost,
            }
            for measure in protected.measures
        ],
    }
