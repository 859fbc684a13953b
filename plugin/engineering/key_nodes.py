"""The stations at which something happens."""

from __future__ import annotations

import numpy as np

from ..basics.arrays import Indices
from ..model.profile import SAME_PLACE
from ..model.result import Result, controlling_points

MOST_SURVEY_POINTS = 200
"""A survey with no more points than this is itself a list of key nodes."""


def changes(result: Result) -> Indices:
    return result.main.changes(case.line.operation for case in result.cases)


def key_stations(result: Result) -> Indices:
    """Return the changes, with the controlling points, the ranked summits and the ends of part-full reaches."""
    places = [summit.chainage for case in result.cases for summit in case.summits]
    places += [
        end for case in result.cases for reach in case.line.part_full for end in (reach.start, reach.end)
    ]
    if result.profile.surveyed and len(result.profile.chainage) <= MOST_SURVEY_POINTS:
        places += result.profile.chainage.tolist()
    nearest = np.searchsorted(result.alignment.chainage, np.array(places) - SAME_PLACE)
    return np.unique(np.concatenate([changes(result), nearest, list(controlling_points(result))]))
