"""The panel's state and actions, with no window."""

import pytest
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtWidgets import QLabel

from plugin import api
from plugin.basics.errors import InputError
from plugin.qgis_ui.pages.pipes_step import FlowAndPipe
from plugin.qgis_ui.project import edits
from plugin.qgis_ui.project.open_design import State
from plugin.qgis_ui.project.pipe_choices import suggestion
from plugin.qgis_ui.state.panel_state import PanelState, next_step
from tests.qgis_ui.toolbox import wait_until

LEVEL_MAIN = {
    "profile": {"points": [["0", "100"], ["2000", "100"]]},
    "source": {"pump": {"station_loss": "2 m"}},
    "pipes": [{"material": "DI", "size": "300"}],
    "flow": "50 L/s",
}


@pytest.fixture
def state(project):
    owner = QObject()
    state = PanelState(owner)
    yield state
    state.workspace.shut_down()


def settled(state):
    wait_until(lambda: not any(design.worker.busy for design in state.workspace.designs))
    return state


def test_the_first_edit_starts_a_design_and_its_flow_sizes_the_pipe_in_one_step(state):
    assert state.design is None and "DEM" in next_step(state.document)
    edits.set_flow(state.current(), "120 L/s")
    assert state.document["flow"] == "120 L/s" and state.design.get("pipes", 0, "size")
    state.design.history.undo()
    assert "flow" not in state.document and not state.design.get("pipes", 0, "size")


def test_one_click_places_one_thing_which_can_then_be_dragged(state):
    state.workspace.add(State(LEVEL_MAIN))
    pages = []
    state.wanted.connect(pages.append)
    settled(state).start_placing("offtake")
    state.click(500.2)
    state.click(900)
    [offtake] = [handle for handle in settled(state).handles if handle.kind == "offtake"]
    assert (offtake.kind, offtake.chainage, pages) == ("offtake", 500, [("offtakes", 0)])
    state.drag(offtake, 1200)
    assert [handle.chainage for handle in settled(state).handles if handle.kind == "offtake"] == [1200]


def test_an_action_waits_for_the_result_of_what_was_last_typed(state):
    state.workspace.add(State(LEVEL_MAIN))
    edits.set_flow(settled(state).current(), "60 L/s")
    flows = []
    state.with_result(lambda result: flows.append(result.design.flow))
    assert not flows
    settled(state)
    assert flows == [pytest.approx(0.06)]


def test_a_copy_is_shown_in_place_of_its_original_and_drops_what_waited_for_that(state):
    original = state.workspace.add(State(LEVEL_MAIN))
    results = []
    state.with_result(results.append)
    state.copy_design()
    edits.set_flow(state.current(), "60 L/s")
    assert settled(state).outcome.result.design.flow == pytest.approx(0.06)
    assert not results and original.get("flow") == "50 L/s"


def test_an_action_on_an_unfinished_design_is_refused(state):
    state.start_design()
    with pytest.raises(InputError, match="no result yet"):
        settled(state).with_result(print)


def test_the_size_suggested_and_first_given_follows_the_head_available(state):
    # By Hazen-Williams with C = 130, 50 L/s loses 26 m in 2 km of DN200, and over 100 m in DN150.
    gravity = {"profile": {"points": [["0", "100"], ["2000", "60"]]}, "source": {"level": "104"}}
    design = state.workspace.add(State({**gravity, "pipes": [{"material": "DI"}]}))
    edits.set_flow(settled(state).current(), "50 L/s")
    assert design.get("pipes", 0, "size") == "200"
    edits.set_size(design, "400")
    page = FlowAndPipe(state)
    page.refresh()
    label = page.findChild(QLabel, "suggested")
    assert "by velocity alone, at about" in label.text()
    settled(state).refresh(page)
    wait_until(lambda: not page.sizer.busy)
    page.sizer.shut_down()
    assert ">200<" in label.text() and "head available" in label.text() and "fails" not in label.text()
    steep = {"profile": {"points": [[0, 400], [900, 100]]}, "source": {"level": 404}, "flow": "50 L/s"}
    steep["pipes"] = [{"material": "PE100", "size": 200}]
    assert "still fails" in str(suggestion(steep, api.run(api.design_from_dict(steep)).profile).reason)
