"""Puts a dialog where it leaves the map in view."""

from __future__ import annotations

import qgis.utils
from qgis.PyQt.QtCore import QPoint, QRect
from qgis.PyQt.QtWidgets import QDialog

_NARROWEST = 420
_TITLE_BAR = 32


def keep_off_the_map(dialog: QDialog) -> None:
    """Over the panel, at the right edge of QGIS's window, and no larger than the room there."""
    iface = qgis.utils.iface
    if not iface or not iface.mapCanvas().isVisible():
        return
    window, canvas = iface.mainWindow().geometry(), iface.mapCanvas()
    room = window.adjusted(0, _TITLE_BAR, 0, 0)
    room.setLeft(min(canvas.mapToGlobal(QPoint(canvas.width(), 0)).x(), window.right() - _NARROWEST))
    place = QRect(QPoint(), dialog.size().boundedTo(room.size()).expandedTo(dialog.minimumSizeHint()))
    place.moveBottomRight(window.bottomRight())
    dialog.setGeometry(place)
