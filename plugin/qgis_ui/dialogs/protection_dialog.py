"""Shows the surge before and after protection, and can apply the protection."""

from __future__ import annotations

from functools import partial

from qgis.PyQt.QtWidgets import QWidget

from ... import api, jobs
from ...basics.errors import known
from ...basics.messages import tr
from ...studies.protection.protect import Protected
from ...writers.charts.protection_chart import write_protection_chart
from ...writers.outputs import Order
from ...writers.reports.protection_report import protection_text
from ..project.open_design import OpenDesign
from .job_dialog import StudyDialog, showing, upright_png


class ProtectionDialog(StudyDialog):
    def __init__(self, parent: QWidget, design: OpenDesign) -> None:
        super().__init__(parent, "GradelineProtection", tr("Choose surge protection"), design)
        document = design.document
        self._protected: Protected | None = None
        self.add_use_and_save(tr("Use this protection"), self._apply, self._write)
        self.resize(600, 760)

        def work() -> tuple[Protected, str, bytes]:
            protected = jobs.protect_design(api.design_from_dict(document))
            with showing(protected.after.design):
                return (
                    protected,
                    protection_text(protected),
                    upright_png(partial(write_protection_chart, protected)),
                )

        self.run(work, self._show)

    def _show(self, outcome: tuple[Protected, str, bytes]) -> None:
        self._protected, text, picture = outcome
        self.show_study(picture, text, usable=bool(self._protected.measures) or not self._protected.obstacles)
        self.note.setText("\n".join(map(str, self._protected.obstacles[:3])))

    def _apply(self) -> None:
        self.design.edit(known(self._protected).document, tr("Choose surge protection"))
        self.design.run_surge(lambda: None)
        self.accept()

    def _write(self) -> None:
        protected, backdrop = known(self._protected), self.backdrop()
        self.save_with(lambda folder: jobs.write_protected(protected, Order(folder, backdrop=backdrop))[1])
