"""The rating that a list of states asks of each segment."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats, Indices
from ...basics.units import PASCALS_PER_METRE
from ...model.catalogue import PipeType
from ...model.profile import SAME_PLACE
from ...model.verdict import Counts, State
from ...model.water_main import Main
from ..pressure_rules import rating_needed

_KINDS: tuple[Counts, ...] = ("working", "occasional", "test")


class Demand(NamedTuple):
    """The worst of a stretch: its highest working pressure, the rating needed, and the state that needs it."""

    working: float
    needed: float
    state: State


class Demands:
    """Pressures are in pascals at the centreline. Arrays have two rows, for each segment's two ends."""

    def __init__(self, main: Main, states: Iterable[State]) -> None:
        self.main = main
        self.states: list[State] = []
        self.pressures: dict[Counts, Floats] = {}
        self._causes: dict[Counts, Indices] = {}
        self._laid: dict[bool, tuple[Floats, Indices]] = {}
        # The step across a tank, valve or booster is no pipe, so it takes the value of the pipe that follows.
        length = main.alignment.length
        self._steps, self._end = np.flatnonzero(length == 0), len(length) - int((length[::-1] > 0).argmax())
        for state in states:
            self.add(state)

    def add(self, state: State) -> None:
        pressure, number = self.pressure_in(state), len(self.states)
        self.states.append(state)
        if state.counts in self.pressures:
            np.putmask(self._causes[state.counts], pressure > self.pressures[state.counts] + 1e-4, number)
            pressure = np.maximum(pressure, self.pressures[state.counts])
        else:
            self._causes[state.counts] = np.full(pressure.shape, number, dtype=np.int16)
        self.pressures[state.counts] = pressure

    def pressure_in(self, state: State) -> Floats:
        pipe = self.main.alignment.pipe
        above = np.array([state.upstream - pipe[:-1], state.downstream - pipe[1:]])
        # A state that reaches only one end of a segment stops at the valve there.
        np.copyto(above, 0, where=np.isinf(above[0] + above[1]))
        above[:, self._end :] = above[1, self._end - 1]
        for step in self._steps[self._steps < self._end][::-1].tolist():
            above[:, step] = above[0, step + 1]
        return np.maximum(above, 0) * PASCALS_PER_METRE

    def rating_for(self, pipe: PipeType, counts: Counts, pressure: Floats) -> Floats:
        return rating_needed(self.main.design, pipe, counts, pressure)

    def needed(self, pipe: PipeType, segments: slice) -> Floats:
        """Return the least rating for a pipe of this material."""
        return reduce(
            np.maximum,
            (self.rating_for(pipe, kind, own[:, segments]) for kind, own in self.pressures.items()),
        )

    def _as_laid(self, kinds: Sequence[Counts]) -> tuple[Floats, Indices]:
        """Return the rating that each segment needs, and the state that needs it."""
        needed, causes = np.full(len(self.main.bore), -np.inf), np.zeros(len(self.main.bore), dtype=np.int16)
        for (pipe, own), kind in product(
            self.main.materials, (kind for kind in kinds if kind in self.pressures)
        ):
            for rating, cause in zip(
                self.rating_for(pipe, kind, self.pressures[kind][:, own]), self._causes[kind][:, own]
            ):
                causes[own] = np.where(rating > needed[own] + 1e-3, cause, causes[own])
                needed[own] = np.maximum(needed[own], rating)
        return needed, causes

    def worst(self, first: int, last: int, *, in_service: bool = False) -> Demand:
        """Return the demand on the pipe between two stations; if `in_service`, leaving out its test."""
        if in_service not in self._laid:
            self._laid[in_service] = self._as_laid(_KINDS[: 2 if in_service else 3])
        needed, causes = (values[first:last] for values in self._laid[in_service])
        working = np.maximum(*self.pressures["working"][:, first:last])
        # Where a least rating holds all along, the highest pressure names the cause.
        cause = causes[(needed + 1e-6 * working).argmax()]
        return Demand(float(working.max()), float(needed.max()), self.states[cause])

    def at(self, chainage: Floats, kinds: Sequence[Counts] = _KINDS, side: Indices = 0) -> Floats:
        """Return the highest pressure of these kinds at each chainage.

        At a step, side -1 is upstream of it, 1 is downstream, and 0 is whichever is pressed harder.
        """
        stations = self.main.alignment.chainage
        segment = stations[1:-1].searchsorted([chainage - 2 * SAME_PLACE, chainage + 2 * SAME_PLACE])
        length = np.maximum(stations[segment + 1] - stations[segment], SAME_PLACE)
        share, most = np.clip((chainage - stations[segment]) / length, 0, 1), np.zeros(segment.shape)
        for start, end in (self.pressures[kind].take(segment, 1) for kind in kinds if kind in self.pressures):
            most = np.maximum(most, start + share * (end - start))
        first, last = self._steps.searchsorted(segment + np.array([[0], [1]]))
        if len(at_steps := np.flatnonzero(last > first)):
            faces = self._at_faces(kinds)
            for index in at_steps.tolist():
                most[:, index] = np.maximum(most[:, index], faces[:, first[index] : last[index]].max(axis=1))
        side = side * (last > first)
        return np.maximum(most[0] * (side <= 0), most[1] * (side >= 0))

    def _at_faces(self, kinds: Sequence[Counts]) -> Floats:
        """Return the pressure on both faces of each step, since one at an end or beside another has no pipe there."""
        steps, heads = self._steps, np.full((2, len(self._steps)), -np.inf)
        for state in (state for state in self.states if state.counts in kinds and state.counts != "test"):
            heads = np.maximum(heads, [state.upstream[steps], state.downstream[steps]])
        return (heads - self.main.alignment.pipe[steps]) * PASCALS_PER_METRE
