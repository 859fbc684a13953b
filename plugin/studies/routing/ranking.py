"""Designs each candidate route with the ordinary engine, refines the best, and ranks them by whole-life cost."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Callable

import numpy as np
from shapely.geometry import LineString

from ...basics import progress
from ...basics.arrays import Floats
from ...basics.display import typed_chainage
from ...basics.equations import equated
from ...basics.errors import InputError, known, under
from ...basics.keys import Document
from ...basics.messages import Message
from ...model import documents
from ...model.design import Design
from ...model.profile import Plan
from ...model.result import Result
from ...terrain.anchoring import reanchored
from ...terrain.crs import crs_text
from ...terrain.route import measure_route
from .candidates import Brief, Line, Prospector
from .costing import Alternative, costed
from .estimate import Estimate
from .refining import Refiner
from .spurs import VELOCITY, Places

WORTH_SHOWING = 1.6
"""An alternative is left out if it costs more than this many times the best."""
_WORTH_REFINING = 1.08
_WITHIN_REACH = 10.0
"""A route that lacks this many metres more head than the best is not refined."""
_HOPELESS = 50.0
_SAME_LINE = 1.0
"""Lines that are never this many metres apart are one route."""
_FRESH_STARTS = (12, 20, 32)
_FULL_TRIALS = 5000.0
"""A main longer than this, in metres, is slower to design and gains less from a move, so it gets fewer trials."""
# What the engineer fixed to the ground of the old route, which means nothing on another.
_SITE_BOUND = (("laying", "pins"), ("laying", "reaches"), ("fittings", "added"), ("fittings", "removed"))
Step = Callable[[Refiner], Line]


@dataclass(frozen=True, eq=False)
class RouteStudy:
    alternatives: tuple[Alternative, ...]
    """Best first."""
    own: Alternative | None
    corridor: Floats
    """How much dearer, in percent, the search finds the best path through each block; NaN if much dearer."""
    corridor_matrix: Floats
    crs: str
    assumptions: tuple[Message, ...]
    own_is_best: bool = False
    """The first alternative follows the user's own line. No later one does."""
    own_moved: float | None = None
    """Where the first alternative is the user's line slightly moved: by how many metres at most."""


class Ranking:
    def __init__(
        self,
        design: Design,
        own: Plan | None,
        brief: Brief,
        places: Places,
        run: Callable[[Document], Result],
    ) -> None:
        self._design, self._own_plan, self._brief, self._places, self._run = design, own, brief, places, run
        self._refusals: list[InputError] = []
        self._found: list[Alternative] = []
        self._tried: dict[bytes, Alternative | None] = {}

    def study(self, *, brief: bool = False) -> RouteStudy:
        """If `brief`, each route is refined once, and the best gets no fresh starts or trials."""
        rules = self._brief.rules
        with progress.stage(0, 0.3):
            self._prospect(None)
        if self._best.head_short and (margin := self._prospector.margin_in_reach(self._best.result)):
            with progress.stage(0.3, 0.35):
                self._prospect(margin)
        with progress.stage(0.35, 0.45):
            self._look_elsewhere()
        if rules.trials:
            with progress.stage(0.45, 0.55):
                self._refine()
        if rules.trials and not brief:
            with progress.stage(0.55, 0.7):
                self._start_afresh()
            with progress.stage(0.7, 1):
                self._try_moves(round(rules.trials * min(1, _FULL_TRIALS / self._best.result.length)))
        ranked, landscape, own = self._offered()[: rules.alternatives], self._prospector.landscape, None
        if self._own_plan:
            with suppress(InputError):
                own = self.priced(self._run(self._design.origin.document))
        excess, block, (top, left) = known(ranked[0].line).excess, landscape.surface.block, landscape.corner
        moved = self._from_own(ranked[0])
        return RouteStudy(
            tuple(ranked),
            own,
            np.where(excess <= 0.1, 100 * np.maximum(excess, 0), np.nan),
            landscape.grid.matrix @ np.array([[block, 0, left], [0, block, top], [0, 0, 1]]),
            landscape.grid.crs,
            self._assumptions(len(ranked) < rules.alternatives),
            moved < _SAME_LINE,
            moved if _SAME_LINE <= moved < self._prospector.apart * landscape.cell else None,
        )

    def _offered(self) -> list[Alternative]:
        best, *others = self._distinct()
        return [best, *(each for each in others if self._from_own(each) >= _SAME_LINE)]

    def _from_own(self, route: Alternative) -> float:
        """Return the most metres by which a route and the user's own line are apart."""
        plan, landscape = self._own_plan, self._prospector.landscape
        if plan is None:
            return np.inf
        own = LineString(landscape.from_map(*plan.position(plan.vertices), plan.crs))
        return float(own.hausdorff_distance(LineString(known(route.line).cells)) * landscape.cell)

    @property
    def _best(self) -> Alternative:
        return min(self._found, key=lambda each: each.merit)

    def _prospect(self, margin: float | None) -> None:
        """Search a window afresh, and design what is found in it."""
        with progress.stage(0, 0.2), under("routing"):
            self._prospector = prospector = Prospector(
                self._brief, self._places.points, self._own_plan, margin
            )
        self._found, self._tried = [], {}
        with progress.stage(0.2, 0.7):
            paths = prospector.under_ceilings()
            paths += prospector.by_places(paths[0])
        plain = [*prospector.straight(paths[0]), *prospector.drawn(paths[0])]
        pilot = next(filter(None, map(self._designed, [*map(prospector.rough, paths), *plain, *paths])), None)
        if pilot is None:
            raise self._refusals[0]
        with progress.stage(0.7, 1):
            self._keep([*plain, *(self._refiner(pilot, path).tidied() for path in paths)])
            self._found = self._found or [pilot]
            if pilot.head_short or self._best.head_short:
                self._keep_under_grade(paths[-1])

    def _keep_under_grade(self, like: Line) -> None:
        """Classes come in zones and the pipe in grades, so if a path fails, a little less or more friction is tried."""
        for share in (1, 0.88, 1.1):
            pilot = self._best
            estimate = Estimate(self._prospector.landscape, pilot, np.empty((0, 3)))
            if not estimate.head_is_given:
                return
            paths = self._prospector.under_grade(like, estimate.limit, pilot.result, share)
            for route in filter(None, map(self._designed, paths)):
                self._improve(route, Refiner.tidied)
                # A staircase of cells is offered only if nothing tidier passes.
                if route.ok and not self._best.ok:
                    self._found.append(route)
            if self._best.ok or (share != 1 and self._best.head_short > _HOPELESS):
                return

    def _look_elsewhere(self) -> None:
        wanted, ceiling = self._brief.rules.alternatives, known(self._best.line).ceiling
        tries, avoided = 2 * wanted * (wanted > 1), [known(each.line) for each in self._distinct()]
        for attempt in range(tries):
            # The first try is always made: a way round that no ceiling favours can still be the cheapest.
            if attempt and len(self._offered()) >= wanted:
                break
            with progress.stage(attempt / tries, attempt / tries):
                if path := self._prospector.away_from(avoided, np.inf if attempt % 2 else ceiling):
                    avoided.append(self._refiner(self._best, path).tidied())
                    self._keep(avoided[-1:])

    def _refine(self) -> None:
        """Refine each route to be shown and each that might yet be the best."""
        wanted, near = self._brief.rules.alternatives, _WORTH_REFINING * self._best.whole_life_cost
        routes = self._distinct()
        routes = routes[:wanted] + [each for each in routes[wanted:] if each.whole_life_cost < near][:2]
        routes = [each for each in routes if each.head_short < self._best.head_short + _WITHIN_REACH]
        for done, route in enumerate(routes):
            progress.advance(done / len(routes))
            self._improve(route, Refiner.refined)

    def _start_afresh(self) -> None:
        for done, legs in enumerate((*_FRESH_STARTS, None)):
            progress.advance(done / 4)
            self._improve(self._best, partial(Refiner.refined, legs=legs), Refiner.refined)

    def _improve(self, route: Alternative, step: Step, again: Step | None = None) -> None:
        """The estimate of head is not exact, so a line that just lacks it is worked again, knowing by how much."""
        for each in (step, again or step, again or step):
            found = self._keep([each(self._refiner(route, known(route.line)))])
            if not (found and 0 < found[0].head_short < min(3, route.head_short or np.inf)):
                return
            route = found[0]

    def _try_moves(self, trials: int) -> None:
        """Grades, valves and classes change in jumps that only the engine can see, so it judges the last moves."""
        best, random = self._best, np.random.default_rng(0)
        nudges = self._refiner(best, known(best.line)).nudges(random)
        for done in range(trials):
            progress.advance(done / trials)
            if (line := next(nudges, None)) is None:
                break
            if self._prospector.landscape.is_clear(line.cells):
                with suppress(InputError), progress.stage(done / trials, done / trials):
                    if (moved := self.appraise(self._vertices(line), line)).merit < best.merit:
                        best, nudges = moved, self._refiner(moved, line).nudges(random)
        self._found.append(best)

    def _refiner(self, pilot: Alternative, line: Line) -> Refiner:
        return Refiner(self._prospector.landscape, pilot, self._prospector.places, line)

    def _keep(self, lines: Iterable[Line]) -> list[Alternative]:
        designed = list(filter(None, map(self._designed, lines)))
        self._found += designed
        return designed

    def _vertices(self, line: Line) -> Floats:
        vertices = self._prospector.landscape.to_map(line.cells)
        vertices[line.held] = self._brief.points
        return vertices

    def _designed(self, line: Line) -> Alternative | None:
        if (name := line.cells.tobytes()) not in self._tried:
            self._tried[name] = None
            try:
                with progress.stage(0, 0):
                    self._tried[name] = self.appraise(self._vertices(line), line)
            except InputError as error:
                self._refusals.append(error)
        return self._tried[name]

    def appraise(self, vertices: Floats, line: Line | None = None) -> Alternative:
        """Design and price any line, given in the DEM's CRS, once the study has begun."""
        document, crs, own = self._design.origin.document, crs_text(self._brief.grid.crs), self._own_plan
        route: Document = {
            "crs": crs,
            "coordinates": [[f"{x:.12g}", f"{y:.12g}"] for x, y in vertices.tolist()],
        }
        plan = measure_route(vertices, crs, start=own.chainage[0] if own else 0.0)
        if own:
            for at in _SITE_BOUND:
                document = documents.put(document, at, None)
            document = reanchored(document, own, plan)
            if own.chainage[0]:
                route["start_chainage"] = typed_chainage(own.chainage[0])
        # The old route's station equations do not go with a new one.
        with equated(()):
            document = self._places.served({**document, "route": route}, plan)
        return self.priced(self._run(document), line)

    def priced(self, result: Result, line: Line | None = None) -> Alternative:
        return costed(result, line, self._prospector.landscape, self._places)

    def _distinct(self) -> list[Alternative]:
        kept: list[Alternative] = []
        for each in sorted(self._found, key=lambda each: each.merit):
            dear = kept and each.whole_life_cost > WORTH_SHOWING * kept[0].whole_life_cost
            if not dear and all(
                self._prospector.differ(known(each.line), known(other.line)) for other in kept
            ):
                kept.append(each)
        return kept

    def _assumptions(self, too_few: bool) -> tuple[Message, ...]:
        landscape, design, rules = self._prospector.landscape, self._design, self._brief.rules
        surface = landscape.surface
        notes = [
            Message(
                "A window of {columns} × {rows} cells of {cell:length} was searched, first in blocks of "
                "{block} × {block}.",
                columns=surface.columns,
                rows=surface.rows,
                cell=landscape.cell,
                block=surface.block,
            ),
            Message(
                "On a gradient s with a cross-fall c, pipe and trench "
                "cost 1 + {along:g} s² + {across:g} c² times as much. The design's own bill leaves that out.",
                along=rules.slope_cost,
                across=rules.side_slope_cost,
            ),
        ]
        if not surface.in_memory:
            notes.append(
                Message(
                    "The window is very large, so heights were coarsened to {size:length} to choose between passes. "
                    "Each route was then refined and designed on the full DEM.",
                    size=landscape.cell * surface.block,
                )
            )
        if len(self._places.points):
            notes.append(
                Message(
                    "An offtake that a route does not pass gets a straight spur, sized for {velocity:velocity} in "
                    "its strongest class. Spurs are priced here, but are not designed and are not in the "
                    "design's own bill.",
                    velocity=VELOCITY,
                )
            )
        notes += self._places.notes()
        if self._own_plan and (design.structures or len(design.pipes) > 1):
            notes.append(
                Message(
                    "Structures and changes of pipe move to the nearest point of each route; "
                    "use via points to hold them."
                )
            )
        if len(design.offtakes) > len(rules.spurs) and not self._own_plan:
            notes.append(
                Message(
                    "With no route drawn, an offtake keeps its chainage and has no place. "
                    "Give places in an offtake layer, or under routing.spurs."
                )
            )
        if too_few:
            notes.append(
                Message("No further route was found that goes a really different way at a comparable cost.")
            )
        return (*notes, *self._brief.land.notes)
