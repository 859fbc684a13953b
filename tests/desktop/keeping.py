"""Ways in which work was once lost or left stale. Each runs in a new project, and all are tried whichever fail."""

import shutil
import traceback

import qgis.utils
from qgis.core import QgsProject, QgsSettings
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

from plugin.basics.resources import ROOT
from tests.desktop.story import ROUTE

DESIGN = """
name: Kept
route: {{coordinates: {route}, crs: "EPSG:32616"}}
terrain: {{dem: jacksboro.tif}}
source: {{pump: {{station_loss: 3 m}}}}
pipes: [{{material: DI, size: 300}}]
offtakes: [{{at: 7+000, flow: 5 L/s, name: Village}}]
surge: [{{name: trip, event: pump_trip}}]
{flow}
"""


def start(desktop, name, flow="flow: 100 L/s"):
    folder = desktop.folder / name
    folder.mkdir()
    shutil.copy(ROOT / "resources" / "examples" / "jacksboro.tif", folder)
    (folder / "d.yaml").write_text(DESIGN.format(route=[list(point) for point in ROUTE[:3]], flow=flow))
    desktop.dock.state.open_file(folder / "d.yaml")
    desktop.settle()
    desktop.step(2)
    QApplication.setActiveWindow(desktop.window)
    return folder


def reopen(desktop, file):
    assert desktop.project.write(str(file))
    desktop.new_project()
    desktop.iface.addProject(str(file))
    desktop.settle()


def type_without_enter(widget, text):
    widget.setFocus()
    widget.selectAll()
    QTest.keyClicks(widget, text)


def seen_by_a_colleague(file):
    """Return the layers that a QGIS without the plugin shows: it is a project that the plugin never hears of."""
    project = QgsProject()
    assert project.read(str(file))
    layers = [node.layer() for node in project.layerTreeRoot().findLayers()]
    assert all(layer.isValid() for layer in layers)
    return project, {layer.name(): layer for layer in layers}


def an_entry_without_enter_is_saved(desktop):
    file = start(desktop, "typed") / "p.qgz"
    desktop.project.write(str(file))
    type_without_enter(desktop.find("flow"), "80")
    assert desktop.project.isDirty()
    reopen(desktop, file)
    assert desktop.result.design.flow == 0.08
    desktop.project.setDirty(False)
    type_without_enter(desktop.field("offtakes", 0, "flow"), "9")
    assert desktop.project.isDirty()
    reopen(desktop, file)
    assert abs(desktop.result.design.offtakes[0].flow - 0.009) < 1e-12


def an_entry_without_enter_stays_out_of_the_next_project(desktop):
    file = start(desktop, "first") / "p.qgz"
    assert desktop.project.write(str(file))
    type_without_enter(desktop.find("flow"), "55")
    desktop.project.setDirty(False)
    desktop.iface.addProject(str(file))
    desktop.find("designs").setFocus()
    assert desktop.result.design.flow == 0.1 and desktop.find("flow").text().startswith("100")
    type_without_enter(desktop.find("flow"), "55")
    desktop.new_project()
    desktop.find("designs").setFocus()
    assert desktop.design is None


def an_entry_without_enter_outlasts_a_new_thing(desktop):
    start(desktop, "row")
    type_without_enter(desktop.field("offtakes", 0, "flow"), "9")
    desktop.press("add_offtake")
    assert desktop.design.get("offtakes", 0, "flow") == "9 L/s" and len(desktop.design.get("offtakes")) == 2


def a_design_file_saved_among_older_outputs_says_so(desktop):
    from gradeline.plugin import api

    folder = start(desktop, "among") / "out"
    api.write_result(desktop.result, folder, formats=["json"])
    desktop.type(desktop.find("flow"), "70")
    desktop.dock.toolbar.design_menu.save_file(folder / "design.yaml")
    assert "Out of date: summary.json" in " ".join(desktop.messages())


def a_colleague_sees_the_main(desktop):
    folder = start(desktop, "sent", flow="")
    type_without_enter(desktop.find("flow"), "80")
    for name in ("p.qgz", "p.qgs", "p.qgz"):
        assert desktop.project.write(str(folder / name))
    assert len(desktop.project.attachedFiles()) <= 7 and desktop.layer("segments").providerType() == "memory"
    count = desktop.layer("segments").featureCount()
    desktop.new_project()
    moved = folder.rename(desktop.folder / "同事 copy")
    for name in ("p.qgz", "p.qgs"):
        project, layers = seen_by_a_colleague(moved / name)
        assert len(layers) == 6 and layers["Pipe"].featureCount() == count > 50
        assert next(layers["Pipe"].getFeatures())["flow_m3s"] == 0.08
        assert "DN300" in layers["Pipe"].renderer().rootRule().children()[0].label()
        assert layers["Chainage"].labelsEnabled() and layers["Pipe"].crs().authid() == "EPSG:32616"
        assert project.write()
        project.clear()
    # Without its DEM the design cannot be worked out, and the saved picture stays.
    (moved / "jacksboro.tif").rename(moved / "away")
    desktop.iface.addProject(str(moved / "p.qgz"))
    desktop.settle()
    assert desktop.layer("segments").featureCount() == count and "as it was saved" in desktop.messages()[0]
    (moved / "away").rename(moved / "jacksboro.tif")
    desktop.type(desktop.find("flow"), "70")
    assert desktop.result and next(desktop.layer("segments").getFeatures())["flow_m3s"] == 0.07
    assert len(desktop.project.mapLayers()) == 6 and desktop.layer("route").featureCount() == 1


def a_survey_and_a_pump_come_back(desktop):
    from gradeline.plugin.qgis_ui.map.relief import relief_layer

    folder = start(desktop, "survey")
    desktop.project.addMapLayer(relief_layer(folder / "jacksboro.tif"))
    length = desktop.result.length
    QApplication.clipboard().setText(f"chainage\tlevel\n0\t300\n3000\t340\n{length:.0f}\t310")
    desktop.field("profile", "file")
    desktop.find("paste_survey").click()
    desktop.check_place_of(desktop.find("GradelineTable"))
    use = desktop.find("apply", desktop.find("GradelineTable"))
    desktop.until(use.isEnabled)
    use.click()
    assert desktop.result.profile.residuals is not None
    head = desktop.result.cases[0].pump_head
    desktop.choose(desktop.find("levels_from"), 2)
    desktop.step(2)
    desktop.choose(desktop.find("drive"), 1)
    assert not desktop.result.profile.surveyed
    reopen(desktop, folder / "p.qgz")
    desktop.choose(desktop.find("drive"), 0)
    desktop.step(1)
    desktop.choose(desktop.find("levels_from"), 1)
    assert desktop.result.profile.surveyed and desktop.result.cases[0].pump_head == head


def a_failed_surge_run_stays_failed(desktop):
    folder = start(desktop, "surge")
    assert "not checked: Surge" in desktop.find("facts").text()
    desktop.project.setDirty(False)
    desktop.design.run_surge(lambda: None)
    found = [str(finding.message) for finding in desktop.result.findings]
    assert not desktop.result.ok and desktop.project.isDirty()
    desktop.design.set(("offtakes", 0, "name"), "Town", "")
    desktop.design.set(("prices", "tariff"), "2", "")
    assert [str(finding.message) for finding in desktop.result.findings] == found
    for _ in range(2):
        reopen(desktop, folder / "p.qgz")
        assert [str(finding.message) for finding in desktop.result.findings] == found
    desktop.design.set(("offtakes", 0, "flow"), "6 L/s", "")
    assert desktop.result.surge_pending
    desktop.press("undo")
    assert desktop.result.surge and desktop.find("verdict").text() == "FAILS"


def placed_things_find_their_way_back(desktop):
    folder = start(desktop, "placed")
    route = desktop.design.get("route", "coordinates")
    desktop.design.set(("route", "coordinates"), route[:2], "")
    assert desktop.result.design.offtakes[0].at < 4000 and "Village" in " ".join(desktop.messages())
    reopen(desktop, folder / "p.qgz")
    desktop.design.set(("route", "coordinates"), route, "")
    assert desktop.result.design.offtakes[0].at == 7000


def a_changed_file_is_read_again(desktop):
    table = start(desktop, "changed") / "levels.csv"
    rows = f"chainage,level\n0,300\n{desktop.result.length:.0f},"
    table.write_text(rows + "310")
    desktop.design.set(("profile", "file"), str(table), "")
    head = desktop.result.cases[0].pump_head
    table.write_text(rows + "330")
    QApplication.instance().applicationStateChanged.emit(Qt.ApplicationState.ApplicationActive)
    assert abs(desktop.result.cases[0].pump_head - head - 20) < 0.01


def the_main_is_saved_after_the_plugin_is_turned_off(desktop):
    file = start(desktop, "off") / "p.qgz"
    assert qgis.utils.unloadPlugin("gradeline")
    assert desktop.project.write(str(file))
    project, layers = seen_by_a_colleague(file)
    assert layers["Pipe"].featureCount() > 50
    project.clear()


def play(desktop):
    desktop.press("GradelineOpen")
    # QGIS takes any file in the system's temporary folder for a scratch layer, and asks about it.
    QgsSettings().setValue("app/askToSaveMemoryLayers", False)
    failures = []
    for step in (
        an_entry_without_enter_is_saved,
        an_entry_without_enter_stays_out_of_the_next_project,
        an_entry_without_enter_outlasts_a_new_thing,
        a_design_file_saved_among_older_outputs_says_so,
        a_colleague_sees_the_main,
        a_survey_and_a_pump_come_back,
        a_failed_surge_run_stays_failed,
        placed_things_find_their_way_back,
        a_changed_file_is_read_again,
        the_main_is_saved_after_the_plugin_is_turned_off,
    ):
        try:
            step(desktop)
        except Exception:
            failures += [traceback.format_exc(), *desktop.messages(), *desktop.errors]
            desktop.errors.clear()
        desktop.iface.messageBar().clearWidgets()
        desktop.new_project()
    assert not failures, "\n".join(failures)
