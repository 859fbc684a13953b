"""Puts a dialog where it leaves the map in view."""

from __future__ import annotations

import qgis.utils
from qgis.PyQt.QtCore import QPoint, QRect
from qgis.PyQt.QtWidgets import QDialog

_HEIGHT_COVERED = 0.25
"""The most of the map that a wide dialog hides."""
_NARROWEST = 420
_TITLE_BAR = 32
_WIDE = 1000
"""A dialog that asks for this width holds a table of many columns, which is better low than narrow."""


def keep_off_the_map(dialog: QDialog, width_covered: float) -> None:
    """Over the panel, at the right edge of QGIS's window, or along its foot, and no larger than the room there."""
    iface = qgis.utils.iface
    if not iface or not iface.mapCanvas().isVisible():
        return
    window, canvas = iface.mainWindow().geometry(), iface.mapCanvas()
    on_map = QRect(canvas.mapToGlobal(QPoint()), canvas.size())
    room = window.adjusted(0, _TITLE_BAR, 0, 0)
    if dialog.width() >= _WIDE:
        room.setTop(on_map.bottom() - round(_HEIGHT_COVERED * on_map.height()) + _TITLE_BAR)
        wanted = room.size()
    else:
        room.setLeft(
            min(on_map.right() + 1 - round(width_covered * on_map.width()), window.right() - _NARROWEST)
        )
        wanted = dialog.size().boundedTo(room.size())
    place = QRect(QPoint(), wanted.expandedTo(dialog.minimumSizeHint()))
    place.moveBottomRight(window.bottomRight())
    dialog.setGeometry(place)
