"""Chooses pressure classes. A class sets the wall, so the bore, so the pressure: they are iterated to agree."""

from __future__ import annotations

from dataclasses import replace
from itertools import count, groupby

import numpy as np

from ..model.arrays import Floats, Indices
from ..model.main import Main, Span
from ..model.result import Envelope, Zone
from .envelope import Demands, head_envelope
from .layout import PipeChoice
from .merging import merge_upward

FREE_ROUNDS = 8
"""After this many rounds a class may only rise, which ends any swing between two choices."""


def settle_classes(
    main: Main, choices: list[PipeChoice], surge: Floats | None = None
) -> tuple[Main, Envelope]:
    """Return the main in the lightest classes that hold their own envelope. It comes with one span to a pipe."""
    entries = main.spans
    needed = [np.zeros(span.last - span.first, dtype=int) for span in entries]
    for round_number in count():
        envelope = head_envelope(main)
        demands = Demands(main, replace(envelope, surge_highest=surge))
        spans = []
        for index, (entry, choice) in enumerate(zip(entries, choices)):
            if choice.fixed:
                spans.append(entry)
                continue
            ratings = np.array([pipe.rating for pipe in choice.classes])
            wanted = demands.needed(entry.pipe.material, slice(entry.first, entry.last))
            lightest = np.minimum(np.searchsorted(ratings, wanted - 1e-3), len(ratings) - 1)
            needed[index] = np.maximum(lightest, needed[index]) if round_number >= FREE_ROUNDS else lightest
            chainage = main.alignment.chainage[entry.first : entry.last + 1]
            spans += _spans(
                entry, choice, merge_upward(chainage, needed[index], ratings, main.design.min_zone_length)
            )
        before, main = main, replace(main, spans=tuple(spans))
        if np.array_equal(before.bore, main.bore):
            break
    return main, envelope


def _spans(entry: Span, choice: PipeChoice, classes: Indices) -> list[Span]:
    edges = [0, *(np.flatnonzero(np.diff(classes)) + 1).tolist(), len(classes)]
    return [
        replace(
            entry, first=entry.first + first, last=entry.first + last, pipe=choice.classes[classes[first]]
        )
        for first, last in zip(edges, edges[1:])
    ]


def list_zones(main: Main, envelope: Envelope) -> tuple[Zone, ...]:
    demands = Demands(main, envelope)
    chainage, pipes = main.alignment.chainage, main.design.pipes
    zones = []
    for (pipe, number, fixed), group in groupby(
        main.spans, lambda span: (span.pipe, span.count, pipes[span.entry].pressure_class is not None)
    ):
        spans = list(group)
        first, last = spans[0].first, spans[-1].last
        working, needed, cause = demands.worst(pipe.material, first, last)
        zones.append(
            Zone(
                start=float(chainage[first]),
                end=float(chainage[last]),
                pipe=pipe,
                count=number,
                working_pressure=working,
                design_pressure=None if pipe.rating is None else needed,
                governed_by=cause,
                fixed=fixed,
            )
        )
    return tuple(zones)
