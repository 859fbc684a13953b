"""Asks where the outputs go, and which, and writes them."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from qgis.core import Qgis
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFormLayout, QWidget

from ... import api, outputs
from ...model.messages import tr
from ...model.result import Result
from ..guard import guarded, tell
from .dialogs import JobDialog, last_folder, remember_folder


class ExportDialog(JobDialog):
    def __init__(self, parent: QWidget, result: Result) -> None:
        super().__init__(parent, "GradelineExport", tr("Export"))
        self._result = result
        self._folder = QgsFileWidget(objectName="folder")
        self._folder.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self._folder.setFilePath(str(Path(last_folder()) / outputs.file_name(result.name)))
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
        self.setMinimumWidth(36 * self.fontMetrics().height())

    @guarded
    def _export(self) -> None:
        folder, result = Path(self._folder.filePath()), self._result
        if not folder.is_absolute():
            self.note.setText(tr("Give the folder's full path."))
            return
        formats = [name for name, box in self._formats.items() if box.isChecked()]
        case, design_file = (
            result.cases[self._case.currentIndex()].name,
            outputs.design_output(result.design.origin),
        )
        self.run(
            partial(api.write_over, self.backdrop(), result, folder, formats, case, design_file),
            self._written,
        )

    def _written(self, paths: list[Path]) -> None:
        remember_folder(outputs.common_folder(paths).parent)
        tell(outputs.written_text(paths), Qgis.MessageLevel.Success)
        self.accept()
