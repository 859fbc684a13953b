"""The schedules of the calculation book."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...basics.display import chainage_label
from ...basics.messages import case_title, later, tr
from ...engineering.key_nodes import key_stations
from ...engineering.quantities import take_off
from ...model.result import Result
from ...model.surge import SurgeRun
from ...model.verdict import CHECKS, governor_message
from ...studies.friction_comparison import compare_laws
from ...terrain.crs import crs_name, flat_crs, transform
from ...terrain.sampling import merge_stations, multiples
from ..map.centreline import centreline_stations, zone_ends
from ..reports.report import status_text
from ..reports.summary import megapascals
from ..reports.surge_report import surge_lines
from .cells import Column, Given, Sheet
from .xlsx import Formula, Workbook

_UNITS = {"each": later("each"), "m3": "m³"}
_CONDITIONS = {"smooth": later("smooth"), "typical": later("typical"), "rough": later("rough")}
MOST_POINTS = 30_000
_EVENTS_ACROSS = 4
"""More would not print in type that can be read."""


def _label(chainage: float) -> str:
    return chainage_label(chainage, decimals=2)


def _sheet(book: Workbook, title: str, columns: list[Column]) -> Sheet:
    sheet = Sheet(book, title, title)
    sheet.header(columns, freeze=True)
    return sheet


def add_checks(book: Workbook, result: Result) -> None:
    columns = [Column(tr("Check"), 32), Column(tr("Result"), 20), Column(tr("Demand over capacity"), 12)]
    sheet = _sheet(book, tr("Checks"), [*columns, Column(tr("Worst place"), 13), Column(tr("Note"), 80)])
    for check in result.checks:
        worst = [check.worst.ratio, _label(check.worst.chainage)] if check.worst else [None, None]
        sheet.add(tr(CHECKS[check.name]), status_text(check), *worst, check.note)
    if result.operating_rules:
        sheet.heading(tr("Operating rules"))
    for rule in result.operating_rules:
        sheet.note(rule, 5)


def add_outages(book: Workbook, result: Result) -> None:
    if outages := [(case, outage) for case in result.cases for outage in case.outages]:
        columns = [
            Column(tr("Case"), 30),
            Column(tr("From"), 13),
            Column(tr("To"), 13),
            Column(tr("Pump head needed") + " (m)", 16),
            Column(tr("Capacity") + " (m³/s)", 16, "0.0000"),
            Column(tr("Least margin") + " (m)", 14),
        ]
        sheet = Sheet(book, tr("Out of service"), tr("Each section out of service"))
        sheet.header(columns, freeze=True)
        for case, own in outages:
            sheet.add(case.title, _label(own.start), _label(own.end), own.pump_head, own.capacity, own.margin)


def add_field_test(book: Workbook, result: Result) -> None:
    columns = [
        Column(tr("From"), 13),
        Column(tr("To"), 13),
        Column(tr("Test head, as a level") + " (m)", 14),
        Column(tr("Gauge at"), 13),
        Column(tr("Gauge reading") + " (MPa)", 14),
        Column(tr("At the highest point") + " (MPa)", 14),
        Column(tr("Leakage allowed") + " (L/min)", 22),
        Column(tr("Thrust on an end") + " (kN)", 14, "0.0"),
    ]
    sheet = _sheet(book, tr("Field test"), columns)
    for section in result.test_sections:
        sheet.add(
            _label(section.start),
            _label(section.end),
            section.head,
            _label(section.lowest_at),
            megapascals(section.gauge),
            megapascals(section.top_pressure),
            tr("judged by its fall in pressure") if section.leakage is None else section.leakage * 60_000,
            section.end_thrust / 1e3,
        )


def add_zones(book: Workbook, result: Result) -> None:
    columns = [
        Column(tr("From"), 13),
        Column(tr("To"), 13),
        Column(tr("Pipe"), 24),
        Column(tr("Pipes in parallel"), 10, "0"),
    ]
    columns += [
        Column(f"{title} (MPa)") for title in (tr("Working pressure"), tr("Rating needed"), tr("Rating"))
    ]
    sheet = _sheet(book, tr("Zones"), [*columns, Column(tr("Governed by"), 20), Column(tr("Check"), 14)])
    for zone in result.zones:
        pressures = map(megapascals, (zone.working_pressure, zone.design_pressure, zone.pipe.rating))
        outcome = None if zone.pipe.rating is None else tr("Holds") if zone.holds else tr("TOO WEAK")
        sheet.add(
            _label(zone.start),
            _label(zone.end),
            str(zone.pipe),
            zone.count,
            *pressures,
            governor_message(zone.governed_by),
            outcome,
        )


def add_crossings(book: Workbook, result: Result) -> None:
    if result.profile.crossings:
        sheet = _sheet(
            book,
            tr("Crossings"),
            [Column(tr("Chainage"), 13), Column(tr("Name"), 39), Column(tr("Angle") + " (°)", 10, "0")],
        )
        for crossing in result.profile.crossings:
            sheet.add(_label(crossing.chainage), crossing.name, crossing.angle)


def add_quantities(book: Workbook, result: Result) -> None:
    bill, prices = take_off(result), result.design.prices
    columns = [Column(tr("Item"), 36), Column(tr("Quantity"), 14, "#,##0.0"), Column(tr("Unit"), 8)]
    columns += [
        Column(f"{tr('Price')} ({prices.currency})", 15, "#,##0.00"),
        Column(f"{tr('Cost')} ({prices.currency})", 18, "#,##0"),
    ]
    sheet = _sheet(book, tr("Quantities"), columns)
    for item in bill.items:
        price = tr("no price") if item.price is None else Given(item.price)
        sheet.add(
            item.name,
            item.quantity,
            tr(_UNITS.get(item.unit, item.unit)),
            price,
            Formula(f"B{sheet.row + 1}*N(D{sheet.row + 1})", item.cost),
        )
    capital = sheet.add(tr("Capital cost"), None, None, None, Formula(f"SUM(E3:E{sheet.row})", bill.capital))
    yearly = sheet.add(
        tr("Energy, a year"),
        bill.yearly_energy,
        "kWh",
        Given(prices.tariff),
        Formula(f"B{capital + 1}*D{capital + 1}", bill.yearly_energy * prices.tariff),
    )
    life = tr("Energy over {life:g} years at {rate:.1%}", life=prices.life, rate=prices.discount_rate)
    energy = sheet.add(
        life, None, None, prices.present_worth, Formula(f"E{yearly}*D{yearly + 1}", bill.energy_cost)
    )
    sheet.add(tr("Whole-life cost"), None, None, None, Formula(f"E{capital}+E{energy}", bill.whole_life_cost))
    sheet.note(bill.note, 5)


def add_surge(book: Workbook, result: Result) -> None:
    sheet = Sheet(book, tr("Surge"), tr("Surge"))
    for line in surge_lines(result):
        sheet.note(line.strip())
    for first in range(0, len(result.surge), _EVENTS_ACROSS):
        _add_envelopes(book, result, result.surge[first : first + _EVENTS_ACROSS])


def _add_envelopes(book: Workbook, result: Result, runs: Sequence[SurgeRun]) -> None:
    columns = [Column(tr("Chainage"), 14), Column(tr("Centreline level") + " (m)", 14)]
    columns += [
        Column(f"{run.event.name}: {title} (m)", 16)
        for run in runs
        for title in (tr("Greatest head"), tr("Least head"))
    ]
    sheet, alignment = _sheet(book, tr("Surge envelope"), columns), result.alignment
    extremes = [(run, heads) for run in runs for heads in (run.highest, run.lowest)]
    worst = [
        run.own.start + find((heads - alignment.pipe)[run.own])
        for run, heads in extremes
        for find in (np.argmax, np.argmin)
    ]
    for station in np.unique(
        [*key_stations(result), *worst, *np.linspace(0, len(alignment.pipe) - 1, 100).astype(int)]
    ):
        sheet.add(
            _label(alignment.chainage[station]),
            alignment.pipe[station],
            *(heads[station] if run.reached[station] else None for run, heads in extremes),
        )


def add_findings(book: Workbook, result: Result) -> None:
    columns = [
        Column(tr("Severity"), 10),
        Column(tr("From"), 13),
        Column(tr("To"), 13),
        Column(tr("Case"), 14),
    ]
    sheet = _sheet(book, tr("Findings"), [*columns, Column(tr("Finding"), 48), Column(tr("Remedy"), 44)])
    for item in result.findings:
        sheet.add(
            tr("Error") if item.severity == "error" else tr("Warning"),
            _label(item.start),
            _label(item.end),
            item.case and case_title(item.case),
            item.problem,
            item.remedy,
        )
    if not result.findings:
        sheet.note(tr("Every check passes."), 6)


def add_comparison(sheet: Sheet, result: Result) -> None:
    sheet.heading(tr('Other friction laws, smooth to rough, in case "{case}"', case=result.cases[0].name))
    outcome = (
        Column(tr("Pump head needed") + " (m)", 16)
        if result.design.source.pump
        else Column(tr("Capacity") + " (m³/s)", 16, "0.0000")
    )
    sheet.header([Column(tr("Friction law"), 44), Column(tr("Condition"), 16), outcome])
    for trial in compare_laws(result)[1:]:
        laws = "; ".join(str(friction.describe()) for friction in trial.frictions)
        sheet.add(
            laws,
            tr(_CONDITIONS[trial.condition]),
            trial.capacity if trial.pump_head is None else trial.pump_head,
        )


def add_setting_out(book: Workbook, result: Result) -> None:
    plan, alignment = result.profile.plan, result.alignment
    points = centreline_stations(result, plan, zone_ends(result))
    if too_many := len(points) > MOST_POINTS:
        points = (
            np.array([alignment.chainage[0], alignment.chainage[-1]])
            if plan is None
            else plan.vertices[:: len(plan.vertices) // MOST_POINTS + 1]
        )
    fittings = np.array([fitting.chainage for fitting in result.fittings])
    points = merge_stations(
        points,
        np.concatenate([fittings, multiples(100 if result.length < 3e5 else 1000, points[0], points[-1])]),
    )
    crs = flat_crs(plan) if plan else ""
    columns = [
        Column(tr("Chainage"), 14),
        Column(tr("Easting"), 15, "0.000"),
        Column(tr("Northing"), 15, "0.000"),
    ]
    columns += [Column(f"{title} (m)", 13, "0.000") for title in (tr("Ground level"), tr("Centreline level"))]
    sheet = Sheet(book, tr("Setting out"), tr("Setting out") + (f": {crs_name(crs)}" if plan else ""))
    if too_many:
        sheet.note(
            tr("The pipe's level changes at too many points to list here; stations.csv has them all."), 7
        )
    sheet.header([*columns, Column(tr("Plan angle") + " (°)"), Column(tr("Fitting"), 39)], freeze=True)
    blank = [None] * len(points)
    levels = [
        blank if values is None else np.interp(points, alignment.chainage, values)
        for values in (alignment.ground, alignment.pipe)
    ]
    angles = dict(zip(plan.vertices.round(2).tolist(), plan.angles.tolist())) if plan else {}
    titles: dict[int, list[str]] = {}
    for index, fitting in zip(np.searchsorted(points, fittings - 0.002).tolist(), result.fittings):
        titles.setdefault(index, []).append(fitting.title)
    grid = transform(*plan.position(points), plan.crs, crs) if plan else (blank, blank)
    for index, (at, *row) in enumerate(zip(points.tolist(), *grid, *levels)):
        sheet.add(
            _label(at), *row, angles.get(round(at, 2)) or None, ", ".join(titles.get(index, ())) or None
        )
