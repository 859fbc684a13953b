"""Compares the routes that a search found, shows them on the map, and adopts one."""

from __future__ import annotations

import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path

from qgis.core import QgsLayerTreeGroup, QgsProcessingUtils, QgsProject
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QLabel, QWidget

from ... import api, jobs
from ...basics.errors import known
from ...basics.keys import Document
from ...basics.messages import tr
from ...model import documents
from ...studies.routing.ranking import RouteStudy
from ...writers import colours, outputs
from ...writers.charts.route_chart import write_route_chart
from ...writers.folder.output_folder import write_outputs
from ...writers.reports.route_report import (
    beyond_the_bill,
    named_routes,
    remarks,
    route_table,
    route_verdict,
    routes_text,
)
from ..map.layer_group import remove_layers
from ..map.saved_layers import route_study_layers
from ..project.open_design import OpenDesign
from .choice_table import ChoiceTable
from .job_dialog import StudyDialog, showing, upright_png

_REMARKS = 2
"""So many are shown under the table; the report has the rest."""
Outcome = tuple[RouteStudy, list[list[str]], list[str], str, bytes]


def adopt_route(design: OpenDesign, document: Document, text: str) -> None:
    # From here on, the ends are those of the route, wherever it is moved.
    for name in ("start", "end"):
        document = documents.put(document, ("routing", name), None)
    design.edit(document, text, link=None, anchor=False)


class RouteDialog(StudyDialog):
    """It leaves the map free to pan and zoom. An edit of the design outdates the study, and closes it."""

    picked = pyqtSignal(object)
    """The plan of the route that is selected."""

    def __init__(self, parent: QWidget, design: OpenDesign, document: Document) -> None:
        super().__init__(parent, "GradelineRoutes", tr("Find a route"), design)
        self._study: RouteStudy | None = None
        self._group: QgsLayerTreeGroup | None = None
        self._table = ChoiceTable("routes")
        self._table.itemSelectionChanged.connect(self._chosen)
        self._remarks: list[str] = []
        self._remark = QLabel(objectName="remarks", wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.add_choices(self._table, self._remark)
        self.add_use_and_save(tr("Use this route"), self._adopt, self._write)
        self.resize(600, 760)
        design.edited.connect(self.reject)
        # QGIS clears this folder as it closes.
        self._folder = folder = Path(tempfile.mkdtemp(dir=QgsProcessingUtils.tempFolder()))

        def work() -> Outcome:
            study = jobs.find_routes(api.design_from_dict(document))
            with showing(study.alternatives[0].result.design):
                write_outputs(folder, outputs.route_outputs(study, ["json"]))
                said = [
                    "\n".join([route_verdict(each), *remarks(each)[:_REMARKS], *beyond_the_bill([each])])
                    for _, each in named_routes(study)
                ]
                return (
                    study,
                    route_table(study),
                    said,
                    routes_text(study),
                    upright_png(partial(write_route_chart, study)),
                )

        self.run(work, self._show)

    def _show(self, outcome: Outcome) -> None:
        self._study, table, self._remarks, text, picture = outcome
        found = map(colours.case_colour, range(len(self._study.alternatives)))
        self._table.offer(list(zip(*table)), [*found, colours.STATIC])
        self.show_study(picture, text, usable=True)
        self._group = route_study_layers(self._folder).add_to(QgsProject.instance())

    def _chosen(self) -> None:
        self._remark.setText(self._remarks[self._table.currentColumn()])
        self.picked.emit(
            list(named_routes(known(self._study)))[self._table.currentColumn()][1].result.profile.plan
        )
        self.use_button.setEnabled(0 <= self._table.currentColumn() < len(known(self._study).alternatives))

    def _adopt(self) -> None:
        document = known(self._study).alternatives[self._table.currentColumn()].result.design.origin.document
        adopt_route(self.design, document, tr("Use this route"))

    def _write(self) -> None:
        study, backdrop = known(self._study), self.backdrop()
        self.save_with(lambda folder: jobs.write_routes(study, outputs.Order(folder, backdrop=backdrop))[1])

    def done(self, code: int) -> None:
        group, self._group = self._group, None
        # The user may have removed the group already.
        with suppress(RuntimeError):
            if group is not None:
                remove_layers(group.findLayerIds())
                group.parent().removeChildNode(group)
        super().done(code)
