"""The chapters on the grade lines with their controlling point, and on the pumps that follow from them."""

from __future__ import annotations

from ...basics.display import chainage_label, number
from ...basics.messages import tr
from ...basics.units import PASCALS_PER_METRE
from ...hydraulics.reaches import split
from ...model.parts import Pump
from ...model.result import CaseResult, PumpDuty, Result
from ...studies.friction_comparison import compare_laws
from ...studies.uncertainty.trials import uncertainty_of
from ..reports.report import full_headline, outlet_line, part_full_lines, shortened
from ..reports.uncertainty_report import class_lines, range_lines, survey_lines
from . import figures
from .report import Report, cell, titled

_MOST_SUMMITS = 4


def case_sentence(result: Result, case: CaseResult) -> str:
    return tr(
        'Case "{case}", {flow:flow}: {headline}.',
        case=case.name,
        flow=case.flow,
        headline=full_headline(result, case),
    )


def add_grade_lines(report: Report, result: Result) -> None:
    case = result.cases[0]
    report.chapter(tr("Grade lines and the controlling point"))
    if result.design.source.pump:
        rule = tr(
            "The controlling point is the one that needs the most head at the pumps; it need not be the highest."
        )
    else:
        rule = tr(
            "The controlling point is the first to lose its least pressure as the flow rises, "
            "so it sets the capacity."
        )
    report.paragraph(rule, case_sentence(result, case))
    report.figure(tr("Grade lines"), figures.grade_lines(result))
    report.table(
        tr("The outcome of each case"),
        [
            tr("Case"),
            titled(tr("Flow"), "flow"),
            tr("Controlling point"),
            titled(tr("Pump head"), "head"),
            titled(tr("Capacity"), "flow"),
            *(titled(name, "head") for name in (tr("Losses"), tr("Least pressure"), tr("Greatest pressure"))),
        ],
        map(_outcome, result.cases),
    )
    _work_pressure(report, result, case)
    if summits := case.summits[:_MOST_SUMMITS]:
        margins = [
            tr("{at:chainage} ({margin:head})", at=summit.chainage, margin=summit.margin)
            for summit in summits
        ]
        report.paragraph(
            tr("Next summits, with their margin: {summits}.", summits=margins), outlet_line(case)
        )
    else:
        report.paragraph(outlet_line(case))
    report.bullets(shortened(list(part_full_lines(case))))
    report.paragraph(_sensitivity(result))
    if doubt := uncertainty_of(result):
        report.section(tr("How sure is the answer?"))
        report.paragraph(*doubt.assumptions)
        report.paragraph(*range_lines(result, doubt))
        report.bullets([*survey_lines(doubt), *shortened(list(class_lines(doubt)))])


def _outcome(case: CaseResult) -> list[str | None]:
    pressure = case.pressure
    return [
        case.title,
        cell(case.flow, "flow"),
        chainage_label(case.controlling_chainage),
        cell(case.pump_head, "head"),
        cell(case.capacity, "flow"),
        *(cell(value, "head") for value in (case.head_loss, pressure.min(), pressure.max())),
    ]


def _work_pressure(report: Report, result: Result, case: CaseResult) -> None:
    line, at = case.line, case.controlling
    first = next(reach.first for reach in split(result.main) if at <= reach.last)
    report.paragraph(
        tr(
            'In case "{case}", the pressure p at {at:chainage} is the level H of the grade line where it starts at '
            "{start:chainage}, less the losses h between and the level z of the centreline:",
            case=case.name,
            at=case.controlling_chainage,
            start=result.alignment.chainage[first],
        ),
        leads=True,
    )
    values = {"H": line.head[first], "h": line.loss[at] - line.loss[first], "z": result.alignment.pipe[at]}
    report.work("p", "H − h − z", "m", 2, values)


def _sensitivity(result: Result) -> str:
    trials = compare_laws(result)
    if len(trials) == 1:
        return ""
    if result.design.source.pump:
        heads = [trial.pump_head or 0 for trial in trials]
        return tr(
            "Under the other usual friction laws, from smooth pipe to rough, the pump head needed would lie between "
            "{low:head} and {high:head}.",
            low=min(heads),
            high=max(heads),
        )
    flows = [trial.capacity or 0 for trial in trials]
    return tr(
        "Under the other usual friction laws, from smooth pipe to rough, the capacity would lie between "
        "{low:flow} and {high:flow}.",
        low=min(flows),
        high=max(flows),
    )


def add_pumps(report: Report, result: Result) -> None:
    case, stations = result.cases[0], result.main.pump_stations
    if not case.line.pumps:
        return
    report.chapter(tr("Pumps"))
    report.table(
        tr("The curve of one pump"),
        [tr("Pump station"), titled(tr("Flow"), "flow"), titled(tr("Pump head"), "head")],
        (
            [chainage_label(place), number(flow, "flow"), number(head, "head")]
            for place, pump in stations.values()
            for flow, head in pump.curve
        ),
    )
    for duty in case.line.pumps:
        _work_head(report, result, case, duty)
        report.paragraph(tr("At a head H and an efficiency η, the station draws:"), leads=True)
        efficiency = stations[duty.first][1].efficiency
        values = {"γ": PASCALS_PER_METRE / 1e3, "Q": duty.flow, "H": duty.head, "η": efficiency}
        report.work("N", "γ × Q × H / η", "kW", 1, values)
    rows = [
        [
            chainage_label(stations[pump.first][0]),
            each.title,
            _running(each, pump, stations[pump.first][1]),
            number(pump.flow, "flow"),
            number(pump.least_head, "head"),
            number(pump.head, "head"),
            number(pump.power, "power"),
            number(pump.yearly_energy, "energy"),
        ]
        for each in result.cases
        for pump in each.line.pumps
    ]
    headings = [
        tr("Pump station"),
        tr("Case"),
        tr("Pumps running"),
        titled(tr("Flow"), "flow"),
        titled(tr("Pump head needed"), "head"),
    ]
    headings += [
        titled(tr("Pump head"), "head"),
        titled(tr("Power"), "power"),
        titled(tr("Yearly energy"), "energy"),
    ]
    note = tr("Each energy is for a year's running in that case alone.")
    report.table(tr("Pump duties"), headings, rows, note)
    if case.duty_point:
        flow, head = case.duty_point
        report.paragraph(
            tr("Duty point with no throttling: {flow:flow} at {head:head}.", flow=flow, head=head)
        )
    needed = case.line.pumps[0].needed
    if needed > 0 and case.shortcuts and (short := needed - case.shortcuts["end_to_end"]) > 0.01:
        report.paragraph(
            tr(
                "Balancing the two ends alone would overlook the summit, and give {head:head} too little.",
                head=short,
            )
        )


def _running(case: CaseResult, duty: PumpDuty, pump: Pump) -> int | None:
    """The number sets the head only where there is a curve."""
    return ((None if duty.node else case.line.operation.pumps) or pump.count) if pump.curve else None


def _work_head(report: Report, result: Result, case: CaseResult, duty: PumpDuty) -> None:
    line, chainage = case.line, result.alignment.chainage
    place, pump = result.main.pump_stations[duty.first]
    last = next(reach.last for reach in split(result.main) if reach.first == duty.first)
    suction = line.head[duty.first - 1] if duty.node else line.operation.source_level
    # Beyond a valve or a booster of fixed head, the need is carried back to the end of the station's own reach.
    at = min(duty.controlling, last)
    loss = line.loss[at] - line.loss[duty.first]
    level = duty.needed + suction - pump.station_loss - loss
    report.paragraph(
        tr(
            'In case "{case}" the station at {place:chainage} must bring the grade line to {level:level} at '
            "{at:chainage}. The head needed is that level, plus the losses h on the way and those in the station, "
            "less the level at the suction:",
            case=case.name,
            place=place,
            level=level,
            at=chainage[at],
        ),
        leads=True,
    )
    report.work(
        "H",
        "Z_c + h + h_s − Z_0",
        "m",
        2,
        {"Z_c": level, "h": loss, "h_s": pump.station_loss, "Z_0": suction},
    )
    if duty.needed < 0:
        report.paragraph(
            tr("No pumping is needed, then: there is {spare:head} to spare.", spare=-duty.needed)
        )
