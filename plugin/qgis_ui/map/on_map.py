"""Keeps a design and its layers in step: results go to the map, and edits of the route come back."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, QTimer

from ...basics.errors import known
from ...basics.keys import Document
from ...basics.messages import tr
from ...writers.map.asides import Aside, Mark
from ...writers.map.layers import symbol_places
from ...writers.map.styles import LAYER_TITLES, route_style
from ...writers.reports.report import case_headline
from ...writers.stamps import digest
from ..guard import guarded, tell
from ..map_inputs import line_pieces, qgis_crs
from ..project.computing import Outcome
from ..project.open_design import OpenDesign
from .layer_group import LayerGroup, geometry
from .print_layout import set_titles
from .restyling import Stylist
from .route_link import RouteLink, edit_signals, edited_route, layer_route, tell_route_changed

VIEWS = ("class", "pressure", "velocity")
_RESULTS = [role for role in LAYER_TITLES if role != "route"]
_SAVED_LINE = "gradeline/saved_line"


def _line_digest(layer: QgsVectorLayer) -> str:
    return digest(line_pieces(feature.geometry() for feature in layer.getFeatures()))


class OnMap(QObject):
    def __init__(self, design: OpenDesign) -> None:
        super().__init__(design)
        self.design = design
        self.group = LayerGroup(design.identity)
        self._as_saved = design.state
        self._stylist = Stylist()
        self._hidden: Sequence[str] = ()
        self._watched = ""
        self._drawn: Document = {}
        """The route as it was last put into, or read from, its layer."""
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self._route_edited)
        design.computed.connect(self.update)
        self._link = RouteLink(design)

    def route_layer(self) -> QgsVectorLayer | None:
        linked = self._link.layer()
        return self.group.layers().get("route") if linked is None else linked

    @guarded
    def take_route_edited_elsewhere(self) -> None:
        """A QGIS without Gradeline can edit the route in a saved project."""
        layer = self.group.layers().get("route")
        if layer is None or not layer.isValid() or layer.providerType() == "memory":
            return
        if layer.customProperty(_SAVED_LINE) not in (None, _line_digest(layer)):
            self.design.edit(self.design.with_route(edited_route(layer)), tr("Edit the route"), link=None)
            tell_route_changed(self.design, layer)

    @guarded
    def update(self) -> None:
        outcome = self.design.outcome
        if outcome.result is None and self.design.state is self._as_saved and self.group.is_saved_picture:
            text = tr(
                'The map shows "{name}" as it was saved, since it cannot be worked out here.',
                name=self.design.name,
            )
            if outcome.error:
                tell(text, Qgis.MessageLevel.Warning, topic=self.design.identity)
            if outcome.plan is not None:
                self._show_route(qgis_crs(outcome.plan.crs))
                self.restyle()
            return
        shown = self._shown()
        if outcome.plan is not None:
            self._show_route(qgis_crs(outcome.plan.crs))
        elif not self.design.get("route"):
            self.group.remove(["route"])
        for content in shown.layers:
            self.group.fill(content, qgis_crs(known(shown.plan).crs))
        self.group.empty(set(_RESULTS) - {content.name for content in shown.layers})
        if "to_survey" not in shown.styles:
            self.group.remove(["to_survey"])
        self.restyle()
        self.group.hide(self._hidden)
        name, result = self.design.name, outcome.result
        self.group.set_title(name if shown is outcome else tr("{name} (old result)", name=name))
        text = tr("No result") if shown is outcome else tr("Old result, from before the last change")
        text = case_headline(result, result.cases[self.design.view.case]) if result else text
        set_titles(QgsProject.instance(), self.design.identity, name, text)

    def _shown(self) -> Outcome:
        """Unfinished input leaves the last result in view, for as long as there is a route."""
        outcome, last = self.design.outcome, self.design.last_good
        return (
            last if outcome.result is None and last and last.layers and self.design.get("route") else outcome
        )

    def symbol_places(self) -> list[tuple[Mark, Aside]]:
        shown = self._shown()
        return symbol_places(shown.result) if shown.result and shown.plan else []

    def show_in_full(self, in_full: bool) -> None:
        """Of a design that is not the current one, only the route is drawn."""
        self._hidden = () if in_full else _RESULTS
        self.group.hide(self._hidden)
        if in_full:
            self.group.bring_to_front()
        elif (route := self.group.layers().get("route")) is not None and route.isEditable():
            # The vertex tool would go on moving this route, under that of a copy.
            route.commitChanges()

    def restyle(self) -> None:
        outcome = self._shown()
        by, case = self.design.view
        # A style that is compared or stored must not take the fading with it.
        self.group.fade(())
        for role, layer in self.group.layers().items():
            styles = list(outcome.styles.get(role, {}).values())
            if role == "segments" and outcome.result and by != "class":
                self._stylist.show(layer, f"{by} {case}", styles[2 * case + VIEWS.index(by)])
            elif styles or role == "route":
                self._stylist.show(layer, "default", styles[0] if styles else route_style())
        self._fade_if_old()

    def _fade_if_old(self) -> None:
        self.group.fade(() if self._shown() is self.design.outcome else _RESULTS)

    def prepare_to_save(self) -> None:
        self.group.fade(())
        for role, layer in self.group.layers().items():
            self._stylist.remember(layer)
            if role == "route":
                layer.setCustomProperty(_SAVED_LINE, _line_digest(layer))
        self._fade_if_old()

    def reset_styles(self) -> None:
        for layer in self.group.layers().values():
            self._stylist.reset(layer)
        self.restyle()

    def _show_route(self, crs: QgsCoordinateReferenceSystem) -> None:
        """Put the route into our own layer, where the vertex tool can reach it, unless the user's holds it."""
        plan = self.design.outcome.plan
        if plan is None or self._link.layer() is not None:
            self.group.remove(["route"])
            return
        layer = self.group.ensure("route", "LineString", crs)
        self._watch(layer)
        vertices = np.column_stack(plan.position(plan.vertices))[:: -1 if self.design.is_reversed else 1]
        features = list(layer.getFeatures())
        pieces = line_pieces(feature.geometry() for feature in features)
        if (
            len(pieces) == 1
            and np.shape(pieces[0]) == vertices.shape
            and np.allclose(pieces[0], vertices, 1e-14, 1e-9)
        ):
            return
        if self._soon.isActive():
            return
        # While the layer is being edited, changes must go through its edit buffer, as one step of QGIS's Undo.
        target = layer if layer.isEditable() else layer.dataProvider()
        if layer.isEditable():
            layer.beginEditCommand(tr("Edit the route"))
        target.deleteFeatures([feature.id() for feature in features])
        feature = QgsFeature(layer.fields())
        feature.setGeometry(geometry(vertices))
        target.addFeatures([feature])
        if layer.isEditable():
            layer.endEditCommand()
        self._soon.stop()
        self._drawn = layer_route(layer)
        layer.updateExtents()
        # Without this the vertex tool keeps its index of the old line, and can move nothing.
        layer.dataChanged.emit()
        layer.triggerRepaint()

    def _watch(self, layer: QgsVectorLayer | None) -> None:
        if layer is not None and layer.id() == self._watched:
            return
        if (old := QgsProject.instance().mapLayer(self._watched)) is not None:
            for signal in edit_signals(old):
                with suppress(TypeError):
                    signal.disconnect(self._touched)
        self._watched = "" if layer is None else layer.id()
        for signal in edit_signals(layer) if layer is not None else ():
            signal.connect(self._touched)

    def _touched(self, *_: object) -> None:
        # One edit can send many signals, so the line is read once they have all come.
        self._soon.start()

    @guarded
    def _route_edited(self) -> None:
        if (layer := QgsProject.instance().mapLayer(self._watched)) is not None:
            before, self._drawn = self._drawn, edited_route(layer)
            if self._drawn != before:
                self.design.edit(self.design.with_route(self._drawn), tr("Edit the route"), link=None)

    def release(self) -> None:
        self._soon.stop()
        self._watch(None)
        self._link.release()
