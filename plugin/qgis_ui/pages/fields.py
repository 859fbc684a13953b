"""One key of the design and its widget, made from the key's declaration."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Callable

from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsProjectionSelectionDialog
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QCursor, QKeyEvent, QKeySequence, QWheelEvent
from qgis.PyQt.QtWidgets import (
    QApplication,
    QCheckBox,
    QComboBox,
    QFileDialog,
    QInputDialog,
    QLabel,
    QLineEdit,
    QMenu,
    QPushButton,
    QWidget,
)

from ...basics import display
from ...basics.errors import InputError, Key
from ...basics.keys import Choice, Crs, Document, File, Flag, Group, ListOf, Row, WordOr
from ...basics.messages import tr
from ...model import documents
from ...readers.surveys.point_tables import is_point_table
from ...writers import colours
from ..dialogs.row_editors import PASTED, row_editor
from ..dialogs.survey_dialog import RoutePointsDialog, catalogue_dialog, open_survey
from ..guard import guarded
from ..map_inputs import crs_text, vector_files
from ..project import edits
from ..project.currency import currency_of, in_currency, with_shipped_price
from ..project.open_design import Current
from ..project.pipe_choices import pipe_choices
from ..project.typing_in import caption, flow_unit, from_text, placeholder, to_text, unit_setter
from ..state import items

_FROM_CATALOGUE = ("material", "size", "class", "min_class")


def finish_typing() -> None:
    """Take an entry that has had no Enter. A toolbar's buttons do not take the focus, which would do that."""
    if isinstance(widget := QApplication.focusWidget(), (QLineEdit, QComboBox)):
        widget.clearFocus()


class Line(QLineEdit):
    entered = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__(maxLength=2**30)
        self.setProperty("blank", True)
        self.textChanged.connect(self._restyle)
        self.editingFinished.connect(self.finish)
        # QGIS must ask before it closes the project, even if the entry never gets its Enter.
        self.textEdited.connect(lambda: QgsProject.instance().setDirty(True))

    def _restyle(self, text: str) -> None:
        """A style sheet gives the default the colour of typed text, unless it is told which is shown."""
        if self.property("blank") != (not text):
            self.setProperty("blank", not text)
            self.style().polish(self)

    def finish(self) -> None:
        if self.isModified():
            self.setModified(False)
            self.entered.emit(self.text())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """With nothing being typed, Undo and Redo are the design's."""
        keys = QKeySequence.StandardKey
        if not self.isModified() and (event.matches(keys.Undo) or event.matches(keys.Redo)):
            event.ignore()
        else:
            super().keyPressEvent(event)


class Combo(QComboBox):
    """Ignores the wheel unless it has the focus, so that scrolling a form never changes the design."""

    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(3)

    def offer(self, options: dict[str, str], chosen: str, otherwise: str | None = None) -> None:
        """List labels by their keys. If what is chosen is not among them, `otherwise` is shown first."""
        options = options if chosen in options or otherwise is None else {"": otherwise, **options}
        if [(self.itemData(row), self.itemText(row)) for row in range(self.count())] != [*options.items()]:
            self.clear()
            for key, label in options.items():
                self.addItem(label, key)
        self.setCurrentIndex(self.findData(chosen if chosen in options else ""))

    def showPopup(self) -> None:
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 24)
        super().showPopup()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()


def mark(widget: QWidget, problem: str | None, hint: str) -> None:
    sheet = f"{widget.metaObject().className()} {{ border: 2px solid {colours.ERROR}; }}" if problem else ""
    if widget.styleSheet() != sheet:
        widget.setStyleSheet(sheet)
    widget.setToolTip(problem or hint)


def choose_file(parent: QWidget, title: str, layers: dict[str, Document]) -> Document | None:
    """Offer some layers of the project, and any other file. Return the keys that name what was chosen."""
    menu = QMenu(parent)
    actions = {menu.addAction(name): keys for name, keys in layers.items()}
    other = menu.addAction(tr("Another file…"))
    chosen = menu.exec(QCursor.pos()) if layers else other
    if chosen in actions:
        return actions[chosen]
    name = chosen and QFileDialog.getOpenFileName(parent, title)[0]
    return {"file": name} if name else None


class Field:
    def __init__(self, at: Key, current: Current) -> None:
        self.at, self.entry, self._current = at, documents.entry_at(at), current
        kind = self.entry.kind
        self.kind = kind.word if isinstance(kind, WordOr) and isinstance(kind.other, Group) else kind
        self.label = QLabel(wordWrap=True, toolTip=tr(self.entry.hint))
        self.unit_setter: object = None
        self.widget: QWidget
        if isinstance(kind, (Flag, Group)):
            self.widget = QCheckBox()
            self.widget.clicked.connect(self._ticked)
        elif isinstance(self.kind, Choice):
            self.widget = Combo()
            if not self.entry.required and (
                self.entry.default not in self.kind.options or self.kind is not kind
            ):
                self.widget.addItem("" if self.kind is kind else tr("Own rule, below"), None)
            for name, label in self.kind.options.items():
                self.widget.addItem(tr(label), name)
            self.widget.activated.connect(self._chosen)
        elif at == PASTED or (isinstance(kind, ListOf) and isinstance(kind.item, Row)):
            self.widget = QPushButton()
            self.widget.clicked.connect(
                guarded(lambda: row_editor(self.widget.window(), current(), at).open())
            )
        else:
            self.widget = Line()
            self.widget.entered.connect(self._typed)
            if isinstance(getattr(kind, "item", kind), (File, Crs)):
                self._add_button(
                    "mActionSetProjection.svg" if isinstance(kind, Crs) else "mActionFileOpen.svg",
                    self._browse,
                )
            elif at[0] == "pipes" and at[-1] in _FROM_CATALOGUE:
                self._add_button("mActionArrowDown.svg", self._offer_catalogue)
        self.widget.setObjectName("/".join(map(str, at)))
        self.widget.setAccessibleName(tr(self.entry.label))

    def _add_button(self, icon: str, slot: Callable[[], None]) -> None:
        end = QLineEdit.ActionPosition.TrailingPosition
        self.widget.addAction(QgsApplication.getThemeIcon(icon), end).triggered.connect(slot)

    def _set(self, value: object) -> None:
        design = self._current()
        if self.at == ("flow",):
            edits.set_flow(design, value)
        elif self.at == ("prices", "currency"):
            self._change_currency(str(value or self.entry.default))
        elif items.has_type(self.at):
            items.set_type(design, self.at, str(value))
        else:
            design.set(self.at, value, tr(self.entry.label))

    def _change_currency(self, new: str) -> None:
        design = self._current()
        if new != (old := currency_of(design.document)):
            question = tr("Every price will be converted. How many {old} is 1 {new} worth?", old=old, new=new)
            rate, accepted = QInputDialog.getDouble(self.widget, tr("Currency"), question, 1, 1e-6, 1e6, 6)
            if accepted:
                design.edit(in_currency(design.document, new, rate), tr("Currency"))
        self.show_document(design.document)

    @guarded
    def _ticked(self, on: bool) -> None:
        self._set(({} if on else None) if isinstance(self.kind, Group) else "true" if on else "false")

    @guarded
    def _chosen(self) -> None:
        self._set(self.widget.currentData() or (None if self.kind is self.entry.kind else {"factor": "1.5"}))

    @guarded
    def _typed(self, text: str) -> None:
        design = self._current()
        with display.flows_in(flow_unit(design.document)):
            value = from_text(self.kind, text, unit_setter(self.kind, design.get(*self.at), self.unit_setter))
        self._set(value)

    @guarded
    def _offer_catalogue(self) -> None:
        menu, row, name = QMenu(self.widget), int(self.at[1]), str(self.at[-1])
        for choice in pipe_choices(self._current().document, row, name):
            menu.addAction(choice).setData(choice)
        if chosen := menu.exec(self.widget.mapToGlobal(self.widget.rect().bottomLeft())):
            self.widget.setModified(False)
            if name == "material":
                edits.set_material(self._current(), chosen.data(), row)
            else:
                self._set(chosen.data())

    @guarded
    def _browse(self) -> None:
        title = tr(self.entry.label)
        if isinstance(self.kind, Crs):
            dialog = QgsProjectionSelectionDialog(self.widget)
            if dialog.exec() and dialog.crs().isValid():
                self._set(crs_text(dialog.crs(), ""))
        elif isinstance(self.kind, ListOf):
            if names := QFileDialog.getOpenFileNames(self.widget, title)[0]:
                self._set(names)
        elif isinstance(self.kind, File):
            # A route's layer is picked from its own list.
            layers = vector_files(self.kind.holds) if self.at[0] != "route" else {}
            keys = choose_file(self.widget, title, layers)
            if keys in layers.values():
                self._current().set_several(self.at[:-1], keys or {}, title)
            elif keys:
                self._open_file(keys["file"])

    def _open_file(self, name: str) -> None:
        if self.at == ("profile", "file"):
            open_survey(self.widget.window(), self._current(), Path(name))
        elif self.at == ("route", "file") and is_point_table(Path(name)):
            RoutePointsDialog(self.widget.window(), self._current(), Path(name)).open()
        elif self.at == ("catalogue",):
            catalogue_dialog(self.widget.window(), self._current(), Path(name)).open()
        else:
            self._set(name)

    def show_document(self, document: Document) -> None:
        value = documents.get(document, self.at)
        if isinstance(self.kind, Group):
            self.widget.setChecked(documents.is_on(document, self.at))
        elif isinstance(self.kind, Flag):
            with suppress(InputError):
                self.widget.setChecked(self.entry.default if value is None else self.kind.read(value))
        elif isinstance(self.kind, Choice):
            self.widget.setCurrentIndex(0)
            with suppress(InputError):
                self.widget.setCurrentIndex(self.widget.findData(self.kind.read(value or self.entry.default)))
        elif isinstance(self.widget, QPushButton):
            count = len(value.splitlines() if isinstance(value, str) else documents.as_list(value))
            self.widget.setText(tr("Edit {count} rows…", count=count) if count else tr("Enter…"))
        elif not (self.widget.hasFocus() and self.widget.isModified()):
            entry = with_shipped_price(self.entry, document) if self.at[:-1] == ("prices",) else self.entry
            self.widget.setPlaceholderText(placeholder(entry))
            if self.widget.text() != (text := to_text(self.kind, value)):
                self.widget.setText(text)
                self.widget.setCursorPosition(0)
        self.unit_setter = unit_setter(self.kind, value, self.unit_setter)
        self.label.setText(caption(self.entry, self.unit_setter, currency_of(document)))

    def mark(self, error: InputError | None) -> bool:
        key = error.key if error else ()
        has_inner_fields = isinstance(self.entry.kind, (Group, WordOr))
        own = (key if has_inner_fields else key[: len(self.at)]) == self.at
        mark(self.widget, str(error) if own else None, tr(self.entry.hint))
        return own
