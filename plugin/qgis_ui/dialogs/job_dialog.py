"""A dialog that runs a job, and one that shows a study."""

from __future__ import annotations

import html
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, Callable

from qgis.core import Qgis, QgsProject, QgsSettings
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import (
    QFontDatabase,
    QKeyEvent,
    QPixmap,
    QResizeEvent,
    QShowEvent,
    QTransform,
    QWheelEvent,
)
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QGraphicsScene,
    QGraphicsView,
    QLabel,
    QMessageBox,
    QProgressBar,
    QPushButton,
    QTabWidget,
    QTextEdit,
    QVBoxLayout,
    QWidget,
)

from ... import jobs
from ...basics.display import flows_in
from ...basics.errors import Cancelled, InputError
from ...basics.messages import tr
from ...model.design import Design
from ...writers import outputs
from ...writers.folder.deliveries import AnotherDesigns, Claim, Delivery, claiming
from ..guard import guarded, tell, tell_error
from ..map.map_backdrop import MapBackdrop
from ..project.destinations import Destination, project_file
from ..project.open_design import OpenDesign
from ..project.typing_in import flow_unit
from ..worker import Value, Worker
from .placing import keep_off_the_map
from .theme import keep_legible

_LAST_FOLDER, _LAST_PROJECT = "gradeline/folder", "gradeline/folder_project"
_TABLE_ROW = re.compile(r"\S  .*\S  | {6}")


def last_folder() -> str:
    """Return where to look for a design file: a folder last used in another project does not come before this one's."""
    settings, project = QgsSettings(), project_file()
    if project and settings.value(_LAST_PROJECT) != str(project):
        return str(project.parent)
    return settings.value(_LAST_FOLDER) or str(Path.home())


def remember_folder(folder: Path) -> None:
    QgsSettings().setValue(_LAST_FOLDER, str(folder))
    QgsSettings().setValue(_LAST_PROJECT, str(project_file() or ""))


@contextmanager
def showing(design: Design) -> Iterator[None]:
    """Write a study's text as the panel would, with flows in the unit that was typed."""
    with jobs.working_on(design), flows_in(flow_unit(design.origin.document)):
        yield


class Picture(QGraphicsView):
    """Shows a PNG whole. The wheel zooms in, and dragging pans."""

    def __init__(self) -> None:
        super().__init__(minimumHeight=120, toolTip=tr("Wheel: zoom. Drag: pan."))
        self.setScene(QGraphicsScene(self))
        self.setDragMode(QGraphicsView.DragMode.ScrollHandDrag)
        self.setTransformationAnchor(QGraphicsView.ViewportAnchor.AnchorUnderMouse)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._item = self.scene().addPixmap(QPixmap())
        self._item.setTransformationMode(Qt.TransformationMode.SmoothTransformation)
        self._whole, self._zoom = QPixmap(), 1.0

    def show_png(self, content: bytes) -> None:
        self._whole.loadFromData(content)
        self.setSceneRect(QRectF(self._whole.rect()))
        self.resizeEvent(None)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        if self._whole.isNull():
            return
        room = self.viewport().size()
        scale = self._zoom * min(room.width() / self._whole.width(), room.height() / self._whole.height())
        # The view's own shrinking drops thin lines, so it is given a picture of the size that it shows.
        width = min(round(self._whole.width() * scale * self.devicePixelRatioF()), self._whole.width())
        self._item.setPixmap(self._whole.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation))
        self._item.setScale(self._whole.width() / max(width, 1))
        self.setTransform(QTransform.fromScale(scale, scale))

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._zoom = min(max(self._zoom * 1.25 ** (event.angleDelta().y() / 120), 1), 6)
        self.resizeEvent(None)


def png(draw: Callable[[BinaryIO], object]) -> bytes:
    picture = io.BytesIO()
    draw(picture)
    return picture.getvalue()


def upright_png(draw: Callable[[BinaryIO], object]) -> bytes:
    """Draw a chart to fit a dialog that stands over the panel."""
    from ...writers.charts.chart import upright

    with upright():
        return png(draw)


class ChartAndReport(QTabWidget):
    def __init__(self) -> None:
        super().__init__()
        self.chart, self.report = Picture(), QTextEdit(objectName="report", readOnly=True)
        font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
        font.setPointSizeF(self.font().pointSizeF() * 0.9)
        self.report.setFont(font)
        self.addTab(self.chart, tr("Chart"))
        self.addTab(self.report, tr("Report"))

    def show_both(self, picture: bytes, text: str) -> None:
        self.chart.show_png(picture)
        # Sentences wrap, but the rows of a table must not.
        lines = (
            (line or " ", "pre" if _TABLE_ROW.search(line) else "pre-wrap") for line in text.splitlines()
        )
        self.report.setHtml(
            "".join(f'<div style="white-space: {how}">{html.escape(line)}</div>' for line, how in lines)
        )


class JobDialog(QDialog):
    """A dialog whose work runs in the background, with progress. Closing it cancels the work."""

    def __init__(self, parent: QWidget, name: str, title: str) -> None:
        super().__init__(parent, objectName=name, windowTitle=title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowFlag(Qt.WindowType.WindowMaximizeButtonHint)
        keep_legible(self)
        self.worker = Worker(self)
        self.body = QVBoxLayout()
        self.note = QLabel(objectName="note", wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.note.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._progress = QProgressBar(visible=False)
        self.buttons = QDialogButtonBox()
        self._close = self.buttons.addButton(tr("Close"), QDialogButtonBox.ButtonRole.RejectRole)
        self._close.clicked.connect(self._cancel_or_close)
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 6, 4, 6)
        column.addLayout(self.body, 1)
        for widget in (self.note, self._progress, self.buttons):
            column.addWidget(widget)
        self.worker.progressed.connect(self._progress.setValue)
        self.worker.busy_changed.connect(self._busy_changed)

    def add_button(self, name: str, text: str, slot: Callable[[], object]) -> QPushButton:
        button = self.buttons.addButton(text, QDialogButtonBox.ButtonRole.ActionRole)
        button.setObjectName(name)
        button.setMinimumWidth(button.fontMetrics().horizontalAdvance(text) + 16)
        button.clicked.connect(guarded(slot))
        return button

    def run(self, work: Callable[[], Value], then: Callable[[Value], object]) -> None:
        self.note.clear()
        self._progress.setValue(0)
        self.worker.start(work, then, self._failed)

    def write_to(
        self,
        folder: Path,
        destination: Destination,
        write: Callable[[Path], Delivery],
        then: Callable[[Delivery], object],
        *,
        may_replace: bool = False,
    ) -> None:
        """Write outputs in the background, asking first if they would replace another design's."""
        claim = Claim(destination.authors(), may_replace)

        def work() -> Delivery | AnotherDesigns:
            try:
                with claiming(claim):
                    return write(folder)
            except AnotherDesigns as obstacle:
                return obstacle

        def finished(outcome: Delivery | AnotherDesigns) -> None:
            if isinstance(outcome, Delivery):
                destination.remember(folder)
                then(outcome)
            elif self._agrees_to_replace(folder, outcome.files):
                self.write_to(folder, destination, write, then, may_replace=True)
            else:
                self.note.setText(tr("Nothing was changed. Choose another folder."))

        self.run(work, finished)

    def _agrees_to_replace(self, folder: Path, files: list[str]) -> bool:
        box = QMessageBox(self, objectName="GradelineReplace", windowTitle="Gradeline")
        box.setIcon(QMessageBox.Icon.Warning)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setText(
            tr(
                "{folder} holds outputs of another design, project or study, or of an earlier Gradeline:\n\n"
                "{files}\n\nReplace them? This cannot be undone.",
                folder=str(folder),
                files=files,
            )
        )
        replace = box.addButton(tr("Replace"), QMessageBox.ButtonRole.DestructiveRole)
        box.setDefaultButton(box.addButton(tr("Cancel"), QMessageBox.ButtonRole.RejectRole))
        box.exec()
        box.deleteLater()
        return box.clickedButton() is replace

    def backdrop(self) -> MapBackdrop | None:
        """Return the visible layers, for the sheets' plans. It is kept, so that it ends on the main thread."""
        self._backdrop = MapBackdrop(QgsProject.instance())
        return self._backdrop or None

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

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if not event.spontaneous():
            keep_off_the_map(self)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        # Enter in a text box must not close a dialog that has no other button.
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter) or len(self.buttons.buttons()) > 1:
            super().keyPressEvent(event)

    def done(self, code: int) -> None:
        self.worker.shut_down()
        super().done(code)


class StudyDialog(JobDialog):
    """Shows what a study found, as a chart and a report. That can then be used in the design, or saved."""

    def __init__(self, parent: QWidget, name: str, title: str, design: OpenDesign) -> None:
        super().__init__(parent, name, title)
        self.design = design
        self.tabs = ChartAndReport()
        self.body.addWidget(self.tabs, 1)

    def add_choices(self, *widgets: QWidget) -> None:
        """There is no height for a table of choices above the chart, so it gets the first tab."""
        column = QVBoxLayout(first := QWidget())
        column.setContentsMargins(2, 2, 2, 2)
        for widget in widgets:
            column.addWidget(widget)
        self.tabs.setCurrentIndex(self.tabs.insertTab(0, first, tr("Choices")))

    def add_use_and_save(self, text: str, use: Callable[[], object], save: Callable[[], object]) -> None:
        self.use_button = self.add_button("apply", text, use)
        self._save_button = self.add_button("save", tr("Save…"), save)
        self.use_button.setEnabled(False)
        self._save_button.setEnabled(False)

    def show_study(self, picture: bytes, text: str, *, usable: bool) -> None:
        self.tabs.show_both(picture, text)
        self.use_button.setEnabled(usable)
        self._save_button.setEnabled(True)

    def save_with(self, write: Callable[[Path], Delivery]) -> None:
        destination = Destination(self.design, self.objectName(), self.windowTitle())
        offered = destination.folder()
        # The dialog can only offer a folder that exists.
        made = [folder for folder in (offered, offered.parent) if not folder.exists()]
        with suppress(OSError):
            offered.mkdir(parents=True, exist_ok=True)
        chosen = QFileDialog.getExistingDirectory(self, tr("Folder"), str(offered))
        for folder in made:
            with suppress(OSError):
                folder.rmdir()
        if chosen:
            self.write_to(Path(chosen), destination, write, self._saved)

    def _saved(self, written: Delivery) -> None:
        self.note.setText("\n".join([outputs.written_text(written), *map(str, written.warnings)]))
        for message in written.warnings:
            tell(str(message), Qgis.MessageLevel.Warning)
