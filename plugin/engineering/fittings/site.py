"""What every rule for placing fittings needs to know about the main."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

import numpy as np
from shapely.geometry import LineString

from ...basics.arrays import Floats, Indices, blocks, turning_points
from ...basics.messages import Message
from ...basics.resources import data
from ...model.fittings import Fitting
from ...model.profile import SAME_PLACE, Profile
from ...model.result import CaseResult
from ...model.water_main import Span
from ...terrain.laying import by_reach
from ..classes import Classed
from ..shutting import LineValve
from .pipework import pipework


class Site:
    def __init__(
        self, classed: Classed, profile: Profile, cases: Sequence[CaseResult], in_line: Sequence[LineValve]
    ) -> None:
        self.main = main = classed.main
        self.demands, self.ground, self.shut = classed.demands, classed.ground, classed.loading.shut
        self.profile, self.cases, self.in_line = profile, cases, in_line
        self.rules = main.design.fittings
        self.chainage, self.level = main.alignment.chainage, main.alignment.pipe
        self.ends = float(self.chainage[0]), float(self.chainage[-1])
        self.tanks = [node.structure.at for node in main.nodes if node.type == "break_tank"]
        summits, lows = turning_points(self.level)
        if main.alignment.grades is None:
            summits, lows = _beyond_noise(self.level, summits, lows, main.bore)
        self.summits, self.lows = self.chainage[summits], self.chainage[lows]
        self.turns = np.unique([*self.ends, *self.summits, *self.lows, *self.tanks])
        grades = main.alignment.grades
        self.breaks = self._straightened() if grades is None else np.unique(grades)
        """The chainages between which the pipe runs straight in profile."""
        self.pipes = pipework(main)
        self.soil_strength = by_reach(main.design.laying, self.chainage, "bearing", float)
        self._span_ends = self.chainage[main.span_starts[1:]].tolist()
        self._nominal = [round(span.pipe.nominal_mm) for span in main.spans]
        flanges = dict(data("standards")["valves"]["flanges"])
        self.valve_sizes = [flanges.get(size, size) for size in self._nominal]
        """Of each span. Plastic pipe is named by its outside diameter, but its valves by the flange that fits it."""
        self._in_inches = [span.pipe.in_inches for span in main.spans]

    def _straightened(self) -> Floats:
        """At constant cover, the pipe is laid straight for as long as it stays near its line."""
        kept = []
        for segments in blocks(len(self.chainage) - 1):
            own = slice(segments.start, segments.stop + 1)
            line = LineString(np.column_stack([self.chainage[own], self.level[own]]))
            kept.append(
                np.array(line.simplify(self.rules.curve_offset, preserve_topology=False).coords)[:, 0]
            )
        return np.unique(np.concatenate(kept))

    def segment(self, chainage: Floats, side: Indices = 0) -> Indices:
        """Return the segment that leaves each chainage, or on side -1 the one that arrives; at an end, the only one."""
        beside = chainage + np.where(side < 0, -SAME_PLACE, SAME_PLACE)
        return self.chainage[1:-1].searchsorted(beside)

    def span_numbers(self, chainage: Floats, side: int = 0) -> Indices:
        return self.main.span_starts.searchsorted(self.segment(chainage, side), "right") - 1

    def weaker_span(self, chainage: Floats) -> tuple[Indices, Floats]:
        """Where two pipes meet, return the socketed one or else the larger; and the larger outside diameter."""
        one, other = self.span_numbers(chainage, -1), self.span_numbers(chainage)
        outside, tied = self.pipes.outside, self.pipes.tied
        first = np.where(tied[one] == tied[other], outside[one] > outside[other], tied[other])
        return np.where(first, one, other), np.maximum(outside[one], outside[other])

    def _span_number(self, chainage: float, side: int) -> int:
        return bisect_left(self._span_ends, chainage + (-SAME_PLACE if side < 0 else SAME_PLACE))

    def span(self, chainage: float, side: int = 0) -> Span:
        """Return the span that leaves a chainage, or on side -1 the one that arrives."""
        return self.main.spans[self._span_number(chainage, side)]

    def is_tank(self, chainage: float) -> bool:
        """The pipes on the two sides of a tank do not meet."""
        return any(abs(chainage - tank) <= SAME_PLACE for tank in self.tanks)

    def pipes_at(self, chainage: float) -> int:
        """Return how many pipes lie side by side; where that changes, the greater number."""
        return max(self.span(chainage, -1).count, self.span(chainage).count)

    def nominal(self, chainage: float, side: int = 0) -> float:
        return self._nominal[self._span_number(chainage, side)]

    def valve_size(self, chainage: float, side: int = 0) -> float:
        return self.valve_sizes[self._span_number(chainage, side)]

    def within(self, chainage: float) -> float:
        return min(max(chainage, self.ends[0]), self.ends[1])

    def pipe_level(self, chainage: Floats) -> Floats:
        return np.interp(chainage, self.chainage, self.level)

    def slopes(self, chainage: Floats, breaks: Floats) -> tuple[Floats, Floats]:
        """Return the mean gradient, positive uphill, from the break before each chainage and to the one after."""
        before = breaks[np.maximum(np.searchsorted(breaks, chainage - SAME_PLACE) - 1, 0)]
        after = breaks[np.minimum(np.searchsorted(breaks, chainage + SAME_PLACE), len(breaks) - 1)]
        here = self.pipe_level(chainage)
        return (
            (here - self.pipe_level(before)) / np.maximum(chainage - before, SAME_PLACE),
            (self.pipe_level(after) - here) / np.maximum(after - chainage, SAME_PLACE),
        )

    def fitting(
        self,
        kind: str,
        chainage: float,
        reason: Message,
        *,
        each_pipe: int = 1,
        count: int | None = None,
        side: int = 0,
        **facts: Any,
    ) -> Fitting:
        span = self._span_number(chainage, side)
        count = count or each_pipe * self.main.spans[span].count or 1
        return Fitting(
            kind, float(chainage), reason, count, in_inches=self._in_inches[span], side=side, **facts
        )


def _beyond_noise(level: Floats, summits: Indices, lows: Indices, bore: Floats) -> tuple[Indices, Indices]:
    """A pipe at constant cover copies every ripple of the DEM. Keep the turns that exceed its own bore."""
    kept: list[int] = []
    is_summit = set(summits.tolist())
    for turn in np.union1d(summits, lows).tolist():
        if kept and (turn in is_summit) == (kept[-1] in is_summit):
            if (level[turn] > level[kept[-1]]) == (turn in is_summit):
                kept[-1] = turn
        elif abs(level[turn] - level[kept[-1] if kept else 0]) >= bore[turn]:
            kept.append(turn)
    return np.intersect1d(kept, summits).astype(int), np.intersect1d(kept, lows).astype(int)
