"""Fits roughness to gauge readings, and can put the fitted values into the design."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from qgis.gui import QgsFileWidget
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QLineEdit, QPlainTextEdit, QPushButton, QWidget

from ... import jobs
from ...basics.errors import known
from ...basics.keys import Document
from ...basics.messages import tr
from ...model import documents
from ...model.calibration import Calibration
from ...model.friction import Friction
from ...model.options import LAW_NAMES
from ...model.result import Result
from ...readers.tables.known_tables import GAUGES, readings_from
from ...writers.charts.calibration_chart import write_calibration_chart
from ...writers.reports.calibration_report import calibration_text
from ...writers.reports.summary import friction_keys
from ..algorithms.calibrate import VARIATIONS
from ..guard import guarded
from ..project.open_design import OpenDesign
from .job_dialog import StudyDialog, showing, upright_png
from .table_dialog import TableDialog, table_keys


class CalibrationDialog(StudyDialog):
    def __init__(self, parent: QWidget, design: OpenDesign, result: Result) -> None:
        super().__init__(parent, "GradelineCalibration", tr("Calibrate roughness"), design)
        self._result = result
        self._calibration: Calibration | None = None
        self._file = QgsFileWidget(objectName="gauges")
        self._pasted = QPlainTextEdit(objectName="pasted")
        self._pasted.setPlaceholderText(
            tr(
                "Or paste the readings here, with headings such as: chainage, pressure (MPa), level, flow (L/s)"
            )
        )
        self._reaches = QLineEdit(placeholderText=tr("Chainages that divide reaches, such as 5+000, 12+300"))
        self._law, self._vary = QComboBox(), QComboBox()
        for combo, options in ((self._law, {"": tr("As designed"), **LAW_NAMES}), (self._vary, VARIATIONS)):
            for name, label in options.items():
                combo.addItem(tr(label), name)
        inputs = QWidget()
        form = QFormLayout(inputs)
        form.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapAllRows)
        form.addRow(tr("Gauge readings"), self._file)
        form.addRow(self._pasted)
        show = QPushButton(tr("Show how the table is read…"), objectName="show_gauges", autoDefault=False)
        show.clicked.connect(guarded(self._show_table))
        self._keys: tuple[Path | str, Document] = "", {}
        """The table that was last shown, and the keys chosen for it."""
        form.addRow(show)
        form.addRow(tr("Reaches"), self._reaches)
        form.addRow(tr("Friction law"), self._law)
        form.addRow(tr("Coefficient"), self._vary)
        self.tabs.insertTab(0, inputs, tr("Gauge readings"))
        self.tabs.setCurrentIndex(0)
        self.add_button("run", tr("Calibrate"), self._calibrate).setDefault(True)
        self.add_use_and_save(tr("Use in the design"), self._apply, self._write)
        self.resize(600, 760)

    def _gauges(self) -> tuple[Path | str, Document]:
        pasted = self._pasted.toPlainText()
        if not (pasted.strip() or self._file.filePath()):
            self.note.setText(tr("Choose a file of gauge readings, or paste them."))
            return "", {}
        gauges = pasted if pasted.strip() else Path(self._file.filePath())
        return self._keys if gauges == self._keys[0] else (gauges, {})

    def _show_table(self) -> None:
        gauges, keys = self._gauges()

        def use(chosen: Document) -> None:
            self._keys = gauges, chosen

        if gauges:
            TableDialog(self, tr("Gauge readings"), gauges, GAUGES, keys, use, readings_from).open()

    def _calibrate(self) -> None:
        gauges, keys = self._gauges()
        if not gauges:
            return
        choices = self._reaches.text(), self._law.currentData(), self._vary.currentData()

        def work() -> tuple[Calibration, bytes, str]:
            calibration = jobs.calibrate_from(self._result, gauges, *choices, None, keys=table_keys(keys))[0]
            with showing(self._result.design):
                picture = upright_png(partial(write_calibration_chart, calibration, self._result.name))
                return calibration, picture, calibration_text(calibration)

        self.run(work, self._show)

    def _show(self, outcome: tuple[Calibration, bytes, str]) -> None:
        self._calibration, picture, text = outcome
        self.tabs.setCurrentWidget(self.tabs.chart if self._fitted() else self.tabs.report)
        self.show_study(picture, text, usable=bool(self._fitted()))

    def _fitted(self) -> dict[int, Friction]:
        """Return the fitted law for each of the design's pipes. A fit by reach belongs to no one pipe."""
        estimates = self._calibration.estimates if self._calibration else ()
        return {
            span.entry: estimate.friction
            for span in self._result.main.spans
            for estimate in estimates
            if estimate.friction and estimate.group == (span.pipe.material or span.pipe.size_text)
        }

    def _apply(self) -> None:
        document = self.design.document
        for index, friction in self._fitted().items():
            keys = {
                name: value if name == "law" else f"{value:.5g}"
                for name, value in friction_keys(friction).items()
            }
            document = documents.put(document, ("pipes", index, "friction"), keys)
        self.design.edit(document, tr("Calibrate roughness"))
        self.accept()

    def _write(self) -> None:
        self.save_with(partial(jobs.write_calibration, known(self._calibration), self._result))
