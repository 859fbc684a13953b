"""What the user places on the main by clicking, moves by dragging, and removes."""

from __future__ import annotations

from contextlib import suppress
from itertools import count
from typing import NamedTuple

import numpy as np

from ...basics import display
from ...basics.display import typed_chainage
from ...basics.errors import InputError, Key
from ...basics.keys import FLOW, LEVEL, Chainage, Document
from ...basics.messages import later, tr
from ...model import documents
from ...model.construction import FITTINGS
from ...model.parts import STRUCTURES
from ...model.result import Result
from ...model.surge import DEVICES
from .open_design import OpenDesign
from .typing_in import flow_unit, unit_like

PLACEABLE = {
    "offtake": later("Offtake"),
    **{kind: title for kind, title in STRUCTURES.items() if kind != "fitting"},
    **FITTINGS,
    "pin": later("Pinned level"),
    **{kind: title for kind, title in DEVICES.items() if kind not in ("air_valve", "flywheel")},
}
_ADDED, _REMOVED, _PINS = ("fittings", "added"), ("fittings", "removed"), ("laying", "pins")
_PROTECTION = ("surge_protection",)
_LISTS: dict[Key, str] = {
    ("structures",): "",
    _PROTECTION: "",
    ("offtakes",): "offtake",
    _PINS: "pin",
    _ADDED: "",
}


class Handle(NamedTuple):
    """Something that can be picked. `key` is its path in the design, such as ("structures", 0) or ("source",).

    Gradeline's own fittings have no path, and nor has a zone, whose kind is "zone".
    """

    key: Key | None
    chainage: float
    kind: str
    level: float | None = None

    @property
    def is_movable(self) -> bool:
        return self.kind not in ("source", "outlet", "event", "zone")


def _ends_and_events(result: Result) -> list[Handle]:
    start, end = result.alignment.chainage[[0, -1]].tolist()
    found = [Handle(("source",), start, "source"), Handle(("outlet",), end, "outlet")]
    for index, event in enumerate(result.design.surge):
        is_of_pump = event.event != "valve_closure" and result.design.source.pump
        usual = start if is_of_pump else end
        found.append(Handle(("surge", index), usual if event.at is None else event.at, "event"))
    return found


def handles(document: Document, result: Result | None) -> list[Handle]:
    found = []
    for at, kind in _LISTS.items():
        for index, entry in enumerate(documents.as_list(documents.get(document, at))):
            with suppress(InputError):
                chainage = Chainage().read(documents.get(entry, ("at",)))
                level = LEVEL.read(entry.get("level")) if kind == "pin" else None
                found.append(Handle((*at, index), chainage, kind or str(entry.get("type")), level))
    found += _ends_and_events(result) if result else []
    own = [fitting for fitting in result.fittings if fitting.kind in FITTINGS] if result else []
    return found + [Handle(None, fitting.chainage, fitting.kind) for fitting in own if not fitting.added]


def uncrowded(all_of_them: list[Handle], start: float, end: float, pixels: float) -> list[Handle]:
    """Return the handles in a stretch. Gradeline's own fittings count only once there is room to pick one out."""
    inside = [handle for handle in all_of_them if start - 1 <= handle.chainage <= end + 1]
    for hidden in ((), ("marker_post", "thrust_block")):
        shown = [handle for handle in inside if handle.key or handle.kind not in hidden]
        if len(shown) * 22 <= pixels:
            return shown
    return [handle for handle in inside if handle.key]


def _appended(document: Document, at: Key, entry: Document) -> Document:
    return documents.put(document, (*at, len(documents.as_list(documents.get(document, at)))), entry)


def unused_name(document: Document, at: Key, noun: str) -> str:
    taken = {documents.get(entry, ("name",)) for entry in documents.as_list(documents.get(document, at))}
    return next(name for number in count(1) if (name := f"{noun} {number}") not in taken)


def _pipe_level(design: OpenDesign, chainage: float) -> float:
    if result := design.outcome.result:
        return float(np.interp(chainage, result.alignment.chainage, result.alignment.pipe))
    if (profile := design.outcome.profile) is None:
        raise InputError("Give the route and its levels first.")
    return float(
        np.interp(chainage, profile.chainage, profile.ground if profile.pipe is None else profile.pipe)
    )


def first_guess(design: OpenDesign, kind: str, chainage: float) -> Document:
    """Return the keys that a structure or a surge device cannot do without."""
    result, level = design.outcome.result, _pipe_level(design, chainage)
    head = np.interp(chainage, result.alignment.chainage, result.envelope.highest) if result else level
    guesses: dict[str, Document] = {
        "pressure_reducing_valve": {"pressure": display.show(20, "head")},
        "fitting": {"zeta": "1"},
        "air_vessel": {"air_volume": "5 m³"},
        "air_valve": {"size": "100"},
        "flywheel": {"inertia": "10", "at": typed_chainage(result.alignment.chainage[0] if result else 0)},
        "surge_tank": {"diameter": "3 m"},
        "one_way_tank": {"diameter": "3 m", "level": display.show(level + 3, "level")},
        "relief_valve": {"size": "100", "pressure": display.show(max(1.1 * (head - level), 1), "head")},
    }
    return guesses.get(kind, {})


def place(design: OpenDesign, kind: str, chainage: float, level: float | None = None) -> Key:
    """Add one, with a name and a first guess at what it needs, and return its key."""
    entry: Document = {"at": typed_chainage(round(chainage))}
    at: Key = _ADDED if kind in FITTINGS else _PROTECTION if kind in DEVICES else ("structures",)
    if kind == "offtake":
        with display.flows_in(flow_unit(design.document)):
            at, entry["flow"] = (
                ("offtakes",),
                display.show(FLOW.read(design.get("flow") or "10 L/s") / 10, "flow"),
            )
    elif kind == "pin":
        at, entry["level"] = (
            _PINS,
            display.show(_pipe_level(design, chainage) if level is None else level, "level"),
        )
    else:
        entry.update(type=kind, **({} if kind in FITTINGS else first_guess(design, kind, chainage)))
    if at in (("offtakes",), ("structures",)):
        entry["name"] = unused_name(design.document, at, tr(PLACEABLE[kind]))
    design.edit(_appended(design.document, at, entry), tr(PLACEABLE[kind]))
    return (*at, len(design.get(*at)) - 1)


def _without(document: Document, handle: Handle) -> Document:
    if handle.key:
        return documents.put(document, handle.key, None)
    return _appended(document, _REMOVED, {"at": typed_chainage(handle.chainage), "type": handle.kind})


def remove(design: OpenDesign, handle: Handle) -> None:
    design.edit(_without(design.document, handle), tr("Remove"))


def move(design: OpenDesign, handle: Handle, chainage: float, level: float | None) -> None:
    at = typed_chainage(round(chainage))
    if handle.key is None:
        document = _appended(_without(design.document, handle), _ADDED, {"at": at, "type": handle.kind})
    else:
        document = documents.put(design.document, (*handle.key, "at"), at)
        if handle.kind == "pin" and level is not None:
            unit = unit_like(LEVEL, design.get(*handle.key, "level"), 0.01)
            document = documents.put(document, (*handle.key, "level"), unit.text(level))
    design.edit(document, tr("Move along the route"))
