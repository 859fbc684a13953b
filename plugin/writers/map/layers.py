"""The map layers of a result, as plain features. Numbers are SI; labels follow the display."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ...basics import display
from ...basics.arrays import Floats, between
from ...basics.display import chainage_label
from ...basics.errors import known
from ...basics.messages import later, tr
from ...files.vector_files import Layer
from ...model.profile import SAME_PLACE, Finding, Plan, Profile
from ...model.result import Result, controlling_points, once_for_each
from ...model.surge import DEVICES
from ...model.uncertainty import Uncertainty
from ...studies.uncertainty.trials import uncertainty_of
from ...terrain.route import map_bearing
from ...terrain.sampling import merge_stations, round_chainages
from ..landmarks import landmarks
from ..reports.stations import bridged
from ..reports.summary import fitting_keys
from ..reports.uncertainty_report import settles
from ..symbols import SYMBOLS
from .asides import Aside, Mark, set_aside
from .layer_building import from_columns, from_rows
from .segments import segment_layer

LABEL_GAP, WINDING_GAP = 0.009, 0.015
"""Chainage labels are at least this far apart along the line, in metres of the page. Between those more than
1 km apart on the ground a route winds, which brings them together, so they get the second."""
ALWAYS = 1e9
_DEVICE = "surge_protection:"
"""The layer gives all surge devices one kind. After the colon comes that of the symbol."""
_ASIDE_FIELDS = dict.fromkeys(("aside_x", "aside_y", "aside_scale"), float)
FINDING_TITLES = {
    "low_pressure": later("Low pressure"),
    "negative_pressure": later("Negative pressure"),
    "excess_pressure": later("Class too weak"),
    "no_class": later("No class strong enough"),
    "low_delivery": later("Level not reached"),
    "high_velocity": later("High velocity"),
    "low_velocity": later("Low velocity"),
    "low_flow": later("Flow not reached"),
    "off_pump_curve": later("Off the pump curve"),
    "pump_not_needed": later("Pump not needed"),
    "surplus_head": later("Surplus head"),
    "outlet_velocity": later("Fast outlet"),
    "part_full": later("Part-full"),
    "air_not_swept": later("Air not swept"),
    "law_range": later("Outside the friction law's range"),
    "no_cross_connection": later("No cross-connection"),
    "low_cover": later("Too little cover"),
    "deep_cut": later("Deep cut"),
    "flat_grade": later("Flat grade"),
    "small_air_valve": later("Air valve too small"),
    "unvented_summit": later("Summit not vented"),
    "undrained": later("Low point not drained"),
    "cavitation": later("Cavitation"),
    "no_valve_rating": later("No valve strong enough"),
    "unrestrained": later("Thrust not restrained"),
    "column_separation": later("Column separation"),
    "surge_low_pressure": later("Low pressure in surge"),
    "surge_peak": later("High surge"),
    "surge_air_pocket": later("Main drains"),
    "surge_tank_empties": later("Surge tank empties"),
    "no_safe_value": later("No safe value"),
    "surge_unfinished": later("Surge run too short"),
    "over_limit": later("Above the pressure limit"),
    "too_warm": later("Water too warm"),
    "outage_flow": later("Too little flow with a section out"),
    "ring_deflection": later("Deflection"),
    "ring_bending": later("Wall overstressed"),
    "ring_buckling": later("Buckling"),
    "flotation": later("Flotation"),
    "route_doubt": later("Check the route"),
    "short_grade": later("Short grades"),
    "survey_doubt": later("Check the survey"),
    "survey_gap": later("Gap in the survey"),
    "survey_join": later("Step where the survey ends"),
    "dem_gap": later("DEM gap bridged"),
    "dem_doubt": later("Check the DEM"),
}


@lru_cache(maxsize=1)
def _usual_chainage(plan: Plan, _in_feet: bool) -> Layer:
    """Most edits leave the route alone, and with it the ticks."""
    return chainage_layer(plan)


def result_layers(result: Result) -> list[Layer]:
    doubt = uncertainty_of(result)
    return main_layers(result) + ([survey_layer(doubt, known(result.profile.plan))] if doubt else [])


def main_layers(result: Result) -> list[Layer]:
    """Return all but the stretches to survey, which take long to find."""
    plan = known(result.profile.plan)
    return [
        segment_layer(result, plan),
        _usual_chainage(plan, display.is_us()),
        key_point_layer(result, plan),
        fitting_layer(result, plan),
        finding_layer(result, plan),
    ]


def chainage_layer(plan: Plan, interval: float | None = None) -> Layer:
    """Return a tick at each multiple of the interval and at both ends, with the scale up to which it shows."""
    unit = display.unit("length").size
    start, end = plan.chainage[[0, -1]]
    interval = interval or unit * max(100, 10 ** np.ceil(np.log10((end - start) / unit / 12_000)))
    chainage = merge_stations(np.array([start, end]), round_chainages(interval, start + 0.5, end - 0.5))
    spacing = np.full(len(chainage), interval)
    # Each level holds every tick of the next, so those that remain are always evenly spaced.
    level = interval
    for coarser in unit * np.outer(10.0 ** np.arange(7), [1, 5]).ravel():
        if coarser > level and abs(coarser / level - round(coarser / level)) < 1e-6:
            level = coarser
            spacing[np.abs(chainage / level - np.round(chainage / level)) < 1e-9] = level
    if level == interval:
        for times in (5, 10, 50, 100, 500, 1000):
            spacing[np.round(chainage / interval) % times == 0] = times * interval
    clear = np.minimum(spacing, np.minimum(chainage - start, end - chainage))
    scale = np.maximum(np.minimum(clear, 1000) / LABEL_GAP, clear / WINDING_GAP)
    scale[[0, -1]] = ALWAYS
    decimals = 0 if abs(interval / unit - round(interval / unit)) < 1e-6 else 1
    return from_columns(
        "chainage",
        "Point",
        np.column_stack(plan.position(chainage)),
        chainage_m=(float, chainage),
        label=(str, [chainage_label(at, decimals=decimals) for at in chainage.tolist()]),
        angle=(float, map_bearing(plan, chainage)),
        max_scale=(float, np.round(scale)),
    )


def _part_of_main(result: Result) -> float:
    """Return the scale from which a map shows less than the whole main, and has room for lesser labels."""
    return result.length * 1.5


def _key_points(result: Result) -> Iterator[tuple[float, str, str, int, int | None]]:
    """Yield the fractional station, kind, title, the case's index and a summit's rank."""
    alignment = result.alignment
    for mark in landmarks(result):
        if mark.kind in DEVICES:
            place = np.clip(alignment.position(mark.chainage), 0, len(alignment.length))
            yield float(place), _DEVICE + mark.kind, mark.title, 0, None
        else:
            yield mark.station, mark.kind, mark.title, 0, None
    for crossing in result.profile.crossings:
        yield alignment.station(crossing.chainage), "crossing", crossing.name, 0, 2
    titles = controlling_points(result)
    seen = set(alignment.chainage[list(titles)].tolist())
    for index, case in enumerate(result.cases):
        for station in case.controls:
            if station in titles:
                yield station, "controlling", titles.pop(station), index, 0
        for rank, summit in enumerate(case.summits, 1):
            if all(abs(summit.chainage - other) > 100 for other in seen):
                seen.add(summit.chainage)
                title = tr("Summit, margin {margin:head}", margin=summit.margin)
                yield alignment.station(summit.chainage), "summit", title, index, rank


def _between(values: Floats, station: float) -> float:
    pair = values[int(station) : int(station) + 2]
    return float(pair[0] + (station % 1) * (pair[-1] - pair[0]))


def _shown_within(result: Result, rank: int | None) -> float:
    return ALWAYS if (rank or 0) <= 1 else _part_of_main(result)


@once_for_each
def symbol_places(result: Result) -> list[tuple[Mark, Aside]]:
    """Return those of the key points, then those of the fittings."""
    chainage = result.alignment.chainage
    marks = [
        Mark(kind.removeprefix(_DEVICE), _between(chainage, station), _shown_within(result, rank))
        for station, kind, _, _, rank in _key_points(result)
    ]
    marks += [Mark(each.kind, each.chainage, SYMBOLS[each.kind].closer_than) for each in result.fittings]
    return list(zip(marks, set_aside(marks, known(result.profile.plan))))


def key_point_layer(result: Result, plan: Plan) -> Layer:
    alignment, rows = result.alignment, []
    for (station, kind, title, index, rank), (mark, aside) in zip(_key_points(result), symbol_places(result)):
        case = result.cases[index]
        at, pipe, head, crown = (
            _between(values, station)
            for values in (alignment.chainage, alignment.pipe, case.line.head, result.main.crown)
        )
        ground = None if alignment.ground is None else _between(alignment.ground, station)
        levels = ground, pipe, head, head - pipe
        margin = head - crown - result.design.min_pressure
        texts = kind.partition(":")[0], f"{title}\n{chainage_label(at)}", case.name
        rows.append((at, *levels, *texts, rank, margin, mark.shown_within, *aside))
    return from_rows(
        "key_points",
        "PointZ",
        [(*plan.position(row[0]), row[2]) for row in rows],
        rows,
        **dict.fromkeys(("chainage_m", "ground_m", "pipe_m", "head_m", "pressure_m"), float),
        **dict.fromkeys(("kind", "label", "case"), str),
        rank=int,
        margin_m=float,
        max_scale=float,
        **_ASIDE_FIELDS,
    )


def fitting_layer(result: Result, plan: Plan) -> Layer:
    chainage = np.array([fitting.chainage for fitting in result.fittings])
    level = np.interp(chainage, result.alignment.chainage, result.alignment.pipe)
    places = symbol_places(result)[-len(chainage) :]
    return from_rows(
        "fittings",
        "PointZ",
        np.column_stack([*plan.position(chainage), level]),
        [
            (*fitting_keys(fitting).values(), fitting.title, *aside)
            for fitting, (_, aside) in zip(result.fittings, places)
        ],
        kind=str,
        chainage_m=float,
        variety=str,
        size=float,
        count=int,
        **dict.fromkeys(("force_kn", "air_flow_m3s", "draining_time_h"), float),
        reason=str,
        added=bool,
        side=str,
        **dict.fromkeys(("branch", "angle_deg", "rating_mpa"), float),
        stages=int,
        **dict.fromkeys(("face_m2", "volume_m3", "restrained_length_m"), float),
        label=str,
        **_ASIDE_FIELDS,
    )


def stretch(plan: Plan, start: float, end: float) -> Floats:
    """Return the route's vertices between two chainages; at least a metre of it."""
    start, end = min(start, plan.chainage[-1] - 1), max(end, start + 1)
    inner = plan.vertices[between(plan.vertices, start, end)]
    return np.column_stack(plan.position(np.concatenate([[start], inner, [end]])))


def finding_layer(result: Result, plan: Plan) -> Layer:
    def scale(item: Finding) -> float:
        if item.severity == "error":
            return ALWAYS
        # A warning that holds all along the main has no place worth marking; the table and the report give it.
        return _part_of_main(result) if item.end - item.start < 0.9 * result.length else 0

    rows = [
        (
            item.code,
            item.severity,
            item.case,
            tr(FINDING_TITLES[item.code]),
            item.message,
            item.start,
            item.end,
            scale(item),
        )
        for item in result.findings
    ]
    return from_rows(
        "findings",
        "LineString",
        [stretch(plan, item.start, item.end) for item in result.findings],
        rows,
        **dict.fromkeys(("code", "severity", "case", "label", "message"), str),
        from_m=float,
        to_m=float,
        max_scale=float,
    )


def survey_layer(doubt: Uncertainty, plan: Plan) -> Layer:
    rows = [
        (
            rank,
            *settled.control[:2],
            settled.control.share,
            tr("Survey {rank}", rank=rank),
            settles(answer, settled),
        )
        for rank, (answer, settled) in enumerate(doubt.survey, 1)
    ]
    return from_rows(
        "to_survey",
        "LineString",
        [stretch(plan, *row[1:3]) for row in rows],
        rows,
        rank=int,
        **dict.fromkeys(("from_m", "to_m", "share"), float),
        **dict.fromkeys(("label", "message"), str),
    )


def ground_layer(profile: Profile, plan: Plan) -> Layer:
    """Return the ground profile as a 3D line, in pieces that end wherever a bridged gap does."""
    chainage = profile.chainage
    edges = np.union1d(
        [0, len(chainage) - 1], np.searchsorted(chainage, np.ravel(profile.bridged) - SAME_PLACE)
    )
    vertices = np.column_stack([*plan.position(chainage), profile.ground])
    shapes = [vertices[a : b + 1] for a, b in zip(edges, edges[1:])]
    return from_columns(
        "ground",
        "LineStringZ",
        shapes,
        from_m=(float, chainage[edges[:-1]]),
        to_m=(float, chainage[edges[1:]]),
        lowest_m=(float, [shape[:, 2].min() for shape in shapes]),
        highest_m=(float, [shape[:, 2].max() for shape in shapes]),
        bridged=(bool, bridged(profile, (chainage[edges[:-1]] + chainage[edges[1:]]) / 2)),
    )
