"""Runs a design file's surge events, or one from the form."""

from __future__ import annotations

from qgis.core import QgsProcessingOutputNumber

from ...basics import progress
from ...basics.errors import InputError
from ...basics.messages import later, tr
from ...model.options import EVENTS, SEARCHES
from .base import Algorithm, Outputs
from .form import filled


class Surge(Algorithm):
    key = "surge"
    title = later("Analyse surge")
    about = later(
        "Computes water hammer, and chooses the classes that hold it. If neither the design file nor this form "
        "gives an event, it runs all that the main needs. An event chosen here replaces those in the design "
        "file; the file's protection stays."
    )

    def define(self) -> None:
        self.add_design_file()
        self.add_choice("EVENT", tr("Event"), {"": later("As designed"), **EVENTS})
        self.add_number("TIME", tr("The valve's closing time, or the pumps' run-down or run-up time (s)"))
        self.add_choice("FIND", tr("Search for"), {"": later("Nothing"), **SEARCHES})
        self.add_flag("AIR_VALVES", tr("Use the air valves"))
        self.add_text("WATCH", tr("Chainages to plot against time, such as 0+000, 5+200"))
        self.add_text("CASE", tr("Case"), advanced=True)
        self.add_number("INERTIA", tr("Inertia (kg m²)"), advanced=True)
        self.add_number("WAVE_SPEED", tr("Wave speed (m/s)"), advanced=True)
        self.add_text("AT", tr("Chainage of the valve or pump station"), advanced=True)
        self.add_number(
            "CLOSING_TIME", tr("Closing time of the outlet or inlet after a trip (s)"), advanced=True
        )
        self.add_design_outputs()
        self.addOutput(QgsProcessingOutputNumber("MAX_PRESSURE", tr("Greatest pressure in surge (m)")))
        self.addOutput(QgsProcessingOutputNumber("MIN_PRESSURE", tr("Least pressure in surge (m)")))
        self.addOutput(
            QgsProcessingOutputNumber("FOUND", tr("The closing time (s) or air volume (m³) found"))
        )

    def work(self) -> Outputs:
        from ... import api, jobs
        from ...writers.reports.surge_report import surge_keys

        kind = self.choice("EVENT")
        event = filled(
            time=self.quantity("TIME", "s"),
            find=self.choice("FIND"),
            air_valves="true" if self.flag("AIR_VALVES") else None,
            watch=self.listed("WATCH"),
            case=self.text("CASE"),
            inertia=self.quantity("INERTIA"),
            wave_speed=self.quantity("WAVE_SPEED", "m/s"),
            at=self.text("AT"),
            closing_time=self.quantity("CLOSING_TIME", "s"),
        )
        if not kind and not self.amended().surge:
            kind = "auto"
        if not kind and event:
            raise InputError("Choose the event that these settings are for.")
        design = self.amended(surge=[{"event": kind, **event}] if kind else None)
        with progress.stage(0, 0.7):
            result = api.run(design)
        with progress.stage(0.7, 1):
            paths = jobs.write(result, self.order())
        runs = [surge_keys(result, run) for run in result.surge]
        return {
            **self.report(result, paths),
            "MAX_PRESSURE": max((float(run["max_pressure_m"]) for run in runs), default=None),
            "MIN_PRESSURE": min((float(run["min_pressure_m"]) for run in runs), default=None),
            "FOUND": runs[0]["found"] if runs else None,
        }
