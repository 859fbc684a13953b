"""A design's group of layers in the project. Layers are looked up each time: the user may remove any."""

from __future__ import annotations

import struct
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import qgis.utils
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsLayerTreeGroup,
    QgsProject,
    QgsVectorLayer,
)

from ...basics.arrays import Floats
from ...basics.messages import tr
from ...files.vector_files import Layer
from ...writers.map.styles import LAYER_TITLES
from .. import versions
from ..project import attachments
from ..settings import DESIGN_PROPERTY, ROLE

_TITLE, _HIDDEN, _OPACITY = "gradeline/title", "gradeline/hidden", "gradeline/opacity"


def geometry(shape: Floats) -> QgsGeometry:
    """Build it from WKB. One made of Python's QgsPoint or QgsLineString takes the interpreter's lock when drawn."""
    points = np.asarray(shape, dtype="<f8")
    z = 1000 * (points.shape[-1] == 3)
    head = struct.pack("<BI", 1, z + 1) if points.ndim == 1 else struct.pack("<BII", 1, z + 2, len(points))
    made = QgsGeometry()
    made.fromWkb(head + points.tobytes())
    return made


def _keep_labels_whole(project: QgsProject) -> None:
    """QGIS lets a label run off the edge of the map, and only the project, not a layer, can forbid that."""
    settings = project.labelingEngineSettings()
    settings.setFlag(versions.PARTIAL_LABELS, False)
    project.setLabelingEngineSettings(settings)


class LayerGroup:
    def __init__(self, identity: str) -> None:
        self._identity = identity
        self._filled: dict[str, Layer] = {}

    def node(self) -> QgsLayerTreeGroup | None:
        return next(filter(self._owns, QgsProject.instance().layerTreeRoot().findGroups(True)), None)

    def _owns(self, item: QgsVectorLayer | QgsLayerTreeGroup) -> bool:
        return item.customProperty(DESIGN_PROPERTY) == self._identity

    def layers(self) -> dict[str, QgsVectorLayer]:
        # A copy that the user made has a later id, and is theirs.
        return {
            layer.customProperty(ROLE): layer
            for layer in QgsProject.instance().mapLayers().values()
            if self._owns(layer) and layer.customProperty(f"{ROLE}_id") == layer.id()
        }

    @property
    def is_saved_picture(self) -> bool:
        """The pipe is still drawn from the features that came with the project."""
        pipe = self.layers().get("segments")
        return pipe is not None and pipe.providerType() != "memory" and pipe.featureCount() > 0

    def ensure(self, role: str, shape: str, crs: QgsCoordinateReferenceSystem) -> QgsVectorLayer:
        """Return the layer, making it and the group if they are not there."""
        project, layer = QgsProject.instance(), self.layers().get(role)
        if layer is None:
            layer = QgsVectorLayer(f"{shape}?crs=EPSG:4326", tr(LAYER_TITLES[role]), "memory")
            layer.setCrs(crs)
            layer.setCustomProperty(DESIGN_PROPERTY, self._identity)
            layer.setCustomProperty(ROLE, role)
            layer.setCustomProperty(f"{ROLE}_id", layer.id())
            # Nothing is lost with these layers: their features are saved inside the project.
            layer.setCustomProperty("skipMemoryLayersCheck", 1)
            layer.setReadOnly(role != "route")
            if self.node() is None:
                _keep_labels_whole(project)
            group = self.node() or project.layerTreeRoot().insertGroup(0, "Gradeline")
            group.setCustomProperty(DESIGN_PROPERTY, self._identity)
            above = list(LAYER_TITLES)[: list(LAYER_TITLES).index(role)]
            place = sum(
                child.layer() is not None and child.layer().customProperty(ROLE) in above
                for child in group.findLayers()
            )
            project.addMapLayer(layer, False)
            group.insertLayer(place, layer).setExpanded(role == "segments")
            _expand(group)
        elif layer.providerType() != "memory":
            attachments.move_to_memory(layer, shape)
            layer.setReadOnly(role != "route")
        if layer.crs() != crs:
            layer.setCrs(crs)
        return layer

    def fill(self, content: Layer, crs: QgsCoordinateReferenceSystem) -> QgsVectorLayer:
        """Bring a layer's features up to date in place, touching only what has changed."""
        layer = self.ensure(content.name, str(content.geometry), crs)
        before, self._filled[layer.id()] = self._filled.get(layer.id()), content
        if before is content:
            return layer
        if before is None or before.fields != content.fields or len(before.rows) != layer.featureCount():
            _start_afresh(layer, content)
            before = replace(content, shapes=[], rows=[])
        elif before.rows == content.rows and not _moved(before, content):
            return layer
        _update(layer, before, content)
        layer.dataChanged.emit()
        layer.triggerRepaint()
        return layer

    def empty(self, roles: Collection[str]) -> None:
        for role, layer in self.layers().items():
            if role in roles and layer.providerType() != "memory":
                attachments.move_to_memory(layer)
            elif role in roles and self._filled.pop(layer.id(), None) is not None:
                layer.dataProvider().truncate()
                layer.triggerRepaint()

    def hide(self, roles: Collection[str]) -> None:
        """Untick these layers, and tick again any other that was unticked here and not by the user."""
        root = QgsProject.instance().layerTreeRoot()
        for role, layer in self.layers().items():
            node = root.findLayer(layer.id())
            if node is None or (role in roles) == (node.customProperty(_HIDDEN) is not None):
                continue
            if role in roles:
                node.setCustomProperty(_HIDDEN, int(node.itemVisibilityChecked()))
                node.setItemVisibilityChecked(False)
            else:
                node.setItemVisibilityChecked(
                    node.itemVisibilityChecked() or int(node.customProperty(_HIDDEN)) > 0
                )
                node.removeCustomProperty(_HIDDEN)

    def bring_to_front(self) -> None:
        """Move the group above those of other designs, whose routes would be drawn over its pipe."""
        if (group := self.node()) is None:
            return
        parent = group.parent()
        owners = [child.customProperty(DESIGN_PROPERTY) for child in parent.children()]
        first = next(index for index, owner in enumerate(owners) if owner)
        if owners[first] != self._identity:
            moved = group.clone()
            parent.insertChildNode(first, moved)
            parent.removeChildNode(group)
            _expand(moved)

    def fade(self, roles: Collection[str]) -> None:
        """Draw these layers faintly, and any other as it was before."""
        for role, layer in self.layers().items():
            before = layer.customProperty(_OPACITY)
            if role in roles and before is None:
                layer.setCustomProperty(_OPACITY, layer.opacity())
                layer.setOpacity(layer.opacity() * 0.45)
                layer.triggerRepaint()
            elif role not in roles and before is not None:
                layer.setOpacity(float(before))
                layer.removeCustomProperty(_OPACITY)
                layer.triggerRepaint()

    def set_title(self, title: str) -> None:
        """Follow the design's name when that changes, and otherwise leave the user's."""
        if (group := self.node()) is not None and group.customProperty(_TITLE) != title:
            group.setCustomProperty(_TITLE, title)
            group.setName(title)

    def remove(self, roles: Collection[str] = LAYER_TITLES) -> None:
        layers = [layer for role, layer in self.layers().items() if role in roles]
        for layer in (layer for layer in layers if layer.isEditable()):
            # QGIS would ask whether to save edits that the design already holds.
            layer.commitChanges()
        remove_layers([layer.id() for layer in layers])
        if (group := self.node()) is not None and not group.children():
            group.parent().removeChildNode(group)


def remove_layers(ids: list[str]) -> None:
    """QGIS would leave their picture on the map until it is next moved."""
    QgsProject.instance().removeMapLayers(ids)
    if ids and qgis.utils.iface:
        qgis.utils.iface.mapCanvas().refresh()


def _expand(group: QgsLayerTreeGroup) -> None:
    """The view opens a group only on a change, and only once it has children."""
    group.setExpanded(False)
    group.setExpanded(True)


def _start_afresh(layer: QgsVectorLayer, content: Layer) -> None:
    provider = layer.dataProvider()
    provider.truncate()
    if provider.fields().names() != list(content.fields):
        provider.deleteAttributes(provider.attributeIndexes())
        provider.addAttributes([versions.field(name, kind) for name, kind in content.fields.items()])
        layer.updateFields()


def _moved(before: Layer, after: Layer) -> list[int]:
    """Return the indices, among those that both layers have, at which the shapes differ."""
    old, new = before.shapes[: len(after.shapes)], after.shapes[: len(before.shapes)]
    if isinstance(old, np.ndarray) and isinstance(new, np.ndarray):
        return np.flatnonzero((old != new).any(axis=1)).tolist()
    return [
        index
        for index, (a, b) in enumerate(zip(old, new))
        if np.asarray(a).tobytes() != np.asarray(b).tobytes()
    ]


def _update(layer: QgsVectorLayer, before: Layer, after: Layer) -> None:
    provider, ids = layer.dataProvider(), sorted(layer.allFeatureIds())
    provider.changeAttributeValues(
        {
            feature: {field: new for field, (old, new) in enumerate(zip(old_row, new_row)) if old != new}
            for feature, old_row, new_row in zip(ids, before.rows, after.rows)
            if old_row != new_row
        }
    )
    provider.changeGeometryValues(
        {ids[index]: geometry(after.shapes[index]) for index in _moved(before, after)}
    )
    provider.deleteFeatures(ids[len(after.rows) :])
    added = [QgsFeature() for _ in after.rows[len(ids) :]]
    for feature, shape, row in zip(added, after.shapes[len(ids) :], after.rows[len(ids) :]):
        feature.setGeometry(geometry(shape))
        feature.setAttributes(list(row))
    provider.addFeatures(added)
    layer.updateExtents()
