"""Shows a table's first rows with the role and unit of each column, which can be changed, and what comes of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Callable, NamedTuple

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QFormLayout,
    QLabel,
    QPlainTextEdit,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from ...basics.equations import Equations, equated, in_force
from ...basics.errors import InputError
from ...basics.keys import Document, Group, keys_of
from ...basics.messages import tr
from ...model.profile import Profile
from ...model.table_keys import Pairs, TableKeys
from ...readers.tables.headings import Column
from ...readers.tables.table_preview import Preview, preview
from ...readers.tables.table_reader import TableReader, source_of
from ...readers.tables.table_rows import Table
from ..guard import guarded
from .job_dialog import JobDialog
from .theme import error_style

_ENCODINGS = ("UTF-8", "GBK", "Big5", "cp1252", "cp1250", "cp1251", "Shift_JIS", "UTF-16")
_CHOICE_ROWS = 2


class Reading(NamedTuple):
    preview: Preview | None
    lines: Sequence[str] = ()
    error: str = ""
    profile: Profile | None = None


def table_keys(document: Document) -> TableKeys:
    return Group(TableKeys).read({name: document.get(name) for name in keys_of(TableKeys)})


class TableDialog(JobDialog):
    """`keys` are those that settle how the table is read; `use` is given them as the user leaves them.

    `check` raises InputError if the rows will not do.
    """

    def __init__(
        self,
        parent: QWidget,
        title: str,
        table: Path | str,
        columns: Sequence[Column],
        keys: Document,
        use: Callable[[Document], object],
        check: Callable[[Table], object] = bool,
    ) -> None:
        name = table.name if isinstance(table, Path) else tr("Pasted text")
        super().__init__(parent, "GradelineTable", f"{title} – {name}")
        self.table, self.keys = table, dict(keys)
        self._columns, self._use, self._check = {column.key: column for column in columns}, use, check
        self._preview: Preview | None = None
        self.options = QFormLayout()
        self._sheet, self._encoding = QComboBox(objectName="sheet"), QComboBox(objectName="encoding")
        self._captions = [
            self.add_option(tr("Worksheet"), self._sheet),
            self.add_option(tr("Encoding"), self._encoding),
        ]
        self._encoding.addItem(tr("Automatic"), "")
        own = str(keys.get("encoding") or "")
        for encoding in dict.fromkeys(filter(None, [*_ENCODINGS, own])):
            self._encoding.addItem(encoding, encoding)
        self._encoding.setCurrentIndex(self._encoding.findData(own))
        self._encoding.activated.connect(guarded(lambda: self.change(encoding=self._encoding.currentData())))
        self._sheet.activated.connect(guarded(self._sheet_chosen))
        self._offer_sheets(None)
        self.grid = QTableWidget(objectName="rows", wordWrap=False)
        self.grid.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.grid.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        self.said = QPlainTextEdit(objectName="said", readOnly=True)
        self.body.addLayout(self.options)
        self.body.addWidget(self.grid, 3)
        self.body.addWidget(self.said, 1)
        self.note.setStyleSheet(error_style())
        self.use_button = self.add_button("apply", tr("Use this table"), self._apply)
        self.use_button.setEnabled(False)
        self.resize(940, 760)

    def add_option(self, text: str, widget: QWidget) -> QLabel:
        label = QLabel(text)
        self.options.addRow(label, widget)
        return label

    def open(self) -> None:
        super().open()
        self.change()

    def roles(self) -> Mapping[str, str]:
        return {key: column.title for key, column in self._columns.items()}

    def reader(self, keys: Document) -> TableReader:
        chosen = table_keys(keys)
        return TableReader(source_of(self.table, chosen), list(self._columns.values()), chosen)

    def outcome(self, reader: TableReader, keys: Document) -> Reading:
        table = reader.read()
        self._check(table)
        return Reading(None, [tr("{count} rows.", count=len(table.rows)), *map(str, table.notes)])

    def change(self, **keys: object) -> None:
        self.keys = {name: value for name, value in {**self.keys, **keys}.items() if value}
        self.use_button.setEnabled(False)
        self.run(partial(self._read, self.keys, in_force()), self.show_reading)

    def _read(self, keys: Document, equations: Equations) -> Reading:
        shown = None
        with equated(equations):
            try:
                reader = self.reader(keys)
                shown = preview(reader)
                return self.outcome(reader, keys)._replace(preview=shown)
            except InputError as error:
                return Reading(shown, error=str(error))

    def show_reading(self, reading: Reading) -> None:
        self._preview = reading.preview
        self._offer_sheets(reading.preview)
        self.note.setText(reading.error)
        self.said.setPlainText(
            tr("Choose above what each column is, and its unit.")
            if reading.error and reading.preview
            else "\n".join(reading.lines)
        )
        self.use_button.setEnabled(not reading.error)
        columns = reading.preview.columns if reading.preview else []
        count = len(columns[0].cells) if columns else 0
        self.grid.clear()
        self.grid.setColumnCount(len(columns))
        self.grid.setRowCount(_CHOICE_ROWS + count)
        self.grid.setHorizontalHeaderLabels([column.title for column in columns])
        self.grid.setVerticalHeaderLabels([tr("Read as"), tr("Unit"), *[""] * count])
        for index, column in enumerate(columns):
            roles = {"": tr("Not read"), **self.roles()}
            if column.role not in roles:
                roles[column.role] = self._columns[column.role].title
            self._add_choice(0, index, roles, column.role, self._role_chosen)
            if column.role and (units := self._columns[column.role].units):
                given = dict(Pairs().read(self.keys.get("column_units") or {})).get(column.role, "")
                usual = tr("As written") if given or not column.unit else column.unit
                options = {"": usual, **{unit: unit for unit in [*units, given] if unit}}
                self._add_choice(1, index, options, given, self._unit_chosen)
            for row, text in enumerate(column.cells, _CHOICE_ROWS):
                item = QTableWidgetItem(text)
                if not column.role:
                    item.setForeground(QColor(135, 135, 135))
                item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
                self.grid.setItem(row, index, item)
        self.grid.resizeColumnsToContents()
        self.grid.resizeRowsToContents()

    def _add_choice(
        self, row: int, column: int, options: Mapping[str, str], chosen: str, slot: Callable[[int, str], None]
    ) -> None:
        combo = QComboBox(objectName=f"{('role', 'unit')[row]}_{column}")
        for key, label in options.items():
            combo.addItem(label, key)
        combo.setCurrentIndex(combo.findData(chosen))
        combo.activated.connect(guarded(lambda: slot(column, combo.currentData())))
        self.grid.setCellWidget(row, column, combo)

    def _offer_sheets(self, shown: Preview | None) -> None:
        sheets = shown.sheets if shown else []
        self._sheet.clear()
        self._sheet.addItems(sheets)
        self._sheet.setCurrentIndex(sheets.index(shown.sheet) if shown and shown.sheet in sheets else -1)
        for widget in (self._sheet, self._captions[0]):
            widget.setVisible(bool(sheets))
        for widget in (self._encoding, self._captions[1]):
            widget.setVisible(isinstance(self.table, Path) and not sheets)

    def _sheet_chosen(self) -> None:
        self.change(sheet=self._sheet.currentText(), columns=None, column_units=None)

    def _role_chosen(self, index: int, role: str) -> None:
        if self._preview:
            roles = ["" if column.role == role else column.role for column in self._preview.columns]
            roles[index] = role
            self.change(columns=self._preview.naming(roles), **self.implied(roles))

    def implied(self, roles: list[str]) -> Document:
        """Return any other keys that follow from the columns' roles."""
        return {}

    def _unit_chosen(self, index: int, unit: str) -> None:
        if self._preview:
            units = dict(Pairs().read(self.keys.get("column_units") or {}))
            units[self._preview.columns[index].role] = unit
            self.change(column_units={role: own for role, own in units.items() if own})

    def _apply(self) -> None:
        self._use(self.keys)
        self.accept()
