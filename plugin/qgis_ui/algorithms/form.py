"""The parameters that algorithms share, and their values as the keys of a design."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputBoolean,
    QgsProcessingOutputFile,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ...basics.errors import InputError
from ...basics.json_value import Json
from ...basics.keys import Document, keys_of
from ...basics.messages import later, tr
from ...basics.units import split_list
from ...model.options import DEMS
from ...model.table_keys import TableKeys
from .. import versions

# Scripts give a choice by its position, so options are only ever added at the end.
_SHARED_UNITS = {
    "": later("As the file says, or else metres"),
    "m": later("Metres"),
    "ft": later("Feet"),
    "us-ft": later("US survey feet"),
    "mm": later("Millimetres"),
    "cm": later("Centimetres"),
}
HEIGHT_UNITS = {**_SHARED_UNITS, "dm": later("Decimetres")}
DRAWING_UNITS = {
    **_SHARED_UNITS,
    "km": later("Kilometres"),
    "in": later("Inches"),
    "dm": later("Decimetres"),
    "yd": later("Yards"),
    "": later("As the file says, or else that of the CRS"),
}


class Form(QgsProcessingAlgorithm):
    given: dict
    context: QgsProcessingContext
    feedback: QgsProcessingFeedback
    rasters: dict[str, Document]
    """The keys of each parameter that is a raster; `drawings` has those of each that is a whole DXF."""
    drawings: dict[str, Document]
    unsaved: set[str]
    """The parameters whose layers have unsaved edits."""

    def __init__(self) -> None:
        super().__init__()
        self._choices: dict[str, list[str]] = {}

    def add(self, parameter: QgsProcessingParameterDefinition, advanced: bool = False) -> None:
        if advanced:
            parameter.setFlags(parameter.flags() | versions.ADVANCED)
        self.addParameter(parameter)

    def add_number(
        self,
        name: str,
        label: str,
        default: float | None = None,
        *,
        required: bool = False,
        whole: bool = False,
        advanced: bool = False,
    ) -> None:
        kind = versions.INTEGER if whole else versions.DOUBLE
        self.add(
            QgsProcessingParameterNumber(name, label, kind, default, default is None and not required),
            advanced,
        )

    def add_text(
        self,
        name: str,
        label: str,
        default: str | None = None,
        *,
        required: bool = False,
        advanced: bool = False,
    ) -> None:
        self.add(QgsProcessingParameterString(name, label, default, False, not required), advanced)

    def add_flag(self, name: str, label: str, default: bool = False, *, advanced: bool = False) -> None:
        self.add(QgsProcessingParameterBoolean(name, label, default), advanced)

    def add_choice(
        self, name: str, label: str, options: Mapping[str, str], *, advanced: bool = False
    ) -> None:
        self._choices[name] = list(options)
        self.add(
            QgsProcessingParameterEnum(name, label, [tr(text) for text in options.values()], False, 0),
            advanced,
        )

    def add_table(self, name: str, label: str, *, required: bool = False, advanced: bool = False) -> None:
        kinds = tr("Tables") + " (*.csv *.tsv *.txt *.dat *.xlsx *.gpx);;" + tr("All files") + " (*)"
        self.add(QgsProcessingParameterFile(name, label, optional=not required, fileFilter=kinds), advanced)

    def add_table_keys(self) -> None:
        for name, entry in keys_of(TableKeys).items():
            self.add_text(name.upper(), f"{tr(entry.label)} ({name}). {tr(entry.hint)}", advanced=True)

    def table_keys(self) -> Document:
        return filled(**{name: self.text(name.upper()) for name in keys_of(TableKeys)})

    def add_design_file(self, *, required: bool = True) -> None:
        kinds = "YAML (*.yaml *.yml *.json)"
        self.add(
            QgsProcessingParameterFile("DESIGN", tr("Design file"), optional=not required, fileFilter=kinds)
        )

    def add_route(self, *, required: bool = True) -> None:
        self.add(
            QgsProcessingParameterFeatureSource("ROUTE", tr("Route"), [versions.LINES], optional=not required)
        )
        self.add_flag("REVERSE", tr("Start at the other end"))
        self.add_text("START_CHAINAGE", tr("Start chainage, such as 57+290"), advanced=True)
        self.add_flag("GRID", tr("Measure on the map grid, not on the ground"), advanced=True)
        self.add_text("ROUTE_LAYER", tr("CAD layer of the route, in a DXF"), advanced=True)
        self.add_choice("ROUTE_UNIT", tr("Drawing unit of the route"), DRAWING_UNITS, advanced=True)

    def add_dem(self) -> None:
        self.add(QgsProcessingParameterRasterLayer("DEM", tr("DEM"), optional=True))
        self.add(
            QgsProcessingParameterFeatureSource(
                "CONTOURS", tr("Contours or spot heights"), [versions.LINES, versions.POINTS], optional=True
            )
        )
        self.add_choice("HEIGHT_UNIT", tr("Height unit"), HEIGHT_UNITS, advanced=True)
        self.add_number("STEP", tr("Station step (m)"), advanced=True)
        self.add_number("MAX_GAP", tr("Longest gap in the DEM to bridge (m)"), advanced=True)
        self.add_number("BAND", tr("Band of the DEM"), whole=True, advanced=True)
        self.add_text("NODATA", tr("No-data values"), advanced=True)
        self.add_flag("ZERO_IS_LEVEL", tr("Zero is a level"), advanced=True)
        self.add_text("LEVEL_LAYERS", tr("CAD layers with levels, or rasters in an archive"), advanced=True)
        self.add_text("LEVEL_FIELD", tr("Level field"), advanced=True)
        self.add_choice("CONTOUR_UNIT", tr("Drawing unit of the contours"), DRAWING_UNITS, advanced=True)

    def add_dem_error(self) -> None:
        products = {"": later("Not given"), **DEMS}
        self.add_choice("DEM_PRODUCT", tr("Kind of DEM, for its published error"), products, advanced=True)
        self.add_number("DEM_RMSE", tr("RMSE of the DEM (m)"), advanced=True)
        self.add_number("DEM_RANGE", tr("Correlation range of the DEM's error (m)"), advanced=True)

    def add_folder(self, layers: Sequence[str] = ()) -> None:
        if layers:
            self.add_flag("ADD_TO_MAP", tr("Add the layers to the map"), True)
        self.add(QgsProcessingParameterFolderDestination("OUTPUT_FOLDER", tr("Output folder")))
        for layer in layers:
            self.addOutput(QgsProcessingOutputVectorLayer(layer.upper(), layer))

    def add_design_outputs(self) -> None:
        self.add_folder(("segments", "chainage", "key_points", "fittings", "findings"))
        self.addOutput(QgsProcessingOutputFile("SUMMARY", "summary.json"))
        self.addOutput(QgsProcessingOutputBoolean("OK", tr("No finding is an error")))
        self.addOutput(QgsProcessingOutputString("VERDICT", tr("Verdict")))
        self.addOutput(QgsProcessingOutputNumber("PUMP_HEAD", tr("Pump head (m)")))
        self.addOutput(QgsProcessingOutputNumber("CAPACITY", tr("Capacity (m³/s)")))
        self.addOutput(QgsProcessingOutputNumber("CONTROLLING_CHAINAGE", tr("Controlling chainage (m)")))

    def text(self, name: str) -> str:
        return self.parameterAsString(self.given, name, self.context).strip()

    def listed(self, name: str) -> list[str]:
        return split_list(self.text(name))

    def flag(self, name: str) -> bool:
        return self.parameterAsBoolean(self.given, name, self.context)

    def choice(self, name: str) -> str:
        return self._choices[name][self.parameterAsEnum(self.given, name, self.context)]

    def quantity(self, name: str, unit: str = "") -> str | None:
        """Return a number with its unit as a design file would give it, or None if it is blank."""
        value = self.given.get(name)
        if isinstance(value, str) and value.strip():
            # From a command line, where QGIS would take "0,5" or a slip of the finger for the default.
            return f"{value} {unit}".strip()
        if not self.text(name) and self.parameterDefinition(name).defaultValue() is None:
            return None
        return f"{self.parameterAsDouble(self.given, name, self.context):.12g} {unit}".strip()

    def route(self) -> Document:
        from ..map_inputs import route_keys

        source = self.parameterAsSource(self.given, "ROUTE", self.context)
        if source is None:
            raise QgsProcessingException(self.invalidSourceError(self.given, "ROUTE"))
        if "ROUTE" in self.drawings:
            line = {**self.drawings["ROUTE"], "layer": self.text("ROUTE_LAYER")}
        else:
            features = source.getFeatures(QgsFeatureRequest().setNoAttributes())
            line = route_keys([each.geometry() for each in features], source.sourceCrs(), source.sourceName())
        return filled(
            **line,
            unit=self.choice("ROUTE_UNIT"),
            reverse="true" if self.flag("REVERSE") else None,
            start_chainage=self.text("START_CHAINAGE"),
            measure="grid" if self.flag("GRID") else None,
        )

    def as_file(self, name: str) -> Document:
        """Return a layer as a file. A memory layer, a selection or unsaved edits go to a temporary one."""
        from ..map_inputs import crs_or_site_grid

        source = self.parameterAsSource(self.given, name, self.context)
        if source is None:
            return {}
        usable = [] if name in self.unsaved else ["gpkg", "shp", "geojson"]
        file, table = self.parameterAsCompatibleSourceLayerPathAndLayerName(
            self.given, name, self.context, usable, "gpkg", self.feedback
        )
        return filled(file=file, layer=table, crs=crs_or_site_grid(source.sourceCrs()))

    def terrain(self) -> Document | None:
        contours = dict(self.drawings.get("CONTOURS") or self.as_file("CONTOURS"))
        if contours and "DEM" in self.rasters:
            raise InputError("Give a DEM or contours, not both. A design file can list both under dem.")
        keys = {"dem": contours.pop("file"), **contours} if contours else self.rasters.get("DEM")
        if keys is None:
            return None
        return filled(
            **{
                **keys,
                **filled(
                    layer=self.listed("LEVEL_LAYERS"),
                    nodata=[*keys.get("nodata", ()), *self.listed("NODATA")],
                ),
            },
            height_unit=self.choice("HEIGHT_UNIT"),
            step=self.quantity("STEP", "m"),
            max_gap=self.quantity("MAX_GAP", "m"),
            band=self.quantity("BAND"),
            field=self.listed("LEVEL_FIELD"),
            unit=self.choice("CONTOUR_UNIT"),
            zero_is_level="true" if self.flag("ZERO_IS_LEVEL") else None,
        )

    def terrain_with_error(self) -> Document | None:
        error = filled(
            product=self.choice("DEM_PRODUCT"),
            rmse=self.quantity("DEM_RMSE", "m"),
            range=self.quantity("DEM_RANGE", "m"),
        )
        return filled(**(self.terrain() or {}), error=error) or None

    def folder(self) -> Path:
        return Path(self.text("OUTPUT_FOLDER"))


def filled(**keys: Json) -> Document:
    """Return the keys that have a value."""
    return {name.rstrip("_"): value for name, value in keys.items() if value not in (None, "", {}, [])}
