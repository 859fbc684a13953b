"""What the result says of one thing, of the cost, and of several designs side by side."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Callable

import numpy as np

from ...basics.display import show
from ...basics.errors import Key
from ...basics.messages import later, tr
from ...engineering.quantities import take_off
from ...model.result import CaseResult, Result
from ...model.verdict import VERDICTS
from ...writers.reports.report import class_range, headline, outlet_line, pump_line, zone_line
from ...writers.reports.surge_report import device_line, run_lines
from ..project.placed import Handle

_GROUPS = {
    "pipe": later("Pipes"),
    "fitting": later("Fittings"),
    "earthwork": later("Earthworks"),
    "structure": later("Structures"),
}
_MOST_LINES = 5
Row = tuple[str, str]


def money(result: Result, amount: float) -> str:
    return f"{amount:,.0f}\u00a0{result.design.prices.currency}"


def _levels(result: Result, case: CaseResult, station: int) -> str:
    head = case.line.head[station]
    return tr(
        "Grade line {head:level}; pressure {pressure:head}.",
        head=head,
        pressure=head - result.alignment.pipe[station],
    )


def _at_place(result: Result, case: CaseResult, key: Key, chainage: float) -> Iterator[str]:
    stations, line = result.alignment.chainage, case.line
    station = min(result.alignment.station(chainage), len(stations) - 1)
    nodes = [node for node in result.main.nodes if node.station == station and key[:1] == ("structures",)]
    if key == ("source",) and line.pump:
        yield pump_line(line.pump)
    elif key == ("source",):
        yield headline(case)
    elif key == ("outlet",):
        yield outlet_line(case)
    yield from (pump_line(pump) for pump in line.pumps if pump.node and pump.node in nodes)
    if any(node.type in ("break_tank", "pressure_reducing_valve", "booster") for node in nodes):
        arrives, leaves = line.head[station : station + 2]
        yield tr(
            "The grade line arrives at {arrives:level} and leaves at {leaves:level}.",
            arrives=arrives,
            leaves=leaves,
        )
    elif abs(stations[station] - chainage) < 0.5 or np.isinf(chainage):
        yield _levels(result, case, station)
    if key[:1] == ("surge_protection",):
        duties = (duty for run in result.surge for duty in run.devices)
        yield from (device_line(duty) for duty in duties if abs(duty.protection.at - chainage) < 0.5)
    here = float(np.clip(chainage, stations[0], stations[-1]))
    yield from (f"⚠ {each.message}" for each in result.findings if each.start - 0.5 <= here <= each.end + 0.5)


def _of_pipe(result: Result, case: CaseResult, index: int, chainage: float | None) -> Iterator[str]:
    spans = [span for span in result.main.spans if span.entry == index]
    if spans:
        start, end = result.alignment.chainage[[spans[0].first, spans[-1].last]]
        velocity = case.line.velocity[spans[0].first : spans[-1].last].max()
        yield tr(
            "{length:distance}; velocity up to {velocity:velocity}.", length=end - start, velocity=velocity
        )
        zones = [zone for zone in result.zones if zone.start < end and zone.end > start]
        picked = [zone for zone in zones if chainage is not None and zone.start <= chainage < zone.end]
        yield from (zone_line(zone) for zone in picked or zones if zone.design_pressure is not None)


def _lines(result: Result, case: CaseResult, thing: Handle) -> Iterator[str]:
    key = thing.key or ()
    if key[:1] == ("pipes",):
        yield from _of_pipe(result, case, int(key[1]), thing.chainage if thing.kind == "zone" else None)
    elif key[:1] == ("cases",):
        yield from map(headline, result.cases[int(key[1]) :][:1])
    elif key[:1] == ("surge",):
        yield from (line for run in result.surge if run.entry == key[1] for line in run_lines(result, run))
    elif not np.isnan(thing.chainage):
        if key[:1] in ((), ("fittings",)):
            near = [each for each in result.fittings if abs(each.chainage - thing.chainage) < 0.5]
            yield from (
                tr("{place}: {message}", place=each.title, message=each.reason)
                for each in near
                if thing.kind in (each.kind, "")
            )
        yield from _at_place(result, case, key, thing.chainage)


def lines_of(result: Result, case: int, thing: Handle) -> list[str]:
    """Return the results of one thing in one case. A thing with no place has a chainage of NaN."""
    lines = list(_lines(result, result.cases[case], thing))
    return lines if len(lines) <= _MOST_LINES else [*lines[: _MOST_LINES - 1], "…"]


def costs(result: Result) -> list[Row]:
    bill = take_off(result)
    rows = [
        (tr(title), sum(item.cost for item in bill.items if item.group == name))
        for name, title in _GROUPS.items()
    ]
    rows += [(tr("Capital cost"), bill.capital), (tr("Energy over its life"), bill.energy_cost)]
    rows += [(tr("Whole-life cost"), bill.whole_life_cost)]
    return [(title, money(result, amount)) for title, amount in rows if amount]


def figures(result: Result) -> list[Row]:
    """Return what designs are compared by. Head and capacity are those of the worst case, which is named."""
    bill = take_off(result)
    heads = {
        case.title: sum(pump.head for pump in case.line.pumps) for case in result.cases if case.line.pumps
    }
    capacities = {case.title: case.capacity for case in result.cases if case.capacity is not None}

    def worst(values: dict[str, float], pick: Callable[..., str], kind: str) -> str:
        case = pick(values, key=values.get)
        text = show(values[case], kind)
        return tr("{name} ({unit})", name=text, unit=case) if len(result.cases) > 1 else text

    return [
        (tr("Verdict"), tr(VERDICTS[result.verdict])),
        (tr("Length"), show(result.length, "distance")),
        (tr("Flow"), show(result.design.flow, "flow")),
        (tr("Head of all pumps"), worst(heads, max, "head") if heads else ""),
        (tr("Capacity"), worst(capacities, min, "flow") if capacities else ""),
        (tr("Energy a year"), show(bill.yearly_energy * 3.6e6, "energy") if heads else ""),
        (tr("Classes"), class_range(result)),
        (tr("Capital cost"), money(result, bill.capital).replace("\u00a0", " ")),
        (tr("Whole-life cost"), money(result, bill.whole_life_cost).replace("\u00a0", " ")),
    ]
