"""Before and after optimising, and how flat the optimum is."""

from __future__ import annotations

from pathlib import Path
from typing import BinaryIO

import numpy as np
from matplotlib.axes import Axes

from ...basics import display
from ...basics.messages import tr
from ...model.catalogue import PipeType
from ...studies.optimiser.search import Optimum
from .. import colours
from ..fonts import literal
from ..reports.optimum_report import named_designs, optimum_title
from .chart import Chart

_BEFORE, _AFTER, _SIMPLEST = colours.GREY, colours.case_colour(0), colours.case_colour(1)


def write_optimum_chart(optimum: Optimum, path: Path | BinaryIO) -> None:
    after = optimum.after
    chart = Chart([3, 1], *after.alignment.chainage[[0, -1]], right=0.67)
    levels, sizes = chart.panels
    chart.plot_pipe(after.alignment)
    with display.displayed(units="us" if all(zone.pipe.in_inches for zone in after.zones) else None):
        bore = display.unit("bore")
    for (title, result), colour, style in zip(
        named_designs(optimum), (_BEFORE, _AFTER, _SIMPLEST), ("--", "-", ":")
    ):
        chainage = result.alignment.chainage
        for index, case in enumerate(result.cases):
            chart.plot(
                levels,
                chainage,
                case.line.head,
                "" if index else title,
                color=colour,
                linestyle=style,
                linewidth=0.7 if index else 1.7,
            )
        ends = np.ravel([(zone.start, zone.end) for zone in result.zones]) / chart.unit
        nominal = [_nominal(zone.pipe) for zone in result.zones]
        sizes.plot(ends, np.repeat(nominal, 2) / bore.size, color=colour, linestyle=style, linewidth=1.7)
    chart.name_axis(levels, tr("Level"))
    sizes.set_ylabel(tr("{name} ({unit})", name=tr("Size"), unit=bore.symbol), fontsize=9)
    sizes.margins(y=0.25)
    _costs(chart.add_panel(0.745, 0.18, 0.23, 0.705), optimum)
    title = tr("No design works, so your sizes are kept.") if optimum.obstacle else optimum_title(optimum)
    chart.title(tr("{name}: least-cost design", name=after.name), title)
    chart.finish(path)


def _nominal(pipe: PipeType) -> float:
    """In metres, with true inches so that 12 in plots at 12."""
    return pipe.size * display.INCH if pipe.size and pipe.in_inches else pipe.nominal_mm / 1000


def _costs(panel: Axes, optimum: Optimum) -> None:
    sizes, capital, energy, works = np.array(
        [(cost.size, cost.capital, cost.energy, cost.works) for cost in optimum.by_size], dtype=float
    ).T
    total, failing = (capital + energy) / 1e6, works == 0
    panel.plot(sizes, total, color=colours.PIPE, marker="o", markersize=5, label=tr("One size throughout"))
    if failing.any():
        panel.plot(
            sizes[failing], total[failing], "X", color=colours.ERROR, markersize=9, label=tr("Fails a check")
        )
    if optimum.obstacle is None:
        panel.axhline(optimum.after_bill.whole_life_cost / 1e6, color=_AFTER, linewidth=1.7)
    panel.axhline(optimum.before_bill.whole_life_cost / 1e6, color=_BEFORE, linestyle="--", linewidth=1.7)
    panel.set_ylim(0, 1.1 * max(min(total.max(), 2 * total.min()), optimum.after_bill.whole_life_cost / 1e6))
    panel.set_xticks(sizes)
    panel.set_xticklabels([cost.typed_size for cost in optimum.by_size])
    panel.set_xlabel(tr("Size"), fontsize=9)
    panel.set_ylabel(
        literal(tr("Whole-life cost (million {currency})", currency=optimum.after.design.prices.currency)),
        fontsize=9,
    )
    panel.tick_params(labelsize=9)
    panel.grid(color="#e4e4e4", linewidth=0.6)
