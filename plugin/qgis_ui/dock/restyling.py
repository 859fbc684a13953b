"""Keeps a layer's style in step with the result, unless the user has restyled it."""

from __future__ import annotations

import json

from qgis.core import QgsMapLayer, QgsReadWriteContext, QgsRuleBasedRenderer, QgsVectorLayer
from qgis.PyQt.QtXml import QDomDocument

_KEPT = "gradeline/styles"
_LOOK = QgsMapLayer.StyleCategory.Symbology | QgsMapLayer.StyleCategory.Labeling


def _parsed(qml: str) -> QDomDocument:
    document = QDomDocument()
    document.setContent(qml)
    return document


def apply_style(layer: QgsVectorLayer, qml: str) -> None:
    layer.importNamedStyle(_parsed(qml), _LOOK)
    layer.emitStyleChanged()
    layer.triggerRepaint()


def _exported(layer: QgsVectorLayer) -> str:
    document = QDomDocument()
    layer.exportNamedStyle(document, QgsReadWriteContext(), _LOOK)
    return document.toString(0)


class Stylist:
    """A layer has a view for each way of colouring it. The user's version of each is stored on the layer."""

    def __init__(self) -> None:
        self._shown: dict[str, tuple[str, str, str]] = {}
        """By layer id: the view, our style for it, and what the layer held once that was applied."""

    def show(self, layer: QgsVectorLayer, view: str, qml: str) -> None:
        if self._shown.get(layer.id(), ())[:2] == (view, qml):
            return
        own = self.remember(layer).get(view)
        apply_style(layer, own or qml)
        if own:
            _add_missing_rules(layer, qml)
        self._shown[layer.id()] = view, qml, _exported(layer)

    def remember(self, layer: QgsVectorLayer) -> dict[str, str]:
        """Store the layer's style if the user has changed it, and return all that they have changed."""
        kept = json.loads(layer.customProperty(_KEPT) or "{}")
        if layer.id() in self._shown:
            view, _, applied = self._shown[layer.id()]
            if (now := _exported(layer)) != applied:
                kept[view] = now
                layer.setCustomProperty(_KEPT, json.dumps(kept))
        return kept

    def reset(self, layer: QgsVectorLayer) -> None:
        layer.removeCustomProperty(_KEPT)
        self._shown.pop(layer.id(), None)


def _add_missing_rules(layer: QgsVectorLayer, qml: str) -> None:
    """Without this, a class that is new since the user restyled would not be drawn at all."""
    renderer = layer.renderer()
    if not isinstance(renderer, QgsRuleBasedRenderer):
        return
    ours = QgsRuleBasedRenderer.create(
        _parsed(qml).documentElement().firstChildElement("renderer-v2"), QgsReadWriteContext()
    )
    present = {rule.filterExpression() for rule in renderer.rootRule().descendants()}
    for rule in ours.rootRule().children():
        if rule.filterExpression() not in present:
            renderer.rootRule().appendChild(rule.clone())
    layer.emitStyleChanged()
