import numpy as np
import pytest

from plugin import api, jobs
from plugin.engineering import design_main
from plugin.engineering.surge_memory import SurgeMemory
from plugin.model import documents
from plugin.readers.inputs import load_profile
from plugin.writers.surge_store import read_runs, write_runs
from tests.builders import keys

DESIGN = keys(
    [(0, 100), (800, 130), (2000, 135)],
    pipes=[{"material": "PE100", "size": "315"}],
    offtakes=[{"at": "0+500", "flow": "5 L/s"}],
    cases=[{"name": "day"}],
    surge=[{"name": "trip", "event": "pump_trip", "duration": "10 s"}],
    surge_protection=[{"at": "0+000", "type": "air_vessel", "air_volume": "1 m3"}],
)


def run(document, memory=None, surge=False, drafted=None):
    design = api.design_from_dict(document)
    return jobs.run_on(design, load_profile(design), surge=surge, memory=memory, drafted=drafted)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    memory, path = SurgeMemory(), tmp_path_factory.mktemp("surge") / "runs.npz"
    run(DESIGN, memory, surge=True)
    write_runs(memory.in_use(), path)
    return path


@pytest.mark.parametrize(
    ("at", "value"),
    [
        (("name",), "Another"),
        (("offtakes", 0, "name"), "Village"),
        (("cases", 0, "name"), "night"),
        (("surge", 0, "name"), "power cut"),
        (("surge", 0, "watch"), ["1+000"]),
        (("prices", "pipe_factor"), "2"),
        (("sheets", "paper"), "A1"),
        (("language",), "zh"),
        (("source", "pump", "hours"), "4000"),
        (("flow",), "0.1 m3/s"),
    ],
)
def test_a_saved_run_holds_through_an_edit_that_cannot_affect_it(saved, at, value):
    edited = documents.put(DESIGN, at, value)
    remembered, fresh = run(edited, SurgeMemory(read_runs(saved))), run(edited, surge=True)
    assert api.summary(remembered) == api.summary(fresh) and remembered.surge[0].event == fresh.surge[0].event
    assert np.array_equal(remembered.surge[0].history, fresh.surge[0].history)


@pytest.mark.parametrize(
    ("at", "value"),
    [
        (("flow",), "100.01 L/s"),
        (("offtakes", 0, "at"), "0+501"),
        (("profile", "points", 1), [800, 130.01]),
        (("pipes", 0, "min_class"), "PN16"),
        (("source", "pump", "efficiency"), "60 %"),
        (("outlet", "level"), "136 m"),
        (("surge", 0, "inertia"), "3"),
        (("surge", 0, "air_valves"), "true"),
        (("surge", 0, "closing_time"), "5 s"),
        (("surge", 0, "offtakes"), "by_pressure"),
        (("surge", 1), {"event": "auto"}),
        (("surge_protection", 0, "volume"), "1.01 m3"),
        (("surge_protection", 1), {"at": "0", "type": "flywheel", "inertia": "1"}),
        (("surge_protection", 0, "air_volume"), "1.1 m3"),
        (("cases", 0, "flow"), "90 %"),
    ],
)
def test_an_edit_that_affects_it_leaves_surge_to_be_run(saved, at, value):
    assert run(documents.put(DESIGN, at, value), SurgeMemory(read_runs(saved))).surge_pending


@pytest.mark.parametrize(
    ("at", "value", "holds", "at_once"),
    [
        (("name",), "Another", True, False),
        (("surge", 0, "time"), "2 s", False, False),
        (("flow",), "90 L/s", False, True),
    ],
)
def test_an_edit_after_a_run_has_one_draft_with_the_classes_of_its_result(
    at, value, holds, at_once, monkeypatch
):
    unprotected = {
        **DESIGN,
        "pressure_rule": {"factor": "1"},
        "surge_protection": [],
        "surge": [{"event": "valve_closure", "time": "1 s", "duration": "10 s"}],
    }
    memory, drafts, checked = SurgeMemory(), [], []
    assert run(unprotected, memory, surge=True).main.spans != run(unprotected).main.spans
    check = design_main.make_checks
    monkeypatch.setattr(
        design_main, "make_checks", lambda *given: checked.append(len(drafts)) or check(*given)
    )
    result = run(documents.put(unprotected, at, value), memory, drafted=drafts.append)
    (draft,) = drafts
    assert (bool(result.surge), bool(checked[0])) == (holds, at_once)
    assert draft.zones == result.zones and draft.envelope is result.envelope
    assert np.array_equal(draft.cases[0].line.head, result.cases[0].line.head)


def test_a_damaged_file_holds_no_runs(saved, tmp_path):
    (tmp_path / "cut.npz").write_bytes(saved.read_bytes()[:-500])
    assert read_runs(saved) and read_runs(tmp_path / "cut.npz") == {}
