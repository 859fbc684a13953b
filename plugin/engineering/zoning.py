"""Makes zones long enough to build, only ever by using stronger pipe."""

from __future__ import annotations

from bisect import bisect_left

import numpy as np

from ..basics.arrays import Floats, Indices, runs


def merge_upward(chainage: Floats, needed: Indices, ratings: Floats, min_length: float) -> Indices:
    """Return a class for each segment, none below the one needed, in zones of at least `min_length`.

    Classes are indices into `ratings`. From the strongest down, a short zone either grows over lighter pipe
    or joins a stronger neighbour, whichever adds less rating times length.

    >>> merge_upward(np.arange(7.0), np.array([0, 0, 2, 1, 0, 0]), np.array([6, 8, 10]), 2).tolist()
    [0, 0, 2, 2, 0, 0]
    """
    classes = needed.copy()
    min_length -= 1e-6
    for level in np.flatnonzero(np.bincount(needed))[::-1].tolist():
        zones = runs(classes == level)
        for low, high in runs(classes <= level):
            room = slice(low, high + 1)
            if chainage[high + 1] - chainage[low] < min_length:
                stronger = [classes[side] for side in (low - 1, high + 1) if 0 <= side < len(classes)]
                classes[room] = min(stronger, default=level)
            elif own := zones[bisect_left(zones, (low,)) : bisect_left(zones, (high + 1,))]:
                _lengthen(chainage, classes, room, own, ratings, min_length)
    return classes


def fill_dips(chainage: Floats, classes: Indices, min_length: float) -> Indices:
    """Raise each short stretch between two stronger ones to the lighter of them, so that classes do not flicker.

    >>> fill_dips(np.arange(9.0), np.array([0, 2, 0, 1, 0, 0, 0, 1]), 2).tolist()
    [0, 2, 1, 1, 0, 0, 0, 1]
    """
    filled = classes.copy()
    for level in np.flatnonzero(np.bincount(classes))[1:].tolist():
        for first, last in runs(classes < level):
            if first and last + 1 < len(classes) and chainage[last + 1] - chainage[first] < min_length - 1e-6:
                filled[first : last + 1] = level
    return filled


def _lengthen(
    chainage: Floats,
    classes: Indices,
    room: slice,
    zones: list[tuple[int, int]],
    ratings: Floats,
    min_length: float,
) -> None:
    """Deal with the short zones of one class in a stretch that holds nothing stronger."""
    low, high, settled = room.start, room.stop, -1
    level = classes[zones[0][0]]
    for start, last in zones:
        end = last + 1
        if start <= settled or chainage[end] - chainage[start] >= min_length:
            settled = max(settled, end)
            continue
        cost, grown = _cheapest_growth(
            chainage, classes, slice(low, high), slice(start, end), ratings, min_length
        )
        beside = [side for side, touches in ((start - 1, start == low), (end, end == high)) if touches]
        stronger = min((classes[side] for side in beside if 0 <= side < len(classes)), default=None)
        if (
            stronger is not None
            and (ratings[stronger] - ratings[level]) * (chainage[end] - chainage[start]) <= cost
        ):
            classes[start:end] = stronger
            if start == low:
                low = end
        elif cost < np.inf:
            classes[grown] = level
            settled = grown.stop
        else:
            # What is left of the stretch is too short for a zone of its own.
            classes[low:high] = min(classes[side] for side in (low - 1, high) if 0 <= side < len(classes))
            return


def _cheapest_growth(
    chainage: Floats, classes: Indices, room: slice, zone: slice, ratings: Floats, min_length: float
) -> tuple[float, slice]:
    earliest = max(int(chainage.searchsorted(chainage[zone.stop] - min_length, "right")) - 1, room.start)
    # It may start at any station from the earliest to its own first, and each start has its end.
    ends = np.maximum(chainage.searchsorted(chainage[earliest : zone.start + 1] + min_length), zone.stop)
    if ends[-1] > room.stop:
        ends = ends[ends <= room.stop]
    if not len(ends):
        return np.inf, zone
    latest = int(ends[-1])
    added, total = ratings.take(classes[earliest:latest]), np.zeros(latest - earliest + 1)
    lengths = chainage[earliest + 1 : latest + 1] - chainage[earliest:latest]
    np.add.accumulate((added[zone.start - earliest] - added) * lengths, out=total[1:])
    costs = total[ends - earliest] - total[: len(ends)]
    best = int(costs.argmin())
    return float(costs[best]), slice(earliest + best, int(ends[best]))
