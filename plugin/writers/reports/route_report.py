"""A route study as a table, in words, and as features."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...basics.display import show
from ...basics.errors import known
from ...basics.keys import Document
from ...basics.messages import tr
from ...files.vector_files import Layer
from ...model.verdict import VERDICTS
from ...studies.routing.costing import Alternative
from ...studies.routing.ranking import RouteStudy
from ...terrain.crs import is_on_earth, plan_crs, transform
from ...terrain.sampling import merge_stations, multiples
from ..stamps import signature
from .report import (
    aligned,
    class_range,
    finding_line,
    hardest_case,
    in_hardest_case,
    sections_text,
    shortened,
    study_notes,
    verdict,
)


def named_routes(study: RouteStudy) -> list[tuple[str, Alternative]]:
    ranked = [(tr("Route {rank}", rank=rank), each) for rank, each in enumerate(study.alternatives, 1)]
    if study.own_is_best or study.own_moved:
        moved = study.own_moved
        whose = tr("yours, moved up to {moved:length}", moved=moved) if moved else tr("Your route")
        ranked[0] = tr("{name} ({unit})", name=ranked[0][0], unit=whose), ranked[0][1]
    return ranked + ([(tr("Your route"), study.own)] if study.own else [])


def route_table(study: RouteStudy) -> list[list[str]]:
    """Return a row of headings, and a row for each route."""
    design = study.alternatives[0].result.design
    money = [
        tr("{name} ({unit})", name=name, unit=design.prices.currency)
        for name in (tr("Capital cost"), tr("Energy"), tr("Whole-life cost"))
    ]
    first = tr("Pump head") if design.source.pump else tr("Capacity")
    routes = named_routes(study)
    spurs = any(each.spur_length for _, each in routes)
    rows = [
        [
            "",
            tr("Length"),
            first,
            tr("Controlling point"),
            tr("Classes"),
            tr("Crossings"),
            tr("Steep ground"),
            *[tr("Spurs")] * spurs,
            *money,
            tr("Check"),
        ]
    ]
    for name, each in routes:
        result, case = each.result, hardest_case(each.result)
        outcome = show(case.capacity or 0, "flow") if case.pump_head is None else show(case.pump_head, "head")
        level = result.alignment.pipe[case.controlling]
        summit = f"{show(case.controlling_chainage, 'chainage')}, {show(level, 'length')}"
        costs = [f"{cost:,.0f}" for cost in (each.capital, each.energy, each.whole_life_cost)]
        rows.append(
            [
                name,
                show(result.length, "distance"),
                in_hardest_case(result, outcome),
                summit,
                class_range(result),
                str(each.crossings),
                show(each.steep_length, "distance"),
                *[show(each.spur_length, "distance")] * spurs,
                *costs,
                tr(VERDICTS[each.verdict]),
            ]
        )
    return rows


def route_verdict(route: Alternative) -> str:
    return tr(VERDICTS["fails"]) if route.trespasses else verdict(route.result, route.findings)


def why_it_fails(route: Alternative) -> list[str]:
    lines = [tr("It enters a no-go area.")] if route.trespasses else []
    if route.head_short:
        lines.append(tr("It lacks {short:head} of head.", short=max(route.head_short, 0.01)))
    return lines + [finding_line(finding) for finding in route.errors]


def remarks(route: Alternative) -> list[str]:
    """Say why a route fails, and what it has that its own design does not show."""
    spurs = [
        tr(
            "{at:chainage}: {name} needs a spur of {length:length}, which costs {cost:,.0f}.",
            at=spur.chainage,
            name=spur.name or tr("the offtake"),
            length=spur.length,
            cost=spur.cost,
        )
        for spur in route.spurs
        if spur.length
    ]
    return [*why_it_fails(route), *spurs, *map(finding_line, route.findings)]


def beyond_the_bill(routes: Iterable[Alternative]) -> list[str]:
    """Warn that the cost will change when a route is used, if it will."""
    text = tr(
        "These costs count steep ground, your cost layers and spurs. The design's own cost leaves those out."
    )
    return [text] if any(abs(route.capital - route.bill.capital) >= 0.5 for route in routes) else []


def route_notes(study: RouteStudy) -> list[str]:
    same = tr("Every route has the design's pipes and sizes.")
    best = study.alternatives[0]
    return [*map(str, study.assumptions), same, str(best.bill.note), *study_notes(best.result)]


def routes_text(study: RouteStudy) -> str:
    sections = [(tr("Routes, best first"), aligned(route_table(study)))]
    sections += [
        (name, [route_verdict(each), *shortened(remarks(each))]) for name, each in named_routes(study)
    ]
    return sections_text(
        study.alternatives[0].result.name, [*sections, (tr("Assumptions"), route_notes(study))]
    )


def route_keys(study: RouteStudy) -> list[Document]:
    return [
        {
            "rank": rank if each is not study.own else None,
            "name": name,
            "own": each is study.own,
            "ok": each.ok,
            "verdict": each.verdict,
            "head_short_m": float(each.head_short),
            "remarks": " ".join(remarks(each)),
            "length_m": each.result.length,
            "pump_head_m": each.result.cases[0].pump_head,
            "capacity_m3s": each.result.cases[0].capacity,
            "controlling_chainage_m": each.result.cases[0].controlling_chainage,
            "controlling_level_m": float(each.result.alignment.pipe[each.result.cases[0].controlling]),
            "classes": class_range(each.result),
            "crossings": each.crossings,
            "steep_length_m": each.steep_length,
            "steep_cost": each.steep_cost,
            "spur_length_m": float(each.spur_length),
            "spur_cost": float(each.spur_cost),
            "capital": float(each.capital),
            "energy": float(each.energy),
            "whole_life_cost": float(each.whole_life_cost),
        }
        for rank, (name, each) in enumerate(named_routes(study), 1)
    ]


def route_layer(study: RouteStudy, *, in_degrees: bool) -> tuple[Layer, str]:
    """Return the alternatives, without the user's own route, and their CRS. GeoJSON wants degrees."""
    crs = "EPSG:4326" if in_degrees and is_on_earth(study.crs) else study.crs
    shapes = []
    for each in study.alternatives:
        plan = known(each.result.profile.plan)
        # A leg that is straight on the DEM's grid is not straight in degrees.
        between = (
            multiples(1000, *plan.chainage[[0, -1]])
            if crs != study.crs and not plan_crs(plan.crs).is_geographic
            else np.empty(0)
        )
        shapes.append(
            np.column_stack(transform(*plan.position(merge_stations(plan.vertices, between)), plan.crs, crs))
        )
    rows = [{**keys, "generator": signature()} for keys in route_keys(study) if not keys.pop("own")]
    fields = {name: float if value is None else type(value) for name, value in rows[0].items()}
    return Layer("routes", "LineString", fields, shapes, [list(row.values()) for row in rows]), crs
