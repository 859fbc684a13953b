"""What one redesign works out, off the main thread."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Callable

from ... import api, jobs
from ...basics import progress
from ...basics.display import displayed
from ...basics.errors import InputError, known, under
from ...basics.keys import Document, File, keys_of
from ...engineering.design_main import OnDraft
from ...engineering.quantities import take_off
from ...engineering.surge_memory import SurgeMemory
from ...files.companions import last_changed
from ...files.raster_memory import RasterMemory
from ...files.vector_files import Layer
from ...model.design import Design
from ...model.documents import converted, get, put
from ...model.profile import Plan, Profile
from ...model.result import Draft, Result
from ...model.uncertainty import Uncertainty
from ...readers.inputs import load_plan, load_profile, read_levels, with_crossings
from ...studies.uncertainty.trials import is_in_doubt, uncertainty_of
from ...terrain import datums
from ...terrain.relaying import relaid
from ...writers.map.layers import main_layers, survey_layer
from ...writers.map.styles import Styles, result_styles

_LEVEL_KEYS = ("route", "terrain", "profile", "crossings", "datum")


@dataclass(frozen=True)
class Outcome:
    """As much as could be worked out: a route can be drawn, and its ground shown, before there is a flow."""

    sources: Document | None = None
    """The design that it is of, `dated`. None while more of it is to come."""
    plan: Plan | None = None
    profile: Profile | None = None
    result: Result | None = None
    error: InputError | None = None
    layers: list[Layer] = field(default_factory=list)
    styles: dict[str, Styles] = field(default_factory=dict)
    doubt: Uncertainty | None = None


def _part(document: Document, name: str) -> Any:
    with under(name):
        return keys_of(Design)[name].kind.read(document[name]) if document.get(name) else None


@contextmanager
def converting(document: Document) -> Iterator[None]:
    """Use the document's datum transformations, if they can be read. The redesign says why if not."""
    with ExitStack() as stack:
        with suppress(InputError):
            stack.enter_context(datums.using(_part(document, "datum")))
        yield


def plan_of(document: Document) -> Plan | None:
    """Return the document's route, or None if it has none that can be read."""
    with suppress(InputError):
        route = _part(document, "route")
        return load_plan(route, Path()) if route else None
    return None


def profile_of(document: Document) -> Profile | None:
    route, terrain, survey, crossings, datum = (_part(document, name) for name in _LEVEL_KEYS)
    if not (survey or (route and terrain)):
        return None
    with datums.using(datum), displayed(units=_part(document, "units")):
        return with_crossings(read_levels(route, terrain, survey, Path()), crossings or (), Path())


def dated(document: Document) -> Document:
    """Return a design with the date of each file beside its name, so that it differs once a file does."""

    def with_date(_: object, name: str) -> object:
        with suppress(OSError, ValueError):
            return name, last_changed(Path(name))
        return name

    return converted(document, File, with_date)


def _for_levels(document: Document) -> Document:
    """Return only what the levels depend on."""
    own = {name: document.get(name) for name in (*_LEVEL_KEYS, "units")}
    return put(own, ("terrain", "error"), None) if get(own, ("terrain", "error")) is not None else own


class _Drafted(Exception):
    """Ends a redesign of which only the draft is wanted."""


def _only_draft(redesign: Callable[..., object]) -> Draft | None:
    def stop(draft: Draft) -> None:
        raise _Drafted(draft)

    try:
        redesign(drafted=stop)
    except _Drafted as early:
        return early.args[0]
    return None


class Computer:
    """Keeps the last profile and the surge runs, so that only a change that affects them repeats their work."""

    def __init__(self) -> None:
        self.surge = SurgeMemory()
        self._rasters = RasterMemory()
        self._last: tuple[object, Profile | None] = None, None
        self._laid: tuple[object, Draft | None] = None, None

    def _levels(self, document: Document, sources: Document) -> Profile | None:
        wanted, last = _for_levels(sources), self._last
        if wanted != last[0]:
            with self._rasters.used():
                last = self._last = wanted, profile_of(_for_levels(document))
        return last[1]

    def draft(self, document: Document) -> Draft | None:
        """Return the grade lines and classes alone, or None if the design has none."""
        return _only_draft(partial(self.compute, document))

    def _drafting(self, design: Design, profile: Profile, sources: Document, show: OnDraft) -> OnDraft:
        """Return what takes a redesign's own draft. If a few legs of a long route moved, one is shown sooner."""
        ground, (old_ground, old), quick = put(_for_levels(sources), ("route",), None), self._laid, None
        if old and old_ground == ground and old.design.laying == design.laying and old.profile is not profile:
            outside = max(span.pipe.outside for span in old.main.spans)
            if kept := relaid(known(old.profile.plan), old.alignment, profile, design.laying, outside):
                with suppress(InputError):
                    quick = _only_draft(partial(jobs.run_on, design, kept))
        if quick:
            show(quick)

        def take(draft: Draft) -> None:
            self._laid = ground, draft if draft.profile.plan else None
            if not quick:
                show(draft)

        return take

    def compute(
        self,
        document: Document,
        *,
        surge: bool = False,
        drafted: OnDraft | None = None,
        checked: Callable[[Outcome], object] | None = None,
    ) -> Outcome:
        """`checked` is given the outcome so far, if the trials of the DEM's error are still to be run."""
        profile, share, sources = None, 0.05 if surge else 0.6, dated(document)
        try:
            with progress.stage(0, share):
                profile = self._levels(document, sources)
            design = api.design_from_dict(document)
            if drafted and profile:
                drafted = self._drafting(design, profile, sources, drafted)
            with progress.stage(share, 1):
                result = jobs.run_on(
                    design, profile or load_profile(design), surge=surge, memory=self.surge, drafted=drafted
                )
        except InputError as error:
            return Outcome(sources, profile.plan if profile else plan_of(document), profile, error=error)
        plan = result.profile.plan
        outcome = Outcome(sources, plan, result.profile, result)
        with jobs.working_on(design):
            # The panel shows the cost, which is kept with its result.
            take_off(result)
            if plan:
                outcome = replace(outcome, layers=main_layers(result), styles=result_styles(result))
            if checked and is_in_doubt(result):
                checked(replace(outcome, sources=None))
            if plan and (doubt := uncertainty_of(result)):
                outcome = replace(outcome, layers=[*outcome.layers, survey_layer(doubt, plan)], doubt=doubt)
        return outcome
