"""The first step: where the main runs, and the levels along it."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction, QApplication, QLabel, QMessageBox, QToolButton

from ...basics.errors import InputError, Key
from ...basics.messages import tr
from ...model import documents
from ...model.alternatives import DEM, SURVEY
from ..dialogs.row_editors import PASTED, POINTS, row_editor
from ..dialogs.survey_dialog import open_survey
from ..guard import guarded
from ..map.route_link import layer_route
from ..map_inputs import dem_layers, drawing_keys, terrain_file, vector_layers
from ..project import edits
from ..project.survey_copy import with_survey_copied
from ..state import items
from ..state.panel_state import PanelState
from .fields import Combo, mark
from .forms import Form, Part, button, button_for, keys_under, row
from .item_lists import key_fold

_IN_VIEW: list[Key] = [("terrain", "error", "product"), ("laying", "cover")]


class Ground(Form):
    """Picks the route and the DEM from the project's layers."""

    def __init__(self, state: PanelState, draw: QAction) -> None:
        super().__init__(state, [])
        self._route, self._dem, self._levels = Combo(), Combo(), Combo()
        for combo, name, slot in (
            (
                self._levels,
                "levels_from",
                lambda: edits.choose_levels(state.current(), self._levels.currentData()),
            ),
            (self._route, "route", self._route_chosen),
            (self._dem, "dem", self._dem_chosen),
        ):
            combo.setObjectName(name)
            combo.activated.connect(guarded(slot))
        self._levels.setToolTip(
            tr("Together, the survey is used wherever it reaches, and the DEM elsewhere.")
        )
        drawing = QToolButton(objectName="draw", toolButtonStyle=Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        drawing.setDefaultAction(draw)
        self._levels_caption = QLabel(tr("Levels from"))
        self.add_row(QLabel(tr("Route")), row(self._route, drawing))
        self.add_row(QLabel(tr("DEM")), self._dem)
        self.add_row(self._levels_caption, self._levels)

    def holds(self, at: Key) -> bool:
        return at in (("route",), DEM)

    def refresh(self) -> None:
        super().refresh()
        self._show_layers()
        error = self.state.error
        for combo, name, hint in (
            (
                self._route,
                "route",
                tr("A line layer. If some of its features are selected, only those are used."),
            ),
            (self._dem, "terrain", tr("A raster of ground levels, or a layer of contours or spot heights.")),
        ):
            mark(combo, str(error) if error and error.key[:1] == (name,) else None, hint)

    def _show_layers(self) -> None:
        document, design = self.state.document, self.state.design
        file = documents.get(document, ("route", "file"))
        own = tr("Drawn line") if document.get("route") else tr("Draw or pick one")
        link = design and design.link
        lines = {layer.id(): layer.name() for layer in vector_layers("lines")}
        self._route.offer(lines, link[0] if link else "", Path(str(file)).name if file else own)
        dems = {layer.id(): layer for layer in dem_layers()}
        names = [str(name) for name in documents.as_list(documents.get(document, ("terrain", "dem")))]
        shown = [key for key, layer in dems.items() if [Path(terrain_file(layer))] == list(map(Path, names))]
        # Several layers can come from one file.
        inner = documents.as_list(documents.get(document, ("terrain", "layer")))
        shown.sort(
            key=lambda key: not any(f"layername={name}|" in dems[key].source() + "|" for name in inner)
        )
        chosen = shown[0] if shown else ""
        has = {at[0]: bool(document.get(at[0]) or (design and design.aside(at))) for at in (SURVEY, DEM)}
        unused = (
            tr("None: the survey gives the levels") if document.get("profile") else tr("Add a DEM to the map")
        )
        options = {key: layer.name() for key, layer in dems.items()}
        self._dem.offer(options, chosen, ", ".join(Path(name).name for name in names) or unused)
        used = [name for name in has if document.get(name)]
        sources = {"both": tr("Survey and DEM"), "profile": tr("Survey only"), "terrain": tr("DEM only")}
        self._levels.offer(sources, used[0] if len(used) == 1 else "both")
        self._levels.setVisible(all(has.values()))
        self._levels_caption.setVisible(all(has.values()))

    def _route_chosen(self) -> None:
        layer = QgsProject.instance().mapLayer(self._route.currentData())
        self._show_layers()
        if layer is not None:
            design = self.state.current()
            link = layer.id(), tuple(layer.selectedFeatureIds())
            if not (link[1] or layer.isModified()) and (drawing := drawing_keys(layer)):
                design.edit(design.with_route(drawing), tr("Route"), link=None)
            else:
                design.edit(design.with_route(layer_route(layer, link[1])), tr("Route"), link=link)
            self.state.zoom_to_route()

    def _dem_chosen(self) -> None:
        chosen = self._dem.currentData()
        design = self.state.current()
        self._show_layers()
        edits.choose_dem(design, chosen)


class LineStep(Part):
    def __init__(self, state: PanelState, draw: QAction, datum: QAction) -> None:
        super().__init__(state)
        survey = row(
            button("edit_survey", tr("Table and plot…"), self._edit_survey),
            button("paste_survey", tr("Paste a survey"), self._paste_survey),
            stretch=(1, 1),
        )
        read_as = button("show_survey", tr("Show how the table is read…"), self._show_survey)
        laying = [at for at in keys_under("laying") if at not in (*_IN_VIEW, *items.ALONG)]
        terrain = [at for at in keys_under("terrain") if at not in _IN_VIEW]
        self.add(
            Ground(state, draw),
            Form(state, _IN_VIEW),
            key_fold(state, tr("Survey"), keys_under("profile"), ("file", "levels"), [survey, read_as]),
            key_fold(state, tr("Laying"), laying),
            key_fold(state, tr("Crossings"), [("crossings",)]),
            key_fold(
                state,
                tr("How the route is read"),
                keys_under("route"),
                ("file", "crs", "start_chainage"),
                [button_for(datum)],
            ),
            key_fold(
                state, tr("How the DEM is read, and its error"), terrain, ("dem", "step", "rmse", "range")
            ),
        )

    def _edit_survey(self) -> None:
        design = self.state.current()
        if file := design.get("profile", "file"):
            question = tr(
                "The survey is read from {file}. Copy it into the design, to edit it here?\n\n"
                "The file is left as it is, and the design no longer follows it. Undo goes back to the file.",
                file=Path(str(file)).name,
            )
            if QMessageBox.question(self, "Gradeline", question) != QMessageBox.StandardButton.Yes:
                return
            design.edit(with_survey_copied(design.document), tr("Survey"))
        row_editor(self.window(), design, PASTED if design.get(*PASTED) else POINTS).open()

    def _paste_survey(self) -> None:
        self._open_survey(QApplication.clipboard().text())

    def _show_survey(self) -> None:
        file = self.state.current().get("profile", "file")
        self._open_survey(Path(str(file)) if file else self.state.current().get(*PASTED))

    def _open_survey(self, table: Path | str | None) -> None:
        if not table:
            raise InputError(
                "There is no table to show. Choose a file, or copy rows from a spreadsheet and paste them."
            )
        open_survey(self.window(), self.state.current(), table)
