"""Suggests one size for a pipe: by whole-life cost and the head available, or by velocity until there are levels."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from ..basics.errors import InputError
from ..basics.resources import data
from ..hydraulics.friction import area
from ..model.catalogue import Catalogue
from ..model.design import Design
from ..model.parts import Pipe
from ..model.profile import Profile
from ..model.result import Result
from .design_main import design_main
from .quantities import pipe_price, take_off
from .stationing import pipe_choice

_TOO_SMALL = {"low_pressure", "negative_pressure", "low_delivery", "low_flow", "high_velocity"}
_TOO_WEAK = {"no_class", "excess_pressure", "over_limit"}
_SLOWEST = 0.1
"""In m/s. No size beyond the first that is slower than this is tried."""
_ANY_MATERIAL = (1.0, 1.5)


def suggest_size(catalogue: Catalogue, material: str, flow: float) -> tuple[float, float]:
    """Return the size that comes nearest the slow end of the economic range, and its velocity.

    The slow end suits a long main, where friction costs more than it does in a short one.

    >>> size, velocity = suggest_size(Catalogue(), "PCCP", 2.315)
    >>> size, round(velocity, 2)
    (1800.0, 0.91)
    """
    low, high = data("materials").get(material, {}).get("economic_velocity", _ANY_MATERIAL)
    velocities = {}
    for size in catalogue.sizes(material):
        classes = catalogue.classes(material, size)
        velocities[size] = flow / area(classes[len(classes) // 2].bore)
    size = min(
        velocities, key=lambda size: (velocities[size] > high * 0.95, abs(velocities[size] - low * 1.1))
    )
    return size, velocities[size]


class _Rank(NamedTuple):
    too_small: bool
    too_weak: bool
    fails: bool
    cost: float


def best_sized(
    design: Design,
    profile: Profile,
    catalogue: Catalogue,
    entries: Sequence[int] = (0,),
    *,
    among: Sequence[float] = (),
) -> Result | None:
    """Return the design with these pipes in the one size of least whole-life cost that carries every case.

    It is None if no size does, or if the pipe has no prices. The size that the design has makes no difference.
    """
    sizes = [size for size in _sizes(design, catalogue, entries) if size in among or not among]
    if not sizes:
        return None

    def designed(index: int) -> Result:
        pipes = [
            replace(pipe, size=sizes[index]) if at in entries else pipe
            for at, pipe in enumerate(design.pipes)
        ]
        return design_main(replace(design, pipes=tuple(pipes)), profile, catalogue)

    best: list[tuple[_Rank, Result]] = []

    @cache
    def rank(index: int) -> _Rank:
        result = designed(index)
        errors = {finding.code for finding in result.findings if finding.severity == "error"}
        own = _Rank(
            bool(errors & _TOO_SMALL),
            bool(errors & _TOO_WEAK),
            bool(errors),
            take_off(result).whole_life_cost,
        )
        if not best or own < best[0][0]:
            best[:] = [(own, result)]
        return own

    first = design.pipes[entries[0]]
    guess = suggest_size(catalogue, catalogue.material(str(first.material)), design.flow / first.count)[0]
    at = min(range(len(sizes)), key=lambda index: abs(sizes[index] - guess))
    if rank(at).too_small and rank(min(at + 1, len(sizes) - 1)).too_small and rank(len(sizes) - 1).too_small:
        return None
    while rank(at).too_small and at + 1 < len(sizes):
        at += 1
    # Less friction means less pump head, so a larger pipe may find a class where this one has none.
    if design.source.pump and rank(at).too_weak:
        at = next((index for index in range(at, min(at + 4, len(sizes))) if not rank(index).too_weak), at)
    # A size that is made only in thick walls can be dearer than the next larger, and must not end the walk.
    prices = [
        pipe_price(pipe_choice(replace(first, size=size), catalogue).classes[0], design.prices) or 0
        for size in sizes
    ]
    for step in (1, -1):
        for index in range(at + step, len(sizes) if step > 0 else -1, step):
            if rank(index) < rank(at):
                at = index
            elif prices[index] <= min(prices[index:]):
                break
    return best[0][1]


def resized(result: Result, steps: int) -> Result | None:
    """Return the steady design with each pipe that is not locked so many sizes larger; None if there is none."""
    design = result.design
    pipes = tuple(_stepped(pipe, result.catalogue, steps) for pipe in design.pipes)
    if steps and pipes == design.pipes:
        return None
    try:
        return design_main(replace(design, pipes=pipes), result.profile, result.catalogue)
    except InputError:
        return None


def _stepped(pipe: Pipe, catalogue: Catalogue, steps: int) -> Pipe:
    """A class that was named is kept, if the other size is made in it."""
    if pipe.locked or pipe.size is None or not steps:
        return pipe
    sizes = catalogue.sizes(catalogue.material(str(pipe.material)))
    index = sizes.index(pipe.size) + steps
    if not 0 <= index < len(sizes):
        return pipe
    other = replace(pipe, size=sizes[index])
    try:
        pipe_choice(other, catalogue)
    except InputError:
        return replace(other, pressure_class=None, min_class=None)
    return other


def _sizes(design: Design, catalogue: Catalogue, entries: Sequence[int]) -> list[float]:
    """Return the priced sizes that all these pipes can have, smallest first."""
    pipes, sizes = [design.pipes[entry] for entry in entries], []
    for size in sorted(catalogue.sizes(catalogue.material(str(pipes[0].material)))):
        with suppress(InputError):
            offered = [
                each for pipe in pipes for each in pipe_choice(replace(pipe, size=size), catalogue).classes
            ]
            if all(pipe_price(each, design.prices) is not None for each in offered):
                sizes.append(size)
                if design.flow / pipes[0].count / area(offered[0].bore) < _SLOWEST:
                    break
    return sizes
