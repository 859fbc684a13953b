"""What the user places on the main by clicking, and moves by dragging."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

from ...model import display, documents
from ...model.design import STRUCTURES
from ...model.display import typed_chainage
from ...model.errors import InputError, Key
from ...model.keys import FLOW, Chainage, Document
from ...model.messages import later, tr
from .open_design import OpenDesign

PLACEABLE = {
    "offtake": later("Offtake"),
    **{kind: title for kind, title in STRUCTURES.items() if kind != "fitting"},
}


class Handle(NamedTuple):
    """Something that can be dragged: the key of its chainage, and where it is now."""

    key: Key
    chainage: float
    kind: str


def handles(document: Document) -> list[Handle]:
    found = []
    for at in (("structures",), ("offtakes",)):
        for index, entry in enumerate(documents.as_list(documents.get(document, at))):
            with suppress(InputError):
                chainage = Chainage().read(documents.get(entry, ("at",)))
                found.append(Handle((*at, index, "at"), chainage, str(entry.get("type", "offtake"))))
    return found


def place(design: OpenDesign, kind: str, chainage: float, level: float | None) -> Key:
    """Add one, with a first guess at what it needs, and return the key of the list that it joined."""
    entry: Document = {"at": typed_chainage(round(chainage))}
    at = ("offtakes",) if kind == "offtake" else ("structures",)
    if kind == "offtake":
        entry["flow"] = display.show(FLOW.read(design.get("flow") or "10 L/s") / 10, "flow")
    else:
        entry["type"] = kind
    if kind == "pressure_reducing_valve":
        entry["pressure"] = display.show(20, "head")
    design.append(at, entry, tr(PLACEABLE[kind]))
    return at


def move(design: OpenDesign, handle: Handle, chainage: float) -> None:
    design.set(handle.key, typed_chainage(round(chainage)), tr("Move along the route"))
