"""Editors for the keys that hold rows of numbers: a table, with a plot for a survey or a pump curve."""

from __future__ import annotations

from functools import partial

import numpy as np
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QKeyEvent, QKeySequence
from qgis.PyQt.QtWidgets import (
    QApplication,
    QHeaderView,
    QMessageBox,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from ...basics import display
from ...basics.equations import equated
from ...basics.errors import InputError, Key
from ...basics.keys import Kind, Row
from ...basics.messages import later, tr
from ...basics.units import plain
from ...hydraulics.pumps import curve_head
from ...model import documents
from ...model.parts import Pump
from ...model.result import Result
from ...readers.design_file import equations_of
from ...readers.tables.known_tables import curve_from
from ...studies.friction_comparison import booster_duties, system_curve
from ...writers import colours
from ..guard import guarded
from ..profile.scene import build_scene
from ..project.computing import profile_of
from ..project.open_design import OpenDesign
from ..project.typing_in import flow_unit, from_text, to_text, unit_of
from .job_dialog import JobDialog
from .plot import Plot, Series
from .survey_dialog import SurveyView
from .theme import error_style

POINTS, PASTED = ("profile", "points"), ("profile", "pasted")
_HEADINGS = {
    "curve": (later("Flow"), later("Pump head")),
    "points": (later("Chainage"), later("Level")),
    "equations": (later("From"), later("To")),
    "valve_curve": (later("Stroke"), later("Flow coefficient")),
    "coordinates": (later("Easting"), later("Northing")),
    "via": (later("Easting"), later("Northing")),
}


class RowEditor(JobDialog):
    """There is always a blank row to type in. Nothing reaches the design until the rows are used."""

    def __init__(self, parent: QWidget, design: OpenDesign, at: Key) -> None:
        self._entry = documents.entry_at(at)
        super().__init__(parent, "GradelineRows", tr(self._entry.label))
        self.design, self.at = design, at
        self.flow_unit = flow_unit(design.document)
        self.grid = QTableWidget(objectName="rows", toolTip=tr(self._entry.hint))
        self.grid.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.grid.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.body.addWidget(self.grid, 2)
        self.note.setStyleSheet(error_style())
        for name, text, slot in (
            ("insert", tr("Insert a row"), lambda: self.grid.insertRow(max(self.grid.currentRow(), 0))),
            ("paste", tr("Paste"), self._paste),
        ):
            self.add_button(name, text, slot).setAutoDefault(False)
        self.use_button = self.add_button("apply", tr("Use this table"), self._apply)
        self.use_button.setAutoDefault(False)
        self._load()
        self._as_opened = self._rows()
        self.grid.itemChanged.connect(self._changed)
        self.resize(560, 620)

    def open(self) -> None:
        super().open()
        self.grid.setCurrentCell(0, 0)
        self.grid.setFocus()
        self._changed()

    @property
    def _kinds(self) -> tuple[Kind, ...]:
        row: Row = self._entry.kind.item  # type: ignore[attr-defined]
        return row.kinds

    def _load(self) -> None:
        rows = [documents.as_list(row) for row in documents.as_list(self.design.get(*self.at))]
        # A bare number takes the unit of its column's first value.
        self._first = [*(rows[0] if rows else ()), *[None] * len(self._kinds)]
        with display.flows_in(self.flow_unit):
            units = list(map(unit_of, self._kinds, self._first))
        titles = map(tr, _HEADINGS.get(str(self.at[-1]), ()))
        self.fill([list(map(to_text, self._kinds, row)) for row in rows], 0, 0)
        self.grid.setColumnCount(len(self._kinds))
        self.grid.setHorizontalHeaderLabels(
            [
                tr("{name} ({unit})", name=title, unit=unit) if unit else title
                for title, unit in zip(titles, units)
            ]
        )

    def fill(self, rows: list[list[str]], top: int, left: int) -> None:
        grid = self.grid
        grid.blockSignals(True)
        grid.setRowCount(max(grid.rowCount(), top + len(rows) + 1))
        grid.setColumnCount(max([grid.columnCount(), *(left + len(row) for row in rows)]))
        for down, row in enumerate(rows, top):
            for across, text in enumerate(row, left):
                grid.setItem(down, across, QTableWidgetItem(text))
        grid.blockSignals(False)

    def cells(self, row: int) -> list[str]:
        found = (self.grid.item(row, column) for column in range(self.grid.columnCount()))
        return [cell.text().strip() if cell else "" for cell in found]

    def _rows(self) -> list[list[str]]:
        return list(filter(any, map(self.cells, range(self.grid.rowCount()))))

    def reject(self) -> None:
        """One Esc too many must not cost a table that was typed by hand."""
        question = tr("Close, and lose the changes to this table?")
        yes, no = QMessageBox.StandardButton.Yes, QMessageBox.StandardButton.No
        if (
            self._rows() == self._as_opened
            or QMessageBox.question(self, "Gradeline", question, yes | no, no) == yes
        ):
            super().reject()

    def value(self) -> object:
        """Return what the design would hold, or raise the fault of the first wrong row."""
        rows = []
        for number in range(self.grid.rowCount()):
            if any(cells := self.cells(number)):
                try:
                    if not all(cells):
                        raise InputError("Fill in every cell of the row, or clear them all.")
                    with display.flows_in(self.flow_unit):
                        rows.append(list(map(from_text, self._kinds, cells, self._first)))
                    Row(self._kinds, "").read(rows[-1])
                except InputError as error:
                    error.place = tr("Row {number}", number=number + 1)
                    raise
        return rows or None

    def plot(self, value: object) -> None:
        """Draw the rows, and raise InputError if together they will not do."""

    @guarded
    def _changed(self) -> None:
        if any(self.cells(self.grid.rowCount() - 1)):
            self.grid.insertRow(self.grid.rowCount())
        self.note.clear()
        try:
            self.plot(self.value())
        except InputError as error:
            self.note.setText(str(error))

    def pasted(self, text: str) -> list[list[str]]:
        return [line.split("\t") for line in text.splitlines() if line.strip()]

    @guarded
    def _paste(self) -> None:
        try:
            rows = self.pasted(QApplication.clipboard().text())
        except InputError as error:
            self.note.setText(str(error))
            return
        left = max(self.grid.currentColumn(), 0) if all(len(row) == 1 for row in rows) else 0
        if self.at != PASTED and any(left + len(row) > len(self._kinds) for row in rows):
            self.note.setText(
                tr("Copy only the {count} columns that are shown here.", count=len(self._kinds))
            )
            return
        self.fill(rows, max(self.grid.currentRow(), 0), left)
        self._changed()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Paste):
            self._paste()
        elif event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self.grid.blockSignals(True)
            for cell in self.grid.selectedItems():
                cell.setText("")
            self.grid.blockSignals(False)
            self._changed()
        elif event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            super().keyPressEvent(event)

    def _apply(self) -> None:
        # A cell that is still being typed in counts.
        self.grid.setCurrentCell(-1, -1)
        self._changed()
        if not self.note.text():
            self.design.set(self.at, self.value(), tr(self._entry.label))
            self.accept()


class SurveyEditor(RowEditor):
    def __init__(self, parent: QWidget, design: OpenDesign, at: Key) -> None:
        super().__init__(parent, design, at)
        self.setWindowTitle(tr("Survey"))
        self.view = SurveyView()
        self.body.addWidget(self.view, 2)

    def _load(self) -> None:
        if self.at == POINTS:
            super()._load()
        else:
            self.grid.setColumnCount(1)
            self.fill([line.split("\t") for line in (self.design.get(*PASTED) or "").splitlines()], 0, 0)

    def value(self) -> object:
        if self.at == POINTS:
            with equated(()):
                return super().value()
        return "\n".join("\t".join(cells) for cells in self._rows()) or None

    def plot(self, value: object) -> None:
        own = self.design.get("profile") or {}
        kept = {name: own[name] for name in own if name not in ("file", "points", "pasted")}
        document = {"profile": {**kept, self.at[-1]: value}}
        self.view.equations = equations_of(document)
        with equated(self.view.equations):
            profile = profile_of(document) if value else None
        self.view.show_scene(build_scene(profile) if profile else None, [])
        self.view.zoom_to(None)


def _needs(result: Result, at: Key) -> list[Series]:
    """Return the system curve of each case, with a dot at the case's flow."""
    lines = []
    booster = next(
        (node for node in result.main.nodes if at[:2] == ("structures", result.main.entry_of(node))), None
    )
    for index, case in enumerate(result.cases[:4]):
        if booster:
            *duties, own = booster_duties(result.main, case, booster, [*np.linspace(0, 1.5, 25), 1])
            flows, heads = np.transpose([(duty.flow, duty.least_head) for duty in duties])
        elif at[0] == "source" and case.line.pump:
            own = case.line.pump
            flows, heads, _ = np.transpose(system_curve(result.main, case))
        else:
            break
        colour = colours.case_colour(index)
        lines.append(Series(tr("System: {case}", case=case.name), flows, np.maximum(heads, 0), colour))
        lines.append(Series("", np.array([own.flow]), np.array([own.least_head]), colour, dots=True))
    return lines


class PumpEditor(RowEditor):
    def __init__(self, parent: QWidget, design: OpenDesign, at: Key) -> None:
        super().__init__(parent, design, at)
        with display.flows_in(self.flow_unit):
            self.view = Plot(display.unit("flow"), display.unit("head"))
        self.body.addWidget(self.view, 3)
        self._needs: list[Series] = []
        self._curves: list[Series] = []
        if result := design.outcome.result:
            self.worker.start(partial(_needs, result, at), self._show_needs)

    def pasted(self, text: str) -> list[list[str]]:
        """A maker's table has headings, which say which columns to take and their units."""
        if not plain(text)[:1].isalpha():
            return super().pasted(text)
        with display.flows_in(self.flow_unit):
            return curve_from(text, Row(self._kinds, ""))

    def _show_needs(self, needs: list[Series]) -> None:
        self._needs = needs
        self.view.show_series([*needs, *self._curves])

    def plot(self, value: object) -> None:
        self._curves = []
        try:
            own = {"curve": value, "count": self.design.get(*self.at[:-1], "count")}
            pump: Pump = documents.entry_at(self.at[:-1]).kind.read(own)
            if pump.curve:
                flows, heads = np.transpose(pump.curve) * [[pump.count], [1]]
                along = np.linspace(0, flows[-1] * (2 if len(flows) == 1 else 1.1), 60)
                curve = np.array([curve_head(pump, flow) for flow in along])
                label = tr("Pump curve") + (f" × {pump.count}" if pump.count > 1 else "")
                self._curves = [
                    Series(label, along[curve >= 0], curve[curve >= 0], None),
                    Series("", flows, heads, None, dots=True),
                ]
        finally:
            self._show_needs(self._needs)


def row_editor(parent: QWidget, design: OpenDesign, at: Key) -> RowEditor:
    kind = SurveyEditor if at in (POINTS, PASTED) else PumpEditor if at[-1] == "curve" else RowEditor
    return kind(parent, design, at)
