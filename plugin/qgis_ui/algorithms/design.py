"""Designs a main from an ordinary form."""

from __future__ import annotations

from ...basics import progress
from ...basics.errors import InputError
from ...basics.keys import Document
from ...basics.messages import later, tr
from ...basics.resources import data, standard
from ...model.options import LAW_NAMES, SURVEYED_LEVELS
from .base import Algorithm, Outputs
from .form import filled

FLOW_UNITS = {"L/s": "L/s", "m3/s": "m³/s", "m3/h": "m³/h", "m3/d": "m³/d", "gpm": "gpm", "MGD": "MGD"}


class DesignMain(Algorithm):
    key = "design"
    title = later("Design a main")
    about = later(
        "Samples the DEM along the route, computes the grade line, finds the controlling point and chooses "
        "pressure classes. The route may be several pieces that join end to end.\n"
        "The output folder gets the map layers, the reports and design.yaml. For several pipes, tanks, offtakes or "
        "cases, use the Gradeline panel, or edit design.yaml and run it as a design file."
    )

    def define(self) -> None:
        self.add_route(required=False)
        self.add_dem()
        self.add_table("SURVEY", tr("Survey, used in place of the DEM wherever it reaches"))
        self.add_number("FLOW", tr("Flow"), required=True)
        self.add_choice("FLOW_UNIT", tr("Flow unit"), FLOW_UNITS)
        self.add_flag("PUMPED", tr("Pumped"), True)
        self.add_choice(
            "MATERIAL", tr("Material"), {name: facts["label"] for name, facts in data("materials").items()}
        )
        self.add_number("SIZE", tr("Nominal size (mm, or inches for AWWA pipe)"), required=True, whole=True)
        self.add_number("SOURCE_LEVEL", tr("Source water level (m); blank: the ground"))
        self.add_number("OUTLET_LEVEL", tr("Outlet water level (m)"))
        self.add_choice(
            "RULE", tr("Pressure rule"), {"gb": later("Chinese practice (gb)"), "en805": later("EN 805")}
        )
        self.add_text("NAME", tr("Name"), advanced=True)
        self.add_text("CLASS", tr("Class to check; blank: Gradeline chooses"), advanced=True)
        self.add_number("COUNT", tr("Pipes in parallel"), 1, whole=True, advanced=True)
        self.add_number("COVER", tr("Cover (m)"), standard("cover"), advanced=True)
        self.add_number(
            "MIN_PRESSURE", tr("Least pressure over the crown (m)"), standard("min_pressure"), advanced=True
        )
        self.add_number("MINOR_LOSSES", tr("Local losses (% of friction)"), 10, advanced=True)
        self.add_number("STATION_LOSS", tr("Loss in the pump station (m)"), 2, advanced=True)
        self.add_flag("OPEN_OUTLET", tr("Open outlet, with no valve"), advanced=True)
        self.add_choice(
            "LAW", tr("Friction law"), {"": later("The material's usual law"), **LAW_NAMES}, advanced=True
        )
        self.add_number("COEFFICIENT", tr("Its coefficient: C, n, e (mm), f or λ"), advanced=True)
        self.add_choice(
            "LAYING",
            tr("Laying"),
            {"graded": later("Straight grades"), "parallel": later("Constant cover")},
            advanced=True,
        )
        self.add_choice(
            "PAPER", tr("Paper"), {name: name for name in ("A3", "A4", "A2", "A1", "A0")}, advanced=True
        )
        self.add_choice("LEVELS", tr("Levels of"), SURVEYED_LEVELS, advanced=True)
        self.add_table_keys()
        self.add_text("SURVEY_CRS", tr("CRS of the survey's coordinates, such as EPSG:4547"), advanced=True)
        self.add_text(
            "EQUATIONS", tr("Station equations, such as 1+200 = 1+700; 5+000 = 4+950"), advanced=True
        )
        self.add_number("SURVEY_GAP", tr("Longest gap between surveyed points (m)"), advanced=True)
        self.add_dem_error()
        self.add_design_outputs()

    def work(self) -> Outputs:
        from ... import api, jobs

        with progress.stage(0, 0.2):
            result = api.run(api.design_from_dict(self.datum.into(self._document())))
        with progress.stage(0.2, 1):
            return self.report(result, jobs.write(result, self.order()._replace(design_file=True)))

    def _document(self) -> Document:
        pipe = filled(
            material=self.choice("MATERIAL"),
            size=self.quantity("SIZE"),
            class_=self.text("CLASS"),
            count=self.quantity("COUNT"),
            friction=self._friction(),
        )
        pump = {"station_loss": self.quantity("STATION_LOSS", "m")} if self.flag("PUMPED") else None
        return filled(
            name=self.text("NAME"),
            terrain=self.terrain_with_error(),
            profile=self._survey(),
            laying={"cover": self.quantity("COVER", "m"), "method": self.choice("LAYING")},
            sheets={"paper": self.choice("PAPER")},
            flow=self.quantity("FLOW", self.choice("FLOW_UNIT")),
            source=filled(level=self.quantity("SOURCE_LEVEL", "m"), pump=pump),
            outlet=filled(
                level=self.quantity("OUTLET_LEVEL", "m"), control="open" if self.flag("OPEN_OUTLET") else None
            ),
            pipes=[pipe],
            minor_losses=self.quantity("MINOR_LOSSES", "%"),
            min_pressure=self.quantity("MIN_PRESSURE", "m"),
            pressure_rule=self.choice("RULE"),
            route=self.route() if self.given.get("ROUTE") or not self.text("SURVEY") else None,
        )

    def _survey(self) -> Document | None:
        from ...model.sources import typed_equations

        if not self.text("SURVEY"):
            return None
        return filled(
            file=self.text("SURVEY"),
            levels=self.choice("LEVELS"),
            **self.table_keys(),
            crs=self.text("SURVEY_CRS"),
            equations=typed_equations(self.text("EQUATIONS")),
            max_gap=self.quantity("SURVEY_GAP", "m"),
        )

    def _friction(self) -> Document:
        from ...model.friction import COEFFICIENTS, key_name

        law = self.choice("LAW")
        if self.quantity("COEFFICIENT") is None:
            return filled(law=law)
        if not COEFFICIENTS.get(law):
            raise InputError(
                "A coefficient needs a friction law that has one. Choose the law, or leave it blank."
            )
        name = COEFFICIENTS[law][0]
        return {"law": law, key_name(name): self.quantity("COEFFICIENT", "mm" if name == "roughness" else "")}
