"""The line that is always in view: the answer, or what is still needed, with the progress of any work."""

from __future__ import annotations

import html

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QGridLayout, QLabel, QProgressBar, QSizePolicy, QToolButton, QWidget

from ...basics.messages import tr
from ...engineering.quantities import take_off
from ...model.result import Result
from ...model.verdict import VERDICTS
from ...writers import colours
from ...writers.reports.report import class_range, headline, unchecked
from ...writers.reports.uncertainty_report import sureness_line
from ..dialogs.theme import link
from ..guard import guarded
from ..pages.forms import note
from ..state.panel_state import PanelState, next_step
from ..state.readings import money
from ..worker import Worker

_NEXT = "#2b6ca3"


class Headline(QWidget):
    def __init__(self, state: PanelState) -> None:
        super().__init__()
        self._state = state
        self.badge = QLabel(objectName="verdict", alignment=Qt.AlignmentFlag.AlignCenter)
        self.text = QLabel(objectName="headline", wordWrap=True, textFormat=Qt.TextFormat.RichText)
        self.text.linkActivated.connect(guarded(lambda: state.error and state.wanted.emit(state.error.key)))
        self.text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.progress = QProgressBar(maximumHeight=self.fontMetrics().height())
        self.cancel = QToolButton(
            objectName="cancel", icon=QgsApplication.getThemeIcon("mTaskCancel.svg"), toolTip=tr("Cancel")
        )
        self.facts, self.sureness = note("facts"), note("sureness")
        self.facts.setTextFormat(Qt.TextFormat.RichText)
        small = self.font()
        small.setPointSizeF(small.pointSizeF() * 0.9)
        self.sureness.setFont(small)
        grid = QGridLayout(self)
        grid.setContentsMargins(3, 0, 3, 0)
        grid.setVerticalSpacing(2)
        grid.setColumnStretch(1, 1)
        grid.addWidget(self.badge, 0, 0, Qt.AlignmentFlag.AlignTop)
        grid.addWidget(self.text, 0, 1, 1, 2)
        grid.addWidget(self.facts, 1, 0, 1, 3)
        grid.addWidget(self.sureness, 2, 0, 1, 3)
        grid.addWidget(self.progress, 3, 0, 1, 2)
        grid.addWidget(self.cancel, 3, 2)
        self._worker: Worker | None = None
        # Quick work is over before a progress bar would be anything but a flicker.
        self._patience = QTimer(self, singleShot=True, interval=250)
        self._patience.timeout.connect(self._show_progress)
        self._show_progress()

    def follow(self, worker: Worker | None) -> None:
        if worker and not worker.property("followed"):
            worker.setProperty("followed", True)
            worker.progressed.connect(self.progress.setValue)
            worker.busy_changed.connect(self._busy_changed)
        self._worker = worker
        self._busy_changed()

    def _busy_changed(self) -> None:
        if not (self._worker and self._worker.busy):
            self._show_progress()
        elif not self._patience.isActive():
            self._patience.start()

    def _show_progress(self) -> None:
        busy = bool(self._worker and self._worker.busy)
        self.progress.setVisible(busy)
        self.cancel.setVisible(busy)
        for label in (self.text, self.facts, self.sureness):
            label.setEnabled(not busy)
        state = self._state
        # Not every edit has a draft. The trials of the DEM's error leave the verdict as it is.
        if (
            busy
            and state.result
            and self.badge.text() == tr(VERDICTS[state.result.verdict])
            and (state.is_whole or state.result.design.origin.document != state.document)
        ):
            self._set_badge(tr("Checking"), _NEXT)

    def _set_badge(self, badge: str, colour: str) -> None:
        self.badge.setText(badge)
        sheet = (
            f"background: {colour}; color: white; font-weight: bold; border-radius: 3px; padding: 2px 7px;"
        )
        if self.badge.styleSheet() != sheet:
            self.badge.setStyleSheet(sheet)

    def _set(self, badge: str, colour: str, text: str, facts: str = "", sureness: str = "") -> None:
        self._set_badge(badge, colour)
        self.text.setText(text)
        for label, line in ((self.facts, facts), (self.sureness, sureness)):
            label.setText(line)
            label.setVisible(bool(line))

    def ask(self, text: str) -> None:
        self._set(tr("Next"), _NEXT, html.escape(text))

    def refresh(self) -> None:
        state = self._state
        step, old = next_step(state.document), state.old
        last = ""
        if old:
            answer = headline(old.cases[min(state.view.case, len(old.cases) - 1)])
            last = f"<i>{html.escape(tr('Old result: {answer}', answer=answer))}</i>"
        draft = state.design.draft if state.design else None
        # The steps below must not jump up and down at each edit.
        self.setMinimumHeight(self.height() if draft else 0)
        if draft:
            answer = headline(draft.cases[min(state.view.case, len(draft.cases) - 1)])
            self._set(
                tr("Checking"), _NEXT, html.escape(answer), tr("{length:distance}", length=draft.length)
            )
        elif step or not (state.result or state.error):
            self._set(tr("Next"), _NEXT, html.escape(step or tr("Calculating…")), last)
        elif state.result:
            self._show_result(state.result)
        elif state.error:
            show = " " + link("show", tr("Show")) if state.error.key else ""
            self._set(tr("No result"), "#8a5a00", html.escape(str(state.error)) + show, last)

    def _show_result(self, result: Result) -> None:
        state = self._state
        shown = result.cases[state.view.case]
        case = f" ({html.escape(shown.title)})" if len(result.cases) > 1 else ""
        cost = tr("capital {cost}", cost=money(result, take_off(result).capital))
        facts = [
            html.escape(fact)
            for fact in (tr("{length:distance}", length=result.length), class_range(result), cost)
        ]
        lacking = unchecked(result), tr("Surge is stale") if state.stale_surge else ""
        warning = html.escape(" · ".join(filter(None, lacking)))
        self._set(
            tr(VERDICTS[result.verdict]),
            colours.VERDICTS[result.verdict],
            f"<b>{html.escape(headline(shown))}</b>{case}",
            " · ".join(filter(None, facts)) + (f"<br><b>{warning}</b>" if warning else ""),
            sureness_line(result) if state.is_whole else tr("Working out the DEM's error…"),
        )
