"""The split-pipe linear programme, solved by HiGHS.

Each length is a mixture of its columns. Heads at the edges follow from the losses in every operation, and must
lie above the floor and below what the mixture's classes hold. Those two limits can be broken at a high price,
so that a main that cannot be made to work still shows where, and by how much.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...basics import progress
from ...basics.arrays import Floats, Indices
from ...basics.errors import InputError
from ...basics.units import PASCALS_PER_METRE
from ...hydraulics.reaches import held_level
from ...model.parts import Pump
from ...model.water_main import Node
from .lengths import Column, Lengths
from .loads import ShutOff

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

_BREACH = 1.0
"""The price of a metre beyond a limit, as a share of the cost of the whole pipe."""


def check_solver() -> None:
    import scipy

    if tuple(int(part) for part in scipy.__version__.split(".")[:2]) < (1, 7):
        raise InputError(
            "Optimising needs SciPy 1.7 or later, and this QGIS has {version}. Update QGIS; "
            "everything else works as it is.",
            version=scipy.__version__,
        )


@dataclass(frozen=True, eq=False)
class Solution:
    columns: list[Column]
    shares: Floats
    cost: float
    """Of pipe, trench, pump power and energy, with the price of any breach."""
    breach: float
    heads: Floats
    """At each edge, a row for each operation."""
    head_prices: Floats
    """What a metre more head costs in heavier pipe, for each operation and length."""
    shut_off: Floats
    """The head in each length with a valve shut, where it rises with the pumps'; elsewhere -inf."""
    lift_prices: dict[int, float]
    """What a metre more of each pump station's head costs in heavier pipe, through its shut-off."""

    @property
    def used(self) -> list[tuple[Column, float]]:
        return [(column, share) for column, share in zip(self.columns, self.shares.tolist()) if share > 1e-7]


class _Rows:
    def __init__(self) -> None:
        self.entries: list[tuple[Indices, Indices, Floats]] = []
        self.limits: list[float] = []

    def add(self, limits: Floats, *terms: tuple[Indices, Indices, Floats]) -> Indices:
        """Add rows. Each term gives rows, counted from the first new one, with variables and coefficients."""
        first = len(self.limits)
        self.limits += np.atleast_1d(limits).tolist()
        self.entries += [
            tuple(map(np.ravel, np.broadcast_arrays(first + np.asarray(row), variable, value)))
            for row, variable, value in terms
        ]
        return np.arange(first, len(self.limits))

    def matrix(self, variables: int) -> csr_matrix:
        from scipy.sparse import csr_matrix

        rows, columns, values = map(np.concatenate, zip(*self.entries))
        return csr_matrix(
            (values.astype(float), (rows.astype(int), columns.astype(int))),
            shape=(len(self.limits), variables),
        )


class Programme:
    def __init__(
        self,
        lengths: Lengths,
        columns: list[Column],
        *,
        floor_shift: Floats | float = 0.0,
        at_start: bool = False,
    ) -> None:
        """`at_start` checks each length's classes against the head at its start, and not at its lower end."""
        self._lengths, self._columns = lengths, columns
        self._costs: list[float] = []
        self._lower: list[float] = []
        self._equal, self._at_most = _Rows(), _Rows()
        self._owner = np.array([column.length for column in columns])
        costs = np.array([column.cost for column in columns])
        count = len(lengths.edges) - 1
        self._scale = max(
            float(np.minimum.reduceat(costs, np.searchsorted(self._owner, np.arange(count))).sum()), 1.0
        )
        self._shares = self._variables(costs)
        self._equal.add(np.ones(count), (self._owner, self._shares, 1))
        self._breaches = self._variables(np.full(2 * count + 1, _BREACH * self._scale))
        self._lifts: dict[int, list[int]] = {first: [] for first in lengths.main.pump_stations}
        self._power: dict[int, Indices] = {}
        self._greatest = {first: self._variables(0.0) for first in lengths.main.pump_stations}
        # The step across a structure is no pipe, so no class limits it.
        has_length = np.diff(lengths.main.alignment.chainage[lengths.edges]) > 0
        self._levels = np.where(has_length[self._owner], [column.level for column in columns], 1e4)
        self._heads = np.array([self._variables(np.zeros(count + 1), -np.inf) for _ in lengths.lines])
        self._class_rows = np.array(
            [self._add_operation(number, floor_shift, at_start) for number in range(len(lengths.lines))]
        )
        self._shut_rows = [self._add_shut_off(each) for each in lengths.shut_offs]

    def _variables(self, costs: Floats, lower: float = 0.0) -> Indices:
        first = len(self._costs)
        self._costs += np.atleast_1d(costs).tolist()
        self._lower += [lower] * (len(self._costs) - first)
        return np.arange(first, len(self._costs))

    def _add_operation(self, number: int, floor_shift: Floats | float, at_start: bool) -> Indices:
        lengths, heads, line = self._lengths, self._heads[number], self._lengths.lines[number]
        edges, count = lengths.edges, len(lengths.edges) - 1
        feeders = {
            node.station: node
            for node in lengths.main.nodes
            if node.type in ("break_tank", "booster", "pressure_reducing_valve")
        }
        is_pipe = ~np.isin(edges[:-1], list(feeders))
        pipes, row_of = np.flatnonzero(is_pipe), np.cumsum(is_pipe) - 1
        own, rows = is_pipe[self._owner], np.arange(len(pipes))
        losses = np.array([column.losses[number] for column in self._columns])
        self._equal.add(
            np.zeros(len(pipes)),
            (rows, heads[pipes + 1], 1),
            (rows, heads[pipes], -1),
            (row_of[self._owner[own]], self._shares[own], losses[own]),
        )
        every = np.arange(count + 1)
        self._at_most.add(
            -(line.floor + floor_shift)[edges], (every, heads, -1), (every, self._breaches[: count + 1], -1)
        )
        self._feed(number, None, None, heads[0])
        for index in np.flatnonzero(~is_pipe).tolist():
            self._feed(number, feeders[edges[index]], heads[index], heads[index + 1])
        checked = heads[:-1] if at_start else heads[1:]
        return self._at_most.add(
            np.zeros(count),
            (every[:-1], checked, 1),
            (self._owner, self._shares, -self._levels),
            (every[:-1], self._breaches[count + 1 :], -1),
        )

    def _add_shut_off(self, shut: ShutOff) -> tuple[Indices, Indices]:
        """Return the lengths that lie wholly behind the valve, and their rows."""
        edges = self._lengths.edges
        behind = (edges[:-1] >= shut.segments.start) & (edges[1:] <= shut.segments.stop)
        places, own = np.flatnonzero(behind), behind[self._owner]
        rows = np.arange(len(places))
        return places, self._at_most.add(
            np.full(len(places), -shut.level),
            *((rows, self._greatest[first], factor) for first, factor in shut.factors.items()),
            (np.searchsorted(places, self._owner[own]), self._shares[own], -self._levels[own]),
            (rows, self._breaches[len(edges) + places], -1),
        )

    def _feed(self, number: int, node: Node | None, arriving: Indices, leaving: Indices) -> None:
        main, line = self._lengths.main, self._lengths.lines[number]
        operation = line.operation
        if node and node.type == "break_tank":
            self._equal.add(held_level(node, operation), (0, leaving, 1))
            return
        if node and node.type == "pressure_reducing_valve":
            self._at_most.add([held_level(node), 0], ([0, 1], leaving, 1), (1, arriving, -1))
            return
        duty = next((duty for duty in line.pumps if duty.node is node), None)
        if duty is None:
            self._equal.add(operation.source_level, (0, leaving, 1))
            return
        pump, prices = (
            (node.structure.pump if node else main.design.source.pump) or Pump(),
            main.design.prices,
        )
        kilowatts = PASCALS_PER_METRE * duty.flow / pump.efficiency / 1000
        hours = main.design.running_hours(pump)
        lift = self._variables(
            kilowatts * hours * prices.tariff * prices.present_worth * self._is_paid_for(number)
        )
        if pump.curve or (node.structure.head if node else operation.pump_head) is not None:
            self._equal.add(duty.head, (0, lift, 1))
        before = [(0, arriving, -1)] if node else []
        self._equal.add(
            (0 if node else operation.source_level) - pump.station_loss,
            (0, leaving, 1),
            (0, lift, -1),
            *before,
        )
        self._lifts[duty.first] += lift.tolist()
        self._at_most.add(0, (0, lift, 1), (0, self._greatest[duty.first], -1))
        if number < self._lengths.own:
            if duty.first not in self._power:
                self._power[duty.first] = self._variables(prices.pump_power)
            self._at_most.add(0, (0, lift, kilowatts), (0, self._power[duty.first], -1))

    def _is_paid_for(self, number: int) -> bool:
        """Energy is that of the first case and, if it has several outages, of the hardest."""
        lines = self._lengths.lines[: self._lengths.own]
        first = [index for index, line in enumerate(lines) if line.operation.name == lines[0].operation.name]
        return number == max(first, key=lambda index: sum(duty.power for duty in lines[index].pumps))

    def price_heads(self, prices: Floats, lifts: dict[int, float]) -> None:
        """`lifts` is in the order of the pump stations."""
        for variable, price in zip(self._greatest.values(), lifts.values()):
            self._costs[int(variable[0])] += price
        for variable, price in zip(self._heads[:, 1:].ravel().tolist(), prices.ravel().tolist()):
            self._costs[variable] += price

    def price_changes(self, price: float) -> None:
        """Make each change of size cost something, which keeps the changes few."""
        place = {(column.length, column.option): index for index, column in enumerate(self._columns)}
        stretch = self._lengths.stretch_of
        ends = [
            (index, place.get((length + 1, option)))
            for (length, option), index in place.items()
            if length + 1 < len(stretch) and stretch[length] == stretch[length + 1]
        ]
        if ends:
            drops, rows = self._variables(np.full(len(ends), price)), np.arange(len(ends))
            onward = np.array(
                [(row, after) for row, (_, after) in enumerate(ends) if after is not None], dtype=int
            ).reshape(-1, 2)
            self._at_most.add(
                np.zeros(len(ends)),
                (rows, [index for index, _ in ends], 1),
                (onward[:, 0], onward[:, 1], -1),
                (rows, drops, -1),
            )

    def solve(self) -> Solution:
        from scipy.optimize import linprog

        progress.advance()
        count, unit = len(self._costs), self._scale / 1000
        found = linprog(
            np.array(self._costs) / unit,
            self._at_most.matrix(count),
            self._at_most.limits,
            self._equal.matrix(count),
            self._equal.limits,
            np.column_stack([self._lower, np.full(count, np.inf)]),
            method="highs-ds",
        )
        if not found.success:
            raise InputError(
                "The solver could not finish ({reason}). Check the prices, or allow fewer sizes.",
                reason=found.message,
            )
        prices = -found.ineqlin.marginals * unit
        shut_off, lifts = np.full(len(self._lengths.edges) - 1, -np.inf), dict.fromkeys(self._greatest, 0.0)
        for shut, (places, rows) in zip(self._lengths.shut_offs, self._shut_rows):
            shut_off[places] = shut.level
            for first, factor in shut.factors.items():
                shut_off[places] += factor * found.x[self._lifts[first]].max()
                lifts[first] += factor * float(prices[rows].sum())
        return Solution(
            self._columns,
            found.x[self._shares],
            found.fun * unit,
            float(found.x[self._breaches].max()),
            found.x[self._heads],
            prices[self._class_rows],
            shut_off,
            lifts,
        )
