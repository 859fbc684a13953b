"""Solves one of the user's cases and checks it, with each section that it takes out of service."""

from __future__ import annotations

from dataclasses import replace

from ...basics import progress
from ...basics.errors import known
from ...model.design import Case
from ...model.result import CaseResult, Outage
from ...model.water_main import Main
from ..cases import analyse
from ..stationing import operations
from .flow import check_case


def solve_case(main: Main, case: Case) -> CaseResult:
    """Return a case with its findings. Of several outages it is the worst, with the errors of them all."""
    tried = operations(main, case)
    if case.out_of_service != "each":
        result = analyse(main, tried[0])
        return replace(result, findings=tuple(check_case(main, result)))
    outages, findings, worst = [], [], None
    for done, operation in enumerate(tried):
        progress.advance(done / len(tried))
        result = analyse(main, operation)
        found = check_case(main, result, name_outage=True)
        findings += [finding for finding in found if finding.severity == "error"]
        outages.append(_outage(result))
        if worst is None or _hardship(result) > _hardship(worst[0]):
            worst = result, [finding for finding in found if finding.severity != "error"]
    result, warnings = known(worst)
    return replace(result, outages=tuple(outages), findings=(*findings, *warnings))


def _hardship(result: CaseResult) -> tuple[float, float]:
    if result.line.pump is None:
        return 0, -(result.capacity or 0)
    shortfall = max(-_outage(result).margin, 0)
    return round(shortfall - result.flow, 4), sum(duty.needed * duty.flow for duty in result.line.pumps)


def _outage(result: CaseResult) -> Outage:
    start, end = result.out_of_service or (0, 0)
    line = result.line
    return Outage(
        start,
        end,
        line.pump.least_head if line.pump else None,
        result.capacity,
        float((line.head - line.floor).min()),
    )
