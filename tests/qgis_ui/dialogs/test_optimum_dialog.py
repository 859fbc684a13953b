"""The design that is taken from the optimiser has the verdict that its dialog showed."""

import pytest
from qgis.PyQt.QtWidgets import QWidget

from plugin.qgis_ui.dialogs.optimum_dialog import OptimumDialog
from plugin.qgis_ui.project.open_design import OpenDesign, State
from tests.qgis_ui.toolbox import wait_until


def test_an_optimum_that_passed_surge_still_passes_once_it_is_used(project):
    pytest.importorskip("scipy", "1.7", reason="this SciPy has no HiGHS")
    typed = {
        "profile": {"points": [["0", "100"], ["600", "80"]]},
        "flow": "20 L/s",
        "source": {"level": "103"},
        "pipes": [{"material": "DI", "size": "300"}],
        "surge": [{"event": "auto", "time_step": "0.1 s"}],
    }
    window = QWidget()
    design = OpenDesign(window, State(typed))
    dialog = OptimumDialog(window, design)
    wait_until(lambda: not dialog.worker.busy)
    dialog.use_button.click()
    wait_until(lambda: not design.worker.busy)
    design.worker.shut_down()
    assert design.document != typed and design.outcome.result.verdict == "passes"
