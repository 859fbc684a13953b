"""Shows a design before and after the optimiser, and can apply the cheapest or the simplest."""

from __future__ import annotations

from functools import partial

from qgis.PyQt.QtWidgets import QWidget

from ... import api, jobs
from ...basics.errors import known
from ...basics.messages import tr
from ...model.result import Result
from ...studies.optimiser.search import Optimum
from ...writers.charts.optimum_chart import write_optimum_chart
from ...writers.outputs import Order
from ...writers.reports.optimum_report import optimum_text
from ..project.open_design import OpenDesign
from .job_dialog import StudyDialog, showing, upright_png


class OptimumDialog(StudyDialog):
    def __init__(self, parent: QWidget, design: OpenDesign) -> None:
        super().__init__(parent, "GradelineOptimum", tr("Optimise a design"), design)
        document = design.document
        self._optimum: Optimum | None = None
        self._use_simplest = self.add_button("simplest", tr("Use the simplest"), self._apply_simplest)
        self._use_simplest.setEnabled(False)
        self.add_use_and_save(tr("Use the cheapest"), self._apply, self._write)
        self.resize(600, 760)

        def work() -> tuple[Optimum, str, bytes]:
            optimum = jobs.optimise_design(api.design_from_dict(document))
            with showing(optimum.after.design):
                return optimum, optimum_text(optimum), upright_png(partial(write_optimum_chart, optimum))

        self.run(work, self._show)

    def _show(self, outcome: tuple[Optimum, str, bytes]) -> None:
        self._optimum, text, picture = outcome
        self.show_study(picture, text, usable=self._optimum.obstacle is None)
        self._use_simplest.setEnabled(self._optimum.simplest is not None)
        if self._optimum.obstacle:
            self.note.setText("\n".join(map(str, [self._optimum.obstacle, *self._optimum.remedies])))

    def _apply(self) -> None:
        self._use(known(self._optimum).after)

    def _apply_simplest(self) -> None:
        self._use(known(known(self._optimum).simplest))

    def _use(self, found: Result) -> None:
        self.design.edit(found.design.origin.document, tr("Optimise a design"))
        if found.surge:
            self.design.run_surge(lambda: None)
        self.accept()

    def _write(self) -> None:
        optimum, backdrop = known(self._optimum), self.backdrop()
        self.save_with(lambda folder: jobs.write_optimum(optimum, Order(folder, backdrop=backdrop))[1])
