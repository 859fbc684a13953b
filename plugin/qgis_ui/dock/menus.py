"""The frame that the dock's menus share."""

from __future__ import annotations

from typing import Callable

from qgis.PyQt.QtWidgets import QAction, QMenu


class Menu(QMenu):
    def add(self, name: str, text: str, slot: Callable[..., object]) -> QAction:
        action = self.addAction(text)
        action.setObjectName(name)
        action.triggered.connect(slot)
        return action
