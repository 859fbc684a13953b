"""What the design itself puts along the main, for every drawing to mark."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ..basics.messages import tr
from ..model.result import CaseResult, Result
from .symbols import TITLES


class Landmark(NamedTuple):
    kind: str
    title: str
    chainage: float
    station: int


def landmarks(result: Result) -> Iterator[Landmark]:
    """Yield the two ends, the structures, the offtakes and the surge devices."""
    main, chainage, last = result.main, result.alignment.chainage, len(result.main.bore)
    source = tr("Pump station") if result.design.source.pump else tr("Source")
    yield Landmark("source", source, float(chainage[0]), 0)
    yield Landmark("outlet", tr("Outlet"), float(chainage[last]), last)
    for node in main.nodes:
        yield Landmark(
            node.type, node.structure.name or tr(TITLES[node.type]), node.structure.at, node.station
        )
    for station, offtake in main.offtakes:
        title = offtake.name or (tr("Offtake") if offtake.flow >= 0 else tr("Inflow"))
        yield Landmark("offtake", title, float(chainage[station]), station)
    for item in result.design.surge_protection:
        yield Landmark(
            item.type, tr(TITLES[item.type]), item.at, min(result.alignment.station(item.at), last)
        )


def node_titles(result: Result, case: CaseResult) -> dict[int, str]:
    """Return what stands at each station that has a name, for a table of key nodes."""
    named: dict[int, list[str]] = {}
    for mark in landmarks(result):
        named.setdefault(mark.station, []).append(mark.title)
    for station, title in case.controls.items():
        named.setdefault(station, []).append(title)
    summits = {result.alignment.station(summit.chainage): tr("Summit") for summit in case.summits}
    return summits | {station: tr("{parts}", parts=titles) for station, titles in named.items()}
