"""Shows the profile sheets as they will be exported."""

from __future__ import annotations

from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QSpinBox, QWidget

from ... import jobs
from ...basics.messages import tr
from ...model.result import Result
from ...writers.sheets.painting import write_png
from ...writers.sheets.sheet_set import SheetSet
from ..guard import guarded
from ..map.map_backdrop import MapBackdrop
from .job_dialog import JobDialog, Picture, png


class SheetPreview(JobDialog):
    def __init__(self, parent: QWidget, result: Result, chainage: float | None) -> None:
        with jobs.working_on(result.design):
            sheets = SheetSet(result, MapBackdrop(QgsProject.instance()) or None)
        super().__init__(parent, "GradelineSheets", tr("Profile sheets"))
        self._sheets, self._picture = sheets, Picture()
        self._number = QSpinBox(
            objectName="sheet", minimum=1, maximum=len(sheets), suffix=f" / {len(sheets)}"
        )
        here = [
            index for index, view in enumerate(sheets.views) if chainage is not None and view.holds(chainage)
        ]
        self._number.setValue(here[-1] + 1 if here else 1)
        self._number.valueChanged.connect(self._draw)
        row = QHBoxLayout()
        row.addWidget(QLabel(tr("Sheet")))
        row.addWidget(self._number)
        row.addWidget(QLabel(self._picture.toolTip()), 1)
        self.body.addLayout(row)
        if result.surge_pending:
            text = tr("These sheets are for steady flow only. Export runs the surge events first.")
            self.body.addWidget(QLabel(text, wordWrap=True))
        self.body.addWidget(self._picture, 1)
        self.resize(self.screen().availableSize() * 0.9)
        self._draw()

    @guarded
    def _draw(self) -> None:
        sheets, index = self._sheets, self._number.value() - 1

        def work() -> bytes:
            with jobs.working_on(sheets.result.design):
                page = sheets.page(index)
                return png(lambda file: write_png(page, file, 2600 * 25.4 / page.width))

        self.run(work, self._picture.show_png)
