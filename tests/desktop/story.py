"""A new user's first design, from an empty map to unloading the plugin. The tutorial's pictures come from it."""

import json
import shutil
import threading

import qgis.utils
from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsPointXY, QgsRectangle
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QAction, QApplication, QDialog, QLineEdit

from tests.desktop.driver import CONTROL, RIGHT

ROUTE = [
    (754_500, 4_056_100),
    (751_000, 4_055_400),
    (747_400, 4_054_100),
    (746_400, 4_055_400),
    (743_300, 4_060_800),
]


def open_dem(desktop):
    from gradeline.plugin.basics.resources import RESOURCES
    from gradeline.plugin.qgis_ui.map.relief import relief_layer

    (desktop.folder / "job").mkdir()
    desktop.project.addMapLayer(
        relief_layer(shutil.copy(RESOURCES / "examples" / "jacksboro.tif", desktop.folder / "job"))
    )
    desktop.drawn()
    desktop.project.setCrs(QgsCoordinateReferenceSystem("EPSG:32616"))
    desktop.press("GradelineOpen")
    desktop.drawn()
    desktop.canvas.setExtent(QgsRectangle(742_000, 4_053_500, 758_000, 4_062_500))
    desktop.canvas.refresh()


def draw(desktop):
    view = desktop.canvas.viewport()
    desktop.click(desktop.find("draw"))
    desktop.click(view, QPoint(300, 100))
    desktop.key(desktop.canvas, Qt.Key.Key_Escape)
    assert desktop.design.get("route") is None and not desktop.find("draw").isChecked()

    desktop.click(desktop.find("draw"))
    for point in ROUTE[:-1]:
        desktop.click(view, desktop.pixel(QgsPointXY(*point)))
    desktop.click(view, QPoint(400, 30))
    desktop.key(desktop.canvas, Qt.Key.Key_Backspace)
    desktop.hover(view, desktop.pixel(QgsPointXY(*ROUTE[-1])))
    desktop.until(
        lambda: desktop.dock.profile.scene and abs(desktop.dock.profile.scene.ends[1] - 15_270) < 150
    )
    desktop.picture("draw")
    desktop.click(view, desktop.pixel(QgsPointXY(*ROUTE[-1])))
    desktop.click(view, button=RIGHT)
    assert len(desktop.design.get("route", "coordinates")) == len(ROUTE)


def design(desktop):
    desktop.settle()
    assert QApplication.focusWidget() is desktop.find("flow")
    desktop.type(desktop.find("flow"), "120")
    result = desktop.result
    assert result.design.flow == 0.12 and 0.6 < result.cases[0].line.velocity.max() < 2 and result.ok
    assert f"{result.cases[0].pump_head:.2f} m" in desktop.find("headline").text()
    assert desktop.layer("segments").featureCount() > 50 and desktop.window.height() == 768
    for _ in range(2):
        desktop.press("undo")
    desktop.settle()
    assert not desktop.layer("segments").featureCount()
    assert "route" not in desktop.dock.workspace.designs[desktop.design].group.layers()
    for _ in range(2):
        desktop.press("redo")
    assert desktop.result.cases[0].pump_head == result.cases[0].pump_head
    desktop.until(lambda: not desktop.dock.steps.pipes.basics.sizer.busy)
    desktop.picture("design")

    desktop.hover(desktop.canvas.viewport(), desktop.on_map(6000))
    assert abs(desktop.dock.profile.cursor_at - 6000) < 60
    desktop.hover(desktop.dock.profile, desktop.on_profile(9000))
    marker = desktop.dock.tools.route._marker
    assert (
        marker.isVisible() and (desktop.pixel(marker.center()) - desktop.on_map(9000)).manhattanLength() < 4
    )


def add_tank(desktop):
    desktop.press("place_break_tank")
    desktop.click(desktop.canvas.viewport(), desktop.on_map(12_000))
    [tank] = desktop.result.main.nodes
    assert tank.type == "break_tank" and abs(tank.structure.at - 12_000) < 60
    desktop.drag(desktop.canvas.viewport(), desktop.on_map(12_000), desktop.on_map(13_000))
    assert abs(desktop.result.main.nodes[0].structure.at - 13_000) < 60
    desktop.drag(desktop.dock.profile, desktop.on_profile(13_000), desktop.on_profile(14_000))
    assert abs(desktop.result.main.nodes[0].structure.at - 14_000) < 80 and not desktop.result.ok

    assert desktop.find("structures/0/name").text() == desktop.design.get("structures", 0, "name")
    desktop.step(3)
    checks = desktop.find("checks")
    desktop.click_row(checks, checks.topLevelItem(0).child(0))
    assert desktop.dock.profile.frame().start > 13_000 and desktop.canvas.extent().height() < 4000
    desktop.picture("findings")
    desktop.click(desktop.find("remedy"))
    assert not [each for each in desktop.result.findings if each.code == "low_pressure"]
    desktop.key(checks, Qt.Key.Key_Z, CONTROL)
    assert desktop.design.get("structures", 0, "level") is None
    desktop.canvas.zoomToPreviousExtent()
    desktop.dock.profile.zoom_to(None)
    for _ in range(3):
        desktop.key(desktop.canvas, Qt.Key.Key_Z, CONTROL)
    assert desktop.result.ok and not desktop.result.main.nodes

    desktop.press("place_booster")
    desktop.click(desktop.dock.profile, desktop.on_profile(9500))
    desktop.press("place_offtake")
    desktop.click(desktop.dock.profile, desktop.on_profile(6000))
    assert len(desktop.result.cases[0].line.pumps) == 2 and desktop.result.cases[0].line.flow[-1] == 0.108
    desktop.step(1)
    desktop.click(desktop.dock.profile, desktop.symbol_on_profile("booster"))
    assert f"{desktop.result.cases[0].line.pumps[1].head:.2f} m" in desktop.find("results").text()
    assert desktop.find("structures/0/head")
    desktop.picture("structures")
    view = desktop.canvas.extent()
    labels = desktop.canvas.labelingResults().labelsWithinRect(view)
    assert len(labels) > 5 and all(view.contains(label.labelRect) for label in labels)
    desktop.click(desktop.canvas.viewport(), desktop.on_map(6000))
    desktop.type(desktop.find("offtakes/0/flow"), "20")
    assert abs(desktop.result.cases[0].line.flow[-1] - 0.1) < 1e-12
    desktop.key(desktop.find("offtakes/0/flow"), Qt.Key.Key_Z, CONTROL)
    assert desktop.result.cases[0].line.flow[-1] == 0.108


def compare(desktop):
    first, head = desktop.design, desktop.result.cases[0].pump_head
    desktop.step(4)
    desktop.click(desktop.find("compare"))
    desktop.click(desktop.find("try_copy"))
    desktop.design.set(("pipes", 0, "size"), "500", "")
    assert desktop.result.cases[0].pump_head < head
    assert all(size in desktop.find("comparison").text() for size in (first.name, desktop.design.name))
    assert first.name in [curve.label for curve in desktop.dock.profile.scene.curves]
    desktop.picture("compare")
    desktop.click(desktop.find("compare"))
    desktop.dock.workspace.delete(desktop.design)


def move_vertex(desktop):
    before, view = desktop.result, desktop.canvas.viewport()
    booster = desktop.dock.tools.route.point(before.main.nodes[0].structure.at)
    pipe = desktop.layer("segments")
    pipe.renderer().rootRule().children()[0].symbol().setColor(QColor("#123456"))
    desktop.press("vertices")
    desktop.drawn()
    # The tool finds no vertex until this index, which it builds in the background, is there.
    desktop.canvas.snappingUtils().locatorForLayer(desktop.layer("route")).init()
    vertex = desktop.on_map(before.profile.plan.vertices[1])
    for _ in range(3):
        desktop.hover(view, vertex)
    desktop.click(view, vertex)
    desktop.hover(view, vertex + QPoint(0, -50))
    desktop.until(lambda: desktop.design.checking)
    dragged = desktop.dock.profile.scene.result
    assert desktop.design.outcome.result is before and desktop.find("verdict").text() in (
        "Checking",
        "校核中",
    )
    desktop.click(view, vertex + QPoint(0, -50))
    after = desktop.result
    assert abs(after.cases[0].pump_head - dragged.cases[0].pump_head) < 1e-6
    assert after.length > before.length + 100
    route = desktop.dock.tools.route
    assert not route._marker.isVisible() or route.chainage(route._marker.center(), 1) is not None
    assert desktop.dock.tools.route.point(after.main.nodes[0].structure.at).distance(booster) < 0.1
    assert desktop.layer("segments") is pipe
    assert pipe.renderer().rootRule().children()[0].symbol().color().name() == "#123456"
    desktop.press("undo")
    assert desktop.result.length == before.length
    assert abs(next(desktop.layer("route").getFeatures()).geometry().length() - before.length) < 10
    desktop.layer("route").undoStack().undo()
    assert desktop.result.length == after.length
    desktop.press("undo")
    desktop.press("redo")
    assert desktop.result.length == after.length
    desktop.iface.actionPan().trigger()
    desktop.layer("route").commitChanges()


def export(desktop):
    desktop.press("export")
    dialog = desktop.dock.findChild(QDialog, "GradelineExport")
    desktop.type(
        desktop.find("folder", dialog).findChild(QLineEdit), str(desktop.folder / "out"), Qt.Key.Key_Tab
    )
    desktop.check_place_of(dialog)
    desktop.picture("hand-in")
    desktop.click(desktop.find("run", dialog))
    desktop.until(lambda: desktop.dock.findChild(QDialog, "GradelineExport") is None)
    assert f'href="{(desktop.folder / "out").as_uri()}"' in desktop.messages()[0]
    desktop.iface.messageBar().clearWidgets()
    summary = json.loads((desktop.folder / "out" / "summary.json").read_text(encoding="utf-8"))
    assert abs(summary["cases"][0]["pump_head_m"] - desktop.result.cases[0].pump_head) < 1e-6


def save_move_and_reopen(desktop):
    head, count = desktop.result.cases[0].pump_head, len(desktop.project.mapLayers())
    assert desktop.project.write(str(desktop.folder / "job" / "main.qgz"))
    desktop.until(lambda: not desktop.canvas.isDrawing())
    desktop.iface.newProject()
    assert desktop.design is None
    moved = (desktop.folder / "job").rename(desktop.folder / "新 folder")
    desktop.iface.addProject(str(moved / "main.qgz"))
    assert desktop.result.cases[0].pump_head == head and len(desktop.project.mapLayers()) == count
    assert desktop.layer("segments").featureCount() > 50
    assert desktop.layer("segments").renderer().rootRule().children()[0].symbol().color().name() == "#123456"


def unload(desktop, canvas_items):
    desktop.step(2)
    desktop.type(desktop.find("flow"), "90")
    assert qgis.utils.unloadPlugin("gradeline")
    desktop.drawn()
    assert desktop.dock is None and desktop.window.findChild(QAction, "GradelineOpen") is None
    assert QgsApplication.processingRegistry().providerById("gradeline") is None
    # Only pyproj's idle thread may stay: it must outlive whatever pyproj made on it.
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("gradeline_")]
    assert len(desktop.canvas.scene().items()) <= canvas_items
    desktop.hover(desktop.canvas.viewport(), QPoint(200, 100))
    desktop.until(lambda: not desktop.canvas.isDrawing())
    desktop.iface.newProject()


def play(desktop):
    canvas_items = len(desktop.canvas.scene().items())
    for step in (open_dem, draw, design, add_tank, compare, move_vertex, export, save_move_and_reopen):
        step(desktop)
    unload(desktop, canvas_items)
