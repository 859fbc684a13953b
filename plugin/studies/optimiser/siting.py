"""Adds, moves and removes tanks, reducing valves and boosters, for as long as that pays."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...basics import progress
from ...basics.arrays import round_step
from ...basics.display import typed_chainage
from ...basics.errors import InputError
from ...hydraulics.reaches import split
from ...model.water_main import Main
from .lengths import Lengths
from .options import Stretch
from .programme import Programme, Solution
from .schemes import Scheme, Structures, Workshop, chainage_of

MOST_ADDED = 12
_PLACES = 8
_LENGTHS = 12
_WORTH = 0.001
"""A structure must save this share of the cost, beyond its own price."""
_NEARLY = 1.015
"""Fewer structures are worth sizing too if their estimate is within this of the best."""
_NEAR = 1.45
"""Sizes within this factor of those in use are tried."""
_RELIEF_ABOVE = 5.0
"""The head between what an added reducing valve holds and where its relief valve opens."""
_TANK_DEPTH = 3.0
"""The water over the centreline in a tank that is added where the ground level is not known."""


class _Estimate(NamedTuple):
    cost: float
    scheme: Scheme
    lengths: Lengths
    solution: Solution


def site_structures(workshop: Workshop, scheme: Scheme, keep_moving: bool) -> list[Scheme]:
    """Return the scheme with the best structures found, then with fewer if that costs little more."""
    return _Siting(workshop, scheme, keep_moving).layouts()


def _sites(estimate: _Estimate) -> list[float]:
    return sorted(set(map(chainage_of, estimate.scheme.structures)))


def _sound_to(estimate: _Estimate) -> float:
    """Return the first chainage at which no class would do; -inf if it lacks head or cannot be built."""
    if estimate.cost == np.inf or estimate.solution.breach > 1e-4:
        return -np.inf
    overloaded = (column for column, _ in estimate.solution.used if column.overloaded)
    return min(map(estimate.lengths.overloaded_from, overloaded), default=np.inf)


def _merit(estimate: _Estimate) -> tuple[bool, float]:
    """A short overload is priced below a tank, but never stands before a layout with none."""
    return _sound_to(estimate) < np.inf, estimate.cost * (1 + _WORTH) ** len(estimate.scheme.structures)


class _Siting:
    def __init__(self, workshop: Workshop, scheme: Scheme, keep_moving: bool) -> None:
        self._workshop, self._scheme, self._keep_moving = workshop, scheme, keep_moving
        self._pumped = workshop.design.source.pump is not None
        self._stretches = workshop.stretches
        self._by_count: dict[int, _Estimate] = {}

    def _estimate(self, structures: Structures) -> _Estimate:
        workshop = self._workshop
        scheme = self._scheme._replace(structures=tuple(sorted(structures, key=chainage_of)))
        main = workshop.main(scheme)
        lengths = workshop.lengths(main, _LENGTHS, keep_moving=self._keep_moving, stretches=self._stretches)
        solution = Programme(lengths, lengths.relaxed(8)).solve()
        kinds = [dict(keys)["type"].replace("booster", "pump_station") for keys in structures]
        cost = solution.cost + sum(getattr(workshop.design.prices, kind) for kind in kinds)
        found, count = _Estimate(cost, scheme, lengths, solution), len(structures)
        self._by_count[count] = min(self._by_count.get(count, found), found, key=_merit)
        return found

    def _instead(self, other: _Estimate, structures: Structures) -> _Estimate:
        """A tank moves the line valves, and so may take away one that an operating rule names."""
        try:
            return self._estimate(structures)
        except InputError:
            return other._replace(cost=np.inf)

    def layouts(self) -> list[Scheme]:
        bare = self._estimate(())
        best = self._added(bare)
        if _sound_to(best) < np.inf:
            best = min(best, self._stepped_down(bare), key=_merit)
        for _ in range(2):
            before, best = best, self._rearranged(best)
            if len(best.scheme.structures) == len(before.scheme.structures):
                break
        fewer = [
            each.scheme
            for count, each in sorted(self._by_count.items())
            if count < len(best.scheme.structures) and each.cost < best.cost * _NEARLY
        ]
        return [best.scheme, *fewer[-2:]]

    def _added(self, best: _Estimate) -> _Estimate:
        start, end = self._workshop.start, self._workshop.end
        while len(best.scheme.structures) < MOST_ADDED and self._could_pay(best):
            progress.advance(0.6 * (1 - 0.7 ** len(best.scheme.structures)))
            if best.solution.breach < 1e-4:
                self._stretches = [
                    _near_sizes(stretch, best.solution) for stretch in self._workshop.stretches
                ]
            step = (end - start) / (_PLACES + 1)
            # Offset a little in each round, so that no round tries the last one's places again.
            places = start + step * (np.arange(1, _PLACES + 1) + 0.38 * len(best.scheme.structures) % 1 - 0.3)
            found = self._placed(best, places.tolist(), step, best.cost)
            if _merit(found) >= _merit(best):
                break
            best = found
        return best

    def _stepped_down(self, best: _Estimate) -> _Estimate:
        """On steep ground, break the pressure from the top down, each time as late as the strongest class allows."""
        last = self._workshop.start
        while len(best.scheme.structures) < MOST_ADDED and last < (limit := _sound_to(best)) < np.inf:
            progress.advance()
            places = [last + (limit - last) * share for share in (0.97, 0.8, 0.6, 0.4, 0.2)]
            found = max((self._with(best, at, parted=False, apart=0) for at in places), key=_sound_to)
            if _sound_to(found) <= limit:
                break
            best, last = found, _sites(found)[-1]
        return best

    def _rearranged(self, best: _Estimate) -> _Estimate:
        """Try without each structure, with it elsewhere between its neighbours, and with one in place of two."""
        for taken in (2, 1):
            index = 0
            while index + taken <= len(sites := _sites(best)):
                progress.advance()
                gone, ends = sites[index : index + taken], [self._workshop.start, *sites, self._workshop.end]
                without = self._instead(
                    best, tuple(k for k in best.scheme.structures if chainage_of(k) not in gone)
                )
                step = (ends[index + taken + 1] - ends[index]) / 4
                places = [ends[index] + step * part for part in (1, 2, 3)]
                found = self._placed(without, [*places, *gone], step, best.cost)
                best = min(best, without, found, key=_merit)
                index += len(_sites(best)) == len(sites)
        return best

    def _placed(self, before: _Estimate, places: list[float], step: float, to_beat: float) -> _Estimate:
        """Return the best addition at or near these places."""
        # Behind a shut valve the heads of pumps in line add up, unless a tank parts them.
        parted = bool(before.lengths.shut_offs)
        tried = {at: self._with(before, at, parted=parted) for at in dict.fromkeys(places)}
        for margin in (1.05, 1.02, 1.0):
            step, centre = step / 2, min(tried, key=lambda at: tried[at].cost)
            if tried[centre].cost > to_beat * margin:
                break
            tried.update({at: self._with(before, at, parted=parted) for at in (centre - step, centre + step)})
        centre = min(tried, key=lambda at: _merit(tried[at]))
        if len(tried[centre].scheme.structures) > len(before.scheme.structures) + 1:
            return min(tried[centre], self._with(before, centre, parted=False), key=_merit)
        return tried[centre]

    def _could_pay(self, estimate: _Estimate) -> bool:
        """A structure saves at most what the heavier classes cost, unless it is needed for the main to work."""
        design, solution = self._workshop.design, estimate.solution
        lengths = np.add.reduceat(estimate.lengths.main.alignment.length, estimate.lengths.edges[:-1])
        used = solution.used
        heavier = sum(
            share * (column.pipe_cost - lengths[column.length] * column.option.prices[0])
            for column, share in used
        )
        if solution.breach > 1e-4 or any(column.overloaded for column, _ in used):
            return True
        held = design.source.pump and (
            design.source.pump.curve or any(case.pump_head is not None for case in design.cases)
        )
        price = min(design.prices.break_tank, design.prices.pressure_reducing_valve)
        if self._pumped:
            falls = estimate.lengths.main.alignment.pipe.argmax() < len(estimate.lengths.low) * 0.9
            price = min(design.prices.pump_station, price if falls else np.inf)
        return not held and heavier > price

    def _with(self, before: _Estimate, at: float, *, parted: bool, apart: float | None = None) -> _Estimate:
        """Add a tank past the last summit, and before it a reducing valve or a booster; if `parted`, with a tank."""
        workshop, main = self._workshop, before.lengths.main
        grain = round_step(max((workshop.end - workshop.start) / 1000, 1))
        at = round(at / grain) * grain
        taken = [workshop.start, workshop.end, *(node.structure.at for node in main.nodes)]
        apart = max(workshop.min_length if apart is None else apart, 10)
        if not workshop.start < at < workshop.end or np.abs(np.subtract(taken, at)).min() < apart:
            return before._replace(cost=np.inf)
        added = [self._pressure_break(before, at)]
        if self._pumped and added[0]["type"] != "break_tank":
            added = [*[_tank(_surface(main, at))] * parted, {"type": "booster"}]
        place = ("at", typed_chainage(at))
        return self._instead(before, (*before.scheme.structures, *((place, *keys.items()) for keys in added)))

    def _pressure_break(self, before: _Estimate, at: float) -> dict[str, str]:
        """Return a tank where water at ground level can reach what lies below, or else a reducing valve."""
        lengths, main = before.lengths, before.lengths.main
        alignment, station = main.alignment, main.alignment.station(at)
        last = next(reach.last for reach in split(main, ("break_tank",)) if reach.last >= station)
        below = slice(min(alignment.station(at + self._workshop.min_length), last), last + 1)
        surface = _surface(main, at)
        highest = max(float(line.floor[below].max()) for line in lengths.lines)
        if surface > highest + 0.0005 * (alignment.chainage[last] - at):
            return _tank(surface)
        needed = surface + main.design.min_pressure
        for line, heads in zip(lengths.lines, before.solution.heads):
            head = np.interp(np.arange(station, last + 1), lengths.edges, heads)
            needed = max(needed, head[0] - float((head - line.floor[station : last + 1]).min()))
        level = np.ceil(needed + 0.5)
        relief = np.ceil(level - np.interp(at, alignment.chainage, alignment.pipe) + _RELIEF_ABOVE)
        return {"type": "pressure_reducing_valve", "level": f"{level:.0f} m", "relief": f"{relief:.0f} m"}


def _tank(level: float) -> dict[str, str]:
    return {"type": "break_tank", "level": f"{level:.2f} m"}


def _surface(main: Main, at: float) -> float:
    alignment = main.alignment
    levels = alignment.pipe + _TANK_DEPTH if alignment.ground is None else alignment.ground
    return float(np.interp(at, alignment.chainage, levels))


def _near_sizes(stretch: Stretch, solution: Solution) -> Stretch:
    """Leave out the sizes far from those in use, which only slow the estimates."""
    used = [column.option.bores[0] for column, _ in solution.used if column.option in stretch.options]
    if not used:
        return stretch
    near = [option for option in stretch.options if min(used) / _NEAR <= option.bores[0] <= max(used) * _NEAR]
    return replace(stretch, options=tuple(near))
