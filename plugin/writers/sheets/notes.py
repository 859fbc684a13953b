"""The general notes: what a builder and a checker must know of the whole main."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ...basics import display
from ...basics.messages import tr
from ...basics.resources import data
from ...engineering.pressure_rules import describe_rule
from ...model.construction import BEDDINGS, JOINTS, REACH_TYPES, SOILS, STRAIGHT, TRAFFIC, LayingReach
from ...model.materials import usual_joint
from ...model.result import Result, Zone
from ...model.surge import DEVICES
from ...model.verdict import CHECKS
from ...terrain.crs import crs_name, flat_crs
from .. import colours
from ..reports.report import Section, field_test_lines, finding_line, full_headline, verdict
from ..reports.surge_report import particulars, run_lines
from ..reports.uncertainty_report import sureness_line
from . import pens
from .drawing import INK, Box, Page

_MOST_FINDINGS = 60
_MOST_EVENTS = 16
_ROW = 3.7


class Row(NamedTuple):
    """One line of the notes, with the number of the note that it starts."""

    number: str
    text: str
    is_heading: bool = False
    colour: str = INK


def units_note(result: Result) -> str:
    if any(zone.pipe.in_inches for zone in result.zones):
        unit = display.unit("level").symbol
        return tr("Chainages and levels are in {unit}; pipe sizes are nominal.", unit=unit)
    if display.is_us():
        return tr("Chainages and levels are in feet; pipe sizes are nominal, in mm.")
    return tr("Chainages and levels are in metres; pipe sizes in mm.")


def datum_note(result: Result) -> str:
    datum, plan = result.design.sheets.height_datum, result.profile.plan
    note = tr("Height datum: {datum}.", datum=datum or tr("that of the DEM or survey"))
    return f"{note} {tr('CRS: {crs}.', crs=crs_name(flat_crs(plan)))}" if plan else note


def case_notes(result: Result) -> list[str]:
    return [
        tr(
            "Case {case}, {flow:flow}: {headline}",
            case=case.name,
            flow=case.flow,
            headline=full_headline(result, case),
        )
        for case in result.cases
    ]


def note_sections(result: Result) -> list[Section]:
    unchecked = [
        tr("{name}: {status}. {note}", name=tr(CHECKS[check.name]), status=tr("Not checked"), note=check.note)
        for check in result.checks
        if check.status == "not_checked"
    ]
    findings = [finding_line(finding) for finding in result.findings[:_MOST_FINDINGS]]
    if (more := len(result.findings) - len(findings)) > 0:
        findings.append(tr("… and {count} more, in the calculation book.", count=more))
    sections = [
        (tr("Verdict"), [verdict(result), *unchecked]),
        (tr("Reading the sheets"), list(_reading(result))),
        (tr("Flows"), [*case_notes(result), *filter(None, [sureness_line(result)])]),
        (tr("Pipes and working pressures"), list(_pipes(result))),
        (tr("Joints, cover and bedding"), list(_laying(result))),
        (tr("Surge"), list(_surge(result))),
        (tr("Operating rules"), [str(rule) for rule in result.operating_rules]),
        (tr("Engineer's notes"), [note.text for note in result.design.sheets.notes]),
        (tr("Open errors and warnings"), findings),
        (tr("Field test"), [tr("Test {number}: {text}", number=number, text=line)
                            for number, line in enumerate(field_test_lines(result), 1)]),
    ]  # fmt: skip
    return [section for section in sections if section[1]]


def _reading(result: Result) -> Iterator[str]:
    yield units_note(result)
    if display.is_us():
        yield tr("The calculation book is metric, and so are its chainages.")
    yield datum_note(result)
    yield tr(
        'A head is the level of the grade line. Bands and labels give those of case "{case}".',
        case=result.cases[0].name,
    )
    yield tr("The invert is the inside bottom of the pipe. Trench depth is to the underside of the bedding.")
    yield tr(
        "In the bands, L and R turn left and right, C is a crest and S a sag. A bend's label gives its fittings; "
        "the rest of an angle is made in the joints or by bending the pipe. A block's label gives its thrust."
    )


def _pipes(result: Result) -> Iterator[str]:
    zones: dict[str, list[Zone]] = {}
    for zone in result.zones:
        zones.setdefault(zone.title, []).append(zone)
    for material in dict.fromkeys(zone.pipe.material for zone in result.zones if zone.pipe.rating):
        yield str(describe_rule(result.design.pressure_rule, material))
    for name, own in zones.items():
        parts = [
            tr("{length:length} in plan", length=sum(zone.end - zone.start for zone in own)),
            tr("working pressure up to {most:pressure}", most=max(zone.working_pressure for zone in own)),
        ]
        parts += [tr("rated {rating:pressure}", rating=own[0].pipe.rating)] if own[0].pipe.rating else []
        parts += [] if all(zone.holds for zone in own) else [tr("TOO WEAK")]
        yield tr("{place}: {message}", place=name, message=tr("; ").join(parts))
    if any(run.separated_at for run in result.surge):
        yield tr("The column separates, so the peaks are uncertain.")


def _surge(result: Result) -> Iterator[str]:
    """Each event's pressures, with the closing time and the devices on which they rest."""
    for run in result.surge[:_MOST_EVENTS]:
        lines = list(run_lines(result, run))[: 1 if run.event.stroke_time is None else 2]
        yield " ".join(map(str.strip, lines))
    if (more := len(result.surge) - _MOST_EVENTS) > 0:
        yield tr("… and {count} more, in the calculation book.", count=more)
    for item in result.design.surge_protection:
        place = f"{tr(DEVICES[item.type])} {display.chainage_label(item.at)}"
        yield tr("{place}: {message}", place=place, message=particulars(item))


def _laying(result: Result) -> Iterator[str]:
    design, laying = result.design, result.design.laying
    joints = [
        tr(
            "{name} ({unit})",
            name=span.pipe.material or tr("pipe given by bore"),
            unit=tr(JOINTS[design.pipes[span.entry].joint or usual_joint(span.pipe) or "socketed"]),
        )
        for span in result.main.spans
    ]
    yield tr("Joints: {joints}.", joints=list(dict.fromkeys(joints)))
    yield tr(
        "Least cover: {cover:level}. Bedding: {bedding:level} thick. Side fill: {fill}. Traffic: {traffic}. "
        "Thrust blocks bear on undisturbed ground of {bearing:stress}.",
        cover=laying.cover,
        bedding=data("standards")["trench"]["bedding"],
        fill=tr(BEDDINGS[laying.bedding]),
        traffic=tr(TRAFFIC[laying.traffic]),
        bearing=laying.bearing,
    )
    for reach in sorted(laying.reaches, key=lambda reach: reach.ends):
        if parts := _reach(result, reach):
            start, end = reach.ends
            yield tr("{start:chainage} to {end:chainage}: {parts}.", start=start, end=end, parts=parts)


def _reach(result: Result, reach: LayingReach) -> list[str]:
    named = (
        (REACH_TYPES, reach.type),
        (SOILS, reach.soil),
        (BEDDINGS, reach.bedding),
        (TRAFFIC, reach.traffic),
    )
    parts = [reach.name, *(tr(titles[name]) for titles, name in named if name)]
    if (reach.type or reach.cover is not None) and reach.type not in STRAIGHT:
        parts.append(tr("cover {cover:level}", cover=result.design.laying.cover_in(reach)))
    if reach.water_level is not None:
        parts.append(tr("water up to {level:level}", level=reach.water_level))
    if reach.bearing:
        parts.append(tr("bearing {bearing:stress}", bearing=reach.bearing))
    return list(dict.fromkeys(filter(None, parts)))


def note_columns(page: Page, result: Result, sections: list[Section], column: Box) -> list[list[Row]]:
    """Flow the notes into columns of one size. A heading stays with its first note, and a note is kept whole."""
    columns: list[list[Row]] = [[]]
    room = int(column.height / _ROW) - 1
    for chapter, (heading, notes) in enumerate(sections, 1):
        rows = [Row("", ""), Row(str(chapter), heading, True)]
        for number, note in enumerate(notes, 1):
            colour = colours.VERDICTS[result.verdict] if (chapter, number) == (1, 1) else INK
            for index, line in enumerate(page.wrapped(note, pens.NORMAL, column.width - 15)):
                rows.append(Row("" if index else f"{chapter}.{number}", line, colour=colour))
            if len(columns[-1]) + len(rows) > room >= len(rows):
                columns.append([])
            for row in rows:
                if len(columns[-1]) == room:
                    columns.append([])
                if row.text or columns[-1]:
                    columns[-1].append(row)
            rows = []
    return columns


def draw_column(page: Page, rows: list[Row], box: Box) -> None:
    for index, row in enumerate(rows):
        y, size = box.top - (index + 1) * _ROW, pens.HEADING if row.is_heading else pens.NORMAL
        for text, x in ((row.number, box.left + 3), (row.text, box.left + 12.5)):
            page.text(text, x, y, size, along=0, layer="NOTES", colour=row.colour)
        if row.is_heading:
            page.line([(box.left + 3, y - 1.9), (box.right - 3, y - 1.9)], pens.BAND._replace(layer="NOTES"))
