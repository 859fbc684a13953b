"""Makes a profile of a survey: from its chainages or its coordinates, on a route or as one, with or without a DEM."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Callable

import numpy as np

from ...basics.arrays import Floats, runs
from ...basics.display import FOOT
from ...basics.equations import REGION, equated
from ...basics.errors import InputError, known, under, within
from ...basics.messages import Message
from ...files.text_files import existing_file
from ...model.profile import SAME_PLACE, Finding, Plan, Profile, Remark
from ...model.sources import Survey
from ...terrain.crs import flat_crs, legs
from ...terrain.datums import datum_notes
from ...terrain.route import agrees_with_survey, check_length, fit_to_survey, locate, measure_route
from ...terrain.splicing import AT_THE_END, Sampler, splice
from ...terrain.survey_checks import (
    MAX_OFFSET,
    check_chords,
    check_gaps,
    check_levels,
    check_places,
    doubt,
    longest_gap,
)
from ..tables.cells import cell_at, text_of
from ..tables.table_reader import source_of
from ..tables.table_rows import Table
from .centrelines import doubt_chainages, doubt_strays, keep_centreline
from .point_tables import Points, axes_of, check_in_order, column_of, is_in_degrees, levels_of, points_of
from .station_equations import (
    MENTION,
    Chain,
    advance,
    check_declared,
    check_overlaps,
    check_within,
    equation_remarks,
    equations_note,
)
from .survey_columns import LEVELS, SurveyReader
from .survey_units import unit_doubts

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


def survey_reader(survey: Survey, folder: Path) -> SurveyReader:
    table = existing_file(folder, survey.file) if survey.file else known(survey.pasted)
    return SurveyReader(source_of(table, survey.table), survey.table, "profile.", survey.levels)


def read_survey(survey: Survey, folder: Path, route: RouteFrom | None, sample: Sampler | None) -> Profile:
    with equated(()):
        read = _typed(survey) if survey.points else _tabled(survey, folder, route)
    with equated(survey.equations):
        read.findings += check_overlaps(read.chainage, survey.equations)
        profile = survey_profile(read, survey, route, sample)
    # Where a DEM gives the rest, an equation may lie in that.
    ends = np.concatenate([read.chainage[[0, -1]], profile.chainage[[0, -1]]])
    check_within(survey.equations, ends.min(), ends.max())
    return profile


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
    if drawn and (not agrees or _lies_on(drawn, start, end)):
        plan = drawn
        _check_on_route(plan, start, end, has_pipe=pipe is not None)
        if read.places:
            chainages, points = read.places
            findings += check_places(plan, chainages, points.x, points.y, points.crs)
        if not _lies_on(plan, start, end):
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


def _lies_on(plan: Plan, start: float, end: float) -> bool:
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


def _run_on(
    surveyed: Floats, levels: dict[str, Floats], survey: Survey, at: Callable, named: dict[int, int]
) -> Floats:
    """Return the running chainages. A point may be given twice.

    `at` says where an error in a row lies, and `named` has the region of each row that names one.
    """
    chain, before = Chain(survey.equations), None
    running: list[float] = []
    same = np.all([np.diff(values, prepend=np.nan) == 0 for values in levels.values()], axis=0).tolist()
    try:
        for value, repeats in zip(surveyed.tolist(), same):
            if len(running) in named:
                chain.enter(named[len(running)])
            running.append(advance(chain, value, before, repeats=repeats))
            before = value, running[-1]
    except InputError:
        with at(len(running)):
            raise
    return np.array(running)


def _thinned(read: Levels, kept: Floats) -> Levels:
    return replace(
        read, chainage=read.chainage[kept], levels={key: values[kept] for key, values in read.levels.items()}
    )


def _distinct(read: Levels) -> Levels:
    return _thinned(read, np.diff(read.chainage, prepend=-np.inf) > SAME_PLACE)


def _typed(survey: Survey) -> Levels:
    surveyed, values = np.array(survey.points, dtype=float).T.copy()
    levels = {survey.levels: values}
    with under("profile"):
        return _distinct(
            Levels(_run_on(surveyed, levels, survey, lambda row: under("points", row), {}), levels)
        )


def _tabled(survey: Survey, folder: Path, route: RouteFrom | None) -> Levels:
    with under("profile"):
        try:
            reader = survey_reader(survey, folder)
            table = reader.read()
            # On a route, the points' own coordinates tell which are on the line.
            if route is None or "chainage" in table.rows[0][1]:
                with within(table.name):
                    keep_centreline(reader, table)
            levels = {key: levels_of(table, key) for key in LEVELS if key in table.rows[0][1]}
        except InputError as error:
            raise error.at(*(error.key or ("file" if survey.file else "pasted",))) from None
    plan = route(0.0) if route and axes_of(table) else None
    with under("profile"), within(table.name):
        if "chainage" in table.rows[0][1]:
            read = _by_chainage(reader, table, levels, survey, plan)
        elif survey.equations:
            raise InputError("The points have no chainages for a station equation to break. Remove it.").at(
                "equations"
            )
        else:
            read = (
                _on_route(reader, table, levels, survey, plan)
                if plan
                else _as_route(reader, table, levels, survey)
            )
    unused = [key for key in ("pipe", "invert") if reader.layout.candidates(key)]
    if unused and survey.levels == "ground":
        read.notes.append(
            Message(
                "The table has levels of the pipe too, but the pipe is laid anew. "
                "To keep them, set profile.levels to {levels}.",
                levels=unused[0],
            )
        )
    read.notes[:0] = table.notes
    read.findings += [doubt(read.chainage[0], read.chainage[-1], *each) for each in table.doubts]
    read.findings += unit_doubts(reader, table, read.chainage, read.plan.crs if read.plan else survey.crs)
    return _distinct(read)


def _remarks(table: Table, chainage: Floats) -> list[Remark]:
    """A word that most rows have, such as CL, says nothing of any one of them."""
    texts = [" ".join((row.get("remark") or "").split()) for _, row in table.rows]
    usual = {text for text, count in Counter(texts).items() if count > max(2, len(texts) / 2)}
    return [
        Remark(at, text)
        for at, text in zip(chainage.tolist(), texts)
        if text and text not in usual and at == at
    ]


def _by_chainage(
    reader: SurveyReader, table: Table, levels: dict[str, Floats], survey: Survey, route: Plan | None
) -> Levels:
    surveyed, mentions, named = column_of(table, "chainage"), [], {}
    unit = FOOT if FOOT in map(reader.by_key["chainage"].size_of, table.units["chainage"]) else 1.0
    cells = dict(reader.body(reader.layout))
    column = next(iter(reader.layout.candidates("chainage")), 0)
    for index, (number, _) in enumerate(table.rows):
        text = " ".join(text_of(cell)[:200] for cell in cells[number] if isinstance(cell, str))
        if "=" in text or np.isnan(surveyed[index]):
            with table.at(number):
                following = float(surveyed[index + 1]) if index + 1 < len(surveyed) else None
                check_declared(text, survey.equations, unit, following)
                if np.isnan(surveyed[index]):
                    raise InputError(
                        "The {name} is blank. Fill it in, or delete the row.",
                        name=reader.by_key["chainage"].title,
                    )
        if region := REGION.search(text_of(cell_at(cells[number], column))):
            named[index] = int(region[1])
        if not survey.equations and MENTION.search(text):
            mentions.append(index)
    chainage = _run_on(surveyed, levels, survey, lambda index: table.at(table.rows[index][0]), named)
    read = Levels(chainage, levels, _remarks(table, chainage))
    for at in chainage[mentions[:20]]:
        problem = Message("a remark speaks of a station equation, but the design has none.")
        read.findings.append(doubt(at, at, problem, Message("Give it in profile.equations.")))
    doubt_chainages(reader, table)
    if not (axes := axes_of(table)):
        return read
    x, y = (column_of(table, key) for key in axes)
    crs = survey.crs or ("EPSG:4326" if is_in_degrees(reader) else None)
    if not route and survey.crs:
        points = points_of(reader, table, crs)
        chords = legs(points.x, points.y, points.crs)[0]
        plan = measure_route(np.column_stack([points.x, points.y]), points.crs)
        drawn = np.insert(np.cumsum(chords), 0, 0)
        ends = drawn * plan.chainage[-1] / drawn[-1], chainage
        note = Message("The route is the survey's points, each at its surveyed chainage.")
        knots, vertices = (np.interp(along, *ends) for along in (plan.chainage, plan.vertices))
        knots[[0, -1]] = vertices[[0, -1]] = chainage[[0, -1]]
        read.plan = replace(plan, chainage=knots, vertices=vertices, note=note)
        read.notes += points.notes
        read.findings += check_chords(chainage, chords)
        return read
    if route:
        with suppress(InputError):
            read.places = chainage, points_of(reader, table, crs or flat_crs(route))
    given = np.isfinite(x) & np.isfinite(y) & (np.abs(x) < 1e9) & (np.abs(y) < 1e9)
    if given.sum() > 1:
        x, y = x[given], y[given]
        if (
            np.abs(x).max() <= 360
            and np.abs(y).max() <= 90
            and (is_in_degrees(reader) or np.ptp(x) + np.ptp(y) < 2)
        ):
            # With the axes unknown, so is the length of a degree.
            chords = legs(x, y, "EPSG:4326")[0] if axes[0] == "easting" else np.diff(chainage[given])
        elif np.ptp(x) + np.ptp(y) < 2:
            chords = np.diff(chainage[given])
        else:
            chords = np.hypot(np.diff(x), np.diff(y)) * (unit if table.units[axes[0]] == {""} else 1)
        bent = None
        if route and _lies_on(route, *chainage[[0, -1]]):
            bent = legs(*route.position(chainage[given]), route.crs)[0]
        read.findings += check_chords(chainage[given], chords, bent)
    if not route:
        read.notes.append(
            Message("The coordinates only check the chainage. Give profile.crs to make them the route.")
        )
    return read


def _as_route(reader: SurveyReader, table: Table, levels: dict[str, Floats], survey: Survey) -> Levels:
    points = points_of(reader, table, survey.crs)
    turns = check_in_order(points)
    plan = measure_route(np.column_stack([points.x, points.y]), points.crs)
    lengths = legs(points.x, points.y, points.crs)[0]
    doubt_strays(reader, table, lengths, turns)
    moves = np.insert(lengths > SAME_PLACE, 0, True)
    if moves.sum() != len(plan.vertices):
        raise InputError("Some points are a millimetre apart. Delete one of each such pair.")
    for values in levels.values():
        if (twice := ~moves & (np.abs(np.diff(values, prepend=values[0])) > 0.05)).any():
            with table.at(table.rows[twice.argmax()][0]):
                raise InputError(
                    "This point is where the one before it is, at another level. Delete one of them."
                )
    chainage = plan.vertices[np.cumsum(moves) - 1]
    notes = [*points.notes, Message("The route is the survey's points, joined in the order of their rows.")]
    problem = Message("the line of points doubles back.")
    remedy = Message("Check that this point is on the centreline, and in its place in the list.")
    findings = [doubt(at, at, problem, remedy) for at in chainage[turns > 120][:20]]
    return Levels(chainage, levels, _remarks(table, chainage), notes, findings, plan)


def _on_route(
    reader: SurveyReader, table: Table, levels: dict[str, Floats], survey: Survey, plan: Plan
) -> Levels:
    points = points_of(reader, table, survey.crs or (None if is_in_degrees(reader) else plan.crs))
    chainage, offset = locate(plan, points.x, points.y, points.crs)
    # Coordinates are rounded. A point a hair short of its peg would change how the pipe is graded.
    start, end = plan.chainage[[0, -1]]
    chainage = np.select([chainage < start + 0.01, chainage > end - 0.01], [start, end], chainage.round(2))
    near = np.flatnonzero(offset <= MAX_OFFSET)
    # Of the points of one cross-section, the nearest to the line speaks for it.
    kept: list[int] = []
    for index in near[np.argsort(chainage[near], kind="stable")].tolist():
        if not kept or chainage[index] - chainage[kept[-1]] > max(
            0.002, abs(offset[index] - offset[kept[-1]]) / 2
        ):
            kept.append(index)
        elif offset[index] < offset[kept[-1]]:
            kept[-1] = index
    if len(kept) < 2:
        raise InputError(
            "Fewer than two of the points are within {most:length} of the route. "
            "Check profile.crs, and which column is the easting.",
            most=MAX_OFFSET,
        ).at("crs")
    note = Message(
        "The points are placed on the route where it is nearest to each, up to {offset:level} away; "
        "{count} that are farther off, or beside a nearer one, are left unread.",
        offset=offset[kept].max(),
        count=len(chainage) - len(kept),
    )
    remarks = _remarks(table, np.where(offset <= MAX_OFFSET, chainage, np.nan))
    return _thinned(Levels(chainage, levels, remarks, [*points.notes, note], [], plan), np.array(kept))
