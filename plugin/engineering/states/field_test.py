"""Divides the main into sections for its field test, and gives each its test head."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Callable

import numpy as np

from ...basics.arrays import Floats, Indices
from ...basics.resources import standard
from ...basics.units import PASCALS_PER_METRE
from ...hydraulics.reaches import split
from ...mechanics.thrust import end_thrust
from ...model import materials
from ...model.verdict import Counts, State, TestSection
from ...model.water_main import Main
from ..pressure_rules import field_test_pressure, most_in_test
from .demands import Demands

_AT_THE_TOP = 1.1
"""Under EN 805, every point is tested to this many times its greatest pressure."""


def section_edges(main: Main) -> Indices:
    """Return the station at which each section starts, and the last. None spans a tank, pump or change of material."""
    rules, chainage, level = main.design.field_test, main.alignment.chainage, main.alignment.pipe
    cuts = {reach.last for reach in split(main)} | {segments.stop for _, segments in main.materials}
    edges = [0]
    # The step across a structure goes with the section after it, as it does in the choice of class.
    for last in sorted({int(chainage.searchsorted(chainage[cut])) for cut in cuts}):
        while (first := edges[-1]) < last:
            left = chainage[last] - chainage[first]
            even = left / math.ceil(left / rules.max_length - 1e-9)
            farthest = int(chainage.searchsorted(chainage[first] + rules.max_length + 1e-6, "right")) - 1
            end = min(int(chainage.searchsorted(chainage[first] + even - 1e-6)), farthest, last)
            own = level[first : end + 1]
            height = np.maximum.accumulate(own) - np.minimum.accumulate(own)
            parts = max(math.ceil(height[-1] / rules.max_height - 1e-9), 1)
            end = first + int(height.searchsorted(height[-1] / parts + 1e-9, "right")) - 1
            edges.append(max(end, int(chainage.searchsorted(chainage[first], "right"))))
    return np.array([*edges[:-1], len(chainage) - 1])


def section_heads(
    main: Main,
    edges: Indices,
    levels: Floats,
    pressures: Mapping[Counts, Floats],
    each: Callable[[np.ufunc, Floats], Floats],
) -> tuple[Floats, Floats]:
    """Return the head that the rule asks of each section, and the least that will do. `each` reduces by section."""
    rule, greatest = main.design.pressure_rule, pressures["working"]
    if rule == "en805":
        greatest = np.maximum(greatest + standard("surge_allowance"), pressures.get("occasional", 0))
    top = _AT_THE_TOP if rule == "en805" else 1
    least = each(np.maximum, levels + top * greatest / PASCALS_PER_METRE)
    pressure, may_cap = each(np.maximum, greatest), np.zeros(least.shape, dtype=bool)
    for kind, segments in main.materials:
        own = (edges[1:] > segments.start) & (edges[1:] <= segments.stop)
        pressure[own] = field_test_pressure(rule, kind, pressure[own])
        may_cap[own] = rule == "en805" and materials.caps_its_test(kind)
    asked = np.maximum(each(np.minimum, levels) + pressure / PASCALS_PER_METRE, least)
    return asked, np.where(may_cap, least, asked)


class FieldTests:
    """`demands` holds every other state."""

    def __init__(self, demands: Demands, edges: Indices) -> None:
        main, self._edges = demands.main, edges
        levels = np.array([main.alignment.pipe[:-1], main.alignment.pipe[1:]])
        self._lowest, self._highest = self._each(np.minimum, levels), self._each(np.maximum, levels)
        self._asked, self._least = section_heads(main, edges, levels, demands.pressures, self._each)

    def _each(self, extreme: np.ufunc, at_ends: Floats) -> Floats:
        return extreme.reduceat(extreme(*at_ends), self._edges[:-1])

    def _state(self, heads: Floats) -> State:
        by_segment = heads.repeat(np.diff(self._edges))
        return State("field-test", "pressure_test", "test", by_segment, by_segment)

    def least(self) -> State:
        """Return the test that the classes must bear."""
        return self._state(self._least)

    def as_laid(self, main: Main) -> tuple[State, tuple[TestSection, ...]]:
        """Return the test that is made on these classes: as the rule asks, or as much of that as PE may take."""
        alignment, first, last = main.alignment, self._edges[:-1], self._edges[1:]
        bears = main.by_segment([most_in_test(span.pipe) / PASCALS_PER_METRE for span in main.spans])
        cap = np.minimum.reduceat(np.minimum(alignment.pipe[:-1], alignment.pipe[1:]) + bears, first)
        heads = np.maximum(np.minimum(self._asked, cap), self._least)
        rates = main.by_segment([materials.gb_leakage(span.pipe) or np.nan for span in main.spans])
        leakage = np.add.reduceat(rates * alignment.length, first)
        outside = main.by_segment([span.pipe.outside for span in main.spans])
        thrust = np.maximum(
            *(
                end_thrust(outside[segment], (heads - alignment.pipe[station]) * PASCALS_PER_METRE)
                for segment, station in ((first, first), (last - 1, last))
            )
        )
        sections = tuple(
            TestSection(
                start=float(alignment.chainage[a]),
                end=float(alignment.chainage[b]),
                head=float(heads[index]),
                lowest_at=float(alignment.chainage[a + alignment.pipe[a : b + 1].argmin()]),
                gauge=float(heads[index] - self._lowest[index]) * PASCALS_PER_METRE,
                top_pressure=float(heads[index] - self._highest[index]) * PASCALS_PER_METRE,
                leakage=None if np.isnan(leakage[index]) else float(leakage[index]),
                end_thrust=float(thrust[index]),
                capped=bool(heads[index] < self._asked[index] - 1e-6),
            )
            for index, (a, b) in enumerate(zip(first.tolist(), last.tolist()))
        )
        return self._state(heads), sections
