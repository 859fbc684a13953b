"""Chooses pressure classes. A class sets the wall, so the bore, so the pressure: they are iterated to agree."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count, groupby

import numpy as np

from ..basics.arrays import Floats, Indices, places_of
from ..model.catalogue import PipeType
from ..model.result import Zone
from ..model.surge import SurgeRun
from ..model.verdict import TestSection
from ..model.water_main import Main, Span
from . import burial
from .shutting import Valve
from .states.demands import Demands
from .states.field_test import FieldTests, section_edges
from .states.loading import Loading, load, surge_state
from .stationing import PipeChoice
from .zoning import fill_dips, merge_upward

FREE_ROUNDS = 8
"""After this many rounds a class may only rise, which ends any swing between two choices."""


@dataclass(frozen=True, eq=False)
class Classed:
    """A main in the lightest classes that bear their own states and the ground."""

    main: Main
    loading: Loading
    demands: Demands
    ground: burial.Ground
    zones: tuple[Zone, ...]
    test_sections: tuple[TestSection, ...]


def settle_classes(
    main: Main,
    choices: Sequence[PipeChoice],
    valves: Sequence[Valve],
    runs: Sequence[SurgeRun] = (),
    peaks: Floats | None = None,
) -> Classed:
    """The main comes with one span to each of the design's pipes. `peaks` are earlier surge heads to bear too."""
    entries, edges, ground = main.spans, section_edges(main), burial.ground_round(main)
    buried = [lightest_buried(choice, ground.of(entry.segments)) for entry, choice in zip(entries, choices)]

    def one_round(main: Main, before: list[Indices], done: int) -> tuple[Main, list[Indices], Classed | None]:
        """Only the last round returns its states, so that a long main never holds two rounds' worth."""
        loading = load(main, valves, runs)
        demands = Demands(main, loading.states)
        tests = FieldTests(demands, edges)
        for state in [tests.least(), *([] if peaks is None else [surge_state(peaks)])]:
            demands.add(state)
        pressed = [_lightest(demands, entry, choice) for entry, choice in zip(entries, choices)]
        needed = list(map(np.maximum, pressed, before if done >= FREE_ROUNDS else buried))
        spans = (span for parts in zip(entries, choices, needed) for span in _spans(main, *parts))
        is_zoned = done and all(map(np.array_equal, needed, before))
        laid = main if is_zoned else replace(main, spans=tuple(spans))
        if not np.array_equal(main.bore, laid.bore):
            return laid, needed, None
        test, sections = tests.as_laid(laid)
        demands = Demands(laid, (*loading.states, test))
        zones = _zones(demands, choices, ground, np.concatenate(pressed), np.concatenate(buried))
        return laid, needed, Classed(laid, loading, demands, ground, zones, sections)

    needed, classed, rounds = buried, None, count()
    while classed is None:
        main, needed, classed = one_round(main, needed, next(rounds))
    return classed


def _lightest(demands: Demands, entry: Span, choice: PipeChoice) -> Indices:
    """Return the lightest class that holds the pressure in each segment; the strongest, where none will do."""
    if choice.fixed:
        return np.zeros(entry.last - entry.first, dtype=int)
    wanted = demands.needed(entry.pipe, entry.segments).max(axis=0)
    return np.searchsorted([pipe.rating for pipe in choice.classes[:-1]], wanted - 1e-3).astype(np.int16)


def lightest_buried(choice: PipeChoice, ground: burial.Ground) -> Indices:
    """Return the lightest class that bears the ground in each segment. Where none will, a heavier is no use."""
    classes, left = np.zeros(len(ground.deepest), dtype=np.int16), np.arange(len(ground.deepest))
    for index, pipe in enumerate(choice.classes if not choice.fixed else ()):
        if len(left) and burial.is_known(pipe):
            holds = burial.holds(pipe, ground.of(left))
            classes[left[holds]], left = index, left[~holds]
    return classes


def zoned(main: Main, chainage: Floats, needed: Indices, ratings: Floats) -> Indices:
    """Return the class of each segment, in zones that can be built."""
    merged = merge_upward(chainage, needed, ratings, main.design.min_zone_length)
    return fill_dips(chainage, merged, main.design.shortest_dip)


def _spans(main: Main, entry: Span, choice: PipeChoice, needed: Indices) -> list[Span]:
    if choice.fixed:
        return [entry]
    chainage = main.alignment.chainage[entry.first : entry.last + 1]
    classes = zoned(main, chainage, needed, np.array([pipe.rating for pipe in choice.classes]))
    edges = [0, *(np.flatnonzero(np.diff(classes)) + 1).tolist(), len(classes)]
    return [
        replace(
            entry, first=entry.first + first, last=entry.first + last, pipe=choice.classes[classes[first]]
        )
        for first, last in zip(edges, edges[1:])
    ]


def _zones(
    demands: Demands, choices: Sequence[PipeChoice], ground: burial.Ground, pressed: Indices, buried: Indices
) -> tuple[Zone, ...]:
    main = demands.main
    zones: list[Zone] = []
    crushed: list[tuple[int, PipeType, int]] = []
    chainage, pipes = main.alignment.chainage, main.design.pipes
    for (pipe, number, fixed), group in groupby(
        main.spans, lambda span: (span.pipe, span.count, pipes[span.entry].pressure_class is not None)
    ):
        spans = list(group)
        own = slice(spans[0].first, spans[-1].last)
        # The test is named only where the pipe could be lighter without it, or does not bear it.
        working, needed, state = demands.worst(own.start, own.stop, in_service=True)
        tested, ratings = (
            demands.worst(own.start, own.stop),
            [each.rating or 0 for each in choices[spans[0].entry].classes],
        )
        if any(needed <= rating + 1e-3 < tested.needed for rating in ratings):
            working, needed, state = tested
        at = own.start + int(buried[own].argmax())
        if buried[at] > pressed[own].max():
            crushed.append((len(zones), choices[main.span_at(at).entry].classes[buried[at] - 1], at))
        zones.append(
            Zone(
                start=float(chainage[own.start]),
                end=float(chainage[own.stop]),
                pipe=pipe,
                count=number,
                working_pressure=working,
                design_pressure=None if pipe.rating is None else needed,
                governed_by=state.name,
                fixed=fixed,
            )
        )
    # Where the ground sets the class, the cause is the way in which the next lighter one fails.
    for lighter, alike in places_of(pipe for _, pipe, _ in crushed).items():
        numbers, _, segments = zip(*(crushed[index] for index in alike))
        usages = burial.usages(lighter, ground.of(np.array(segments)))
        for number, cause in zip(numbers, np.argmax(list(usages.values()), axis=0)):
            zones[number] = replace(zones[number], governed_by=list(usages)[cause])
    return tuple(zones)
