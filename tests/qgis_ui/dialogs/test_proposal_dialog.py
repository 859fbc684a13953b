"""The options of a proposal are shown, and the one that is picked becomes the design."""

import numpy as np
import pytest
from qgis.gui import QgsMapCanvas, QgsRubberBand
from qgis.PyQt.QtWidgets import QTableWidget, QWidget

from plugin.qgis_ui.dialogs.proposal_dialog import ProposalDialog
from plugin.qgis_ui.map.map_tools import RouteOnCanvas
from plugin.qgis_ui.project.open_design import OpenDesign, State
from tests.builders import NORTH, WEST, write_dem
from tests.qgis_ui.toolbox import wait_until


def test_an_option_between_two_points_is_adopted_in_one_edit(project, tmp_path):
    pytest.importorskip("scipy", "1.7", reason="this SciPy has no HiGHS")
    dem = write_dem(tmp_path / "dem.tif", np.tile(100 - np.arange(24.0), (12, 1)), 30)
    typed = {"terrain": {"dem": str(dem)}, "flow": "1728 m3/d"}
    ends = {
        "start": [WEST + 45, NORTH - 165],
        "end": [WEST + 645, NORTH - 165],
        "trials": 0,
        "alternatives": 1,
    }
    window = QWidget()
    design = OpenDesign(window, State(typed))
    dialog = ProposalDialog(window, design, {**typed, "routing": ends})
    route = RouteOnCanvas(QgsMapCanvas(window))
    dialog.offered.connect(route.show_choices)

    def drawn():
        return [item for item in route.canvas.scene().items() if isinstance(item, QgsRubberBand)]

    dialog.show()
    wait_until(lambda: not dialog.worker.busy)
    table = dialog.findChild(QTableWidget, "options")
    assert "Option 2 costs" in dialog.note.text() and "count steep ground" in dialog.note.text()
    table.selectColumn(1)
    cells = {
        table.verticalHeaderItem(row).text(): table.item(row, 1).text() for row in range(table.rowCount())
    }
    assert cells["Capacity"].endswith(" m3/d")
    assert len(drawn()) == table.columnCount() and drawn()[0].width() > drawn()[1].width()
    assert drawn()[0].asGeometry().length() == pytest.approx(600, abs=1)
    dialog.use_button.click()
    assert not drawn()
    wait_until(lambda: not design.worker.busy and design.outcome.result and design.outcome.result.surge)
    result = design.outcome.result
    [(material, size)] = {(zone.pipe.material, zone.pipe.size_text) for zone in result.zones}
    assert result.verdict == "passes" and cells["Pipes"] == f"{material} {size}"
    assert result.length == pytest.approx(600, abs=1) and "start" not in design.document["routing"]
    design.history.undo()
    assert design.document == typed
    design.worker.shut_down()
