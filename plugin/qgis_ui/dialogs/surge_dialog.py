"""The surge envelopes, and head against time at a chainage that is typed or clicked."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QLineEdit, QWidget

from ...basics.display import chainage_label
from ...basics.errors import known
from ...basics.keys import Chainage
from ...basics.messages import tr
from ...basics.units import split_list
from ...engineering.stationing import on_main
from ...writers.charts.surge_chart import write_surge_chart
from ...writers.reports.surge_report import surge_lines
from ..guard import guarded
from ..profile.view import ProfileView
from ..project.open_design import OpenDesign
from ..project.typing_in import from_text
from .job_dialog import ChartAndReport, JobDialog, showing, upright_png


class SurgeDialog(JobDialog):
    def __init__(self, parent: QWidget, design: OpenDesign, profile: ProfileView) -> None:
        super().__init__(parent, "GradelineSurge", tr("Surge"))
        self._result = known(design.last_surge)
        self._event = QComboBox(objectName="event")
        self._event.addItems([run.event.name for run in self._result.surge])
        self._at = QLineEdit(
            objectName="at", placeholderText=tr("Type a chainage, or click on the panel's profile.")
        )
        self._event.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        form = QFormLayout()
        form.addRow(tr("Event"), self._event)
        form.addRow(tr("Plot at"), self._at)
        self._tabs = ChartAndReport()
        self.body.addLayout(form)
        self.body.addWidget(self._tabs, 1)
        self.resize(600, 760)
        self._event.activated.connect(self._draw)
        self._at.returnPressed.connect(self._draw)
        profile.clicked.connect(self._clicked)
        design.edited.connect(self.reject)
        self._draw()

    def _clicked(self, chainage: float, level: float | None = None) -> None:
        self._at.setText(chainage_label(chainage))
        self._draw()

    @guarded
    def _draw(self) -> None:
        result = self._result
        typed = [from_text(Chainage(), text) for text in split_list(self._at.text())[:6]]
        run = result.surge[self._event.currentIndex()]

        def work() -> tuple[bytes, str]:
            with showing(result.design):
                places = [on_main(result.profile, Chainage().read(text)) for text in typed]
                text = "\n".join([*surge_lines(result), "", *map(str, run.assumptions)])
                return upright_png(lambda file: write_surge_chart(result, file, [run], places)), text

        self.run(work, lambda both: self._tabs.show_both(*both))
