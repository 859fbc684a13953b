"""What a LandXML alignment gives beside its line: its profile, as a survey, and its station equations."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..basics.arrays import Floats
from ..basics.equations import Equations
from ..basics.errors import InputError, known
from ..basics.keys import LEVEL
from ..basics.messages import Message
from ..files.landxml import Alignment, LandXml, ProfileLine, is_landxml
from ..files.text_files import existing_file
from ..model.profile import SAME_PLACE, Finding, Plan
from ..model.sources import Route, Survey
from ..terrain.sampling import merge_stations
from ..terrain.survey_checks import doubt
from .features import left_unread, listed
from .route_lines import chosen_alignment, kept_equations
from .surveys.survey_profiles import Levels

_SHORT_BY = 1.0
"""The ground may stop this many metres short of the pipe."""


def own_route_of(route: Route | None, path: Path, folder: Path) -> Route | None:
    """Return the route, if it is from this file."""
    return route if route and route.file and (folder / route.file).resolve() == path.resolve() else None


def alignment_equations(route: Route | None, survey: Survey | None, folder: Path) -> Equations:
    """Return those of the alignment that gives a design its chainage: the survey's, or else the route's."""
    path = existing_file(folder, known(known(survey or route).file))
    stamp = path.stat().st_mtime_ns, path.stat().st_size
    return _equations(path.resolve(), stamp, own_route_of(route, path, folder), survey)


@lru_cache(maxsize=8)
def _equations(path: Path, _stamp: object, route: Route | None, survey: Survey | None) -> Equations:
    """They are kept, since the panel asks at every edit."""
    if not is_landxml(path):
        return ()
    if survey:
        return kept_equations(alignment_levels(path, survey, route)[1], route)
    file = LandXml(path)
    return kept_equations(file.alignment(chosen_alignment(file, path.name, known(route).layer)), route)


def under_profile(plan: Plan, start: float, end: float, stated: float | None) -> Plan:
    """Cut an alignment down to its profile. Both have the same stations, so neither may be stretched.

    A profile as long as the alignment's `stated` length covers it, even if that was measured on the ground.
    """
    first, last = plan.chainage[[0, -1]].tolist()
    if stated and abs(end - start - stated) <= _SHORT_BY:
        return plan
    if (
        not first - _SHORT_BY <= start < end <= last + _SHORT_BY
        or max(start - first, last - end) <= _SHORT_BY
    ):
        return plan
    inner = (plan.vertices > start + SAME_PLACE) & (plan.vertices < end - SAME_PLACE)
    chainage = merge_stations(
        np.array([start, end]), plan.chainage[(plan.chainage > start) & (plan.chainage < end)]
    )
    x, y = plan.position(chainage)
    problem = Message(
        "the alignment runs from {a:chainage} to {b:chainage}, but only this stretch has a profile and is designed.",
        a=first,
        b=last,
    )
    found = doubt(start, end, problem, Message("If the main is longer, extend the profile."))
    return replace(
        plan,
        chainage=chainage,
        x=x,
        y=y,
        vertices=np.concatenate([[start], plan.vertices[inner], [end]]),
        angles=np.pad(plan.angles[inner], 1),
        findings=(*plan.findings, found),
    )


def _holes(lines: list[ProfileLine]) -> list[Finding]:
    problem = Message("the surface line breaks off here, so the ground is bridged with a straight line.")
    remedy = Message("Survey this stretch: it could hide a summit.")
    return [
        doubt(line.chainage[0] + start, line.chainage[0] + end, problem, remedy)
        for line in lines
        for start, end in line.holes
    ]


def alignment_levels(path: Path, survey: Survey, own_route: Route | None) -> tuple[Levels, Alignment]:
    """`own_route` is the design's route, if that is from the same file."""
    file = LandXml(path)
    names = [chosen_alignment(file, path.name, own_route.layer)] if own_route else file.alignments
    lines = {
        f"{alignment.name}/{line.name}" if len(names) > 1 else line.name: (alignment, line)
        for alignment in map(file.alignment, names)
        for line in alignment.profiles
    }
    name = _chosen(path.name, lines, survey)
    alignment, line = lines[name]
    chainage, used = _advancing(path.name, line), [name]
    levels = {survey.levels: line.level}
    grounds = {key: each for key, (owner, each) in lines.items() if owner is alignment and each.is_ground}
    if survey.levels != "ground" and len(grounds) == 1 and name not in grounds:
        [(key, ground)] = grounds.items()
        along = _advancing(path.name, ground)
        if along[0] <= chainage[0] + _SHORT_BY and along[-1] >= chainage[-1] - _SHORT_BY:
            both = merge_stations(chainage, along[(along > chainage[0]) & (along < chainage[-1])])
            levels = {
                "ground": np.interp(both, along, ground.level),
                survey.levels: np.interp(both, chainage, line.level),
            }
            chainage, used = both, [name, key]
    findings = _holes([lines[key][1] for key in used])
    if own_route and own_route.reverse:
        ends = 2 * alignment.start + alignment.length if alignment.length else chainage[0] + chainage[-1]
        chainage, levels = ends - chainage[::-1], {key: values[::-1] for key, values in levels.items()}
        findings = [
            replace(each, start=ends - known(each.end), end=ends - known(each.start)) for each in findings
        ]
    notes = [
        Message("The levels of {file} are read in {unit}.", file=path.name, unit=file.height_unit)
        if file.height_unit
        else Message("{file} does not state its unit: metres are assumed.", file=path.name)
    ]
    if left := [key for key in lines if key not in used and not lines[key][1].is_head]:
        notes.append(left_unread(path.name, used, left))
    return Levels(chainage, levels, notes=notes, findings=findings), alignment


def _chosen(file: str, lines: dict[str, tuple[Alignment, ProfileLine]], survey: Survey) -> str:
    if not lines:
        raise InputError("{file} has no profile. Export the alignment again with one.", file=file).at("file")
    if survey.sheet in lines:
        return str(survey.sheet)
    named = [key for key, (owner, line) in lines.items() if survey.sheet in (None, owner.name, line.name)]
    named = [key for key in named if not lines[key][1].is_head]
    likely = [key for key in named if lines[key][1].is_ground == (survey.levels == "ground")]
    if len(likely) == 1:
        return likely[0]
    raise InputError(
        "Which line of {file} holds the levels? Name it as sheet, and say what it is as levels: {known}.",
        file=file,
        known=listed(likely or list(lines), 40),
    ).at("sheet")


def _advancing(file: str, line: ProfileLine) -> Floats:
    """Return a line's chainages. A kerb or a wall has two levels at one, which are put a little apart."""
    if (
        (np.diff(line.chainage) < -0.01).any()
        or line.level.min() < LEVEL.low
        or line.level.max() > LEVEL.high
    ):
        raise InputError(
            'The line "{name}" of {file} runs backwards, or has a level that is not on earth. Mend it.',
            name=line.name,
            file=file,
        ).at("file")
    apart = 2 * SAME_PLACE * np.arange(len(line.chainage))
    return np.maximum.accumulate(line.chainage - apart) + apart
