"""Fits roughness to gauge readings."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingOutputNumber

from ...basics.keys import Group
from ...basics.messages import later, tr
from ...model.options import LAW_NAMES
from ...model.table_keys import TableKeys
from .base import Algorithm, Outputs

VARIATIONS = {
    "": later("Constant"),
    "power": later("A power of velocity"),
    "log": later("The log of velocity"),
}


class Calibrate(Algorithm):
    key = "calibrate"
    title = later("Calibrate roughness")
    about = later(
        "Fits the roughness of each material, or of each reach, to gauge readings, with a confidence interval, "
        "residuals and suspect gauges. The table needs the columns chainage and either head or pressure (with its "
        "unit), and may have level, flow and name."
    )

    def define(self) -> None:
        self.add_design_file()
        self.add_table("GAUGES", tr("Gauge readings"), required=True)
        self.add_text("REACHES", tr("Chainages that divide reaches, such as 5+000, 12+300"))
        self.add_choice("LAW", tr("Friction law"), {"": later("As designed"), **LAW_NAMES})
        self.add_choice("VARY", tr("Coefficient"), VARIATIONS)
        self.add_table_keys()
        self.add_folder()
        self.addOutput(QgsProcessingOutputNumber("COEFFICIENT", tr("The first fitted coefficient")))

    def work(self) -> Outputs:
        from ... import api, jobs
        from ...writers.reports.calibration_report import calibration_text

        result = api.run(self.amended())
        options = self.text("REACHES"), self.choice("LAW"), self.choice("VARY")
        keys = Group(TableKeys).read(self.table_keys())
        calibration, paths = jobs.calibrate_from(
            result, Path(self.text("GAUGES")), *options, self.folder(), keys=keys
        )
        with jobs.working_on(result.design):
            self.log(calibration_text(calibration))
        return {**self.written(paths, result.name), "COEFFICIENT": calibration.estimates[0].value}
