"""The studies, on a short main: optimise it, run surge on it, protect it, and find it another route."""

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtWidgets import QCheckBox, QDialog

from plugin.basics.units import parse_chainage
from tests.desktop.keeping import start


def dialog_of(desktop, name):
    desktop.until(lambda: desktop.dock.findChild(QDialog, name))
    dialog = desktop.dock.findChild(QDialog, name)
    desktop.until(lambda: not dialog.worker.busy)
    desktop.picture(name, dialog)
    assert not dialog.note.text()
    desktop.check_place_of(dialog)
    return dialog


def labels(desktop):
    return {curve.label for curve in desktop.dock.profile.scene.curves}


def optimise(desktop):
    before = desktop.design.document
    desktop.press("optimise")
    dialog = dialog_of(desktop, "GradelineOptimum")
    dialog.tabs.setCurrentWidget(dialog.tabs.report)
    desktop.picture("report", dialog)
    row = dialog.tabs.report.document().find("Capital cost (CNY)").block()
    assert row.layout().lineCount() == 1 and row.text().count(",") > 2
    assert {"design.yaml", "optimum.png", "profile.pdf"} <= desktop.save_from(dialog, "optimum")
    desktop.click(desktop.find("apply", dialog))
    assert desktop.result.ok and desktop.design.document["pipes"] != before["pipes"]
    desktop.press("undo")
    assert desktop.design.document == before


def surge(desktop):
    desktop.step(3)
    desktop.click(desktop.find("run_surge"))
    assert desktop.result.surge
    desktop.press("plot_surge")
    dialog = dialog_of(desktop, "GradelineSurge")
    assert desktop.result.surge and "Surge" in labels(desktop)
    desktop.click(desktop.dock.profile, desktop.on_profile(5000))
    assert abs(parse_chainage(desktop.find("at", dialog).text()) - 5000) < 100
    desktop.type(desktop.find("at", dialog), "99+000")
    desktop.until(lambda: "99+000" in dialog.note.text())
    dialog.close()
    desktop.picture("surge")
    desktop.press("place_air_vessel")
    desktop.click(desktop.dock.profile, desktop.on_profile(200))
    assert not desktop.result.surge and "Surge (stale)" in labels(desktop)
    assert "stale" in desktop.find("facts").text()
    desktop.picture("stale")
    desktop.press("export")
    dialog = dialog_of(desktop, "GradelineExport")
    assert desktop.result.surge and "stale" not in desktop.find("facts").text()
    desktop.find("folder", dialog).setFilePath(str(desktop.folder / "out"))
    for box in dialog.findChildren(QCheckBox):
        box.setChecked(box.text().endswith("(PNG)"))
    desktop.click(desktop.find("run", dialog))
    desktop.until(lambda: (desktop.folder / "out" / "surge.png").exists())
    desktop.until(lambda: not desktop.dock.findChild(QDialog, "GradelineExport"))
    desktop.iface.messageBar().clearWidgets()
    for _ in range(2):
        desktop.press("undo")


def protect(desktop):
    before = desktop.design.document
    desktop.press("protect")
    desktop.click(desktop.find("apply", dialog_of(desktop, "GradelineProtection")))
    desktop.settle()
    assert desktop.result.verdict == "passes" and desktop.design.document != before
    desktop.press("undo")
    assert desktop.design.document == before


def route(desktop):
    desktop.design.set(("routing", "trials"), "0", "")
    desktop.settle()
    before, layers = desktop.design.document, len(desktop.project.mapLayers())
    ends = [desktop.on_map(at) for at in (0, desktop.result.length)]
    desktop.press("find_route")
    for end in ends:
        desktop.click(desktop.canvas.viewport(), end)
    dialog = dialog_of(desktop, "GradelineRoutes")
    desktop.picture("routes")
    table = desktop.find("routes", dialog)
    assert table.columnCount() > 2 and len(desktop.project.mapLayers()) == layers + 2
    assert {"routes.geojson", "corridor.tif", "profile.pdf"} <= desktop.save_from(dialog, "routes")
    desktop.click(table.viewport(), table.visualItemRect(table.item(1, 1)).center())
    assert desktop.find("remarks", dialog).text().startswith(table.item(table.rowCount() - 1, 1).text())
    length = float(table.item(0, 1).text().split()[0]) * 1000
    desktop.click(desktop.find("apply", dialog))
    assert abs(desktop.result.length - length) <= 5 and len(desktop.project.mapLayers()) == layers
    desktop.picture("adopted")
    desktop.press("undo")
    assert desktop.design.document == before


def route_by_way_of(desktop):
    source, end = (desktop.on_map(at) for at in (0, desktop.result.length))
    via = (source + end) / 2 + QPoint(0, -60)
    wanted = QgsGeometry.fromPointXY(desktop.canvas.getCoordinateTransform().toMapCoordinates(via))
    desktop.press("find_route")
    desktop.click(desktop.canvas.viewport(), source)
    desktop.click(desktop.canvas.viewport(), via, keys=Qt.KeyboardModifier.ShiftModifier)
    desktop.click(desktop.canvas.viewport(), end)
    desktop.click(desktop.find("apply", dialog_of(desktop, "GradelineRoutes")))
    desktop.settle()
    layer = desktop.layer("route")
    line = next(layer.getFeatures()).geometry()
    line.transform(desktop.canvas.mapSettings().layerTransform(layer))
    assert line.distance(wanted) < 1


def removed_layers_leave_the_map(desktop):
    desktop.drawn()
    drawn = []
    desktop.canvas.mapCanvasRefreshed.connect(lambda: drawn.append(True))
    desktop.dock.workspace.delete(desktop.design)
    desktop.until(lambda: drawn, 20)


def play(desktop):
    desktop.press("GradelineOpen")
    desktop.project.setCrs(QgsCoordinateReferenceSystem("EPSG:32616"))
    start(desktop, "studies")
    desktop.design.set_several((), {"surge": None, "sheets": {"horizontal_scale": "20000"}}, "")
    desktop.settle()
    for step in (optimise, surge, protect, route, route_by_way_of, removed_layers_leave_the_map):
        step(desktop)
