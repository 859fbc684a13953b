"""Puts the calculation book together. It is in SI units whatever the display, as its formulas are."""

from __future__ import annotations

from pathlib import Path

from ...basics import progress
from ...basics.display import chainage_label, displayed
from ...basics.messages import tr
from ...model.result import Result
from ..reports.report import verdict
from ..stamps import signature, stamped_signature
from . import fitting_sheets, schedules
from .case_sheet import CaseSheet, table_stations
from .cells import Column, Sheet
from .inputs_sheet import InputsSheet
from .xlsx import Workbook


def write_workbook(result: Result, path: Path) -> None:
    book = Workbook()
    with displayed(units="metric"):
        front = Sheet(book, tr("Summary"), result.name)
        schedules.add_checks(book, result)
        inputs, stations, cases = InputsSheet(book, result), table_stations(result), []
        for case in result.cases:
            progress.advance()
            cases.append(CaseSheet(book, result, case, inputs, stations))
        _summarise(front, result, cases)
        for add in (
            schedules.add_outages,
            schedules.add_zones,
            schedules.add_field_test,
            schedules.add_surge,
            fitting_sheets.add_fittings,
            fitting_sheets.add_valves,
            fitting_sheets.add_bends,
            fitting_sheets.add_blocks,
            schedules.add_crossings,
            schedules.add_quantities,
            schedules.add_findings,
            schedules.add_setting_out,
        ):
            progress.advance()
            add(book, result)
    # A spreadsheet drops the zip's comment when it saves, so a book with a checker's changes is no longer ours.
    book.save(path, author=signature(), comment=stamped_signature())


def _summarise(sheet: Sheet, result: Result, cases: list[CaseSheet]) -> None:
    sheet.heading(tr("{length:distance}: {verdict}", length=result.length, verdict=verdict(result)))
    titles = (
        tr("Pump head") + " (m)",
        tr("Recomputed here") + " (m)",
        tr("Losses") + " (m)",
        tr("Least margin") + " (m)",
    )
    columns = [
        Column(tr("Case"), 44),
        Column(tr("Flow") + " (m³/s)", 16, "0.0000"),
        Column(tr("Controlling point"), 16),
    ]
    sheet.header(
        [*columns, Column(tr("Capacity") + " (m³/s)", 14, "0.0000"), *(Column(title, 14) for title in titles)]
    )
    for case, own in zip(result.cases, cases):
        live = [own.pump_head if case.line.pump else None, own.loss, own.margin]
        sheet.add(
            case.title,
            case.flow,
            chainage_label(case.controlling_chainage),
            case.capacity,
            case.pump_head,
            *live,
        )
    for case, own in zip(result.cases, cases):
        for pump in case.line.pumps:
            if pump.node:
                booster = tr("Booster at {at:chainage}", at=pump.node.structure.at)
                sheet.add(
                    tr("{place}: {message}", place=case.title, message=booster),
                    pump.flow,
                    chainage_label(result.alignment.chainage[pump.controlling]) if pump.needed > 0 else None,
                    None,
                    pump.head,
                    own.booster_head(pump.node, pump.head),
                    None,
                    None,
                )
    sheet.note(
        tr(
            "The last three columns are computed by this book's own formulas, and follow any change to its inputs."
        )
    )
    schedules.add_comparison(sheet, result)
    sheet.row += 1
    sheet.note(signature())
