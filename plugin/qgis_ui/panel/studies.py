"""The studies that the panel offers, and how each is started."""

from __future__ import annotations

from functools import partial
from typing import Callable, NamedTuple

from qgis.core import QgsPointXY
from qgis.PyQt.QtWidgets import QAction, QWidget

from ...basics.errors import InputError
from ...basics.keys import Document
from ...basics.messages import tr
from ...model import documents
from ...model.result import Result
from ..dialogs.job_dialog import JobDialog
from ..guard import guarded
from ..map_inputs import crs_or_site_grid
from ..pages.checks_step import CHECK_LIST
from ..profile.view import ProfileView
from ..state.panel_state import PanelState
from .menus import action
from .route_tools import RouteTools


def _always(result: Result | None) -> bool:
    return True


def _has_surge(result: Result | None) -> bool:
    return bool(result and result.surge)


class Study(NamedTuple):
    name: str
    title: str
    purpose: str
    start: Callable[[], object]
    needs: Callable[[Result | None], object] = bool
    """Whether it can be started, given the design's result."""


class Studies:
    def __init__(self, dock: QWidget, state: PanelState, tools: RouteTools, profile: ProfileView) -> None:
        self._dock, self._state, self._tools, self._profile = dock, state, tools, profile
        self._current = state.current
        self._with_ends = self._find
        self._table = [
            Study("propose", tr("Propose…"), tr("A whole main from its two ends."), self._propose, _always),
            Study("find_route", tr("Find a route"), tr("Click its start and end."), self._pick_ends, _always),
            Study(
                "find_again", tr("Reroute…"), tr("Between the same ends."), self._between_own_ends, _always
            ),
            Study("optimise", tr("Optimise…"), tr("The cheapest sizes and classes."), self._optimise),
            Study("run_surge", tr("Run surge"), tr("Pump trips and valve closures."), self._run_surge),
            Study("plot_surge", tr("Plot surge…"), tr("Head against time."), self._plot_surge, _has_surge),
            Study("protect", tr("Protect…"), tr("The cheapest surge protection."), self._protect),
            Study(
                "calibrate",
                tr("Calibrate…"),
                tr("Roughness from gauge readings."),
                partial(state.with_result, self._calibrate),
            ),
        ]
        self.actions: list[QAction] = []
        for study in self._table:
            self.actions.append(action(dock, study.name, study.title, study.start))
            self.actions[-1].setToolTip(study.purpose)
        tools.ends_tool.finished.connect(guarded(self._between))

    def refresh(self) -> None:
        for study, starter in zip(self._table, self.actions):
            starter.setEnabled(bool(study.needs(self._state.result)))

    def _run_surge(self) -> None:
        self._state.run_surge(partial(self._state.wanted.emit, CHECK_LIST))

    def _calibrate(self, result: Result) -> None:
        from ..dialogs.calibration_dialog import CalibrationDialog

        CalibrationDialog(self._dock, self._current(), result).open()

    def _close(self, name: str) -> None:
        for dialog in self._dock.findChildren(JobDialog, name):
            dialog.reject()

    def _optimise(self) -> None:
        from ..dialogs.optimum_dialog import OptimumDialog

        OptimumDialog(self._dock, self._current()).open()

    def _protect(self) -> None:
        from ..dialogs.protection_dialog import ProtectionDialog

        ProtectionDialog(self._dock, self._current()).open()

    def _check_ready_to_route(self) -> None:
        design = self._current()
        if not (design.get("terrain") and design.get("flow") and design.get("pipes")):
            raise InputError("Choose the DEM, and give the flow and a pipe, before finding a route.")

    def _propose(self) -> None:
        """With no route yet, its ends are clicked first."""
        if self._current().get("route") or self._current().get("profile"):
            self._propose_for(self._current().document)
        else:
            self._pick_ends()
            self._with_ends = self._propose_for

    def _propose_for(self, document: Document) -> None:
        from ..dialogs.proposal_dialog import ProposalDialog

        dialog = ProposalDialog(self._dock, self._current(), self._current().with_datum(document))
        dialog.offered.connect(guarded(self._tools.route.show_choices))
        dialog.open()

    def _pick_ends(self) -> None:
        self._check_ready_to_route()
        self._with_ends = self._find
        prompt = tr("Click the start, then the end. Shift-click adds a via point between them.")
        self._tools.take_up(self._tools.ends_tool, prompt)

    def _between(self, points: list[QgsPointXY]) -> None:
        start, *via, end = ([repr(point.x()), repr(point.y())] for point in points)
        crs = crs_or_site_grid(self._tools.crs())
        document = self._current().document
        for name, value in (("start", start), ("end", end), ("via", via or None), ("crs", crs)):
            document = documents.put(document, ("routing", name), value)
        self._with_ends(document)

    def _between_own_ends(self) -> None:
        self._check_ready_to_route()
        self._find(self._current().document)

    def _find(self, document: Document) -> None:
        from ..dialogs.route_dialog import RouteDialog

        self._close("GradelineRoutes")
        dialog = RouteDialog(self._dock, self._current(), self._current().with_datum(document))
        dialog.picked.connect(guarded(self._tools.route.zoom_to_plan))
        dialog.show()

    def _plot_surge(self) -> None:
        from ..dialogs.surge_dialog import SurgeDialog

        self._close("GradelineSurge")
        SurgeDialog(self._dock, self._current(), self._profile).show()
