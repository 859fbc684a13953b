"""The chapter on pressure classes and the field test."""

from __future__ import annotations

import numpy as np

from ...basics.arrays import places_of
from ...basics.display import chainage_label, number
from ...basics.messages import tr
from ...basics.resources import standard
from ...basics.units import PASCALS_PER_METRE
from ...engineering.pressure_rules import derating, describe_rule, rule_terms, surge_factor, terms_of_test
from ...engineering.states.demands import Demands
from ...engineering.states.field_test import section_edges
from ...model.materials import gb_leakage
from ...model.result import Result, Zone
from ...model.verdict import TestSection, governor_message
from .docx import sentences_text
from .report import MOST_ROWS, Report, cell, foremost, part_note, titled

_MOST_SECTIONS = 30


def add_classes(report: Report, result: Result) -> None:
    report.chapter(tr("Pressure classes and the field test"))
    if zones := [zone for zone in result.zones if zone.pipe.rating]:
        report.section(tr("Pressure classes"))
        report.paragraph(
            tr(
                "Each zone's class must bear its working pressure under the rule below, any surge that was computed, "
                "the field test, and the ground. The table names whichever governs."
            )
        )
        for material in dict.fromkeys(zone.pipe.material for zone in zones):
            own = (zone for zone in zones if zone.pipe.material == material)
            _work_rating(report, result, max(own, key=lambda zone: zone.working_pressure))
        _add_zones(report, zones)
    else:
        report.paragraph(
            tr(
                "The pipe is given by its bore, so no class is chosen. Its working pressure reaches {most:pressure}.",
                most=max(zone.working_pressure for zone in result.zones),
            )
        )
    if result.test_sections:
        _add_tests(report, result)


def _by_terms(terms: dict[str, float], pressure: float) -> str:
    """Return a rule's formula for a pressure in pascals. Its own figures are in MPa.

    >>> _by_terms({"factor": 2, "up_to": 5e5, "then_add": 5e5}, 6e5), _by_terms({"add": 5e5, "at_least": 9e5}, 0)
    ('P + 0.5', 'max(P + 0.5, 0.9)')
    """
    if pressure > terms.get("up_to", np.inf):
        return f"P + {terms['then_add'] / 1e6:g}"
    factor, add, least = terms.get("factor", 1), terms.get("add", 0) / 1e6, terms.get("at_least", 0) / 1e6
    formula = f"{factor:g} × " * (factor != 1 or not add) + "P" + f" + {add:g}" * bool(add)
    return f"max({formula}, {least:g})" if least else formula


def _work_rating(report: Report, result: Result, zone: Zone) -> None:
    rule, pipe = result.design.pressure_rule, zone.pipe
    report.paragraph(
        describe_rule(rule, pipe.material),
        tr(
            "For {pipe} from {start:chainage} to {end:chainage}:",
            pipe=str(pipe),
            start=zone.start,
            end=zone.end,
        ),
        leads=True,
    )
    if rule == "en805":
        formula = f"max(P, (P + {standard('surge_allowance') / 1e6:g}) / {surge_factor(pipe.material):g})"
    else:
        formula = _by_terms(rule_terms(rule, pipe.material), zone.working_pressure)
    share = derating(result.design, pipe)
    values = {"P": zone.working_pressure / 1e6, "f_T": share}
    report.work("P_r", f"({formula}) / f_T" if share < 1 else formula, "MPa", 2, values)


def _add_zones(report: Report, zones: list[Zone]) -> None:
    pressures = [
        titled(name, "pressure") for name in (tr("Working pressure"), tr("Rating needed"), tr("Rating"))
    ]
    listed = foremost(zones, lambda zone: (zone.design_pressure or 0) / (zone.pipe.rating or 1))
    if len(listed) < len(zones):
        rows = []
        for pipe, places in places_of(zone.pipe for zone in zones).items():
            own = [zones[place] for place in places]
            most = max(zone.working_pressure for zone in own), max(zone.design_pressure or 0 for zone in own)
            length = number(sum(zone.end - zone.start for zone in own), "length")
            rows.append(
                [pipe, len(own), length, *(cell(value, "pressure") for value in (*most, pipe.rating))]
            )
        headings = [tr("Pipe"), tr("Zones"), titled(tr("Length"), "length"), *pressures]
        report.table(tr("The zones of each class"), headings, rows)
    report.table(
        tr("Zones") if len(zones) <= MOST_ROWS else tr("The zones that are nearest their rating"),
        [tr("From"), tr("To"), tr("Pipe"), *pressures, tr("Governed by"), tr("Check")],
        (
            [
                chainage_label(zone.start),
                chainage_label(zone.end),
                zone.pipe,
                *(
                    cell(value, "pressure")
                    for value in (zone.working_pressure, zone.design_pressure, zone.pipe.rating)
                ),
                governor_message(zone.governed_by),
                tr("Holds") if zone.holds else tr("TOO WEAK"),
            ]
            for zone in listed
        ),
        part_note(listed, zones),
    )


def _add_tests(report: Report, result: Result) -> None:
    sections = result.test_sections
    report.section(tr("Field test"))
    _work_test(report, result, max(sections, key=lambda section: section.gauge))
    if measured := [section for section in sections if section.leakage]:
        _work_leakage(report, result, max(measured, key=lambda section: section.leakage or 0))
    listed = foremost(sections, lambda section: section.gauge, _MOST_SECTIONS)
    headings = [tr("From"), tr("To"), titled(tr("Test head, as a level"), "level"), tr("Gauge at")]
    headings += [titled(tr("Gauge reading"), "pressure"), titled(tr("At the highest point"), "pressure")]
    headings += [titled(tr("Leakage allowed"), "leakage"), titled(tr("Thrust on an end"), "force")]
    by_fall = any(section.leakage is None for section in listed)
    report.table(
        tr("Test sections")
        if len(listed) == len(sections)
        else tr("The test sections at the highest pressures"),
        headings,
        (
            [
                chainage_label(section.start),
                chainage_label(section.end),
                number(section.head, "level"),
                chainage_label(section.lowest_at),
                number(section.gauge, "pressure"),
                number(section.top_pressure, "pressure"),
                cell(section.leakage, "leakage"),
                number(section.end_thrust, "force"),
            ]
            for section in listed
        ),
        sentences_text(
            tr("A section with no leakage given is judged by its fall in pressure.") if by_fall else "",
            part_note(listed, sections),
        ),
    )


def _work_test(report: Report, result: Result, section: TestSection) -> None:
    main, rule, index = result.main, result.design.pressure_rule, result.test_sections.index(section)
    first, last = section_edges(main)[index : index + 2]
    pressures = {
        kind: own[:, first:last].max() for kind, own in Demands(main, result.states).pressures.items()
    }
    greatest = pressures["working"]
    if rule == "en805":
        greatest = max(greatest + standard("surge_allowance"), pressures.get("occasional", 0))
        formula, basis = "min(1.5 × P, P + 0.5)", tr("its greatest pressure with surge")
    else:
        formula = _by_terms(terms_of_test(rule, main.span_at(last - 1).pipe), greatest)
        basis = tr("its greatest working pressure")
    report.paragraph(
        tr(
            "Test sections: {count}. Each is read on a gauge at its lowest point. The highest test is from "
            "{start:chainage} to {end:chainage}, and follows from {basis}, P:",
            count=len(result.test_sections),
            start=section.start,
            end=section.end,
            basis=basis,
        ),
        leads=True,
    )
    asked = report.work("P_t", formula, "MPa", 2, {"P": greatest / 1e6}) * 1e6
    if section.gauge > asked + 0.01 * PASCALS_PER_METRE:
        why = tr(
            "It is raised to {gauge:pressure}, so that the highest point is tested too.", gauge=section.gauge
        )
        report.paragraph(why)
    elif section.capped:
        report.paragraph(
            tr("It is lowered to {gauge:pressure}, which the pipe can bear.", gauge=section.gauge)
        )


def _work_leakage(report: Report, result: Result, section: TestSection) -> None:
    main, index = result.main, result.test_sections.index(section)
    own = slice(*section_edges(main)[index : index + 2])
    bores, which = np.unique(main.bore[own], return_inverse=True)
    pipe = main.span_at(own.stop - 1).pipe
    values, terms = {"k": (gb_leakage(pipe) or 0) * 6e7 / (pipe.bore * 1000) ** 0.5}, []
    for place, (bore, length) in enumerate(zip(bores, np.bincount(which, main.alignment.length[own])), 1):
        mark = f"_{place}" * (len(bores) > 1)
        values |= {f"L{mark}": length / 1000, f"D{mark}": bore * 1000}
        terms.append(f"k × L{mark} × √(D{mark})")
    report.paragraph(
        tr(
            "GB 50268 allows each pipe a leakage that follows from its length L (km), its bore D (mm) and its "
            "material's factor k. The most is from {start:chainage} to {end:chainage}:",
            start=section.start,
            end=section.end,
        ),
        leads=True,
    )
    report.work("q_a", " + ".join(terms), "L/min", 2, values)
