"""A redesign that reuses earlier work, and shows itself before it is checked."""

import os
import threading

import numpy as np
import pytest
from qgis.core import QgsPointLocator, QgsPointXY
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtWidgets import QWidget

from plugin import api
from plugin.files.raster_files import default_reader
from plugin.qgis_ui.map.print_layout import add_print_layout
from plugin.qgis_ui.project import open_design
from plugin.qgis_ui.project.computing import Computer
from plugin.qgis_ui.project.open_design import State
from plugin.qgis_ui.state.workspace import Workspace
from plugin.qgis_ui.worker import Worker
from plugin.terrain import laying
from plugin.terrain.grade_chain import Chains
from tests.builders import local, write_dem
from tests.qgis_ui.toolbox import wait_until

LINE = [(100, 300), (900, 200), (1700, 400), (2400, 250), (3100, 350)]


def rough_dem(path, seed=0, roughness=0.6):
    steps = np.random.default_rng(seed).normal(0, roughness, (60, 330))
    return str(write_dem(path, 100 + steps.cumsum(axis=0) + steps.cumsum(axis=1), cell=10))


@pytest.fixture
def document(tmp_path):
    return {
        "route": local(*LINE),
        "terrain": {"dem": rough_dem(tmp_path / "dem.tif")},
        "flow": "60 L/s",
        "source": {"pump": {"station_loss": "2 m"}},
        "pipes": [{"material": "PE100", "size": "250"}],
    }


@pytest.fixture
def workspace(project):
    owner = QObject()
    workspace = Workspace(owner)
    yield workspace
    workspace.shut_down()


def settled(design):
    wait_until(lambda: not design.worker.busy)
    return design


def edited(document, line, random, dem):
    kind, at = random.integers(8), random.integers(len(line))
    if kind < 3:
        line[at] = line[at][0] + random.uniform(-20, 20), random.uniform(100, 500)
    elif kind == 3 and at:
        line.insert(at, ((line[at - 1][0] + line[at][0]) / 2, random.uniform(100, 500)))
    elif kind == 4:
        rough_dem(dem, random.integers(99))
        os.utime(dem, (0, random.integers(1e9)))
    changes = {
        5: {"flow": f"{random.integers(30, 90)} L/s"},
        6: {"laying": {"min_grade_length": f"{random.choice([20, 50, 120])} m"}},
        7: {"laying": {"pins": [{"at": f"{random.integers(200, 2800)}", "level": "80 m"}]}},
    }
    return {**document, "route": local(*line), **changes.get(kind, {})}


@pytest.mark.parametrize("seed", range(3))
def test_after_any_edits_the_draft_and_the_result_are_those_of_a_fresh_start(document, seed, monkeypatch):
    random, computer, line = np.random.default_rng(seed), Computer(), list(LINE)
    for _ in range(7):
        document, drafts = edited(document, line, random, document["terrain"]["dem"]), []
        result = computer.compute(document, drafted=drafts.append).result
        with monkeypatch.context() as fresh:
            fresh.setattr(laying, "_CHAINS", Chains())
            full = api.run(api.design_from_dict(document))
        assert api.summary(result) == api.summary(full)
        for own in (result, *drafts):
            assert own.zones == full.zones
            assert np.array_equal(own.alignment.ground, full.alignment.ground)
            assert np.array_equal(own.alignment.pipe, full.alignment.pipe)
            assert np.array_equal(own.cases[0].line.head, full.cases[0].line.head)


@pytest.mark.parametrize(
    "change", [[(900, 320)], [(700, 150), (1100, 330)], []], ids=["moved", "added", "deleted"]
)
def test_a_long_main_is_drafted_with_only_its_changed_legs_laid_again(document, change):
    """Stations 2 m apart make it long, and on ground that needs no deep cut, it matters little where they fall."""
    rough_dem(document["terrain"]["dem"], roughness=0.05)
    document["terrain"]["step"], computer, drafts = "2 m", Computer(), []
    document["structures"] = [{"at": "2+500", "type": "break_tank"}]
    old = computer.compute(document, drafted=drafts.append).result.alignment
    document = {**document, "route": local(LINE[0], *change, *LINE[2:])}
    result = computer.compute(document, drafted=drafts.append).result
    assert api.summary(result) == api.summary(api.run(api.design_from_dict(document)))

    [_, draft], exact = drafts, result.alignment
    new, shift = draft.alignment, result.length - old.chainage[-1]
    beyond = np.linspace(2000, 3000, 50)
    for levels, before in ((new.pipe, old.pipe), (new.ground, old.ground)):
        kept = np.interp(beyond + shift, new.chainage, levels)
        assert kept == pytest.approx(np.interp(beyond, old.chainage, before), abs=1e-6)
    assert draft.length == pytest.approx(result.length)
    assert new.ground[:700] == pytest.approx(exact.ground[:700], abs=1e-6)
    assert (new.ground - draft.main.crown).min() > 1 - 1e-6
    assert draft.cases[0].pump_head == pytest.approx(result.cases[0].pump_head, abs=0.5)


def test_a_moved_vertex_reads_only_its_own_part_of_the_dem(document, monkeypatch):
    reader, columns, computer = default_reader(), [], Computer()
    document["terrain"]["dem"] = str(
        write_dem(document["terrain"]["dem"], np.full((200, 1100), 90.0), cell=3)
    )
    read = reader.read
    monkeypatch.setattr(
        reader, "read", lambda file, *window: columns.append(window[1]) or read(file, *window)
    )
    before = [*LINE[:-1], (3000, 350)]
    computer.compute({**document, "route": local(*before, (3200, 350))})
    columns.clear()
    assert computer.draft({**document, "route": local(*before, (3200, 300))})
    assert columns and min(columns) * 3 >= 3000


def test_a_draft_has_no_verdict_and_is_never_the_outcome_or_what_is_saved(workspace, document):
    design, seen = settled(workspace.add(State(document))), []

    def look():
        seen.append((design.checking, design.worker.busy, design.outcome.result.design.flow))
        seen.append((design.draft.design.flow, hasattr(design.draft, "verdict")))
        design.catch_up()
        seen.append((design.checking, design.outcome.result.design.flow))

    design.drafted.connect(look)
    design.set(("flow",), "40 L/s", "")
    assert not settled(design).checking
    assert seen == [(True, True, 0.06), (0.04, False), (False, 0.04)]


def test_an_edit_after_a_surge_run_is_drafted_with_the_surge_marked_as_stale(workspace, document):
    design, seen = (
        workspace.add(State({**document, "surge": [{"event": "pump_trip", "duration": "5 s"}]})),
        [],
    )
    design.run_surge(lambda: None)
    surged = settled(design).outcome.result
    assert surged.surge
    design.drafted.connect(lambda: seen.append((design.draft.zones, design.stale_surge)))
    design.set(("flow",), "40 L/s", "")
    steady = settled(design).outcome.result
    design.history.undo()
    assert settled(design) and seen == [(steady.zones, surged), (surged.zones, None)]


def test_the_checks_wait_until_the_draft_is_painted(project):
    class Picture(QWidget):
        def paintEvent(self, event):  # noqa: N802 (Qt names it)
            went_on.wait(0.1 if order else 0)
            order.append("painted")

    def work():
        worker.hand_over(lambda _: picture.update(), None)
        order.append("went on")
        went_on.set()

    order, went_on, picture = [], threading.Event(), Picture()
    worker = Worker(picture)
    picture.show()
    wait_until(lambda: order)
    worker.start(work, lambda _: None)
    wait_until(lambda: not worker.busy)
    worker.shut_down()
    picture.close()
    assert order[-2:] == ["painted", "went on"]


def test_the_dem_s_error_follows_the_verdict_and_its_layer_comes_and_goes(workspace, document):
    design, doubts = settled(workspace.add(State(document))), []
    profile, layers = design.outcome.profile, workspace.shown().group.layers
    design.computed.connect(lambda: doubts.append((design.outcome.doubt is not None, design.is_behind)))
    design.set(("terrain", "error"), {"rmse": "2 m"}, "")
    assert settled(design).outcome.profile is profile
    assert doubts == [(False, True), (True, False)] and layers()["to_survey"].featureCount()
    design.history.undo()
    assert settled(design).outcome.doubt is None and "to_survey" not in layers()


def test_an_error_stays_with_its_own_dem(workspace, document, tmp_path, monkeypatch):
    told, first, other = [], document["terrain"]["dem"], rough_dem(tmp_path / "other.tif", 1)
    monkeypatch.setattr(open_design, "tell", lambda text, *_: told.append(text))
    design = workspace.add(State({**document, "terrain": {"dem": first, "error": {"rmse": "2 m"}}}))
    design.set(("terrain", "dem"), [first, other], "")
    assert design.get("terrain", "error") and not told
    design.history.undo()
    design.set(("terrain", "dem"), other, "")
    assert not settled(design).get("terrain", "error") and "cleared" in told[0]


def test_unfinished_input_leaves_the_last_result_on_the_map_marked_as_old(workspace, document):
    design = settled(workspace.add(State({**document, "name": "A"})))
    group, good = workspace.shown().group, design.outcome
    pipe = group.layers()["segments"]
    design.set(("flow",), "x", "")
    assert settled(design).last_good is good and design.outcome.result is None
    assert pipe.featureCount() and pipe.opacity() < 0.5 and group.node().name() == "A (old result)"
    design.history.undo()
    assert settled(design).last_good is design.outcome and pipe.opacity() == 1 and group.node().name() == "A"


def test_the_vertex_tool_lets_go_of_a_design_that_is_no_longer_shown(workspace, document):
    first = settled(workspace.add(State(document)))
    route = workspace.shown().route_layer()
    route.startEditing()
    route.moveVertex(*np.add(document["route"]["coordinates"][1], 30), next(route.getFeatures()).id(), 1)
    wait_until(first.history.count)
    moved = first.document
    settled(workspace.add(first.state))
    assert not route.isEditable() and settled(first).document == moved and first.history.count() == 1


def test_the_vertex_tool_finds_a_route_that_was_replaced(workspace, document):
    design = settled(workspace.add(State(document)))
    index = QgsPointLocator(workspace.shown().route_layer())
    index.init()
    line = np.add(document["route"]["coordinates"], 30).tolist()
    design.set(("route", "coordinates"), line, "")
    settled(design)
    assert index.nearestVertex(QgsPointXY(*line[1]), 1).isValid()


def test_any_change_of_a_surveyed_route_says_that_chainages_are_kept(workspace, document, monkeypatch):
    told = []
    monkeypatch.setattr(open_design, "tell", lambda text, *_, **__: told.append(text))
    design = workspace.add(State({**document, "profile": {"points": [["0", "100"], ["200", "101"]]}}))
    design.set(("flow",), "50 L/s", "")
    design.set(("route", "coordinates"), np.add(document["route"]["coordinates"], 30).tolist(), "")
    design.set(("route", "reverse"), "true", "")
    assert len(told) == 2 and all("keep their chainages" in text for text in told)


def test_only_the_current_design_is_drawn_in_full_and_the_user_s_ticks_are_kept(workspace, document, project):
    def ticked(design):
        nodes = project.layerTreeRoot().findLayer
        return {
            role
            for role, layer in workspace.designs[design].group.layers().items()
            if nodes(layer).isVisible()
        }

    first = settled(workspace.add(State({**document, "name": "A"})))
    project.layerTreeRoot().findLayer(workspace.shown().group.layers()["chainage"]).setItemVisibilityChecked(
        False
    )
    own = ticked(first)
    second = settled(workspace.add(State({**document, "name": "B"})))
    assert ticked(first) == {"route"} and ticked(second) == own | {"chainage"}
    workspace.choose(first)
    assert ticked(first) == own and ticked(second) == {"route"}
    assert [group.name() for group in project.layerTreeRoot().children()] == ["A", "B"]
    assert len(project.mapLayers()) == 12


def test_a_layout_follows_a_rename_until_the_user_types_their_own_title(workspace, document, project):
    design = settled(workspace.add(State({**document, "name": "A"})))
    layout = add_print_layout(project, "A", workspace.shown().group.layers()["segments"], [])
    title = layout.itemById("Gradeline title")
    design.set(("name",), "B", "")
    assert settled(design) and (title.text(), layout.name()) == ("B", "B")
    title.setText("Mine")
    design.set(("name",), "C", "")
    assert settled(design) and (title.text(), layout.name()) == ("Mine", "C")


def test_events_and_devices_follow_a_moved_booster_and_a_renamed_case(project, document):
    owner = QObject()
    typed = {
        **document,
        "cases": [{"name": "day"}, {"name": "night", "flow": "50 %"}],
        "structures": [{"at": "K1+000", "type": "booster"}],
        "surge": [{"event": "pump_trip", "at": "1000", "case": "night"}, {"event": "pump_trip"}],
        "surge_protection": [{"at": at, "type": "air_valve", "size": "50"} for at in ("999", "1100")],
    }
    design = open_design.OpenDesign(owner, State(typed))
    design.set(("structures", 0, "at"), "1+500", "")
    design.set(("cases", 1, "name"), "winter", "")
    read = api.design_from_dict(design.document)
    assert [(event.at, event.case) for event in read.surge] == [(1500, "winter"), (None, None)]
    assert [device.at for device in read.surge_protection] == [1499, 1100]
    design.history.setIndex(0)
    assert design.document == typed
    for at, unfinished in ((("structures", 0, "at"), "1+x"), (("cases", 1, "name"), "day")):
        design.set(at, unfinished, "")
        assert design.get("surge") == typed["surge"]
    design.worker.shut_down()


@pytest.mark.parametrize(
    ("deleted", "events", "devices", "rules"),
    [
        (("cases", 1), "bcd", 2, 1),
        (("structures", 0), "ac", 1, 1),
        (("structures", 1), "abd", 2, 0),
    ],
)
def test_what_needs_a_deleted_case_or_structure_goes_with_it(
    project, document, monkeypatch, deleted, events, devices, rules
):
    owner, told = QObject(), []
    monkeypatch.setattr(open_design, "tell", told.append)
    typed = {
        **document,
        "source": {"level": "200"},
        "cases": [{"name": "day"}, {"name": "night", "flow": "50 %"}],
        "structures": [{"at": "K1+000", "type": "booster"}, {"at": "2000", "type": "break_tank"}],
        "surge": [
            {"name": "a", "event": "valve_closure", "time": "60", "case": "night"},
            {"name": "b", "event": "pump_trip", "at": "1000"},
            {"name": "c", "event": "valve_closure", "time": "60", "at": "2+000"},
            {"name": "d", "event": "pump_trip"},
        ],
        "surge_protection": [
            {"at": "1000", "type": "flywheel", "inertia": "5"},
            {"at": "1000", "type": "air_valve", "size": "50"},
        ],
        "operating_rules": [{"rule": "free", "at": "2000"}],
    }
    design = open_design.OpenDesign(owner, State(typed))
    design.set(deleted, None, "")
    read = api.design_from_dict(design.document)
    assert "".join(event.name for event in read.surge) == events
    assert (len(read.surge_protection), len(read.operating_rules)) == (devices, rules)
    assert len(told) == 1 and f"too: {7 - len(events) - devices - rules}." in told[0]
    design.history.undo()
    assert design.document == typed
    design.worker.shut_down()
