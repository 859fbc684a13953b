"""The trials in which flowing water has too little pressure, or more than a limit allows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...basics import progress
from ...basics.arrays import Mask
from ...engineering.shutting import relief_valves
from ...engineering.states.contingencies import other_tank_levels
from ...engineering.stationing import operations
from ...hydraulics.grade_line import Solver
from ...model.water_main import Operation
from .heads import SLACK, Heads
from .levels import Errors
from .lines import Backwater, rises


def out_of_bounds(cases: list[Heads], errors: Errors) -> tuple[Mask, Mask]:
    """Return the trials with too little pressure, and those over a pump's limit or a relief valve's setting."""
    too_low, over_limit = np.zeros((2, len(errors.none)), dtype=bool)
    for heads in _every_way(cases):
        too_low |= _is_short(heads, errors)
        over_limit |= _is_over_limit(heads, errors)
    return too_low, over_limit


def _every_way(cases: list[Heads]) -> Iterator[Heads]:
    """Yield each case at both tank levels, and with each of its outages."""
    main = cases[0].main
    for heads in cases:
        own = operations(main, next(each for each in main.design.cases if each.name == heads.case.name))
        for operation in [*own, *other_tank_levels(main, own)]:
            yield heads if operation == heads.solver.operation else _worked(heads, operation)


def _worked(heads: Heads, operation: Operation, flow: float | None = None) -> Heads:
    """Return a case worked another way. Pumps with no head of their own can still give what they did."""
    progress.advance()
    line = Solver(heads.main, operation).solve(flow)
    pumped = [reach for reach in heads.reaches if heads.solver.pump(reach)]
    pumps = tuple(
        duty if heads.has_own_head(reach) else replace(duty, head=max(duty.head, shown.head))
        for reach, duty, shown in zip(pumped, line.pumps, heads.case.line.pumps)
    )
    return Heads(heads.cells, replace(heads.case, line=replace(line, pumps=pumps)), line.operation.flow)


def _is_short(heads: Heads, errors: Errors) -> Mask:
    short = np.zeros(len(errors.none), dtype=bool)
    if heads.solver.is_open:
        # Any hump near the water's surface counts as low pressure, and a graded pipe passes under the small ones.
        water, graded = Backwater(heads, errors), errors.graded()
        short = water.lacks_head() | (water if graded is errors else Backwater(heads, graded)).is_low()
    if heads.solver.runs_free():
        # Pumps that run free ride up their curve, and fail only once they fall short of the flow asked for.
        heads = _worked(heads, heads.solver.operation, heads.case.asked_flow)
    needs = heads.needs(errors, heads.flow)
    levels = heads.given(errors, needs, as_it_stands=True)[0]
    return short | np.any([need.value > level + SLACK for need, level in zip(needs, levels)], axis=0)


def _is_over_limit(heads: Heads, errors: Errors) -> Mask:
    main, cells, over = heads.main, heads.cells, np.zeros(len(errors.none), dtype=bool)
    limits = [(first, pump.pressure_limit) for first, (_, pump) in main.pump_stations.items()]
    limits += [(station, valve.pressure) for station, valve in relief_valves(main)]
    pressure = heads.case.line.head - main.alignment.pipe
    rooms = [(station, limit - pressure[station]) for station, limit in limits if limit is not None]
    for reach, rise in zip(heads.reaches, rises(heads, errors, as_it_stands=True) if rooms else ()):
        for station, room in rooms:
            if reach.first <= station <= reach.last:
                row = min(int(cells.of(station) - cells.of(reach.first)), len(rise) - 1)
                over |= rise[row] - errors.pipe[cells.of(station)] > room + SLACK
    return over
