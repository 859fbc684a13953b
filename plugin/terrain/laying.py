"""Lays the pipe in the ground."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..model.arrays import Floats
from ..model.design import Laying
from ..model.main import at_stations
from ..model.profile import SAME_PLACE, Alignment, Profile
from .sampling import merge_stations, multiples

SURVEY_STEP = 20.0
"""Stations are put this close between survey points, so that zones can end where the pressure says."""


def lay_pipe(
    profile: Profile,
    laying: Laying,
    diameters: Sequence[tuple[float, float]],
    key_nodes: Sequence[float] = (),
    doubled: Sequence[float] = (),
) -> Alignment:
    """Return the centreline. `diameters` holds the chainage where each pipe starts and its outside diameter.

    Each key node becomes a station, and each entry of `doubled` adds one more at its chainage.
    """
    starts, outside = np.array(diameters).T
    chainage = merge_stations(profile.chainage, np.array([*starts, *key_nodes, *doubled]))
    if profile.surveyed:
        chainage = merge_stations(chainage, multiples(SURVEY_STEP, chainage[0], chainage[-1]))
        if profile.plan:
            chainage = merge_stations(chainage, profile.plan.vertices)
    ground = None if profile.ground is None else np.interp(chainage, profile.chainage, profile.ground)
    if profile.pipe is not None:
        pipe = np.interp(chainage, profile.chainage, profile.pipe)
    else:
        radius = (
            at_stations(outside[np.searchsorted(starts, chainage[:-1] + SAME_PLACE, side="right") - 1]) / 2
        )
        assert ground is not None
        pipe = ground - laying.cover - radius
    twice = np.searchsorted(chainage, np.array(doubled) - SAME_PLACE)
    rows = np.sort(np.concatenate([np.arange(len(chainage)), twice]))
    return _alignment(chainage[rows], None if ground is None else ground[rows], pipe[rows])


def _alignment(chainage: Floats, ground: Floats | None, pipe: Floats) -> Alignment:
    return Alignment(chainage, ground, pipe, np.hypot(np.diff(chainage), np.diff(pipe)))
