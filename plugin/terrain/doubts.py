"""Asks whether a DEM's levels along a route make sense: zeros that fill a void, spikes, cliffs and their unit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from ..basics.arrays import Floats, Indices, runs
from ..basics.display import FOOT
from ..basics.errors import InputError
from ..basics.messages import Message, later
from ..model.profile import Finding
from .grid import Grid, doubt_at

SURELY_VOID, MAYBE_VOID = 50.0, 10.0
"""Metres from a cell of exactly zero to the one beside it. A shore can be as steep as the second."""
SPIKE = 10.0
CLIFF = 20.0
CLIFF_SLOPE = 2.0
STEEP = 0.6
"""Hardly any main runs mostly on ground as steep as this, but one does on decimetres taken for metres."""
SMALL_UNITS = {later("feet"): FOOT, later("decimetres"): 0.1, later("centimetres"): 0.01}
_FAR_BELOW, _NEARLY = 100.0, 0.15
_MOST = 20


def zero_doubts(
    grid: Grid, chainage: Floats, column: Floats, row: Floats, ground: Floats, cell: float
) -> list[Finding]:
    """Refuse zeros that can only be a void, and warn of those that may be one."""
    height = np.abs(ground)
    larger = np.maximum(height[:-1], height[1:])
    sudden = np.flatnonzero((np.abs(np.diff(ground)) > 0.02 * larger) & (larger > 1))
    near = np.union1d(sudden, sudden + 1)
    if not len(near):
        return []
    u, v = np.floor(column[near] - 0.5) + 0.5, np.floor(row[near] - 0.5) + 0.5
    corners = np.abs([grid.levels(u + across, v + down) for across in (0, 1) for down in (0, 1)])
    # A station on the line through the centres of cells owes nothing to the cells beyond it.
    across, down = column[near] - u, row[near] - v
    weights = np.array([a * d for a in (1 - across, across) for d in (1 - down, down)])
    jump = np.zeros(len(ground))
    jump[near] = np.nan_to_num(corners).max(axis=0) * ((corners == 0) & (weights > 1e-6)).any(axis=0)
    zero = ground == 0
    edges = np.flatnonzero(zero[:-1] != zero[1:])
    jump[edges] = np.fmax(jump[edges], larger[edges])
    found = []
    for first, last in runs(zero | (jump > 0)):
        start, end = chainage[max(first - 1, 0)], chainage[min(last + 1, len(ground) - 1)]
        fall = jump[first : last + 1].max()
        if fall > max(SURELY_VOID, cell / 2):
            raise InputError(
                "{dem} drops by {fall:level} to exactly zero at {start:chainage} to {end:chainage}, as a void that "
                "was filled with zeros does. Set nodata to 0; or, if the zeros are true, set zero_is_level.",
                dem=grid.name,
                fall=fall,
                start=start,
                end=end,
            ).at("nodata")
        if fall > max(MAYBE_VOID, cell / 4):
            problem = Message(
                "the ground drops by {fall:level} to exactly zero, which may be a void.", fall=fall
            )
            found.append(doubt_at(start, end, problem, Message("Set nodata to 0, or else zero_is_level.")))
    return found[:_MOST]


def unit_doubts(ends: Sequence[tuple[float, float, float]]) -> Iterator[Finding]:
    """Ask whether typed levels show the DEM's unit. Each end is a chainage, a water level and the DEM's ground."""
    if any(abs(ground - level) < _FAR_BELOW / 4 for _, level, ground in ends):
        return
    for (at, level, ground), (unit, size) in product(ends, SMALL_UNITS.items()):
        if ground - level > _FAR_BELOW and abs(ground * size - level) < _NEARLY * level:
            problem = Message(
                "the water level is given as {level:level}, but the DEM has the ground at {ground:level}. "
                "They would agree if its heights were in {unit}.",
                level=level,
                ground=ground,
                unit=Message(unit),
            )
            yield doubt_at(at, at, problem, Message("Set height_unit to the true unit, even if that is m."))
            return


def shape_doubts(chainage: Floats, ground: Floats, cell: float) -> Iterator[Finding]:
    """Yield the worst of the spikes and pits one cell wide, and of the cliffs."""

    def beside(at: Indices | slice, cells: float) -> Floats:
        return np.interp(chainage[at] + cells * cell, chainage, ground)

    rise = beside(slice(None), 1) - ground
    if np.ptp(chainage) > 30 * cell and (np.abs(rise) > STEEP * cell).mean() > 0.5:
        problem = Message("the ground is steeper than {slope:.0%} for most of the way.", slope=STEEP)
        yield doubt_at(
            chainage[0],
            chainage[-1],
            problem,
            Message("If the DEM is in decimetres or another unit, set height_unit."),
        )
    at = np.flatnonzero(np.abs(rise) > SPIKE / 2)
    back, on = ground[at] - beside(at, -1.5), ground[at] - beside(at, 1.5)
    off = np.minimum(np.abs(back), np.abs(on)) * (back * on > 0)
    rough = np.maximum(np.abs(beside(at, -3) - beside(at, -1.5)), np.abs(beside(at, 3) - beside(at, 1.5)))
    spike, cliff = np.zeros(len(ground)), np.zeros(len(ground))
    spike[at] = off * (off > np.maximum(max(SPIKE, cell / 3), 4 * rough))
    cliff[at] = np.abs(rise[at]) * (np.abs(rise[at]) > max(CLIFF, CLIFF_SLOPE * cell))
    remedy = Message("Check the DEM here. If it is wrong, mend it, or give that value as nodata.")
    suspect = np.flatnonzero((spike > 0) | (cliff > 0))
    groups = (
        np.split(suspect, np.flatnonzero(np.diff(chainage[suspect]) > 3 * cell) + 1) if len(suspect) else []
    )
    for group in sorted(groups, key=lambda group: -max(spike[group].max(), cliff[group].max()))[:_MOST]:
        if spike[group].any():
            problem = Message("the ground has a spike or a pit of {height:level}.", height=spike[group].max())
        else:
            problem = Message(
                "the ground has a cliff: {height:level} within {cell:level}.",
                height=cliff[group].max(),
                cell=cell,
            )
        yield doubt_at(chainage[group[0]], min(chainage[group[-1]] + cell, chainage[-1]), problem, remedy)
