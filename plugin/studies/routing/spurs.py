"""Offtakes are places on the ground. A route that does not pass one pays for a spur, and must feed it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ...basics.display import typed_chainage
from ...basics.equations import equated
from ...basics.errors import InputError, known
from ...basics.keys import Document, Group
from ...basics.messages import Message
from ...engineering.pressure_rules import water_temperature
from ...engineering.stationing import END_TOLERANCE, PipeChoice, pipe_choice
from ...hydraulics.friction import area, gradient, water_viscosity
from ...model import documents
from ...model.catalogue import Catalogue
from ...model.design import Design
from ...model.parts import Offtake, Pipe
from ...model.profile import Finding, Plan
from ...model.result import Result
from ...model.studies import Routing, SpurEnd
from ...terrain.crs import crs_text, transform
from ...terrain.grid import Grid, to_cells
from ...terrain.route import locate
from .rates import PipeRate, pipe_rate

VELOCITY = 1.0
"""A spur is the smallest pipe of the main's material that keeps to this, in m/s."""
_PASSES = 1.0


class Spur(NamedTuple):
    name: str
    chainage: float
    length: float
    price: float
    """For a metre."""
    gradient: float
    head: float
    """The level needed at the place; -inf if none is."""

    @property
    def cost(self) -> float:
        return self.length * self.price


def _is_edited(offtake: Offtake, spur: SpurEnd) -> bool:
    """Say whether an offtake's pressure was changed or cleared after a search wrote it."""
    if spur.at_tee is None:
        return False
    return offtake.min_pressure is None or abs(offtake.min_pressure - spur.at_tee) > 0.005


class Places:
    """The offtakes that have a place: typed ones on a route, and then the points of the offtake layer."""

    def __init__(
        self,
        design: Design,
        catalogue: Catalogue,
        own: Plan | None,
        grid: Grid,
        layer: Floats,
        entries: list[Document],
    ) -> None:
        """`layer` holds those points in the DEM's CRS, and `entries` their keys."""
        self._design, self._catalogue, self._grid = design, catalogue, grid
        self._rules = design.routing or Routing()
        self._pipes: dict[float, tuple[PipeRate, float]] = {}
        self._typed: dict[int, float | None] = {}
        self._edited: list[Offtake] = []
        points, recorded = [], list(enumerate(self._rules.spurs))
        for index, offtake in enumerate(design.offtakes):
            if entry := next((each for each in recorded if abs(each[1].at - offtake.at) < 1), None):
                recorded.remove(entry)
                spur = entry[1]
                (x, y), crs, pressure = spur.to, spur.crs or grid.crs, spur.min_pressure
                if _is_edited(offtake, spur):
                    self._edited.append(offtake)
                if pressure is None or _is_edited(offtake, spur):
                    pressure = offtake.min_pressure
            elif own and own.chainage[0] + END_TOLERANCE <= offtake.at <= own.chainage[-1] - END_TOLERANCE:
                (x, y), crs, pressure = own.position(offtake.at), own.crs, offtake.min_pressure
            else:
                continue
            self._typed[index] = pressure
            points.append(np.ravel(transform(np.array([x]), np.array([y]), crs, grid.crs)))
        for index, spur in recorded:
            raise InputError(
                "No offtake stands at {at:chainage}. Give the spur its offtake's chainage, or remove it.",
                at=spur.at,
            ).at("routing", "spurs", index, "at")
        # A layer's pressures hold at the main. To hold at their places, its points must become typed offtakes.
        self.taken_in = [
            {**keys, "level": f"{level:.2f} m"} if "min_pressure" in keys and np.isfinite(level) else keys
            for keys, level in zip(entries, self._ground(*layer.T))
        ] * any("min_pressure" in keys for keys in entries)
        with equated(()):
            self._offtakes = (*design.offtakes, *map(Group(Offtake).read, self.taken_in))
        for index in range(len(design.offtakes), len(self._offtakes)):
            self._typed[index] = self._offtakes[index].min_pressure
        self.points = np.array([*points, *layer]).reshape(-1, 2)
        self._indices = [*self._typed, *range(len(self._offtakes), len(design.offtakes) + len(layer))]
        self._levels = self._ground(*self.points.T) - design.laying.cover

    def _ground(self, x: Floats, y: Floats) -> Floats:
        column, row = to_cells(self._grid, x, y)
        levels, covered = np.full(len(x), np.nan), self._grid.covers(column, row)
        if covered.any():
            levels[covered] = self._grid.levels(column[covered], row[covered])
        return levels

    def _located(self, plan: Plan) -> tuple[Floats, Floats]:
        return locate(plan, self.points[:, 0], self.points[:, 1], self._grid.crs)

    def _pipe(self, offtake: Offtake) -> tuple[PipeRate, float]:
        """Return the prices of an offtake's spur, and its loss for a metre in its strongest class."""
        design, flow = self._design, abs(offtake.flow) * offtake.peak_factor
        if flow not in self._pipes:
            first = design.pipes[0]
            choice: PipeChoice = pipe_choice(first, self._catalogue)
            for size in self._catalogue.sizes(known(choice.classes[0].material)) if first.size else ():
                choice = pipe_choice(
                    Pipe(material=first.material, size=size, friction=first.friction), self._catalogue
                )
                if flow <= VELOCITY * area(choice.classes[-1].bore):
                    break
            viscosity = design.viscosity or water_viscosity(water_temperature(design))
            slope = (
                float(gradient(choice.friction, flow, choice.classes[-1].bore, viscosity)) if flow else 0.0
            )
            self._pipes[flow] = pipe_rate(design, choice), slope * (1 + design.minor_losses)
        rate, slope = self._pipes[flow]
        return rate, slope * np.sign(offtake.flow)

    def served(self, document: Document, plan: Plan) -> Document:
        """Return a design on a route with each offtake at its tee, asking for the head that its place needs."""
        if not len(self.points):
            return document
        if self.taken_in:
            offtakes = [*documents.as_list(document.get("offtakes")), *self.taken_in]
            document = documents.put({**document, "offtakes": offtakes}, ("offtake_layer",), None)
        chainage, offset = self._located(plan)
        is_off, spurs = offset > _PASSES, []
        for number, (index, pressure) in enumerate(self._typed.items()):
            at = typed_chainage(chainage[number])
            document = documents.put(document, ("offtakes", index, "at"), at)
            spur: Document = {"at": at, "to": [f"{value:.12g}" for value in self.points[number]]}
            if pressure is not None:
                spur["min_pressure"] = f"{pressure:.6g} m"
                if is_off[number]:
                    pressure += offset[number] * self._pipe(self._offtakes[index])[1]
                    if self._offtakes[index].level is None and np.isfinite(level := self._levels[number]):
                        document = documents.put(document, ("offtakes", index, "level"), f"{level:.2f} m")
                spur["at_tee"] = needed = f"{max(round(pressure, 2), 0):.6g} m"
                document = documents.put(document, ("offtakes", index, "min_pressure"), needed)
            # Spurs are matched to offtakes by chainage and order, so one that shares a tee is recorded too.
            if (is_off & (np.abs(chainage - chainage[number]) < 1.1)).any():
                spurs.append({**spur, "crs": crs_text(self._grid.crs)})
        if spurs or self._rules.spurs:
            document = documents.put(document, ("routing", "spurs"), spurs or None)
        layer, farthest = self._design.offtake_layer, offset[len(self._typed) :].max(initial=0)
        if layer and not self.taken_in and farthest > layer.max_offset - 1:
            document = documents.put(document, ("offtake_layer", "max_offset"), f"{farthest + 2:.0f} m")
        return document

    def spurs(self, result: Result) -> tuple[Spur, ...]:
        """Return one for each place; it has no length where the route passes."""
        if not len(self.points):
            return ()
        alignment, spurs = result.alignment, []
        located = self._located(known(result.profile.plan))
        for index, level, at, offset in zip(self._indices, self._levels, *located):
            offtake = (self._offtakes if index in self._typed else result.design.offtakes)[index]
            (rate, slope), pressure = self._pipe(offtake), self._typed.get(index, offtake.min_pressure)
            tee, top = (
                np.interp(at, alignment.chainage, each) for each in (alignment.pipe, result.envelope.highest)
            )
            level = tee if np.isnan(level) else level
            head = replace(offtake, min_pressure=pressure).head_needed(level)
            price = self._rules.spur_price
            spurs.append(
                Spur(
                    offtake.name,
                    float(at),
                    float(offset * (offset > _PASSES)),
                    float(rate.at(top - min(tee, level))) if price is None else price,
                    slope,
                    -np.inf if head is None else float(head),
                )
            )
        return tuple(spurs)

    def notes(self) -> Iterator[Message]:
        if self.taken_in:
            yield Message(
                "The offtake layer gives pressures. So that they hold at the places themselves, its points are "
                "written into the design as offtakes, and the layer is no longer read."
            )
        for offtake in (each for each in self._edited if each.min_pressure is not None):
            yield Message(
                "You changed the pressure of {name}, so {pressure:head} is now needed at its place. "
                "A spur's friction is added to that.",
                name=offtake.name or Message("the offtake"),
                pressure=offtake.min_pressure,
            )
        for (index, pressure), level in zip(self._typed.items(), self._levels):
            if pressure != self._offtakes[index].min_pressure:
                yield Message(
                    "{name} is given {pressure:head} at its place, from routing.spurs.",
                    name=self._offtakes[index].name or Message("the offtake"),
                    pressure=pressure,
                )
            if pressure is not None and np.isnan(level) and self._offtakes[index].level is None:
                yield Message(
                    "The DEM has no level at {name}, so its pressure is met only at the main. "
                    "Give that offtake a level.",
                    name=self._offtakes[index].name or Message("the offtake"),
                )

    def findings(self, result: Result, spurs: Sequence[Spur]) -> list[Finding]:
        """On the user's own route a layer's pressures hold at the main, so its spurs' far ends are checked here."""
        found = []
        own = spurs[len(spurs) - len(self.taken_in) :] if result.design.offtake_layer else ()
        for spur in (spur for spur in own if spur.length):
            head = np.interp(spur.chainage, result.alignment.chainage, result.envelope.lowest)
            if (short := spur.head + spur.length * spur.gradient - head) > 0.5:
                problem = Message("the far end of this spur lacks {short:head} of head.", short=short)
                remedy = Message("The routes found here do feed it, and their head and cost include that.")
                found.append(Finding("spur_head", "warning", spur.chainage, spur.chainage, problem, remedy))
        return found
