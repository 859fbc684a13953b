"""Shows how far the choice of friction law and roughness moves the answer."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..basics.resources import data
from ..hydraulics.grade_line import Solver
from ..model.friction import Friction
from ..model.result import CaseResult, PumpDuty, Result, once_for_each
from ..model.water_main import Main, Node, Operation

CONDITIONS = ("smooth", "typical", "rough")
# Laws that are not listed by material, since they take the coefficients of another.
_BORROWED = {"pavlovsky": "manning"}


@dataclass(frozen=True)
class LawTrial:
    """The first case under one law: the pump head that it needs, or else the capacity."""

    law: str
    condition: str
    frictions: tuple[Friction, ...]
    pump_head: float | None
    capacity: float | None


@once_for_each
def compare_laws(result: Result) -> tuple[LawTrial, ...]:
    """Try each law that suits the main's materials, over their plausible roughness, with the bores as designed."""
    main, case = result.main, result.cases[0]
    operation = replace(case.line.operation, flow=case.asked_flow)
    trials = [_trial(main, operation, "design", "typical")]
    # A pipe of no known material could be of any, so it gets the middling range of cement-lined iron.
    tables = {
        span.pipe.material: data("materials").get(span.pipe.material, data("materials")["DI"])["friction"]
        for span in main.spans
    }
    for law in ("hazen-williams", "colebrook", "manning", "pavlovsky", "power-law", "shevelev"):
        listed = _BORROWED.get(law, law)
        for condition in CONDITIONS:
            values = {material: table.get(listed, {}).get(condition) for material, table in tables.items()}
            if None in values.values():
                continue
            if law == "pavlovsky" and (main.bore.min() < 0.4 or any(v["n"] < 0.011 for v in values.values())):
                continue
            frictions = [Friction(law, **values[span.pipe.material]) for span in main.spans]
            trials.append(_trial(main.with_frictions(frictions), operation, law, condition))
    return tuple(trials)


def _trial(main: Main, operation: Operation, law: str, condition: str) -> LawTrial:
    solver = Solver(main, operation)
    frictions = tuple(dict.fromkeys(span.friction for span in main.spans))
    if main.design.source.pump:
        return LawTrial(law, condition, frictions, max(solver.system_head(operation.flow)[0], 0.0), None)
    return LawTrial(law, condition, frictions, None, solver.greatest_flow()[0])


def system_curve(main: Main, case: CaseResult, points: int = 25) -> list[tuple[float, float, float]]:
    """Return flow, pump head needed and controlling chainage, from no flow to half as much again as the duty."""
    solver = Solver(main, replace(case.line.operation, flow=case.asked_flow))
    flows = np.linspace(0, 1.5 * max(case.asked_flow, case.duty_point[0] if case.duty_point else 0), points)
    heads = [solver.system_head(flow) for flow in flows]
    return [(float(flow), head, float(main.alignment.chainage[at])) for flow, (head, at) in zip(flows, heads)]


def booster_duties(main: Main, case: CaseResult, booster: Node, shares: Iterable[float]) -> list[PumpDuty]:
    """Return what a booster must give at shares of the case's flow, whatever head or curve it has now."""
    pump = booster.structure.pump
    main = main.with_structure(booster, head=None, pump=pump and replace(pump, curve=()))
    solver = Solver(main, replace(case.line.operation, flow=case.asked_flow))
    lines = (solver.solve(share * case.asked_flow) for share in shares)
    return [duty for line in lines for duty in line.pumps if duty.first == booster.station + 1]
