"""Finds the least-cost design, and the simplest that costs little more."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...basics import progress
from ...basics.errors import InputError
from ...basics.keys import Document
from ...basics.messages import Message
from ...engineering.design_main import design_main
from ...engineering.quantities import Bill, take_off
from ...model.parts import STRUCTURES
from ...model.result import Result
from ..protection.protect import with_protection
from .obstacles import obstacle, remedies
from .options import list_stretches
from .polish import polished, simplified, zone_lengths
from .programme import check_solver
from .rounds import can_keep_moving, lower_bound, sized, sized_for_surge, slower
from .schemes import Finish, Scheme, Trial, Workshop, best_of
from .siting import site_structures

SIMPLER_WITHIN = 0.01
"""How much more than the cheapest the simplest design may cost."""


@dataclass(frozen=True)
class SizeCost:
    """The whole main in one size, without surge."""

    size: float
    capital: float
    energy: float
    works: bool
    typed_size: str
    verdict: str


@dataclass(frozen=True, eq=False)
class Optimum:
    before: Result
    after: Result
    """The cheapest design; the user's own, when nothing works."""
    simplest: Result | None
    """None where nothing simpler than `after` costs nearly as little."""
    bound: float | None
    by_size: tuple[SizeCost, ...]
    obstacle: Message | None = None
    """Why nothing works. There is then no bound."""
    remedies: tuple[Message, ...] = ()
    """What works in steady flow where nothing allowed does, or costs less than the structures that had to be added."""
    slower_saves: bool = False
    """Whether something cheaper was passed over for running below the least velocity."""

    @property
    def before_bill(self) -> Bill:
        return take_off(self.before)

    @property
    def after_bill(self) -> Bill:
        return take_off(self.after)

    @property
    def document(self) -> Document:
        return self.after.design.origin.document

    @property
    def gap(self) -> float | None:
        return (
            None
            if self.bound is None
            else max(1 - self.bound / max(self.after_bill.whole_life_cost, 1e-9), 0)
        )


def with_its_surge(steady: Result) -> Result:
    """Run a design's own surge events, which may raise its classes."""
    if not steady.surge_pending:
        return steady
    return design_main(steady.design, steady.profile, steady.catalogue, with_surge=True)


def _protected(steady: Result) -> Result:
    """A design with no surge event is left in steady flow."""
    return with_protection(steady) if steady.surge_pending else steady


def optimise(before: Result, finish: Finish = _protected, *, brief: bool = False) -> Optimum:
    """The search is for steady flow. `finish` completes the few best, and its peaks and costs are fed back.

    If `brief`, only the simplest design is finished, and no bound is sought.
    """
    check_solver()
    design = before.design
    workshop = Workshop(design, before.profile, before.catalogue, list_stretches(design, before.catalogue))
    first = workshop.nearest(float(np.median(before.main.bore)))
    keep_moving = can_keep_moving(workshop, first)
    with progress.stage(0, 0.4):
        layouts = site_structures(workshop, first, keep_moving) if design.optimise.structures else [first]
    with progress.stage(0.4, 0.6):
        starts = [sized(workshop, layout, keep_moving) for layout in layouts]
        if not best_of(starts).works and first not in layouts:
            starts.append(sized(workshop, first, keep_moving))
    with progress.stage(0.6, 0.75):
        _one_size(workshop, best_of(starts))
        best = polished(workshop, best_of(workshop.trials.values()))
        by_size = _one_size(workshop, best if best.works else workshop.trial(first))
        best = best_of(workshop.trials.values())
    # The design as it stands may have no steady flow for its events to start from.
    with progress.stage(0.75, 0.8), suppress(InputError):
        before = before if brief else with_its_surge(before)
    with progress.stage(0.8, 1):
        if not best.works:
            helps = (*_with_structures(workshop, first, keep_moving), *remedies(workshop))
            return Optimum(before, before, None, None, by_size, obstacle(workshop), helps)
        simple = _simplest(workshop, best, starts, keep_moving)
        best = simple if brief else best
        steady = dict.fromkeys([best, simple])
        finished = [sized_for_surge(workshop, trial, finish, keep_moving) for trial in steady]
        finished += slower(workshop, best, finished[0], finish)
        cheapest = best_of(finished)
        if brief:
            return Optimum(before, cheapest.result, None, None, by_size)
        simplest = _least_parts(finished, cheapest)
        best = best_of(_alike(workshop, cheapest))
        bound = lower_bound(workshop, best, keep_moving and not best.merit.too_slow)
        forced = best.scheme.structures and any(item.code == "no_class" for item in before.findings)
        helps = tuple(remedies(workshop, best.bill.whole_life_cost)) if forced else ()
    return Optimum(
        before,
        cheapest.result,
        None if simplest is cheapest else simplest.result,
        min(bound, cheapest.bill.whole_life_cost),
        by_size,
        remedies=helps,
        slower_saves=any(
            trial.works and trial.merit.cost < best.merit.cost for trial in _alike(workshop, best)
        ),
    )


def _alike(workshop: Workshop, other: Trial) -> list[Trial]:
    """Return the steady trials with the same structures."""
    return [trial for trial in workshop.trials.values() if trial.scheme.structures == other.scheme.structures]


def _limit(cheapest: Trial) -> float:
    return cheapest.bill.whole_life_cost * (1 + SIMPLER_WITHIN)


def _near(trials: list[Trial], cheapest: Trial) -> list[Trial]:
    return [
        trial
        for trial in trials
        if trial.merit[:-1] <= cheapest.merit[:-1] and trial.bill.whole_life_cost <= _limit(cheapest)
    ]


def _least_parts(trials: list[Trial], cheapest: Trial) -> Trial:
    return min(_near([cheapest, *trials], cheapest), key=lambda trial: (trial.parts.weight, trial.merit.cost))


def _simplest(workshop: Workshop, best: Trial, starts: list[Trial], keep_moving: bool) -> Trial:
    """Longer zones have thicker walls, and so need their sizes chosen again."""
    fewest = min(_near([best, *starts], best), key=lambda trial: trial.parts.structures)
    for start in dict.fromkeys([best, fewest]):
        spare = _limit(best) - start.bill.whole_life_cost
        mixed = all(trial.parts.size_changes for trial in _near(_alike(workshop, start), best))
        for length in (start.scheme.zone_length, *zone_lengths(workshop, start)) if mixed else ():
            scheme = start.scheme._replace(zone_length=length)
            if not _near([sized(workshop, scheme, keep_moving, per_change=spare / 4)], best) and length:
                break
        near = _near(_alike(workshop, start), best)
        simplified(workshop, min(near, key=lambda trial: trial.parts.weight), _limit(best))
    return _least_parts(list(workshop.trials.values()), best)


def _with_structures(workshop: Workshop, first: Scheme, keep_moving: bool) -> Iterator[Message]:
    """Say what structures would do, where the user has allowed none."""
    if workshop.design.optimise.structures:
        return
    free = Workshop(workshop.design, workshop.profile, workshop.catalogue, workshop.stretches)
    layout = site_structures(free, first, keep_moving)[0]
    if layout.structures and (trial := sized(free, layout, keep_moving)).works:
        added = trial.result.design.structures[len(workshop.design.structures) :]
        yield Message(
            "Allow structures: it works with {structures}, at a whole-life cost of {cost:,.0f} {currency}.",
            structures=[
                Message("{a} {b}", a=Message(STRUCTURES[item.type]), b=Message("{at:chainage}", at=item.at))
                for item in added
            ],
            cost=trial.bill.whole_life_cost,
            currency=workshop.design.prices.currency,
        )


def _one_size(workshop: Workshop, best: Trial) -> tuple[SizeCost, ...]:
    """Cost the main in each single size near the optimum, with the same structures."""
    longest = max(
        (piece for piece in best.scheme.pieces if piece.stretch.is_free),
        key=lambda piece: workshop.end_of(best.scheme, piece) - piece.start,
    )
    options = [
        option for option in longest.stretch.options if option.pipe.material == longest.option.pipe.material
    ]
    middle, costs = options.index(longest.option), []
    for option in options[max(middle - 2, 0) : middle + 4]:
        trial = workshop.trial(workshop.nearest(option.bores[0], best.scheme.structures))
        pipe, bill = option.choice.classes[0], trial.bill
        costs.append(
            SizeCost(
                pipe.size or 0,
                bill.capital,
                bill.energy_cost,
                trial.works,
                pipe.typed_size,
                trial.result.verdict,
            )
        )
    return tuple(costs)
