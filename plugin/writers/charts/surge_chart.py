"""Surge envelopes along the main, and head against time."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

from matplotlib.axes import Axes

from ...basics.display import chainage_label, show
from ...basics.messages import tr
from ...model.result import Result
from ...model.surge import SurgeRun
from .. import colours
from ..fonts import literal
from .chart import Chart


def write_surge_chart(
    result: Result, path: Path | BinaryIO, runs: Sequence[SurgeRun] = (), places: Sequence[float] = ()
) -> None:
    """Plot each run at the places given, or else at those that it asks for, or else at its valve or pump."""
    runs, alignment = runs or result.surge, result.alignment
    chart = Chart([1], *alignment.chainage[[0, -1]], bottom=0.56)
    [along], in_time = chart.panels, chart.add_panel(0.065, 0.17, 0.91, 0.32)
    chart.plot_pipe(alignment)
    chart.plot_dashed(alignment.chainage, result.case(runs[0].case).line.head, tr("Steady"))
    for index, run in enumerate(runs):
        colour = colours.case_colour(index)
        chainage = alignment.chainage[run.own]
        chart.plot(along, chainage, run.highest[run.own], run.event.name, color=colour, linewidth=1.3)
        chart.plot(along, chainage, run.lowest[run.own], color=colour, linewidth=1.3)
        own = [at for at in places or run.event.watch if chainage[0] <= at <= chainage[-1]] or [run.origin]
        for number, at in enumerate(own):
            # Where an event's name gives the place, its envelope's entry in the legend serves for both.
            named = bool(number) or show(at, "chainage") not in run.event.name
            _history(chart, in_time, run, at, colours.case_colour(index + number * len(runs)), named=named)
        if run.separated_at is not None:
            label = tr("Uncertain: column separated") if not in_time.patches else None
            in_time.axvspan(
                run.separated_at, run.times[-1], color=colours.ERROR, alpha=0.06, linewidth=0, label=label
            )
    chart.name_axis(along, tr("Level"))
    chart.name_axis(in_time, tr("Head"))
    in_time.set_xlabel(tr("{name} ({unit})", name=tr("Time"), unit="s"), fontsize=9)
    in_time.set_xlim(0, max(run.times[-1] for run in runs))
    in_time.tick_params(labelsize=9)
    in_time.grid(color="#e4e4e4", linewidth=0.6)
    chart.title(
        tr("{name}: surge", name=result.name),
        tr("The greatest and least head along the main, and head against time."),
    )
    chart.finish(path, most_columns=4)


def _history(chart: Chart, panel: Axes, run: SurgeRun, at: float, colour: str, *, named: bool) -> None:
    low, high = run.history[:, :, run.node(at)] / chart.unit
    panel.fill_between(
        run.times,
        low,
        high,
        color=colour,
        linewidth=0.9,
        label=literal(f"{chainage_label(at)}, {run.event.name}") if named else None,
    )
