"""Shows a design before and after the optimiser, and can apply the result."""

from __future__ import annotations

from functools import partial

from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QWidget

from ... import api, jobs
from ...engineering.optimiser.search import Optimum
from ...formats.optimum_report import optimum_text
from ...model.errors import known
from ...model.messages import tr
from ...sheets.optimum_chart import write_optimum_chart
from ..guard import guarded
from ..map_backdrop import MapBackdrop
from .dialogs import ChartAndReport, JobDialog, png
from .open_design import OpenDesign


class OptimumDialog(JobDialog):
    def __init__(self, parent: QWidget, design: OpenDesign) -> None:
        super().__init__(parent, "GradelineOptimum", tr("Optimise a design"))
        self._design, document = design, design.document
        self._optimum: Optimum | None = None
        self._tabs = ChartAndReport()
        self.body.addWidget(self._tabs)
        self._use = self.add_button("apply", tr("Use in the design"), self._apply)
        self._save = self.add_button("save", tr("Save…"), self._write)
        self._use.setEnabled(False)
        self._save.setEnabled(False)
        self.resize(960, 640)

        def work() -> tuple[Optimum, str, bytes]:
            optimum = jobs.optimise_design(api.design_from_dict(document))
            with api.working_on(optimum.after.design):
                return optimum, optimum_text(optimum), png(partial(write_optimum_chart, optimum))

        self.run(work, self._show)

    def _show(self, outcome: tuple[Optimum, str, bytes]) -> None:
        self._optimum, text, picture = outcome
        self._tabs.show_both(picture, text)
        self.note.setText(str(self._optimum.obstacle or ""))
        self._use.setEnabled(self._optimum.obstacle is None)
        self._save.setEnabled(True)

    @guarded
    def _apply(self) -> None:
        self._design.edit(known(self._optimum).document, tr("Optimise a design"))
        self.accept()

    @guarded
    def _write(self) -> None:
        optimum, self._backdrop = known(self._optimum), MapBackdrop(QgsProject.instance())
        self.save_with(lambda folder: jobs.write_optimum(optimum, folder, None, self._backdrop or None)[1])
