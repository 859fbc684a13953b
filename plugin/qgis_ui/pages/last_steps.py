"""The fourth step, with the studies and the designs side by side, and the fifth, with the cost and the outputs."""

from __future__ import annotations

import html
from collections.abc import Sequence

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction, QGridLayout, QLabel, QWidget

from ...basics.messages import tr
from ...engineering.quantities import take_off
from ...model.result import Result
from ...writers.reports.report import report_sections
from ..state.panel_state import PanelState
from ..state.readings import costs, figures
from .forms import Fold, Part, button, button_for, keys_under, note, row
from .item_lists import key_fold


class _Text(Part):
    """Rich text that is worked out from the state."""

    def __init__(self, state: PanelState, name: str) -> None:
        super().__init__(state)
        self._label = note(name)
        self._label.setTextFormat(Qt.TextFormat.RichText)
        self.add(self._label)

    def text(self) -> str:
        raise NotImplementedError

    def refresh(self) -> None:
        self._label.setText(self.text())


def _table(rows: Sequence[Sequence[str]], bold: Sequence[str]) -> str:
    def line(cells: Sequence[str]) -> str:
        weight = "bold" if cells[0] in bold else "normal"
        texts = [
            f'<td align="{"right" if index else "left"}" style="font-weight: {weight}">{html.escape(cell)}</td>'
            for index, cell in enumerate(cells)
        ]
        return f"<tr>{''.join(texts)}</tr>"

    return f'<table width="100%" cellspacing="3">{"".join(map(line, rows))}</table>'


class Comparison(_Text):
    def text(self) -> str:
        names, columns = [], []
        for design in self.state.workspace.designs:
            old = self.state.old if design is self.state.design else None
            names.append(tr("{name} (old result)", name=design.name) if old else design.name)
            result = old or design.outcome.result
            columns.append(dict(figures(result)) if result else {})
        titles = dict.fromkeys(title for column in columns for title in column if column[title])
        rows = [[title, *(column.get(title) or "–" for column in columns)] for title in titles]
        return _table([["", *names], *rows], [""])


class Cost(_Text):
    def text(self) -> str:
        if (result := self.state.result or self.state.old) is None:
            return html.escape(tr("The cost appears once there is a result."))
        totals = tr("Capital cost"), tr("Whole-life cost")
        old = f"<i>{html.escape(tr('Old result, from before the last change'))}</i>" * bool(self.state.old)
        return (
            old + _table(costs(result), totals) + f"<p><i>{html.escape(str(take_off(result).note))}</i></p>"
        )


class Report(_Text):
    _last: tuple[Result | None, str] = None, ""

    def text(self) -> str:
        if (result := self.state.result if self.state.is_whole else None) is not self._last[0]:
            paragraphs = [
                f"<p><b>{html.escape(title)}</b><br>{'<br>'.join(map(html.escape, lines))}</p>"
                for title, lines in (report_sections(result) if result else ())
                if lines
            ]
            self._last = result, "".join(paragraphs)
        return self._last[1]


class StudiesStep(Part):
    def __init__(self, state: PanelState, studies: Sequence[QAction]) -> None:
        super().__init__(state)
        buttons = QWidget()
        grid = QGridLayout(buttons)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setColumnStretch(1, 1)
        grid.setVerticalSpacing(3)
        for line, action in enumerate(studies):
            grid.addWidget(button_for(action), line, 0)
            grid.addWidget(QLabel(action.toolTip(), wordWrap=True), line, 1)
        self.compare = Fold(
            state,
            tr("Compare designs"),
            [],
            lambda: [
                Comparison(state, "comparison"),
                button("try_copy", tr("Make a copy"), state.copy_design),
            ],
        )
        self.compare.heading.setObjectName("compare")
        self.compare.heading.toggled.connect(state.set_comparing)
        self.add(
            buttons,
            self.compare,
            key_fold(state, tr("Optimiser"), keys_under("optimise")),
            key_fold(state, tr("Route search"), keys_under("routing"), ("alternatives", "max_slope")),
        )


class HandInStep(Part):
    def __init__(self, state: PanelState, outputs: Sequence[QAction]) -> None:
        super().__init__(state)
        first = ("currency", "pipe_factor", "tariff", "life", "discount_rate")
        self.add(
            Cost(state, "cost"),
            row(*map(button_for, outputs), stretch=[1] * len(outputs)),
            key_fold(state, tr("Prices (those in grey are illustrative only)"), keys_under("prices"), first),
            key_fold(state, tr("Title block and sheets"), keys_under("name", "sheets", "language", "units")),
            Fold(state, tr("Report and assumptions"), [], lambda: [Report(state, "report")]),
        )
