"""Lays the pipe in the ground."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Callable

import numpy as np

from ..basics.arrays import Floats, Mask
from ..basics.errors import InputError
from ..basics.resources import data
from ..model.construction import STRAIGHT, Laying, LayingReach
from ..model.profile import SAME_PLACE, Alignment, Profile
from ..model.water_main import at_stations
from .grade_chain import Chains, Limits
from .grading import grade, over_ridges, up_at_the_end
from .sampling import merge_stations, multiples

NO_TRENCH = 3
"""A cut this many times deeper than the limit is no trench, but a tunnel that nobody marked."""
SURVEY_STEP = 20.0
"""Stations are put this close between survey points, so that zones can end where the pressure says."""
_IN_A_RIVER = {"traffic": "none", "water_table": 0.0}
_CHAINS = Chains()
Diameters = tuple[tuple[float, float], ...]


def lay_pipe(
    profile: Profile,
    laying: Laying,
    diameters: Diameters,
    key_nodes: Sequence[float] = (),
    doubled: Sequence[float] = (),
) -> Alignment:
    """Return the centreline. `diameters` holds the chainage where each pipe starts and its outside diameter.

    Each key node becomes a station, and each entry of `doubled` adds one more at its chainage.
    A survey of inverts gives the line of the invert, which the caller raises once it knows the bores.
    """
    chainage = merge_stations(_stations(profile, laying, diameters), np.array([*key_nodes, *doubled]))
    twice = np.searchsorted(chainage, np.array(doubled) - SAME_PLACE)
    chainage = np.insert(chainage, twice, chainage[twice])
    ground = None if profile.ground is None else np.interp(chainage, profile.chainage, profile.ground)
    grades, pipe = _centreline(profile, laying, diameters, chainage)
    return Alignment(chainage, ground, pipe, np.hypot(np.diff(chainage), np.diff(pipe)), grades)


def _segments(chainage: Floats, ends: tuple[float, float]) -> slice:
    first, last = np.searchsorted(chainage, np.array(ends) - SAME_PLACE)
    return slice(int(first), int(last))


def cover_needed(laying: Laying, chainage: Floats) -> Floats:
    """Return the least cover of each segment. Where reaches overlap, the deeper holds; a bridge needs none."""
    cover = np.full(len(chainage) - 1, laying.cover)
    for reach in sorted(laying.reaches, key=laying.cover_in):
        if reach.type or reach.cover is not None:
            cover[_segments(chainage, reach.ends)] = laying.cover_in(reach)
    cover[of_types(laying, chainage, ("bridge",))] = -np.inf
    return cover


def of_types(laying: Laying, chainage: Floats, types: Sequence[str]) -> Mask:
    """Say which segments lie in reaches of these types."""
    inside = np.zeros(len(chainage) - 1, dtype=bool)
    for reach in laying.reaches:
        inside[_segments(chainage, reach.ends)] |= reach.type in types
    return inside


def soils(laying: Laying, chainage: Floats, soil: str) -> Mask:
    """Say which segments are dug in one kind of soil."""
    inside = np.full(len(chainage) - 1, laying.soil == soil)
    for reach in laying.reaches:
        if own := reach.soil or ("rock" if reach.type == "rock" else None):
            inside[_segments(chainage, reach.ends)] = own == soil
    return inside


def by_reach(laying: Laying, chainage: Floats, name: str, number: Callable[..., float]) -> Floats:
    """Return a key of the laying for each segment, as a number. A later reach goes over an earlier one."""
    values = np.full(len(chainage) - 1, number(getattr(laying, name)))
    for reach in laying.reaches:
        own = getattr(reach, name)
        own = _IN_A_RIVER.get(name) if own is None and reach.type == "river" else own
        if own is not None:
            values[_segments(chainage, reach.ends)] = number(own)
    return values


def flooded(laying: Laying, chainage: Floats) -> Iterator[tuple[LayingReach, slice]]:
    """Yield each reach that gives a water level, with its segments."""
    for reach in laying.reaches:
        if reach.water_level is not None:
            yield reach, _segments(chainage, reach.ends)


def _stations(profile: Profile, laying: Laying, diameters: Diameters) -> Floats:
    places = [
        *(start for start, _ in diameters),
        *(pin.at for pin in laying.pins),
        *(end for reach in laying.reaches for end in reach.ends),
    ]
    chainage = merge_stations(profile.chainage, np.array(places))
    if profile.surveyed:
        chainage = merge_stations(chainage, multiples(SURVEY_STEP, chainage[0], chainage[-1]))
        if profile.plan:
            chainage = merge_stations(chainage, profile.plan.vertices)
    return chainage


def _centreline(
    profile: Profile, laying: Laying, diameters: Diameters, chainage: Floats
) -> tuple[Floats | None, Floats]:
    """Return the intersection points, if it has any, and the level at each chainage."""
    if profile.pipe is not None:
        if laying.pins:
            raise InputError("The survey gives the centreline, so none can be pinned. Change the survey.").at(
                "laying", "pins"
            )
        points = profile.chainage if profile.survey_points is None else profile.survey_points
        return points, np.interp(chainage, profile.chainage, profile.pipe)
    if laying.method == "parallel":
        return None, np.interp(chainage, *_ceiling(profile, laying, diameters)[:2])
    points, levels = _graded(profile, laying, diameters)
    return points, np.interp(chainage, points, levels)


@lru_cache(maxsize=1)
def _graded(profile: Profile, laying: Laying, diameters: Diameters) -> tuple[Floats, Floats]:
    """The last answer is kept, for a changed flow."""
    x, ceiling, fixed = _ceiling(profile, laying, diameters)
    limits = Limits(laying.min_gradient, laying.min_grade_length)
    graded = grade(x, ceiling, fixed, limits, _CHAINS)
    # The trench is deeper than the centreline is below the ceiling, by the cover, the pipe and the bedding.
    allowed = NO_TRENCH * laying.max_depth - np.interp(x, profile.chainage, profile.ground) + ceiling
    under = max(outside for _, outside in diameters) / 2 + data("standards")["trench"]["bedding"]
    deepest = np.maximum(allowed - under, 1)
    graded = over_ridges(x, ceiling, fixed, graded, laying.min_gradient, deepest)
    points, levels = up_at_the_end(x, ceiling, fixed, graded, limits)
    return x[points], levels


def _ceiling(
    profile: Profile, laying: Laying, diameters: Diameters
) -> tuple[Floats, Floats, dict[int, float | None]]:
    """Return stations, the highest centreline that keeps its cover at each, and those where a grade must end."""
    chainage, (starts, outside) = _stations(profile, laying, diameters), np.array(diameters).T
    radius = outside[np.searchsorted(starts, chainage[:-1] + SAME_PLACE, side="right") - 1] / 2
    depth = at_stations(np.maximum(cover_needed(laying, chainage), 0) + radius)
    # Within a tunnel or on a bridge the ground has no say.
    kept = at_stations(~of_types(laying, chainage, STRAIGHT))
    forced = {end: None for reach in laying.reaches if reach.type in STRAIGHT for end in reach.ends}
    levels: dict[float, float | None] = {**forced, **{pin.at: pin.level for pin in laying.pins}}
    kept[[0, -1, *np.searchsorted(chainage, np.array(list(levels)) - SAME_PLACE)]] = True
    x, ceiling = chainage[kept], (np.interp(chainage, profile.chainage, profile.ground) - depth)[kept]
    return x, ceiling, {int(np.searchsorted(x, at - SAME_PLACE)): level for at, level in levels.items()}
