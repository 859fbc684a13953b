"""Adds a GeoPackage that Gradeline wrote to a project."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsLayerTreeGroup, QgsMapLayerStyle, QgsProject, QgsVectorLayer

from ..formats.styles import LAYER_TITLES
from ..formats.vector_files import Ogr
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
            for number, style in styles:
                manager.addStyle(style, QgsMapLayerStyle(layer.getStyleFromDatabase(str(number))[0]))
            unnamed = manager.currentStyle()
            manager.setCurrentStyle(styles[0][1])
            manager.removeStyle(unnamed)
        project.addMapLayer(layer, False)
        group.addLayer(layer).setExpanded(name == "segments")
    return group
