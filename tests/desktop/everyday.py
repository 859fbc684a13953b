"""The rest of the dock: the example, every step, wrong entries, the user's own layers, and mishaps."""

import json

from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsVectorLayer
from qgis.PyQt.QtCore import QPoint, QSize, Qt
from qgis.PyQt.QtWidgets import QApplication, QCheckBox, QComboBox, QDialog, QMenu, QPushButton

from tests.desktop.driver import RIGHT
from tests.desktop.story import ROUTE


def example(desktop):
    desktop.press("GradelineOpen")
    desktop.picture("empty")
    desktop.press("example")
    assert desktop.result.verdict == "passes" and desktop.project.crs().authid() == "EPSG:32616"
    assert desktop.canvas.extent().contains(desktop.dock.tools.route.point(20_000))
    desktop.picture("example")
    for number in range(1, 6):
        desktop.step(number)
        area = desktop.dock.steps.currentWidget()
        assert not area.horizontalScrollBar().maximum() and desktop.window.size() == QSize(1366, 768)
        for text in area.findChildren((QComboBox, QPushButton)):
            # The theme's own grey, 170, cannot be read on its buttons, and when disabled it is 85.
            assert not text.isVisible() or text.palette().buttonText().color().lightness() > (
                200 if text.isEnabled() else 130
            )
    desktop.choose(desktop.find("colour_by"), 2)
    desktop.choose(desktop.find("case"), 1)
    assert "velocity_2_ms" in desktop.layer("segments").renderer().rootRule().children()[0].filterExpression()
    desktop.choose(desktop.find("colour_by"), 0)
    # What follows needs no surge, which every export would otherwise run.
    desktop.design.set_several((), {"surge": None, "surge_protection": None}, "")


def design_files_lose_nothing(desktop):
    from gradeline.plugin import api

    first = desktop.design
    desktop.dock.toolbar.design_menu.save_file(desktop.folder / "saved.yaml")
    desktop.dock.state.open_file(desktop.folder / "saved.yaml")
    original = api.run(api.load_design(desktop.folder / "saved.yaml"))
    assert desktop.design is not first and desktop.design.document == first.document
    assert desktop.result.cases[0].pump_head == original.cases[0].pump_head
    desktop.dock.workspace.delete(desktop.design)
    desktop.iface.messageBar().clearWidgets()


def wrong_entries(desktop):
    desktop.step(2)
    desktop.type(desktop.find("flow"), "12 furlongs")
    desktop.settle()
    assert "furlongs" in desktop.find("flow").toolTip() and "furlongs" in desktop.find("headline").text()
    assert desktop.dock.profile.scene.old and "Old result" in desktop.find("facts").text()
    desktop.picture("wrong")
    desktop.press("undo")
    desktop.type(desktop.field("pipes", 1, "size"), "401")
    desktop.step(5)
    desktop.settle()
    desktop.find("headline").linkActivated.emit("show")
    assert "401" in desktop.find("pipes/1/size").toolTip()
    desktop.type(desktop.find("pipes/1/size"), "450")
    assert desktop.result.zones[-1].pipe.size == 450
    desktop.type(desktop.field("laying", "cover"), "1,5")
    assert desktop.result.design.laying.cover == 1.5 and desktop.design.get("laying", "cover") == "1.5 m"


def inch_sizes(desktop):
    before = desktop.design.document
    desktop.field("pipes", 1, "size")
    desktop.click(desktop.find("remove_pipes"))
    material, size = desktop.find("material"), desktop.find("size")
    desktop.choose(material, material.findData("DI-US"))
    assert size.currentText() == desktop.result.zones[0].pipe.size_text
    desktop.choose(size, size.findData("16 in"))
    assert desktop.result.zones[0].pipe.size_text == "16 in"
    desktop.picture("inches")
    desktop.design.edit(before, "Restore")


def profile_edits(desktop):
    profile = desktop.dock.profile
    desktop.wheel(profile, desktop.on_profile(5300), 12)
    axes = profile.frame()[1:]
    desktop.press("place_pin")
    desktop.click(profile, desktop.on_profile(5000, profile.scene.pipe_level(5000) - 3))
    [pin] = desktop.result.design.laying.pins
    assert abs(profile.scene.pipe_level(pin.at) - pin.level) < 1e-6 and profile.frame()[1:] == axes

    def valves():
        return [
            item.chainage
            for item in desktop.result.fittings
            if item.kind == "air_valve" and axes[0] < item.chainage < axes[1]
        ]

    summit, above = max(valves(), key=profile.scene.pipe_level), QPoint(0, -7)
    desktop.drag(profile, desktop.on_profile(summit) + above, desktop.on_profile(summit + 150))
    [moved] = [item.chainage for item in desktop.result.fittings if item.added]
    assert summit not in valves() and abs(moved - summit - 150) < 15
    desktop.picture("fittings")
    desktop.click(profile, desktop.on_profile(moved) + above, RIGHT)
    assert profile.findChild(QMenu, "handle_menu")
    desktop.press("remove")
    assert moved not in valves()
    desktop.press("preview")
    dialog = desktop.dock.findChild(QDialog, "GradelineSheets")
    desktop.until(lambda: not dialog.worker.busy)
    desktop.picture("preview", dialog)
    desktop.check_place_of(dialog)
    assert desktop.find("sheet", dialog).value() == 2 + (axes[0] + axes[1]) // 3600 and not dialog.note.text()
    desktop.key(dialog, Qt.Key.Key_Escape)
    profile.zoom_to(None)


def reverse(desktop):
    route = desktop.dock.tools.route
    offtake, length = route.point(7500), desktop.result.length
    desktop.press("reverse")
    result = desktop.result
    assert route.point(result.design.offtakes[0].at).distance(offtake) < 0.1
    assert [pipe.material for pipe in result.design.pipes] == ["PE100", "DI"]
    assert abs(result.design.pipes[1].start - (length - 14_000)) < 0.1
    desktop.press("undo")


def export_what_is_typed(desktop):
    desktop.step(2)
    QApplication.setActiveWindow(desktop.window)
    desktop.type(desktop.find("flow"), "a lot")
    desktop.settle()
    desktop.type(desktop.find("flow"), "15", Qt.Key.Key_0)
    desktop.press("export")
    desktop.until(lambda: desktop.dock.findChild(QDialog, "GradelineExport"))
    dialog = desktop.dock.findChild(QDialog, "GradelineExport")
    desktop.find("folder", dialog).setFilePath(str(desktop.folder / "typed"))
    for box in dialog.findChildren(QCheckBox):
        box.setChecked("JSON" in box.text())
    desktop.click(desktop.find("run", dialog))
    desktop.until(lambda: not desktop.dock.findChild(QDialog, "GradelineExport"))
    assert (
        json.loads((desktop.folder / "typed" / "summary.json").read_bytes())["cases"][0]["flow_m3s"] == 0.15
    )
    desktop.iface.messageBar().clearWidgets()
    for _ in range(2):
        desktop.press("undo")


def print_layout(desktop):
    desktop.settle()
    desktop.press("layout")
    [designer] = desktop.iface.openLayoutDesigners()
    label = desktop.project.layoutManager().printLayouts()[0].itemById("Gradeline headline")
    designer.close()
    desktop.design.set(("flow",), "90 L/s", "")
    night = desktop.result.case("night")
    assert label.text().startswith("night") and f"{night.pump_head:.2f} m" in label.text()
    desktop.press("undo")
    desktop.design.set(("name",), "Renamed", "")
    desktop.settle()
    assert label.layout().itemById("Gradeline title").text() == "Renamed"
    first, drawn = desktop.design, label.layout().referenceMap().layersToRender()
    desktop.press("copy")
    desktop.settle()
    assert label.layout().referenceMap().layersToRender() == drawn and len(drawn) == 7
    desktop.dock.workspace.delete(desktop.design)
    assert desktop.design is first


def calibrate(desktop):
    bore = desktop.result.zones[0].pipe.bore
    rows = [
        f"{at}\t{600 - 10.67 * 1.1 * at * 0.11**1.852 / 100**1.852 / bore**4.87:.3f}"
        for at in range(0, 7001, 1000)
    ]
    desktop.press("calibrate")
    dialog = desktop.dock.findChild(QDialog, "GradelineCalibration")
    desktop.find("pasted", dialog).setPlainText("\n".join(["桩号\t水头", *rows]))
    desktop.click(desktop.find("run", dialog))
    desktop.until(lambda: not dialog.worker.busy)
    desktop.picture("calibration", dialog)
    assert desktop.save_from(dialog, "calibration") == {"calibration.json", "calibration.png"}
    desktop.click(desktop.find("apply", dialog))
    assert abs(desktop.result.main.spans[0].friction.c - 100) < 1


def own_layer(desktop):
    layer = QgsVectorLayer("LineString?crs=EPSG:32616", "Survey lines", "memory")
    for points in (ROUTE[2:], ROUTE[2::-1], [(750_000, 4_060_000), (751_000, 4_060_000)]):
        feature = QgsFeature()
        feature.setGeometry(QgsGeometry.fromPolylineXY([QgsPointXY(*point) for point in points]))
        layer.dataProvider().addFeatures([feature])
    desktop.project.addMapLayer(layer)
    desktop.press("new")
    desktop.step(1)
    desktop.key(desktop.find("route"), Qt.Key.Key_Down)
    assert "gap" in " ".join(desktop.messages()) or "缺口" in " ".join(desktop.messages())
    desktop.iface.messageBar().clearWidgets()
    layer.selectByIds([1, 2])
    desktop.key(desktop.find("route"), Qt.Key.Key_Down)
    desktop.settle()
    assert (
        desktop.canvas.extent().contains(QgsPointXY(*ROUTE[0])) and desktop.canvas.extent().width() < 16_000
    )
    desktop.type(desktop.field("flow"), "3000 m3/d")
    length = desktop.result.length
    layer.startEditing()
    layer.moveVertex(743_300, 4_061_300, 1, 2)
    assert desktop.result.length > length + 300
    layer.rollBack()
    assert desktop.result.length == length
    desktop.project.removeMapLayer(layer)
    desktop.type(desktop.find("flow"), "4000")
    assert (
        desktop.design.get("flow") == "4000 m3/d"
        and desktop.result.length == length
        and desktop.layer("route").featureCount() == 1
    )


def us_units(desktop):
    desktop.press("us_units")
    desktop.type(desktop.field("flow"), "500 gpm")
    assert abs(desktop.result.design.flow - 0.031545) < 1e-6 and " ft" in desktop.find("headline").text()
    assert "100+00" in [feature["label"] for feature in desktop.layer("chainage").getFeatures()]
    desktop.picture("us")
    desktop.press("us_units")


def mishaps(desktop):
    from gradeline.plugin.qgis_ui.worker import wait_for_workers

    design = desktop.design
    design.set(("terrain", "step"), "0.05 m", "")
    desktop.until(lambda: desktop.dock.headline.cancel.isVisible())
    desktop.click(desktop.find("cancel"))
    desktop.settle()
    assert design.outcome.result is None
    design.set(("flow",), "50 L/s", "")
    design.set(("terrain", "step"), None, "")
    assert len(desktop.result.profile.chainage) < 1000

    design.set(("terrain", "step"), "0.5 m", "")
    desktop.project.removeAllMapLayers()
    assert desktop.result and desktop.layer("segments").featureCount()
    design.set(("terrain", "step"), "0.05 m", "")
    desktop.new_project()
    wait_for_workers()
    desktop.pause()
    assert desktop.design is None and not desktop.project.mapLayers() and not desktop.messages()

    newer = '{"format": 99, "designs": "who knows"}'
    desktop.project.writeEntry("Gradeline", "designs", newer)
    desktop.project.write(str(desktop.folder / "newer.qgz"))
    desktop.iface.addProject(str(desktop.folder / "newer.qgz"))
    desktop.press("new")
    desktop.project.write()
    assert desktop.messages() and desktop.project.readEntry("Gradeline", "designs")[0] == newer


def play(desktop):
    for step in (
        example,
        design_files_lose_nothing,
        wrong_entries,
        inch_sizes,
        profile_edits,
        reverse,
        export_what_is_typed,
        print_layout,
        calibrate,
        own_layer,
        us_units,
        mishaps,
    ):
        step(desktop)
