"""Cuts a main into lengths, and lists what each could be built of: the columns of the linear programme."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats, Indices, Mask
from ...basics.units import PASCALS_PER_METRE
from ...engineering.classes import zoned
from ...engineering.pressure_rules import rating_needed
from ...engineering.shutting import Valve
from ...engineering.states.contingencies import other_tank_levels
from ...engineering.stationing import operations
from ...hydraulics.friction import area
from ...hydraulics.grade_line import Solver
from ...model.parts import Outlet
from ...model.result import GradeLine
from ...model.water_main import Main
from .loads import GroundClasses, least_heads, shut_offs
from .options import Option, Stretch, trench_cost

SLOWEST = 0.15
"""No size is worth trying that is slower than this, in m/s, in every case, unless it is the smallest."""
OVERLOAD = 0.2
"""Each metre of pressure beyond the strongest class counts as this many times the pipe's price."""


class Column(NamedTuple):
    """One length built of one option, in the classes that hold a head of `level`."""

    length: int
    option: Option
    level: float
    cost: float
    losses: Floats
    """In each operation."""
    pipe_cost: float
    overloaded: bool


class Failure(NamedTuple):
    """Where the engine has found that an option will not do."""

    option: Option
    start: float
    end: float


class _Table(NamedTuple):
    """What one option comes to along the main."""

    gradient: Floats
    velocity_head: Floats
    trench: Floats
    buried: Indices
    """The lightest class that the ground allows, in each segment."""
    crushed: Mask
    """The lengths in which some part bears the ground in no class."""


class Lengths:
    def __init__(
        self,
        main: Main,
        valves: Sequence[Valve],
        stretches: list[Stretch],
        ground: GroundClasses,
        count: int,
        *,
        keep_moving: bool,
        also: Indices = (),
    ) -> None:
        """`also` are stations that must be edges. `keep_moving` bars sizes that are slower than the limit."""
        # An open outlet is sized as if it had a valve, which asks for a little more head, never less.
        self.main = main = replace(main, design=replace(main.design, outlet=Outlet(main.design.outlet.level)))
        self.stretches, self._keep_moving = stretches, keep_moving
        self.operations = [operation for case in main.design.cases for operation in operations(main, case)]
        self.own = len(self.operations)
        """How many operations are the user's. The rest have the tanks at their other level."""
        self.operations += other_tank_levels(main, self.operations)
        self.lines: list[GradeLine] = [Solver(main, operation).solve() for operation in self.operations]
        alignment = main.alignment
        self.low = np.minimum(alignment.pipe[:-1], alignment.pipe[1:])
        self._fixed, self.shut_offs = (
            least_heads(main, valves, self.lines),
            shut_offs(main, valves, self.lines),
        )
        self._ground = ground
        starts = [0, *(alignment.station(stretch.start or 0) for stretch in stretches[1:])]
        self.edges = self._edges(count, [*starts, *also])
        self.stretch_of = np.searchsorted(starts, self.edges[:-1], side="right") - 1
        self.flows = np.array([line.flow[self.edges[:-1]] for line in self.lines])
        self._tables: dict[Option, _Table] = {}

    def _edges(self, count: int, wanted: list[int]) -> Indices:
        """Pressure is checked at edges, so the tightest station of each even part becomes one too."""
        main = self.main
        chainage = main.alignment.chainage
        grid = np.union1d(
            main.changes(self.operations),
            np.searchsorted(chainage, np.linspace(chainage[0], chainage[-1], count + 1)[:-1]),
        )
        margin = np.min([line.head - line.floor for line in self.lines], axis=0)
        tightest = [
            first + int(margin[first : last + 1].argmin())
            for first, last in zip(grid.tolist(), grid[1:].tolist())
        ]
        ends = [last + 1 for line in self.lines for _, last in line.shallow if last < len(main.bore)]
        return np.unique([*grid, *tightest, *ends, *wanted]).astype(int)

    def _table(self, option: Option) -> _Table:
        if option not in self._tables:
            trench = np.add.reduceat(trench_cost(self.main, option), self.edges[:-1])
            gradient, velocity_head, _ = option.losses(self.flows, self.main.viscosity)
            buried, fails = self._ground.of(option, self.main.alignment.chainage)
            crushed = np.logical_or.reduceat(fails, self.edges[:-1])
            self._tables[option] = _Table(gradient, velocity_head, trench, buried, crushed)
        return self._tables[option]

    def _usable(self, heads: Floats) -> Iterator[tuple[Option, Indices]]:
        """Yield each option, with the lengths where it keeps the limits on velocity or else comes nearest to it."""
        design, pressure = self.main.design, heads - self.low
        extremes = [each.reduceat(pressure, self.edges[:-1]) for each in (np.maximum, np.minimum)]
        for number, stretch in enumerate(self.stretches):
            own = np.flatnonzero(self.stretch_of == number)
            fastest, slowest = self.flows[:, own].max(axis=0), self.flows[:, own].min(axis=0)
            narrow, wide = (
                area(
                    np.array(
                        [each.bores[each.heads[:-1].searchsorted(most[own])] for each in stretch.options]
                    )
                )
                for most in extremes
            )
            allowed = fastest / narrow <= design.max_velocity
            allowed[-1] |= ~allowed.any(axis=0)
            usable = allowed & ((fastest / wide >= SLOWEST) | (allowed.cumsum(axis=0) == 1))
            if self._keep_moving:
                moving = usable & (slowest / wide >= design.velocity.low)
                usable = np.where(moving.any(axis=0), moving, usable)
            yield from ((option, own[row]) for option, row in zip(stretch.options, usable) if row.any())

    def _cells(self, places: Indices) -> tuple[Indices, Indices]:
        """Return the segments of some lengths end to end, and the position in `places` of each one's length."""
        counts = np.diff(self.edges)[places]
        owner = np.arange(len(places)).repeat(counts)
        return np.arange(len(owner)) + (self.edges[places] - counts.cumsum() + counts)[owner], owner

    def _columns(
        self, option: Option, places: Indices, levels: Floats, classes: Indices, barred: Mask | None = None
    ) -> Iterator[Column]:
        """`classes` are those of the `_cells` of these places.

        With `barred`, those places are priced out, as are any where these classes run too fast or are crushed.
        """
        main, table, kinds = self.main, self._table(option), len(option.heads)
        cells, owner = self._cells(places)
        length, friction_length, zeta = (
            np.bincount(owner * kinds + classes, values[cells], len(places) * kinds).reshape(-1, kinds)
            for values in (main.alignment.length, main.friction_length, main.zeta)
        )
        losses = (table.gradient[:, places] * friction_length + table.velocity_head[:, places] * zeta).sum(
            axis=2
        )
        excess = self._fixed[cells] - self.low[cells] - option.heads[-1]
        beyond = np.bincount(
            owner, np.where(excess > 0, 1 + OVERLOAD * excess, 0) * main.alignment.length[cells]
        )
        if barred is not None:
            narrowest = np.where(length > 0, option.bores, np.inf).min(axis=1)
            too_fast = self.flows[:, places].max(axis=0) / area(narrowest) > main.design.max_velocity
            beyond += length.sum(axis=1) * (barred | too_fast | table.crushed[places])
        pipe = length @ option.prices
        costs = pipe + table.trench[places] + beyond * max(option.prices[-1], 1) * 10
        for place, *rest in zip(places.tolist(), levels, costs, losses.T, pipe, beyond > 0):
            yield Column(place, option, *rest)

    def overloaded_from(self, column: Column) -> float:
        """Return the chainage from which an overloaded column is so."""
        cells = self._cells(np.array([column.length]))[0]
        over = self._fixed[cells] - self.low[cells] > column.option.heads[-1]
        return float(self.main.alignment.chainage[cells[over.argmax()]])

    def frozen(
        self, heads: Floats, peaks: Floats | None = None, failed: Sequence[Failure] = ()
    ) -> list[Column]:
        """Return a column for each size, in the zones that the engine would give it.

        `heads` and `peaks` are each segment's highest in work and in surge.
        """
        main, columns = self.main, list[Column]()
        edges = main.alignment.chainage[self.edges]
        heads = np.where(main.alignment.length > 0, np.maximum(heads, self._fixed), -np.inf)
        for option, places in self._usable(heads):
            needed = np.maximum(option.heads[:-1].searchsorted(heads - self.low), self._table(option).buried)
            if peaks is not None:
                pipes, pressure = option.choice.classes, (peaks - self.low) * PASCALS_PER_METRE
                rating = rating_needed(main.design, pipes[0], "occasional", pressure)
                needed = np.maximum(
                    needed, np.searchsorted([pipe.rating or 0 for pipe in pipes[:-1]], rating)
                )
            classes = zoned(main, main.alignment.chainage, needed, option.heads)
            # Where the engine has laid this size, it knows of more than is modelled here.
            for span in (span for span in main.spans if span.pipe in option.choice.classes):
                laid = option.choice.classes.index(span.pipe)
                classes[span.segments] = np.maximum(classes[span.segments], laid)
            classes = classes[self._cells(places)[0]]
            barred = np.zeros(len(self.edges) - 1, dtype=bool)
            for _, start, end in (failure for failure in failed if failure.option is option):
                barred |= (edges[1:] > start) & (edges[:-1] < end)
            columns += self._columns(option, places, self._caps(option)[places], classes, barred[places])
        return sorted(columns, key=lambda column: column.length)

    def _caps(self, option: Option) -> Floats:
        """Return the most head that each length can bear, or must."""
        starts = self.edges[:-1]
        return np.maximum(
            np.minimum.reduceat(self.low, starts) + option.heads[-1], np.maximum.reduceat(self._fixed, starts)
        )

    def relaxed(self, most_levels: int | None = None) -> list[Column]:
        """Return columns whose mixtures cost no more than any real pipe does under the same head.

        A size's cost is a staircase in head. These are the corners of its lower convex hull.
        """
        columns: list[Column] = []
        pumped = any(line.pumps for line in self.lines)
        for option, places in self._usable(self._fixed):
            levels = self._caps(option)[places]
            if pumped:
                places, levels = self._corners(option, places, levels, most_levels)
            cells, owner = self._cells(places)
            heads = np.maximum(self._fixed[cells], levels[owner] - 1e-9 if pumped else -np.inf)
            classes = np.maximum(
                option.heads[:-1].searchsorted(heads - self.low[cells]), self._table(option).buried[cells]
            )
            columns += self._columns(option, places, levels, classes)
        return sorted(columns, key=lambda column: column.length)

    def _corners(
        self, option: Option, places: Indices, caps: Floats, most: int | None
    ) -> tuple[Indices, Floats]:
        """Return the length and the level of each corner, among at most `most` steps of each staircase."""
        cells, owner = self._cells(places)
        steps = self.low[cells, None] + option.heads[:-1]
        rises = self.main.alignment.length[cells, None] * np.diff(option.prices)
        within = (steps >= self._fixed[cells, None]) & (steps < caps[owner, None]) & (rises != 0)
        within &= np.arange(len(option.heads) - 1) >= self._table(option).buried[cells, None]
        owner = np.append(owner[within.nonzero()[0]], np.arange(len(places)))
        levels, rises = np.append(steps[within], caps), np.append(rises[within], np.zeros(len(places)))
        order = np.lexsort((levels, owner))
        owner, levels, costs = owner[order], levels[order], np.cumsum(rises[order]) - rises[order]
        kept = np.arange(len(owner))
        if most:
            counts = np.bincount(owner)
            even = np.linspace(0, counts - 1, most).round().astype(int)
            kept = np.unique(even + counts.cumsum() - counts)
        while True:
            across, up = np.diff(levels[kept]), np.diff(costs[kept])
            above = (up[:-1] * across[1:] >= up[1:] * across[:-1]) & (owner[kept[:-2]] == owner[kept[2:]])
            if not above.any():
                return places[owner[kept]], levels[kept]
            kept = np.delete(kept, np.flatnonzero(above) + 1)
