"""The frame that the dock's dialogs share, and the dialog for exporting."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis.core import Qgis, QgsProject, QgsSettings
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QPixmap
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLabel,
    QProgressBar,
    QPushButton,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from ... import api, outputs
from ...formats.output_folder import write_outputs
from ...model.errors import Cancelled, InputError
from ...model.messages import tr
from ...model.result import Result
from ..guard import guarded, tell, tell_error
from .worker import Worker

_LAST_FOLDER = "gradeline/folder"


def last_folder() -> str:
    return QgsSettings().value(_LAST_FOLDER) or QgsProject.instance().absolutePath() or str(Path.home())


def remember_folder(folder: Path) -> None:
    QgsSettings().setValue(_LAST_FOLDER, str(folder))


class Picture(QLabel):
    """Shows a PNG as large as there is room for."""

    def __init__(self) -> None:
        super().__init__(alignment=Qt.AlignmentFlag.AlignCenter, minimumHeight=120)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self._whole = QPixmap()

    def show_png(self, content: bytes) -> None:
        self._whole.loadFromData(content)
        self.resizeEvent(None)

    def resizeEvent(self, event: Any) -> None:
        if not self._whole.isNull():
            ratio = self.devicePixelRatioF()
            fitted = self._whole.scaled(
                self.size() * ratio,
                Qt.AspectRatioMode.KeepAspectRatio,
                Qt.TransformationMode.SmoothTransformation,
            )
            fitted.setDevicePixelRatio(ratio)
            self.setPixmap(fitted)


class JobDialog(QDialog):
    """A dialog whose work runs in the background, with progress. Closing it cancels the work."""

    def __init__(self, parent: QWidget, name: str, title: str) -> None:
        super().__init__(parent, objectName=name, windowTitle=title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.worker = Worker(self)
        self.body = QVBoxLayout()
        self.note = QLabel(objectName="note", wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.note.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._progress = QProgressBar(visible=False)
        self.buttons = QDialogButtonBox()
        self._close = self.buttons.addButton(tr("Close"), QDialogButtonBox.ButtonRole.RejectRole)
        self._close.clicked.connect(self._cancel_or_close)
        column = QVBoxLayout(self)
        column.addLayout(self.body, 1)
        for widget in (self.note, self._progress, self.buttons):
            column.addWidget(widget)
        self.worker.progressed.connect(self._progress.setValue)
        self.worker.busy_changed.connect(self._busy_changed)

    def add_button(self, name: str, text: str, slot: Callable[[], object]) -> QPushButton:
        button = self.buttons.addButton(text, QDialogButtonBox.ButtonRole.ActionRole)
        button.setObjectName(name)
        button.clicked.connect(slot)
        return button

    def run(self, work: Callable[[], Any], then: Callable[[Any], object]) -> None:
        self.note.clear()
        self._progress.setValue(0)
        self.worker.start(work, then, self._failed)

    def _failed(self, error: Exception) -> None:
        if isinstance(error, (InputError, Cancelled)):
            self.note.setText(str(error) or tr("Cancelled."))
        else:
            tell_error(error)

    def _busy_changed(self) -> None:
        self._progress.setVisible(self.worker.busy)
        self._close.setText(tr("Cancel") if self.worker.busy else tr("Close"))

    def _cancel_or_close(self) -> None:
        if self.worker.busy:
            self.worker.cancel()
        else:
            self.reject()

    def done(self, code: int) -> None:
        self.worker.shut_down()
        super().done(code)


class ExportDialog(JobDialog):
    def __init__(self, parent: QWidget, result: Result) -> None:
        super().__init__(parent, "GradelineExport", tr("Export"))
        self._result = result
        self._folder = QgsFileWidget(objectName="folder")
        self._folder.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self._folder.setFilePath(str(Path(last_folder()) / outputs.file_name(result.name)))
        self._case = QComboBox()
        self._case.addItems([case.name for case in result.cases])
        self._formats = {
            name: QCheckBox(f"{tr(title)} (.{name})", checked=True) for name, title in outputs.FORMATS.items()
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
        files = [
            *outputs.result_outputs(result, formats, result.cases[self._case.currentIndex()]),
            outputs.design_output(result.design.origin),
        ]
        self.run(partial(_write, result, folder, files), self._written)

    def _written(self, paths: list[Path]) -> None:
        remember_folder(paths[0].parent.parent)
        text = tr(
            "Written to {folder}: {files}", folder=str(paths[0].parent), files=[path.name for path in paths]
        )
        tell(text, Qgis.MessageLevel.Success)
        self.accept()


def _write(result: Result, folder: Path, files: list) -> list[Path]:
    with api.working_on(result.design):
        return write_outputs(folder, files, outputs.input_files(result.design))
