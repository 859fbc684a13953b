"""What is added to one stretch, and how that is written into a design."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple

from ...basics.display import typed_chainage
from ...basics.keys import Document, Group
from ...engineering.surge_events import Planned
from ...model.design import Design, Origin
from ...model.documents import as_list
from ...model.result import Result
from ...model.surge import Protection, SurgeEvent

_PREFERRED = (1, 1.25, 1.6, 2, 2.5, 3.2, 4, 5, 6.3, 8)
_UNITS = {
    **dict.fromkeys(("air_volume", "volume"), " m3"),
    **dict.fromkeys(("diameter", "level", "pressure", "inflow_loss"), " m"),
    **dict.fromkeys(("time", "first_time", "closing_time"), " s"),
    **dict.fromkeys(("size", "release_size"), " mm"),
}


class Stroke(NamedTuple):
    """How the valve at the end of a stretch shuts, and whether a pump trip shuts it too."""

    time: float
    first_time: float | None = None
    first_opening: float | None = None
    after_trip: bool = False

    def applied(self, event: SurgeEvent) -> SurgeEvent:
        stages: dict[str, Any] = {"first_time": self.first_time, "first_opening": self.first_opening}
        if event.event == "valve_closure":
            return replace(event, time=self.time, **stages)
        return replace(event, closing_time=self.time, **stages) if self.after_trip else event


class Move(NamedTuple):
    remove: tuple[Protection, ...] = ()
    add: tuple[Protection, ...] = ()
    stroke: Stroke | None = None


class Kit(NamedTuple):
    devices: tuple[Protection, ...] = ()
    stroke: Stroke | None = None
    """None where the valve's timing is not ours to choose."""

    def after(self, move: Move) -> Kit:
        devices = [*(item for item in self.devices if item not in move.remove), *move.add]
        return Kit(tuple(sorted(devices, key=lambda item: (item.at, item.type))), move.stroke or self.stroke)


def preferred(value: float, steps: int = 0) -> float:
    """Return the least preferred number (series R10) that reaches a value, or one so many steps from that.

    >>> preferred(11), preferred(12.5, -3), preferred(0.8, 1)
    (12.5, 6.3, 1.0)
    """

    def term(index: int) -> float:
        return float(f"{_PREFERRED[index % 10]}e{index // 10}")

    nearest = round(10 * math.log10(value))
    return term(nearest + (term(nearest) < value * (1 - 1e-9)) + steps)


def is_chosen(design: Design, item: Planned) -> bool:
    """Whether `auto` chose an event. The user's own are never changed."""
    return design.surge[item.entry].event == "auto"


def redesigned(result: Result, events: Sequence[Document], devices: Sequence[Protection] = ()) -> Design:
    """Return the design with more events and devices, read from just what its file will say."""
    design, origin = result.design, result.design.origin
    typed = [{"at": typed_chainage(item.at), **_typed(item, list(vars(item))[1:])} for item in devices]
    document = dict(origin.document)
    for name, more in (("surge", events), ("surge_protection", typed)):
        if more:
            document[name] = [*as_list(document.get(name)), *more]
    return replace(
        design,
        surge=design.surge + tuple(map(Group(SurgeEvent).read, events)),
        surge_protection=design.surge_protection + tuple(map(Group(Protection).read, typed)),
        origin=Origin(document, origin.folder, origin.file, origin.lines),
    )


def event_keys(result: Result, item: Planned, event: SurgeEvent) -> Document:
    """Return the entry that takes the place of a chosen event, with the timing that `event` has."""
    auto, typed = result.design.surge[item.entry], as_list(result.design.origin.document["surge"])[item.entry]
    # A name would go on giving the chainage after the station or valve had moved.
    changed = [
        field.name
        for field in fields(event)
        if getattr(event, field.name) != field.default and field.name not in ("name", "at", "case")
    ]
    keys = _typed(event, changed)
    if isinstance(typed, dict):
        keys.update({name: typed[name] for name in changed if name in typed and _same(name, event, auto)})
    # With no chainage, an event at either end of the main follows it when the route is edited.
    if event.at not in result.alignment.chainage[[0, -1]]:
        keys["at"] = typed_chainage(event.at or 0)
    if item.case is not result.cases[0]:
        keys["case"] = item.case.name
    if event.event == "valve_closure":
        keys.pop("trip_all", None)
    return keys


def _same(name: str, one: SurgeEvent, other: SurgeEvent) -> bool:
    return bool(getattr(one, name) == getattr(other, name))


def _typed(item: Protection | SurgeEvent, names: Sequence[str]) -> Document:
    def text(name: str, value: object) -> str:
        if name == "first_opening" and isinstance(value, float):
            return f"{100 * value:g} %"
        if isinstance(value, (bool, str, tuple)):
            return "true" if value is True else str(value)
        return f"{value:.10g}{_UNITS.get(name, '')}"

    return {name: text(name, value) for name in names if (value := getattr(item, name)) is not None}
