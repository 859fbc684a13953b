"""The design function, which every front end calls."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Callable

import numpy as np

from ..basics import progress
from ..basics.arrays import Floats
from ..basics.errors import InputError
from ..model.catalogue import Catalogue
from ..model.design import Design
from ..model.profile import Profile
from ..model.result import Draft, Result
from ..model.surge import SurgeGap, SurgeRun
from .assumptions import list_assumptions
from .cases import size_pumps
from .checks.cases import solve_case
from .checks.listing import make_checks
from .classes import settle_classes
from .fittings.schedule import place_fittings
from .fittings.site import Site
from .shutting import line_valves, operating_rules, shuttable
from .stationing import lay_out
from .surge_memory import NotRun, SurgeMemory
from .surge_runs import run_events

SURGE_ROUNDS = 5
INVERT_ROUNDS = 4
OnDraft = Callable[[Draft], object]


def design_main(
    design: Design,
    profile: Profile,
    catalogue: Catalogue,
    *,
    with_surge: bool = False,
    memory: SurgeMemory | None = None,
    drafted: OnDraft | None = None,
) -> Result:
    """Design the main. Without `with_surge`, its surge events count only if `memory` holds them all.

    `drafted` is given the result's own grade lines and classes, as soon as they are sure.
    """
    if design.surge and with_surge:
        steady = _steady(design, profile, catalogue, None, (), None)
        return _with_surge(design, steady, memory or SurgeMemory(), may_run=True)
    if design.surge and memory and memory.runs:
        return _with_remembered_surge(design, profile, catalogue, memory, drafted or (lambda _: None))
    return _steady(design, profile, catalogue, None, (), None, drafted)


def _with_remembered_surge(
    design: Design, profile: Profile, catalogue: Catalogue, memory: SurgeMemory, drafted: OnDraft
) -> Result:
    """Runs that still hold may raise classes, so the draft waits for them unless they are plainly stale."""
    may_hold = False

    def unless_held(steady: Draft) -> None:
        nonlocal may_hold
        if not (may_hold := memory.may_hold(steady)):
            drafted(steady)

    result = _steady(design, profile, catalogue, None, (), None, unless_held)
    with suppress(NotRun, InputError):
        result = _with_surge(design, result, memory, may_run=False)
    if may_hold:
        drafted(Draft(profile, catalogue, result.main, result.cases, result.envelope, result.zones))
    return result


def _with_surge(design: Design, result: Result, memory: SurgeMemory, *, may_run: bool) -> Result:
    """A class sets the wall, and so the wave speed and the surge: they too are iterated to agree."""
    profile, catalogue = result.profile, result.catalogue
    runs: list[SurgeRun] = []
    peaks, memory.wanted = None, set()
    for done in range(SURGE_ROUNDS):
        with progress.stage(1 - 0.5**done, 1 - 0.5 ** (done + 1)):
            runs, gaps = run_events(result, runs, memory, may_run=may_run)
        # Classes are chosen for the highest peak of any round, so they only rise and the rounds end.
        if runs:
            peaks = np.max([run.highest for run in runs] + ([] if peaks is None else [peaks]), axis=0)
        before, result = result, _steady(design, profile, catalogue, peaks, tuple(runs), tuple(gaps))
        # Thicker walls can leave too small a bore for the steady flow, and then there is none to disturb.
        if before.main.spans == result.main.spans or _draws_air(result):
            break
    memory.latest = memory.wanted
    return result


def _steady(
    design: Design,
    profile: Profile,
    catalogue: Catalogue,
    peaks: Floats | None,
    runs: tuple[SurgeRun, ...],
    gaps: tuple[SurgeGap, ...] | None,
    drafted: OnDraft | None = None,
) -> Result:
    """Design for these surge runs, in classes that also bear `peaks`."""
    bore = None
    # Over surveyed inverts a class sets the centreline, and so the pressure that it must bear.
    for _ in range(INVERT_ROUNDS if profile.inverts else 1):
        main, choices = lay_out(design, profile, catalogue, bore)
        in_line = line_valves(main, profile)
        valves = shuttable(main, in_line)
        classed = settle_classes(main, choices, valves, runs, peaks)
        if np.array_equal(classed.main.bore, main.bore if bore is None else bore):
            break
        bore = classed.main.bore
    main = classed.main
    cases = size_pumps(main, [solve_case(main, case) for case in design.cases])
    if drafted:
        drafted(Draft(profile, catalogue, main, cases, classed.loading.envelope, classed.zones))
    fitted = place_fittings(Site(classed, profile, cases, in_line))
    result = Result(
        profile=profile,
        catalogue=catalogue,
        main=main,
        cases=cases,
        envelope=classed.loading.envelope,
        zones=classed.zones,
        fittings=fitted.fittings,
        bends=fitted.bends,
        states=tuple(classed.demands.states),
        test_sections=classed.test_sections,
        operating_rules=tuple(operating_rules(main, valves)),
        assumptions=list_assumptions(classed, profile, catalogue, cases, runs),
        surge=runs,
        surge_gaps=gaps,
    )
    return replace(result, checks=make_checks(result, classed, fitted.checks))


def _draws_air(result: Result) -> bool:
    return any(finding.code == "negative_pressure" for finding in result.findings)
