"""What decides between routes: the head that is there, the trench, steep ground and spurs."""

import numpy as np
import pytest
from shapely.geometry import Point, mapping

from plugin import api, jobs
from plugin.model.documents import put
from plugin.studies.routing import ground
from plugin.terrain.paths.under_grade import UnderGrade
from plugin.writers.reports.route_report import route_keys, route_table, routes_text
from tests.builders import HW130, ROOT, UTM, codes, real_data, refusal, write_geojson
from tests.studies.test_routing import FLAT, areas, block, course, ridge, spot, study

SOUTH, EAST = np.mgrid[:200, :300] * 30.0 + 15
DRAWN = {"crs": UTM, "coordinates": [spot(500, 3000), spot(4500, 5000), spot(8500, 3000)]}
VILLAGE = Point(spot(4500, 5000))


def beside_a_known_route(dem, ends, crs, coordinates, trials, **keys):
    """Return the best route found, and the known one at the same prices. The search is not shown the known one."""
    keys = {"terrain": {"dem": str(real_data(dem))}, "minor_losses": "10 %", "pressure_rule": "en805", **keys}
    routing = {"start": ends[0], "end": ends[1], "crs": crs, "alternatives": 1, "trials": trials}
    with jobs.route_ranking(api.design_from_dict({**keys, "routing": routing})) as ranking:
        return ranking.study().alternatives[0], ranking.appraise(np.array(coordinates))


def test_a_gravity_route_is_found_that_must_go_far_round():
    east = [0, 0, 27, 47, 49, 51, 52, 53, 54, 55, 72, 89, 90, 131, 132, 134, 137, 138, 148, 152]
    north = [0, 45, 72, 72, 74, 74, 75, 75, 76, 76, 93, 93, 94, 94, 93, 93, 96, 96, 106, 106]
    path = np.column_stack([east, north]) / 1200 + [-2.478333, 55.424167]
    keys = {"flow": "100 L/s", "source": {"level": 201}, "pipes": [{"material": "DI", "size": 350}]}
    best, known = beside_a_known_route("N55W003.hgt", path[[0, -1]].tolist(), "EPSG:4326", path, 0, **keys)
    assert known.ok and best.ok and best.result.cases[0].capacity >= 0.1
    assert best.whole_life_cost < known.whole_life_cost and best.bill.capital < known.bill.capital


def test_a_small_main_goes_round_a_spur_rather_than_deep_through_it():
    east = [2700, 2664.4, 2537.2, 2466, 2254.8, 1732.9, 1359.1, 1081.7, 942.6, 863.4, 551.3, 190.1, 73.2, 0]
    north = [400, 342.9, 293.8, 306.4, 303.6, 230.9, 177.5, 146.7, 123.9, 108.1, 44.4, 58.2, 14.5, 0]
    path = np.column_stack([east, north]) + np.array([39_444_300, 2_841_500])
    keys = {"flow": "15 L/s", "source": {}, "pipes": [{"material": "PE100", "size": 140}]}
    best, known = beside_a_known_route(
        "china_youwuzhen_gk39.tif", path[[0, -1]].tolist(), None, path, 1, **keys
    )
    assert best.ok and "deep_cut" not in codes(best.result)
    assert best.whole_life_cost < known.whole_life_cost and best.bill.capital < known.bill.capital


@pytest.mark.parametrize(("head", "gap"), [(13, 6), (11, 1), (0, 1)])
def test_the_grade_line_falls_with_the_length_that_the_path_runs(head, gap):
    """A wall has a cheap gap at level 6 after 7.1 m, and a dear one at level 0. A metre takes 0.8 m of head.

    So the cheap gap needs 11.7 m, though it is only 6.4 m from the start; the dear way needs 8 × 0.8 m.
    """
    floor, weight = np.zeros((7, 9)), np.ones((7, 9))
    floor[:, 4], floor[1, 4], floor[6, 3:6], weight[1, 4] = 99, 0, (0, 6, 0), 50
    [path] = UnderGrade(floor, weight, np.full((7, 9), 0.8), 1, 1).search(np.array([(1, 0), (1, 8)]), head)
    assert path[path[:, 1] == 4, 0].tolist() == [gap]


def test_failures_are_ranked_by_the_head_that_they_lack_and_say_so(tmp_path):
    """The straight line is the cheapest, but has no flow at all; the way through the pass just fails."""
    design = {"source": {"level": 111}, "pipes": [{"material": "DI", "size": 500, "friction": HW130}]}
    found = study(tmp_path, ridge(), design=design, alternatives=3)
    near, *_, far = found.alternatives
    assert course(near).distance(Point(spot(4500, 1200))) < 150
    assert near.head_short < 10 < far.head_short and near.whole_life_cost > far.whole_life_cost
    # Just so much more head makes it pass.
    document = near.result.design.origin.document
    levels = (111 + near.head_short + more for more in (-0.05, 0.05))
    assert [api.run(api.design_from_dict({**document, "source": {"level": at}})).ok for at in levels] == [
        False,
        True,
    ]
    assert [row[-1] for row in route_table(found)[1:]] == ["FAILS"] * 3
    assert f"It lacks {near.head_short:.2f} m of head." in routes_text(found)
    assert "the pipe rises" in route_keys(found)[2]["remarks"]


def test_the_table_has_the_design_s_verdict_and_fails_a_route_through_a_no_go_area(tmp_path):
    found = study(tmp_path, design={"route": DRAWN}, avoid=[areas(tmp_path, block(4000, 4500, 5000, 5500))])
    assert [row[-1] for row in route_table(found)[1:]] == ["INCOMPLETE", "FAILS"]
    assert [keys["verdict"] for keys in route_keys(found)] == ["incomplete", "fails"]
    assert "not checked: Surge" in routes_text(found) and "It enters a no-go area." in routes_text(found)


@pytest.mark.parametrize(("away", "factor"), [(EAST, 2), (SOUTH, 4)], ids=["along", "across"])
def test_steep_ground_is_priced_and_is_a_finding(tmp_path, away, factor):
    ends = {"start": (3000, 3000), "end": (3400, 3000)}
    [best] = study(tmp_path, (0.35 * away).astype("float32"), **ends).alternatives
    built = sum(item.cost for item in best.bill.items if item.group in ("pipe", "earthwork"))
    assert best.steep_cost == pytest.approx(built * factor * 0.35**2, rel=0.01)
    [finding] = best.findings
    assert (finding.code, finding.start, finding.end) == ("steep_ground", 0, pytest.approx(400, abs=1))
    assert "up to 35%" in str(finding.message) and best.steep_length == pytest.approx(400, abs=1)


def test_a_short_bank_is_no_finding(tmp_path):
    bank = (100 + 0.4 * np.clip(EAST - 3015, 0, 60)).astype("float32")
    [best] = study(tmp_path, bank, (2500, 3000), (3500, 3000)).alternatives
    assert 30 < best.steep_length < 100 and not best.findings


@pytest.mark.parametrize("given", ["typed", "layer"])
def test_a_route_passes_a_village_or_pays_for_its_spur(tmp_path, given):
    layer = write_geojson(tmp_path / "v.geojson", [mapping(VILLAGE)], properties=[{"flow": 5}])
    design = {
        "typed": {"route": DRAWN, "offtakes": [{"at": 4474, "flow": "5 L/s"}]},
        "layer": {"offtake_layer": {"file": str(layer), "flow_unit": "L/s"}},
    }[given]
    dear, cheap = (study(tmp_path, design=design, spur_price=price).alternatives[0] for price in (1e4, 10))
    assert course(dear).distance(VILLAGE) < 10
    assert course(cheap).distance(VILLAGE) == pytest.approx(2000, rel=0.02)
    assert cheap.whole_life_cost - cheap.bill.whole_life_cost == pytest.approx(10 * 2000, rel=0.02)
    assert cheap.result.design.offtakes[0].at == pytest.approx(4000, abs=10)


def test_a_village_keeps_its_place_and_its_pressure_when_a_route_is_adopted(tmp_path):
    """It stands 20 m above the straight line, so its tee needs that level, and the spur's friction."""
    levels = FLAT + np.clip((SOUTH - 4000) / 40, 0, 20).astype("float32")
    design = {
        "route": DRAWN,
        "offtakes": [{"at": 4474, "flow": "5 L/s", "min_pressure": 10}],
        "prices": {"tariff": 0},
    }
    first = study(tmp_path, levels, design=design, spur_price=10).alternatives[0].result.design
    second = jobs.find_routes(api.design_from_dict(first.origin.document)).alternatives[0].result.design
    assert VILLAGE.distance(Point(first.routing.spurs[0].to)) < 1
    assert second.routing.spurs[0].to == first.routing.spurs[0].to
    # DN80 is the smallest pipe that carries 5 L/s at 1 m/s; Hazen and Williams give it 1 to 2 % of loss.
    assert 10 + 20 < first.offtakes[0].min_pressure < 10 + 40
    assert first.offtakes[0].level == second.offtakes[0].level == pytest.approx(FLAT.max() + 20 - 1)
    assert second.offtakes[0].min_pressure == pytest.approx(first.offtakes[0].min_pressure, abs=0.5)


def test_two_offtakes_at_one_tee_keep_their_own_places_when_routed_again(tmp_path):
    places = [spot(8500, 3000), spot(8800, 3400)]
    design = {"offtakes": [{"at": 100, "flow": "1 L/s"}, {"at": 200, "flow": "5 L/s"}]}
    spurs = [{"at": at, "to": to} for at, to in zip((100, 200), places)]
    [first] = study(tmp_path, design=design, spurs=spurs, spur_price=10).alternatives
    [second] = jobs.find_routes(api.design_from_dict(first.result.design.origin.document)).alternatives
    assert [spur.length for spur in second.spurs] == pytest.approx([0, 500], rel=0.002)


def test_a_route_with_no_crs_is_told_to_get_one(tmp_path):
    route = {"coordinates": DRAWN["coordinates"]}
    assert "Give the route its crs" in refusal(lambda: study(tmp_path, design={"route": route}))


def test_a_place_beyond_the_end_is_served_from_the_end(tmp_path):
    spurs = [{"at": 100, "to": spot(8800, 3400)}]
    design = {"offtakes": [{"at": 100, "flow": "5 L/s"}]}
    [best] = study(tmp_path, design=design, spurs=spurs, spur_price=10).alternatives
    assert (best.spurs[0].chainage, best.spurs[0].length) == pytest.approx((8000, 500), rel=0.002)


def test_tiles_that_were_let_go_are_read_again(monkeypatch):
    def plane(rows, columns):
        row, column = np.mgrid[rows, columns]
        return ground.Lie(3.0 * row - column, *np.ones((3, *row.shape)))

    monkeypatch.setattr(ground, "MOST_TILES", 6)
    tiled = ground.Ground(plane)
    for row, column in np.random.default_rng(0).uniform(-100, 200, (20, 2, 3)):
        assert tiled.at(row, column).level == pytest.approx(3 * row - column)


def test_the_stored_keys():
    design = api.load_design(ROOT / "tests" / "stored" / "0.2" / "routing.yaml")
    rules = design.routing
    assert design.offtakes[0].level == 100
    assert (rules.max_slope, rules.trials, rules.spur_price) == (0.25, 10, 120)
    assert [(spur.at, spur.to, spur.min_pressure, spur.at_tee) for spur in rules.spurs] == [
        (1500, (501_500, 4_999_000), 10, 12)
    ]


@pytest.mark.parametrize("under", ["offtake", "spur", "both"])
def test_a_spur_loses_what_the_main_s_own_law_and_local_losses_say(tmp_path, under):
    """3 L/s needs dn90 in PN20, of 69.8 mm bore. The place lies 500 m beyond the end."""
    own = {"offtake": {"min_pressure": 10}, "spur": {}, "both": {"min_pressure": 40}}[under]
    design = {
        "pipes": [{"material": "PE100", "size": 500, "friction": {"law": "hazen-williams", "c": 100}}],
        "offtakes": [{"at": 100, "flow": "3 L/s", **own}],
        "minor_losses": "30 %",
    }
    spurs = [{"at": 100, "to": spot(1800, 3400), **({} if under == "offtake" else {"min_pressure": 10})}]
    found = study(tmp_path, end=(1500, 3000), design=design, spurs=spurs, spur_price=1)
    [best] = found.alternatives
    lost = 1.3 * best.spur_length * 10.67 * 0.003**1.852 / (100**1.852 * 0.0698**4.87)
    [offtake] = best.result.design.offtakes
    assert best.spur_length > 400 and offtake.min_pressure == pytest.approx(10 + lost, abs=0.05)
    assert offtake.level == pytest.approx(FLAT.max() - 1)
    assert ("is given 10.00 m at its place" in routes_text(found)) == (under != "offtake")


def test_a_pressure_edited_after_a_search_wins_in_the_next(tmp_path):
    design = {"offtakes": [{"at": 100, "flow": "3 L/s", "min_pressure": 10}]}
    spurs = [{"at": 100, "to": spot(1800, 3400)}]
    [first] = study(tmp_path, end=(1500, 3000), design=design, spurs=spurs, spur_price=1).alternatives
    written = first.result.design
    lost = written.offtakes[0].min_pressure - 10
    for at, typed, needed in [
        (("offtakes", 0, "min_pressure"), 25, pytest.approx(25 + lost, abs=0.1)),
        (("offtakes", 0, "min_pressure"), None, None),
        (("routing", "spurs", 0, "min_pressure"), 5, pytest.approx(5 + lost, abs=0.1)),
    ]:
        found = jobs.find_routes(api.design_from_dict(put(written.origin.document, at, typed)))
        again = found.alternatives[0].result.design
        assert (again.routing.spurs[0].min_pressure, again.offtakes[0].min_pressure) == (typed, needed)
        assert ("You changed the pressure" in routes_text(found)) == (typed == 25)
