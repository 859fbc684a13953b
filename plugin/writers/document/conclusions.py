"""The last chapter: the verdict, what was and was not checked, what is open, and room to sign."""

from __future__ import annotations

from collections.abc import Iterator

from ...basics.arrays import places_of
from ...basics.display import chainage_label
from ...basics.messages import later, tr
from ...model.result import Result
from ...model.verdict import CHECKS
from ..reports.report import class_range, finding_line, status_text, verdict
from .basis import scheme
from .docx import sentences_text
from .grade_lines import case_sentence
from .pipe_choice import sizes_text
from .report import Report

_MOST_ALIKE = 5
_MEANINGS = {
    "passes": later("Every check that applies was made, and none fails."),
    "incomplete": later(
        "No check fails, but not every check was made. The design is not complete until they are."
    ),
    "fails": later("The design fails a check, and must not be built until the errors below are mended."),
}


def add_conclusions(report: Report, result: Result) -> None:
    report.chapter(tr("Conclusions"))
    report.paragraph(
        tr("The outcome of the checks is: {verdict}.", verdict=verdict(result)),
        tr(_MEANINGS[result.verdict]),
        leads=True,
    )
    report.bullets(_main_points(result))
    report.table(
        tr("Checks"),
        [tr("Check"), tr("Result"), tr("Demand over capacity"), tr("Worst place"), tr("Note")],
        (
            [
                tr(CHECKS[check.name]),
                status_text(check),
                check.worst and f"{check.worst.ratio:.2f}",
                check.worst and chainage_label(check.worst.chainage),
                check.note,
            ]
            for check in result.checks
            if check.status != "not_applicable"
        ),
    )
    if result.findings:
        report.section(tr("Findings"))
        report.bullets(_findings(result))
    if result.operating_rules:
        report.section(tr("Operating rules"))
        report.paragraph(tr("The classes hold only while these rules are kept."), leads=True)
        report.bullets(result.operating_rules)
    report.section(tr("What was not checked"))
    report.bullets(_not_checked(result))
    report.section(tr("Signatures"))
    report.form(
        ["", tr("Full name"), tr("Signature"), tr("Date")], [tr("Calculated"), tr("Checked"), tr("Reviewed")]
    )


def _main_points(result: Result) -> Iterator[str]:
    yield scheme(result)
    classes = class_range(result)
    yield sentences_text(
        tr("The main is laid in {pipes}.", pipes=sizes_text(result)),
        classes and tr("Classes: {classes}. Zones: {count}.", classes=classes, count=len(result.zones)),
    )
    yield from (case_sentence(result, case) for case in result.cases)


def _findings(result: Result) -> Iterator[str]:
    """Every kind is shown, however many there are of another."""
    for places in places_of((finding.severity, finding.code) for finding in result.findings).values():
        yield from (finding_line(result.findings[place]) for place in places[:_MOST_ALIKE])
        if len(places) > _MOST_ALIKE:
            yield tr("The calculation book lists {count} more of this kind.", count=len(places) - _MOST_ALIKE)


def _not_checked(result: Result) -> Iterator[str]:
    for check in result.checks:
        if check.status == "not_checked":
            yield tr("{place}: {message}", place=tr(CHECKS[check.name]), message=check.note)
    if result.main.pump_stations:
        yield tr("The choice of pumps and motors, and their suction (NPSH).")
    yield tr(
        "The structural design of tanks, chambers, bridges and tunnels, and the reinforcement of blocks."
    )
    yield tr("Earthquake, landslide, settlement, scour, and the stability of the trench.")
    yield tr("Corrosion, fatigue, forces from changes of temperature, and water quality.")
