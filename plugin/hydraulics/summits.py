"""Ranks the summits of a grade line, and works the shortcuts that overlook them."""

from __future__ import annotations

import numpy as np

from ..basics.arrays import turning_points
from ..model.result import GradeLine, Summit
from ..model.water_main import Main
from .reaches import split

MOST_SUMMITS = 10
SEPARATION = 2.0
"""Two tight spots are different summits if the margin between them is this many metres better."""


def rank_summits(main: Main, line: GradeLine, controlling: int) -> tuple[Summit, ...]:
    """Return the places, beside the controlling points, where the pipe comes nearest to its grade line."""
    alignment = main.alignment
    margin = line.head - main.crown
    margin -= main.design.min_pressure
    peaks, troughs = turning_points(margin)
    points = np.unique(np.concatenate([peaks, troughs, [controlling]]))
    values = margin[points]
    # A jump in head at a structure is no summit, and nor is a water surface.
    real = (alignment.length[troughs - 1] > 0) & (alignment.length[troughs] > 0)
    real &= line.floor[troughs] > alignment.pipe[troughs]
    left = np.isin(points, troughs[real])
    found: list[int] = []
    last = int(np.searchsorted(points, controlling))
    while len(found) < MOST_SUMMITS:
        for side in (slice(last, None), slice(last, None, -1)):
            left[side] &= (
                np.maximum.accumulate(values[side]) - np.maximum(values[side], values[last]) >= SEPARATION
            )
        if not left.any():
            break
        last = int(np.where(left, values, np.inf).argmin())
        found.append(int(points[last]))
    return tuple(
        Summit(
            float(alignment.chainage[at]),
            float(alignment.pipe[at]),
            float(line.head[at] - alignment.pipe[at]),
            float(margin[at]),
        )
        for at in found
        if at not in line.booster_controls
    )


def shortcuts(main: Main, line: GradeLine) -> dict[str, float]:
    """Return the pump head by each common shortcut, for a pump that feeds one reach with a valve at its end."""
    pump, reaches = main.design.source.pump, split(main)
    ends_in_tank = len(reaches) == 1 or reaches[1].fed_by == "break_tank"
    if not pump or not ends_in_tank or (len(reaches) == 1 and main.design.outlet.control == "open"):
        return {}
    end = reaches[0].last
    lift = line.floor[: end + 1] - line.operation.source_level + pump.station_loss
    highest = int(main.alignment.pipe[: end + 1].argmax())
    return {
        "all_losses_plus_highest_lift": float(lift.max() + line.loss[end]),
        "split_at_highest_summit": float(max(lift[highest] + line.loss[highest], lift[end] + line.loss[end])),
        "end_to_end": float(lift[end] + line.loss[end]),
    }
