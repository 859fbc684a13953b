"""A list of the design's things, with the properties and results of the one that is selected."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import partial

import numpy as np
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QApplication,
    QHeaderView,
    QLabel,
    QMenu,
    QToolButton,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from ...basics.display import chainage_label
from ...basics.errors import Key
from ...basics.keys import Document, File, keys_of
from ...basics.messages import tr
from ...model import documents
from ...model.alternatives import PUMP
from ...model.fittings import KINDS
from ...readers.tables.known_tables import entries_from, entry_columns
from ...readers.tables.table_reader import read_table
from ..dialogs.table_dialog import TableDialog, table_keys
from ..guard import guarded
from ..map_inputs import vector_files
from ..project import placed
from ..project.placed import Handle
from ..state import items
from ..state.panel_state import PanelState
from ..state.readings import lines_of
from .fields import Line, choose_file, finish_typing
from .forms import Fold, Form, Part, button, is_table, keys_under, leaves, overlap, results_note, row

# Where a thing has many keys, those that most designs need.
_FIRST: dict[Key, Collection[str]] = {
    items.SOURCE: ("level", "station_loss", "curve", "efficiency"),
    items.PIPES: ("from", "material", "size", "class", "count"),
    items.REACHES: ("name", "from", "to", "type", "cover"),
    ("structures",): ("at", "name", "level", "inlet", "pressure", "head", "curve", "fitting", "zeta"),
    ("cases",): ("name", "flow", "out_of_service"),
    ("surge",): ("name", "event", "time", "at"),
    ("crossings",): ("file", "name"),
}
_ONLY_REMOVED = ("fittings", "removed")


def _group(at: Key) -> type:
    return documents.entry_at(at).kind.item.of  # type: ignore[attr-defined]


class Listing(QTreeWidget):
    """As tall as its rows, up to a limit, and never wider than its room."""

    def __init__(self, name: str, columns: int, most_rows: int) -> None:
        super().__init__(objectName=name, columnCount=columns, headerHidden=True, uniformRowHeights=True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._most_rows = most_rows

    def fit(self, rows: int) -> None:
        height = max(self.sizeHintForRow(0), self.fontMetrics().height())
        self.setFixedHeight(min(rows, self._most_rows) * height + 2 * self.frameWidth() + 4)
        self.setVisible(rows > 0)


class ItemList(Part):
    def __init__(self, state: PanelState, keys: Sequence[Key], title: str | None = None) -> None:
        super().__init__(state, keys)
        self.chosen: Handle | None = None
        self._items: list[items.Item] = []
        self._form: Form | None = None
        self._form_key: Key | None = None
        self._name = name = "/".join(map(str, keys[0]))
        self.view = Listing(name, 3, 6)
        self.view.setRootIsDecorated(False)
        self.view.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.view.currentItemChanged.connect(self._row_chosen)
        self._add = self._tool("add", "symbologyAdd.svg", tr("Add…"))
        self._remove = self._tool("remove", "symbologyRemove.svg", tr("Remove"))
        self._remove.clicked.connect(self._remove_chosen)
        self._paste = self._tool("paste", "mActionEditPaste.svg", tr("Paste rows, with their headings"))
        self._add.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self._connect_buttons()
        state.switched.connect(self._forget)
        entry = documents.entry_at(keys[0])
        heading = QLabel(
            f"<b>{tr(entry.label) if title is None else title}</b>", toolTip="" if title else tr(entry.hint)
        )
        self._results = results_note()
        self.add(row(heading, self._add, self._remove, self._paste), self.view, self._results)

    def _tool(self, name: str, icon: str, text: str) -> QToolButton:
        tool = QToolButton(objectName=f"{name}_{self._name}", text=text, toolTip=text, autoRaise=True)
        tool.setIcon(QgsApplication.getThemeIcon(icon))
        # It takes no focus, which would end an entry.
        tool.pressed.connect(finish_typing)
        return tool

    def _connect_buttons(self) -> None:
        at = self.keys[0]
        self._add.clicked.connect(guarded(lambda: self._add_to(at)))
        self._paste.clicked.connect(guarded(lambda: self._paste_into(at)))
        if at == _ONLY_REMOVED:
            self._add.hide()

    def _forget(self) -> None:
        self.chosen = None

    def _listed(self) -> list[items.Item]:
        return items.listed(self.state.document, self.keys[0])

    def _add_to(self, at: Key) -> None:
        file, given = keys_of(_group(at)).get("file"), None
        if file and isinstance(file.kind, File):
            given = choose_file(self, tr(documents.entry_at(at).label), vector_files(file.kind.holds))
            if given is None:
                return
        given = given and {name: value for name, value in given.items() if value}
        self.state.wanted.emit(items.add(self.state.current(), at, given))

    def _paste_into(self, at: Key) -> None:
        text, columns, design = (
            QApplication.clipboard().text(),
            entry_columns(_group(at)),
            self.state.current(),
        )

        def add(keys: Document) -> None:
            added = entries_from(read_table(text, columns, table_keys(keys)), _group(at))
            design.set(at, [*items.entries(design.document, at), *added], tr("Paste"))

        TableDialog(self.window(), tr(documents.entry_at(at).label), text, columns, {}, add).open()

    @guarded
    def _remove_chosen(self) -> None:
        if chosen := self.chosen:
            self.chosen = None
            placed.remove(self.state.current(), chosen)

    @guarded
    def _row_chosen(self, line: QTreeWidgetItem | None) -> None:
        if line is not None:
            item = self._items[self.view.indexOfTopLevelItem(line)]
            self.choose(_handle(item))
            self.state.refresh(self)
            if item.chainage is not None:
                self.state.pointed.emit(item.chainage)

    def choose(self, thing: Handle) -> None:
        for line in self.findChildren(Line):
            line.finish()
        self.chosen = thing

    def reveal(self, at: Key) -> QWidget:
        item = next((item for item in self._listed() if overlap(item.key, at)), None)
        if item and not (self.chosen and self.chosen.key == item.key):
            self.choose(_handle(item))
        self.refresh()
        return self._form.reveal(at) if self._form and item and len(at) > len(item.key) else self

    def _show_rows(self) -> None:
        listed, error = self._listed(), self.state.error
        if error:
            listed = [
                item._replace(title=f"⚠ {item.title}") if overlap(item.key, error.key) else item
                for item in listed
            ]
        self.view.blockSignals(True)
        if listed != self._items:
            self.view.clear()
            self.view.addTopLevelItems(
                [QTreeWidgetItem([item.title, item.place, item.facts]) for item in listed]
            )
        self._items = listed
        self.view.fit(len(listed))
        keys, chosen = [item.key for item in listed], self.chosen
        if chosen and chosen.key is None:
            self.view.setCurrentItem(None)
        else:
            index = keys.index(chosen.key) if chosen and chosen.key in keys else 0
            if not (chosen and chosen.kind == "zone" and chosen.key in keys):
                self.chosen = _handle(listed[index]) if listed else None
            self.view.setCurrentItem(self.view.topLevelItem(index))
        self.view.blockSignals(False)

    def _show_form(self, key: Key | None) -> None:
        if key == self._form_key:
            return
        if self._form:
            # The key that it would write to may now be another thing's.
            for line in self._form.findChildren(Line):
                line.setModified(False)
            self.parts.remove(self._form)
            self._form.hide()
            self._form.deleteLater()
        self._form, self._form_key = None, key
        if key:
            keys = (
                keys_under(str(key[0])) if len(key) == 1 else [at for at, _ in leaves(_group(key[:-1]), key)]
            )
            keys = sorted((at for at in keys if at != PUMP), key=lambda at: at[-1] != "name")
            self._form = Form(self.state, keys, _FIRST.get(key[:-1] or key))
            self.add(self._form)
            self._form.show()

    def _lines(self, thing: Handle) -> list[str]:
        state = self.state
        if (old := state.old) is None:
            return lines_of(state.result, state.view.case, thing) if state.result else []
        if thing.key and len(thing.key) > 1:
            if (item := items.as_it_was(old.design.origin.document, state.document, thing.key)) is None:
                return []
            thing = thing._replace(key=item.key) if thing.kind == "zone" else _handle(item)
        lines = lines_of(old, state.view.case, thing)
        return lines and [tr("Old result, from before the last change"), *lines]

    def refresh(self) -> None:
        self._show_rows()
        chosen = self.chosen
        self._show_form(chosen.key if chosen else None)
        self._remove.setEnabled(chosen is not None and self._can_remove(chosen))
        lines = self._lines(chosen) if chosen else []
        self._results.setText("\n".join(lines))
        self._results.setVisible(bool(lines))
        super().refresh()

    def _can_remove(self, thing: Handle) -> bool:
        return True


class AlongTheMain(ItemList):
    """All that stands on the main. It also shows a fitting of Gradeline's that is picked on the map or profile."""

    def __init__(self, state: PanelState) -> None:
        super().__init__(state, (*items.ALONG, items.SOURCE, items.OUTLET), tr("Along the main"))
        self._adopt = button("adopt", "", self._take_over)
        self.add(self._adopt)

    def _listed(self) -> list[items.Item]:
        return items.along(self.state.document)

    def _connect_buttons(self) -> None:
        adding, pasting = QMenu(self), QMenu(self)
        choices = {
            "pipe": (tr("Pipe"), partial(self._add_to, items.PIPES)),
            "reach": (tr("Reach"), partial(self._add_to, items.REACHES)),
            **{kind: (tr(title), partial(self._place, kind)) for kind, title in placed.PLACEABLE.items()},
        }
        for kind, (title, slot) in choices.items():
            action = adding.addAction(title)
            action.setObjectName(f"add_{kind}")
            action.triggered.connect(guarded(slot))
        for at in items.ALONG:
            action = pasting.addAction(
                tr("Fittings" if at[0] == "fittings" else documents.entry_at(at).label)
            )
            action.setObjectName(f"paste_{at[-1]}")
            action.triggered.connect(guarded(partial(self._paste_into, at)))
        for tool, menu in ((self._add, adding), (self._paste, pasting)):
            tool.setMenu(menu)
            tool.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)

    def _place(self, kind: str) -> None:
        design = self.state.current()
        self.state.wanted.emit(placed.place(design, kind, sum(items.free_stretch(design)) / 2))

    def _take_over(self) -> None:
        design = self.state.current()
        if self.chosen:
            placed.move(design, self.chosen, self.chosen.chainage, None)
            added = ("fittings", "added")
            self.state.wanted.emit((*added, len(items.entries(design.document, added)) - 1))

    def _can_remove(self, thing: Handle) -> bool:
        if thing.key is None:
            return thing.kind in placed.PLACEABLE
        is_last_pipe = thing.key[0] == "pipes" and len(items.entries(self.state.document, items.PIPES)) == 1
        return len(thing.key) > 1 and not is_last_pipe

    def refresh(self) -> None:
        super().refresh()
        own = self.chosen if self.chosen and not self.chosen.key and self._can_remove(self.chosen) else None
        self._adopt.setVisible(own is not None)
        if own:
            name = f"{tr(KINDS[own.kind])} {chainage_label(own.chainage)}"
            self._adopt.setText(tr("Edit: {name}", name=name))


def _handle(item: items.Item) -> Handle:
    return Handle(item.key, np.nan if item.chainage is None else item.chainage, "")


def key_fold(
    state: PanelState,
    title: str,
    keys: Sequence[Key],
    first: Collection[str] | None = None,
    above: Sequence[QWidget] = (),
) -> Fold:
    """Return a fold with a form for the plain keys, and a list for each that holds several things."""
    lists = [at for at in keys if is_table(documents.entry_at(at))]
    plain = [at for at in keys if at not in lists]

    def build() -> list[QWidget]:
        form = [Form(state, plain, first)] if plain else []
        return [*above, *form, *(ItemList(state, [at], "" if len(keys) == 1 else None) for at in lists)]

    return Fold(state, title, keys, build)
