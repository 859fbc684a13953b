"""The third step: each check with its findings, and the remedies that one click applies."""

from __future__ import annotations

from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtGui import QColor, QIcon, QPainter, QPixmap
from qgis.PyQt.QtWidgets import QAction, QHeaderView, QTreeWidgetItem

from ...basics.display import show
from ...basics.errors import known
from ...basics.messages import tr
from ...model.profile import Finding
from ...model.result import Result
from ...model.verdict import CHECKS, Check, worst_finding
from ...writers import colours
from ...writers.map.layers import FINDING_TITLES
from ...writers.reports.report import check_line, status_text
from ..guard import guarded
from ..state.panel_state import PanelState
from ..state.remedies import Remedy, remedy_for
from .forms import Part, button, button_for, keys_under, results_note
from .item_lists import Listing, key_fold

_ICONS = {
    "failed": ("×", colours.VERDICTS["fails"]),
    "not_checked": ("?", colours.VERDICTS["incomplete"]),
    "warning": ("!", colours.WARNING),
    "passed": ("✓", colours.VERDICTS["passes"]),
    "not_applicable": ("–", colours.UNCLASSED),
}
"""In the order in which checks are listed."""
_MOST_FINDINGS = 200
CHECK_LIST = ("checks",)
"""No key of a design, but it is brought into view as one is."""


def _icon(sign: str, colour: str) -> QIcon:
    picture = QPixmap(32, 32)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colour))
        painter.drawEllipse(picture.rect())
        font = painter.font()
        font.setPixelSize(26)
        font.setBold(True)
        painter.setFont(font)
        painter.setPen(QColor("white"))
        painter.drawText(picture.rect(), int(Qt.AlignmentFlag.AlignCenter), sign)
    return QIcon(picture)


def _standing(check: Check) -> str:
    return "warning" if check.status == "passed" and check.findings else check.status


def _worst_place(check: Check) -> float | None:
    if check.worst and check.status != "not_checked":
        return check.worst.chainage
    return worst_finding(check.findings).place if check.findings else None


class CheckList(Part):
    def __init__(self, state: PanelState, run_surge: QAction, protect: QAction) -> None:
        super().__init__(state, [CHECK_LIST])
        self._result: Result | None = None
        self._rows: list[tuple[Check, Finding | None]] = []
        self._remedy: Remedy | None = None
        self._icons = {name: _icon(*look) for name, look in _ICONS.items()}
        self.view = Listing("checks", 3, 14)
        self.view.setIconSize(QSize(14, 14))
        self.view.setIndentation(12)
        header = self.view.header()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.view.currentItemChanged.connect(guarded(lambda: state.refresh(self)))
        self.view.itemClicked.connect(self._zoom)
        self.view.itemActivated.connect(self._zoom)
        self._detail = results_note()
        self._apply = button("remedy", "", self._apply_remedy)
        self._run, self._protect = button_for(run_surge), button_for(protect)
        self.add(self.view, self._detail, self._apply, self._run, self._protect)

    def _add_row(self, parent: QTreeWidgetItem, check: Check, finding: Finding | None) -> QTreeWidgetItem:
        if finding:
            place: float | None = finding.place
            texts = [tr(FINDING_TITLES.get(finding.code, finding.code)), ""]
            icon = "failed" if finding.severity == "error" else "warning"
        else:
            place, icon = _worst_place(check), _standing(check)
            texts = [tr(CHECKS[check.name]), tr("Passed") if icon == "warning" else status_text(check)]
        line = QTreeWidgetItem(parent, [*texts, "" if place is None else show(place, "chainage")])
        line.setIcon(0, self._icons[icon])
        line.setToolTip(0, texts[0])
        line.setData(0, Qt.ItemDataRole.UserRole, len(self._rows))
        self._rows.append((check, finding))
        return line

    def _list(self, result: Result | None) -> None:
        """What most needs attention comes first, and is selected."""
        self._result, self._rows = result, []
        self.view.blockSignals(True)
        self.view.clear()
        shown = 0
        for check in sorted(
            result.checks if result else (), key=lambda check: [*_ICONS].index(_standing(check))
        ):
            line = self._add_row(self.view.invisibleRootItem(), check, None)
            findings = sorted(check.findings, key=lambda each: each.severity != "error")[:_MOST_FINDINGS]
            for finding in findings:
                self._add_row(line, check, finding)
            line.setExpanded(check.status == "failed" and not shown)
            shown += 1 + line.isExpanded() * len(findings)
        if first := self.view.topLevelItem(0):
            self.view.setCurrentItem(first.child(0) if first.isExpanded() and first.childCount() else first)
        self.view.blockSignals(False)
        self.view.fit(shown)

    def _selected(self) -> tuple[Check | None, Finding | None]:
        line = self.view.currentItem()
        return self._rows[line.data(0, Qt.ItemDataRole.UserRole)] if line else (None, None)

    def refresh(self) -> None:
        old = self.state.old
        if (self.state.result or old) is not self._result or not self._rows:
            self._list(self.state.result or old)
        self.view.setEnabled(not old)
        check, finding = (None, None) if old else self._selected()
        text = str(finding.message) if finding else check_line(check) if check else ""
        text = tr("Old result, from before the last change") if old else text
        self._detail.setText(text or tr("The checks appear once there is a result."))
        self._remedy = remedy_for(self._result, finding) if self._result and finding else None
        self._apply.setText(self._remedy.text if self._remedy else "")
        self._apply.setVisible(self._remedy is not None)
        # Until the result of an edit has come, the remedy is for another design.
        self._apply.setEnabled(bool(self._remedy and self.state.design and not self.state.design.is_behind))
        surge = check.status if check and check.name == "surge" else ""
        self._run.setVisible(surge == "not_checked")
        self._protect.setVisible(surge == "failed")

    def _apply_remedy(self) -> None:
        remedy = known(self._remedy)
        self.state.current().set(remedy.at, remedy.value, remedy.text)

    @guarded
    def _zoom(self) -> None:
        check, finding = self._selected()
        if finding:
            self.state.stretch_wanted.emit(float(finding.start), float(finding.end))
        elif check and (place := _worst_place(check)) is not None:
            self.state.stretch_wanted.emit(float(place), float(place))


class ChecksStep(Part):
    def __init__(self, state: PanelState, run_surge: QAction, protect: QAction) -> None:
        super().__init__(state)
        self.add(
            CheckList(state, run_surge, protect),
            key_fold(
                state, tr("Limits and pressure rule"), keys_under("min_pressure", "pressure_rule", "velocity")
            ),
            key_fold(state, tr("Surge events"), [("surge",)]),
            key_fold(
                state, tr("Operating rules and field test"), keys_under("operating_rules", "field_test")
            ),
        )
