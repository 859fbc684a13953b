"""The pipes that each stretch of a main may have, with what they cost and lose there."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError, under
from ...basics.units import PASCALS_PER_METRE
from ...engineering.pressure_rules import allowed_pressure
from ...engineering.quantities import earthwork_price, pipe_price, trench_volumes
from ...engineering.stationing import PipeChoice, pipe_choice
from ...hydraulics.friction import area, gradient, velocity_head
from ...model.catalogue import Catalogue
from ...model.design import Design
from ...model.friction import Friction
from ...model.parts import Pipe
from ...model.water_main import Main


@dataclass(frozen=True, eq=False)
class Option:
    """One material and size. The arrays hold a value for each of its classes, weakest first."""

    pipe: Pipe
    choice: PipeChoice
    bores: Floats
    prices: Floats
    """For a metre of main, over all parallel pipes."""
    heads: Floats
    """The greatest working pressure, in metres."""

    def losses(self, flow: Floats, viscosity: float) -> tuple[Floats, Floats, Floats]:
        """Return the gradient, velocity head and velocity of each class, on a new last axis of `flow`."""
        flow = np.asarray(flow)[..., None]
        velocity = flow / area(self.bores)
        return gradient(self.choice.friction, flow, self.bores, viscosity), velocity_head(velocity), velocity


@dataclass(frozen=True, eq=False)
class Stretch:
    """Neighbouring pipes of the design that differ only in what the optimiser may change."""

    entry: int
    start: float | None
    options: tuple[Option, ...]
    """Narrowest first."""
    is_free: bool


def list_stretches(design: Design, catalogue: Catalogue) -> list[Stretch]:
    def kept(numbered: tuple[int, Pipe]) -> tuple[Pipe, bool]:
        pipe = numbered[1]
        if pipe.locked or pipe.bore is not None:
            return pipe, False
        return replace(
            pipe, start=None, size=1, pressure_class=None, material=catalogue.material(str(pipe.material))
        ), True

    stretches = []
    for (pipe, is_free), group in groupby(enumerate(design.pipes), kept):
        entry, first = next(group)
        pipes = _allowed(pipe, design, catalogue) if is_free else [pipe]
        with under("pipes", entry):
            options = sorted(
                (_option(each, design, catalogue, is_free) for each in pipes),
                key=lambda option: option.bores[0],
            )
        stretches.append(Stretch(entry, first.start, tuple(options), is_free))
    if not any(stretch.is_free for stretch in stretches):
        raise InputError(
            "Every pipe is locked or given by its bore, so there is nothing to choose. Give one a material and size."
        ).at("pipes")
    return stretches


def _allowed(pipe: Pipe, design: Design, catalogue: Catalogue) -> list[Pipe]:
    wanted, pipes = design.optimise, []
    with under("optimise", "materials"):
        materials = [catalogue.material(name) for name in wanted.materials] or [str(pipe.material)]
    for material in materials:
        own = (
            pipe
            if material == pipe.material
            else replace(pipe, material=material, min_class=None, friction=Friction())
        )
        for size in catalogue.sizes(material):
            classes = catalogue.classes(material, size)
            names = [each.pressure_class for each in classes]
            # A size that is not made in the lightest class allowed can be had only if all its classes are heavier.
            floor = (
                own.min_class if own.min_class in names or not _all_stronger(own, size, catalogue) else None
            )
            if any(map(classes[0].has_size, wanted.sizes)) or not wanted.sizes:
                try:
                    pipe_choice(replace(own, size=size, min_class=floor), catalogue)
                except InputError as error:
                    if error.key != ("min_class",):
                        raise
                else:
                    pipes.append(replace(own, size=size, min_class=floor))
    if not pipes:
        raise InputError("None of these sizes is made in {materials}. Change them.", materials=materials).at(
            "optimise", "sizes"
        )
    return pipes


def _all_stronger(pipe: Pipe, size: float, catalogue: Catalogue) -> bool:
    material = str(pipe.material)
    named = [each.rating or 0 for each in catalogue.pipes(material) if each.pressure_class == pipe.min_class]
    return bool(named) and (catalogue.classes(material, size)[0].rating or 0) >= min(named)


def _option(pipe: Pipe, design: Design, catalogue: Catalogue, is_free: bool) -> Option:
    choice = pipe_choice(pipe, catalogue)
    prices = [pipe_price(each, design.prices) for each in choice.classes]
    if is_free and None in prices:
        raise InputError(
            "{pipe} has no price, so sizes cannot be compared. Give it one.",
            pipe=str(choice.classes[prices.index(None)]),
        )
    heads = [
        allowed_pressure(design, each) / PASCALS_PER_METRE if each.rating else 1e5 for each in choice.classes
    ]
    bores = np.array([each.bore for each in choice.classes])
    return Option(
        pipe, choice, bores, np.array([price or 0 for price in prices]) * pipe.count, np.array(heads)
    )


def trench_cost(main: Main, option: Option) -> Floats:
    """Return the cost of each segment's earthworks if it held this pipe."""
    prices, cost = main.design.prices, np.zeros(len(main.bore))
    for segments, soil, volumes in trench_volumes(main, option.choice.classes[0]):
        for kind, volume in volumes.items():
            cost[segments] += volume * earthwork_price(prices, kind, soil)
    return cost
