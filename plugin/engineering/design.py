"""The design function, which every front end calls."""

from __future__ import annotations

from ..model import progress
from ..model.catalogue import Catalogue
from ..model.design import Design
from ..model.profile import Profile
from ..model.result import Result
from .assumptions import list_assumptions
from .cases import solve_case
from .classes import list_zones, settle_classes
from .fittings.schedule import place_fittings
from .fittings.site import Site
from .laying_checks import check_laying
from .layout import lay_out
from .pipe_checks import check_law_ranges, check_outage_ends, check_strength


def design_main(design: Design, profile: Profile, catalogue: Catalogue) -> Result:
    main, envelope = settle_classes(*lay_out(design, profile, catalogue))
    zones = list_zones(main, envelope)
    with progress.stage(0.5, 1):
        cases, case_findings = zip(*(solve_case(main, case) for case in design.cases))
    fittings, fitting_findings = place_fittings(Site(main, profile, envelope, cases))
    findings = [
        *profile.findings,
        *(finding for found in case_findings for finding in found),
        *check_strength(main, envelope, zones),
        *check_laying(main, profile),
        *fitting_findings,
        *check_outage_ends(main, cases),
        *check_law_ranges(main, cases),
    ]
    findings.sort(key=lambda finding: (finding.severity != "error", finding.start))
    assumptions = list_assumptions(main, profile, catalogue, cases)
    return Result(profile, catalogue, main, cases, envelope, zones, fittings, tuple(findings), assumptions)
