"""Sets the options of a proposal side by side, and adopts one."""

from __future__ import annotations

from functools import partial

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QWidget

from ... import jobs
from ...basics.errors import known
from ...basics.keys import Document
from ...basics.messages import tr
from ...model.design import Origin
from ...studies.proposal.options import Proposal
from ...writers import colours
from ...writers.charts.route_chart import write_proposal_chart
from ...writers.outputs import Order
from ...writers.reports.proposal_report import proposal_table, proposal_text, reasons
from ...writers.reports.route_report import beyond_the_bill
from ..project.open_design import OpenDesign
from .choice_table import ChoiceTable
from .job_dialog import StudyDialog, showing, upright_png
from .route_dialog import adopt_route

Outcome = tuple[Proposal, list[list[str]], str, str, bytes]


class ProposalDialog(StudyDialog):
    offered = pyqtSignal(list, int)
    """The plans of the options, if their routes are new, and which is selected. None are left as it closes."""

    def __init__(self, parent: QWidget, design: OpenDesign, document: Document) -> None:
        super().__init__(parent, "GradelineProposal", tr("Propose a design"), design)
        self._proposal: Proposal | None = None
        self._table = ChoiceTable("options")
        self._table.itemSelectionChanged.connect(self._chosen)
        self.finished.connect(lambda: self.offered.emit([], 0))
        self.add_choices(self._table)
        self.add_use_and_save(tr("Use this option"), self._adopt, self._write)
        self.resize(600, 760)

        def work() -> Outcome:
            proposal = jobs.propose_design(Origin(document))
            with showing(proposal.options[0].result.design):
                why = "\n".join(
                    [*reasons(proposal), *beyond_the_bill(each.route for each in proposal.options)]
                )
                picture = upright_png(partial(write_proposal_chart, proposal))
                return proposal, proposal_table(proposal), why, proposal_text(proposal), picture

        self.run(work, self._show)

    def _show(self, outcome: Outcome) -> None:
        self._proposal, table, why, text, picture = outcome
        self._table.offer(table, [colours.case_colour(index) for index in range(len(self._proposal.options))])
        self.show_study(picture, text, usable=True)
        self.note.setText(why)

    def _chosen(self) -> None:
        proposal = known(self._proposal)
        plans = [option.result.profile.plan for option in proposal.options]
        if all(plans) and not proposal.asked.route:
            self.offered.emit(plans, self._table.currentColumn())

    def _adopt(self) -> None:
        proposal = known(self._proposal)
        document = proposal.options[self._table.currentColumn()].document
        if proposal.asked.route:
            self.design.edit(document, tr("Propose a design"))
        else:
            adopt_route(self.design, document, tr("Propose a design"))
        self.design.run_surge(lambda: None)
        self.accept()

    def _write(self) -> None:
        proposal, backdrop = known(self._proposal), self.backdrop()
        self.save_with(lambda folder: jobs.write_proposal(proposal, Order(folder, backdrop=backdrop))[1])
