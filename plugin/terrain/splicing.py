"""Makes one profile of a survey, where there is one, and a DEM elsewhere."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Callable

import numpy as np

from ..basics.arrays import Floats, Mask
from ..basics.errors import InputError, known
from ..basics.messages import Message
from ..model.profile import SAME_PLACE, Finding, Plan, Profile, Remark, Residuals, Stretch
from .sampling import merge_stations
from .survey_checks import check_against_dem, check_hills

NOTABLE_STEP = 1.0
"""A greater step at a join, in metres, is a warning; any is stated."""
AT_THE_END = 1.0
"""A survey that stops within this many metres of the route's end reaches it: chainages are rounded."""
Sampler = Callable[[Plan], Profile]


def _inside(chainage: Floats, stretches: list[Stretch], margin: float) -> Mask:
    inside = np.zeros(len(chainage), dtype=bool)
    for start, end in stretches:
        inside[slice(*np.searchsorted(chainage, [start - margin, end + margin]))] = True
    return inside


def _part(plan: Plan, start: float, end: float) -> Plan:
    def between(chainage: Floats) -> Mask:
        return (chainage > start + SAME_PLACE) & (chainage < end - SAME_PLACE)

    chainage = np.concatenate([[start], plan.chainage[between(plan.chainage)], [end]])
    (x, y), kept = plan.position(chainage), between(plan.vertices)
    vertices = np.concatenate([[start], plan.vertices[kept], [end]])
    return replace(plan, chainage=chainage, x=x, y=y, vertices=vertices, angles=np.pad(plan.angles[kept], 1))


def _where_possible(plan: Plan, sample: Sampler, start: float, end: float, *, halvings: int) -> list[Profile]:
    with suppress(InputError):
        return [sample(_part(plan, start, end))]
    halves = [(start, (start + end) / 2), ((start + end) / 2, end)] if halvings and end - start > 20 else []
    return [part for half in halves for part in _where_possible(plan, sample, *half, halvings=halvings - 1)]


def _sampled(plan: Plan, sample: Sampler, surveyed: list[Stretch], rest: list[Stretch]) -> list[Profile]:
    """Return the DEM's levels, in order. It need not cover what is surveyed."""
    with suppress(InputError):
        return [sample(plan)]
    parts = [sample(_part(plan, *stretch)) for stretch in rest]
    for stretch in surveyed:
        parts += _where_possible(plan, sample, *stretch, halvings=3)
    if not parts:
        # A DEM that is of no use anywhere is the wrong one, and its own refusal says why.
        sample(plan)
    return sorted(parts, key=lambda part: part.chainage[0])


def splice(survey: Profile, sample: Sampler) -> Profile:
    """Fill what a survey's ground does not cover of its route from a DEM, and compare the two where both are."""
    plan = known(survey.plan)
    start, end = plan.chainage[[0, -1]].tolist()
    clipped = [
        (start if a < start + AT_THE_END else a, end if b > end - AT_THE_END else b)
        for a, b in survey.surveyed_stretches
    ]
    surveyed = [(a, b) for a, b in clipped if b - a > SAME_PLACE]
    edges = [start, *np.ravel(surveyed).tolist(), end]
    rest = [(a, b) for a, b in zip(edges[::2], edges[1::2]) if b - a > SAME_PLACE]
    parts = _sampled(plan, sample, surveyed, rest)
    stations, levels = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("chainage", "ground")
    )

    own = survey.chainage[(survey.chainage >= start) & (survey.chainage <= end)]
    filled = stations[_inside(stations, rest, 0)]
    chainage = merge_stations(merge_stations(np.unique(edges), own), filled)
    ground = np.interp(chainage, stations, levels)
    notes = [*survey.assumptions, *{str(note): note for part in parts for note in part.assumptions}.values()]
    findings = [
        finding
        for part in parts
        for finding in part.findings
        if finding not in plan.findings
        and (finding.code != "dem_gap" or any(finding.start < b and finding.end > a for a, b in rest))
    ]
    remarks, residuals = [remark for remark in survey.remarks if start <= remark.chainage <= end], None
    if survey.ground is not None:
        # A lone point within a gap is a surveyed level too.
        measured = _inside(chainage, surveyed, SAME_PLACE) | np.isin(chainage, own)
        ground[measured] = np.interp(chainage[measured], survey.chainage, survey.ground)
        covered = [(float(part.chainage[0]), float(part.chainage[-1])) for part in parts]
        bridged = [gap for part in parts for gap in part.bridged]
        both = own[_inside(own, covered, SAME_PLACE) & ~_inside(own, bridged, -SAME_PLACE)]
        if len(both):
            measures, dem = np.interp(both, survey.chainage, survey.ground), np.interp(both, stations, levels)
            residuals = Residuals(both, measures - dem)
            notes.append(_agreement(residuals))
            findings += check_against_dem(
                both, measures, dem, np.interp(start + end - both, stations, levels)
            )
            between = _inside(stations, surveyed, 0) & (stations > both[0]) & (stations < both[-1])
            findings += check_hills(both, dem, stations[between], levels[between])
        for at in (
            at for stretch in surveyed for at in stretch if start + SAME_PLACE < at < end - SAME_PLACE
        ):
            step = float(np.interp(at, survey.chainage, survey.ground) - np.interp(at, stations, levels))
            notes.append(
                Message(
                    "At the join at {at:chainage}, the survey less the DEM is {step:level}.", at=at, step=step
                )
            )
            begins = any(at == stretch[0] for stretch in surveyed)
            remarks.append(Remark(at, Message("Survey starts" if begins else "Survey ends"), is_major=True))
            findings += [_step_finding(at, step)] * (abs(step) > NOTABLE_STEP)
    if surveyed:
        notes.append(Message("The ground is from the survey at {ranges}.", ranges=_ranges(surveyed)))
    if rest:
        notes.append(Message("The ground is from the DEM at {ranges}.", ranges=_ranges(rest)))
    return replace(
        survey,
        chainage=chainage,
        ground=ground,
        pipe=None if survey.pipe is None else np.interp(chainage, survey.chainage, survey.pipe),
        survey_points=survey.chainage,
        assumptions=tuple({str(note): note for note in notes}.values()),
        findings=(*survey.findings, *findings),
        surveyed_stretches=tuple(surveyed),
        residuals=residuals,
        remarks=tuple(sorted(remarks, key=lambda remark: remark.chainage)),
    )


def _agreement(residuals: Residuals) -> Message:
    return Message(
        "At {count} points the survey less the DEM averages {mean:level}, with a standard deviation of {spread:level}.",
        count=len(residuals.values),
        mean=residuals.values.mean(),
        spread=residuals.spread,
    )


def _step_finding(at: float, step: float) -> Finding:
    problem = Message("the ground steps by {step:level} where the survey meets the DEM.", step=abs(step))
    remedy = Message("The step is not real: check any summit or low point beside it, or extend the survey.")
    return Finding("survey_join", "warning", at, at, problem, remedy)


def _ranges(stretches: list[Stretch]) -> list[Message]:
    return [Message("{start:chainage} to {end:chainage}", start=start, end=end) for start, end in stretches]
