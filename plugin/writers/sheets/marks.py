"""What the sheets mark along the main: a symbol on the pipe, and a label on a leader above it."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ...basics.display import chainage_label
from ...basics.messages import tr
from ...model.construction import REACH_TYPES, STRAIGHT
from ...model.fittings import VARIETIES, Bend, Fitting
from ...model.parts import Offtake
from ...model.result import Result, controlling_points
from ...model.surge import DEVICES
from ...model.water_main import Node
from .. import colours
from ..landmarks import landmarks
from . import pens
from .drawing import INK, LINE_HEIGHT, Page
from .pagination import View
from .profile_panel import ProfilePanels

RESTRAINT = 4
"""The rank of bends and blocks."""
_ROW = pens.SMALL * LINE_HEIGHT + 0.04
_GAP = 1.0
_KNEE = 3.5
_MOST_TITLE_LINES = 3
_FURTHEST = 30
"""The label of a bend or block may push none further than this from its place, in millimetres."""


class Mark(NamedTuple):
    """`rank` 0 is the last to lose its label on a crowded sheet. The key sheet shows ranks up to 1."""

    chainage: float
    symbol: str
    title: str
    rank: int
    details: tuple[str, ...] = ()
    thrust: float = 0.0


Label = tuple[Mark, list[str]]


def precedence(mark: Mark) -> tuple[int, bool, float]:
    """Of symbols at one place, the first stays on the pipe. On a crowded sheet the last lose their labels."""
    return mark.rank, mark.symbol in DEVICES, -mark.thrust


def list_marks(result: Result) -> list[Mark]:
    chainage = result.alignment.chainage
    marks = [
        Mark(float(chainage[station]), "controlling", title, 0)
        for station, title in controlling_points(result).items()
    ]
    marks += _landmarks(result)
    for reach in result.design.laying.reaches:
        if reach.type and reach.type in (*STRAIGHT, "river", "road"):
            marks += [
                Mark(end, "crossing", reach.name or tr(REACH_TYPES[reach.type]), 2) for end in reach.ends
            ]
    marks += [
        Mark(crossing.chainage, "crossing", crossing.name or tr("Crossing"), 3)
        for crossing in result.profile.crossings
    ]
    marks += [
        Mark(at, "remark", str(text), 1 if is_major else 3) for at, text, is_major in result.profile.remarks
    ]
    return sorted([*marks, *_valves(result), *_restraint(result)])


def _landmarks(result: Result) -> Iterator[Mark]:
    """Heads and levels are those of the first case, as in the bands."""
    line, main = result.cases[0].line, result.main
    source = [tr("Water level {level:level}", level=line.operation.source_level)]
    source += [tr("Pump head {head:head}", head=line.pump.head)] if line.pump else []
    outlet = [tr("Arriving head {head:level}", head=line.head[-1])]
    if line.operation.outlet_level is not None:
        outlet.insert(0, tr("Water level {level:level}", level=line.operation.outlet_level))
    # In the order of `landmarks`.
    details = [source, outlet, *(_node(result, node) for node in main.nodes)]
    details += [_offtake(offtake) for _, offtake in main.offtakes]
    details += [_device(result, item.type, item.at) for item in result.design.surge_protection]
    for mark, own in zip(landmarks(result), details):
        yield Mark(mark.chainage, mark.kind, mark.title, 1, tuple(own))


def _node(result: Result, node: Node) -> list[str]:
    if node.type not in ("break_tank", "pressure_reducing_valve", "booster"):
        return []
    arriving, leaving = result.cases[0].line.head[node.station : node.station + 2]
    details, tank = [tr("Arriving head {head:level}", head=arriving)], node.structure
    if node.type != "break_tank":
        pumps = [pump for pump in result.cases[0].line.pumps if pump.first == node.station + 1]
        lifts = [tr("Pump head {head:head}", head=pump.head) for pump in pumps]
        details += [*lifts, tr("Leaving head {head:level}", head=leaving)]
        if (opens := node.structure.relief) is not None:
            details += [
                tr(
                    "{count} × {valve}, opening at {opens:head}",
                    count=item.count,
                    valve=item.title,
                    opens=opens,
                )
                for item in result.fittings
                if (item.variety, item.side, item.chainage) == ("relief", 1, node.structure.at)
            ]
        return details
    low = [] if tank.low_level is None else [tr("Low level {level:level}", level=tank.low_level)]
    return [tr("Water level {level:level}", level=tank.level), *low, *details]


def _offtake(offtake: Offtake) -> list[str]:
    flow = abs(offtake.flow)
    usual = tr("Draws {flow:flow}", flow=flow) if offtake.flow >= 0 else tr("Adds {flow:flow}", flow=flow)
    return [usual] + [tr("Peak {flow:flow}", flow=flow * offtake.peak_factor)] * (offtake.peak_factor != 1)


def _device(result: Result, kind: str, at: float) -> list[str]:
    variety = {"relief_valve": "relief", "air_valve": "surge_air"}.get(kind, kind)
    own = [item for item in result.fittings if item.variety == variety and abs(item.chainage - at) < 0.5]
    return [item.measure for item in own[:1]]


def _valves(result: Result) -> Iterator[Mark]:
    """Tees and control valves stand at something that has its own mark."""
    valves = Counter(
        (item.chainage, item.kind, item.title)
        for item in result.fittings
        if item.kind in ("air_valve", "washout", "line_valve")
    )
    for (at, kind, title), number in valves.items():
        yield Mark(at, kind, title if number == 1 else f"{number} × {title}", 2)


def _bend_title(bend: Bend) -> str:
    angles = " + ".join(f"{piece:g}°" for piece in bend.pieces)
    if abs(bend.in_plan) < 1:
        return tr("Vertical bend {angles}", angles=angles)
    if abs(bend.in_profile) < 1:
        return tr("Horizontal bend {angles}", angles=angles)
    return tr("Compound bend {angles}", angles=angles)


def _restraint(result: Result) -> Iterator[Mark]:
    """A bend or reducer and its blocks share one label, and the block's symbol."""
    titles: dict[float, list[str]] = defaultdict(list)
    symbols: dict[float, str] = {}
    thrusts: dict[float, float] = defaultdict(float)
    for bend in (bend for bend in result.bends if bend.pieces):
        titles[bend.chainage].append(_bend_title(bend))
        symbols[bend.chainage], thrusts[bend.chainage] = "bend", bend.force
    for item in sorted(result.fittings, key=lambda item: item.kind):
        if item.is_row:
            yield Mark(item.chainage, item.kind, item.title, RESTRAINT, (str(item.reason),))
        elif item.kind in ("reducer", "thrust_block"):
            titles[item.chainage].append(_short_title(item))
            symbols[item.chainage] = item.kind
            thrusts[item.chainage] = max(thrusts[item.chainage], item.force or 0)
    for at, (title, *more) in titles.items():
        yield Mark(at, symbols[at], title, RESTRAINT, tuple(more), thrusts[at])


def _short_title(item: Fitting) -> str:
    if not (item.block and item.force):
        return item.title
    title = tr("Block {force:force}", force=item.force)
    is_at_bend = item.variety in (None, "horizontal", "crest", "sag", "compound")
    return title if is_at_bend else tr("{parts}", parts=[title, tr(VARIETIES[item.variety or ""])])


def spread(wanted: list[float], widths: list[float], low: float, high: float) -> list[float]:
    """Return the left edges nearest the wanted ones, in the same order, with no overlap and within bounds.

    >>> spread([10, 10, 30], [4, 4, 6], 0, 35)
    [8.0, 12.0, 29.0]
    """
    # Less the widths, this is isotonic regression: neighbours out of order are pooled at their mean.
    *before, whole = accumulate(widths, initial=0.0)
    pools: list[tuple[float, int]] = []
    for place, offset in zip(wanted, before):
        total, count = place - offset, 1
        while pools and pools[-1][0] / pools[-1][1] > total / count:
            total, count = total + pools[-1][0], count + pools.pop()[1]
        pools.append((total, count))
    base = np.array([total / count for total, count in pools for _ in range(count)])
    return (np.clip(base, low, high - whole) + before).tolist()


def _label(page: Page, mark: Mark, room: float) -> list[str]:
    title = page.wrapped(mark.title, pens.SMALL, room)
    if len(title) > _MOST_TITLE_LINES:
        rest = " ".join(title[_MOST_TITLE_LINES - 1 :])
        title[_MOST_TITLE_LINES - 1 :] = [page.shortened(rest, pens.SMALL, room)]
    details = [line for detail in mark.details for line in page.wrapped(detail, pens.SMALL, room)]
    return [*title, *details, chainage_label(mark.chainage)]


def _arranged(view: View, ranked: list[Label]) -> tuple[list[Label], list[float]]:
    """Return the labels that there is room for, from left to right, and their left edges."""
    low, high = view.parts.labels.left - 12, view.parts.frame.right - 0.5
    # Labels of one chainage must stand aside for each other, however empty the sheet.
    width = {mark: len(lines) * _ROW + _GAP for mark, lines in ranked}
    together: dict[float, float] = defaultdict(float)
    for mark, own in width.items():
        together[mark.chainage] += own

    def laid_out(labels: list[Label]) -> tuple[list[float], float]:
        widths = [width[mark] for mark, _ in labels]
        if sum(widths) > high - low:
            return [], np.inf
        wanted = [view.x(mark.chainage) - _ROW - _GAP / 2 for mark, _ in labels]
        edges = spread(wanted, widths, low, high)
        aside = np.subtract([together[mark.chainage] for mark, _ in labels], widths)
        return edges, (np.abs(np.subtract(edges, wanted)) - aside).max(initial=0)

    edges, shift = laid_out(kept := sorted(ranked))
    if shift > _FURTHEST:
        kept, edges, shift = [], [], 0
        for label in ranked:
            tried, moved = laid_out(more := sorted([*kept, label]))
            if tried and (label[0].rank < RESTRAINT or moved <= max(shift, _FURTHEST)):
                kept, edges, shift = more, tried, moved
    return kept, edges


def draw_leaders(page: Page, view: View, panels: ProfilePanels, marks: list[Mark]) -> int:
    """Draw the marks of one sheet, and return how many had to go without a label."""
    box, ranked = view.parts.labels, sorted(marks, key=precedence)
    foot = box.bottom + _KNEE
    labels, edges = _arranged(view, [(mark, _label(page, mark, box.top - foot - 0.5)) for mark in ranked])
    starts = {
        mark: panels.point(mark.chainage, on_ground=mark.symbol in ("crossing", "remark")) for mark in marks
    }
    for (mark, lines), edge in zip(labels, edges):
        # The leader runs between the first line and the second.
        x, start = edge + _ROW + _GAP / 2, starts[mark]
        top = foot + max(page.text_width(text, pens.SMALL) for text in lines[:2]) + 0.5
        page.line([start, (start[0], box.bottom), (x, foot), (x, top)], pens.LEADER)
        colour = colours.ERROR_TEXT if mark.symbol == "controlling" else INK
        for index, text in enumerate(lines):
            layer = "LABELS" if index in (0, len(lines) - 1) else "LABEL-DETAILS"
            layer = "BEND-LABELS" if mark.rank == RESTRAINT else layer
            across = x + (index - 0.5) * _ROW + (0.15 if index else -0.15)
            page.text(text, across, foot + 0.3, pens.SMALL, along=0, upright=True, layer=layer, colour=colour)
    for mark in (mark for mark in ranked if mark.symbol != "remark"):
        pens.place_symbol(page, mark.symbol, *starts[mark])
    return len(marks) - len(labels)
