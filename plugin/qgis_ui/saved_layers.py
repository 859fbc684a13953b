"""Adds the map files that Gradeline wrote to a project."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsColorRampShader,
    QgsLayerTreeGroup,
    QgsLineSymbol,
    QgsMapLayerStyle,
    QgsProject,
    QgsRasterLayer,
    QgsRasterShader,
    QgsRendererCategory,
    QgsSingleBandPseudoColorRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ..formats.styles import LAYER_TITLES
from ..formats.vector_files import Ogr
from ..model import colours
from ..model.messages import tr


def add_geopackage(project: QgsProject, path: Path, title: str) -> QgsLayerTreeGroup:
    """Add its layers as a group, each with all its stored styles under the layer's Styles menu."""
    group = project.layerTreeRoot().insertGroup(0, title)
    present = Ogr().layers(str(path))
    for name in (name for name in LAYER_TITLES if name in present):
        layer = QgsVectorLayer(f"{path}|layername={name}", tr(LAYER_TITLES[name]), "ogr")
        layer.setCustomProperty("gradeline/layer", name)
        count, ids, names, _, _ = layer.listStylesInDatabase()
        if count > 1:
            manager = layer.styleManager()
            styles = sorted(zip(map(int, ids[:count]), names))
            # The layer has opened in the first style, though older versions of QGIS do not give it its name.
            manager.renameStyle(manager.currentStyle(), styles[0][1])
            for number, style in styles[1:]:
                manager.addStyle(style, QgsMapLayerStyle(layer.getStyleFromDatabase(str(number))[0]))
        project.addMapLayer(layer, False)
        group.addLayer(layer).setExpanded(name == "segments")
    return group


def add_route_study(project: QgsProject, folder: Path) -> QgsLayerTreeGroup:
    """Add the alternatives, in the colours of their chart, over the corridor of nearly as cheap ground."""
    routes = QgsVectorLayer(str(folder / "routes.geojson"), tr("Alternatives"), "ogr")
    categories = [
        QgsRendererCategory(
            route["rank"],
            QgsLineSymbol.createSimple({"color": colours.case_colour(route["rank"] - 1), "width": "0.8"}),
            route["name"],
        )
        for route in routes.getFeatures()
    ]
    routes.setRenderer(QgsCategorizedSymbolRenderer("rank", categories))
    corridor = QgsRasterLayer(str(folder / "corridor.tif"), tr("Dearer than the best (%)"), "gdal")
    ramp, shader = QgsColorRampShader(0, 10), QgsRasterShader()
    ramp.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(percent, QColor(255, 200, 0, opacity), str(percent))
            for percent, opacity in ((0, 170), (3, 70), (10, 15))
        ]
    )
    shader.setRasterShaderFunction(ramp)
    corridor.setRenderer(QgsSingleBandPseudoColorRenderer(corridor.dataProvider(), 1, shader))
    group = project.layerTreeRoot().insertGroup(0, tr("Find a route"))
    for name, layer in (("routes", routes), ("corridor", corridor)):
        layer.setCustomProperty("gradeline/layer", name)
        project.addMapLayer(layer, False)
        group.addLayer(layer).setExpanded(layer is routes)
    return group
