"""Makes a profile of a survey's levels: on a route or as one, with or without a DEM."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Callable

import numpy as np

from ...basics.arrays import Floats, runs
from ...basics.errors import InputError, known, under
from ...basics.messages import Message
from ...model.profile import Finding, Plan, Profile, Remark
from ...model.sources import Survey
from ...terrain.datums import datum_notes
from ...terrain.route import agrees_with_survey, check_length, fit_to_survey
from ...terrain.splicing import AT_THE_END, Sampler, splice
from ...terrain.survey_checks import (
    check_gaps,
    check_levels,
    check_places,
    longest_gap,
)
from .point_tables import Points
from .station_equations import (
    equation_remarks,
    equations_note,
)

RouteFrom = Callable[[float], Plan]
"""Returns the route, given the chainage at which it starts unless it says otherwise."""


@dataclass
class Levels:
    """A survey as read, a row to a point."""

    chainage: Floats
    levels: dict[str, Floats]
    """Of "ground", and of "pipe" or "invert"."""
    remarks: list[Remark] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    plan: Plan | None = None
    """The route, where the survey's coordinates gave it or were placed on it."""
    places: tuple[Floats, Points] | None = None
    """The chainages and coordinates of a table that has both."""


def survey_profile(read: Levels, survey: Survey, route: RouteFrom | None, sample: Sampler | None) -> Profile:
    """Question the levels, put them on the route, and fill from the DEM what they do not cover."""
    chainage, ground = read.chainage, read.levels.get("ground")
    start, end = chainage[[0, -1]].tolist()
    with under("profile"):
        check_length(end - start)
    pipe = read.levels.get("pipe", read.levels.get("invert"))
    gaps = np.diff(chainage) > longest_gap(chainage, survey.max_gap)
    notes = [*read.notes, *_level_notes(read, survey)]
    findings = [
        *read.findings,
        *(found for levels in read.levels.values() for found in check_levels(chainage, levels)),
    ]
    plan = read.plan or (route(start) if route else None)
    fills = bool(plan and sample)
    agrees = bool(plan and agrees_with_survey(plan, start, end))
    # Stretches that happen to lie near both ends of a route do not measure its length.
    drawn = (
        read.plan or known(route)(0.0) if fills and (not agrees or (gaps.any() and pipe is None)) else None
    )
    if drawn and (not agrees or lies_on(drawn, start, end)):
        plan = drawn
        _check_on_route(plan, start, end, has_pipe=pipe is not None)
        if read.places:
            chainages, points = read.places
            findings += check_places(plan, chainages, points.x, points.y, points.crs)
        if not lies_on(plan, start, end):
            notes.append(Message("The survey's points beyond the ends of the route are left unread."))
    elif plan and not (read.plan and np.allclose(plan.chainage[[0, -1]], [start, end], rtol=0)):
        with under("route"):
            plan = fit_to_survey(plan, start, end)
    if plan:
        notes += [plan.note, *plan.assumptions, *datum_notes(plan.crs, plan.crs)]
        findings += plan.findings
    elif sample:
        notes.append(Message("The DEM is left unread, since there is no route to sample it along."))
    # Typed points are the summits and valleys that the engineer picked, however far apart.
    if (pipe is not None or not fills) and (survey.max_gap or not survey.points):
        findings += check_gaps(chainage, gaps)
    covered = runs(~gaps if fills else np.ones(len(gaps), dtype=bool)) if ground is not None else []
    places = equation_remarks(survey.equations, *(plan.chainage if plan else chainage)[[0, -1]])
    profile = Profile(
        chainage,
        ground,
        pipe,
        plan,
        surveyed=True,
        assumptions=tuple(notes),
        findings=tuple(findings),
        inverts="invert" in read.levels,
        surveyed_stretches=tuple(
            (float(chainage[first]), float(chainage[last + 1])) for first, last in covered
        ),
        remarks=tuple(sorted([*read.remarks, *places], key=lambda remark: remark.chainage)),
    )
    try:
        return splice(profile, sample) if plan and sample else profile
    except InputError as error:
        if route or error.key != ("route", "crs"):
            raise
        raise InputError("The survey's points need a CRS to be placed on the DEM. Give profile.crs.").at(
            "profile", "crs"
        ) from error


def _level_notes(read: Levels, survey: Survey) -> Iterator[Message]:
    names = {
        "ground": Message("the ground"),
        "pipe": Message("the pipe's centreline"),
        "invert": Message("the pipe's invert"),
    }
    for key in read.levels:
        yield Message(
            "Levels of {what} are from a survey of {count} points, with straight lines between them.",
            what=names[key],
            count=len(read.chainage),
        )
    if "invert" in read.levels:
        yield Message("The centreline is the invert plus half the bore.")
    if survey.equations:
        yield equations_note(survey.equations)


def lies_on(plan: Plan, start: float, end: float) -> bool:
    return bool(start >= plan.chainage[0] - AT_THE_END and end <= plan.chainage[-1] + AT_THE_END)


def _check_on_route(plan: Plan, start: float, end: float, *, has_pipe: bool) -> None:
    ends = {"a": plan.chainage[0], "b": plan.chainage[-1], "start": start, "end": end}
    if has_pipe:
        raise InputError(
            "The pipe's levels run from {start:chainage} to {end:chainage}, but the route from {a:chainage} to "
            "{b:chainage}. A DEM cannot complete them: trim one, or set profile.levels to ground.",
            **ends,
        ).at("profile", "levels")
    if min(end, plan.chainage[-1]) - max(start, plan.chainage[0]) < (end - start) / 2:
        raise InputError(
            "The survey runs from {start:chainage} to {end:chainage}, mostly off the route, which runs from "
            "{a:chainage} to {b:chainage}. Give route.start_chainage, or use the survey without the DEM.",
            **ends,
        ).at("route", "start_chainage")
