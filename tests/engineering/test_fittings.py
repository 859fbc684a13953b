import numpy as np
import pytest

from plugin.basics.arrays import blocks
from plugin.engineering.quantities import take_off
from plugin.hydraulics.appurtenances import air_flux
from tests.builders import HW130, codes, designed, local

W = [(0, 100), (600, 112), (1200, 100), (1800, 124), (4200, 100)]


def of(result, kind):
    own = (item for item in result.fittings if item.kind == kind and item.variety != "tee")
    return {round(item.chainage): item for item in own}


@pytest.mark.parametrize(("psi", "scfm"), [(2, 1516), (-5, 2007)])
def test_air_flow_meets_the_awwa_tables(psi, scfm):
    assert air_flux(psi * 6894.76) * np.pi * 0.0508**2 * 2118.88 == pytest.approx(scfm, rel=0.03)


def test_air_valves_stand_at_summits_convex_breaks_and_along_long_runs():
    reasons = {at: str(valve.reason)[:8] for at, valve in of(designed(W), "air_valve").items()}
    assert reasons == {600: "summit", 1800: "summit", 2600: "long run", 3400: "long run"}
    stepped = of(designed([(0, 0), (500, 50), (1000, 55), (1500, 50), (2000, 0)]), "air_valve")
    assert [str(stepped[at].reason) for at in (500, 1500)] == ["the rise flattens", "the fall steepens"]


def test_an_air_valve_admits_the_burst_flow_of_its_steeper_side():
    valve = of(designed(W, flow=1, pipes=[{"bore": 1, "friction": HW130}]), "air_valve")[1800]
    burst = 130 * (0.04 / np.hypot(1, 0.04) / 10.67) ** (1 / 1.852)
    assert valve.air_flow == pytest.approx(burst, rel=1e-3)
    assert 250 < 101.6 * (burst * 2118.88 / 2007) ** 0.5 <= valve.size == 300


def test_a_washout_drains_both_slopes():
    washout = of(designed(W), "washout")[1200]
    volume, outflow = np.pi * 0.15**2 * 600, 0.6 * np.pi * 0.04**2 * (2 * 9.81) ** 0.5
    by_side = [2 * volume / outflow / ((fall + 0.15) ** 0.5 + 0.15**0.5) for fall in (12, 24)]
    assert (washout.size, washout.draining_time) == pytest.approx((80, sum(by_side)), rel=1e-3)


def test_thrust_at_a_bend_a_reducer_and_the_shut_end():
    pipes = [{"material": "DI", "size": 400}, {"from": 1500, "material": "DI", "size": 300}]
    result = designed(
        [(0, 0), (2000, 0)], source={"level": 40}, pipes=pipes, route=local((0, 0), (1000, 0), (1000, 1000))
    )
    pressure, large, small = 2 * 40 * 9810, np.pi * 0.2145**2, np.pi * 0.163**2
    momentum = 1000 * result.cases[0].line.velocity[0] ** 2
    expected = {
        1000: 2**0.5 * large * (pressure + momentum),
        1500: pressure * (large - small),
        2000: pressure * small,
    }
    assert {at: block.force for at, block in of(result, "thrust_block").items()} == pytest.approx(expected)


def test_a_vertical_bend_says_which_way_it_pushes():
    blocks = of(designed([(0, 0), (500, 50), (1000, 0), (1500, 50)]), "thrust_block")
    assert (blocks[500].variety, blocks[1000].variety, str(blocks[500].reason)) == (
        "crest",
        "sag",
        "bend of 11.4°",
    )


def test_spacings_hold_and_parallel_pipes_double_the_count(twin_main):
    for kind, most in (("air_valve", 800), ("line_valve", 5000), ("marker_post", 500)):
        assert (
            np.diff(
                sorted([0, *of(twin_main, kind), *([20_710] if kind == "air_valve" else []), 36_200])
            ).max()
            <= most + 1
        )
    assert (of(twin_main, "line_valve")[5400].count, of(twin_main, "washout")[20_710].count) == (4, 2)


def test_the_engineer_s_changes_survive_a_redesign():
    edits = {
        "removed": [{"at": 600, "type": "air_valve"}],
        "added": [{"at": 900, "type": "washout", "size": 150}, {"at": 1800, "type": "air_valve", "size": 25}],
    }
    result = designed([(0, 100), (630, 112), *W[2:]], flow="80 L/s", fittings=edits)
    assert 630 not in of(result, "air_valve") and of(result, "air_valve")[1800].size == 25
    assert of(result, "washout")[900].added and codes(result) == ["unvented_summit", "small_air_valve"]


def test_quantities_of_an_even_trench_in_two_soils():
    laying = {"reaches": [{"from": 600, "to": 1000, "soil": "rock"}]}
    prices = {"rock": 100, "pipes": [{"material": "PE100", "size": 400, "class": "PN10", "price": 500}]}
    pipes = [{"material": "PE100", "size": 400, "class": "PN10"}]
    bill = take_off(designed([(0, 0), (1000, 10)], "ground", laying=laying, pipes=pipes, prices=prices))
    items = {str(item.name): item for item in bill.items}
    assert items["PE100 dn400 PN10"].cost == pytest.approx(500 * np.hypot(1000, 10))
    assert items["Excavation, Soil"].quantity == pytest.approx(600 * (1 + 0.5 * 1.55) * 1.55)
    assert items["Excavation, Rock"].cost == pytest.approx(100 * 400 * (1 + 0.2 * 1.55) * 1.55)
    assert items["Bedding, Rock"].quantity == pytest.approx(400 * 1.03 * 0.15)
    assert items["Backfill, Rock"].quantity == pytest.approx(
        400 * (1.31 * 1.55 - 1.03 * 0.15 - np.pi * 0.04), rel=1e-4
    )
    assert bill.energy_cost == pytest.approx(bill.yearly_energy * 0.6 * 11.2578, rel=1e-5)  # 30 years at 8 %
    assert "illustrative" in str(bill.note)


def test_quantities_add_up_along_a_main_of_very_many_stations():
    laying = {"method": "parallel", "reaches": [{"from": 350_000, "to": 850_000, "soil": "rock"}]}
    pipes = [{"material": "PE100", "size": 400, "class": "PN10"}]
    result = designed([(0, 0), (1_000_000, 10)], "ground", laying=laying, pipes=pipes)
    items = {str(item.name): item.quantity for item in take_off(result).items}
    assert len(list(blocks(len(result.alignment.length)))) > 2
    assert items["Excavation, Soil"] == pytest.approx(500_000 * (1 + 0.5 * 1.55) * 1.55)
    assert items["Excavation, Rock"] == pytest.approx(500_000 * (1 + 0.2 * 1.55) * 1.55)


IRON = [{"material": "DI", "size": 300}]
REDUCING = {"at": 1000, "type": "pressure_reducing_valve", "pressure": 20, "relief": 30}
FALL = [(0, 300), (1000, 100), (2000, 90)]


def ratings_at(result, at):
    valves = (item for item in result.fittings if item.rating and item.chainage == at)
    return {
        (item.variety if item.kind == "control_valve" else item.kind, item.side): item.rating_text
        for item in valves
    }


def thrust_at(result, at, variety):
    return [item.force for item in result.fittings if (item.chainage, item.variety) == (at, variety)]


def test_fittings_at_a_booster_take_the_pressure_and_the_pipe_of_their_own_side():
    pipes, booster = [*IRON, {"from": 1000, "material": "DI", "size": 400}], {"at": 1000, "type": "booster"}
    result = designed(
        [(0, 100), (1000, 105), (2000, 350)], source={"level": 130}, pipes=pipes, structures=[booster]
    )
    # 25 m at the suction; 250 m, and a third more at shut-off, at the delivery.
    assert ratings_at(result, 1000) == {
        ("air_valve", -1): "PN10",
        ("inlet", -1): "PN10",
        ("washout", 1): "PN40",
    }
    suction, delivery = (9810 * (test.head - 105) * np.pi / 4 for test in result.test_sections[:2])
    assert thrust_at(result, 1000, "end") == pytest.approx([suction * 0.326**2])
    assert thrust_at(result, 1000, "tee") == pytest.approx([delivery * 0.12**2], rel=0.01)
    assert thrust_at(result, 1000, "reducer") == pytest.approx([delivery * (0.429**2 - 0.326**2)])


def test_fused_pipe_at_a_booster_s_suction_pulls_with_the_suction_s_pressure():
    pipes = [{"material": "PE100", "size": 355, "class": "PN10"}, {"from": 1000, **IRON[0]}]
    [low], [high] = (
        thrust_at(
            designed([(0, 100), (2000, 110)], source={"level": 130}, pipes=pipes, structures=[booster]),
            1000,
            "transition",
        )
        for booster in ({"at": 1000, "type": "booster", "head": head} for head in (50, 200))
    )
    assert low == pytest.approx(high)


@pytest.mark.parametrize(
    ("structure", "wanted"),
    [
        ({"at": 1000, "type": "break_tank", "level": 110}, {("inlet", -1): "PN25"}),
        (REDUCING, {("reducing", 0): "PN25", ("relief", 1): "PN10", ("air_valve", 1): "PN10"}),
        ({**REDUCING, "relief": None}, {("reducing", 0): "PN25", ("air_valve", 1): "PN25"}),
    ],
    ids=["tank", "relieved", "leaks"],
)
def test_fittings_under_205_m_at_a_tank_or_reducing_valve_keep_it_unless_they_are_relieved(structure, wanted):
    result = designed(FALL, source={"level": 305}, pipes=IRON, structures=[structure])
    assert ratings_at(result, 1000) == {("washout", -1): "PN25", **wanted}


@pytest.mark.parametrize(
    ("level", "at", "before"), [(305, 0, []), (111, 1000, [{"at": 1000, "type": "booster", "head": 200}])]
)
def test_a_reducing_valve_with_no_pipe_before_it_is_rated_and_held_for_what_arrives(level, at, before):
    structures = [*before, {**REDUCING, "at": at}]
    result = designed([(0, 100), (2000, 90)], source={"level": level}, pipes=IRON, structures=structures)
    assert ratings_at(result, at)["reducing", 0] in ("PN25", "PN40")
    assert thrust_at(result, at, "valve")[0] >= 9810 * 204.99 * np.pi / 4 * 0.326**2


@pytest.mark.parametrize(("outside", "flange", "washout"), [(63, 50, 50), (280, 250, 80), (315, 300, 80)])
def test_valves_on_plastic_pipe_have_sizes_that_are_made(outside, flange, washout):
    fittings = {"added": [{"at": 900, "type": "line_valve"}]}
    result = designed(W, flow="1 L/s", pipes=[{"material": "PE100", "size": outside}], fittings=fittings)
    kinds = ("line_valve", "control_valve", "washout")
    sizes = [{valve.size for valve in of(result, kind).values()} for kind in kinds]
    assert sizes == [{flange}, {flange}, {washout}]
