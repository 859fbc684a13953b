"""How each trial moves a grade line, and what it leaves of the pressure before an open outlet."""

from __future__ import annotations

import numpy as np

from ...basics.arrays import Floats, Mask
from ...basics.errors import known
from ...hydraulics.pumps import curve_head
from .heads import SLACK, Heads
from .levels import Errors, no_errors


def rises(heads: Heads, errors: Errors, *, as_it_stands: bool) -> list[Floats]:
    """Return how far each reach's grade line lies above the design's: one row, or else one for each cell."""
    line = heads.case.line
    levels = heads.given(errors, heads.needs(errors, heads.flow), as_it_stands=as_it_stands)[0]
    found = [(level - line.head[reach.first])[None] for reach, level in zip(heads.reaches, levels)]
    if line.fill is not None:
        found[-1] = Backwater(heads, errors).head - Backwater(heads, no_errors(heads.cells)).head
    return found


class Backwater:
    """The reach with the open outlet. Its water stands to the highest crest ahead, as in `hydraulics.part_full`.

    Arrays have a row for each cell. Levels include the loss so far, and are from the top crest, for precision.
    """

    def __init__(self, heads: Heads, errors: Errors) -> None:
        self._heads, reach = heads, heads.reaches[-1]
        own, losses = heads.cells.along(reach), heads.solver.runs.losses(heads.flow)
        self._firsts, loss = heads.cells.firsts[own] - reach.first, losses.cumulative[reach.stations]
        crests = heads.crests(losses)
        self._loss = loss - crests.max()
        more_loss = loss[self._firsts, None].astype("float32") * _loss_added(heads, errors)
        self._errors = errors.pipe[own] + more_loss
        held = self._tops(crests - crests.max()) + self._errors
        held[-1] = np.maximum(held[-1], heads.outlet + self._loss[-1] + more_loss[-1])
        self._level = np.maximum.accumulate(held[::-1])[::-1]
        self.head = self._level - more_loss

    def _tops(self, levels: Floats) -> Floats:
        return np.maximum.reduceat(levels, self._firsts).astype("float32")[:, None]

    def lacks_head(self) -> Mask:
        """Say in which trials an offtake lacks head."""
        heads, reach = self._heads, self._heads.reaches[-1]
        demanded = self._tops(heads.demanded[reach.stations] + self._loss)
        lacks = (self._level - self._errors < demanded - SLACK).any(axis=0)
        for at, level in (each for each in heads.served if each[0] >= reach.first):
            cell = heads.cells.of(at) - heads.cells.of(reach.first)
            lacks |= self.head[cell] < level + self._loss[at - reach.first] - SLACK
        return lacks

    def is_low(self) -> Mask:
        """Say in which trials the pressure is low over a stretch that no air reaches."""
        main, own = self._heads.main, self._heads.reaches[-1].stations
        crown, least = main.crown[own] + self._loss, main.design.min_pressure
        level, tops = self._level - self._errors, self._tops(crown)
        starts, aired = level < tops + (least - SLACK), level <= tops + SLACK
        aired[-1] |= starts[-1]
        # A stretch of low pressure goes on into a cell if the stations on both sides of its edge are low.
        before, after = ((crown[self._firsts[1:] - back, None] + least).astype("float32") for back in (1, 0))
        is_low = starts.copy()
        starts[1:] &= ~is_low[:-1] | (level[1:] >= after) | (self._level[1:] - self._errors[:-1] >= before)
        firsts, found = np.flatnonzero(starts.T), np.zeros(level.shape[1], dtype=bool)
        if len(firsts):
            found[firsts[~np.logical_or.reduceat((aired & is_low).T.ravel(), firsts)] // len(tops)] = True
        return found


def _loss_added(heads: Heads, errors: Errors) -> Floats:
    """Return the share by which the losses grow as pumps that run free find their new duty."""
    if not (heads.solver.runs_free() and heads.flow):
        return errors.none[:1]
    pump, less = known(heads.main.design.source.pump), 0.9

    def short(flow: float) -> Floats:
        given = heads.source(errors) + curve_head(pump, flow, heads.operation.pumps) - pump.station_loss
        return heads.needs(errors, flow)[0].value - given

    now, then = short(heads.flow), short(less * heads.flow)
    return np.maximum(now * (less**1.85 - 1) / np.maximum(now - then, SLACK), -1).astype("float32")
