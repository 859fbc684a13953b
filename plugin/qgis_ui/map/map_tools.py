"""Drawing a route, placing things on it, and the cursor that the map shares with the profile."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

import numpy as np
from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsPointLocator,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
    QgsWkbTypes,
)
from qgis.gui import (
    QgsMapCanvas,
    QgsMapMouseEvent,
    QgsMapTool,
    QgsMapToolPan,
    QgsRubberBand,
    QgsSnapIndicator,
    QgsVertexMarker,
)
from qgis.PyQt.QtCore import QEvent, QObject, QPoint, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QKeyEvent

from ...model.profile import Plan
from ...terrain.route import locate
from ...writers import colours
from ...writers.map.asides import Aside, Mark
from ...writers.map.layers import stretch
from ..guard import guarded
from ..map_inputs import qgis_crs
from ..project.placed import Handle, uncrowded

GRIP = 12
"""How near, in pixels, the mouse must come to take hold of something."""


class RouteOnCanvas:
    """Converts between chainage and the canvas, and marks one chainage on it."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        self.canvas = canvas
        self.plan: Plan | None = None
        self._marker = QgsVertexMarker(canvas)
        self._marker.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
        self._marker.setIconSize(14)
        self._marker.setPenWidth(3)
        self._marker.setColor(QColor(colours.ERROR))
        self._marker.hide()
        self._choices: list[QgsRubberBand] = []

    def _transform(self, plan: Plan) -> QgsCoordinateTransform:
        return QgsCoordinateTransform(
            qgis_crs(plan.crs), self.canvas.mapSettings().destinationCrs(), QgsProject.instance()
        )

    def point(self, chainage: float) -> QgsPointXY | None:
        try:
            return self.plan and self._transform(self.plan).transform(
                QgsPointXY(*map(float, self.plan.position(chainage)))
            )
        except QgsCsException:
            return None

    def pixels(self, chainage: float, point: QgsPointXY) -> float:
        own = self.point(chainage)
        return np.inf if own is None else own.distance(point) / self.canvas.mapUnitsPerPixel()

    def chainage(self, point: QgsPointXY, within: float = np.inf) -> float | None:
        """Return the chainage nearest a point of the map, if the route comes within so many pixels of it."""
        if self.plan is None:
            return None
        forward = self._transform(self.plan)
        try:
            own = QgsCoordinateTransform(
                forward.destinationCrs(), forward.sourceCrs(), QgsProject.instance()
            ).transform(point)
        except QgsCsException:
            return None
        chainage = float(locate(self.plan, np.array([own.x()]), np.array([own.y()]), self.plan.crs)[0][0])
        return chainage if np.isfinite(chainage) and self.pixels(chainage, point) <= within else None

    def mark(self, chainage: float | None) -> None:
        point = None if chainage is None else self.point(chainage)
        if point is not None:
            self._marker.setCenter(point)
        self._marker.setVisible(point is not None)

    def zoom_to(self, start: float, end: float) -> None:
        if self.plan is not None:
            self._zoom(self.plan, start, end)

    def zoom_to_plan(self, plan: Plan) -> None:
        self._zoom(plan, plan.chainage[0], plan.chainage[-1])

    def show_choices(self, plans: Sequence[Plan] = (), picked: int = 0) -> None:
        """Draw routes that are on offer, in the colours of their table. The picked one is bold, and on top."""
        while self._choices:
            self.canvas.scene().removeItem(self._choices.pop())
        for index, plan in sorted(enumerate(plans), key=lambda pair: pair[0] == picked):
            band = QgsRubberBand(self.canvas)
            band.setColor(QColor(colours.case_colour(index)))
            band.setSecondaryStrokeColor(QColor(colours.WHITE))
            band.setWidth(5 if index == picked else 2)
            points = [QgsPointXY(*point) for point in stretch(plan, *plan.chainage[[0, -1]]).tolist()]
            band.setToGeometry(QgsGeometry.fromPolylineXY(points), qgis_crs(plan.crs))
            self._choices.append(band)
        if plans:
            self.zoom_to_plan(plans[picked])

    def _zoom(self, plan: Plan, start: float, end: float) -> None:
        vertices = stretch(plan, start, end)
        box = self._transform(plan).transformBoundingBox(
            QgsRectangle(*vertices.min(axis=0), *vertices.max(axis=0))
        )
        box.grow(max(box.width(), box.height()) * 0.08)
        self.canvas.setExtent(box)
        self.canvas.refresh()

    def remove(self) -> None:
        self.show_choices()
        self.canvas.scene().removeItem(self._marker)


class DrawTool(QgsMapTool):
    """Click to add a vertex, Backspace to take one back; right-click or Enter ends, and Escape gives up."""

    sketched = pyqtSignal(list)
    """The line so far, with the mouse as its last vertex; empty when the sketch is dropped."""
    finished = pyqtSignal(list)

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.points: list[QgsPointXY] = []
        self._snap = QgsSnapIndicator(canvas)
        self._band = QgsRubberBand(canvas, QgsWkbTypes.GeometryType.LineGeometry)
        self._band.setColor(QColor(colours.ERROR))
        self._band.setWidth(2)

    def _show(self, points: list[QgsPointXY]) -> None:
        self._band.setToGeometry(
            QgsGeometry.fromPolylineXY(points) if len(points) > 1 else QgsGeometry(), None
        )
        self.sketched.emit(points)

    @guarded
    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        point = event.snapPoint()
        self._snap.setMatch(event.mapPointMatch())
        if self.points:
            self._show([*self.points, point])

    @guarded
    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.RightButton:
            self._finish()
        elif event.button() == Qt.MouseButton.LeftButton and [event.snapPoint()] != self.points[-1:]:
            self.points.append(event.snapPoint())
            self._show(self.points)

    @guarded
    def canvasDoubleClickEvent(self, event: QgsMapMouseEvent) -> None:
        self._finish()

    @guarded
    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Backspace, Qt.Key.Key_Delete):
            self.points = self.points[:-1]
            self._show(self.points)
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._finish()
        elif event.key() == Qt.Key.Key_Escape:
            self.canvas().unsetMapTool(self)
        else:
            return
        # To the canvas, an ignored key is one that the tool has dealt with.
        event.ignore()

    def _finish(self) -> None:
        points = self.points
        if len(points) > 1:
            self.canvas().unsetMapTool(self)
            self.finished.emit(points)

    def deactivate(self) -> None:
        self.points = []
        self._snap.setMatch(QgsPointLocator.Match())
        self._show([])
        super().deactivate()

    def remove(self) -> None:
        self.canvas().unsetMapTool(self)
        self.canvas().scene().removeItem(self._band)
        self.deleteLater()


class EndsTool(DrawTool):
    """Two clicks give a start and an end. With Shift held, a click between them is a via point."""

    @guarded
    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        super().canvasReleaseEvent(event)
        if not event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self._finish()


class PlaceTool(QgsMapTool):
    """Clicks on the route, and drags what already stands on it."""

    clicked = pyqtSignal(float)
    dragged = pyqtSignal(object, float)
    picked = pyqtSignal(object)
    """The Handle that was clicked, with this tool or with QGIS's own for panning. It comes before `clicked`."""
    menu_wanted = pyqtSignal(object)

    def __init__(
        self, route: RouteOnCanvas, places: Callable[[], Sequence[tuple[Mark, Aside]]] = list
    ) -> None:
        """`places` gives the symbols that are on the map."""
        super().__init__(route.canvas)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.route = route
        self.handles: list[Handle] = []
        self._places = places
        self._held: Handle | None = None
        self._pressed_at = QPoint()
        route.canvas.viewport().installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.MouseButtonPress:
            self._pressed_at = event.pos()
        elif event.type() == QEvent.Type.MouseButtonRelease and event.button() == Qt.MouseButton.LeftButton:
            self._pick(event.pos())
        return False

    @guarded
    def _pick(self, pixel: QPoint) -> None:
        canvas = self.route.canvas
        may_pick = canvas.mapTool() in (None, self) or isinstance(canvas.mapTool(), QgsMapToolPan)
        is_click = (pixel - self._pressed_at).manhattanLength() <= 4
        if may_pick and is_click and (chosen := self._at(self.toMapCoordinates(pixel))):
            self.picked.emit(chosen)

    def _set_aside_at(self, point: QgsPointXY) -> Handle | None:
        """Return the thing whose symbol has been moved off the pipe to here."""
        canvas, chainage = self.route.canvas, self.route.chainage(point, 10 * GRIP)
        per_mm = canvas.mapSettings().outputDpi() / 25.4
        places = sorted(self._places(), key=lambda place: abs(place[0].chainage - (chainage or 0)))
        for mark, aside in places[:20] if chainage is not None else ():
            own = self.route.point(mark.chainage)
            if (
                own is None
                or (aside.right, aside.down) == (0, 0)
                or not aside.beyond < canvas.scale() <= mark.shown_within
            ):
                continue
            off = self.toCanvasCoordinates(point) - self.toCanvasCoordinates(own)
            if np.hypot(off.x() - aside.right * per_mm, off.y() - aside.down * per_mm) <= 2.3 * per_mm:
                alike = (each for each in self.handles if each.kind == mark.kind)
                return next((each for each in alike if abs(each.chainage - mark.chainage) <= 1), None)
        return None

    def _at(self, point: QgsPointXY) -> Handle | None:
        aside, chainage = self._set_aside_at(point), self.route.chainage(point, GRIP)
        if aside or chainage is None:
            return aside
        # Only the handles that are far enough apart at this scale, judged over 200 pixels either way.
        reach = 200 * 10 / max(self.route.pixels(chainage + 5, self.route.point(chainage - 5)), 1e-9)
        shown = uncrowded(self.handles, chainage - reach, chainage + reach, 400)
        near = [(self.route.pixels(handle.chainage, point), index) for index, handle in enumerate(shown)]
        distance, index = min(near, default=(np.inf, 0))
        return shown[index] if distance <= GRIP else Handle(None, chainage, "zone")

    @guarded
    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        under = self._at(event.mapPoint())
        self._held = under if under and under.is_movable else None

    @guarded
    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if self._held:
            self.route.mark(self.route.chainage(event.mapPoint()))

    @guarded
    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        held, self._held = self._held, None
        chainage = self.route.chainage(event.mapPoint(), np.inf if held else 4 * GRIP)
        if event.button() == Qt.MouseButton.RightButton and held:
            self.menu_wanted.emit(held)
        elif event.button() == Qt.MouseButton.RightButton:
            self.canvas().unsetMapTool(self)
        elif chainage is not None and held and (event.pos() - self._pressed_at).manhattanLength() > GRIP / 2:
            self.dragged.emit(held, chainage)
        elif chainage is not None:
            self.clicked.emit(chainage)

    @guarded
    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.canvas().unsetMapTool(self)
