"""The things in a design's lists: what each is called, which keys apply to it, and a valid new one."""

from __future__ import annotations

from contextlib import suppress
from typing import Callable, NamedTuple

import numpy as np

from ...basics.display import chainage_label, typed_chainage
from ...basics.errors import InputError, Key
from ...basics.keys import Chainage, Document, File, keys_of
from ...basics.messages import case_title, tr
from ...engineering.quantities import pipe_price
from ...model import documents
from ...model.alternatives import PUMP
from ...model.parts import STRUCTURE_KEYS
from ...model.surge import DEVICE_KEYS, NOT_EVENT_KEYS
from ..project import placed
from ..project.open_design import OpenDesign
from ..project.typing_in import to_text

SOURCE, OUTLET, PIPES, REACHES = ("source",), ("outlet",), ("pipes",), ("laying", "reaches")
ALONG: tuple[Key, ...] = (
    PIPES,
    ("offtakes",),
    ("structures",),
    ("surge_protection",),
    ("fittings", "added"),
    ("laying", "pins"),
    REACHES,
)
"""The lists whose entries stand on the main."""
_PLACES = ("at", "from", "to")
_NOUNS = ("type", "event", "rule")


class Item(NamedTuple):
    key: Key
    chainage: float | None
    title: str
    place: str = ""
    facts: str = ""


def entries(document: Document, at: Key) -> list[Document]:
    return documents.as_list(documents.get(document, at))


def _item(at: Key, index: int, entry: Document) -> Item:
    listed = documents.entry_at(at)
    known = keys_of(listed.kind.item.of)  # type: ignore[attr-defined]
    texts = {
        name: to_text(each.kind, entry[name])
        for name, each in known.items()
        if isinstance(entry, dict) and entry.get(name) is not None
    }
    for name in (name for name in texts if isinstance(known[name].kind, File)):
        texts[name] = texts[name].rpartition("/")[2]
    chainage = None
    with suppress(InputError):
        chainage = Chainage().read(documents.get(entry, ("at",)) or documents.get(entry, ("from",)))
    noun = next((texts[name] for name in _NOUNS if name in texts), "")
    title = texts.get("name") or noun or f"{tr('Pipe' if at[-1] == 'pipes' else listed.label)} {index + 1}"
    facts = [
        text
        for name, text in texts.items()
        if name not in ("name", *_PLACES) and text not in ("true", "false", "") and text not in title
    ]
    place = "" if chainage is None else chainage_label(chainage)
    return Item((*at, index), chainage, case_title(title), place, "  ".join(facts[:3]))


def listed(document: Document, at: Key) -> list[Item]:
    return [_item(at, index, entry) for index, entry in enumerate(entries(document, at))]


def as_it_was(before: Document, document: Document, key: Key) -> Item | None:
    """Find a list's entry in an earlier design. Others may since have come or gone, and it may be new."""
    at, index = key[:-1], int(key[-1])
    old, new = entries(before, at), entries(document, at)
    if new[index] in old:
        return listed(before, at)[old.index(new[index])]
    return listed(before, at)[index] if len(old) == len(new) and old[index] not in new else None


def along(document: Document) -> list[Item]:
    """Return all that stands on the main, from its source to its outlet."""
    between = [item for at in ALONG for item in listed(document, at)]
    between.sort(key=lambda item: -np.inf if item.chainage is None else item.chainage)
    source, outlet = (
        to_text(documents.entry_at((*end, "level")).kind, documents.get(document, (*end, "level")))
        for end in (SOURCE, OUTLET)
    )
    title = tr("Pump station") if documents.is_on(document, PUMP) else tr("Source")
    return [
        Item(SOURCE, -np.inf, title, "", source),
        *between,
        Item(OUTLET, np.inf, tr("Outlet"), "", outlet),
    ]


def applies(document: Document, at: Key) -> bool:
    """Say whether a key means anything in this design, or for this type of thing."""
    if (at[:2] == PUMP and at != PUMP) or (at[0] == "cases" and at[-1] in ("pump_head", "pumps")):
        return documents.is_on(document, PUMP)
    if at[0] == "pressure_rule" and len(at) > 1:
        return isinstance(document.get("pressure_rule"), dict)
    if len(at) < 3 or at[2] in ("type", "name"):
        return True
    kind = str(documents.get(document, (*at[:2], "event" if at[0] == "surge" else "type")))
    if at[0] == "structures" and kind in STRUCTURE_KEYS:
        return at[2] in ("at", *STRUCTURE_KEYS[kind])
    if at[0] == "surge_protection" and kind in DEVICE_KEYS:
        return at[2] in ("at", *DEVICE_KEYS[kind][0], *DEVICE_KEYS[kind][1])
    return at[0] != "surge" or at[2] not in NOT_EVENT_KEYS.get(kind, ())


def has_type(at: Key) -> bool:
    return at[::2] in (("structures", "type"), ("surge_protection", "type"), ("surge", "event"))


def set_type(design: OpenDesign, at: Key, kind: str) -> None:
    """Drop what the new type cannot have, and guess what it needs."""
    if kind == design.get(*at):
        return
    document, item = documents.put(design.document, at, kind), at[:2]
    if at[0] == "surge":
        entry = {name: design.get(*item, name) for name in ("name", "case", "min_pressure", "wave_speed")}
        entry["time"] = {"valve_closure": "60 s", "pump_start": "10 s"}.get(kind)
    else:
        chainage = Chainage().read(design.get(*item, "at"))
        entry = {name: design.get(*item, name) for name in ("at", "name")}
        entry.update(placed.first_guess(design, kind, chainage))
    entry = {name: value for name, value in {**entry, str(at[2]): kind}.items() if value}
    design.edit(documents.put(document, item, entry), tr("Type"))


def free_stretch(design: OpenDesign) -> tuple[float, float]:
    """Return the longest stretch on which nothing stands."""
    profile = design.outcome.profile
    if profile is None:
        raise InputError("Give the route and its levels first.")
    start, end = profile.chainage[[0, -1]]
    taken = [item.chainage for item in along(design.document) if item.chainage is not None]
    places = np.unique(np.clip(taken, start, end))
    longest = int(np.diff(places).argmax())
    return float(places[longest]), float(places[longest + 1])


def _pipe(design: OpenDesign) -> Document:
    """The last pipe again, from half way along it."""
    start, end = free_stretch(design)
    last = listed(design.document, PIPES)[-1:]
    if profile := design.outcome.profile:
        start, end = profile.chainage[[0, -1]]
    start = max([start, *(item.chainage for item in last if item.chainage is not None)])
    return {**(design.get(*last[0].key) if last else {}), "from": typed_chainage(round((start + end) / 2))}


def _pipe_price(design: OpenDesign) -> Document:
    result = design.outcome.result
    pipes = [zone.pipe for zone in result.zones if zone.pipe.size] if result else []
    if not (result and pipes):
        raise InputError("Choose a material and a size.")
    priced = [(each.size, each.pressure_class) for each in result.design.prices.pipes]
    pipe = min(pipes, key=lambda pipe: (pipe.size, pipe.pressure_class) in priced)
    price = f"{pipe_price(pipe, result.design.prices) or 0:.8g}"
    return {"material": pipe.material, "size": pipe.typed_size, "class": pipe.pressure_class, "price": price}


def _spur(design: OpenDesign) -> Document:
    middle, plan = round(sum(free_stretch(design)) / 2), design.outcome.plan
    if plan is None:
        raise InputError("Give the route and its levels first.")
    served = [f"{float(value):.10g}" for value in plan.position(middle)]
    return {"at": typed_chainage(middle), "to": served, "crs": plan.crs}


def _new_entry(design: OpenDesign, at: Key) -> Document:
    def name(noun: str) -> str:
        return placed.unused_name(design.document, at, noun)

    if at == REACHES:
        start, end = free_stretch(design)
        ends = [typed_chainage(round(start + (end - start) * share)) for share in (0.45, 0.55)]
        return {"name": name(tr("Reach")), "from": ends[0], "to": ends[1], "type": "road"}
    makers: dict[Key, Callable[[OpenDesign], Document]] = {
        PIPES: _pipe,
        ("prices", "pipes"): _pipe_price,
        ("routing", "spurs"): _spur,
    }
    plain: dict[Key, Document] = {
        ("cases",): {"name": name(tr("Case"))},
        ("surge",): {"name": name(tr("Event")), "event": "auto"},
        ("operating_rules",): {"rule": "free", "valves": "line"},
        ("routing", "costs"): {"factor": "2"},
        ("routing", "corridors"): {"factor": "0.7"},
    }
    return makers[at](design) if at in makers else plain.get(at, {})


def add(design: OpenDesign, at: Key, given: Document | None = None) -> Key:
    """Add an entry that is valid as it stands, and return its key. One that reads a layer is `given` that."""
    before = entries(design.document, at)
    if at == ("cases",) and not before:
        before = [{"name": case_title("normal")}]
    design.set(at, [*before, {**_new_entry(design, at), **(given or {})}], tr("Add…").rstrip("…"))
    return (*at, len(before))
