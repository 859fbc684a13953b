"""The five steps of the work, which between them hold every key of a design."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QPoint, Qt, QTimer
from qgis.PyQt.QtWidgets import QAction, QApplication, QScrollArea, QTabWidget, QWidget

from ...basics.errors import Key
from ...basics.keys import keys_of
from ...basics.messages import tr
from ...model.design import Design
from ..guard import guarded
from ..project.placed import Handle
from ..state.panel_state import PanelState
from .checks_step import ChecksStep
from .fields import Line
from .forms import Part, keys_under
from .item_lists import key_fold
from .last_steps import HandInStep, StudiesStep
from .line_step import LineStep
from .pipes_step import PipesStep

NOT_EDITED = ("format", "datum")
"""The file's version is Gradeline's, and the datum transformations are the project's."""


class Steps(QTabWidget):
    def __init__(self, state: PanelState, actions: Mapping[str, QAction], studies: Sequence[QAction]) -> None:
        super().__init__(objectName="steps", documentMode=True)
        self._state = state
        self.pipes = PipesStep(state)
        self.studies = StudiesStep(state, studies)
        steps = {
            tr("1 Line"): LineStep(state, actions["draw"], actions["datum"]),
            tr("2 Pipes"): self.pipes,
            tr("3 Checks"): ChecksStep(state, actions["run_surge"], actions["protect"]),
            tr("4 Studies"): self.studies,
            tr("5 Hand in"): HandInStep(state, [actions[name] for name in ("preview", "layout", "export")]),
        }
        self._titles, self._steps = list(steps), list[Part](steps.values())
        for name, entry in keys_of(Design).items():
            if name not in NOT_EDITED and not any(step.holds((name,)) for step in self._steps):
                self.studies.add(key_fold(state, tr(entry.label), keys_under(name)))
        for title, step in steps.items():
            step.column.setContentsMargins(3, 5, 3, 3)
            step.column.addStretch()
            area = QScrollArea(widgetResizable=True, frameShape=QScrollArea.Shape.NoFrame)
            area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAsNeeded)
            area.setWidget(step)
            self.addTab(area, title)
        self.tabBar().setExpanding(True)
        self.tabBar().setStyleSheet("QTabBar::tab { padding: 4px 7px; }")
        self._sought: QWidget = self
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self._scroll)
        self.currentChanged.connect(self.refresh)
        state.wanted.connect(self.reveal)
        state.selected.connect(self._select)

    @guarded
    def refresh(self) -> None:
        self._state.refresh(self._steps[self.currentIndex()])
        wrong = self._step_of(self._state.error.key) if self._state.error else None
        for index, title in enumerate(self._titles):
            if self.tabText(index) != (text := title + " ⚠" * (index == wrong)):
                self.setTabText(index, text)

    def _step_of(self, at: Key) -> int | None:
        return next((index for index, step in enumerate(self._steps) if step.holds(at)), None)

    @guarded
    def reveal(self, at: Key) -> None:
        """Bring a key, or a thing in a list, into view."""
        if (index := self._step_of(at)) is not None:
            self.setCurrentIndex(index)
            self._bring_into_view(self._steps[index].reveal(at))

    @guarded
    def _select(self, thing: Handle) -> None:
        self.pipes.along.choose(thing)
        self.setCurrentIndex(self._steps.index(self.pipes))
        self._bring_into_view(self.pipes.along)

    def _bring_into_view(self, widget: QWidget) -> None:
        self.refresh()
        if isinstance(widget, Line):
            widget.setFocus()
        self._sought = widget
        self._soon.start()

    @guarded
    def _scroll(self) -> None:
        """A widget's place is known only once the layout has caught up."""
        area, widget = self.currentWidget(), self._sought
        if sip.isdeleted(widget) or not area.widget().isAncestorOf(widget):
            return
        for _ in range(3):
            QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
        top = widget.mapTo(area.widget(), QPoint()).y()
        for y in (top + widget.height(), top):
            area.ensureVisible(0, y, 0, 4)

    def finish_typing(self) -> None:
        """Take an entry that has had no Enter, wherever the focus is."""
        for line in self.findChildren(Line):
            line.finish()

    def drop_typing(self) -> None:
        """An entry that has had no Enter goes with its project, and must not reach the next one's design."""
        for line in self.findChildren(Line):
            line.setModified(False)
        self.refresh()
