"""The main as the hydraulics sees it: a design resolved onto stations."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from ..basics.arrays import Floats, Indices
from .catalogue import PipeType
from .design import Design
from .friction import Friction
from .parts import Offtake, Pump, Structure
from .profile import Alignment


@dataclass(frozen=True)
class Span:
    """One kind of pipe from station `first` to station `last`."""

    first: int
    last: int
    pipe: PipeType
    count: int
    friction: Friction
    entry: int
    """The index of the design's pipe that it comes from."""

    @property
    def segments(self) -> slice:
        return slice(self.first, self.last)


@dataclass(frozen=True)
class Node:
    """A structure, with its level filled in. Water arrives at `station`; most leave at the next one."""

    station: int
    structure: Structure

    @property
    def type(self) -> str:
        return self.structure.type


@dataclass(frozen=True)
class Operation:
    """One case with every blank filled in, and with one section at most out of service."""

    name: str
    flow: float
    source_level: float
    outlet_level: float | None
    offtake_share: float = 1.0
    peak: bool = True
    outage: tuple[int, int] | None = None
    pump_head: float | None = None
    pumps: int | None = None
    low_tanks: bool = False


@dataclass(frozen=True, eq=False)
class Main:
    design: Design
    alignment: Alignment
    spans: tuple[Span, ...]
    nodes: tuple[Node, ...]
    offtakes: tuple[tuple[int, Offtake], ...]
    zeta: Floats
    """The itemised loss coefficient of each segment."""
    extra_length: Floats
    """The equivalent length of fittings in each segment."""
    viscosity: float

    @cached_property
    def _firsts(self) -> list[int]:
        return [span.first for span in self.spans]

    @cached_property
    def span_starts(self) -> Indices:
        return np.array(self._firsts)

    @cached_property
    def materials(self) -> list[tuple[PipeType, slice]]:
        """Each run of one material, as one of its pipes and its segments."""
        runs = (list(run) for _, run in groupby(self.spans, lambda span: span.pipe.material))
        return [(run[0].pipe, slice(run[0].first, run[-1].last)) for run in runs]

    @cached_property
    def pump_stations(self) -> dict[int, tuple[float, Pump]]:
        """The chainage and pumps of each, by the first station that it feeds."""
        source, boosters = self.design.source.pump, [node for node in self.nodes if node.type == "booster"]
        return {
            **({0: (float(self.alignment.chainage[0]), source)} if source else {}),
            **{node.station + 1: (node.structure.at, node.structure.pump or Pump()) for node in boosters},
        }

    def by_segment(self, values: list) -> Floats:
        """Spread one value for each span over the segments."""
        return np.repeat(values, [span.last - span.first for span in self.spans])

    def with_frictions(self, frictions: Iterable[Friction]) -> Main:
        """Return this main with another law for each span."""
        return replace(
            self, spans=tuple(replace(span, friction=law) for span, law in zip(self.spans, frictions))
        )

    def entry_of(self, node: Node) -> int:
        """Return the index of the design's structure that a node comes from."""
        gaps = [(each.type != node.type, abs(each.at - node.structure.at)) for each in self.design.structures]
        return gaps.index(min(gaps))

    def with_structure(self, node: Node, **changes: Any) -> Main:
        """Return this main with other values for one structure, which stays where it is."""
        changed = replace(node, structure=replace(node.structure, **changes))
        return replace(self, nodes=tuple(changed if each is node else each for each in self.nodes))

    def span_at(self, segment: int) -> Span:
        return self.spans[bisect_right(self._firsts, segment) - 1]

    def changes(self, operations: Iterable[Operation]) -> Indices:
        """Return the stations where pipe or flow changes, the ends, and both sides of each structure."""
        stations = [*self.span_starts, self.spans[-1].last, *(station for station, _ in self.offtakes)]
        stations += [node.station for node in self.nodes]
        stations += [node.station + 1 for node in self.nodes if node.type != "cross_connection"]
        return np.unique(
            stations + [station for operation in operations for station in operation.outage or ()]
        )

    @cached_property
    def bore(self) -> Floats:
        return self.by_segment([span.pipe.bore for span in self.spans])

    @cached_property
    def crown(self) -> Floats:
        """The level of the inside top of the pipe at each station; of the larger, where two meet."""
        return self.alignment.pipe + at_stations(self.bore) / 2

    @cached_property
    def friction_length(self) -> Floats:
        """The length of each segment that, times the friction gradient, gives its loss."""
        return self.alignment.length * (1 + self.design.minor_losses) + self.extra_length


def at_stations(by_segment: Floats) -> Floats:
    """Return for each station the greater of the values on its two sides."""
    padded = np.concatenate([by_segment[:1], by_segment, by_segment[-1:]])
    return np.maximum(padded[:-1], padded[1:])
