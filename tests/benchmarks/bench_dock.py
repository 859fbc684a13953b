"""the real desktop under Xvfb, on a 100 km route over a 30 m DEM"""

import importlib
import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

# The second is as busy as a design gets: every change moves some 40 zones, and checks fail along it.
DESIGNS = {
    "ductile iron in one class": {},
    "PE100 in seven classes, with two cases and failed checks": {
        "pipes": [{"material": "PE100", "size": 900}],
        "cases": [{"name": "normal"}, {"name": "night", "flow": "60 %"}],
        # At shut-off the whole main would be in its strongest class.
        "operating_rules": [{"valves": "all", "rule": "interlocked"}],
    },
}
GAINS = {"a changed flow": 1.3, "a moved vertex": 2}
_PLAY = (
    "import sys, pathlib; from tests.desktop import launch; "
    "print(launch.play('tests.benchmarks.bench_dock', pathlib.Path(sys.argv[1])))"
)


def _times(checkout, document):
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "design.json").write_text(json.dumps(document))
        return json.loads(subprocess.check_output([sys.executable, "-c", _PLAY, name], cwd=checkout))


def measure():
    # Imported only here: the release plays this same file, with a harness of its own.
    from tests.benchmarks.bench_length import long_main
    from tests.benchmarks.harness import RELEASE, made_up_dem, released, report
    from tests.builders import ROOT

    document = long_main(made_up_dem("strip-30m", 64, 33_400, 30), 100, 1900)
    for title, changes in DESIGNS.items():
        times = _times(ROOT, {**document, **changes})
        print(f" {title}")
        report("loading the plugin when QGIS starts", times["start"], "ms", most=100)
        for what, most in (("a changed flow", 100), ("a moved vertex", 250)):
            report(f"{what}: grade lines and classes on the profile", times[what]["profile"], "ms", most=most)
            report("  until every check is made and the layers are filled", times[what]["checked"], "ms")
            report("  until QGIS has also redrawn the map", times[what]["map"], "ms")
    # The release has no operating rules, and needs none: it does not check shut valves.
    busy = {name: value for name, value in {**document, **changes}.items() if name != "operating_rules"}
    if not (release := released()):
        print(f" Not compared with release {RELEASE}: there is no git history here.")
        return
    shutil.copy(__file__, release / "tests" / "benchmarks")
    before = _times(release, busy)
    print(f" the same in release {RELEASE}, which draws nothing until it has finished")
    for what, gain in GAINS.items():
        old, new = before[what], times[what]
        report(f"{what}: on the profile", old["profile"], "ms")
        report("  until QGIS has also redrawn the map", old["map"], "ms")
        report("  the profile now follows faster by", old["profile"] / new["profile"], "times", least=gain)
        report("  and in CPU time by", old["profile cpu"] / new["profile cpu"], "times")


def _wait(milliseconds):
    from qgis.PyQt.QtCore import QEventLoop, QTimer

    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def _timed(desktop, change):
    """Return the milliseconds until the profile shows the edit, until it shows it checked, and until the map does."""
    from qgis.PyQt.QtCore import QEvent, QEventLoop, QObject, QTimer

    design, profile = desktop.design, desktop.find("profile")
    loop, marks, old = QEventLoop(), {}, design.outcome.result

    def mark(what):
        marks.setdefault(what, (time.perf_counter() - start) * 1000)
        marks.setdefault(f"{what} cpu", (time.process_time() - start_cpu) * 1000)
        if {"profile", "checked", "map"} <= set(marks):
            loop.quit()

    class Watcher(QObject):
        def eventFilter(self, view, event):  # noqa: N802 (Qt names it)
            if event.type() == QEvent.Type.Paint and view.scene.result is not old:
                QTimer.singleShot(0, lambda: mark("profile"))
                if view.scene.result is design.outcome.result:
                    QTimer.singleShot(0, lambda: mark("checked"))
            return False

    watcher = Watcher()
    profile.installEventFilter(watcher)
    redrawn = desktop.canvas.mapCanvasRefreshed.connect(lambda: design.outcome.result is old or mark("map"))
    start, start_cpu = time.perf_counter(), time.process_time()
    change()
    loop.exec()
    profile.removeEventFilter(watcher)
    desktop.canvas.disconnect(redrawn)
    _wait(300)
    assert desktop.design.outcome.result
    return {**marks, "map": max(marks["map"], marks["checked"])}


def play(desktop):
    import qgis.utils
    from qgis.core import QgsCoordinateReferenceSystem, QgsRasterLayer

    assert not [
        name
        for name in sys.modules
        if name.startswith(("gradeline.plugin.engineering", "pyproj", "rasterio"))
    ]
    qgis.utils.unloadPlugin("gradeline")
    importlib.invalidate_caches()
    start = time.perf_counter()
    assert qgis.utils.loadPlugin("gradeline") and qgis.utils.startPlugin("gradeline")
    times = {"start": (time.perf_counter() - start) * 1000}

    document = json.loads((desktop.folder / "design.json").read_text())
    desktop.project.addMapLayer(QgsRasterLayer(document["terrain"]["dem"], "DEM"))
    desktop.project.setCrs(QgsCoordinateReferenceSystem(document["route"]["crs"]))
    _wait(300)
    desktop.press("GradelineOpen")
    (getattr(desktop.dock, "state", None) or desktop.dock.menu).open_file(desktop.folder / "design.json")
    desktop.settle()
    _wait(1000)
    design = desktop.design
    flows = [_timed(desktop, lambda n=n: design.set(("flow",), f"{500 + 15 * n} L/s", "")) for n in range(15)]
    layer = desktop.layer("route")
    layer.startEditing()
    line = next(layer.getFeatures())
    x, y = line.geometry().asPolyline()[20]
    moves = [
        _timed(desktop, lambda n=n: layer.moveVertex(x, y + 20 * n, line.id(), 20)) for n in range(1, 16)
    ]
    times.update(
        {
            name: {mark: median(run[mark] for run in runs) for mark in runs[0]}
            for name, runs in (("a changed flow", flows), ("a moved vertex", moves))
        }
    )
    print(json.dumps(times))
