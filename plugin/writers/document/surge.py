"""The chapter on surge and protection."""

from __future__ import annotations

from ...basics.display import chainage_label, number
from ...basics.messages import tr
from ...basics.resources import data
from ...basics.units import DENSITY, GRAVITY
from ...engineering.checks.surge import gap_messages
from ...engineering.surge_runs import hardest_stop
from ...hydraulics.friction import area
from ...hydraulics.surge.grid import BULK_MODULUS, wave_speed
from ...model import materials
from ...model.result import Result
from ...model.surge import DEVICES
from ..reports.report import check_line
from ..reports.surge_report import particulars, run_notes, surge_keys
from . import figures
from .report import MOST_ROWS, Report, foremost, part_note, titled

_MOST_EVENTS = 16


def add_surge(report: Report, result: Result) -> None:
    check = next(check for check in result.checks if check.name == "surge")
    if check.status == "not_applicable":
        return
    report.chapter(tr("Surge and protection"))
    _work_joukowsky(report, result)
    if result.surge:
        _add_events(report, result)
    else:
        report.paragraph(
            tr("No surge analysis has been run."),
            tr("The classes and blocks may have to change once it has, and protection may be needed."),
        )
    report.bullets(list(gap_messages(result))[:MOST_ROWS])
    _add_protection(report, result)
    report.paragraph(check_line(check))


def _work_joukowsky(report: Report, result: Result) -> None:
    _, case, at = hardest_stop(result)
    pipe = result.main.span_at(at).pipe
    if (speed := wave_speed(pipe)) is None:
        return
    report.paragraph(
        tr(
            "An instant stop moves the head by Joukowsky's ΔH, for a wave speed a. It is greatest in {pipe}, from "
            '{at:chainage}, in case "{case}". This gives the scale of surge, and is no bound on it.',
            case=case.name,
            pipe=str(pipe),
            at=result.alignment.chainage[at],
        ),
        leads=True,
    )
    modulus, wall = data("materials")[pipe.material].get("modulus"), materials.wall(pipe)
    if modulus and wall:
        values = {"K": BULK_MODULUS / 1e6, "ρ": DENSITY, "D": pipe.bore, "E": modulus / 1e6, "t": wall}
        report.work("a", "1000 × √(K / ρ / (1 + K × D / (E × t)))", "m/s", 0, values)
    report.work(
        "ΔH", "a × v / g", "m", 2, {"a": speed, "v": case.line.flow[at] / area(pipe.bore), "g": GRAVITY}
    )
    if modulus and wall:
        report.paragraph(
            tr("K and E are the moduli of the water and of the wall (MPa), and t is the wall (m).")
        )


def _add_events(report: Report, result: Result) -> None:
    report.section(tr("Surge events"))
    runs = [(run, surge_keys(result, run)) for run in result.surge]
    listed = foremost(runs, lambda pair: pair[1]["max_pressure_m"] - pair[1]["min_pressure_m"], _MOST_EVENTS)
    report.paragraph(
        tr("Each event was computed by the method of characteristics, from the steady flow of its case."),
        tr("Where the column separates, the peaks are uncertain.")
        if any(keys["uncertain"] for _, keys in runs)
        else "",
        leads=True,
    )
    headings = [tr("Event"), tr("Case"), titled(tr("Greatest pressure"), "head"), tr("At")]
    headings += [titled(tr("Least pressure"), "head"), tr("At"), tr("Note")]
    rows = (
        [
            run.event.name,
            result.case(run.case).title,
            number(keys["max_pressure_m"], "head"),
            chainage_label(keys["max_at_m"]),
            number(keys["min_pressure_m"], "head"),
            chainage_label(keys["min_at_m"]),
            tr("Column separation") if keys["uncertain"] else None,
        ]
        for run, keys in listed
    )
    report.table(tr("Pressures in surge"), headings, rows, part_note(listed, runs))
    report.figure(
        tr("The highest and lowest heads of all events"), figures.grade_lines(result, in_surge=True)
    )
    report.bullets(
        tr("{place}: {message}", place=run.event.name, message=tr("; ").join(notes))
        for run, keys in listed
        if (notes := [note.rstrip(".。") for note in run_notes(run, keys["to_m"])])
    )


def _add_protection(report: Report, result: Result) -> None:
    if devices := result.design.surge_protection:
        report.section(tr("Surge protection"))
        report.table(
            tr("Surge protection"),
            [tr("Chainage"), tr("Type"), tr("Particulars")],
            ([chainage_label(item.at), tr(DEVICES[item.type]), particulars(item)] for item in devices),
        )
