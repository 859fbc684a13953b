"""Proposes a whole design.

Routes are found and briefly refined, and each is sketched in one size of each material. Only the best sketch has its
route refined in full and its protection fed back into its sizes; a few that differ from it are made to stand beside it.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ...basics import progress
from ...basics.keys import Document
from ...basics.messages import Message, distinct
from ...model.result import Result
from ..optimiser.search import optimise, with_its_surge
from ..protection.protect import with_protection
from .blanks import is_free, says_how_it_is_driven
from .options import Option, Proposal
from .reserve import head_is_given, released
from .sketches import Engine, Sketch, Sketcher

_SHOWN = 3
_ATTEMPTS = 3
"""So many sketches at most are optimised, in search of one that passes."""
_WORTH_SHOWING = 2.0
"""A sketch that costs more than this many times the first one is not offered."""
_PATIENCE = 40.0
"""After this many seconds of computing, further options are left unprotected. The first never depends on the clock."""
_SLUGGISH = 0.6
"""A gravity main that is slower than this, in m/s, may be dearer than a smaller one with a pump."""


class _Made(NamedTuple):
    sketch: Sketch
    option: Option


def propose(request: Document, engine: Engine) -> Proposal:
    deadline = time.process_time() + _PATIENCE
    sketcher = Sketcher(request, engine)
    may_pump = not says_how_it_is_driven(request)
    pumped = bool(sketcher.asked.source.pump) or (may_pump and sketcher.fall <= 0)
    choices = list(sketcher.piping.choices(request))
    with progress.stage(0, 0.2):
        sketches = sketcher.sketches(pumped=pumped)
    is_gravity = may_pump and not pumped
    if is_gravity and (sketches[0].lacks_head or _fastest(sketches[0].result) < _SLUGGISH):
        with progress.stage(0.2, 0.25):
            sketches = sorted([*sketches, *sketcher.sketches(pumped=True)], key=lambda each: each.rank)
    with progress.stage(0.25, 0.8):
        made = _until_one_passes(sketcher, sketches)
    if is_gravity and not any(each.option.route.ok or each.option.is_pumped for each in made):
        with progress.stage(0.8, 0.8):
            made += _until_one_passes(sketcher, sketcher.sketches(pumped=True)[:1])
    with progress.stage(0.8, 1):
        sketches += sketcher.retried(min(made, key=lambda each: each.option.rank).sketch, sketches)
        made += _others(sketcher, sketches, made, deadline)
    made.sort(key=lambda each: each.option.rank)
    if is_gravity:
        made = _without_idle_pumps(made)
    first = made[0].sketch
    if may_pump:
        choices.insert(0, _drive(sketcher, made))
    options = tuple(_different([each.option for each in made])[:_SHOWN])
    choices += [*_left_out(sketcher, sketches, options), *_choices(sketcher, options)]
    return Proposal(sketcher.asked, options, tuple(choices), tuple(distinct(first.assumptions)))


def _without_idle_pumps(made: list[_Made]) -> list[_Made]:
    """A pump that nobody asked for stays only where gravity lacks head, or where it passes and does some good."""
    gravity = next((each.option.route for each in made if not each.option.is_pumped), None)
    if gravity is None or gravity.head_short:
        return made

    def helps(option: Option) -> bool:
        lifts = any(case.pump_head for case in option.result.cases)
        return option.route.ok and (lifts or not gravity.ok)

    return [each for each in made if not each.option.is_pumped or helps(each.option)]


def _different(options: list[Option]) -> list[Option]:
    """Where it may mix materials, the optimiser can bring two sketches to the same design."""
    kinds = [(each.document.get("route"), each.is_pumped, each.materials) for each in options]
    return [each for index, each in enumerate(options) if kinds.index(kinds[index]) == index]


def _choices(sketcher: Sketcher, options: tuple[Option, ...]) -> Iterator[Message]:
    """Yield what was chosen for each option: once if it holds for all, and otherwise under the option's name."""
    each = [{str(choice): choice for choice in sketcher.choices(option)} for option in options]
    common = [text for text in each[0] if all(text in own for own in each)]
    yield from (each[0][text] for text in common)
    for rank, own in enumerate(each, 1):
        for choice in (choice for text, choice in own.items() if text not in common):
            yield Message("Option {rank}: {choice}", rank=rank, choice=choice)


def _left_out(sketcher: Sketcher, sketches: list[Sketch], options: tuple[Option, ...]) -> Iterator[Message]:
    """Say why a material that was tried is in no option."""
    for material in sketcher.piping.materials if sketcher.piping.materials[1:] else ():
        if any(material in option.materials for option in options):
            continue
        best = min(
            (each.route for each in sketches if each.material == material), key=lambda each: each.merit
        )
        if best.head_short:
            yield Message(
                "{material} is not offered. No single size of it was found that has enough head.",
                material=material,
            )
        elif best.errors:
            yield Message(
                "{material} is not offered. In one size, with no structure added, it fails at {at:chainage}: {problem}",
                material=material,
                at=best.errors[0].start,
                problem=best.errors[0].problem,
            )
        else:
            yield Message(
                "{material} is not offered. In one size, before surge, its whole-life cost is {cost:,.0f} {currency}.",
                material=material,
                cost=best.whole_life_cost,
                currency=sketcher.asked.prices.currency,
            )


def _fastest(result: Result) -> float:
    return float(result.cases[0].line.velocity.max())


def _drive(sketcher: Sketcher, made: list[_Made]) -> Message:
    if not made[0].option.is_pumped:
        return Message(
            "It runs by gravity, on a fall of {fall:head}. To pump it, write pump under source.",
            fall=sketcher.fall,
        )
    if sketcher.fall <= 0:
        return Message("It is pumped, since the water must rise {rise:head}.", rise=-sketcher.fall)
    return Message(
        "It is pumped, since nothing as good was found by gravity on a fall of {fall:head}. "
        "To forbid a pump, write pump: false under source.",
        fall=sketcher.fall,
    )


def _until_one_passes(sketcher: Sketcher, sketches: list[Sketch]) -> list[_Made]:
    made: list[_Made] = []
    for sketch in sketches:
        if made and (sketch.lacks_head or any(sketch.is_like(each.sketch) for each in made)):
            continue
        with progress.stage(0, 0.4) if not made else progress.stage(1, 1):
            sketch = sketch if made else sketcher.refined(sketch)
        with progress.stage(0.4, 1) if not made else progress.stage(1, 1):
            made.append(_Made(sketch, _optimised(sketcher, sketch)))
        if made[-1].option.route.ok or len(made) == _ATTEMPTS:
            break
    return made


def _beside(sketches: list[Sketch], made: list[_Made]) -> list[Sketch]:
    """Return other options: the best that is driven otherwise, goes another way, or is of another material."""
    best = min(made, key=lambda each: each.option.rank)
    first, found = best.sketch, list[Sketch]()
    if not best.option.route.ok:
        return found
    limit = _WORTH_SHOWING * first.route.whole_life_cost
    # One that fails by too much pressure comes last, and may yet pass with structures.
    hopeful = [
        each
        for each in sketches
        if not (each.lacks_head or each.route.trespasses) and each.route.whole_life_cost < limit
    ]
    alike = [each for each in hopeful if each.is_pumped == first.is_pumped]
    kinds = [
        [each for each in hopeful if each.route.ok and each.is_pumped != first.is_pumped],
        [each for each in alike if each.route.ok and each.way != first.way],
        [each for each in alike if each.way == first.way],
        hopeful,
    ]
    for kind in kinds:
        taken = [*(each.sketch for each in made), *found]
        new = (each for each in kind if not any(map(each.is_like, taken)))
        if len(taken) < _SHOWN and (sketch := next(new, None)):
            found.append(sketch)
    return found


def _others(sketcher: Sketcher, sketches: list[Sketch], made: list[_Made], deadline: float) -> list[_Made]:
    """Optimise the other options in steady flow, and then protect as many as there is time for."""
    best, beside = min(made, key=lambda each: each.option.rank).sketch, _beside(sketches, made)
    others = []
    for done, sketch in enumerate(beside):
        with progress.stage(done / len(beside) / 2, (done + 1) / len(beside) / 2):
            sketch = sketcher.on_route_of(best, sketch)
            others.append(_Made(sketch, _optimised(sketcher, sketch, protected=False)))
    others = sorted((each for each in others if each.option.route.ok), key=lambda each: each.option.rank)
    with progress.stage(0.5, 1), progress.given_up(lambda: time.process_time() > deadline):
        for done, (sketch, option) in enumerate(others):
            with progress.stage(done / len(others), (done + 1) / len(others)):
                route = sketch.priced(with_protection(option.result))
                others[done] = _Made(sketch, replace(option, route=route))
    return others


def _optimised(sketcher: Sketcher, sketch: Sketch, *, protected: bool = True) -> Option:
    """The head of a pump that is sized moves with the reserve, so its protection is chosen without that."""
    asked, run = sketcher.asked, sketcher.engine.run
    is_given = head_is_given(sketch.result.design)

    def as_asked(result: Result) -> Result:
        return run(released(result.design.origin.document, asked))

    def in_one_size() -> Option:
        return Option(
            sketch.priced(with_protection(sketch.result)) if protected else sketch.route, sketch.reserve
        )

    def finish(steady: Result) -> Result:
        return with_protection(steady if is_given else as_asked(steady)) if protected else steady

    if not any(map(is_free, sketch.result.design.pipes)):
        return in_one_size()
    with progress.stage(0, 0.8):
        optimum = optimise(run(sketch.reserve.kept(sketch.document, asked)), finish, brief=True)
    with progress.stage(0.8, 1):
        if optimum.obstacle:
            option = in_one_size()
            return (
                option
                if option.route.ok
                else replace(option, obstacles=(optimum.obstacle, *optimum.remedies))
            )
        found = optimum.after
        if not protected:
            found = as_asked(found)
        elif is_given:
            found = with_its_surge(as_asked(found))
            # Protection only just passes, and with less friction the surge is not quite the same.
            found = with_protection(found) if optimum.after.ok and not found.ok else found
        option = Option(sketch.priced(found), sketch.reserve)
    if (option.route.ok and not option.rank.too_tight) or not sketch.route.ok:
        return option
    with progress.stage(1, 1):
        return min(option, in_one_size(), key=lambda each: each.rank)
