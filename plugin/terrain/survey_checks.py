"""Asks whether a survey's values make sense: by themselves, beside their coordinates, and against a DEM."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..basics.arrays import Floats, Mask, runs
from ..basics.display import FOOT
from ..basics.errors import InputError
from ..basics.messages import Message
from ..model.profile import Finding, Plan
from .crs import flat_crs, transform, unit_length
from .doubts import SMALL_UNITS

LONG_GAP, GAP_FACTOR = 500.0, 10
"""A gap is long if it is over so many metres, and so many times the survey's usual spacing."""
JUMP = 5.0
"""No smaller change of level, in metres, is questioned."""
DEM_OFFSET, DEM_SCATTER = 5.0, 15.0
"""Worldwide DEMs are often out by less than these, in metres."""
MAX_OFFSET = 10.0
"""A point farther than this from the route, in metres, is not a level on it."""
_MOST = 20
"""Findings of one kind. More would only bury the others."""


def doubt(start: float, end: float, problem: Message, remedy: Message) -> Finding:
    return Finding("survey_doubt", "warning", float(start), float(end), problem, remedy)


def longest_gap(chainage: Floats, given: float | None) -> float:
    """Return the longest space between these points that counts as surveyed."""
    spacing = np.diff(chainage)
    usual = np.sort(spacing)[len(spacing) // 2]
    # A handful of key points has hardly a usual spacing.
    factor = GAP_FACTOR * (1 if len(chainage) > 4 else 5)
    return max(LONG_GAP, factor * float(usual)) if given is None else given


def check_gaps(chainage: Floats, gaps: Mask) -> Iterator[Finding]:
    remedy = Message("It could hide a summit: survey it, or give a route and a DEM to fill it.")
    for index in np.flatnonzero(gaps)[:_MOST]:
        start, end = chainage[index : index + 2].tolist()
        problem = Message("the survey has no point for {length:distance}.", length=end - start)
        yield Finding("survey_gap", "warning", start, end, problem, remedy)


def check_hills(chainage: Floats, dem: Floats, stations: Floats, levels: Floats) -> Iterator[Finding]:
    """Question a long straight line of the survey under a hill of the DEM.

    `dem` is its level at each of the survey's points, and `levels` at stations between them.
    """
    heights = np.zeros(len(chainage) - 1)
    np.maximum.at(heights, chainage.searchsorted(stations) - 1, levels - np.interp(stations, chainage, dem))
    remedy = Message("Survey it, or let the DEM fill it: give a shorter profile.max_gap.")
    for index in np.flatnonzero((np.diff(chainage) > LONG_GAP) & (heights > JUMP))[:_MOST]:
        start, end = chainage[index : index + 2].tolist()
        problem = Message(
            "the survey is read as a straight line, but the DEM has a hill of {height:level} here.",
            height=heights[index],
        )
        yield Finding("survey_gap", "warning", start, end, problem, remedy)


def check_levels(chainage: Floats, levels: Floats) -> Iterator[Finding]:
    """Question a lone zero, a spike and a cliff."""
    rise = np.diff(levels)
    slope, size = np.abs(rise) / np.diff(chainage), np.abs(rise)
    remedy = Message("Check it against the field book.")
    zero = np.zeros(len(levels), dtype=bool)
    if len(levels) > 2 and (levels == 0).mean() < 0.5:
        for first, last in runs(levels == 0):
            beside = np.abs(np.concatenate([levels[max(first - 1, 0) : first], levels[last + 1 : last + 2]]))
            others = levels[levels != 0]
            # Levels counted from the source start at zero too, but then climb no faster than they go on.
            far = 2 * JUMP if len(beside) == 2 else max(2 * JUMP, 2 * np.ptp(others))
            zero[first : last + 1] = beside.min() > far
    for first, last in runs(zero)[:_MOST]:
        problem = Message("the level is 0, unlike those beside it, and may stand for a blank.")
        yield doubt(chainage[first], chainage[last], problem, remedy)
    height, steepness = np.minimum(size[:-1], size[1:]), np.minimum(slope[:-1], slope[1:])
    stands_out = (height > 4 * JUMP) & (height > 8 * np.median(size)) & (steepness > 0.1)
    spike = np.zeros(len(levels), dtype=bool)
    spike[1:-1] = (rise[:-1] * rise[1:] < 0) & (((height > JUMP) & (steepness > 0.5)) | stands_out)
    spike &= ~zero
    for index in np.flatnonzero(spike)[:_MOST]:
        problem = Message(
            "the level of {level:level} stands {height:level} out from those on both sides.",
            level=levels[index],
            height=height[index - 1],
        )
        yield doubt(chainage[index], chainage[index], problem, remedy)
    told = zero | spike
    # A wrong level at an end has only one neighbour to stand out from.
    is_cliff = (size > JUMP) & (slope > 1)
    is_cliff[[0, -1]] |= ((size > 4 * JUMP) & (size > 8 * np.median(size)) & (slope > 0.3))[[0, -1]]
    for first, last in runs(is_cliff & ~told[:-1] & ~told[1:])[:_MOST]:
        problem = Message(
            "the level changes by {height:level} in {length:level}, like a cliff.",
            height=size[first : last + 1].sum(),
            length=chainage[last + 1] - chainage[first],
        )
        remedy = Message("Check the levels, and the unit of the chainage.")
        yield doubt(chainage[first], chainage[last + 1], problem, remedy)


def check_chords(chainage: Floats, chords: Floats, drawn: Floats | None = None) -> Iterator[Finding]:
    """Compare the chainage with the straight distances between points. A bend makes it longer, but never shorter.

    `drawn` has the straight distances between the same chainages of a route, which show its bends.
    """
    along = np.diff(chainage)
    straight = along if drawn is None else np.minimum(along, drawn)
    for first, last in runs((chords > 1.02 * along + 0.5) | (straight > 1.2 * chords + 5))[:_MOST]:
        problem = Message(
            "the chainage advances {along:length}, but the coordinates beside it {across:length}.",
            along=along[first : last + 1].sum(),
            across=chords[first : last + 1].sum(),
        )
        remedy = Message("Check both and their units, and look for a station equation.")
        yield doubt(chainage[first], chainage[last + 1], problem, remedy)


def check_places(plan: Plan, chainage: Floats, x: Floats, y: Floats, crs: str) -> Iterator[Finding]:
    """Question points that are not where the route has their chainage, as when it is redrawn after the survey."""
    try:
        flat = flat_crs(plan)
        own, drawn = transform(x, y, crs, flat), transform(*plan.position(chainage), plan.crs, flat)
    except InputError:
        return
    apart = np.hypot(*np.subtract(own, drawn)) * unit_length(flat)
    first, last = plan.chainage[[0, -1]]
    # Points farther off than the route is long are on some other grid, and say nothing.
    astray = (apart > MAX_OFFSET) & (apart < last - first) & (chainage >= first) & (chainage <= last)
    if astray.any():
        problem = Message(
            "the survey's coordinates lie up to {apart:length} from where the route has their chainages.",
            apart=apart[astray].max(),
        )
        remedy = Message(
            "If the route has changed, place the points by their coordinates: set the chainage to none in "
            "profile.columns. Otherwise check route.start_chainage and profile.crs."
        )
        yield doubt(chainage[astray][0], chainage[astray][-1], problem, remedy)


def check_against_dem(chainage: Floats, survey: Floats, dem: Floats, backwards: Floats) -> Iterator[Finding]:
    """`backwards` is the DEM at each point if the route ran the other way."""

    def rms(values: Floats) -> float:
        return float(np.sqrt(np.mean(values**2)))

    apart, offset = rms(survey - dem), float(np.median(survey - dem))
    scatter = float(np.std(survey - dem))
    unit = min(SMALL_UNITS, key=lambda name: rms(survey - dem * SMALL_UNITS[name]))
    left = survey - dem * SMALL_UNITS[unit]
    if apart > DEM_OFFSET and rms(survey * FOOT - dem) < apart / 4:
        cause = Message("They would agree if the survey's levels were in feet: give their unit.")
    # A survey on a local datum can be a tenth of the DEM too, but then their hills are of one size.
    elif apart > DEM_OFFSET and rms(left) < apart / 4 and np.std(left) < scatter + 0.01:
        cause = Message(
            "They would agree if the DEM's heights were in {unit}: give its height unit.", unit=Message(unit)
        )
    elif scatter > 2 and np.std(survey - backwards) < scatter / 3:
        cause = Message("They would agree if the route ran the other way: reverse it.")
    elif abs(offset) > DEM_OFFSET and scatter < abs(offset):
        cause = Message(
            "The survey is about {offset:level} higher throughout: check their datums.", offset=offset
        )
        if offset < 0:
            cause = Message(
                "The survey is about {offset:level} lower throughout: check their datums.", offset=-offset
            )
    elif apart > DEM_SCATTER:
        cause = Message("Check that the survey is of this route, and where its chainage starts.")
    else:
        return
    problem = Message("the survey and the DEM differ by {apart:level} (root mean square).", apart=apart)
    yield doubt(chainage[0], chainage[-1], problem, cause)
