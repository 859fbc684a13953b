"""The chapter on the buried pipe: its deflection, bending, buckling and flotation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...basics.arrays import places_of
from ...basics.display import number
from ...basics.messages import later, tr
from ...basics.resources import data, standard
from ...basics.units import PASCALS_PER_METRE
from ...engineering import burial
from ...mechanics import flotation, iron_cover, loads, rings
from ...model import materials
from ...model.catalogue import PipeType
from ...model.construction import BEDDINGS
from ...model.result import Result
from ..reports.report import check_line
from .report import Report, titled

_WAYS = {
    "ring-deflection": later("Ring deflection"),
    "ring-bending": later("Wall bending"),
    "ring-buckling": later("Ring buckling"),
    "flotation": later("Uplift"),
}


class _Worst(NamedTuple):
    ratio: float
    pipe: PipeType
    segment: int


def add_structural(report: Report, result: Result) -> None:
    main, ground = result.main, burial.ground_round(result.main)
    rows = []
    buried: dict[tuple[str, bool], _Worst] = {}
    for pipe, places in places_of(span.pipe for span in main.spans).items():
        if not burial.is_known(pipe):
            continue
        segments = np.concatenate([np.arange(main.spans[at].first, main.spans[at].last) for at in places])
        own = ground.of(segments)
        usages = burial.usages(pipe, own)
        covers = (number(cover, "level") for cover in (own.shallowest.min(), own.deepest.max()))
        rows.append(
            [pipe, *covers, *(f"{usages[way].max():.2f}" if way in usages else None for way in _WAYS)]
        )
        for way, ratios in usages.items():
            at = int((ratios * ~own.in_air).argmax())
            # Iron's deflection has a formula of its own.
            method = way, way == "ring-deflection" and "ring-bending" in usages
            if not own.in_air[at] and ratios[at] > (buried[method].ratio if method in buried else 0):
                buried[method] = _Worst(float(ratios[at]), pipe, int(segments[at]))
    if not rows:
        return
    report.chapter(tr("Structural checks"))
    report.paragraph(
        tr(
            "Each pipe is checked under its cover, the traffic and the groundwater, with no pressure inside. Ductile "
            "iron's bending and deflection follow AWWA C150; the rest follows the American Lifelines Alliance's "
            "guideline. A pipe holds while demand over capacity, u, is at most 1."
        ),
        leads=True,
    )
    headings = [tr("Pipe"), titled(tr("Least cover"), "level"), titled(tr("Greatest cover"), "level")]
    report.table(tr("Demand over capacity"), [*headings, *map(tr, _WAYS.values())], rows)
    report.paragraph(
        check_line(next(check for check in result.checks if check.name == "buried")),
        tr(
            "Each check is worked below at its worst place, in kN and m. H is the cover, γ the soil's unit weight, "
            "q the traffic's pressure, E′ the bedding's modulus, and S the ring's stiffness EI/D³."
        )
        if buried
        else "",
    )
    for (way, _), worst in sorted(buried.items(), key=lambda pair: list(_WAYS).index(pair[0][0])):
        _work(report, result, way, worst, ground.of(slice(worst.segment, worst.segment + 1)))


def _work(report: Report, result: Result, way: str, worst: _Worst, ground: burial.Ground) -> None:
    pipe, soil, ring = worst.pipe, standard("soil_weight"), materials.ring(worst.pipe)
    cover, water = burial.worst_end(pipe, ground, way)
    bedding = data("standards")["burial"]["bedding"][list(BEDDINGS)[ground.bedding[0]]]
    traffic = float(burial.traffic_pressure(pipe, ground, np.array([cover]))[0])
    values = {
        "H": cover,
        "γ": soil / 1e3,
        "q": traffic / 1e3,
        "E′": bedding["modulus"] / 1e3,
        "D": pipe.outside,
    }
    values |= {
        "R_w": float(loads.buoyancy_factor(cover, water)),
        "h_w": max(water, 0),
        "γ_w": PASCALS_PER_METRE / 1e3,
    }
    opening = tr(
        "{check}: {pipe} at {at:chainage}.",
        check=tr(_WAYS[way]),
        pipe=str(pipe),
        at=burial.worst_chainage(result.main, pipe, ground, way, worst.segment),
    )
    if way == "flotation" or ring is None:
        report.paragraph(
            opening,
            tr("U is the uplift on the empty pipe, W its weight, and Rw the soil's buoyancy factor."),
            leads=True,
        )
        values |= {
            "U": float(flotation.uplift(pipe.outside, water)) / 1e3,
            "W": (materials.empty_weight(pipe) or 0) / 1e3,
        }
        report.work("u", f"{standard('flotation_safety'):g} × U / (W + D × R_w × γ × H)", "", 2, values)
        return
    values["S"] = ring.short_stiffness / ring.diameter**3 / 1e3
    if way == "ring-buckling":
        _work_buckling(report, opening, ring, values)
    elif materials.service_allowance(pipe) is not None:
        load = burial.load_on_iron(pipe, ground, np.array([cover]), traffic)
        _work_iron(report, opening, way, pipe, float(load[0]), bedding["iron_trench"])
    else:
        limit = ring.deflection_limit * 100
        report.paragraph(
            opening, tr("By the Iowa formula, with a limit of {limit:g} %:", limit=limit), leads=True
        )
        formula = f"100 × 0.1 × ({standard('deflection_lag'):g} × γ × H + q) / (8 × S + 0.061 × E′)"
        report.work("u", f"δ / {limit:g}", "", 2, {"δ": report.work("δ", formula, "%", 2, values)})


def _work_buckling(report: Report, opening: str, ring: materials.Ring, values: dict[str, float]) -> None:
    report.paragraph(
        opening,
        tr(
            "The pressure p of earth and water, with traffic or vacuum, is set against that which buckles the ring, "
            "with a factor of safety F. Rw allows for buoyancy, B′ for the soil's support, and c for creep."
        ),
        leads=True,
    )
    values["B′"] = float(rings.soil_support(values["H"], ring.diameter))
    values["F"] = float(rings.buckling_safety(values["H"], ring.diameter))
    values["c"] = (ring.long_stiffness / ring.short_stiffness) ** 0.5
    values["p_v"] = data("standards")["air_valves"]["draining_pressure"] / 1e3
    values["p"] = report.work("p", "γ_w × h_w + R_w × γ × H", "kPa", 1, values)
    values["p_cr"] = report.work("p_cr", "√(32 × R_w × B′ × E′ × S)", "kPa", 1, values)
    report.work("u", "F × max(p + max(q, p_v), p / c) / p_cr", "", 2, values)


def _work_iron(report: Report, opening: str, way: str, pipe: PipeType, load: float, trench: int) -> None:
    report.paragraph(
        opening,
        tr(
            "The load p and the moduli are in MPa. r is the diameter over the wall, less its allowances; "
            "E′, Kb and Kx are those of trench type {trench}.",
            trench=trench,
        ),
        leads=True,
    )
    soil, moment, sag = iron_cover.trench_terms(trench)
    wall = (materials.structural_wall(pipe) or 0) - (materials.service_allowance(pipe) or 0) * (
        way == "ring-bending"
    )
    values = {"p": load / 1e6, "E": iron_cover.MODULUS / 1e6, "E′": soil / 1e6, "K_b": moment, "K_x": sag}
    values["r"], support = pipe.outside / max(wall, 1e-6), "(8 × E / (r − 1)^3 + 0.732 × E′)"
    if way == "ring-bending":
        stress = report.work("σ", f"3 × p × r × (r − 1) × (K_b − K_x × E′ / {support})", "MPa", 1, values)
        report.work("u", "σ / σ_a", "", 2, {"σ": stress, "σ_a": iron_cover.BENDING_STRESS / 1e6})
    else:
        sagged = report.work("δ", f"100 × 12 × K_x × p / {support}", "%", 2, values)
        report.work("u", f"δ / {iron_cover.DEFLECTION * 100:g}", "", 2, {"δ": sagged})
