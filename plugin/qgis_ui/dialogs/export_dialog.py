"""Asks where the outputs go, and which, and writes them."""

from __future__ import annotations

from pathlib import Path

from qgis.core import Qgis
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFormLayout, QWidget

from ... import jobs
from ...basics.messages import tr
from ...model.result import Result
from ...writers import outputs
from ...writers.folder.deliveries import Delivery
from ...writers.record import input_files
from ..guard import tell
from ..map_inputs import being_edited
from ..project.destinations import Destination
from ..project.open_design import OpenDesign
from .job_dialog import JobDialog


class ExportDialog(JobDialog):
    def __init__(self, parent: QWidget, design: OpenDesign, result: Result) -> None:
        super().__init__(parent, "GradelineExport", tr("Export"))
        self._result, self._destination = result, Destination(design)
        self._folder = QgsFileWidget(objectName="folder")
        self._folder.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self._folder.setFilePath(str(self._destination.folder()))
        self._case = QComboBox()
        self._case.addItems([case.title for case in result.cases])
        self._formats = {
            name: QCheckBox(
                f"{tr(title)} ({name.rpartition('-')[2].upper()})", checked=name in outputs.DEFAULT_FORMATS
            )
            for name, title in outputs.FORMATS.items()
        }
        form = QFormLayout()
        form.addRow(tr("Folder"), self._folder)
        for index, box in enumerate(self._formats.values()):
            form.addRow("" if index else tr("Outputs"), box)
        form.addRow(tr("Case for EPANET"), self._case)
        self.body.addLayout(form)
        self.add_button("run", tr("Export"), self._export).setDefault(True)
        self.resize(36 * self.fontMetrics().height(), self.sizeHint().height())
        if names := being_edited(input_files(result.design)):
            text = tr(
                "Unsaved edits to {layers} are not in the design. Close this, and save the layers first.",
                layers=names,
            )
            self.note.setText(text)

    def _export(self) -> None:
        folder, result = Path(self._folder.filePath()), self._result
        if not folder.is_absolute():
            self.note.setText(tr("Give the folder's full path."))
            return
        formats = [name for name, box in self._formats.items() if box.isChecked()]
        case = result.cases[self._case.currentIndex()].name
        order = outputs.Order(folder, formats, case, self.backdrop(), design_file=True)
        self.write_to(
            folder, self._destination, lambda to: jobs.write(result, order._replace(folder=to)), self._written
        )

    def _written(self, written: Delivery) -> None:
        level = Qgis.MessageLevel.Warning if written.warnings else Qgis.MessageLevel.Success
        opens = [
            Path(self._folder.filePath()),
            *(path for path in written if path.suffix in (".pdf", ".xlsx")),
        ]
        # The warning comes first, since the bar shows only the start of a long message.
        tell(
            " ".join([*map(str, written.warnings), outputs.written_text(written)]),
            level,
            topic="export",
            opens=opens,
        )
        self.accept()
