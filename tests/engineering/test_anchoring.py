import pytest
from hypothesis import given
from hypothesis import strategies as st

from plugin.engineering.anchoring import Anchors
from plugin.formats.inputs import load_plan
from plugin.model.errors import InputError
from plugin.model.keys import Group
from plugin.model.sources import Route
from plugin.model.units import parse_chainage
from tests.builders import local

FIRST = {
    "route": local((0, 0), (1000, 0), (2000, 0), (3000, 0)),
    "offtakes": [{"at": "1+200"}, {"at": "2+900"}],
    "pipes": [{"from": "0+000"}, {"from": "1+500"}],
}


def plan_of(document):
    try:
        return load_plan(Group(Route).read(document["route"]), None)
    except InputError:
        return None


def after(*routes):
    anchors, document = Anchors(plan_of), FIRST
    for route in routes:
        document = anchors.follow(document, {**document, "route": route})
    return document


def test_a_detour_upstream_adds_its_extra_length():
    moved = after(local((0, 0), (400, 300), (800, 0), (3000, 0)))
    assert [parse_chainage(item["at"]) for item in moved["offtakes"]] == pytest.approx([1400, 3100])


@given(st.lists(st.tuples(st.integers(-900, 900), st.integers(2, 4)), max_size=4))
def test_a_route_that_is_put_back_gets_its_chainages_back(edits):
    routes = [local(*[(0, 0), (1000, aside), (2000, 0), (3000, 0)][:kept]) for aside, kept in edits]
    assert after(*routes, FIRST["route"]) == FIRST


def test_a_slip_in_the_start_chainage_leaves_no_trace():
    slip, meant = ({**FIRST["route"], "start_chainage": text} for text in ("2+0o0", "2+000"))
    assert after(slip, meant)["offtakes"] == [{"at": "3+200"}, {"at": "4+900"}]


def test_undoing_some_edits_and_reversing_twice_lose_nothing():
    anchors, bent = Anchors(plan_of), local((0, 0), (1000, 900), (2000, 0), (3000, 0))
    document = anchors.follow(FIRST, {**FIRST, "route": bent})
    anchors.follow(document, {**document, "route": local((0, 0), (900, 0))})
    for route in ({**bent, "reverse": "true"}, bent, FIRST["route"]):
        document = anchors.follow(document, {**document, "route": route})
    assert document == FIRST
