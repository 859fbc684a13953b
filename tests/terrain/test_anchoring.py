import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from plugin.basics.errors import InputError
from plugin.basics.keys import Group
from plugin.basics.units import parse_chainage
from plugin.model.sources import Route
from plugin.readers.inputs import load_plan
from plugin.terrain.anchoring import Anchors, follow
from tests.builders import local

FIRST = {
    "route": local((0, 0), (1000, 0), (2000, 0), (3000, 0)),
    "offtakes": [{"at": "1+200"}, {"at": "2+900"}],
    "pipes": [{"from": "K0+000"}, {"from": "1+500"}],
}


def plan_of(document):
    try:
        return load_plan(Group(Route).read(document["route"]), None)
    except InputError:
        return None


def edited(*edits):
    """Each edit is followed by a save and a reload."""
    document, anchors, moves = FIRST, Anchors(), []
    for edit in edits:
        changes = edit(document) if callable(edit) else {"route": edit}
        document, anchors, moves = follow(document, {**document, **changes}, anchors, plan_of)
        anchors = Anchors.restored(json.loads(json.dumps(anchors)))
    return document, moves


def after(*edits):
    return edited(*edits)[0]


def test_a_detour_upstream_adds_its_extra_length():
    moved = after(local((0, 0), (400, 300), (800, 0), (3000, 0)))
    assert [parse_chainage(item["at"]) for item in moved["offtakes"]] == pytest.approx([1400, 3100])


@given(st.lists(st.tuples(st.integers(-900, 900), st.integers(2, 4)), max_size=4))
def test_a_route_that_is_put_back_gets_its_chainages_back(edits):
    routes = [local(*[(0, 0), (1000, aside), (2000, 0), (3000, 0)][:kept]) for aside, kept in edits]
    assert after(*routes, FIRST["route"]) == FIRST


def test_a_slip_in_the_start_chainage_leaves_no_trace():
    slip, meant = ({**FIRST["route"], "start_chainage": text} for text in ("2+0o0", "2+000"))
    assert after(slip, meant)["offtakes"] == [{"at": "K3+200"}, {"at": "K4+900"}]


def test_reversing_twice_loses_nothing():
    bent = local((0, 0), (1000, 900), (2000, 0), (3000, 0))
    assert after(bent, {**bent, "reverse": "true"}, bent, FIRST["route"]) == FIRST


def test_a_shortened_route_says_what_it_has_left_behind():
    assert edited(local((0, 0), (2000, 0)))[1] == [(("offtakes", 1, "at"), 2000, pytest.approx(900))]
    assert not edited(local((0, 0), (2000, 0)), local((0, 0), (500, 50), (1000, 0), (2000, 0)))[1]


def test_an_entry_keeps_its_way_back_when_the_one_before_it_is_removed():
    short, remove = local((0, 0), (1000, 0)), lambda document: {"offtakes": document["offtakes"][1:]}
    assert after(short, remove, FIRST["route"])["offtakes"] == [{"at": "2+900"}]
