"""Bends, blocks and valves, against closed forms and plain statics."""

import math

import numpy as np
import pytest
from pytest import approx

from plugin import api
from plugin.engineering.quantities import take_off
from tests.builders import ROOT, codes, designed, local

FLAT = [(0, 0), (2000, 0)]
IRON = {"material": "DI", "size": 300}
TESTED = 2 * 40 * 9810
"""Iron under 40 m of head is tested to twice that."""
END = TESTED * math.pi * 0.163**2


def unsafe(name):
    return api.run(api.load_design(ROOT / "tests" / "unsafe" / f"{name}.yaml"))


def level_main(pipes=(IRON,), turn=0, **changes):
    """It turns right at 1+000."""
    far = 1000 + 1000 * math.cos(math.radians(turn)), 1000 * math.sin(math.radians(turn))
    route = local((0, 0), (1000, 0), far)
    return designed(FLAT, **{"source": {"level": 40}, "pipes": list(pipes), "route": route, **changes})


def items(result, kind, variety=None):
    return [item for item in result.fittings if item.kind == kind and variety in (None, item.variety)]


def blocks(result, variety=None):
    return {round(item.chainage): item for item in items(result, "thrust_block", variety)}


def check(result, name):
    return next(each for each in result.checks if each.name == name)


def test_a_crest_block_outweighs_the_thrust_of_the_test():
    result = unsafe("crest-thrust")
    crest = blocks(result, "crest")[1000]
    head = max(each.head for each in result.test_sections if each.start <= 1000 <= each.end)
    lift = 2 * math.pi * 0.421**2 * (head - 160) * 9810 * math.sin(math.atan(0.2))
    assert crest.force == approx(lift, rel=0.01) and crest.force > 118e3
    assert crest.block.by_weight and 1.5 * lift <= crest.block.volume * (23e3 - 9810) < 1.7 * lift


def test_a_gentle_bend_a_shut_valve_and_a_tee_in_a_large_pipe_are_held():
    result = unsafe("small-bend")
    # GB 50268 tests this concrete pipe to P + 0.3 MPa.
    shut = (100 * 9810 + 3e5) * math.pi / 4 * result.zones[0].pipe.outside ** 2
    turn = math.atan(96 / 3000) + math.atan(26.8 / 500)
    assert blocks(result, "valve")[3000].force == approx(shut, rel=0.01)
    assert blocks(result, "sag")[3000].force == approx(2 * shut * math.sin(turn / 2), rel=0.01)
    assert blocks(result, "tee")[2500].force > 84 * 9810 * math.pi * 0.5**2


def test_socketed_pipe_on_a_steep_slope_has_an_anchor_to_each_pipe():
    result = unsafe("steep")
    [anchors] = items(result, "thrust_block", "slope")
    assert (anchors.chainage, anchors.count) == (approx(200), math.ceil(math.hypot(200, 140) / 6))
    # DN600 iron weighs about 150 kg a metre, and holds 290 of water.
    assert anchors.force == approx(440 * 9.81 * 6 * (0.7 - 0.25) / math.hypot(1, 0.7), rel=0.08)
    # 151 m to the air is 16 times the pressure above vapour, and a stage may take a third.
    assert [valve.stages for valve in items(result, "control_valve")] == [3] and "cavitation" in codes(result)


def test_a_fused_main_is_anchored_only_at_its_outlet_and_each_section_drains():
    result = unsafe("no-curve")
    assert list(blocks(result)) == [12_000] and blocks(result)[12_000].force >= 93e3
    assert [(item.chainage, item.side) for item in items(result, "washout")] == [(0, 1), (4000, 1), (8000, 1)]
    assert [item.chainage for item in items(result, "air_valve") if item.side == -1] == [4000, 8000, 12_000]


def test_a_reducing_valve_from_75_m_to_5_m_needs_two_stages():
    result = unsafe("prv")
    [finding] = [finding for finding in result.findings if finding.code == "cavitation"]
    assert (finding.start, finding.severity) == (3000, "warning") and "2 stages" in str(finding.message)
    # With the valve leaking, 1.28 MPa stands at the outlet.
    assert items(result, "control_valve", "outlet")[0].rating == 1.6e6


def test_cavitation_is_judged_in_the_worst_case():
    cases = [{"name": "day"}, {"name": "night", "flow": "10 %"}]
    result = level_main(source={"level": 25}, cases=cases)
    assert [finding.case for finding in result.findings if finding.code == "cavitation"] == ["night"]
    assert "cavitation" not in codes(level_main(source={"level": 25}))


def test_a_relief_valve_passes_what_its_failed_reducing_valve_does():
    valve = {"at": 1000, "type": "pressure_reducing_valve", "pressure": 20, "relief": 30}
    pipes = [{**IRON, "class": "C40", "friction": {"law": "hazen-williams", "c": 130}}]
    result = level_main(pipes, source={"level": 60}, structures=[valve])
    flow = 130 * ((60 - 33) / 1000 / 10.67 * result.zones[0].pipe.bore ** 4.87) ** (1 / 1.852)
    bore = 1000 * math.sqrt(4 / math.pi * flow / (0.6 * math.sqrt(2 * 9.81 * 33)))
    assert 100 < bore <= items(result, "control_valve", "relief")[0].size == 150


@pytest.mark.parametrize(
    ("pipe", "turn", "made", "pieces", "joints"),
    [
        (IRON, 2.5, "joints", (), 1),
        (IRON, 5.5, "joints", (), 2),
        (IRON, 25, "standard", (22.5,), 1),
        (IRON, 40, "standard", (45,), 2),
        (IRON, 68, "standard", (45, 22.5), 1),
        ({"material": "PCCP", "size": 2000}, 17, "special", (17,), 0),
        # At 27 diameters, a curve of 25° passes 0.26 m from its corner, and one of 30° passes 0.38 m.
        ({"material": "PE100", "size": 400, "class": "PN10"}, 25, "curved", (), 0),
        ({"material": "PE100", "size": 400, "class": "PN10"}, 30, "standard", (22.5,), 0),
    ],
)
def test_an_angle_is_made_in_the_simplest_way(pipe, turn, made, pieces, joints):
    result = level_main([pipe], turn)
    [bend] = result.bends
    assert (bend.angle, bend.made, bend.pieces, bend.joints) == (approx(turn), made, pieces, joints)
    assert tuple(item.angle for item in items(result, "bend")) == pieces


def test_a_curve_needs_room_on_its_legs():
    pipes = [{"material": "PE100", "size": 400, "class": "PN10"}]
    route = local((0, 0), (1000, 0), (1002.8, 1.1), (2000, 1.1))
    result = designed([(0, 0), (2000.2, 0)], source={"level": 40}, pipes=pipes, route=route)
    assert [bend.pieces for bend in result.bends] == [(22.5,), (22.5,)]


def test_at_constant_cover_a_ridge_is_a_bend_and_a_ripple_is_not():
    ground = [(at, 100 - 0.2 * abs(at - 500) + 0.05 * (at % 20 == 10)) for at in range(0, 1001, 10)]
    result = designed(ground, "ground", pipes=[IRON], laying={"method": "parallel"})
    assert [(bend.chainage, bend.pieces) for bend in result.bends] == [(500, (22.5,))]
    assert list(blocks(result, "crest")) == [500]


def test_a_finely_drawn_curve_keeps_its_thrust():
    turns = np.radians(np.arange(0, 91))
    arc = list(zip(1000 + 20 * np.sin(turns), 20 - 20 * np.cos(turns)))
    route = local((0, 0), *arc, (1020, 1020 - 10 * math.pi))
    result = designed([(0, 0), (2000, 0)], source={"level": 40}, pipes=[IRON], route=route)
    assert sum(item.force for item in items(result, "thrust_block", "horizontal")) > math.sqrt(2) * END


def test_a_bearing_block_and_the_restrained_length_that_would_replace_it():
    block = blocks(level_main(turn=45, laying={"bearing": "200 kPa", "water_table": 10}))[1000]
    assert block.force == approx(2 * END * math.sin(math.pi / 8), rel=0.01)
    assert not block.block.by_weight and 1 <= block.block.face / (1.5 * block.force / 200e3) < 1.25
    # The full pipe weighs about 1.2 kN a metre.
    friction = (2 * 18e3 * 0.326 + 1200) * math.tan(math.radians(22.5))
    length = 1.5 * END * math.tan(math.pi / 8) / (friction + 0.6 * 0.326 * 18e3 * 1.163 * 3 / 2)
    assert block.block.restrained_length == approx(length, rel=0.02)


def test_min_bend_gives_a_block_that_the_force_does_not_ask_for():
    assert 1000 not in blocks(level_main(turn=2))
    assert 1000 in blocks(level_main(turn=2, fittings={"min_bend": 2}))
    assert 1000 in blocks(level_main(turn=45, fittings={"min_bend": 90}))


def test_fused_pipe_is_anchored_where_it_meets_socketed():
    pipes = [{"material": "PE100", "size": 315, "class": "PN10"}, {"from": 1500, **IRON}]
    result = level_main(pipes, 90)
    assert 1000 not in blocks(result)
    # Plastics are tested to at least 0.8 MPa.
    pull = 2 * 0.45 * 0.8e6 * math.pi / 4 * (0.315 - 0.0187) ** 2
    assert blocks(result, "transition")[1500].force == approx(pull, rel=0.01)


def test_restrained_joints_replace_a_block_only_over_their_whole_length():
    length = blocks(level_main(turn=90))[1000].block.restrained_length

    def restrained(each_side):
        tied = {"from": 1000 - each_side, **IRON, "joint": "restrained"}
        return blocks(level_main([IRON, tied, {"from": 1000 + each_side, **IRON}], 90))

    assert list(restrained(length + 1)) == [2000]
    assert [item.force for item in restrained(length / 2).values()] == approx(
        [END / 2, END / 2, END], rel=0.01
    )


def test_removing_a_block_that_is_needed_fails_until_it_is_put_back():
    edit = [{"at": 1000, "type": "thrust_block"}]
    without = level_main(turn=45, fittings={"removed": edit})
    worst = check(without, "restraint").worst
    assert codes(without, "error") == ["unrestrained"] and worst.chainage == approx(1000) and worst.ratio > 1
    assert level_main(turn=45, fittings={"removed": edit, "added": edit}).ok
    assert level_main(turn=2, fittings={"removed": edit, "min_bend": 1}).ok


def test_a_line_valve_in_a_sag_has_a_washout_on_each_side_and_needs_both():
    points, valve = [(0, 20), (1000, 0), (2000, 20)], [{"at": 1000, "type": "line_valve"}]
    assert [item.side for item in items(designed(points, fittings={"added": valve}), "washout")] == [-1, 1]
    edits = {"added": valve, "removed": [{"at": 1000, "type": "washout"}]}
    assert "undrained" in codes(designed(points, fittings=edits))


def test_restraint_is_not_checked_for_a_pipe_given_by_its_bore():
    assert check(designed(), "restraint").status == "not_checked"
    assert check(level_main(), "restraint").status == "passed"


def test_the_bill_has_bends_tees_reducers_chambers_and_control_valves():
    prices = {"bend": 10, "tee": 20, "reducer": 30, "control_valve": 40, "chamber": 50}
    pipes, offtakes = [IRON, {"from": 1500, "material": "DI", "size": 250}], [{"at": 500, "flow": "15 L/s"}]
    result = level_main(pipes, 90, prices=prices, offtakes=offtakes)
    costs = {str(item.name).split(" PN")[0]: item.cost for item in take_off(result).items}
    names = "Bend DN300 90°", "Tee DN300 × DN150", "Reducer DN300 × DN250", "Outlet valve DN250"
    assert [costs[name] for name in names] == [30, 60, 90, 100]
    # Two air valves on the long run, the washout and the outlet valve.
    assert costs["Valve chamber"] == 4 * 50


def test_the_stored_keys_open():
    design = api.run(api.load_design(ROOT / "tests" / "stored" / "0.2" / "fittings.yaml")).design
    assert (design.laying.bearing, design.laying.reaches[0].bearing) == approx((190e3, 47_880), rel=1e-4)
    assert (design.fittings.curve_offset, design.prices.bend, design.prices.chamber) == (0.5, 3, 6)


def random_main(seed):
    """Return its corners in space, their chainages, and its result. Some stretches are level."""
    random = np.random.default_rng(seed)
    legs = random.integers(60, 900, 12).astype(float)
    heading = np.radians((random.choice([0, 1, 4, 40], 12) * random.uniform(-1, 1, 12)).cumsum())
    steps = legs * [
        np.cos(heading),
        np.sin(heading),
        random.choice([0, 0.01, 0.06], 12) * random.normal(size=12),
    ]
    corners, chainage = np.vstack([[0, 0, 0], steps.T.cumsum(axis=0)]), np.append(0, legs.cumsum())
    material, size = [("DI", 200), ("DI", 800), ("PCCP", 1400), ("GRP", 500), ("PVC-U", 315)][seed % 5]
    result = designed(
        np.column_stack([chainage, corners[:, 2]]).tolist(),
        route=local(*corners[:, :2].tolist()),
        flow=0.8 * (size / 1000) ** 2,
        source={"level": corners[:, 2].max() + 50} if seed % 2 else {"pump": {}},
        pipes=[{"material": material, "size": size}],
        laying={"water_table": 20},
        fittings={
            "line_valve_spacing": 1500,
            "min_bend": 180,
            "added": [{"at": chainage[random.integers(1, 12)], "type": "line_valve"}],
        },
    )
    return corners, chainage, result


@pytest.mark.parametrize("seed", range(20))
def test_no_force_that_matters_is_loose_and_every_section_drains_and_vents(seed):
    corners, chainage, result = random_main(seed)

    def level(at):
        return np.interp(at, chainage, corners[:, 2])

    def tested(at):
        return 9810 * (
            max(each.head for each in result.test_sections if each.start <= at <= each.end) - level(at)
        )

    along = np.diff(corners, axis=0) / np.linalg.norm(np.diff(corners, axis=0), axis=1)[:, None]
    stops = [item.chainage for item in items(result, "line_valve")]
    for at, push in [
        *zip(chainage[1:-1], along[:-1] - along[1:]),
        *((at, np.array([1, 0, 0])) for at in stops),
    ]:
        pipe = next(zone.pipe for zone in result.zones if zone.end >= at)
        force = push * tested(at) * math.pi / 4 * pipe.outside**2
        size, lift = np.linalg.norm(force), max(force[2], 0)
        # The most that one pipe could hold, were its wall all iron.
        full = math.pi / 4 * (9810 * pipe.bore**2 + 72e3 * (pipe.outside**2 - pipe.bore**2))
        length, soil = 12 if pipe.material == "GRP" else 6, 18e3 * pipe.outside
        if 1.5 * lift > length * (soil + full) or 1.5 * (size - lift) > length * 0.42 * (2 * soil + full):
            here = [item for item in items(result, "thrust_block") if abs(item.chainage - at) < 0.01]
            assert any(
                item.force >= 0.97 * size
                and item.block.volume * 23e3 >= 0.97 * 1.5 * lift
                and max(item.block.face, item.block.width * item.block.length) * 75e3
                + 0.4 * 23e3 * item.block.volume
                >= 1.5 * math.sqrt(max(size**2 - lift**2, 0))
                for item in here
            ), at

    edges = [0, *stops, chainage[-1]]
    for start, end in zip(edges, edges[1:]):
        places = np.unique([start, end, *chainage[(chainage > start) & (chainage < end)]])
        for kind, sign in (("washout", 1), ("air_valve", -1)):
            ways_out = [
                item.chainage
                for item in items(result, kind)
                if start < item.chainage + 0.01 * item.side < end
            ]
            ways_out += [0] * (kind == "air_valve" and start == 0 and seed % 2)
            for at in places:
                # Water runs to a washout without rising, and air to a valve without falling.
                paths = (
                    np.unique([at, out, *places[(places > min(at, out)) & (places < max(at, out))]])[
                        :: 1 if out > at else -1
                    ]
                    for out in ways_out
                )
                assert any((sign * np.diff(level(path)) <= 1e-6).all() for path in paths), (kind, at)
    for valve in (item for item in result.fittings if item.kind.endswith("valve") or item.kind == "washout"):
        assert 1.5 * valve.rating >= tested(valve.chainage) - 1
        assert (
            valve.rating
            >= 9810
            * (
                np.interp(valve.chainage, result.alignment.chainage, result.envelope.highest)
                - level(valve.chainage)
            )
            - 1
        )


@pytest.mark.parametrize(("crest", "by_weight"), [(0, False), (0.01, False), (30, True)])
def test_a_centimetre_in_a_level_does_not_turn_a_bearing_block_into_one_of_weight(crest, by_weight):
    route = local((0, 0), (1000, 0), (1800, 600))
    result = designed([(0, 0), (1000, crest), (2000, 0)], source={"level": 35}, pipes=[IRON], route=route)
    assert blocks(result)[1000].block.by_weight == by_weight


@pytest.mark.parametrize(("tank", "joined"), [(1000, False), (1200, True)])
def test_pipes_that_change_at_a_tank_have_nothing_to_join_them(tank, joined):
    result = designed(
        [(0, 100), (2000, 60)],
        source={"level": 110},
        pipes=[{"material": "steel", "size": 300}, {"from": 1000, "material": "DI", "size": 250}],
        structures=[{"at": tank, "type": "break_tank", "level": 84}],
    )
    there = {(item.kind, item.variety) for item in result.fittings if item.chainage == 1000}
    joining = {("reducer", None), ("thrust_block", "reducer"), ("thrust_block", "transition")}
    assert there & joining == (joining if joined else set())
    assert [item.chainage for item in result.fittings if item.variety == "end"] == [tank, 2000]


def test_fittings_on_plastic_pipe_are_named_as_the_pipe_is():
    pipes = [IRON, {"from": 300, "material": "PE100", "size": 280}]
    result = level_main(pipes, 90, offtakes=[{"at": 500, "flow": "15 L/s"}])
    names = {str(item.name) for item in take_off(result).items}
    assert {"Bend dn280 90°", "Tee dn280 × DN150", "Reducer DN300 × dn280"} <= names
