"""The opening chapters: what the design rests on, where the main runs, and what it carries."""

from __future__ import annotations

from ...basics.display import chainage_label, is_us, show
from ...basics.messages import tr
from ...basics.resources import version
from ...engineering.burial import ground_round
from ...model.construction import REACH_TYPES, STRAIGHT
from ...model.parts import STRUCTURES, Offtake
from ...model.result import CaseResult, Result
from ...terrain.crs import crs_name, flat_crs
from ..record import input_record
from ..reports.report import verdict
from . import figures
from .report import MOST_ROWS, Report, cell, foremost, part_note, titled

_MOST_NAMED = 8


def scheme(result: Result) -> str:
    """Say in one sentence what the main does."""
    chainage = result.alignment.chainage
    facts = {"flow": result.design.flow, "length": result.length, "start": chainage[0], "end": chainage[-1]}
    if result.design.source.pump:
        return tr(
            "The main is pumped, and carries {flow:flow} over {length:distance}, from {start:chainage} to "
            "{end:chainage}.",
            **facts,
        )
    return tr(
        "The main is fed by gravity, and carries {flow:flow} over {length:distance}, from {start:chainage} to "
        "{end:chainage}.",
        **facts,
    )


def add_basis(report: Report, result: Result) -> None:
    design, operation = result.design, result.cases[0].line.operation
    report.chapter(tr("Basis and data"))
    report.paragraph(
        tr("This report gives the hydraulic design of {name}, and the checks of its pipe.", name=result.name),
        scheme(result),
        tr("The outcome of the checks is: {verdict}.", verdict=verdict(result)),
    )
    report.paragraph(
        tr(
            "It was computed with Gradeline {version}, and is to be read with the profile sheets and the calculation "
            "book, which holds the full schedules. Pressures are at the pipe's centreline unless stated. Formulas "
            "are worked in SI units.",
            version=version(),
        ),
        tr("The calculation book is metric, and so are its chainages.") if is_us() else "",
    )
    rules = {"gb": tr("Chinese practice (gb)"), "en805": tr("EN 805")}
    velocities = tr("{low:velocity} to {high:velocity}", low=design.velocity.low, high=design.max_velocity)
    rows = [
        (tr("Design flow"), show(design.flow, "flow")),
        (tr("Source level"), show(operation.source_level, "level")),
        (
            tr("Outlet level"),
            None if operation.outlet_level is None else show(operation.outlet_level, "level"),
        ),
        (tr("Least pressure over the crown"), show(design.min_pressure, "head")),
        (tr("Velocity allowed"), velocities),
        (tr("Local losses, as a share of friction"), f"{design.minor_losses * 100:.4g} %"),
        (tr("Pressure rule"), rules.get(str(design.pressure_rule), tr("The design's own"))),
        (tr("Height datum"), design.sheets.height_datum or tr("that of the DEM or survey")),
        (
            tr("Input files"),
            tr("{parts}", parts=[file["file"] for file in input_record(design)][:_MOST_NAMED]),
        ),
    ]
    report.table(tr("Design data"), [tr("Item"), tr("Value")], [row for row in rows if row[1]])
    report.section(tr("Assumptions"))
    report.paragraph(
        tr("The results rest on these assumptions, which the engineer should confirm."), leads=True
    )
    elsewhere = {id(note) for note in result.profile.assumptions}
    report.bullets(dict.fromkeys(str(note) for note in result.assumptions if id(note) not in elsewhere))


def add_route(report: Report, result: Result) -> None:
    alignment, plan = result.alignment, result.profile.plan
    chainage, pipe = alignment.chainage, alignment.pipe
    report.chapter(tr("Route"))
    report.paragraph(
        tr(
            "The centreline starts at a level of {first:level} and ends at {last:level}. It is highest at "
            "{top_at:chainage} ({top:level}) and lowest at {bottom_at:chainage} ({bottom:level}). Along its "
            "slopes the pipe is {length:length} long.",
            first=pipe[0],
            last=pipe[-1],
            top=pipe.max(),
            top_at=chainage[pipe.argmax()],
            bottom=pipe.min(),
            bottom_at=chainage[pipe.argmin()],
            length=alignment.length.sum(),
        ),
        _cover(result),
        _crossings(result),
    )
    if plan:
        report.figure(
            tr("The route, in {crs}", crs=crs_name(flat_crs(plan))), figures.route_map(result, plan)
        )
    structures = [node.structure for node in result.main.nodes]
    listed = foremost(structures, lambda item: item.type not in ("fitting", "cross_connection"))
    report.table(
        tr("Structures"),
        [
            tr("Chainage"),
            tr("Type"),
            tr("Name"),
            titled(tr("Level held"), "level"),
            titled(tr("Relief pressure"), "head"),
        ],
        (
            [
                chainage_label(item.at),
                tr(STRUCTURES[item.type]),
                item.name,
                cell(item.level, "level"),
                cell(item.relief, "head"),
            ]
            for item in listed
        ),
        _more(len(structures) - len(listed)),
    )
    laying = result.design.laying
    report.table(
        tr("Reaches laid in their own way"),
        [tr("From"), tr("To"), tr("Type"), tr("Name"), titled(tr("Cover"), "level")],
        (
            [
                *map(chainage_label, reach.ends),
                reach.type and tr(REACH_TYPES[reach.type]),
                reach.name,
                None if reach.type in STRAIGHT else cell(laying.cover_in(reach), "level"),
            ]
            for reach in laying.reaches[:MOST_ROWS]
        ),
        _more(len(laying.reaches) - MOST_ROWS),
    )
    _add_levels(report, result)


def _add_levels(report: Report, result: Result) -> None:
    profile = result.profile
    if not (profile.assumptions or profile.dem_stretches):
        return
    report.section(tr("Source of the levels"))
    report.paragraph(*profile.assumptions)
    if profile.dem_stretches and result.design.terrain:
        report.paragraph(
            tr(
                "For {length:distance} the ground is taken from a terrain model, which can be metres out at a "
                "summit. Survey the line before it is built.",
                length=sum(end - start for start, end in profile.dem_stretches),
            )
        )


def _more(count: int) -> str:
    return tr("The design file lists {count} more.", count=count) if count > 0 else ""


def _cover(result: Result) -> str:
    ground = ground_round(result.main)
    buried = ~ground.in_air
    if result.alignment.ground is None or not buried.any():
        return ""
    low, high = ground.shallowest[buried].min(), ground.deepest[buried].max()
    return tr("Its cover is from {low:level} to {high:level}.", low=low, high=high)


def _crossings(result: Result) -> str:
    crossings = result.profile.crossings
    if len(crossings) > _MOST_NAMED:
        return tr("It has {count} crossings, which the calculation book lists.", count=len(crossings))
    named = [
        tr("{name} ({unit})", name=item.name, unit=show(item.chainage, "chainage")) for item in crossings
    ]
    return tr("It crosses {names}.", names=named) if named else ""


def add_flows(report: Report, result: Result) -> None:
    offtakes = [offtake for _, offtake in result.main.offtakes]
    report.chapter(tr("Flows"))
    report.paragraph(
        tr("The design flow is {flow:flow} at the source.", flow=result.design.flow),
        tr("The flow changes at each offtake; a negative one is an inflow.") if offtakes else "",
        tr("The main is designed for each of the cases below.") if len(result.cases) > 1 else "",
        leads=True,
    )
    report.table(
        tr("Operating cases"),
        [
            tr("Case"),
            titled(tr("Flow"), "flow"),
            titled(tr("Source level"), "level"),
            titled(tr("Outlet level"), "level"),
            titled(tr("Offtakes"), "share"),
            tr("Peak factor"),
            tr("Out of service"),
        ],
        (_case_row(case, offtakes) for case in result.cases),
    )
    listed = foremost(offtakes, lambda offtake: abs(offtake.flow))
    report.table(
        tr("Offtakes"),
        [
            tr("Chainage"),
            tr("Name"),
            titled(tr("Flow"), "flow"),
            tr("Peak factor"),
            titled(tr("Pressure needed"), "head"),
            titled(tr("Level served"), "level"),
        ],
        (
            [
                chainage_label(item.at),
                item.name,
                cell(item.flow, "flow"),
                f"{item.peak_factor:.2f}",
                cell(item.min_pressure, "head"),
                cell(item.level, "level"),
            ]
            for item in listed
        ),
        part_note(listed, offtakes),
    )


def _case_row(case: CaseResult, offtakes: list[Offtake]) -> list[str | None]:
    operation, shut = case.line.operation, case.out_of_service
    outage = tr("{start:chainage} to {end:chainage}", start=shut[0], end=shut[1]) if shut else None
    peak = tr("Applied") if operation.peak else tr("Not applied")
    return [
        case.title,
        cell(case.flow, "flow"),
        cell(operation.source_level, "level"),
        cell(operation.outlet_level, "level"),
        cell(operation.offtake_share, "share") if offtakes else None,
        peak if any(offtake.peak_factor != 1 for offtake in offtakes) else None,
        tr("Each section in turn; the worst is {section}", section=outage) if case.outages else outage,
    ]
