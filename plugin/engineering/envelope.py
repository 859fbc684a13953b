"""The greatest and least head that each station ever sees."""

from __future__ import annotations

import numpy as np

from ..hydraulics.grade_line import Solver
from ..hydraulics.reaches import shut_off_heads, standing_water
from ..model import progress
from ..model.arrays import Floats
from ..model.main import Main
from ..model.result import Envelope
from ..model.units import PASCALS_PER_METRE
from .layout import operations


def head_envelope(main: Main) -> Envelope:
    """Solve every case, with every section that it takes out of service, and add standing water and shut-off."""
    names = ("static", "shut-off", *(case.name for case in main.design.cases))
    tried = [operation for case in main.design.cases for operation in operations(main, case)]
    outlet_levels = [operation.outlet_level for operation in tried if operation.outlet_level is not None]
    top_level = max(operation.source_level for operation in tried)
    static = standing_water(main, top_level, max(outlet_levels, default=None))
    highest, lowest = static.copy(), np.full(len(static), np.inf)
    governing = np.zeros(len(static), dtype=np.int8)

    def include(head: Floats, name: str) -> None:
        governing[head > highest + 1e-9] = names.index(name)
        np.maximum(highest, head, out=highest)

    shut_offs: dict[int, float] = {}
    for operation in tried:
        progress.advance()
        line = Solver(main, operation).solve()
        include(line.head, operation.name)
        np.minimum(lowest, line.head, out=lowest)
        for duty in line.pumps:
            station = duty.node.station + 1 if duty.node else 0
            shut_offs[station] = max(shut_offs.get(station, 0), duty.shut_off or duty.head)
    include(shut_off_heads(main, top_level, shut_offs), "shut-off")
    return Envelope(static, highest, lowest, governing, names)


def segment_extreme(main: Main, at_stations: Floats) -> tuple[Floats, Floats]:
    """Return the greater value at the two ends of each segment, and the station that has it.

    The step across a tank, valve or booster is no pipe, so it takes the value of the pipe that follows.
    """
    length = main.alignment.length
    station = np.arange(len(length), dtype=np.int32)
    station += at_stations[1:] > at_stations[:-1]
    end = len(length) - int((length[::-1] > 0).argmax())
    station[end:] = station[end - 1]
    for step in np.flatnonzero(length[:end] == 0)[::-1]:
        station[step] = station[step + 1]
    return at_stations[station], station


def working_pressure(main: Main, envelope: Envelope) -> tuple[Floats, Floats]:
    """Return the highest centreline pressure in each segment, in pascals, and the station that has it."""
    return segment_extreme(main, np.maximum(envelope.highest - main.alignment.pipe, 0) * PASCALS_PER_METRE)
