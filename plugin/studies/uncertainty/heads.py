"""One case's grade line in every trial at once. It follows `hydraulics.grade_line`, with the losses held."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats, Indices, Mask
from ...basics.errors import known
from ...hydraulics.circular import crest_fill
from ...hydraulics.flows import Losses
from ...hydraulics.grade_line import TOLERANCE, Solver, largest_flow
from ...hydraulics.reaches import Reach, held_level
from ...model.result import CaseResult
from ...model.water_main import at_stations
from .levels import Cells, Errors, no_errors

OUT_OF_REACH = 8
"""A place that lies this many standard deviations below the controlling one never controls."""
SLACK = 2e-3
"""Of head, in metres: the trials are in single precision."""
_FLOWS_EACH_WAY = 5
_REFINED = (0.01, 0.05, 0.12, 0.3, 0.5, 0.7, 0.88, 0.95, 0.99, 1)


class Trials(NamedTuple):
    """A value in each trial, and the cell that sets it."""

    value: Floats
    cell: Indices

    def at_least(self, other: Trials) -> Trials:
        return Trials(
            np.maximum(self.value, other.value), np.where(other.value > self.value, other.cell, self.cell)
        )

    def plus(self, amount: Floats | float) -> Trials:
        return Trials(self.value + amount, self.cell)


class Heads:
    def __init__(self, cells: Cells, case: CaseResult, flow: float) -> None:
        """`flow` is the one near which the answers lie."""
        self.cells, self.case, self.flow = cells, case, flow
        self.main, self.operation = cells.result.main, case.line.operation
        self.solver = Solver(self.main, replace(self.operation, flow=case.asked_flow))
        self.reaches = self.solver.reaches
        design = self.main.design
        self.source_is_typed = (
            design.source.level is not None
            or next(each for each in design.cases if each.name == case.name).source_level is not None
        )
        self.served = [
            (station, each.level + each.min_pressure)
            for station, each in self.main.offtakes
            if each.level is not None and each.min_pressure is not None
        ]
        """The heads needed above typed levels, which do not move with the ground as other demands do."""
        self.demanded = np.full(len(self.main.crown), -np.inf)
        for station, level in set(self.solver.pressures_demanded()) - set(self.served):
            self.demanded[station] = max(self.demanded[station], level)
        self._floor = np.maximum(self.main.crown + design.min_pressure, self.demanded)
        self._relaxed = np.maximum(self.main.alignment.pipe, self.demanded)
        self.outlet = -np.inf if self.operation.outlet_level is None else self.operation.outlet_level
        self._spread = OUT_OF_REACH * cells.noise.sigma + abs(cells.noise.bias)
        self._over_crests = 0.0
        if self.solver.is_open:
            # Friction is greater where the water draws down to a crest or the outlet. The engine says by how much.
            last, losses = self.reaches[-1], self.solver.runs.losses(flow)
            needed = self.solver.needs(flow)[1][-1].head + losses.cumulative[last.first]
            crests, outlet = self.crests(losses).max(), self.outlet + losses.cumulative[-1]
            if crests > outlet:
                self._over_crests = needed - crests
            else:
                self.outlet += needed - outlet

    def crests(self, losses: Losses) -> Floats:
        """Return the level that each station of the open reach would hold as a crest, with the loss as far as it."""
        runs, own = self.solver.runs, self.reaches[-1].stations
        over_centre = at_stations(runs.spread((crest_fill(losses.each, runs.bore) - 0.5) * runs.bore))
        return (self.main.alignment.pipe + over_centre + losses.cumulative)[own] + self._over_crests

    def _delivery(self, reach: Reach, errors: Errors) -> Floats:
        """Return the water level that a reach must deliver to."""
        if reach is self.reaches[-1]:
            return np.full(len(errors.none), self.outlet)
        following = self.reaches[self.reaches.index(reach) + 1]
        if following.fed_by == "break_tank":
            return self._held(following, errors)
        return np.full(len(errors.none), -np.inf)

    def source(self, errors: Errors) -> Floats:
        return self.operation.source_level + (errors.none if self.source_is_typed else errors.source).astype(
            float
        )

    def _held(self, reach: Reach, errors: Errors) -> Floats:
        if reach.feeder is None:
            return self.source(errors)
        is_low = self.operation.low_tanks and reach.feeder.structure.low_level is not None
        error = errors.none if is_low else errors.held[reach.feeder.station]
        return held_level(reach.feeder, self.operation) + error.astype(float)

    def needs(self, errors: Errors, flow: float) -> list[Trials]:
        """Return the head that each reach needs at its start."""
        cells, losses = self.cells, self.solver.runs.losses(flow)
        loss, needs, passed_up = losses.cumulative, [], None
        needed, relaxed = self._floor + loss, self._relaxed + loss
        if self.solver.is_open:
            needed[self.reaches[-1].stations] = self.crests(losses)
        for reach in self.reaches:
            if self.solver.starts_under_water(reach, self._relaxed):
                needed[reach.first] = relaxed[reach.first] = -np.inf
        tops, lows = cells.greatest(needed), cells.greatest(relaxed)
        for reach in reversed(self.reaches):
            own, shallow = cells.along(reach), self._shallow(reach, errors, loss)
            first, rest = own[: len(shallow)], own[len(shallow) :]
            top = np.append(lows[first], tops[rest]).max()
            near = np.append(first, rest[tops[rest] >= top - self._spread])
            trials = errors.pipe[near] + (tops[near] - top).astype("float32")[:, None]
            np.copyto(trials[: len(first)], errors.pipe[first] + lows[first, None] - top, where=shallow)
            need = Trials(top + trials.max(axis=0).astype(float), near[trials.argmax(axis=0)])
            need = need.at_least(Trials(self._delivery(reach, errors) + loss[reach.last], own[-1]))
            for at, level in (each for each in self.served if reach.first <= each[0] <= reach.last):
                need = need.at_least(Trials(np.full(len(errors.none), level + loss[at]), cells.of(at)))
            if passed_up:
                need = need.at_least(passed_up.plus(loss[reach.last]))
            need = need.plus(-loss[reach.first])
            needs.append(need)
            lift, passed_up = self.solver.fixed_lift(reach, losses), None
            if reach.fed_by == "pressure_reducing_valve":
                passed_up = Trials(np.minimum(need.value, self._held(reach, errors)), need.cell)
            elif lift is not None:
                passed_up = need.plus(-lift)
        return needs[::-1]

    def _shallow(self, reach: Reach, errors: Errors, loss: Floats) -> Mask:
        """Say which of the first cells after a free surface need only a positive pressure, in each trial."""
        is_open = self.solver.is_open and reach is self.reaches[-1]
        if is_open or reach.fed_by == "pressure_reducing_valve" or self.solver.pump(reach):
            return np.zeros((0, len(errors.none)), dtype=bool)
        cells, crown, count = self.cells, self.main.crown, 64
        tops, with_loss = cells.greatest(crown), cells.greatest(crown + loss) - loss[reach.first]
        while True:
            own = cells.along(reach)[:count]
            allowed = self._held(reach, errors) - self.main.design.min_pressure - errors.pipe[own]
            margin = allowed - with_loss[own, None]
            shallow = np.logical_and.accumulate(allowed < tops[own, None])
            rising = (np.diff(margin, axis=0) > 0) | (np.diff(cells.chainage[own]) == 0)[:, None]
            shallow[:-1] |= shallow[0] & (margin[:-1] < TOLERANCE) & rising
            shallow = np.logical_and.accumulate(shallow)
            if len(own) < count or not shallow[-2].any():
                return shallow
            count *= 4

    def given(
        self, errors: Errors, needs: list[Trials], *, as_it_stands: bool
    ) -> tuple[list[Floats], list[Trials]]:
        """Return the head at the start of each reach, and the head that each pump station needs.

        Unless `as_it_stands`, a pump with no head or curve of its own gives what each trial needs.
        """
        loss, duties = self.case.line.loss, iter(self.case.line.pumps)
        levels, pumps, level = [], [], self.source(errors)
        for reach, need in zip(self.reaches, needs):
            if reach.fed_by == "break_tank":
                level = self._held(reach, errors)
            elif reach.fed_by == "pressure_reducing_valve":
                level = np.minimum(level, self._held(reach, errors))
            elif pump := self.solver.pump(reach):
                duty = next(duties)
                pumps.append(need.plus(pump.station_loss - level))
                is_fixed = as_it_stands or self.has_own_head(reach)
                level = (
                    level + (duty.head if is_fixed else np.maximum(pumps[-1].value, 0)) - pump.station_loss
                )
            levels.append(level)
            level = level + loss[reach.first] - loss[reach.last]
        return levels, pumps

    def stops_flow(self, rise: float) -> Mask:
        """Say at which stations the pipe would stand too high for any flow, if it lay this much higher."""
        exact, stops = no_errors(self.cells), np.zeros(len(self._floor), dtype=bool)
        levels = self.given(exact, self.needs(exact, 0), as_it_stands=False)[0]
        for reach, level in zip(self.reaches, levels):
            stops[reach.stations] = self._floor[reach.stations] + rise > level
        return stops

    def has_own_head(self, reach: Reach) -> bool:
        head = reach.feeder.structure.head if reach.feeder else self.operation.pump_head
        return bool(known(self.solver.pump(reach)).curve) or head is not None

    def _shortfall(self, errors: Errors, flow: float) -> Trials:
        worst = Trials(np.full(len(errors.none), -np.inf), np.zeros(len(errors.none), dtype=int))
        for reach, need in zip(self.reaches, self.needs(errors, flow)):
            if reach.fed_by != "booster":
                worst = worst.at_least(need.plus(-self._held(reach, errors)))
        return worst

    @cached_property
    def _flows(self) -> Floats:
        """Return flows about the capacity, from the least to the most that a trial could give."""
        exact = no_errors(self.cells)
        spread = self._spread + 0.01

        def with_more_head(more: float) -> float:
            return largest_flow(
                lambda flow: more - self._shortfall(exact, flow).value[0], self.operation.flow, precision=1e-3
            )

        steps = np.linspace(0, 1, _FLOWS_EACH_WAY + 1) ** 1.5
        middle = self.flow**1.85
        sides = [middle + (end**1.85 - middle) * steps for end in map(with_more_head, (-spread, spread))]
        return np.unique(np.maximum(np.concatenate(sides), 0)) ** (1 / 1.85)

    def capacity(self, errors: Errors) -> Trials:
        """Return the greatest flow by gravity: roughly, then with more flows where most of the answers lie."""
        tried = {flow: self._shortfall(errors, flow) for flow in self._flows.tolist()}
        more = set(np.quantile(_where_none_is_short(tried).value, _REFINED).tolist()) - set(tried)
        return _where_none_is_short({**tried, **{flow: self._shortfall(errors, flow) for flow in more}})


def _where_none_is_short(tried: dict[float, Trials]) -> Trials:
    """Return the flow at which the shortfall passes zero. Losses go nearly as its 1.85th power."""
    flows = sorted(tried)
    short, cells = (np.array(values) for values in zip(*map(tried.__getitem__, flows)))
    trial, powers = np.arange(short.shape[1]), np.array(flows) ** 1.85
    above = np.minimum((short <= 0).sum(axis=0), len(powers) - 1)
    below = np.maximum(above - 1, 0)

    def crossing(a: Indices, b: Indices) -> Floats:
        low, high = short[a, trial], short[b, trial]
        power = powers[a] - low * (powers[b] - powers[a]) / np.maximum(high - low, 1e-12)
        return np.clip(power, powers[below], powers[above])

    # Where another place takes control between two flows, a chord cuts the corner. The lines on each side do not.
    after = np.minimum(above + 1, len(powers) - 1)
    from_below, from_above = crossing(np.maximum(below - 1, 0), below), crossing(above, after)
    chord = crossing(below, above)
    is_bent = (cells[below, trial] != cells[above, trial]) & (after > above)
    power = np.where(is_bent, np.maximum(np.minimum(from_below, from_above), chord), chord)
    return Trials(power ** (1 / 1.85), cells[np.where(from_below < from_above, below, above), trial])
