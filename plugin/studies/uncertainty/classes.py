"""Where a lower true ground would overload the classes that were chosen."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Callable

import numpy as np

from ...basics.arrays import Floats, Mask
from ...basics.units import PASCALS_PER_METRE
from ...engineering.pressure_rules import allowed_pressure, most_in_test, rating_needed
from ...engineering.states.demands import Demands
from ...engineering.states.field_test import section_edges, section_heads
from ...hydraulics.reaches import HEAD_JUMPS, Reach, held_level, split
from ...model.catalogue import PipeType
from ...model.result import Zone
from ...model.uncertainty import ClassDoubt
from ...model.verdict import Counts, State
from .heads import OUT_OF_REACH, SLACK, Heads
from .levels import Cells, Errors
from .lines import rises

IN_DOUBT = 0.05
_AT_ONE_PLACE = 0.01
_NEAR = 300.0
"""Places within this many metres are one stretch."""
_STILL = ("static", "shut-valve", "shut-off", "valve-leak", "valve-failure")


class Places:
    """The ends of the segments, in groups that share a cell, a test section and a zone."""

    def __init__(self, cells: Cells) -> None:
        alignment = cells.result.alignment
        self.edges = section_edges(cells.result.main)
        # The step across a tank, valve or booster is no pipe.
        self._segments = np.flatnonzero(alignment.length > 0)
        stations = np.column_stack([self._segments, self._segments + 1]).ravel()
        cell, section = cells.of(stations), self.edges.searchsorted(self._segments, "right").repeat(2) - 1
        middles = (alignment.chainage[self._segments] + alignment.chainage[self._segments + 1]) / 2
        zone = np.searchsorted([each.end for each in cells.result.zones], middles).repeat(2)
        self._firsts = np.flatnonzero(np.diff(cell + section + zone, prepend=-1))
        self.cell, self.section, self.zone = (each[self._firsts] for each in (cell, section, zone))
        self.chainage = alignment.chainage[stations[self._firsts]]
        self.lowest = self.each(np.minimum, np.array([alignment.pipe[:-1], alignment.pipe[1:]]))

    def each(self, extreme: np.ufunc, values: Floats) -> Floats:
        """Return a column of the least or greatest in each group. `values` are of segments, or of both their ends."""
        ends = np.broadcast_to(values[..., self._segments], (2, len(self._segments)))
        return extreme.reduceat(ends.T.ravel(), self._firsts).astype("float32")[:, None]


def overloads(cases: list[Heads], errors: Errors) -> tuple[Places, Mask]:
    """Return places, and for each a row that says in which trials a state or the test overloads the class."""
    cells, main = errors.cells, cases[0].main
    places, design = Places(cells), main.design
    pressures = _pressures(cases, errors, places)
    levels, starts = (
        places.lowest + errors.pipe[places.cell],
        np.flatnonzero(np.diff(places.section, prepend=-1)),
    )
    tests = section_heads(
        main, places.edges, levels, pressures, lambda extreme, own: extreme.reduceat(own, starts)
    )[1]
    pressures["test"] = (tests[places.section] - levels) * PASCALS_PER_METRE
    borne: dict[Counts, Callable[[PipeType], float]] = {
        "working": partial(allowed_pressure, design),
        "occasional": lambda pipe: (pipe.rating or np.inf) / rating_needed(design, pipe, "occasional", 1.0),
        "test": most_in_test,
    }
    overloaded = np.zeros(levels.shape, dtype=bool)
    for counts, pressure in pressures.items():
        allowed = places.each(np.minimum, main.by_segment([borne[counts](span.pipe) for span in main.spans]))
        overloaded |= pressure > allowed + SLACK * PASCALS_PER_METRE
    return places, overloaded


def _pressures(cases: list[Heads], errors: Errors, places: Places) -> dict[Counts, Floats]:
    """Return the highest pressure of each kind but the test, with a row for each place."""
    cells, named = errors.cells, {heads.case.name: heads for heads in cases}
    source, demands = max(cases, key=lambda heads: heads.operation.source_level), Demands(cases[0].main, ())
    highest: dict[Counts, Floats] = defaultdict(
        lambda: np.full((len(places.cell), len(errors.none)), -np.inf, dtype="float32")
    )
    for state in (state for state in cells.result.states if state.counts != "test"):
        if state.name in _STILL:
            moved = list(_still_rises(state, source, errors))
        else:
            moved = list(
                zip(source.reaches, rises(named.get(state.name, cases[0]), errors, as_it_stands=True))
            )
        head = places.each(np.maximum, demands.pressure_in(state) / PASCALS_PER_METRE)
        head[head <= 0] = -np.inf
        for reach, rise in moved:
            own = slice(*places.cell.searchsorted(cells.along(reach)[[0, -1]] + [0, 1]))
            rows = np.atleast_2d(rise).astype("float32")
            rows = rows if len(rows) == 1 else rows[places.cell[own] - cells.of(reach.first)]
            np.maximum(highest[state.counts][own], head[own] + rows, out=highest[state.counts][own])
    return {
        counts: np.maximum(head - errors.pipe[places.cell], 0) * PASCALS_PER_METRE
        for counts, head in highest.items()
    }


def _still_rises(state: State, source: Heads, errors: Errors) -> Iterator[tuple[Reach, Floats]]:
    """Yield how far each reach's still water rises. It moves with whatever holds it, or else with the reach above."""
    cells, main = errors.cells, source.main
    pipe, heads = main.alignment.pipe, np.append(state.upstream, state.downstream[-1])
    tops = cells.greatest(np.where(np.isfinite(heads), pipe, -np.inf))
    rise = source.source(errors) - source.operation.source_level
    holders = [(case.line.operation.outlet_level, errors.none) for case in cells.result.cases]
    holders += [
        (held_level(node), errors.held[node.station]) for node in main.nodes if node.station in errors.held
    ]
    holders += [
        (pipe[first] + pump.pressure_limit, errors.pipe[cells.of(first)])
        for first, (_, pump) in main.pump_stations.items()
        if pump.pressure_limit is not None
    ]
    holders += [(source.operation.source_level, rise)]
    for reach in split(main, (*HEAD_JUMPS, "check_valve")):
        level, own = heads[reach.first], cells.along(reach)
        if not np.isfinite(level):
            continue
        if reach.feeder and reach.feeder.structure.relief is not None and level < heads[reach.first - 1]:
            rise = errors.pipe[cells.of(reach.first)]
        if reach.fed_by == "break_tank":
            rise = errors.held[reach.first - 1]
        rise = next(
            (error for held, error in holders[::-1] if held is not None and abs(held - level) < 1e-6), rise
        )
        # No water stands lower than the highest pipe that it fills.
        own = own[(tops[own] <= level + 1e-6) & (tops[own] > level - 2 * OUT_OF_REACH * cells.noise.sigma)]
        if len(own):
            summit = (errors.pipe[own] + (tops[own] - level).astype("float32")[:, None]).max(axis=0)
            rise = summit if tops[own].max() > level - 1e-6 else np.maximum(rise, summit)
        yield reach, rise


def classes_in_doubt(zones: Sequence[Zone], places: Places, overloaded: Mask) -> Iterator[ClassDoubt]:
    """`overloaded` has a row for each place, and a column for each trial."""
    chainage, chances = places.chainage, overloaded.mean(axis=1)
    ratings = [0, *(zone.pipe.rating or 0 for zone in zones), 0]
    for index, (zone, before, rating, after) in enumerate(zip(zones, ratings, ratings[1:], ratings[2:])):
        stronger = [at for at, other in ((zone.start, before), (zone.end, after)) if other > rating > 0]
        doubted = np.flatnonzero((chances >= _AT_ONE_PLACE) & (places.zone == index))
        for own in np.split(doubted, np.flatnonzero(np.diff(chainage[doubted]) > _NEAR) + 1):
            if (chance := float(overloaded[own].any(axis=0).mean())) >= IN_DOUBT:
                start, end = chainage[own[[0, -1]]].tolist()
                beside = [at for at in stronger if start - _NEAR <= at <= end + _NEAR]
                # Between two changes of class, it is named by the one at its more doubtful end.
                likelier = -1 if chances[own[-1]] > chances[own[0]] else 0
                yield ClassDoubt(start, end, chance, beside[likelier] if beside else None)
