"""The chapter on head loss: each formula worked once, and the table at key points."""

from __future__ import annotations

import numpy as np

from ...basics.display import chainage_label, number
from ...basics.messages import tr
from ...basics.units import GRAVITY
from ...engineering.key_nodes import changes, key_stations
from ...hydraulics.friction import TURBULENT, coefficients, gradient
from ...model.friction import SYMBOLS, coefficient_text
from ...model.result import CaseResult, Result
from ...model.water_main import Span
from ..landmarks import node_titles
from .report import Report, foremost, titled

_MOST_TABLES = 3
_DARCY = "λ × v^2 / (2 × g × D)"
_GRADIENTS = {
    "hazen-williams": "10.67 × Q^1.852 / (C^1.852 × D^4.87)",
    "manning": "n^2 × v^2 / (D / 4)^(4/3)",
    "pavlovsky": "n^2 × v^2 / (D / 4)^(2 × y + 1)",
    "shevelev": "0.00107 × v^2 / D^1.3",
    "power-law": "f × (3600 × Q)^m / (1000 × D)^b",
}


def add_losses(report: Report, result: Result) -> None:
    report.chapter(tr("Head losses"))
    if stretches := _stretches(result):
        report.section(tr("Formulas"))
        report.paragraph(
            tr(
                "Q is the flow in one pipe (m³/s), D its bore (m), v the velocity and i the friction gradient. The "
                "loss h is over the length L along the pipe, with a share k added for local losses."
            )
        )
    for first, last in stretches:
        _work_loss(report, result, first, last)
    report.section(tr("Key points"))
    report.paragraph(
        tr(
            "Each row gives the levels at a point, and the pipe and flow that leave it. Losses run on from the start."
        ),
        tr("The calculation book has this table for every case.") if len(result.cases) > _MOST_TABLES else "",
        leads=True,
    )
    for case in result.cases[:_MOST_TABLES]:
        _add_key_points(report, result, case)


def _stretches(result: Result) -> list[tuple[int, int]]:
    """Return for each law the stretch of one full pipe and one flow that loses most, in the first case."""
    line, edges = result.cases[0].line, changes(result).tolist()
    lost = {ends: line.loss[ends[1]] - line.loss[ends[0]] for ends in zip(edges, edges[1:])}
    by_law = {}
    for first, last in sorted(lost, key=lost.__getitem__):
        part_full = [] if line.fill is None else np.flatnonzero(line.fill[first:last] < 1)
        # The grade line is not straight in the segment that meets the free surface.
        end = first + int(part_full[0]) - 1 if len(part_full) else last
        if end > first and line.flow[first] > 0 and result.alignment.length[first:end].any():
            by_law[result.main.span_at(first).friction.law] = first, end
    return sorted(by_law.values())


def _work_loss(report: Report, result: Result, first: int, last: int) -> None:
    main, case, chainage = result.main, result.cases[0], result.alignment.chainage
    span, flow = main.span_at(first), float(case.line.flow[first])
    friction, bore = span.friction, span.pipe.bore
    law, own = str(friction.law), slice(first, last)
    report.paragraph(
        tr(
            '{law}, worked for {pipe} from {start:chainage} to {end:chainage} in case "{case}":',
            law=friction.describe(),
            pipe=str(span.pipe),
            start=chainage[first],
            end=chainage[last],
            case=case.name,
        ),
        leads=True,
    )
    values = {SYMBOLS[name]: float(value) for name, value in coefficients(friction, flow, bore).items()}
    values |= {"Q": flow, "D": bore, "g": GRAVITY, "ν": main.viscosity}
    values["v"] = report.work("v", "4 × Q / (π × D^2)", "m/s", 3, values)
    formula = _GRADIENTS.get(law, _DARCY)
    if law == "shevelev" and values["v"] < 1.2:
        formula = "0.000912 × v^2 × (1 + 0.867 / v)^0.3 / D^1.3"
    elif law == "pavlovsky":
        values["y"] = report.work("y", "2.5 × √(n) − 0.13 − 0.75 × √(D / 4) × (√(n) − 0.1)", "", 4, values)
    elif law.startswith("colebrook"):
        slope = float(gradient(friction, flow, bore, main.viscosity))
        _work_factor(report, law, values, slope * 2 * GRAVITY * bore / values["v"] ** 2)
    values["i"] = report.work("i", formula, "", 6, values)
    values |= {"L": result.alignment.length[own].sum(), "k": main.design.minor_losses}
    values |= {"L_e": main.extra_length[own].sum(), "ζ": main.zeta[own].sum()}
    loss = "i × (L × (1 + k) + L_e)" if values["L_e"] else "i × L × (1 + k)"
    report.work("h", loss + " + ζ × v^2 / (2 × g)" * bool(values["ζ"]), "m", 2, values)
    if values["L_e"] or values["ζ"]:
        report.paragraph(
            tr("The last terms are for fittings, by their equivalent length or loss coefficient ζ.")
        )


def _work_factor(report: Report, law: str, values: dict[str, float], factor: float) -> None:
    """Colebrook's λ stands on both sides, so the line shows that it satisfies the equation."""
    values["Re"], values["λ"] = report.work("Re", "v × D / ν", "", 0, values), factor
    if values["Re"] < TURBULENT:
        report.paragraph(
            tr("The flow is not fully turbulent, and λ is {factor:.4f}.", factor=factor), leads=True
        )
    else:
        smooth = "2.51 / (Re × √(λ))" if law == "colebrook" else "4.462 / Re^0.875"
        report.work("λ", f"0.25 / (lg(e / (3.7 × D) + {smooth}))^2", "", 5, values)


def _coefficient(span: Span, flow: float) -> str:
    own = coefficients(span.friction, flow, span.pipe.bore)
    name = next(iter(own), None)
    return coefficient_text(name, float(own[name]), 4) if name else "–"


def _add_key_points(report: Report, result: Result, case: CaseResult) -> None:
    main, alignment, line = result.main, result.alignment, case.line
    titles, stations, end = node_titles(result, case), key_stations(result).tolist(), len(main.bore)
    jumps = {node.station for node in main.nodes if node.type not in ("cross_connection", "fitting")}
    for station in jumps:
        titles.setdefault(station + 1, tr("Leaving it"))
    weights = {station: 1 + (station in titles) for station in stations}
    weights |= dict.fromkeys([*jumps, *(station + 1 for station in jumps)], 3)
    weights |= dict.fromkeys([0, end, *case.controls], 4)
    # Among equals, the golden ratio spreads the choice along the main.
    listed = foremost(stations, lambda station: weights[station] + station * 0.618034 % 1)
    rows, symbols = [], []
    for station in listed:
        segment = min(station, end - 1)
        span, flow = main.span_at(segment), line.flow[segment]
        symbols += [SYMBOLS[name] for name in span.friction.coefficients[:1]]
        rows.append(
            [
                chainage_label(alignment.chainage[station]),
                titles.get(station),
                span.pipe.size and span.pipe.size_text,
                number(span.pipe.bore, "bore"),
                _coefficient(span, flow),
                number(flow, "flow"),
                number(line.velocity[segment], "velocity"),
                number(line.loss[station], "head"),
                number(alignment.pipe[station], "level"),
                number(line.head[station], "level"),
                number(line.head[station] - alignment.pipe[station], "head"),
            ]
        )
    headings = [tr("Chainage"), tr("Node"), tr("Size"), titled(tr("Bore"), "bore")]
    headings += [" / ".join(dict.fromkeys(symbols)) or "–", titled(tr("Flow"), "flow")]
    headings += [titled(tr("Velocity"), "velocity"), titled(tr("Total loss"), "head")]
    headings += [
        titled(name, "level") for name in (tr("Centreline level"), tr("Grade-line level"), tr("Pressure"))
    ]
    notes = [
        tr("The flow is that in one pipe.") if any(span.count > 1 for span in main.spans) else "",
        tr("The calculation book has the points between these.") if len(listed) < len(stations) else "",
    ]
    caption = tr('Key points in case "{case}"', case=case.name)
    report.table(caption, headings, rows, " ".join(filter(None, notes)))
