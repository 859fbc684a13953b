"""What a pump station gives at any flow: by its curve, or else by the estimate through its duty."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

from ...hydraulics.pumps import curve_head, estimated_head
from ...model.parts import Pump
from ...model.result import PumpDuty
from ...model.water_main import Main


@dataclass(frozen=True)
class Station:
    pump: Pump
    duties: tuple[tuple[float, float], ...]
    """The flow and head of each case."""
    most_pumps: int
    ceiling: float
    """The level of the grade line at the pumps' pressure limit; infinite if they have none."""

    def head(self, flow: float) -> float:
        """Return the most head that it can give."""
        if self.pump.curve:
            return curve_head(self.pump, flow, self.most_pumps)
        return max(estimated_head(self.pump, duty, flow) for duty in self.duties)


def pump_stations(main: Main, worked: Iterable[PumpDuty]) -> dict[int, Station]:
    """Return each by the first station of the reach that it feeds."""
    duties: dict[int, list[tuple[float, float]]] = {first: [] for first in main.pump_stations}
    for duty in worked:
        duties[duty.first].append((duty.flow, duty.head))
    at_source = max(case.pumps or 0 for case in main.design.cases)
    return {
        first: Station(
            pump,
            tuple(duties[first]),
            max(pump.count, 0 if first else at_source),
            math.inf if pump.pressure_limit is None else main.alignment.pipe[first] + pump.pressure_limit,
        )
        for first, (_, pump) in main.pump_stations.items()
    }
