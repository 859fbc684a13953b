"""Lays only the legs of a long route that have changed, for a first picture of an edit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..basics.arrays import Floats
from ..model.construction import Laying
from ..model.profile import SAME_PLACE, Alignment, Plan, Profile
from .grade_chain import Limits
from .grading import grade

_WORTH_KEEPING = 500
"""With fewer stations than this beyond the change, it is as quick to lay them again."""


def _alike(one: Floats, other: Floats) -> int:
    differs = (np.abs(one[: len(other)] - other[: len(one)]) > 1e-9).any(axis=1)
    return int(np.append(differs, True).argmax())


def relaid(old: Plan, laid: Alignment, profile: Profile, laying: Laying, outside: float) -> Profile | None:
    """Return a profile with its pipe: as it was `laid` on the `old` route, but graded anew under the changed legs.

    The stations beyond them keep their ground, and so differ a little from those of a fresh start.
    It is None where that would save little, or where more than the cover sets the pipe's level.
    """
    new, grades, ground = profile.plan, laid.grades, laid.ground
    if new is None or grades is None or ground is None or profile.ground is None:
        return None
    if profile.surveyed or laying.pins or (new.crs, new.chainage[0]) != (old.crs, old.chainage[0]):
        return None
    before, after = (np.column_stack(plan.position(plan.vertices)) for plan in (old, new))
    first = _alike(before, after)
    last = _alike(before[first:][::-1], after[first:][::-1])
    if not (first and last):
        return None
    shift = new.chainage[-1] - old.chainage[-1]
    start, end = grades[grades <= old.vertices[first - 1]][-1], grades[grades >= old.vertices[-last]][0]
    is_single = np.diff(laid.chainage, prepend=-np.inf) > 0
    upstream, downstream = is_single & (laid.chainage <= start), is_single & (laid.chainage >= end)
    crosses = any(min(each.ends) < end + shift and max(each.ends) > start for each in laying.reaches)
    if crosses or downstream.sum() < _WORTH_KEEPING:
        return None

    own = (profile.chainage > start + SAME_PLACE) & (profile.chainage < end + shift - SAME_PLACE)
    chainage = np.concatenate(
        [laid.chainage[upstream], profile.chainage[own], laid.chainage[downstream] + shift]
    )
    ground = np.concatenate([ground[upstream], profile.ground[own], ground[downstream]])
    pipe = np.concatenate([laid.pipe[upstream], profile.ground[own], laid.pipe[downstream]])
    legs = slice(upstream.sum() - 1, upstream.sum() + own.sum() + 1)
    x, ends = chainage[legs], {0: pipe[legs][0], int(own.sum()) + 1: pipe[legs][-1]}
    limits = Limits(laying.min_gradient, laying.min_grade_length)
    points, levels = grade(x, ground[legs] - laying.cover - outside / 2, ends, limits)
    pipe[legs] = np.interp(x, x[points], levels)
    grades = np.concatenate([grades[grades < start], x[points], grades[grades > end] + shift])
    return replace(profile, chainage=chainage, ground=ground, pipe=pipe, survey_points=grades)
