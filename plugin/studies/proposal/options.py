"""One design that a proposal offers, and how designs are ranked."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ...basics.keys import Document
from ...basics.messages import Message
from ...engineering.checks.laying import trench_depth
from ...model.design import Design
from ...model.result import Result
from ..routing.costing import Alternative
from .reserve import Reserve, spare_head

LITTLE_HEAD = 0.3
"""Less head to spare than this, in metres, is remarked on, and ranks a design after those with more."""
_VERDICTS = ("passes", "incomplete", "fails")


class Rank(NamedTuple):
    """Lower is better."""

    verdict: int
    miss: float
    too_deep: bool
    too_tight: bool
    cost: float


@dataclass(frozen=True, eq=False)
class Candidate:
    route: Alternative
    """The design, with the user's own losses and least pressure, and what its route costs beyond the bill."""
    reserve: Reserve

    @property
    def result(self) -> Result:
        return self.route.result

    @property
    def document(self) -> Document:
        return self.result.design.origin.document

    @property
    def is_pumped(self) -> bool:
        return self.result.design.source.pump is not None


@dataclass(frozen=True, eq=False)
class Option(Candidate):
    obstacles: tuple[Message, ...] = ()
    """Why the optimiser found nothing that works here, and what would do."""

    @property
    def materials(self) -> list[str]:
        return list(dict.fromkeys(zone.pipe.material or "" for zone in self.result.zones))

    @property
    def is_unprotected(self) -> bool:
        """There was no time for its surge."""
        return self.result.surge_pending and self.route.verdict == "incomplete"

    @cached_property
    def spare_head(self) -> float | None:
        return spare_head(self.result)

    @cached_property
    def deepest(self) -> float | None:
        return None if self.result.alignment.ground is None else float(trench_depth(self.result.main).max())

    @cached_property
    def rank(self) -> Rank:
        route = self.route
        return Rank(
            _VERDICTS.index(route.verdict),
            route.nearness,
            (self.deepest or 0) > self.result.design.laying.max_depth,
            self.spare_head is not None and self.spare_head < LITTLE_HEAD,
            route.whole_life_cost,
        )


@dataclass(frozen=True, eq=False)
class Proposal:
    asked: Design
    options: tuple[Option, ...]
    """Best first."""
    choices: tuple[Message, ...]
    """What the request left open, and how it was settled."""
    assumptions: tuple[Message, ...]
