"""What one redesign works out, off the main thread."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ... import api
from ...formats.inputs import load_plan, load_profile, read_levels, with_crossings
from ...formats.layers import result_layers
from ...formats.styles import Styles, result_styles
from ...formats.vector_files import Layer
from ...model import progress
from ...model.design import Design
from ...model.documents import converted
from ...model.errors import InputError, under
from ...model.keys import Document, File, keys_of
from ...model.profile import Plan, Profile
from ...model.result import Result

_LEVEL_KEYS = ("route", "terrain", "profile", "crossings")


@dataclass(frozen=True)
class Outcome:
    """As much as could be worked out: a route can be drawn, and its ground shown, before there is a flow."""

    plan: Plan | None = None
    profile: Profile | None = None
    result: Result | None = None
    error: InputError | None = None
    layers: list[Layer] = field(default_factory=list)
    styles: dict[str, Styles] = field(default_factory=dict)


def _part(document: Document, name: str) -> Any:
    with under(name):
        return keys_of(Design)[name].kind.read(document[name]) if document.get(name) else None


def plan_of(document: Document) -> Plan | None:
    """Return the document's route, or None if it has none that can be read."""
    with suppress(InputError):
        route = _part(document, "route")
        return load_plan(route, Path()) if route else None
    return None


def profile_of(document: Document) -> Profile | None:
    route, terrain, survey, crossings = (_part(document, name) for name in _LEVEL_KEYS)
    if not (survey or (route and terrain)):
        return None
    return with_crossings(read_levels(route, terrain, survey, Path()), crossings or (), Path())


def outcome_of(result: Result) -> Outcome:
    profile = result.profile
    if profile.plan is None:
        return Outcome(None, profile, result)
    with api.working_on(result.design):
        return Outcome(profile.plan, profile, result, None, result_layers(result), result_styles(result))


class Computer:
    """Keeps the last profile, so that only a change of route or levels reads the DEM again."""

    def __init__(self) -> None:
        self._sources: object = None
        self._profile: Profile | None = None

    def _levels(self, document: Document) -> Profile | None:
        def with_date(_: object, name: str) -> object:
            with suppress(OSError, ValueError):
                return name, Path(name).stat().st_mtime_ns
            return name

        sources = converted({name: document.get(name) for name in _LEVEL_KEYS}, File, with_date)
        if sources != self._sources:
            self._profile, self._sources = profile_of(document), sources
        return self._profile

    def compute(self, document: Document, *, surge: bool = False) -> Outcome:
        profile, share = None, 0.05 if surge else 0.6
        try:
            with progress.stage(0, share):
                profile = self._levels(document)
            design = api.design_from_dict(document)
            with progress.stage(share, 1):
                result = api.run_on(design, profile or load_profile(design), surge=surge)
        except InputError as error:
            return Outcome(profile.plan if profile else plan_of(document), profile, error=error)
        return outcome_of(result)
