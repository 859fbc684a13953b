"""Puts the design report together. A chapter is a function that writes itself, or nothing if it does not apply."""

from __future__ import annotations

import datetime
from pathlib import Path

from ...basics import progress
from ...basics.messages import tr
from ...model.result import Result
from ..reports.report import verdict
from ..stamps import signature, stamped_signature
from . import (
    basis,
    classes,
    conclusions,
    grade_lines,
    losses,
    pipe_choice,
    restraint,
    schedules,
    structural,
    surge,
)
from .report import Report

CHAPTERS = (
    basis.add_basis,
    basis.add_route,
    basis.add_flows,
    pipe_choice.add_pipe_choice,
    losses.add_losses,
    grade_lines.add_grade_lines,
    grade_lines.add_pumps,
    surge.add_surge,
    classes.add_classes,
    structural.add_structural,
    restraint.add_restraint,
    schedules.add_valves,
    schedules.add_quantities,
    conclusions.add_conclusions,
)


def write_report(result: Result, path: Path) -> None:
    sheets, title = result.design.sheets, tr("Design report")
    report = Report(f"{result.name[:60]}  ·  {title}")
    report.cover(
        sheets.project or result.name,
        result.name if sheets.project else "",
        title,
        sheets.company,
        sheets.date or datetime.date.today().isoformat(),
        verdict(result),
    )
    for index, add in enumerate(CHAPTERS):
        with progress.stage(index / len(CHAPTERS), (index + 1) / len(CHAPTERS)):
            add(report, result)
    report.save(path, author=signature(), comment=stamped_signature())
