"""Which of a main's levels move with the DEM's error, and by how much in each trial."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy

import numpy as np

from ...basics.arrays import Floats, Indices
from ...hydraulics.grade_line import TOLERANCE
from ...hydraulics.reaches import Reach, held_level
from ...model.construction import STRAIGHT
from ...model.profile import SAME_PLACE
from ...model.result import Result
from ...model.uncertainty import Noise
from ...model.water_main import Node

MOST_CELLS = 12_000
_LONGEST_CELL = 15.0
_LONGEST_GRADE = 5
"""In shortest grades. On rough ground a longer one would be broken; the figure is fitted to pipes laid again."""
HELD_LENGTH = 300.0
"""For this many metres after a free surface, the pipe is dug to its depth under the water."""


class Cells:
    """The stations in groups that share one error: a tenth of the range long, or longer on a very long main."""

    def __init__(self, result: Result, noise: Noise) -> None:
        self.result, self.noise = result, noise
        alignment, main = result.alignment, result.main
        chainage = alignment.chainage
        profile = result.profile
        edges = np.ravel([(a - SAME_PLACE, b + SAME_PLACE) for a, b in profile.surveyed_stretches])
        surveyed = np.searchsorted(edges, chainage) % 2
        if profile.residuals:
            # A lone point is in no stretch, but is surveyed too.
            before = profile.residuals.chainage.searchsorted
            surveyed |= before(chainage + SAME_PLACE) > before(chainage - SAME_PLACE)
        size = max(min(noise.range / 10, _LONGEST_CELL), result.length / MOST_CELLS)
        changes = np.flatnonzero(np.diff(chainage // size).astype(bool) | np.diff(surveyed).astype(bool)) + 1
        self._straights = list(self._straight_pipes())
        pins = np.array([alignment.station(pin.at) for pin in result.design.laying.pins], dtype=int)
        alone = np.array(
            [0, len(chainage) - 1, *main.changes(()), *np.ravel(self._straights), *pins], dtype=int
        )
        cuts = np.unique(np.concatenate([changes, alone, alone + 1]))
        self.firsts: Indices = cuts[cuts < len(chainage)]
        self.chainage: Floats = chainage[self.firsts]
        self.from_dem = surveyed[self.firsts] == 0
        self.pins = self.of(pins)

    def of(self, station: Indices | int) -> Indices:
        return np.searchsorted(self.firsts, station, side="right") - 1

    def along(self, reach: Reach) -> Indices:
        return np.arange(self.of(reach.first), self.of(reach.last) + 1)

    def greatest(self, values: Floats) -> Floats:
        """Return the greatest of each cell's stations."""
        return np.maximum.reduceat(values, self.firsts)

    def places_of_greatest(self, values: Floats) -> Floats:
        """Return the chainage of the greatest of each cell's stations."""
        order = np.lexsort((-values, self.of(np.arange(len(values)))))
        return self.result.alignment.chainage[order[self.firsts]]

    def _straight_pipes(self) -> Iterator[tuple[int, int]]:
        """Yield the stations between which the ground has no say: each grade from a pin, tunnel and bridge."""
        alignment, laying = self.result.alignment, self.result.design.laying
        ends = [reach.ends for reach in laying.reaches if reach.type in STRAIGHT]
        grades = alignment.chainage if alignment.grades is None else alignment.grades
        for pin in laying.pins:
            at = int(np.abs(grades - pin.at).argmin())
            beside = grades[max(at - 1, 0) : at + 2]
            ends += zip(beside, beside[1:])
        yield from ((alignment.station(start), alignment.station(end)) for start, end in ends)

    def is_typed(self, node: Node) -> bool:
        """Say whether the user gave the level of a tank or reducing valve."""
        alike = [item for item in self.result.design.structures if item.type == node.type]
        return min(alike, key=lambda item: abs(item.at - node.structure.at)).level is not None

    def under_water(self, station: int, water: float) -> Indices:
        """Return the cells after a free surface whose pipe moves with the water, and not with the DEM.

        There are none if the DEM puts the pipe above the water, as it may beside a measured level.
        """
        first, main = self.of(station), self.result.main
        near = np.arange(first, self.chainage.searchsorted(self.chainage[first] + HELD_LENGTH))
        near = near[self.from_dem[near]]
        boosters = [node.station for node in main.nodes if node.type == "booster" and node.station >= station]
        unpumped = near[self.firsts[near] <= min(boosters, default=self.firsts[-1])]
        return near[:0] if (self.greatest(main.alignment.pipe)[unpumped] > water + TOLERANCE).any() else near

    def pipe_errors(self, ground: Floats) -> Floats:
        """The pipe keeps its depth in the true ground, except where its level was surveyed or typed."""
        if self.result.profile.pipe is not None:
            return np.zeros_like(ground)
        pipe = ground.copy()
        pipe[self.pins] = 0
        for first, last in map(self.of, self._straights):
            along = self.chainage[first : last + 1, None] - self.chainage[first]
            pipe[first : last + 1] = pipe[first] + (pipe[last] - pipe[first]) * along / max(
                along[-1, 0], 1e-9
            )
            pipe[self.pins] = 0
        return pipe


class Errors:
    """How far the true levels lie above the design's, in each trial. `ground` has a row for each cell."""

    def __init__(self, cells: Cells, ground: Floats, *, source_known: bool = False) -> None:
        result = cells.result
        self.cells, self.pipe = cells, cells.pipe_errors(ground)
        self.none = np.zeros(ground.shape[1], dtype=ground.dtype)
        self.source = self.none if source_known else ground[0]
        self.held: dict[int, Floats] = {}
        """Of the level of each tank and reducing valve, by its station."""
        source, cases = result.design.source, result.design.cases
        is_typed = source.level is not None or all(case.source_level is not None for case in cases)
        lowest = min(case.line.operation.source_level for case in result.cases)
        surfaces = [] if source.pump else [(0, lowest, self.none if is_typed else self.source)]
        for node in result.main.nodes:
            if node.type in ("break_tank", "pressure_reducing_valve"):
                follows = ground if node.type == "break_tank" else self.pipe
                level = self.none if cells.is_typed(node) else follows[cells.of(node.station)].copy()
                self.held[node.station] = level
                surfaces += [(node.station + 1, held_level(node), level)] * (node.type == "break_tank")
        for station, water, level in surfaces if result.profile.pipe is None else ():
            self.pipe[cells.under_water(station, water)] = level
        self.pipe[cells.pins] = 0

    def graded(self) -> Errors:
        """Return these errors for a pipe that stays straight between its changes of grade, as it would be laid."""
        cells, result = self.cells, self.cells.result
        if (grades := result.alignment.grades) is None:
            return self
        chainage, longest = cells.chainage, _LONGEST_GRADE * result.design.laying.min_grade_length
        grade = np.clip(grades.searchsorted(chainage + SAME_PLACE) - 1, 0, len(grades) - 1)
        part = (chainage - grades[grade] + SAME_PLACE) // max(longest, 1.0)
        is_knot = (np.diff(grade, prepend=-1) != 0) | (np.diff(part, prepend=0) != 0) | ~cells.from_dem
        is_knot[[-1, *cells.pins]] = True
        knots = np.flatnonzero(is_knot)
        after = knots[knots.searchsorted(np.arange(len(chainage)))]
        before = knots[np.cumsum(is_knot) - 1]
        share = (chainage - chainage[before]) / np.maximum(chainage[after] - chainage[before], SAME_PLACE)
        straight = copy(self)
        straight.pipe = self.pipe[before]
        straight.pipe += (self.pipe[after] - straight.pipe) * share.astype("float32")[:, None]
        return straight


def no_errors(cells: Cells) -> Errors:
    """Return one trial in which the DEM is right."""
    return Errors(cells, np.zeros((len(cells.firsts), 1), dtype="float32"))
