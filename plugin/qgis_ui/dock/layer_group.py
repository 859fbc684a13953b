"""A design's group of layers in the project. Layers are looked up each time: the user may remove any."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsLayerTreeGroup,
    QgsLineString,
    QgsPoint,
    QgsProject,
    QgsVectorLayer,
)

from ...formats.styles import LAYER_TITLES
from ...formats.vector_files import Layer
from ...model.messages import tr
from .. import versions

_OWNER, _ROLE = "gradeline/design", "gradeline/layer"


def geometry(shape: Any) -> QgsGeometry:
    columns = np.asarray(shape, dtype=float).T.tolist()
    return QgsGeometry(QgsLineString(*columns) if isinstance(columns[0], list) else QgsPoint(*columns))


class LayerGroup:
    def __init__(self, identity: str) -> None:
        self._identity = identity
        self._filled: dict[str, Layer] = {}

    def node(self) -> QgsLayerTreeGroup | None:
        groups = QgsProject.instance().layerTreeRoot().findGroups(True)
        return next((group for group in groups if group.customProperty(_OWNER) == self._identity), None)

    def layers(self) -> dict[str, QgsVectorLayer]:
        own = [
            layer
            for layer in QgsProject.instance().mapLayers().values()
            if layer.customProperty(_OWNER) == self._identity
        ]
        # A copy that the user made has a later id, and is theirs.
        return {
            layer.customProperty(_ROLE): layer
            for layer in own
            if layer.customProperty(f"{_ROLE}_id") == layer.id()
        }

    def ensure(self, role: str, shape: str, crs: QgsCoordinateReferenceSystem) -> QgsVectorLayer:
        """Return the layer, making it and the group if they are not there."""
        project, layer = QgsProject.instance(), self.layers().get(role)
        if layer is None:
            layer = QgsVectorLayer(f"{shape}?crs=EPSG:4326", tr(LAYER_TITLES[role]), "memory")
            layer.setCrs(crs)
            for name, value in {_OWNER: self._identity, _ROLE: role, f"{_ROLE}_id": layer.id()}.items():
                layer.setCustomProperty(name, value)
            # Nothing is lost with these layers: they are filled again from the design.
            layer.setCustomProperty("skipMemoryLayersCheck", 1)
            layer.setReadOnly(role != "route")
            group = self.node() or project.layerTreeRoot().insertGroup(0, "Gradeline")
            group.setCustomProperty(_OWNER, self._identity)
            above = list(LAYER_TITLES)[: list(LAYER_TITLES).index(role)]
            place = sum(
                child.layer() is not None and child.layer().customProperty(_ROLE) in above
                for child in group.findLayers()
            )
            project.addMapLayer(layer, False)
            group.insertLayer(place, layer).setExpanded(role == "segments")
            # The view opens a group only on a change, and only once it has children.
            group.setExpanded(False)
            group.setExpanded(True)
        elif layer.crs() != crs:
            layer.setCrs(crs)
        return layer

    def fill(self, content: Layer, crs: QgsCoordinateReferenceSystem) -> QgsVectorLayer:
        """Replace a layer's features in place, unless they are the same as last time."""
        layer = self.ensure(content.name, str(content.geometry), crs)
        before, self._filled[layer.id()] = self._filled.get(layer.id()), content
        if before is not None and before.rows == content.rows and _same_shapes(before, content):
            return layer
        provider = layer.dataProvider()
        provider.truncate()
        if provider.fields().names() != list(content.fields):
            provider.deleteAttributes(provider.attributeIndexes())
            provider.addAttributes([versions.field(name, kind) for name, kind in content.fields.items()])
            layer.updateFields()
        features = [QgsFeature() for _ in content.rows]
        for feature, shape, row in zip(features, content.shapes, content.rows):
            feature.setGeometry(geometry(shape))
            feature.setAttributes(list(row))
        provider.addFeatures(features)
        layer.updateExtents()
        layer.dataChanged.emit()
        layer.triggerRepaint()
        return layer

    def empty(self, roles: Any) -> None:
        for role, layer in self.layers().items():
            if role in roles and self._filled.pop(layer.id(), None) is not None:
                layer.dataProvider().truncate()
                layer.triggerRepaint()

    def set_title(self, title: str) -> None:
        if (group := self.node()) is not None and group.name() != title:
            group.setName(title)

    def remove(self, roles: Any = LAYER_TITLES) -> None:
        QgsProject.instance().removeMapLayers(
            [layer.id() for role, layer in self.layers().items() if role in roles]
        )
        if (group := self.node()) is not None and not group.children():
            group.parent().removeChildNode(group)


def _same_shapes(a: Layer, b: Layer) -> bool:
    if isinstance(a.shapes, np.ndarray):
        return np.array_equal(a.shapes, b.shapes)
    return all(map(np.array_equal, a.shapes, b.shapes))
