"""Whatever differs between the QGIS versions that we support."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    Qgis,
    QgsField,
    QgsLabelingEngineSettings,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLegendStyle,
    QgsProcessing,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterNumber,
    QgsTextFormat,
)
from qgis.PyQt import QtCore, QtGui, QtWidgets

VERSION = Qgis.QGIS_VERSION_INT

_UNDO = QtGui if QtCore.QT_VERSION >= 0x060000 else QtWidgets
QUndoCommand: Any = _UNDO.QUndoCommand
QUndoGroup, QUndoStack = _UNDO.QUndoGroup, _UNDO.QUndoStack

if VERSION >= 33600:
    LINES, POINTS = Qgis.ProcessingSourceType.VectorLine, Qgis.ProcessingSourceType.VectorPoint
    POLYGONS = Qgis.ProcessingSourceType.VectorPolygon
    DOUBLE, INTEGER = Qgis.ProcessingNumberParameterType.Double, Qgis.ProcessingNumberParameterType.Integer
    ADVANCED = Qgis.ProcessingParameterFlag.Advanced
else:
    LINES, POINTS = QgsProcessing.SourceType.TypeVectorLine, QgsProcessing.SourceType.TypeVectorPoint
    POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
    DOUBLE, INTEGER = QgsProcessingParameterNumber.Type.Double, QgsProcessingParameterNumber.Type.Integer
    ADVANCED = QgsProcessingParameterDefinition.Flag.FlagAdvanced

if VERSION >= 33000:
    PARTIAL_LABELS = Qgis.LabelingFlag.UsePartialCandidates
else:
    PARTIAL_LABELS = QgsLabelingEngineSettings.Flag.UsePartialCandidates


def field(name: str, kind: type) -> QgsField:
    if VERSION >= 33800:
        types, text = QtCore.QMetaType.Type, QtCore.QMetaType.Type.QString
    else:
        types, text = QtCore.QVariant.Type, QtCore.QVariant.Type.String
    return QgsField(name, {float: types.Double, int: types.Int, bool: types.Bool, str: text}[kind])


def set_text_format(target: QgsLayoutItemLabel | QgsLegendStyle, text: QgsTextFormat) -> None:
    """Set the text of a layout's label or of a legend's style; older versions take only a font."""
    if hasattr(target, "setTextFormat"):
        target.setTextFormat(text)
    else:
        font = text.font()
        font.setPointSizeF(text.size())
        target.setFont(font)


def stop_following_layers(legend: QgsLayoutItemLegend) -> None:
    """Let a layout's legend list the layers that it is given, and not the project's."""
    if hasattr(legend, "setSyncMode"):
        legend.setSyncMode(Qgis.LegendSyncMode.Manual)
    else:
        legend.setAutoUpdateModel(False)
