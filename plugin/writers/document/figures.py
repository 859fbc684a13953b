"""The report's pictures, drawn at the width of its page so that their type can be read."""

from __future__ import annotations

import io

import numpy as np
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from ...basics.arrays import Floats, between, round_step
from ...basics.display import chainage_label, unit
from ...basics.messages import tr
from ...model.profile import Plan
from ...model.result import Result, controlling_points
from ...terrain.crs import flat_crs, transform, unit_length
from ...terrain.sampling import multiples
from .. import colours
from ..charts.chart import Chart
from ..charts.overview import draw_symbols
from ..crowding import lanes
from ..fonts import literal
from ..landmarks import landmarks
from ..sheets import pens
from ..sheets.drawing import Box
from ..sheets.pagination import round_scale
from ..sheets.relief import hillshade
from ..sheets.windows import Window
from ..symbols import SYMBOLS, TITLES

_INCHES = 8.0
_MAP = Box(0, 0, 168, 100)
_MOST_CASES = 6
_MOST_SHADED = 350
_MOST_PIPES = 8


def _chart(result: Result, height: float) -> Chart:
    chart = Chart([1], *result.alignment.chainage[[0, -1]])
    chart.figure.set_size_inches(_INCHES, height)
    chart.panels[0].xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    return chart


def _png(chart: Chart, left: float) -> bytes:
    rows = -(-len(chart.panels[0].get_legend_handles_labels()[0]) // 4)
    chart.legend(most_columns=4)
    below = (0.62 + 0.2 * rows) / chart.figure.get_figheight()
    chart.figure.subplots_adjust(left=left, right=0.945, top=0.98, bottom=below)
    chart.set_font()
    content = io.BytesIO()
    chart.save(content)
    return content.getvalue()


def _places(result: Result) -> dict[str, Floats]:
    """Return two rows for each kind: its chainages, and how many symbols aside each must stand to hide none."""
    marks = [(mark.kind, mark.chainage) for mark in landmarks(result)]
    marks += [("controlling", float(result.alignment.chainage[at])) for at in controlling_points(result)]
    places: dict[str, list[tuple[float, int]]] = {}
    for (kind, at), own in zip(marks, lanes([at for _, at in marks], [result.length / 200] * len(marks))):
        places.setdefault(kind, []).append((at, own.lane))
    return {kind: np.transpose(own) for kind, own in places.items()}


def grade_lines(result: Result, *, in_surge: bool = False) -> bytes:
    chart, alignment = _chart(result, 4.3), result.alignment
    [panel], chainage = chart.panels, alignment.chainage
    if alignment.ground is not None:
        chart.plot(panel, chainage, alignment.ground, tr("Ground"), color=colours.GROUND, linewidth=0.9)
    chart.plot_pipe(alignment)
    for index, case in enumerate(result.cases[: 1 if in_surge else _MOST_CASES]):
        label = tr("Grade line: {case}", case=case.name)
        chart.plot(panel, chainage, case.line.head, label, color=colours.case_colour(index), linewidth=1.5)
    if in_surge:
        for label, heads in zip((tr("Surge envelope"), ""), result.envelope.surge):
            chart.plot(panel, chainage, heads, label, color=colours.SURGE, linewidth=1.2, linestyle="--")
    else:
        chart.plot_dashed(chainage, result.envelope.static, tr("Standing water"))
    if not in_surge and (shut := result.shut_line) is not None:
        chart.plot(
            panel, chainage, shut, tr("Valves shut"), color=colours.SHUT, linewidth=0.9, linestyle="--"
        )
    lift = 0.045 * np.ptp(panel.get_ylim()) * chart.unit
    for kind, (places, lane) in _places(result).items():
        draw_symbols(chart, kind, places, np.interp(places, chainage, alignment.pipe) + lane * lift)
    chart.name_axis(panel, tr("Level"))
    panel.set_xlabel(tr("Chainage"), fontsize=9)
    return _png(chart, 0.09)


def route_map(result: Result, plan: Plan) -> bytes:
    """Draw the route over the shaded terrain, on the grid of the setting out, with north up."""
    crs, chart = flat_crs(plan), _chart(result, 5.0)
    [panel], flat = chart.panels, transform(plan.x, plan.y, plan.crs, crs)
    low, high = np.min(flat, axis=1), np.max(flat, axis=1)
    scale = round_scale(1280 * unit_length(crs) * ((high - low) / _MAP[2:]).max(), fine=True)
    window = Window(crs, (low + high) / 2, 0.0, scale, _MAP, *plan.chainage[[0, -1]])

    def at(chainage: Floats) -> list[Floats]:
        return [np.interp(chainage, plan.chainage, values) for values in flat]

    palette = colours.class_colours(zone.pipe for zone in result.zones)
    panel.plot(*flat, color=colours.PIPE, linewidth=3.8)
    for pipe, colour in palette.items():
        # A gap lifts the pen between one zone and the next.
        pieces = [
            np.concatenate(
                [
                    [zone.start],
                    plan.chainage[between(plan.chainage, zone.start, zone.end)],
                    [zone.end, np.nan],
                ]
            )
            for zone in result.zones
            if zone.pipe == pipe
        ]
        label = literal(str(pipe)) if len(palette) <= _MOST_PIPES else None
        panel.plot(
            *at(np.concatenate(pieces)), color=colour, linewidth=2.6, label=label, solid_capstyle="butt"
        )
    for kind, (places, lane) in _places(result).items():
        symbol, (x, y) = SYMBOLS[kind], at(places)
        y = y + lane * 4 * window.units_per_mm
        look = {"marker": [*symbol.outline, symbol.outline[0]], "markersize": 2.2 * symbol.size}
        panel.plot(x, y, linestyle="", color=symbol.colour, mec=colours.PIPE, label=tr(TITLES[kind]), **look)
    step = round_step(result.length / 4 / unit("length").size) * unit("length").size
    for chainage in np.union1d(plan.chainage[:1], multiples(step, *plan.chainage[[0, -1]])).tolist():
        # The label stands square to the route, so as to clear it.
        east, north = (np.diff(values)[0] for values in at([chainage - step / 5, chainage + step / 5]))
        aside = np.array([-north, east]) / max(np.hypot(east, north), 1e-9) * [42, 24]
        leader = {"arrowstyle": "-", "linewidth": 0.6, "shrinkB": 0}
        placed = {"textcoords": "offset points", "ha": "center", "va": "center", "arrowprops": leader}
        panel.annotate(chainage_label(chainage), at(chainage), aside, fontsize=8.5, **placed)
    arrow = {
        "xycoords": "axes fraction",
        "ha": "center",
        "arrowprops": {"arrowstyle": "-|>", "color": "black"},
    }
    panel.annotate("N", (0.965, 0.97), (0.965, 0.84), fontsize=10, **arrow)
    (left, bottom), _, (right, top), _ = window.to_ground(np.array(_MAP.corners))
    if (shade := hillshade(result.design, window)) is not None:
        # Not imshow: its resampler has crashed QGIS 3.40 on a task's thread.
        step = -(-max(shade.shape) // _MOST_SHADED)
        grey = shade[::step, ::step, 0]
        edges = np.linspace(left, right, grey.shape[1] + 1), np.linspace(top, bottom, grey.shape[0] + 1)
        panel.pcolormesh(*edges, grey, cmap="gray", vmin=0, vmax=255, zorder=0, antialiased=False)
        panel.grid(color=pens.MAP_GRID.colour, linewidth=0.4)
    panel.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    symbol_of_unit = "m" if unit_length(crs) > 0.5 else "ft"
    for axis, name in ((panel.xaxis, tr("Easting")), (panel.yaxis, tr("Northing"))):
        axis.set_major_formatter(StrMethodFormatter("{x:.0f}"))
        axis.set_label_text(tr("{name} ({unit})", name=name, unit=symbol_of_unit), fontsize=9)
    return _png(chart, 0.12)
