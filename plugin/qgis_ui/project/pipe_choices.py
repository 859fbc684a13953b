"""What the catalogue offers for a pipe that is being edited."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ... import api, jobs
from ...basics.errors import InputError
from ...basics.keys import FLOW, Count, Document, Group, Size
from ...basics.messages import Message
from ...engineering.sizing import best_sized, suggest_size
from ...model.catalogue import Catalogue
from ...model.documents import get, put
from ...model.profile import Profile
from ...model.table_keys import TableKeys
from ...readers.offtake_layer import with_layer_offtakes
from ...readers.tables.known_tables import read_catalogue

MOST_STATIONS = 10_000
"""Beyond this the engine would keep the panel waiting, so the size goes by velocity."""


def _catalogue(document: Document) -> Catalogue:
    keys = Group(TableKeys).read(document.get("catalogue_table") or {})
    return read_catalogue(Path(document["catalogue"]), keys) if document.get("catalogue") else Catalogue()


def pipe_choices(document: Document, row: int, name: str) -> list[str]:
    """Return the materials, or the sizes or classes that go with what the row already has."""
    with suppress(InputError):
        catalogue = _catalogue(document)
        if name == "material":
            return catalogue.materials
        material = catalogue.material(str(get(document, ("pipes", row, "material"))))
        if name == "size":
            return catalogue.typed_sizes(material)
        if name in ("class", "min_class"):
            size = Size().read(get(document, ("pipes", row, "size")))
            return [str(pipe.pressure_class) for pipe in catalogue.classes(material, size)]
    return []


class Suggestion(NamedTuple):
    """A size for the first pipe, and what it rests on."""

    size: str
    reason: Message


def suggestion(document: Document, profile: Profile | None = None) -> Suggestion | None:
    """Suggest a size once flow and material are known. With a profile, that takes a few runs of the engine."""
    with suppress(InputError):
        catalogue = _catalogue(document)
        flow = FLOW.read(document.get("flow")) / Count(1, 20).read(get(document, ("pipes", 0, "count")) or 1)
        material = catalogue.material(str(get(document, ("pipes", 0, "material"))))
        size, velocity = suggest_size(catalogue, material, flow)
        typed = catalogue.classes(material, size)[0].typed_size
        if profile and len(profile.chainage) <= MOST_STATIONS:
            with suppress(InputError):
                if found := _by_design(put(document, ("pipes", 0, "size"), typed), profile, catalogue):
                    return found
        # The class, and with it the bore, is not known yet.
        return Suggestion(
            typed, Message("by velocity alone, at about {velocity:velocity}", velocity=velocity)
        )
    return None


def _by_design(document: Document, profile: Profile, catalogue: Catalogue) -> Suggestion | None:
    design = api.design_from_dict(document)
    with jobs.working_on(design):
        result = best_sized(*with_layer_offtakes(design, profile), catalogue)
    if result is None:
        return None
    head = max(case.pump_head or 0 for case in result.cases)
    reason = (
        Message("least whole-life cost, with {head:head} of pump head", head=head)
        if design.source.pump
        else Message("the cheapest that the head available and the velocity allow")
    )
    if not result.ok:
        reason = Message("{reason}; but it still fails a check", reason=reason)
    return Suggestion(result.zones[0].pipe.typed_size, reason)
