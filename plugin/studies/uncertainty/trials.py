"""Runs the trials, and says how sure the answer is and where a survey would settle it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Callable

import numpy as np

from ...basics import progress
from ...basics.arrays import Floats
from ...basics.errors import known
from ...basics.messages import Message
from ...model.result import CaseResult, Result, once_for_each
from ...model.uncertainty import Answer, Control, Settled, Spread, Uncertainty
from .classes import classes_in_doubt, overloads
from .heads import Heads, Trials
from .levels import HELD_LENGTH, Cells, Errors
from .lines import rises
from .noise import draw, noise_of
from .pressures import out_of_bounds

TRIALS = 1000
APART = 600.0
"""Places nearer than this, in metres, are one stretch: a shorter gap in a survey is not filled from the DEM."""
MOST_STRETCHES = 8
RARE = 0.02
_SIGMAS_AT_95 = 1.645
_NARROWER = 0.95


def is_in_doubt(result: Result) -> bool:
    """Some of the ground is from a DEM whose error is given."""
    terrain = result.design.terrain
    return bool(terrain and terrain.error and result.profile.dem_stretches)


@once_for_each
def uncertainty_of(result: Result) -> Uncertainty | None:
    if not is_in_doubt(result):
        return None
    noise, notes = noise_of(known(known(result.design.terrain).error), result.profile.residuals)
    cells = Cells(result, noise)
    ground = draw(cells.chainage, noise, TRIALS) * cells.from_dem[:, None]
    cases = [Heads(cells, case, case.flow) for case in sorted(result.cases, key=_hardship, reverse=True)]
    errors, heads = Errors(cells, ground), cases[0]
    too_low, over_limit = out_of_bounds(cases, errors)
    places, overloaded = overloads(cases, errors)
    too_weak = overloaded.any(axis=0)
    return Uncertainty(
        noise,
        heads.case.name,
        tuple(_answers(heads, ground)),
        float(too_low.mean()),
        float(too_weak.mean()),
        float(over_limit.mean()),
        float((too_low | too_weak | over_limit).mean()),
        tuple(classes_in_doubt(result.zones, places, overloaded)),
        _bands(heads, errors),
        (*notes, *_held_fixed(result)),
    )


def _hardship(case: CaseResult) -> float:
    return case.line.pump.needed if case.line.pump else -(case.capacity or 0) / case.asked_flow


def _spread(values: Floats) -> Spread:
    return Spread(*np.quantile(values, [0.05, 0.5, 0.95]).tolist())


def _answers(heads: Heads, ground: Floats) -> Iterator[Answer]:
    case, survey = heads.case, _Survey(heads, ground)

    def pump_head(index: int, errors: Errors) -> Trials:
        needed = heads.given(errors, heads.needs(errors, case.flow), as_it_stands=False)[1][index]
        return needed._replace(value=np.maximum(needed.value, 0))

    if case.capacity is not None:
        yield survey.answer("flow", None, Heads(heads.cells, case, case.capacity).capacity)
    for index, duty in enumerate(case.line.pumps):
        yield survey.answer("head", duty.node.structure.at if duty.node else None, partial(pump_head, index))


class _Survey:
    """One list of stretches serves all the answers, so each starts from what those before it have settled."""

    def __init__(self, heads: Heads, ground: Floats) -> None:
        self._heads, self._errors = heads, Errors(heads.cells, ground)
        self._ground, self._source_known = ground.copy(), False

    def answer(self, kind: str, booster: float | None, work: Callable[[Errors], Trials]) -> Answer:
        cells, trials = self._heads.cells, work(self._errors)
        spread, controls = _spread(trials.value), _controls(self._heads, trials)

        def left(*, source_known: bool = True) -> Floats:
            progress.advance()
            return work(Errors(cells, self._ground, source_known=source_known and self._source_known)).value

        def differs(before: Floats, after: Floats) -> bool:
            return bool(np.mean(np.abs(after - before) > 0.01 * spread.width + 1e-6) >= RARE)

        values, with_source, survey = trials.value if booster is None else left(), None, []
        if booster is None and cells.from_dem[0] and not self._heads.source_is_typed:
            self._source_known = True
            if differs(values, typed := left()):
                values, with_source = typed, _spread(typed).width
            self._source_known = with_source is not None
        source_counts = self._source_known and (booster is None or differs(values, left(source_known=False)))
        answer = Answer(kind, booster, spread, tuple(controls), with_source, ())
        tried = _in_the_way(self._heads, trials) if answer.is_dry else self._to_try(controls[:MOST_STRETCHES])
        # A stretch may control often and settle little, as beside a typed outlet level. It waits for the others.
        queue = [(control, answer.is_dry or control is tried[-1]) for control in tried]
        for control, is_due in queue:
            inside = (cells.chainage >= control.start) & (cells.chainage <= control.end)
            before = _spread(values).width
            if (answer.is_dry or before > 1e-3 * spread.width) and self._ground[inside].any():
                drawn, self._ground[inside] = self._ground[inside], 0
                # A typed level may control there, or it may have no say in this answer.
                has_say = differs(values, after := left()) or answer.is_dry
                if has_say and (is_due or _spread(after).width < _NARROWER * before):
                    values = after
                    needs_source = source_counts and bool(self._ground[0].any())
                    survey.append(Settled(control, _spread(values).width, needs_source))
                else:
                    self._ground[inside] = drawn
                    queue += [(control, True)] * has_say
        return replace(answer, survey=tuple(survey))

    def _to_try(self, controls: list[Control]) -> list[Control]:
        """A tank or reducing valve whose level is from the DEM has a say without controlling, as the source has."""
        cells = self._heads.cells
        held = [cells.result.alignment.chainage[at] for at, error in self._errors.held.items() if error.any()]
        apart = [at for at in held if not any(each.start <= at <= each.end for each in controls)]
        return [*(Control(*_around(cells, at, at), float(at), 0.0) for at in apart), *controls]


def _margin(cells: Cells) -> float:
    return float(np.clip(cells.noise.range / 2, 20, 250))


def _around(cells: Cells, first: float, last: float) -> tuple[float, float]:
    """Return the ends of a stretch that reaches half a range beyond these places."""
    ends = np.floor((first - _margin(cells)) / 10) * 10, np.ceil((last + _margin(cells)) / 10) * 10
    start, end = np.clip(ends, *cells.result.alignment.chainage[[0, -1]]).tolist()
    return start, end


def _places(heads: Heads, trials: Trials) -> Floats:
    """Return the chainage that controls each trial, in order."""
    return np.sort(heads.cells.places_of_greatest(heads.main.crown + heads.case.line.loss)[trials.cell])


def _groups(cells: Cells, places: Floats) -> list[Floats]:
    return np.split(places, np.flatnonzero(np.diff(places) > APART + 2 * _margin(cells) + 20) + 1)


def _commonest(places: Floats) -> float:
    values, counts = np.unique(places, return_counts=True)
    return float(values[counts.argmax()])


def _controls(heads: Heads, trials: Trials) -> list[Control]:
    """Return the stretches that control, most often first."""
    cells, places, found = heads.cells, _places(heads, trials), []
    for own in _groups(cells, places):
        if len(own) >= RARE * len(places):
            ends = _around(cells, *np.quantile(own, [0.005, 0.995]))
            found.append(Control(*ends, _commonest(own), len(own) / len(places)))
    return sorted(found, key=lambda control: -control.share)


def _in_the_way(heads: Heads, trials: Trials) -> list[Control]:
    """Return the stretches that control, each as far as its ground stops all flow in one trial of twenty."""
    cells, chainage = heads.cells, heads.main.alignment.chainage
    stops = heads.stops_flow(cells.noise.bias + _SIGMAS_AT_95 * cells.noise.sigma)
    high = chainage[stops & cells.from_dem[cells.of(np.arange(len(chainage)))]]
    runs = [_around(cells, *own[[0, -1]]) for own in _groups(cells, high) if len(own)]
    places, found = _places(heads, trials), []
    for start, end in runs:
        if len(own := places[(places >= start) & (places <= end)]) >= RARE * len(places):
            found.append(Control(start, end, _commonest(own), len(own) / len(places)))
    return sorted(found, key=lambda control: -control.share)[:MOST_STRETCHES]


def _bands(heads: Heads, errors: Errors) -> tuple[tuple[Floats, Floats], ...]:
    cells, case, noise = heads.cells, heads.case, heads.cells.noise
    alignment = cells.result.alignment
    cell = cells.of(np.arange(len(alignment.chainage)))
    doubted = cells.from_dem[cell]
    low, high = (
        alignment.ground + doubted * (noise.bias + side * _SIGMAS_AT_95 * noise.sigma) for side in (-1, 1)
    )
    # A pump gives its head from the source's level as drawn, so the band at the pump is that head's range.
    lifted = errors.none
    if case.line.pump and not heads.has_own_head(heads.reaches[0]):
        needed = heads.given(errors, heads.needs(errors, case.flow), as_it_stands=False)[1][0].value
        lifted = (heads.source(errors) - heads.operation.source_level) * (needed > 0)
    shifts = np.empty((2, len(cells.firsts)))
    for reach, rise in zip(heads.reaches, rises(heads, errors, as_it_stands=False)):
        if reach.feeder and not (reach.fed_by == "booster" and heads.has_own_head(reach)):
            lifted = errors.none
        shifts[:, cells.along(reach)] = np.quantile(rise - lifted.astype("float32"), [0.05, 0.95], axis=1)
    return (low, high), (case.line.head + shifts[0, cell], case.line.head + shifts[1, cell])


def _held_fixed(result: Result) -> Iterator[Message]:
    yield Message(
        "The {count} trials hold the route, pipes, classes, test sections, flows and losses fixed. "
        "The pipe keeps its depth in the ground, or under the water for {length:length} after a tank or a gravity "
        "source. Surveyed and typed levels are exact.",
        count=TRIALS,
        length=HELD_LENGTH,
    )
    yield Message("The chance of failing leaves out cover, and low pressure in surge.")
    if result.surge:
        yield Message(
            "The surge events are not run again: their heads move with the steady grade line. Where a pump's "
            "source level is from the DEM, that can more than double the chance of too weak a class."
        )
    if any(zone.pipe.rating is None for zone in result.zones):
        yield Message("A pipe with no class is never counted as too weak.")
    yield Message(
        "The model is of noise alone. It knows nothing of treetops, buildings, a wrong datum, or the sharp "
        "summits that a coarse DEM cuts off."
    )
