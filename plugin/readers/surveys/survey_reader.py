"""Reads a survey's levels, and places them by their chainages or their coordinates."""

from __future__ import annotations

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Callable

import numpy as np

from ...basics.arrays import Floats
from ...basics.display import FOOT
from ...basics.equations import REGION, equated
from ...basics.errors import InputError, known, under, within
from ...basics.messages import Message
from ...files.text_files import existing_file
from ...model.profile import SAME_PLACE, Plan, Profile, Remark
from ...model.sources import Survey
from ...terrain.crs import flat_crs, legs
from ...terrain.route import locate, measure_route
from ...terrain.splicing import Sampler
from ...terrain.survey_checks import (
    MAX_OFFSET,
    check_chords,
    doubt,
)
from ..tables.cells import cell_at, text_of
from ..tables.table_reader import source_of
from ..tables.table_rows import Table
from .centrelines import doubt_chainages, doubt_strays, keep_centreline
from .point_tables import axes_of, check_in_order, column_of, is_in_degrees, levels_of, points_of
from .station_equations import (
    MENTION,
    Chain,
    advance,
    check_declared,
    check_overlaps,
    check_within,
)
from .survey_columns import LEVELS, SurveyReader
from .survey_profiles import Levels, RouteFrom, lies_on, survey_profile
from .survey_units import unit_doubts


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
        if route and lies_on(route, *chainage[[0, -1]]):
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
