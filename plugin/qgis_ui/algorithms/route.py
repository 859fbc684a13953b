"""Finds routes between two points, and ranks them by whole-life cost."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsPointXY,
    QgsProcessingOutputFile,
    QgsProcessingOutputNumber,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterPoint,
    QgsProcessingParameterRasterLayer,
)

from ...basics import progress
from ...basics.errors import InputError
from ...basics.json_value import Json
from ...basics.keys import Document
from ...basics.messages import later, tr
from ...basics.resources import data
from .. import versions
from .base import Algorithm, Outputs
from .design import FLOW_UNITS
from .form import filled

if TYPE_CHECKING:
    from ...model.design import Design
    from ..map.saved_layers import Layers


class RouteForm(Algorithm):
    """The parameters of a route search."""

    def add_ends(self) -> None:
        for name, label in (("START", tr("Start")), ("END", tr("End"))):
            self.add(QgsProcessingParameterPoint(name, label, optional=True))
            self._add_layer(f"{name}_LAYER", tr("{name}, from a layer instead", name=label), versions.POINTS)
        self._add_layer("VIA", tr("Via"), versions.POINTS)

    def add_land(self) -> None:
        self._add_layer("AVOID", tr("No-go areas"), versions.POLYGONS, versions.LINES, versions.POINTS)
        self.add_number("BUFFER", tr("Buffer around no-go areas (m)"))
        self._add_layer("COSTS", tr("Dearer ground"), versions.POLYGONS)
        self.add(QgsProcessingParameterField("COST_FIELD", tr("Factor field"), None, "COSTS", optional=True))
        self.add_number("COST_FACTOR", tr("Cost factor"))
        self.add(
            QgsProcessingParameterRasterLayer("COST_RASTER", tr("Raster of cost factors"), optional=True)
        )
        self._add_layer("CORRIDORS", tr("Corridors"), versions.LINES, versions.POLYGONS)
        self.add_number("CORRIDOR_FACTOR", tr("Cost factor along corridors; blank: 0.8"))
        self._add_layer("CROSSINGS", tr("Priced crossings"), versions.LINES)
        self.add_number("CROSSING_PRICE", tr("Price of each crossing"))
        self.add_number("ALTERNATIVES", tr("Alternatives"), whole=True, advanced=True)
        self.add_number("MAX_SLOPE", tr("Warn of ground steeper than (%); blank: 30"), advanced=True)
        self.add_number("TRIALS", tr("Trials"), whole=True, advanced=True)

    def _add_layer(self, name: str, label: str, *kinds: int) -> None:
        self.add(QgsProcessingParameterFeatureSource(name, label, list(kinds), optional=True))

    def routing(self) -> Document:
        costs = self._areas("COSTS", field=self.text("COST_FIELD"), factor=self.quantity("COST_FACTOR"))
        if own := self.rasters.get("COST_RASTER"):
            costs.append(filled(file=own["dem"], crs=own.get("crs")))
        return filled(
            **self._waypoints(),
            alternatives=self.quantity("ALTERNATIVES"),
            max_slope=self.quantity("MAX_SLOPE", "%"),
            trials=self.quantity("TRIALS"),
            avoid=self._areas("AVOID", buffer=self.quantity("BUFFER", "m")),
            costs=costs,
            corridors=self._areas("CORRIDORS", factor=self.quantity("CORRIDOR_FACTOR")),
            crossings=self._areas("CROSSINGS", price=self.quantity("CROSSING_PRICE")),
        )

    def _waypoints(self) -> Document:
        """Return the points given, all in the CRS of the first."""
        import numpy as np

        from ...terrain.crs import transform
        from ..map_inputs import crs_text

        found = {name: self._points(name) for name in ("START", "END", "VIA")}
        if not any(found.values()):
            return {}
        for name in ("START", "END"):
            if len(found[name]) != 1:
                raise InputError(
                    "{name} must be one point, and {count} are given. Click it on the map, or select one feature.",
                    name=self.parameterDefinition(name).description(),
                    count=len(found[name]),
                )
        crs = crs_text(found["START"][0][1], tr("Start"))

        def pair(point: QgsPointXY, own: QgsCoordinateReferenceSystem) -> list[str]:
            with self.converting(routing={"crs": crs}, route={"crs": crs_text(own, "")}):
                moved = transform(np.array([point.x()]), np.array([point.y()]), crs_text(own, ""), crs)
            return [repr(values.item()) for values in moved]

        return {
            "start": pair(*found["START"][0]),
            "end": pair(*found["END"][0]),
            "via": [pair(*each) for each in found["VIA"]],
            "crs": crs,
        }

    def _points(self, name: str) -> list[tuple[QgsPointXY, QgsCoordinateReferenceSystem]]:
        from ..map_inputs import crs_text

        points = []
        if name != "VIA" and self.given.get(name):
            crs = self.parameterAsPointCrs(self.given, name, self.context)
            if not crs.isValid():
                raise InputError("Give each point with its CRS, such as -2.118,55.652 [EPSG:4326].")
            points.append((self.parameterAsPoint(self.given, name, self.context, crs), crs))
        if (
            source := self.parameterAsSource(
                self.given, name if name == "VIA" else f"{name}_LAYER", self.context
            )
        ) is not None:
            crs_text(source.sourceCrs(), source.sourceName())
            points += [
                (QgsPointXY(point), source.sourceCrs())
                for feature in source.getFeatures()
                for point in feature.geometry().vertices()
            ]
        return points

    def _areas(self, name: str, **keys: Json) -> list[Document]:
        file = self.as_file(name)
        return [filled(**file, **keys)] if file else []


class FindRoute(RouteForm):
    key = "route"
    title = later("Find a route")
    about = later(
        "Searches the DEM for different routes between two points, designs each one, and ranks them by whole-life "
        "cost. Give a design file, whose own route is compared too, or else a DEM, a flow and a pipe. "
        "The output folder gets the alternatives, the corridor, and the best route as design.yaml."
    )

    def define(self) -> None:
        self.add_design_file(required=False)
        self.add_dem()
        self.add_ends()
        self.add_number("FLOW", tr("Flow"))
        self.add_choice("FLOW_UNIT", tr("Flow unit"), FLOW_UNITS)
        self.add_flag("PUMPED", tr("Pumped"), True)
        materials = {name: facts["label"] for name, facts in data("materials").items()}
        self.add_choice("MATERIAL", tr("Material"), materials)
        self.add_number("SIZE", tr("Nominal size (mm, or inches for AWWA pipe)"), whole=True)
        self.add_land()
        self.add_dem_error()
        self.add_design_outputs()
        for name, file in (
            ("DESIGN_FILE", "design.yaml"),
            ("ROUTES", "routes.geojson"),
            ("CORRIDOR", "corridor.tif"),
        ):
            self.addOutput(QgsProcessingOutputFile(name, file))
        self.addOutput(QgsProcessingOutputNumber("COST", tr("Whole-life cost")))

    def work(self) -> Outputs:
        from ... import jobs
        from ...writers.reports.route_report import routes_text

        design = self._design()
        with progress.stage(0, 0.7):
            study = jobs.find_routes(design)
        with progress.stage(0.7, 1):
            outputs = self.report(*jobs.write_routes(study, self.order()))
        with jobs.working_on(design):
            self.log(routes_text(study))
        files = {"DESIGN_FILE": "design.yaml", "ROUTES": "routes.geojson", "CORRIDOR": "corridor.tif"}
        return {
            **outputs,
            **{name: str(self.folder() / file) for name, file in files.items()},
            "COST": float(study.alternatives[0].whole_life_cost),
        }

    def layers(self, geopackage: Path, title: str) -> list[Layers]:
        from ..map.saved_layers import route_study_layers

        return [*super().layers(geopackage, title), route_study_layers(geopackage.parent)]

    def _design(self) -> Design:
        from ... import api

        size = self.quantity("SIZE")
        parts = filled(
            terrain=self.terrain_with_error(),
            routing=self.routing(),
            flow=self.quantity("FLOW", self.choice("FLOW_UNIT")),
            pipes=[{"material": self.choice("MATERIAL"), "size": size}] if size else None,
        )
        if self.text("DESIGN"):
            return self.amended(**parts)
        if len(parts) < 4:
            raise InputError("Give a design file, or else the DEM, the start and end, the flow and the size.")
        source = {"pump": {"station_loss": "2 m"}} if self.flag("PUMPED") else None
        return api.design_from_dict(self.datum.into(filled(**parts, source=source, minor_losses="10 %")))
