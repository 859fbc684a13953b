"""The whole main in one picture."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path as Outline

from ...basics.arrays import Floats, outline
from ...basics.display import chainage_label
from ...basics.errors import known
from ...basics.messages import tr
from ...model.parts import STRUCTURES
from ...model.profile import Profile
from ...model.result import Result, controlling_points
from ...model.uncertainty import Uncertainty
from ...studies.uncertainty.trials import uncertainty_of
from .. import colours
from ..crowding import lanes
from ..fonts import literal
from ..landmarks import landmarks
from ..reports.report import case_headline, verdict
from ..sheets.pagination import drawn_levels
from ..symbols import SYMBOLS, TITLES
from .chart import Chart

MOST_NOTES = 16
_POINTS_PER_MM = 1.8
"""Of a symbol's size on the map."""


class _Note(NamedTuple):
    chainage: float
    level: float
    text: str
    colour: str


def write_overview(result: Result, path: Path) -> None:
    alignment = result.alignment
    chainage = alignment.chainage
    chart = Chart([12, 0.7], chainage[0], chainage[-1])
    levels, strip = chart.panels
    pipe = alignment.pipe
    low = min(pipe.min(), max(result.envelope.lowest.min(), pipe.min() - np.ptp(pipe) - 20))
    high = max(line.max() for line in (*drawn_levels(result), result.envelope.highest))
    _ground(chart, result.profile, low, high, headroom=0.26)
    if doubt := uncertainty_of(result):
        _doubt(chart, chainage, doubt)
    chart.plot_pipe(alignment)
    chart.plot_dashed(chainage, result.envelope.static, tr("Standing water"))
    if (shut := result.shut_line) is not None:
        chart.plot(
            chart.panels[0],
            chainage,
            shut,
            tr("Valves shut"),
            color=colours.SHUT,
            linewidth=0.9,
            linestyle="--",
        )
    for index, case in enumerate(result.cases):
        label = tr("Grade line: {case}", case=case.name)
        chart.plot(levels, chainage, case.line.head, label, color=colours.case_colour(index), linewidth=1.6)
    for index, heads in enumerate(result.envelope.surge):
        chart.plot(
            levels, chainage, heads, "" if index else tr("Surge envelope"), color=colours.SURGE, linewidth=1
        )
    part_full = [(reach.start, reach.end) for case in result.cases for reach in case.line.part_full]
    _bands(chart, part_full, tr("Part-full"), colours.PART_FULL)
    failing = [(item.start, item.end) for item in result.findings if item.severity == "error"]
    _bands(chart, failing, tr("Fails a check"), colours.ERROR)
    notes = _markers(chart, result)
    chart.name_axis(levels, tr("Level"))
    cases = [case_headline(result, case) for case in result.cases]
    chart.title(result.name, "   |   ".join([verdict(result), *cases]))
    chart.legend()
    strip.set_yticks([])
    strip.grid(False)
    strip.set_ylabel(tr("Class"), fontsize=9, rotation=0, ha="right", va="center")
    font = chart.set_font("".join([*(note.text for note in notes), *(zone.title for zone in result.zones)]))
    _class_strip(chart, result, font)
    _annotate(chart, notes[:MOST_NOTES], font)
    chart.save(path)


def write_ground_chart(profile: Profile, name: str, path: Path) -> None:
    ground = known(profile.ground)
    chart = Chart([1], *profile.chainage[[0, -1]])
    _ground(chart, profile, float(ground.min()), float(ground.max()), headroom=0.05)
    chart.name_axis(chart.panels[0], tr("Level"))
    chart.title(name, ground_summary(profile))
    chart.finish(path)


def ground_summary(profile: Profile) -> str:
    ground = known(profile.ground)
    return tr(
        "{length:distance} long; ground from {low:level} to {high:level}, highest at {at:chainage}.",
        length=profile.chainage[-1] - profile.chainage[0],
        low=ground.min(),
        high=ground.max(),
        at=profile.chainage[ground.argmax()],
    )


def _ground(chart: Chart, profile: Profile, low: float, high: float, *, headroom: float) -> None:
    """Fit the panel to the levels, with a share of their span to spare above them, and draw the ground."""
    panel, chainage, span = chart.panels[0], profile.chainage, max(high - low, 5)
    panel.set_ylim((low - 0.05 * span) / chart.unit, (high + headroom * span) / chart.unit)
    if profile.ground is not None:
        base = (low - span) / chart.unit
        panel.fill_between(*chart.points(chainage, profile.ground), base, color=colours.GROUND_FILL)
        chart.plot(panel, chainage, profile.ground, tr("Ground"), color=colours.GROUND, linewidth=0.9)
    _bands(chart, profile.bridged, tr("DEM gap bridged"), colours.DEM_GAP)


def _doubt(chart: Chart, chainage: Floats, doubt: Uncertainty) -> None:
    for band, label in zip(doubt.bands, (tr("Range from the DEM's error"), "")):
        kept = outline(chainage, band, 2000)
        edges = (values[kept] / chart.unit for values in (chainage, *band))
        chart.panels[0].fill_between(*edges, color=colours.DOUBT, alpha=0.35, linewidth=0, label=label)


def _bands(chart: Chart, ranges: list[tuple[float, float]], label: str, colour: str) -> None:
    """Shade ranges of chainage, each wide enough to be seen, and overlapping ones only once."""
    panel = chart.panels[0]
    least = np.ptp(panel.get_xlim()) / 600
    joined: list[list[float]] = []
    for start, end in sorted(np.reshape(ranges, (-1, 2)).tolist()):
        start, end = start / chart.unit - least / 2, end / chart.unit + least / 2
        if joined and start <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], end)
        else:
            joined.append([start, end])
    if joined:
        spans = [(start, end - start) for start, end in joined]
        look = {"facecolor": colour, "alpha": 0.16, "linewidth": 0, "label": label}
        panel.broken_barh(spans, (0, 1), transform=panel.get_xaxis_transform(), **look)


def draw_symbols(chart: Chart, kind: str, chainage: Floats, levels: Floats) -> None:
    symbol = SYMBOLS[kind]
    chart.plot(
        chart.panels[0],
        chainage,
        levels,
        tr(TITLES[kind]),
        linestyle="",
        marker=Outline([*symbol.outline, (0, 0)], closed=True),
        # matplotlib fits the corner that is furthest from the point into half of this size.
        markersize=2 * np.abs(symbol.outline).max() * _POINTS_PER_MM,
        color=symbol.colour,
        markeredgecolor=colours.PIPE,
        markeredgewidth=0.7,
        clip_on=False,
        zorder=5,
    )


def _markers(chart: Chart, result: Result) -> list[_Note]:
    alignment, marks = result.alignment, list(landmarks(result))
    level = partial(np.interp, xp=alignment.chainage, fp=alignment.pipe)
    controlling = {alignment.chainage[at]: title for at, title in controlling_points(result).items()}
    places = {
        "summit": [top.chainage for top in result.cases[0].summits[:5] if top.chainage not in controlling]
    }
    for mark in marks:
        places.setdefault(mark.kind, []).append(mark.chainage)
    places = {"controlling": list(controlling), **places, "source": [], "outlet": []}
    everywhere = [at for chainages in places.values() for at in chainages]
    # A symbol takes about this share of the plot's width and of its height.
    width, height = 0.013 * result.length, 0.04 * np.ptp([alignment.pipe, result.envelope.highest])
    lifts = (-place.lane * height for place in lanes(everywhere, [width] * len(everywhere)))
    for kind, chainages in places.items():
        if chainages:
            draw_symbols(
                chart, kind, np.array(chainages), level(chainages) + [next(lifts) for _ in chainages]
            )
    named = set(STRUCTURES) - {"cross_connection", "fitting"}
    notes = [(at, title, colours.ERROR_TEXT) for at, title in controlling.items()]
    notes += [(mark.chainage, mark.title[:30], colours.PIPE) for mark in marks if mark.kind in named]
    return [_Note(at, level(at), f"{title}\n{chainage_label(at)}", colour) for at, title, colour in notes]


def _class_strip(chart: Chart, result: Result, font: FontProperties) -> None:
    strip, renderer = chart.panels[1], chart.figure.canvas.get_renderer()
    palette = colours.class_colours(zone.pipe for zone in result.zones)
    for pipe, colour in palette.items():
        spans = [
            (zone.start / chart.unit, (zone.end - zone.start) / chart.unit)
            for zone in result.zones
            if zone.pipe == pipe
        ]
        strip.broken_barh(
            spans, (0, 1), facecolor=colour, edgecolor="white", linewidth=0.5 * (len(result.zones) < 100)
        )
    strip.set_ylim(0, 1)
    for zone in result.zones:
        room = (zone.end - zone.start) / result.length * strip.bbox.width - 4
        for text in (zone.title, zone.pipe.pressure_class or "") if room > 15 else ():
            if renderer.get_text_width_height_descent(text, font, False)[0] <= room:
                ink = "white" if colours.is_dark(palette[zone.pipe]) else "black"
                middle = (zone.start + zone.end) / 2 / chart.unit
                strip.text(
                    middle, 0.47, literal(text), ha="center", va="center", color=ink, fontproperties=font
                )
                break


def _annotate(chart: Chart, notes: list[_Note], font: FontProperties) -> None:
    """Hang notes from the top of the panel on leaders, in two rows; one with no room is left out."""
    panel, renderer = chart.panels[0], chart.figure.canvas.get_renderer()
    box = panel.bbox
    taken: dict[float, list[tuple[float, float]]] = {0.985: [], 0.905: []}
    for note in notes:
        width = (
            max(
                renderer.get_text_width_height_descent(part, font, False)[0] for part in note.text.split("\n")
            )
            + 14
        )
        x = panel.transData.transform((note.chainage / chart.unit, 0))[0]
        for top, shift in ((top, shift) for shift in (0.5, 0.95, 0.05) for top in taken):
            left = float(np.clip(x - width * shift, box.x0, box.x1 - width))
            if all(left + width <= a or left >= b for a, b in taken[top]):
                taken[top].append((left, left + width))
                look = {
                    "fontproperties": font,
                    "color": note.colour,
                    "bbox": {"facecolor": "white", "linewidth": 0, "pad": 1},
                }
                panel.text(
                    (left + width / 2 - box.x0) / box.width,
                    top,
                    literal(note.text),
                    transform=panel.transAxes,
                    ha="center",
                    va="top",
                    **look,
                )
                foot = np.interp(top - 0.06, [0, 1], panel.get_ylim())
                panel.plot(
                    [note.chainage / chart.unit] * 2,
                    [note.level / chart.unit, foot],
                    color=note.colour,
                    linewidth=0.5,
                    linestyle=":",
                )
                break
