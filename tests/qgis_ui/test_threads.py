"""Gradeline on the threads that QGIS gives it."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt

from plugin.qgis_ui import map_inputs
from plugin.qgis_ui.map import map_backdrop
from tests.builders import ROOT
from tests.qgis_ui.toolbox import algorithm, model_of, run_as_task, small_cases

CRASHING_PYPROJ = Path(sys.prefix) / "pyproj-3.7"
DESIGN_LAYERS = ["Key points", "Fittings", "Chainage", "Pipe", "Findings"]


def in_own_qgis(folder, *names, first_on_path=None):
    paths = [str(path) for path in (first_on_path, ROOT, os.environ.get("PYTHONPATH")) if path]
    run = subprocess.run(
        [sys.executable, "-X", "faulthandler", "-m", "tests.qgis_ui.toolbox", str(folder), *names],
        env={**os.environ, "PYTHONPATH": os.pathsep.join(paths)},
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert run.returncode == 0, run.stderr
    return run.stdout


def test_every_algorithm_runs_again_and_again_as_a_task_and_in_a_model(qgis, tmp_path):
    names = [each.name() for each in qgis.processingRegistry().providerById("gradeline").algorithms()]
    assert set(names) == set(small_cases(tmp_path)), "Give each algorithm a case in toolbox.small_cases"
    assert "All ran" in in_own_qgis(tmp_path, *names)


@pytest.mark.skipif(not CRASHING_PYPROJ.exists(), reason="make setup installs pyproj 3.7.2 for this test")
def test_the_second_run_does_not_crash_with_pyproj_3_7(tmp_path):
    printed = in_own_qgis(tmp_path, "chainage", "rundesignfile", first_on_path=CRASHING_PYPROJ)
    assert "All ran with pyproj 3.7.2" in printed


class Script(QgsProcessingAlgorithm):
    """A user's script algorithm, which runs ours as its children."""

    def __init__(self, steps):
        super().__init__()
        self.steps = steps

    def name(self):
        return "script"

    displayName = name  # noqa: N815

    def createInstance(self):  # noqa: N802
        return Script(self.steps)

    def initAlgorithm(self, config=None):  # noqa: N802
        pass

    def processAlgorithm(self, parameters, context, feedback):  # noqa: N802
        return {name: algorithm(name).run(given, context, feedback)[1] for name, given in self.steps}


def tree(project):
    return [
        (node.name(), [child.name() for child in node.children()])
        for node in project.layerTreeRoot().children()
    ]


@pytest.mark.parametrize("several", [model_of, Script])
def test_only_the_main_thread_touches_the_project(project, tmp_path, monkeypatch, several):
    cases, touches = small_cases(tmp_path), []
    dem = project.addMapLayer(QgsRasterLayer(str(tmp_path / "dem.tif"), "DEM"))

    def noting(what, call=lambda *_: None):
        return lambda *arguments: touches.append((what, threading.current_thread().name)) or call(*arguments)

    monkeypatch.setattr(map_backdrop, "_copy", noting("copy", map_backdrop._copy))
    monkeypatch.setattr(map_inputs, "terrain_keys", noting("read", map_inputs.terrain_keys))
    steps = [
        ("rundesignfile", {**cases["rundesignfile"], "OUTPUT_FOLDER": str(tmp_path / "design")}),
        ("profile", {**cases["profile"], "DEM": dem.id(), "OUTPUT_FOLDER": str(tmp_path / "profile")}),
    ]
    added = noting("add")
    project.layersAdded.connect(added, Qt.ConnectionType.DirectConnection)
    try:
        run_as_task(several(steps), {})
    finally:
        project.layersAdded.disconnect(added)
    assert set(touches) == {(what, "MainThread") for what in ("copy", "read", "add")}
    assert sorted(tree(project)) == [
        ("DEM", []),
        ("Ground profile", ["Chainage", "Ground profile"]),
        ("Water main", DESIGN_LAYERS),
    ]


def test_results_reach_the_map_in_their_groups_with_every_style(project, tmp_path):
    outputs = run_as_task(
        algorithm("route"), {**small_cases(tmp_path)["route"], "OUTPUT_FOLDER": str(tmp_path / "out")}
    )
    assert tree(project) == [
        ("Water main", DESIGN_LAYERS),
        ("Find a route", ["Alternatives", "Dearer than the best (%)"]),
    ]
    nodes = project.layerTreeRoot().findLayers()
    assert [node.name() for node in nodes if node.isExpanded()] == ["Pipe", "Alternatives"]
    assert {node.layerId() for node in nodes} == set(project.mapLayers())
    count, _, names, _, _ = QgsVectorLayer(outputs["SEGMENTS"]).listStylesInDatabase()
    assert count > 2 and set(project.mapLayersByName("Pipe")[0].styleManager().styles()) == set(names[:count])


@pytest.mark.parametrize("wanted", [True, False])
def test_an_algorithm_leaves_the_loading_to_its_caller(project, tmp_path, wanted):
    context = QgsProcessingContext()
    context.setProject(project)
    given = {
        **small_cases(tmp_path)["chainage"],
        "OUTPUT_FOLDER": str(tmp_path / "out"),
        "ADD_TO_MAP": wanted,
    }
    assert algorithm("chainage").run(given, context, QgsProcessingFeedback())[1]
    assert not project.mapLayers()
    assert [details.name for details in context.layersToLoadOnCompletion().values()] == ["Chainage"] * wanted
