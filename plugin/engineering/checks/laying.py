"""Checks of the pipe in the ground: its cover, its depth and its gradients."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import known
from ...basics.messages import Message
from ...basics.resources import data
from ...model.construction import STRAIGHT
from ...model.profile import Finding, Profile
from ...model.verdict import Check, Usage, judged, not_applicable
from ...model.water_main import Main, at_stations
from ...terrain.doubts import unit_doubts
from ...terrain.laying import NO_TRENCH, cover_needed, of_types
from .stretches import SHORTFALL, joined_runs, shortfalls


def outside_diameter(main: Main) -> Floats:
    return main.by_segment([span.pipe.outside for span in main.spans])


def actual_cover(main: Main) -> Floats:
    """Return the cover at every station; over the larger pipe, where two meet."""
    return known(main.alignment.ground) - main.alignment.pipe - at_stations(outside_diameter(main)) / 2


def trench_depth(main: Main) -> Floats:
    """Return the depth to the underside of the bedding at every station; none in a tunnel or on a bridge."""
    trenched = at_stations(~of_types(main.design.laying, main.alignment.chainage, STRAIGHT))
    below_crown = at_stations(outside_diameter(main)) + data("standards")["trench"]["bedding"]
    return (actual_cover(main) + below_crown) * trenched


def check_laying(main: Main, profile: Profile) -> Check:
    """It takes in what was found in reading the levels."""
    findings, alignment = (
        [*profile.findings, *_dem_unit(main, profile), *_findings(main, profile)],
        main.alignment,
    )
    if alignment.ground is None:
        note = Message("There are no ground levels, so the pipe is taken to have just its cover.")
        return judged("laying", findings) if findings else not_applicable("laying", note)
    cover, needed = actual_cover(main), at_stations(cover_needed(main.design.laying, alignment.chainage))
    ratio = np.maximum(needed - SHORTFALL, 0) / np.maximum(cover, 0.01)
    at = int(ratio.argmax())
    what = Message(
        "The cover is {cover:level}; {needed:level} is needed.", cover=cover[at], needed=needed[at]
    )
    return judged(
        "laying", findings, [Usage(float(ratio[at]), float(alignment.chainage[at]), what)] * bool(ratio[at])
    )


def _dem_unit(main: Main, profile: Profile) -> Iterator[Finding]:
    design, on_dem = main.design, np.ravel(profile.dem_stretches)
    if not design.terrain or design.terrain.height_unit:
        return
    typed = [(0, design.source.level), (-1, design.outlet.level)]
    typed += [pair for case in design.cases for pair in ((0, case.source_level), (-1, case.outlet_level))]
    yield from unit_doubts(
        [
            (profile.chainage[end], level, known(profile.ground)[end])
            for end, level in typed
            if level is not None and profile.chainage[end] in on_dem
        ]
    )


def _findings(main: Main, profile: Profile) -> Iterator[Finding]:
    laying, alignment = main.design.laying, main.alignment
    if alignment.ground is not None:
        cover = actual_cover(main)
        yield from _low_cover(main, cover)
        yield from _deep_cuts(main)
    if profile.pipe is None and (grades := alignment.grades) is not None:
        slope = np.abs(np.diff(np.interp(grades, alignment.chainage, alignment.pipe))) / np.diff(grades)
        for first, last in joined_runs(grades, slope < laying.min_gradient * 0.999):
            problem = Message(
                "the pipe is flatter than {least:.2%}, so air may lodge in it.", least=laying.min_gradient
            )
            remedy = Message("Move or change the pinned levels, or the ends of the tunnel or bridge.")
            yield Finding("flat_grade", "warning", grades[first], grades[last + 1], problem, remedy)
        yield from _short_grades(main, grades)


def _short_grades(main: Main, grades: Floats) -> Iterator[Finding]:
    """Those beside a pin or a portal are the engineer's own."""
    laying = main.design.laying
    portals = [end for reach in laying.reaches if reach.type in STRAIGHT for end in reach.ends]
    short = np.diff(grades) < laying.min_grade_length - 0.01
    for at in (*portals, *(pin.at for pin in laying.pins)):
        short &= (grades[:-1] > at + 0.01) | (grades[1:] < at - 0.01)
    for first, last in joined_runs(grades, short & (len(grades) > 2)):
        problem = Message(
            "the pipe follows steep ground in grades shorter than {least:length}; longer ones would tunnel under it.",
            least=laying.min_grade_length,
        )
        remedy = Message("Check the ground here. To go through it instead, mark a tunnel.")
        yield Finding("short_grade", "warning", grades[first], grades[last + 1], problem, remedy)


def _low_cover(main: Main, cover: Floats) -> Iterator[Finding]:
    needed = at_stations(cover_needed(main.design.laying, main.alignment.chainage))
    for start, end, worst in shortfalls(main.alignment.chainage, cover - needed):
        problem = Message(
            "cover falls to {cover:level}; {needed:level} is needed.",
            cover=cover[worst],
            needed=needed[worst],
        )
        remedy = Message("Lower the level that is pinned or surveyed here, or mark the reach as a bridge.")
        found = Finding("low_cover", "error", start, end, problem, remedy)
        yield found.peaking(main.alignment.chainage[worst], needed[worst] - cover[worst])


def _deep_cuts(main: Main) -> Iterator[Finding]:
    laying = main.design.laying
    depth = trench_depth(main)
    for start, end, worst in shortfalls(main.alignment.chainage, laying.max_depth - depth):
        problem = Message("the trench is up to {depth:level} deep.", depth=depth[worst])
        remedy = Message("Check the ground here; then shorten the grades, move the route, or mark a tunnel.")
        # A pump head that relies on slicing through a ridge must not pass.
        severity = "error" if depth[worst] > NO_TRENCH * laying.max_depth else "warning"
        found = Finding("deep_cut", severity, start, end, problem, remedy)
        yield found.peaking(main.alignment.chainage[worst], depth[worst] - laying.max_depth)
