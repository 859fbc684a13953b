"""The panel beside the map and the profile below it: lays out their parts, and shows the state in them."""

from __future__ import annotations

from functools import partial

from qgis.core import QgsProject
from qgis.gui import QgisInterface, QgsDockWidget
from qgis.PyQt.QtCore import QSize, Qt, QTimer
from qgis.PyQt.QtGui import QCloseEvent
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from ...basics.equations import keep_in_force
from ...basics.errors import known
from ...basics.messages import tr
from ...model.result import Result
from ...readers.design_file import equations_of
from ..dialogs.export_dialog import ExportDialog
from ..dialogs.job_dialog import JobDialog
from ..dialogs.theme import keep_legible
from ..guard import guarded
from ..pages.steps import Steps
from ..profile.view import ProfileView
from ..project.edits import new_document
from ..project.placed import handles
from ..state.panel_state import PanelState
from ..worker import wait_for_workers
from .headline import Headline
from .menus import action
from .route_tools import RouteTools
from .studies import Studies
from .toolbar import DesignBar, RouteBar
from .undo_keys import UndoKeys


def _fill(dock: QgsDockWidget, *parts: QWidget) -> None:
    dock.setWidget(QWidget())
    keep_legible(dock.widget())
    column = QVBoxLayout(dock.widget())
    column.setContentsMargins(2, 0, 2, 2)
    column.setSpacing(3)
    for part in parts:
        column.addWidget(part, int(part is parts[-1]))


class Dock(QgsDockWidget):
    def __init__(self, iface: QgisInterface) -> None:
        super().__init__("Gradeline", iface.mainWindow())
        self.setObjectName("GradelineDock")
        self._iface = iface
        self.state = state = PanelState(self)
        self.workspace = state.workspace
        self.profile = ProfileView()
        self.profile.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.headline = Headline(state)
        self.tools = RouteTools(state, iface, self.profile)
        self.toolbar = DesignBar(self, iface, state)
        self.studies = Studies(self, state, self.tools, self.profile)
        self._outputs = [
            action(self, name, text, partial(state.with_result, slot), icon)
            for name, text, slot, icon in (
                ("preview", tr("Sheets…"), self._preview, "mActionZoomToLayer.svg"),
                (
                    "layout",
                    tr("Print layout"),
                    lambda _: self.toolbar.design_menu.print_layout(),
                    "mActionNewLayout.svg",
                ),
                ("export", tr("Export"), self._export, "mActionSharingExport.svg"),
            )
        ]
        datum = action(self, "datum", tr("The project's datum transformations…"), self._edit_datum)
        actions = {each.objectName(): each for each in (*self._outputs, *self.studies.actions, datum)}
        self.steps = Steps(state, {**actions, "draw": self.tools.draw}, self.studies.actions)
        _fill(self, self.toolbar, self.headline, self.steps)
        self.below = QgsDockWidget(tr("Gradeline profile"), iface.mainWindow())
        self.below.setObjectName("GradelineProfile")
        self.route_bar = RouteBar(self.below, iface, state, self.tools)
        self.below.setTitleBarWidget(self.route_bar)
        keep_legible(self.route_bar)
        _fill(self.below, self.profile)
        UndoKeys(self.toolbar.history, [self, self.below], iface.mapCanvas())
        self._connect()
        self.workspace.load()

    def add_to_window(self) -> None:
        row, window = self.fontMetrics().height(), self._iface.mainWindow()
        self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self)
        self._iface.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self.below)
        window.resizeDocks([self], [self.sizeHint().width()], Qt.Orientation.Horizontal)
        window.resizeDocks([self.below], [max(16 * row, window.height() // 3)], Qt.Orientation.Vertical)

    def bring_up(self) -> None:
        for dock in (self.below, self):
            dock.show()
            dock.raise_()

    def closeEvent(self, event: QCloseEvent) -> None:
        super().closeEvent(event)
        self.below.close()

    def _connect(self) -> None:
        state = self.state
        state.switched.connect(self._switched)
        state.document_changed.connect(self._show_document)
        state.outcome_changed.connect(self._show_outcome)
        state.draft_changed.connect(self._show_draft)
        state.prompted.connect(self.headline.ask)
        state.route_opened.connect(guarded(self.tools.route.zoom_to))
        self.tools.drawn.connect(self._ask_for_flow)
        self.headline.cancel.clicked.connect(guarded(state.cancel))
        state.stretch_wanted.connect(self._zoom_to)
        self.workspace.saving.connect(self.steps.finish_typing)
        QgsProject.instance().cleared.connect(self.steps.drop_typing)
        # Layers are in the tree only a moment after the project says that they have come or gone.
        self._layers_changed = QTimer(self, singleShot=True, interval=0)
        self._layers_changed.timeout.connect(self._offer_layers)
        QgsProject.instance().layerTreeRoot().layerOrderChanged.connect(self._layers_changed.start)

    def shut_down(self) -> None:
        QgsProject.instance().layerTreeRoot().layerOrderChanged.disconnect(self._layers_changed.start)
        QgsProject.instance().cleared.disconnect(self.steps.drop_typing)
        self._layers_changed.stop()
        self._close_dialogs()
        self.workspace.shut_down()
        self.tools.shut_down()
        self.steps.pipes.basics.sizer.shut_down()
        wait_for_workers()
        for dock in (self.below, self):
            self._iface.removeDockWidget(dock)
            dock.setParent(None)
            dock.deleteLater()

    def sizeHint(self) -> QSize:
        return QSize(29 * self.fontMetrics().height(), 600)

    def _close_dialogs(self) -> None:
        for dialog in self.findChildren(JobDialog):
            dialog.reject()

    @guarded
    def _switched(self) -> None:
        self._close_dialogs()
        self.tools.put_tools_down()
        self.headline.follow(self.state.design and self.state.design.worker)
        self.profile.zoom_to(None)

    @guarded
    def _show_document(self) -> None:
        keep_in_force(equations_of(self.state.document))
        self.toolbar.refresh()
        self.steps.refresh()

    @guarded
    def _offer_layers(self) -> None:
        design = self.state.design
        if design is None:
            self.state.show_design()
        elif not (design.get("terrain") or design.get("profile")) and (dem := new_document().get("terrain")):
            design.set(("terrain",), dem, tr("DEM"))
        else:
            self.steps.refresh()

    @guarded
    def _show_outcome(self) -> None:
        state = self.state
        for part in (self.headline, self.studies, self.route_bar):
            state.refresh(part)
        for output in self._outputs:
            output.setEnabled(state.design is not None)
        self.steps.refresh()
        self.tools.route.plan = state.outcome.plan
        self.tools.place_tool.handles = state.handles
        self.profile.case = state.view.case
        self.profile.show_scene(state.scene, state.handles)
        self.tools.route.mark(self.profile.cursor_at)

    @guarded
    def _show_draft(self) -> None:
        """Gradeline's own fittings are not placed yet."""
        self.state.refresh(self.headline)
        document = known(self.state.current().draft).design.origin.document
        self.profile.show_scene(self.state.scene, handles(document, None))

    @guarded
    def _ask_for_flow(self) -> None:
        if not self.state.document.get("flow"):
            self.steps.reveal(("flow",))

    @guarded
    def _zoom_to(self, start: float, end: float) -> None:
        if self.profile.scene:
            span = self.profile.scene.around(start, end)
            self.profile.zoom_to(span)
            self.tools.route.zoom_to(*span)

    def _export(self, result: Result) -> None:
        if result.surge_pending:
            # They may raise classes, and the panel must show what is exported.
            self.headline.ask(tr("Running the surge events before the export…"))
            self.state.run_surge(partial(self.state.with_result, self._export))
        else:
            ExportDialog(self, self.state.current(), result).open()

    def _preview(self, result: Result) -> None:
        from ..dialogs.sheet_preview import SheetPreview

        frame = self.profile.frame()
        zoomed = frame.end - frame.start < 0.9 * result.length
        SheetPreview(self, result, (frame.start + frame.end) / 2 if zoomed else None).open()

    def _edit_datum(self) -> None:
        self._iface.showProjectPropertiesDialog("mTransformations")
