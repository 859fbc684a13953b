"""The cheapest chain of straight grades through candidate points, by dynamic programming."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..basics import progress
from ..basics.arrays import Floats, Indices, Mask

# Costs are in square metres of the profile dug deeper than it need be.
GRADE_COST = 10.0
TURN_COST = 250.0
_BROKEN = np.float32(1e9)
_BARRED = np.float32(1e33)
"""For each metre that a grade goes the wrong way."""
_LONGEST = 6
"""A grade spans at most this many candidates, until grades are joined at the end."""
_CELLS_AT_ONCE = 50_000
_MOST_KEPT = 50_000
"""The tables of a main with more candidates are too large to keep."""


class Limits(NamedTuple):
    gradient: float
    length: float


class Candidates(NamedTuple):
    """The ceiling at each station; the stations that may be intersection points, their levels, and which must be."""

    x: Floats
    ceiling: Floats
    points: Indices
    options: Floats
    is_fixed: Mask
    limits: Limits

    def shared_with(self, other: Candidates) -> int:
        """Return how many, from the first, are alike in both, with all the ground before them."""
        if self.limits != other.limits:
            return 0
        stations = min(_alike(self.x, other.x), _alike(self.ceiling, other.ceiling))
        return min(int(self.points.searchsorted(stations)), *map(_alike, self[2:5], other[2:5]))


def _alike(one: Floats, other: Floats) -> int:
    differs = one[: len(other)] != other[: len(one)]
    return int(np.append(differs.reshape(len(differs), -1).any(axis=1), True).argmax())


class Chains:
    """The cheapest way to a candidate depends only on what lies upstream, so the last search is kept to go on from."""

    def __init__(self) -> None:
        self._last: tuple[Candidates, Floats, Indices] | None = None

    def cheapest(self, given: Candidates) -> tuple[Indices, Floats]:
        """Return the candidates that are chosen, and their levels."""
        count, width = given.options.shape
        # The least cost of reaching each candidate, falling (0) or rising (1), at each level.
        arriving, came_from = np.zeros((count, 2, width)), np.zeros((count, 2, width), dtype=np.intp)
        done = 1
        if last := self._last:
            done = max(given.shared_with(last[0]), 1)
            arriving[:done], came_from[:done] = last[1][:done], last[2][:done]
        _search(given, arriving, came_from, done)
        self._last = (given, arriving, came_from) if count <= _MOST_KEPT else None
        chosen, option = np.array(_traced_back(arriving, came_from)).T
        return chosen, given.options[chosen, option]


def _search(given: Candidates, arriving: Floats, came_from: Indices, done: int) -> None:
    """Fill in the tables from candidate `done` on."""
    x, ceiling, points = given[:3]
    count, width = given.options.shape
    # The least cost of leaving each candidate, after some padding.
    leaving = np.full((2, count + _LONGEST, width), np.inf)
    known = arriving[:done].transpose(1, 0, 2)
    leaving[:, _LONGEST : _LONGEST + done] = np.minimum(known, known[::-1] + TURN_COST)
    windows = np.lib.stride_tricks.sliding_window_view(leaving.reshape(2, 1, -1), _LONGEST * width, axis=2)
    starts, leaves = windows.transpose(2, 0, 1, 3)[::width], leaving.transpose(1, 0, 2)[_LONGEST:]
    area = np.insert(np.cumsum(np.diff(x) * (ceiling[1:] + ceiling[:-1]) / 2), 0, 0)
    stations = int((points - points[np.maximum(np.arange(count) - _LONGEST, 0)]).max())
    block = max(_CELLS_AT_ONCE // (max(stations, _LONGEST * width) * width), 1)
    rows, passed = np.arange(2 * width).reshape(2, width) * _LONGEST * width, np.cumsum(given.is_fixed)
    turn, totals = np.full((2, width), TURN_COST), np.empty((min(block, count), 2, width, _LONGEST * width))
    # Small sums are much quicker on arrays that lie in order, so the other way's costs are taken, not viewed.
    other_way = np.roll(np.arange(2 * width), width).reshape(2, width)
    for first in range(done, count, block):
        progress.advance()
        ends = np.arange(first, min(first + block, count))
        costs = totals[: len(ends)]
        for way, cost in enumerate(_grade_costs(given, area, passed, ends)):
            costs.reshape(len(ends), 2, -1)[:, way] = cost.reshape(-1, len(ends)).T
        tables = (table[first:] for table in (starts, came_from, arriving, leaves))
        for total, start, best, least, leave in zip(costs, *tables):
            total += start
            total.take(total.argmin(2, best) + rows, None, least, "clip")
            leave[...] = np.minimum(least, least.take(other_way) + turn)


def _traced_back(arriving: Floats, came_from: Indices) -> list[tuple[int, int]]:
    end, width = len(arriving) - 1, arriving.shape[2]
    rising, option = divmod(int(arriving[end].argmin()), width)
    chain = [(end, option)]
    while end:
        offset, option = divmod(came_from.item(end, rising, option), width)
        end += offset - _LONGEST
        if arriving.item(end, 1 - rising, option) + TURN_COST < arriving.item(end, rising, option):
            rising = 1 - rising
        chain.append((end, option))
    return chain[::-1]


def _grade_costs(given: Candidates, area: Floats, passed: Indices, ends: Indices) -> tuple[Floats, Floats]:
    """Return the costs of falling grades and of rising ones, by end level, start, start level and end."""
    x, ceiling, points, options, _, limits = given
    # The ends are the last axis, since numpy is slow along short ones.
    starts = ends - np.arange(_LONGEST, 0, -1)[:, None]
    allowed = (starts >= 0) & (passed[ends - 1] == passed[np.maximum(starts, 0)])
    starts = np.maximum(starts, 0)
    a, b = points[starts], points[ends]
    length, level = x[b] - x[a], np.ascontiguousarray(options[ends].T)[:, None]

    # Looking back from each end level: the steepest line that stays under the ceiling as far as each start.
    behind = np.maximum(b - np.arange(1, (b - a).max() + 1)[:, None], 0)
    steepest = np.minimum.accumulate((ceiling[behind] - level) / (x[b] - x[behind]), axis=1)
    highest = level + steepest[:, b - a - 1, np.arange(len(ends))] * length

    start_level = np.ascontiguousarray(options[starts].transpose(0, 2, 1))
    rise = (level[:, None] - start_level).astype(np.float32)
    too_high = (start_level - highest[:, :, None]).astype(np.float32)
    length32 = length[:, None].astype(np.float32)
    depth = np.abs(((area[b] - area[a]) / length - level)[:, :, None].astype(np.float32) + rise * 0.5)
    # The sides of a trench slope, so depth costs more than in proportion.
    cost = length32 * depth * (1 + depth * 0.25)
    each = np.where(allowed, GRADE_COST + _BROKEN * (length < limits.length - 1e-6), np.inf)
    cost += each[:, None].astype(np.float32)
    cost += (np.abs(rise) < limits.gradient * length32 * (1 + 1e-6)) * _BROKEN
    cost += (too_high > 1e-7) * (too_high + 10) * _BROKEN
    rise *= _BARRED
    return np.maximum(cost, rise), np.maximum(cost, -rise)
