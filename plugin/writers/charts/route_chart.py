"""The profiles of a route study or a proposal, one over another."""

from __future__ import annotations

from pathlib import Path
from typing import BinaryIO

from ...basics.messages import tr
from ...studies.proposal.options import Proposal
from ...studies.routing.costing import Alternative
from ...studies.routing.ranking import RouteStudy
from .. import colours
from ..reports.proposal_report import named_options
from ..reports.report import hardest_case, in_hardest_case
from ..reports.route_report import named_routes
from .chart import Chart


def write_route_chart(study: RouteStudy, path: Path | BinaryIO) -> None:
    routes = named_routes(study)
    _write_profiles(routes, study.own, tr("{name}: routes", name=routes[0][1].result.name), path)


def write_proposal_chart(proposal: Proposal, path: Path | BinaryIO) -> None:
    routes = [(name, option.route) for name, option in named_options(proposal)]
    _write_profiles(routes, None, tr("{name}: options", name=routes[0][1].result.name), path)


def _write_profiles(
    routes: list[tuple[str, Alternative]], own: Alternative | None, title: str, path: Path | BinaryIO
) -> None:
    chart = Chart(
        [1],
        routes[0][1].result.alignment.chainage[0],
        max(each.result.alignment.chainage[-1] for _, each in routes),
    )
    [panel] = chart.panels
    for index, (name, each) in reversed(list(enumerate(routes))):
        alignment, case = each.result.alignment, hardest_case(each.result)
        colour = colours.STATIC if each is own else colours.case_colour(index)
        label = in_hardest_case(each.result, name)
        chart.plot(
            panel, alignment.chainage, alignment.pipe, label, color=colour, linewidth=1 if index else 1.6
        )
        chart.plot(panel, alignment.chainage, case.line.head, color=colour, linewidth=1, linestyle="--")
        peak = [case.controlling]
        chart.plot(
            panel,
            alignment.chainage[peak],
            alignment.pipe[peak],
            color=colour,
            marker="^",
            markersize=8,
            clip_on=False,
        )
    chart.name_axis(panel, tr("Level"))
    chart.title(
        title,
        tr("Each route's pipe, its grade line (dashed) and its controlling point."),
    )
    chart.finish(path, backwards=True)
