"""Chooses pressure classes. A class sets the wall, so the bore, so the pressure: they are iterated to agree."""

from __future__ import annotations

from dataclasses import replace
from itertools import count, groupby

import numpy as np

from ..model.arrays import Floats, Indices
from ..model.main import Main, Span
from ..model.result import Envelope, Zone
from .envelope import head_envelope, working_pressure
from .layout import PipeChoice
from .merging import merge_upward
from .pressure_rules import design_pressure

FREE_ROUNDS = 8
"""After this many rounds a class may only rise, which ends any swing between two choices."""


def settle_classes(main: Main, choices: list[PipeChoice]) -> tuple[Main, Envelope]:
    """Return the main in the lightest classes that hold their own envelope. It comes with one span to a pipe."""
    entries = main.spans
    needed = [np.zeros(span.last - span.first, dtype=int) for span in entries]
    for round_number in count():
        envelope = head_envelope(main)
        working = working_pressure(main, envelope)[0]
        spans = []
        for index, (entry, choice) in enumerate(zip(entries, choices)):
            if choice.fixed:
                spans.append(entry)
                continue
            ratings = np.array([pipe.rating for pipe in choice.classes])
            lightest = _lightest(main, entry, ratings, working)
            needed[index] = np.maximum(lightest, needed[index]) if round_number >= FREE_ROUNDS else lightest
            chainage = main.alignment.chainage[entry.first : entry.last + 1]
            spans += _spans(
                entry, choice, merge_upward(chainage, needed[index], ratings, main.design.min_zone_length)
            )
        before, main = main, replace(main, spans=tuple(spans))
        if np.array_equal(before.bore, main.bore):
            break
    return main, envelope


def _lightest(main: Main, entry: Span, ratings: Floats, working: Floats) -> Indices:
    wanted = design_pressure(
        main.design.pressure_rule, entry.pipe.material, working[entry.first : entry.last]
    )
    return np.minimum(np.searchsorted(ratings, wanted - 1e-3), len(ratings) - 1)


def _spans(entry: Span, choice: PipeChoice, classes: Indices) -> list[Span]:
    edges = [0, *(np.flatnonzero(np.diff(classes)) + 1).tolist(), len(classes)]
    return [
        replace(
            entry, first=entry.first + first, last=entry.first + last, pipe=choice.classes[classes[first]]
        )
        for first, last in zip(edges, edges[1:])
    ]


def list_zones(main: Main, envelope: Envelope) -> tuple[Zone, ...]:
    working, station = working_pressure(main, envelope)
    chainage, pipes = main.alignment.chainage, main.design.pipes
    zones = []
    for (pipe, number, fixed), group in groupby(
        main.spans, lambda span: (span.pipe, span.count, pipes[span.entry].pressure_class is not None)
    ):
        spans = list(group)
        first, last = spans[0].first, spans[-1].last
        worst = first + int(working[first:last].argmax())
        needed = design_pressure(main.design.pressure_rule, pipe.material, working[worst])
        zones.append(
            Zone(
                start=float(chainage[first]),
                end=float(chainage[last]),
                pipe=pipe,
                count=number,
                working_pressure=float(working[worst]),
                design_pressure=None if pipe.rating is None else float(needed),
                governed_by=envelope.names[envelope.governing[station[worst]]],
                fixed=fixed,
            )
        )
    return tuple(zones)
