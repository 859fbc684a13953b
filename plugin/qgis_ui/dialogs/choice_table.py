"""A table of what a study found, one to a column, from which the user picks."""

from __future__ import annotations

import re
from collections.abc import Sequence

from qgis.PyQt.QtGui import QColor, QIcon, QPixmap
from qgis.PyQt.QtWidgets import QAbstractItemView, QTableWidget, QTableWidgetItem


def _folded(text: str) -> str:
    """Break text once, after a comma or a dash or before a unit, so that several choices fit side by side."""
    return re.sub(r"(?<=[,–]) |(?<=、)| (?=\()", "\n", text, count=1)


class ChoiceTable(QTableWidget):
    def __init__(self, name: str) -> None:
        super().__init__(objectName=name, visible=False)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectColumns)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.horizontalHeader().setHighlightSections(False)
        self.verticalHeader().setHighlightSections(False)

    def offer(self, rows: Sequence[Sequence[str]], colours: Sequence[str]) -> None:
        """The first row names the choices, and the first column the figures."""
        (_, *names), *figures = rows
        self.setColumnCount(len(names))
        self.setRowCount(len(figures))
        self.setVerticalHeaderLabels([_folded(row[0]) for row in figures])
        for column, (name, colour) in enumerate(zip(names, colours)):
            swatch = QPixmap(10, 10)
            swatch.fill(QColor(colour))
            self.setHorizontalHeaderItem(column, QTableWidgetItem(QIcon(swatch), name))
            for row, cells in enumerate(figures):
                self.setItem(row, column, QTableWidgetItem(_folded(cells[column + 1])))
        self.resizeColumnsToContents()
        self.resizeRowsToContents()
        self.show()
        self.selectColumn(0)
