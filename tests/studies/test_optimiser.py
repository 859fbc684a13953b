from itertools import product

import numpy as np
import pytest

from plugin import api, jobs
from plugin.cli import main
from plugin.engineering.quantities import take_off
from plugin.studies.optimiser.schemes import Parts
from plugin.studies.optimiser.search import optimise
from plugin.writers.design_file import dump_yaml
from plugin.writers.reports.optimum_report import optimum_text
from tests.builders import CASES, ROOT, codes, designed, keys, real_data, refusal, varied

pytest.importorskip("scipy", "1.7", reason="this SciPy has no HiGHS")
PE = [{"material": "PE100", "size": 200}]


def optimum_of(points, **changes):
    return jobs.optimise_design(
        api.design_from_dict(keys(points, **{"pipes": PE, "flow": "20 L/s", **changes}))
    )


def test_the_twin_main_gets_as_much_dn1400_as_both_cases_allow():
    repair = {
        "name": "repair",
        "flow": "70 %",
        "out_of_service": ["10+330", "20+710"],
        "pump_head": "47.94 m",
    }
    design = varied(
        CASES / "twin-main.yaml",
        optimise={"sizes": [1400, 1600]},
        cases=[{"name": "normal", "pump_head": 45.76}, repair],
    )
    optimum = jobs.optimise_design(design)
    assert (
        12_600
        <= sum(zone.end - zone.start for zone in optimum.after.zones if zone.pipe.size == 1400)
        <= 12_900
    )
    assert (
        optimum.after.ok
        and [case.pump_head for case in optimum.after.cases] == [45.76, 47.94]
        and optimum.gap < 0.01
    )


def test_the_gravity_main_comes_out_passing_and_its_file_runs_again(tmp_path, capsys):
    assert (
        main(["optimise", str(CASES / "gravity-main.yaml"), "--out", str(tmp_path), "--formats", "json,png"])
        == 0
    )
    summary, again = api.read_summary(tmp_path), api.run(api.load_design(tmp_path / "design.yaml"))
    assert {finding.code for finding in again.findings} <= {"cavitation"} and take_off(
        again
    ).whole_life_cost == pytest.approx(summary["optimisation"]["cost_after"])
    assert "lower bound" in capsys.readouterr().out and (tmp_path / "optimum.png").exists()


def small_problem(seed):
    """Four lengths of 250 to 500 m with three sizes: pumped freely, pumped at a held head, or by gravity."""
    random = np.random.default_rng(seed)
    chainage = np.cumsum([0, *random.integers(25, 50, 4) * 10]).tolist()
    material, sizes = [("PE100", [160, 180, 200]), ("DI", [150, 200, 250]), ("PVC-U", [160, 200, 225])][
        seed % 3
    ]
    levels, kind = 100 + np.cumsum([0, *random.normal(-3, 12, 4)]), seed // 3 % 3
    top = float(levels.max() + 2.2 + random.uniform(4, 9))
    cases = [{"name": "a"}, {"name": "b", "flow": "85 %"}]
    if kind == 1:
        cases = [{**case, "pump_head": top - 100} for case in cases]
    offtake = {"at": chainage[2], "flow": "4 L/s"}
    return keys(
        zip(chainage, levels.tolist()),
        flow=random.uniform(0.02, 0.025),
        source={"level": top} if kind == 2 else {"pump": {"hours": random.uniform(500, 8000)}},
        pipes=[{"material": material, "size": sizes[1]}],
        offtakes=[offtake],
        cases=cases,
        velocity={"min": 0},
        optimise={"sizes": sizes, "structures": False},
    )


def fittings_cost(bill):
    return sum(item.cost for item in bill.items if item.group == "fitting")


def against_exhaustive_search(seed):
    """Return the optimiser's cost and its bound, each over the least of all 81 designs; the bound without fittings."""
    problem, costs, bare = small_problem(seed), [], []
    starts, material = [point[0] for point in problem["profile"]["points"]], problem["pipes"][0]["material"]
    for sizes in product(problem["optimise"]["sizes"], repeat=4):
        pipes = [
            {"from": start, "material": material, "size": size}
            for start, size, last in zip(starts, sizes, (0, *sizes))
            if size != last
        ]
        result = api.run(api.design_from_dict({**problem, "pipes": pipes}))
        if result.ok:
            bill = take_off(result)
            costs.append(bill.whole_life_cost)
            bare.append(bill.whole_life_cost - fittings_cost(bill))
    optimum = jobs.optimise_design(api.design_from_dict(problem))
    assert (
        optimum.after.ok
        and min(np.diff([pipe.start for pipe in optimum.after.design.pipes] + starts[-1:])) >= 200
    )
    return optimum.after_bill.whole_life_cost / min(costs), (
        optimum.bound - fittings_cost(optimum.after_bill)
    ) / min(bare)


@pytest.mark.parametrize("seed", range(9))
def test_small_problems_cost_no_more_than_exhaustive_search(seed):
    cost, bound = against_exhaustive_search(seed)
    assert cost <= 1.001 and bound <= 1 + 1e-9


def test_a_locked_pipe_stays_and_the_rest_changes():
    pipes = [
        {**PE[0], "size": 315, "class": "PN16", "locked": True},
        {**PE[0], "from": 1000, "size": 315, "class": "PN16"},
    ]
    zones = optimum_of([(0, 100), (4000, 60)], source={"level": 104}, pipes=pipes).after.zones
    assert (zones[0].end, str(zones[0].pipe)) == (1000, "PE100 dn315 PN16") and all(
        zone.pipe.size < 200 for zone in zones[1:]
    )


def test_tanks_are_sited_where_no_class_would_do():
    optimum = optimum_of([(0, 500), (9000, 150)], source={"level": 503})
    assert "no_class" in codes(optimum.before) and optimum.after.ok
    assert [node.type for node in optimum.after.main.nodes].count("break_tank") >= 2
    text = optimum_text(optimum)
    assert "Each has the added structures" in text and "no head to spare" in text and "Energy is" not in text


def test_tanks_stand_as_close_as_a_steep_slope_needs():
    """PN20 bears 136 m of standing water under the gb rule, which this slope gains in 170 m."""
    points, rules = [(0, 600), (600, 120), (1000, 110)], {"sizes": [160, 200]}
    optimum = optimum_of(points, source={"level": 603}, optimise=rules)
    assert optimum.after.ok and [node.type for node in optimum.after.main.nodes] == ["break_tank"] * 3


def test_a_reducing_valve_is_sited_where_a_tank_could_not_feed_the_far_side():
    optimum = optimum_of(
        [(0, 400), (500, 330), (1500, 290), (9000, 240), (10_000, 340)], source={"level": 403}
    )
    assert optimum.after.ok and {node.type for node in optimum.after.main.nodes} == {
        "pressure_reducing_valve"
    }


def test_a_booster_is_sited_only_where_it_pays():
    def boosters(price):
        optimum = optimum_of([(0, 0), (12_000, 90)], prices={"pump_station": price})
        return [node.type for node in optimum.after.main.nodes].count("booster")

    assert boosters(1e7) == 0 and boosters(5e4) >= 1


@pytest.mark.parametrize(("own", "hours"), [({}, 7000), ({"efficiency": 0.75}, 7000), ({"hours": 0}, 0)])
def test_a_booster_runs_as_long_as_the_source_unless_its_hours_are_given(own, hours):
    booster = {"at": 500, "type": "booster", **({"pump": own} if own else {})}
    result = designed([(0, 0), (1000, 90)], source={"pump": {"hours": 7000}}, structures=[booster])
    duty = result.cases[0].line.pumps[1]
    assert duty.yearly_energy == pytest.approx(9810 * 0.1 * duty.head / 0.75 * hours * 3600)
    assert "8760" not in " ".join(map(str, result.assumptions))


def test_a_booster_that_the_optimiser_adds_runs_as_long_as_the_source():
    optimum = optimum_of([(0, 0), (900, 170)], source={"pump": {"hours": 7000}}, optimise={"sizes": [160]})
    pumps = optimum.after.cases[0].line.pumps
    lifted = sum(9.81 * duty.flow * duty.head / 0.75 for duty in pumps)
    assert len(pumps) > 1 and optimum.after_bill.yearly_energy == pytest.approx(lifted * 7000)


def test_with_nothing_feasible_it_names_the_summit_and_the_shortfall():
    optimum = optimum_of(
        [(0, 100), (2000, 80), (3000, 104), (5000, 60)], source={"level": 103}, optimise={"sizes": [200, 250]}
    )
    assert optimum.bound is None and not optimum.after.ok
    short = 104 + 0.1154 + 2 - 103 + 10.67 * 3000.2 * (0.02 / 140) ** 1.852 / 0.2308**4.87
    assert f"{short:.2f} m short of head at K3+000" in str(optimum.obstacle)
    assert optimum.document["pipes"] == PE and optimum.after.zones == optimum.before.zones
    assert "A booster of" in str(optimum.remedies[-1])


def test_where_a_booster_needs_a_stronger_material_too_both_are_named():
    """The summit is above the source, and no polyethylene bears the 250 m down to the outlet."""
    optimum = optimum_of(
        [(0, 300), (500, 320), (1500, 70)], source={"level": 303}, optimise={"structures": False}
    )
    assert "A booster of" in str(optimum.remedies[-1]) and "PE100" not in str(optimum.remedies[-1])


def test_nothing_to_choose_is_refused(tmp_path):
    assert "nothing to choose" in refusal(optimum_of, [(0, 0), (900, 0)], pipes=[{**PE[0], "locked": True}])
    assert "None of these sizes" in refusal(optimum_of, [(0, 0), (900, 0)], optimise={"sizes": [7]})


def test_its_own_design_file_is_not_replaced_by_the_one_found(tmp_path):
    (tmp_path / "design.yaml").write_text(dump_yaml(keys([(0, 0), (900, 0)], pipes=PE, flow=0.02)))
    assert main(["optimise", str(tmp_path / "design.yaml"), "--out", str(tmp_path)]) == 2


def test_a_dear_change_of_size_is_not_made_and_a_stored_price_is_read():
    design = api.load_design(ROOT / "tests" / "stored" / "0.2" / "optimise.yaml")
    free = {**design.origin.document, "optimise": {"sizes": [160, 180], "change_price": 0}}
    changes = [
        Parts.of(jobs.optimise_design(each).after).size_changes
        for each in (design, api.design_from_dict(free))
    ]
    assert design.optimise.change_price == 1e6 and changes == [0, 1]


def test_the_simplest_is_written_beside_the_cheapest(tmp_path, capsys):
    # The head is a little more than DN200 needs, so a short run of DN150 saves less than 1 %.
    document = keys(
        [(0, 160), (12_000, 100)],
        flow=0.03,
        source={"level": 166},
        outlet={"level": 111},
        pipes=[{"material": "DI", "size": 250, "friction": {"law": "hazen-williams", "c": 130}}],
        optimise={"sizes": [150, 200], "min_length": 50},
    )
    (tmp_path / "in.yaml").write_text(dump_yaml(document))
    assert (
        main(["optimise", str(tmp_path / "in.yaml"), "--out", str(tmp_path / "out"), "--formats", "json"])
        == 0
    )
    found = api.read_summary(tmp_path / "out")["optimisation"]
    simplest = api.run(api.load_design(tmp_path / "out" / "simplest.yaml"))
    assert simplest.ok and {zone.pipe.size for zone in simplest.zones} == {200}
    assert found["cost_after"] < take_off(simplest).whole_life_cost <= 1.01 * found["cost_after"]
    assert (found["cheapest"]["size_changes"], found["simplest"]["verdict"]) == (1, "incomplete")
    assert "Simplest" in capsys.readouterr().out


def test_the_optimum_works_with_its_tank_low():
    tank = {"at": 1000, "type": "break_tank", "level": 88, "low_level": 84}
    optimum = optimum_of([(0, 100), (1000, 80), (4000, 60)], source={"level": 104}, structures=[tank])
    assert optimum.after.ok and optimum.gap < 0.02


def test_walls_that_surge_thickens_still_leave_bore_enough():
    document = keys(
        [(0, 100), (200, 40), (1500, 40)],
        flow=0.03,
        source={"level": 104},
        outlet={"level": 85},
        pipes=PE,
        optimise={"structures": False},
        surge=[{"event": "valve_closure", "time": "4 s", "min_pressure": "-8 m"}],
    )
    before = api.run(api.design_from_dict(document), surge=False)
    unaware = optimise(before, finish=lambda steady: steady)
    assert "low_delivery" in codes(api.run(api.design_from_dict(unaware.document)))
    assert api.run(api.design_from_dict(optimise(before).document)).verdict == "passes"


def real_main(dem, coordinates, **changes):
    route = {"crs": "EPSG:4326", "coordinates": coordinates}
    document = {"route": route, "terrain": {"dem": str(real_data(dem))}, "minor_losses": "10 %", **changes}
    return jobs.optimise_design(api.design_from_dict(document))


def test_a_main_with_head_to_burn_gets_few_changes_of_size():
    optimum = real_main(
        "N55W003.hgt",
        [[-2.6, 55.8], [-2.45, 55.755], [-2.25, 55.72]],
        flow="80 L/s",
        source={"level": 419},
        pipes=[{"material": "PE100", "size": 315}],
    )
    cheapest, simplest = Parts.of(optimum.after), Parts.of(optimum.simplest)
    assert optimum.after.ok and optimum.simplest.ok and simplest.size_changes < cheapest.size_changes <= 15
    assert min(np.diff([pipe.start for pipe in optimum.after.design.pipes])) >= 1000
    assert take_off(optimum.simplest).whole_life_cost <= 1.01 * optimum.after_bill.whole_life_cost


def test_a_steep_main_still_passes_its_surge_with_the_structures_added():
    route = [[1.665, 42.578], [1.64, 42.582], [1.598, 42.567], [1.582, 42.535]]
    route += [[1.54, 42.511], [1.5, 42.494], [1.488, 42.462]]
    optimum = real_main(
        "N42E001.hgt.zip",
        route,
        flow="60 L/s",
        source={"level": 1843.0},
        pipes=[{"material": "DI", "size": 250}],
        surge=[{"name": "shut", "event": "valve_closure", "time": "60 s"}],
    )
    assert optimum.after.main.nodes and api.run(api.design_from_dict(optimum.document)).verdict == "passes"


def test_where_no_class_will_do_the_size_is_kept_and_what_would_do_is_named():
    optimum = optimum_of(
        [(0, 0), (3000, 180)],
        flow="150 L/s",
        pipes=[{"material": "PE100", "size": 450}],
        optimise={"structures": False, "sizes": [400, 450, 2500]},
    )
    assert {zone.pipe.size for zone in optimum.after.zones} == {450} and optimum.bound is None
    assert "No class of this pipe" in str(optimum.obstacle) and "2500" not in str(optimum.obstacle)
    said = " ".join(map(str, optimum.remedies))
    assert "Booster station" in said and "Another material: DI" in said


def test_a_material_that_needs_no_boosters_is_named_if_it_costs_less():
    optimum = optimum_of([(0, 0), (900, 170)], optimise={"sizes": [160]})
    text = optimum_text(optimum)
    assert optimum.after.ok and "The booster at" in text and "Another material: DI" in text


LEAKING = {
    "source": {"level": 303},
    "structures": [{"at": 500, "type": "pressure_reducing_valve", "pressure": "10 m"}],
}


def test_where_a_leak_is_the_obstacle_a_backed_valve_is_named_and_the_users_size_is_costed():
    optimum = optimum_of([(0, 300), (500, 200), (1000, 130)], **LEAKING, optimise={"structures": False})
    assert any("shuts on overpressure" in str(remedy) for remedy in optimum.remedies)
    assert {180, 200, 225} <= {cost.size for cost in optimum.by_size}


def test_a_reducing_valve_that_a_tank_leaves_idle_is_named():
    def idle(level):
        structures = [{"at": 300, "type": "break_tank", "level": level}, *LEAKING["structures"]]
        points, rules = [(0, 100), (500, 80), (900, 70)], {"sizes": [200], "structures": False}
        optimum = optimum_of(points, source={"level": 103}, structures=structures, optimise=rules)
        return "0+500 has nothing to do" in optimum_text(optimum)

    assert idle(89.5) and not idle(92)


def test_it_says_when_the_least_velocity_makes_it_dearer_than_the_users():
    # At night dn315 runs at 0.19 m/s, and dn225 at 0.37.
    optimum = optimum_of(
        [(0, 0), (600, 20)],
        flow="50 L/s",
        pipes=[{"material": "PE100", "size": 315}],
        cases=[{"name": "day"}, {"name": "night", "flow": "25 %"}],
        optimise={"sizes": [225, 315]},
    )
    text = optimum_text(optimum)
    assert "more than yours" in text and "run below 0.30 m/s" in text and "could save" not in text
