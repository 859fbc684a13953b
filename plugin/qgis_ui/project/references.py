"""Keeps surge events, devices and rules with the case or the structure that they name."""

from __future__ import annotations

from ...basics.display import typed_chainage
from ...basics.errors import InputError
from ...basics.json_value import Json
from ...basics.keys import Chainage, Document
from ...hydraulics.surge.stretches import SAME_STRUCTURE
from ...model.documents import as_list, get, is_on, put

_AT_STRUCTURES = ("surge", "surge_protection", "operating_rules")
_HOSTS = {
    "pump_trip": ("booster",),
    "pump_start": ("booster",),
    "flywheel": ("booster",),
    "valve_closure": ("break_tank",),
    "operating_rules": ("booster", "break_tank", "pressure_reducing_valve"),
}
"""The structures that an event, a device or a rule cannot do without. Other devices work anywhere."""


def carried_along(before: Document, after: Document) -> Document:
    """Return an edited design, in which what named a renamed case or a moved structure still does."""
    if any(before.get(name) != after.get(name) for name in ("route", *_AT_STRUCTURES)):
        return after
    if change := _one_change(before, after, "cases", "name"):
        return _renamed(after, *change)
    if change := _one_change(before, after, "structures", "at"):
        return _moved(after, *change)
    return after


def without_orphans(before: Document, after: Document) -> tuple[Document, int]:
    """Return an edited design without what needed a deleted case or structure, and how many entries that was."""
    if all(
        len(as_list(after.get(name))) >= len(as_list(before.get(name))) for name in ("cases", "structures")
    ):
        return after, 0
    count = 0
    for listed in _AT_STRUCTURES:
        entries = as_list(after.get(listed))
        kept = [each for each in entries if not _is_orphaned(before, after, listed, each)]
        if len(kept) < len(entries):
            after, count = put(after, (listed,), kept or None), count + len(entries) - len(kept)
    return after, count


def _is_orphaned(before: Document, after: Document, listed: str, entry: Json) -> bool:
    case, at, event = (get(entry, (name,)) for name in ("case", "at", "event"))
    if case and case in _values(before, "cases", "name") and case not in _values(after, "cases", "name"):
        return True
    kinds = _HOSTS.get(str(event or get(entry, ("type",)) or listed), ())

    def has_host(document: Document) -> bool:
        places = zip(_values(document, "structures", "type"), _values(document, "structures", "at"))
        return any(
            kind in kinds and (not at or abs(_chainage(place) - _chainage(at)) <= SAME_STRUCTURE)
            for kind, place in places
        )

    # With no chainage, only a pump event of a gravity source is a structure's: the first booster's.
    is_placed = at or (event in ("pump_trip", "pump_start") and not is_on(after, ("source", "pump")))
    return bool(is_placed) and has_host(before) and not has_host(after)


def _values(document: Document, listed: str, name: str) -> list:
    return [get(entry, (name,)) for entry in as_list(document.get(listed))]


def _one_change(before: Document, after: Document, listed: str, name: str) -> tuple[str, str, list] | None:
    """Return the old and the new value, and those of the other entries, if just one entry has changed it."""
    if before.get(listed) is after.get(listed):
        return None
    old, new = _values(before, listed, name), _values(after, listed, name)
    changes = [pair for pair in zip(old, new) if pair[0] != pair[1]]
    if len(old) != len(new) or len(changes) != 1 or not all(changes[0]):
        return None
    return (*changes[0], [one for one, other in zip(old, new) if one == other])


def _renamed(document: Document, old: str, new: str, others: list) -> Document:
    for index, case in enumerate(_values(document, "surge", "case")):
        if case == old and old not in others and new not in others:
            document = put(document, ("surge", index, "case"), new)
    return document


def _chainage(typed: object) -> float:
    """What is blank or unfinished is near nothing."""
    try:
        return Chainage().read(typed)
    except InputError:
        return float("nan")


def _moved(document: Document, old: str, new: str, others: list) -> Document:
    start, end = _chainage(old), _chainage(new)
    # Where two things share a place, there is no telling which of them is meant.
    taken = map(_chainage, [*others, get(document, ("route", "start_chainage")) or "0"])
    if not abs(end - start) > 0 or any(min(abs(at - start), abs(at - end)) <= SAME_STRUCTURE for at in taken):
        return document
    for listed in _AT_STRUCTURES:
        for index, at in enumerate(map(_chainage, _values(document, listed, "at"))):
            if abs(at - start) <= SAME_STRUCTURE:
                document = put(document, (listed, index, "at"), typed_chainage(at + end - start))
    return document
