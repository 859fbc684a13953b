"""The edits that surely mend a finding. Each is one step of Undo."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple, cast

from ...basics.errors import Key
from ...basics.keys import Quantity
from ...basics.messages import later, tr
from ...engineering.checks.stretches import SHORTFALL
from ...hydraulics.grade_line import Solver
from ...hydraulics.reaches import held_level, split
from ...model import documents
from ...model.design import Design
from ...model.profile import Finding
from ...model.result import Result
from ...model.water_main import Node, Span
from ..project.typing_in import unit_like

_STEP = 0.1
"""A level or a head is raised to a multiple of about this many metres."""
_MOST_TRIES = 12


class Remedy(NamedTuple):
    text: str
    at: Key
    value: str


class _Feed(NamedTuple):
    """What feeds a place: its key, the value that makes up the shortfall there, and the remedy's words."""

    at: Key
    value: float
    words: str
    tank: Node | None = None


def _feed(result: Result, finding: Finding) -> _Feed | None:
    facts, design = finding.remedy.values, result.design
    short, names = facts.get("short"), [case.name for case in design.cases]
    if not isinstance(short, float) or finding.case not in names:
        return None
    index, operation = names.index(finding.case), result.case(finding.case).line.operation
    if "at" in facts:
        feeders = [node for node in result.main.nodes if node.structure.at == facts["at"]]
    else:
        tanks = [node for node in result.main.nodes if node.type == "break_tank"]
        feeders = [node for node in tanks if node.structure.at < finding.end]
        if feeders and feeders[-1].structure.at > finding.start + 0.01:
            return None
    if feeders:
        node = feeders[-1]
        place = result.main.entry_of(node)
        if node.type == "break_tank":
            words = later("Raise the tank's level to {level}")
            feed = _Feed(("structures", place, "level"), held_level(node) + short, words, node)
            return None if operation.low_tanks else feed
        for name in ("pressure", "level", "head"):
            if (value := getattr(design.structures[place], name)) is not None:
                return _Feed(
                    ("structures", place, name), value + short, later("Raise its setting to {level}")
                )
        return None
    case = design.cases[index]
    if case.pump_head is not None:
        words = later("Raise the pump head to {level}")
        return _Feed(("cases", index, "pump_head"), case.pump_head + short, words)
    if design.source.pump:
        return None
    return _Feed(
        _source_key(design, index), operation.source_level + short, later("Raise the source level to {level}")
    )


def _source_key(design: Design, case: int) -> Key:
    return ("source", "level") if design.cases[case].source_level is None else ("cases", case, "source_level")


def _still_short(result: Result, feed: _Feed, level: float) -> float:
    """Next to a free surface less pressure is asked for, but over a shorter length once the surface is higher."""
    main, first, short = result.main, 0, 0.0
    operations = [case.line.operation for case in result.cases]
    if feed.tank:
        main, first = main.with_structure(feed.tank, level=level), feed.tank.station + 1
        operations = [each for each in operations if not each.low_tanks]
    else:
        operations = [
            replace(each, source_level=level)
            for index, each in enumerate(operations)
            if _source_key(main.design, index) == feed.at
        ]
    [reach] = [reach for reach in split(main) if reach.first == first]
    for operation in operations:
        line = Solver(main, operation).solve()
        short = max(short, float((line.floor - line.head)[reach.stations].max()))
    return short


def _more_head(result: Result, finding: Finding) -> Remedy | None:
    """Find the least round value, in the unit typed, that is enough for every place that the same thing feeds."""
    if (feed := _feed(result, finding)) is None:
        return None
    others = (_feed(result, each) for each in result.findings if _FINDERS.get(each.code) is _more_head)
    value = max([feed.value, *(other.value for other in others if other and other.at == feed.at)])
    typed = documents.get(result.design.origin.document, feed.at)
    unit = unit_like(cast(Quantity, documents.entry_at(feed.at).kind), typed, _STEP)
    step = unit.size / 10**unit.decimals
    for _ in range(_MOST_TRIES):
        value = math.ceil(value / step - 1e-6) * step
        if (short := _still_short(result, feed, value)) <= SHORTFALL:
            return Remedy(tr(feed.words, level=unit.text(value)), feed.at, unit.text(value))
        value += short
    return None


def _span(result: Result, finding: Finding) -> Span:
    middle = result.alignment.station((finding.start + finding.end) / 2)
    return result.main.span_at(max(middle - 1, 0))


def _stronger_class(result: Result, finding: Finding) -> Remedy | None:
    span, needed = _span(result, finding), finding.problem.values.get("needed")
    if not (isinstance(needed, float) and span.pipe.material and span.pipe.size):
        return None
    for pipe in result.catalogue.classes(span.pipe.material, span.pipe.size):
        if (pipe.rating or 0) >= needed:
            name = str(pipe.pressure_class)
            return Remedy(tr("Use class {name}", name=name), ("pipes", span.entry, "class"), name)
    return None


def _larger_size(result: Result, finding: Finding) -> Remedy | None:
    span, bore = _span(result, finding), finding.remedy.values.get("bore")
    if not (isinstance(bore, float) and span.pipe.material):
        return None
    alike = [
        pipe
        for pipe in result.catalogue.pipes(span.pipe.material)
        if pipe.pressure_class == span.pipe.pressure_class
    ]
    pipe = min((pipe for pipe in alike if pipe.bore >= bore), key=lambda pipe: pipe.bore, default=None)
    if pipe is None:
        return None
    return Remedy(tr("Use {size}", size=pipe.size_text), ("pipes", span.entry, "size"), pipe.typed_size)


_FINDERS = {
    "low_pressure": _more_head,
    "low_delivery": _more_head,
    "excess_pressure": _stronger_class,
    "high_velocity": _larger_size,
}


def remedy_for(result: Result, finding: Finding) -> Remedy | None:
    return _FINDERS[finding.code](result, finding) if finding.code in _FINDERS else None
