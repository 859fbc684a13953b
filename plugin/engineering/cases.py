"""Works out everything that is reported about one case."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..hydraulics.friction import velocity_head
from ..hydraulics.grade_line import Solver
from ..hydraulics.pumps import curve_head
from ..hydraulics.summits import rank_summits, shortcuts
from ..model.result import CaseResult, OutletDuty
from ..model.water_main import Main, Operation


def analyse(main: Main, operation: Operation) -> CaseResult:
    design, alignment = main.design, main.alignment
    solver = Solver(main, operation)
    line = solver.solve()
    pump, controlling = design.source.pump, line.controlling
    capacity = duty_point = None
    if pump is None:
        capacity, controlling = solver.greatest_flow()
    elif pump.curve and operation.pump_head is None:
        flow = solver.greatest_flow()[0] if line.operation.flow == operation.flow else line.operation.flow
        duty_point = flow, curve_head(pump, flow, operation.pumps)
    outlet_level = alignment.pipe[-1] if operation.outlet_level is None else operation.outlet_level
    residual, velocity = float(line.head[-1] - outlet_level), float(line.velocity[-1])
    is_open = design.outlet.control == "open"
    ends = operation.outage and tuple(float(alignment.chainage[station]) for station in operation.outage)
    return CaseResult(
        line=line,
        asked_flow=operation.flow,
        centreline=alignment.pipe,
        controlling=controlling,
        controlling_chainage=float(alignment.chainage[controlling]),
        residual_head=residual,
        capacity=capacity,
        summits=rank_summits(main, line, controlling),
        outlet=OutletDuty(
            velocity,
            velocity_head(velocity),
            None if is_open else max(residual, 0),
            is_open and velocity > design.velocity.outlet,
        ),
        out_of_service=(ends[0], ends[1]) if ends else None,
        outages=(),
        shortcuts=shortcuts(main, line),
        duty_point=duty_point,
    )


def size_pumps(main: Main, cases: Sequence[CaseResult]) -> tuple[CaseResult, ...]:
    """Return the cases, with each duty told the most that one pump of its station draws in any of them."""
    most = dict.fromkeys(main.pump_stations, 0.0)
    for line in (case.line for case in cases):
        for duty in line.pumps:
            running = (None if duty.node else line.operation.pumps) or main.pump_stations[duty.first][1].count
            most[duty.first] = max(most[duty.first], duty.power / running)

    def sized(case: CaseResult) -> CaseResult:
        pumps = tuple(replace(duty, most_power=most[duty.first]) for duty in case.line.pumps)
        return replace(case, line=replace(case.line, pumps=pumps))

    return tuple(map(sized, cases) if most else cases)
