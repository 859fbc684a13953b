"""What every rule for placing fittings needs to know about the main."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...model.arrays import Floats, Indices, turning_points
from ...model.main import Main
from ...model.messages import Message
from ...model.profile import SAME_PLACE, Profile
from ...model.result import CaseResult, Envelope, Fitting


class Site:
    def __init__(self, main: Main, profile: Profile, envelope: Envelope, cases: Sequence[CaseResult]) -> None:
        self.main, self.profile, self.envelope, self.cases = main, profile, envelope, cases
        self.rules = main.design.fittings
        self.chainage, self.level = main.alignment.chainage, main.alignment.pipe
        self.ends = float(self.chainage[0]), float(self.chainage[-1])
        self.tanks = [node.structure.at for node in main.nodes if node.type == "break_tank"]
        summits, lows = turning_points(self.level)
        if main.alignment.grades is None:
            summits, lows = _beyond_noise(self.level, summits, lows, float(main.bore.max()))
        self.summits, self.lows = self.chainage[summits], self.chainage[lows]
        self.turns = np.unique([*self.ends, *self.summits, *self.lows, *self.tanks])

    def segment(self, chainage: Floats) -> Indices:
        """Return the segment that leaves each chainage; the last one, at the end."""
        return np.minimum(np.searchsorted(self.chainage, chainage + SAME_PLACE) - 1, len(self.chainage) - 2)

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
        self, kind: str, chainage: float, reason: Message, *, each_pipe: int = 1, **facts: object
    ) -> Fitting:
        span = self.main.span_at(int(self.segment(chainage)))
        return Fitting(kind, float(chainage), reason, each_pipe * span.count if each_pipe else 1, **facts)  # type: ignore[arg-type]


def fill_gaps(taken: Sequence[float], spacing: float) -> list[float]:
    """Return the fewest places, evenly spread and on round metres, that leave no gap above the spacing."""
    ends, places = np.unique(taken), []
    for gap in np.flatnonzero(np.diff(ends) > spacing + SAME_PLACE).tolist():
        parts = int(np.ceil((ends[gap + 1] - ends[gap]) / spacing))
        places += np.linspace(ends[gap], ends[gap + 1], parts + 1)[1:-1].round().tolist()
    return places


def _beyond_noise(level: Floats, summits: Indices, lows: Indices, least: float) -> tuple[Indices, Indices]:
    """A pipe at constant cover copies every ripple of the DEM. Keep the turns that exceed its own bore."""
    kept: list[int] = []
    is_summit = set(summits.tolist())
    for turn in np.union1d(summits, lows).tolist():
        if kept and (turn in is_summit) == (kept[-1] in is_summit):
            if (level[turn] > level[kept[-1]]) == (turn in is_summit):
                kept[-1] = turn
        elif abs(level[turn] - level[kept[-1] if kept else 0]) >= least:
            kept.append(turn)
    return np.intersect1d(kept, summits).astype(int), np.intersect1d(kept, lows).astype(int)
