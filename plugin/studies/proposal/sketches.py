"""Sketches: a route in one size of one material, in steady flow. They choose what gets the costly steps."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Callable, NamedTuple

import numpy as np

from ...basics import progress
from ...basics.errors import InputError
from ...basics.keys import Document
from ...basics.messages import Message
from ...engineering.checks.laying import trench_depth
from ...engineering.sizing import best_sized
from ...model.catalogue import Catalogue
from ...model.design import Design
from ...model.documents import get, put
from ...model.result import Result
from ...model.studies import Routing
from ..routing.costing import Alternative, as_drawn
from ..routing.ranking import Ranking
from ..routing.spurs import Places
from .blanks import Piping, allowed_sizes, is_free, readable, with_size
from .options import Candidate
from .reserve import RESERVES, Reserve, head_is_given, released

_WINDING = (1.4, 5.0, 25.0)
"""A gravity route is sought for a pipe whose fall would carry it so many times the direct distance, until one does."""
_SHORTER_GRADES = (30.0, 20.0, 10.0)


class Ends(NamedTuple):
    start: float
    end: float
    """The levels of the ground, or of the pipe where that is not known."""
    distance: float


class Engine(NamedTuple):
    """What a proposal needs of the files. All that it opens stays open until the proposal is made."""

    read: Callable[[Document], Design]
    run: Callable[[Document], Result]
    """In steady flow."""
    ranking: Callable[[Document], Ranking]
    ends: Callable[[Design], Ends]
    catalogue: Callable[[Design], Catalogue]
    places: Callable[[Design], Places | None]
    """Of an offtake layer, on a DEM."""


@dataclass(frozen=True, eq=False)
class Sketch(Candidate):
    material: str
    way: int
    """Sketches on the same route have the same."""
    ranking: Ranking | None
    assumptions: tuple[Message, ...] = ()

    @property
    def lacks_head(self) -> bool:
        return self.route.head_short > 0

    @property
    def rank(self) -> tuple[bool, bool, float, int, float]:
        """Structures may yet cure too much pressure, but never too little."""
        route = self.route
        kept = RESERVES.index(self.reserve) == len(RESERVES) - 1
        return route.trespasses, self.lacks_head, route.nearness, kept, route.whole_life_cost

    def is_like(self, other: Sketch) -> bool:
        return (self.way, self.material) == (other.way, other.material)

    def priced(self, result: Result) -> Alternative:
        return self.ranking.priced(result, self.route.line) if self.ranking else as_drawn(result)


class Sketcher:
    def __init__(self, request: Document, engine: Engine) -> None:
        self.engine, self._request = engine, {**request, "surge": request.get("surge") or "auto"}
        self.asked = asked = engine.read(readable(request))
        self.piping = Piping.of(request, asked, engine.catalogue(asked))
        self._ends = ends = engine.ends(asked)
        sources = [
            asked.source.level if case.source_level is None else case.source_level for case in asked.cases
        ]
        outlets = [
            asked.outlet.level if case.outlet_level is None else case.outlet_level for case in asked.cases
        ]
        self.fall = min(
            (ends.start if source is None else source) - (ends.end if outlet is None else outlet)
            for source, outlet in zip(sources, outlets)
        )
        self._ways = 0

    def sketches(self, *, pumped: bool) -> list[Sketch]:
        """Return each route in each material, best first."""
        document = self.piping.filled(self._request, self.asked, self.piping.materials[0])
        if pumped and not self.asked.source.pump:
            document = put(document, ("source", "pump"), "true")
        if self.asked.route or not self.asked.routing:
            return self._sorted([self._drawn(document)])
        found: list[Sketch] = []
        for pilot in self._pilots(document):
            with progress.stage(0, 1) if not found else progress.stage(1, 1):
                found += self._sorted(self._routes(pilot, brief=True))
            if not all(each.lacks_head or each.reserve != RESERVES[0] for each in found):
                break
        return sorted(found, key=lambda each: each.rank)

    def _drawn(self, document: Document) -> Sketch:
        """Return the user's own line, on which a layer's pressures hold at their places as on any other."""
        result, notes = self.engine.run(document), list[Message]()
        places, plan = self.engine.places(self.engine.read(document)), result.profile.plan
        if places and places.taken_in and plan:
            result = self.engine.run(places.served(document, plan))
            notes = [
                *places.notes(),
                Message("The friction of a straight spur to each is counted, but not its cost."),
            ]
        if self.asked.routing and self.asked.routing.spurs:
            notes.append(Message("Your route is kept, so these costs leave out its spurs and steep ground."))
        return Sketch(as_drawn(result), RESERVES[0], "", 0, None, tuple(notes))

    def _pilots(self, document: Document) -> Iterator[Document]:
        """Yield the designs to search with. If the reserve is out of reach, the last goes without."""
        design = self.engine.read(document)
        if not head_is_given(design):
            yield document
            return
        pilots = [RESERVES[0].kept(document, self.asked)]
        if not design.source.pump:
            slopes = [max(self.fall, 0) / (self._ends.distance * winding) for winding in _WINDING]
            pilots = [self.piping.within(pilots[0], design, slope) for slope in slopes]
        pilots[-1:] = [*pilots[-1:] * (len(pilots) == 1), released(pilots[-1], self.asked)]
        yield from (pilot for index, pilot in enumerate(pilots) if pilot not in pilots[:index])

    def _routes(self, document: Document, *, brief: bool = False, **rules: int) -> list[Sketch]:
        typed = self._request["routing"]
        ranking = self.engine.ranking({**document, "routing": {**document["routing"], **rules}})
        study, found = ranking.study(brief=brief), []
        for route in study.alternatives:
            keys = route.result.design.origin.document
            for name in rules:
                keys = put(keys, ("routing", name), get(typed, (name,)))
            design = self.engine.read(keys)
            design = replace(route.result.design, routing=design.routing, origin=design.origin)
            result = replace(route.result, main=replace(route.result.main, design=design))
            self._ways += 1
            found.append(
                Sketch(replace(route, result=result), RESERVES[0], "", self._ways, ranking, study.assumptions)
            )
        return found

    def _sorted(self, routes: list[Sketch]) -> list[Sketch]:
        found = [self._sized(route, material) for route in routes for material in self.piping.materials]
        return sorted(found, key=lambda each: each.rank)

    def _sized(self, sketch: Sketch, material: str) -> Sketch:
        """Return a route in the best single size of a material, with the greatest reserve that it can keep."""
        progress.advance()
        document = released(sketch.document, self.asked)
        if len(self.piping.materials) > 1 and material != sketch.material:
            filled = self.piping.filled(document, self.asked, material)["pipes"]
            starts = [{"from": keys["from"]} if "from" in keys else {} for keys in document["pipes"]]
            document = {**document, "pipes": [{**keys, **start} for keys, start in zip(filled, starts)]}
        with progress.stage(0, 0):
            for reserve in RESERVES:
                if (result := self._one_size(document, reserve, sketch.result)) is None:
                    continue
                if not (route := sketch.priced(result)).head_short:
                    return replace(sketch, route=route, material=material, reserve=reserve)
            route = sketch.priced(self.engine.run(document))
        return replace(sketch, route=route, material=material, reserve=RESERVES[-1])

    def _one_size(self, document: Document, reserve: Reserve, like: Result) -> Result | None:
        design = self.engine.read(reserve.kept(document, self.asked))
        free = [index for index, pipe in enumerate(design.pipes) if is_free(pipe)]
        # Sizes of several materials are left to the optimiser.
        if len({design.pipes[index].material for index in free}) != 1:
            harder = as_drawn(self.engine.run(design.origin.document))
            return None if harder.head_short else self.engine.run(document)
        pipes = [replace(pipe, pressure_class=None) if is_free(pipe) else pipe for pipe in design.pipes]
        design = replace(design, pipes=tuple(pipes), offtakes=like.design.offtakes)
        sizes = allowed_sizes(design, like.catalogue, like.catalogue.material(str(pipes[free[0]].material)))
        if (best := best_sized(design, like.profile, like.catalogue, free, among=sizes)) is None:
            return None
        for span in (span for span in best.main.spans if span.entry in free):
            document = with_size(document, span.entry, span.pipe, like.catalogue)
        return self.engine.run(document)

    def _shallower(self, sketch: Sketch) -> Sketch:
        """Shorten the grades, unless the user set them, until the trench is no longer a deep cut."""
        laying, found = self.asked.laying, [sketch]
        if get(self._request, ("laying", "min_grade_length")) or laying.method != "graded":
            return sketch
        if sketch.result.profile.pipe is not None or sketch.result.alignment.ground is None:
            return sketch
        for length in (
            each for each in _SHORTER_GRADES if each < sketch.result.design.laying.min_grade_length
        ):
            if _deepest(found[-1]) <= laying.max_depth:
                break
            document = put(sketch.document, ("laying", "min_grade_length"), f"{length:g} m")
            with progress.stage(0, 0):
                found.append(replace(sketch, route=sketch.priced(self.engine.run(document))))
        best = min(found, key=_deepest)
        if best is sketch:
            return sketch
        best = self._sized(best, sketch.material)
        return sketch if best.lacks_head and not sketch.lacks_head else best

    def refined(self, sketch: Sketch) -> Sketch:
        """Return a sketch with its route refined for its own pipe."""
        sketch, rules = self._shallower(sketch), self.asked.routing or Routing()
        if sketch.ranking is None or not rules.trials:
            return sketch
        document = sketch.document
        if head_is_given(sketch.result.design):
            document = sketch.reserve.kept(document, self.asked)
        # On a route of its own, each offtake would become a place, and get a spur.
        if len(self.asked.offtakes) > len(rules.spurs):
            for at in (("route",), ("offtakes",), ("offtake_layer",), ("routing", "spurs")):
                document = put(document, at, get(self._request, at))
        with suppress(InputError):
            found = self._routes(document, alternatives=1)[0]
            found = replace(found, way=sketch.way, assumptions=(*found.assumptions, *sketch.assumptions[1:]))
            found = self._shallower(self._sized(replace(found, material=sketch.material), sketch.material))
            return min(found, sketch, key=lambda each: each.rank)
        return sketch

    def retried(self, first: Sketch, sketches: list[Sketch]) -> list[Sketch]:
        """Return, on the first one's refined route, each other material that lacked head on every rough one."""
        settled = {first.material, *(each.material for each in sketches if not each.lacks_head)}
        return [self._sized(first, material) for material in self.piping.materials if material not in settled]

    def on_route_of(self, first: Sketch, other: Sketch) -> Sketch:
        """Return a sketch fit to be shown: on the first one's refined route, if it goes that way and works there."""
        if other.way == first.way and (moved := self._sized(first, other.material)).route.ok:
            other = moved
        return self._shallower(other)

    def choices(self, option: Candidate) -> Iterator[Message]:
        design, reserve = option.result.design, option.reserve
        if design.laying.min_grade_length != self.asked.laying.min_grade_length:
            yield Message(
                "The shortest grade is {length:length}, not {usual:length}, to keep the trench shallow.",
                length=design.laying.min_grade_length,
                usual=self.asked.laying.min_grade_length,
            )
        if design.min_zone_length != self.asked.min_zone_length:
            yield Message("The shortest zone is raised to {length:length}.", length=design.min_zone_length)
        if reserve.friction and any(map(is_free, design.pipes)):
            yield Message(
                "To keep head in hand, it is sized for {share:.0%} more friction and {pressure:head} more pressure "
                "than you asked.",
                share=reserve.friction,
                pressure=reserve.pressure,
            )
        if not head_is_given(design):
            yield Message("The pump head is just what your own values need, with none to spare.")
        if design.source.level is None and any(case.source_level is None for case in design.cases):
            yield Message(
                "No source level was given, so the water stands at {level:level}.", level=self._ends.start
            )
        if design.outlet.level is None and any(case.outlet_level is None for case in design.cases):
            yield Message("No outlet level was given, so the water is delivered at the end of the pipe.")
        if not design.minor_losses:
            yield Message("There is no allowance for local losses. Give one under minor_losses.")


def _deepest(sketch: Sketch) -> float:
    return float(np.max(trench_depth(sketch.result.main)))
