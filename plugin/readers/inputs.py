"""Gathers what a design refers to: its route, levels, catalogue and offtakes."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..basics.display import typed_chainage
from ..basics.equations import equated
from ..basics.errors import InputError, known, under
from ..basics.messages import Message, distinct
from ..files.landxml import is_landxml
from ..files.text_files import existing_file
from ..model.catalogue import Catalogue
from ..model.design import Design
from ..model.profile import Crossing, Finding, Plan, Profile
from ..model.sources import CrossingLayer, Route, Survey, Terrain
from ..terrain.crossings import find_crossings
from ..terrain.crs import crs_name, is_on_earth
from ..terrain.route import agrees_with_survey, measure_route
from ..terrain.sampling import sample_profile
from .alignments import alignment_levels, own_route_of, under_profile
from .features import read_parts
from .ground.opening import open_terrain
from .route_lines import kept_equations, route_line
from .surveys.station_equations import equation_remarks, equations_note
from .surveys.survey_profiles import survey_profile
from .surveys.survey_reader import read_survey
from .tables.known_tables import read_catalogue


def load_plan(route: Route, folder: Path, start: float = 0.0) -> Plan:
    with under("route"):
        line = route_line(route, folder)
        notes, measure = line.notes, route.measure
        if not is_on_earth(line.crs):
            notes.append(
                Message("The route is on a site grid, with no place on the earth, so no KML is written.")
            )
        if alignment := line.alignment:
            # An alignment's chainage is grid distance, and the engineer's other drawings go by it.
            start, measure = start if route.reverse else alignment.start, "grid"
        start = start if route.start_chainage is None else route.start_chainage
        plan = measure_route(
            line.vertices[:: -1 if route.reverse else 1], line.crs, start=start, measure=measure
        )
        end, doubts = float(plan.chainage[-1]), line.doubts
        if alignment and (stated := alignment.length) and abs(end - start - stated) > max(0.5, stated / 500):
            problem = Message(
                "the alignment says that it is {stated:length} long, but its parts come to {length:length}.",
                stated=stated,
                length=end - start,
            )
            doubts.append((problem, Message("Check its unit, and export it again.")))
        findings = [Finding("route_doubt", "warning", start, end, *doubt) for doubt in doubts]
        equations = kept_equations(alignment, route) if alignment else ()
        return replace(
            plan, assumptions=tuple(notes), findings=(*findings, *plan.findings), equations=equations
        )


def check_placed(plan: Plan | None, dem_crs: str) -> None:
    if plan and is_on_earth(dem_crs) and not is_on_earth(plan.crs):
        raise InputError(
            "The route has no CRS, but the DEM is in {crs}. Give the route its crs, or set one on its layer.",
            crs=crs_name(dem_crs),
        ).at("route", "crs")


def dem_profile(plan: Plan, terrain: Terrain, folder: Path) -> Profile:
    with ExitStack() as files:
        with under("terrain"):
            grid = files.enter_context(open_terrain(terrain, folder))
        check_placed(plan, grid.crs)
        with under("terrain"):
            return sample_profile(
                plan, grid, step=terrain.step, max_gap=terrain.max_gap, zero_is_level=terrain.zero_is_level
            )


def load_profile(design: Design) -> Profile:
    if not (design.route or design.profile):
        raise InputError("The design has no route yet. Give one, or let Gradeline find one.").at("route")
    profile = read_levels(design.route, design.terrain, design.profile, design.origin.folder)
    if profile.plan is None:
        design.check_needs_no_route()
    return with_crossings(profile, design.crossings, design.origin.folder)


def with_crossings(profile: Profile, layers: Sequence[CrossingLayer], folder: Path) -> Profile:
    found: list[Crossing] = []
    notes: list[Message] = []
    for index, layer in enumerate(layers if profile.plan else ()):
        with under("crossings", index):
            lines, rows, crs = read_parts(
                folder,
                "LineString",
                layer.file,
                layer.layer,
                layer.where,
                layer.crs,
                beside=known(profile.plan).crs,
                notes=notes,
            )
            own = [
                {name.lower(): value for name, value in row.items()}.get(layer.name_field.lower())
                for row in rows
            ]
            names = [
                f"{layer.name} {name or ''}".strip() or layer.layer or Path(layer.file).stem for name in own
            ]
            found += find_crossings(known(profile.plan), lines, names, crs)
    found.sort(key=lambda crossing: crossing.chainage)
    return replace(
        profile, crossings=tuple(found), assumptions=tuple(distinct([*profile.assumptions, *notes]))
    )


def read_levels(route: Route | None, terrain: Terrain | None, survey: Survey | None, folder: Path) -> Profile:
    if survey is None:
        plan = load_plan(known(route), folder)
        with equated(plan.equations):
            profile = dem_profile(plan, known(terrain), folder)
        if not plan.equations:
            return profile
        remarks = tuple(equation_remarks(plan.equations, *plan.chainage[[0, -1]]))
        return replace(
            profile, remarks=remarks, assumptions=(*profile.assumptions, equations_note(plan.equations))
        )
    sample = partial(dem_profile, terrain=terrain, folder=folder) if terrain else None
    with under("profile", "file"):
        path = existing_file(folder, survey.file) if survey.file else None
    if not (path and is_landxml(path)):
        profile = read_survey(survey, folder, partial(load_plan, route, folder) if route else None, sample)
        return _with_unapplied(profile, survey)
    with under("profile"):
        own = own_route_of(route, path, folder)
        levels, alignment = alignment_levels(path, survey, own)
        survey = replace(survey, equations=survey.equations or kept_equations(alignment, own))
    if route is None and len(alignment.vertices):
        route = own = Route(survey.file, alignment.name, crs=survey.crs)
    with equated(survey.equations):
        if own and own.start_chainage is None:
            start, end = levels.chainage[[0, -1]].tolist()
            levels.plan = load_plan(own, folder, alignment.start)
            if not sample or survey.levels != "ground" or agrees_with_survey(levels.plan, start, end):
                levels.plan = under_profile(levels.plan, start, end, alignment.length)
        profile = survey_profile(levels, survey, partial(load_plan, route, folder) if route else None, sample)
    return _with_unapplied(profile, survey)


def _with_unapplied(profile: Profile, survey: Survey) -> Profile:
    """Nothing says whether a survey from another file allows for the equations of the route's alignment."""
    if survey.equations or not (profile.plan and profile.plan.equations):
        return profile
    with equated(()):
        pairs = [
            f"[{typed_chainage(back)}, {typed_chainage(ahead)}]" for back, ahead in profile.plan.equations
        ]
    problem = Message("the route's station equations are not applied to the survey: chainage runs on.")
    remedy = Message(
        "If the survey's chainages follow them, put these in profile.equations: {pairs}.", pairs=pairs
    )
    found = Finding(
        "route_doubt", "warning", float(profile.chainage[0]), float(profile.chainage[-1]), problem, remedy
    )
    return replace(profile, findings=(*profile.findings, found))


def load_catalogue(design: Design) -> Catalogue:
    with under("catalogue"):
        return (
            read_catalogue(existing_file(design.origin.folder, design.catalogue), design.catalogue_table)
            if design.catalogue
            else Catalogue()
        )
